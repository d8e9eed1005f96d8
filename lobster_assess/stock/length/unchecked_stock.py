"""What a reader of any file layout hands over for the length model, and its checking into a stock."""

from dataclasses import dataclass, field, replace

from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.checks.informing_years import uninformed_problems, unsampled_block_warnings
from lobster_assess.stock.checks.varying_parameters import covariate_problems
from lobster_assess.stock.files.reading_log import ReadingLog, table_accounts
from lobster_assess.stock.length.checks.checklist import length_stock_problems, length_stock_warnings
from lobster_assess.stock.length.checks.setting_problems import setting_problems
from lobster_assess.stock.length.checks.table_problems import missing_data_problems
from lobster_assess.stock.length.checks.table_warnings import closed_season_notes
from lobster_assess.stock.length.schema import LengthSettings, RecordsSection, SizesSection
from lobster_assess.stock.length.size_bins import bin_edges
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.raw_records.preparation import PreparedTables, prepare_tables
from lobster_assess.stock.tables.layouts import LAYOUTS
from lobster_assess.stock.tables.size_classes import overlapping_class_problems, settle_size_classes


@dataclass(frozen=True)
class UncheckedStock:
    """Settings and tables that are each well formed, but have not been checked against one another."""

    settings: LengthSettings
    places: KeyPlaces  # Where each setting was written.
    tables: dict[str, Table]  # Raw or tidy, by name.
    log: ReadingLog
    record_options: RecordsSection = field(default_factory=RecordsSection)  # How raw tables are made tidy.


def check_length_stock(unchecked: UncheckedStock) -> LengthStock:
    """Return the stock with its tables tidy and its warnings, or raise an InputError that lists all of its problems."""
    settings = unchecked.settings
    places = unchecked.places
    log = unchecked.log
    has_tags = "tags" in unchecked.tables or "tag_records" in unchecked.tables

    prepared = _prepare_if_settings_are_sound(unchecked)
    tables = prepared.tidy
    problems = length_stock_problems(settings, tables, places, has_tags=has_tags)
    problems += missing_data_problems(settings, tables, places)
    problems += covariate_problems(settings.parameters, tables.get("covariates"), places)
    raise_if_any(problems)

    rows = {name: sort_table_rows(name, tables[name].rows) for name in LAYOUTS if name in tables}
    stock = LengthStock(settings, rows)
    raise_if_any(uninformed_problems(stock, places))
    warnings = (*length_stock_warnings(settings, tables, places), *unsampled_block_warnings(stock, places))
    return replace(
        stock,
        warnings=(*log.warnings_with(prepared.as_read), *warnings),
        notes=(*log.notes_with(prepared.as_read), *closed_season_notes(settings, tables["size_limits"])),
        file_hashes=log.file_hashes,
        dropped=tuple(prepared.dropped),
        accounts=log.accounts | table_accounts(prepared.as_read),
    )


def _prepare_if_settings_are_sound(unchecked: UncheckedStock) -> PreparedTables:
    """Return the tables made tidy, or as they are if faults in the years or sizes prevent that."""
    settings = unchecked.settings
    if any(setting_problems(settings, unchecked.places)):
        return PreparedTables(tidy=unchecked.tables, as_read=unchecked.tables, dropped=[])
    prepared = prepare_tables(unchecked.tables, settings, unchecked.record_options, unchecked.places)
    if samples := prepared.tidy.get("length_frequencies"):
        prepared.tidy["length_frequencies"] = _standardise_samples(samples, settings.sizes)
    return prepared


def _standardise_samples(samples: Table, sizes: SizesSection) -> Table:
    """Return length samples in their standard form, without an optional column that says nothing."""
    samples = settle_size_classes(samples, bin_edges(sizes))
    raise_if_any(overlapping_class_problems(samples))
    rows = samples.rows
    if "sexes_measured" in rows and rows.sexes_measured.isna().all():
        rows = rows.drop(columns="sexes_measured")
    return replace(samples, rows=rows)

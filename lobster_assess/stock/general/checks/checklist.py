"""The checks of a general stock, in the order in which they are reported. A new check is added here.

There are three stages, and each needs the one before to have found nothing: the settings, which are checked in
`setting_problems.py`; the tables and parameters; and the structure that all of them state.
"""

from collections.abc import Iterator, Mapping

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.informing_years import uninformed_problems, unsampled_block_warnings
from lobster_assess.stock.checks.varying_parameters import covariate_problems, entry_problems, variation_warnings
from lobster_assess.stock.general.checks import legal_sizes, setting_warnings, table_warnings
from lobster_assess.stock.general.checks.table_problems import missing_data_problems, table_problems
from lobster_assess.stock.general.parameters import default_f_entries, general_parameter_meanings
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.checks.setting_warnings import prior_cv_warnings
from lobster_assess.stock.length.checks.table_warnings import long_liberty_warnings, tag_growth_warnings


def general_stock_problems(
    settings: GeneralSettings, tables: Mapping[str, Table], places: KeyPlaces, *, has_all_tables: bool
) -> Iterator[str]:
    """Yield the problems of each table, and if all could be read, those of the parameters and of missing data."""
    for name, table in tables.items():
        yield from table_problems(name, table, settings, places)
    if not has_all_tables:
        return
    yield from missing_data_problems(settings, tables, places)
    rows = {name: table.rows for name, table in tables.items()}
    meanings = general_parameter_meanings(settings, rows)
    yield from entry_problems(meanings, settings.parameters, places, default_f_entries(settings, rows["catch"]))
    yield from covariate_problems(settings.parameters, tables.get("covariates"), places)


def structure_problems(stock: GeneralStock, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield the problems that show only in a stock's structure. `tables` are its own, with the line of each row."""
    yield from uninformed_problems(stock, places)
    problems = list(legal_sizes.curve_problems(stock, places))
    yield from problems or legal_sizes.impossible_size_problems(stock, tables)


def general_stock_warnings(stock: GeneralStock, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield warnings about input that can be fitted, but may not be what was meant. The stock must have no problems."""
    settings = stock.settings

    # Data that seem to be slips, or may not mean what they are taken to mean.
    yield from table_warnings.catch_warnings(stock, tables["catch"])
    if indices := tables.get("indices"):
        yield from table_warnings.index_warnings(indices)
    yield from table_warnings.next_year_warnings(stock, tables)
    yield from table_warnings.size_range_warnings(settings, tables)
    if samples := tables.get("length_frequencies"):
        yield from table_warnings.sample_warnings(settings, samples)
    if tags := tables.get("tags"):
        yield from long_liberty_warnings(tags)
        yield from tag_growth_warnings(tags)
        yield from table_warnings.tag_year_warnings(settings, tags)

    # Parameters that the data cannot inform.
    yield from setting_warnings.uninformed_warnings(stock, places)
    yield from unsampled_block_warnings(stock, places)

    # Settings that seem to be in other units, or may not act as was meant.
    yield from setting_warnings.biology_warnings(stock, places)
    yield from legal_sizes.size_limit_warnings(stock, places)
    yield from setting_warnings.assumption_warnings(stock, places)
    yield from setting_warnings.idle_option_warnings(settings, places)
    yield from variation_warnings(settings.parameters, tables.get("covariates"), places)
    yield from prior_cv_warnings(settings, places)

"""What a reader of any file layout hands over for a general stock, and its checking into a stock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.files.reading_log import ReadingLog, table_accounts
from lobster_assess.stock.general.checks.checklist import (
    general_stock_problems,
    general_stock_warnings,
    structure_problems,
)
from lobster_assess.stock.general.checks.setting_problems import setting_problems
from lobster_assess.stock.general.checks.table_warnings import unfished_year_notes
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.general.tidy_tables import sorted_rows, tidy_table


@dataclass(frozen=True)
class UncheckedGeneralStock:
    """Settings and tables that are each well formed, but have not been checked against one another."""

    settings: GeneralSettings
    places: KeyPlaces  # Where each setting was written.
    tables: dict[str, Table]  # By name, with the columns of `GENERAL_LAYOUTS`. Each row's index is its line.
    log: ReadingLog


def check_general_stock(unchecked: UncheckedGeneralStock, reading_problems: Sequence[str] = ()) -> GeneralStock:
    """Return the stock with its tables tidy and its warnings, or raise an InputError that lists all of its problems.

    `reading_problems` are those of any tables that could not be read, and so are not among its tables.
    """
    settings = unchecked.settings
    places = unchecked.places
    log = unchecked.log
    if problems := list(setting_problems(settings, places)):
        raise_if_any([*problems, *reading_problems])

    tables = {}
    problems = list(reading_problems)
    for name in GENERAL_LAYOUTS:
        if name in unchecked.tables:
            try:
                tables[name] = tidy_table(name, unchecked.tables[name], settings)
            except InputError as error:
                problems += error.problems
    raise_if_any([*general_stock_problems(settings, tables, places, has_all_tables=not problems), *problems])

    stock = GeneralStock(settings, {name: sorted_rows(name, table.rows) for name, table in tables.items()})
    raise_if_any(structure_problems(stock, tables, places))
    return replace(
        stock,
        warnings=(*log.warnings_with(tables), *general_stock_warnings(stock, tables, places)),
        notes=(*log.notes_with(tables), *unfished_year_notes(settings, tables["catch"])),
        file_hashes=log.file_hashes,
        accounts=log.accounts | table_accounts(tables),
    )

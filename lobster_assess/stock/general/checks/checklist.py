"""The checks of a general stock, in the order in which they are reported. A new check is added here."""

from collections.abc import Iterator, Mapping

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import unmatched_series_problems
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.parameter_table import parameter_problems


def general_stock_problems(
    settings: GeneralSettings, tables: Mapping[str, Table], places: KeyPlaces, *, has_all_tables: bool
) -> Iterator[str]:
    """Yield the problems of the tables and parameters."""
    if has_all_tables:
        yield from unmatched_series_problems(settings, tables.get("indices"), places)
        stock = GeneralStock(settings, {name: table.rows for name, table in tables.items()})
        yield from parameter_problems(stock.meanings, stock.entries, places)


def general_stock_warnings(settings: GeneralSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield warnings about input that can be fitted, but may not be what was meant."""
    yield from ()

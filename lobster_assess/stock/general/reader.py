"""The reader of a general stock file and the tables that it names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import InputError
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.column_names import columns_of_other_tables
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.options import TableContext, TableFile
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.files.reading_log import ReadingLog, refuse_unknown_frames
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.schema import GeneralSettings, GeneralStockFile
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.general.unchecked_stock import UncheckedGeneralStock, check_general_stock
from lobster_assess.stock.tables.implied_columns import as_one_series
from lobster_assess.stock.tables.reader import read_table


def read_general_stock(
    path: Path, document: Mapping[str, object], places: KeyPlaces, log: ReadingLog, frames: Mapping[str, pd.DataFrame]
) -> GeneralStock:
    """Return the checked stock of a file that has `[fleets]`. The arguments are those of `read_stock_document`.

    Each table is read even if another has faults, so that all their faults are listed at once.
    """
    refuse_unknown_frames(frames, GENERAL_LAYOUTS)
    stock_file = validate(GeneralStockFile, document, places)

    tables = {}
    problems: list[str] = []
    for name, layout in GENERAL_LAYOUTS.items():
        source = frames[name] if name in frames else getattr(stock_file.tables, name)
        if source is None:
            continue
        try:
            named_at = places.of("tables", name)
            grid = log.read_grid(name, source, folder=path.parent, columns=layout.columns, named_at=named_at)
            tables[name] = _read_one_table(name, grid, source if isinstance(source, TableFile) else None, stock_file)
        except InputError as error:
            problems += error.problems

    settings = GeneralSettings(**{key: getattr(stock_file, key) for key in GeneralSettings.model_fields})
    return check_general_stock(UncheckedGeneralStock(settings, places, tables, log), problems)


def _read_one_table(name: str, grid: Grid, file: TableFile | None, stock_file: GeneralStockFile) -> Table:
    """Return the clean rows of one table. `file` is None if its cells came from a data frame."""
    if name == "indices" and len(stock_file.indices) == 1:
        grid = as_one_series(grid, next(iter(stock_file.indices)))

    columns_by_table = {other_name: other.columns for other_name, other in GENERAL_LAYOUTS.items()}
    layout = replace(GENERAL_LAYOUTS[name], expected=columns_of_other_tables(file, stock_file.tables, columns_by_table))
    context = TableContext(last_year=stock_file.years.last)
    if file is not None:
        context = replace(context, options=file, named_in="the stock file", units=stock_file.units)
    return read_table(layout, grid, context)

"""The reader of a production model's stock file and its tables, which may be as plain as year, catch and cpue."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.column_names import columns_of_other_tables
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.options import TableContext
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.checks.varying_parameters import unvarying_model_problems
from lobster_assess.stock.files.reading_log import ReadingLog, table_accounts
from lobster_assess.stock.parameter_table import parameter_problems
from lobster_assess.stock.production.checks import (
    production_setting_problems,
    production_stock_warnings,
    production_table_problems,
)
from lobster_assess.stock.production.parameters import production_parameter_meanings
from lobster_assess.stock.production.plain_tables import TOTAL_CATCH, tidy_catch_grid, tidy_indices_grid
from lobster_assess.stock.production.schema import ProductionSettings, ProductionStockFile, ProductionTablesSection
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.tables.implied_columns import with_one_season
from lobster_assess.stock.tables.layouts import LAYOUTS
from lobster_assess.stock.tables.reader import read_table


def read_production_stock(
    path: Path, document: Mapping[str, object], places: KeyPlaces, log: ReadingLog, frames: Mapping[str, pd.DataFrame]
) -> ProductionStock:
    """Return the checked stock of a production model. The arguments are those of `read_stock_document`.

    Each table is read even if the other has faults, so that all faults are listed at once.
    """
    stock_file = validate(ProductionStockFile, document, places)
    settings = ProductionSettings(**{key: getattr(stock_file, key) for key in ProductionSettings.model_fields})
    for name in frames:
        if name not in ProductionTablesSection.model_fields:
            raise InputError(f"tables: a production model does not use {name}; give only catch and indices.")

    problems = list(production_setting_problems(settings, places))
    tables = {}
    for name, file in stock_file.tables:
        frame = frames.get(name)
        source = file if frame is None else frame
        columns = [*LAYOUTS[name].columns, TOTAL_CATCH, *settings.indices]
        try:
            grid = log.read_grid(name, source, folder=path.parent, columns=columns, named_at=places.of("tables", name))
            tables[name] = _read_rows(name, grid, stock_file, is_frame=name in frames)
        except InputError as error:
            problems += error.problems
    if not problems:
        problems += production_table_problems(settings, tables, places)
    problems += parameter_problems(production_parameter_meanings(settings), settings.parameters, places)
    problems += unvarying_model_problems(settings.parameters, places)
    raise_if_any(problems)

    return ProductionStock(
        settings=settings,
        tables={name: sort_table_rows(name, table.rows) for name, table in tables.items()},
        warnings=(*log.warnings_with(tables), *production_stock_warnings(settings, tables)),
        notes=log.notes_with(tables),
        file_hashes=log.file_hashes,
        accounts=table_accounts(tables),
    )


def _read_rows(name: str, grid: Grid, stock_file: ProductionStockFile, *, is_frame: bool) -> Table:
    """Return the clean rows of the catch or the indices, from a grid in either the plain or the tidy form."""
    series_names = list(stock_file.indices)
    grid = tidy_catch_grid(grid) if name == "catch" else tidy_indices_grid(grid, series_names)

    file = getattr(stock_file.tables, name)
    columns_by_table = {
        "catch": [*LAYOUTS["catch"].columns, TOTAL_CATCH],
        "indices": [*LAYOUTS["indices"].columns, *series_names],
    }
    layout = replace(LAYOUTS[name], expected=columns_of_other_tables(file, stock_file.tables, columns_by_table))
    if is_frame:
        context = TableContext()
    else:
        context = TableContext(options=file, named_in="the stock file", units=stock_file.units)
    return read_table(layout, with_one_season(grid, layout), context)

"""Reads the folder of a production model, whose tables may be as plain as year, catch and cpue."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.column_mapping import likely_remedy, no_column, set_aside, used_beside
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.reader import Context, read_table, with_one_season
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.files.source import Reading, accounts_of
from lobster_assess.stock.parameters import parameter_problems
from lobster_assess.stock.production import checks
from lobster_assess.stock.production.schema import ProductionFile, ProductionSettings
from lobster_assess.stock.production.stock import ProductionStock, meanings
from lobster_assess.stock.stock import in_order
from lobster_assess.stock.tables.layouts import LAYOUTS

_TOTAL = "catch"


def read_production(
    path: Path, document: dict[str, Any], places: KeyPlaces, reading: Reading, frames: Mapping[str, pd.DataFrame]
) -> ProductionStock:
    stated = validate(ProductionFile, document, places)
    settings = ProductionSettings(**{key: getattr(stated, key) for key in ProductionSettings.model_fields})
    if unused := [name for name in frames if name not in type(stated.tables).model_fields]:
        raise InputError(f"tables: a production model does not use {unused[0]}; give only catch and indices.")
    problems, tables = list(checks.setting_problems(settings, places)), dict[str, Table]()
    series = list(settings.indices)
    read_by = {"catch": [*LAYOUTS["catch"].columns, _TOTAL], "indices": [*LAYOUTS["indices"].columns, *series]}
    for name, options in stated.tables:
        layout = LAYOUTS[name]
        try:
            words = [*layout.columns, _TOTAL, *series]
            grid = reading.grid(name, frames.get(name), path.parent, options, words, places)
            grid = _tidy_catch(grid) if name == "catch" else _tidy_indices(grid, series)
            layout = replace(layout, expected=used_beside(options, stated.tables, read_by))
            context = Context() if name in frames else Context(options, "the stock file", stated.units)
            tables[name] = read_table(layout, with_one_season(grid, layout), context)
        except InputError as error:
            problems += error.problems
    problems = problems or list(checks.table_problems(settings, tables, places))
    raise_if_any([*problems, *parameter_problems(meanings(settings), settings.parameters, places)])
    return ProductionStock(
        settings,
        {name: in_order(name, table.rows) for name, table in tables.items()},
        warnings=(*reading.warnings_with(tables), *checks.doubts(settings, tables)),
        notes=reading.notes_with(tables),
        file_hashes=reading.file_hashes,
        accounts=accounts_of(tables),
    )


def _tidy_catch(grid: Grid) -> Grid:
    """Return the grid with its two kinds of catch. A column called catch is the whole catch."""
    if "size_limited" in grid.names:
        return grid
    if _TOTAL not in grid.names:
        remedy = (
            f"give the whole catch as {_TOTAL}, or the commercial and other catches as size_limited and unrestricted"
        )
        raise InputError(no_column(grid, _TOTAL, remedy))
    if "unrestricted" in grid.names:
        raise grid.place.error(
            f"a column {_TOTAL} is the whole catch, but there is also a column unrestricted; rename {_TOTAL} as "
            "size_limited if it is the commercial catch alone, or else remove unrestricted."
        )
    return grid.renamed(_TOTAL, "size_limited").with_column("unrestricted", 0)


def _tidy_indices(grid: Grid, series: list[str]) -> Grid:
    """Return the grid with a row for each value. Without a column called series, each has a column of its own name."""
    if "series" in grid.names:
        return grid.with_column("se", 0)
    if len(series) == 1 and series[0] not in grid.names:
        grid = grid.renamed("value", series[0])
    for name in series:
        if grid.names.count(name) != 1:
            remedy = likely_remedy(grid) or "add it, or give series and value"
            if name in grid.names:
                remedy = "it has several, so rename the others"
            raise grid.place.error(f"the series {name} needs one column of that name; {remedy}.")
    if "se" in grid.names and len(series) > 1:
        raise grid.place.error("one se cannot serve several series; give the columns series, year, value and se.")

    values = np.column_stack([grid[name].cells for name in series])
    has_value = ~np.column_stack([grid[name].where(cells.is_missing_or_dash) for name in series])
    grid = grid.accepting_blanks((values == "").any(axis=1))
    account = grid.account.leaving_out("rows", grid.lines[~has_value.any(axis=1)], "no value of an index")
    others = [column for column in grid.columns if column.name not in series]
    others = [set_aside(column) if column.name == "value" else column for column in others]
    rows, across = np.nonzero(has_value)
    long = replace(grid, columns=tuple(others), account=account).rows_at(rows)
    names = Column("series", np.array(series, object)[across])
    called = grid[series[0]].called or series[0] if len(series) == 1 else ""
    value = Column("value", values[rows, across], position=grid[series[0]].position, called=called)
    return replace(long, columns=(names, value, *long.columns)).with_column("se", 0)

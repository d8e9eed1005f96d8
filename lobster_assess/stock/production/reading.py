"""Reads the folder of a production model, whose tables may be as plain as year, catch and cpue."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess._errors import InputError, Place, raise_if_any
from lobster_assess.stock import cells
from lobster_assess.stock.grids import Grid
from lobster_assess.stock.headings import renamed, used_beside, with_column
from lobster_assess.stock.parameters import parameter_problems
from lobster_assess.stock.production import checks
from lobster_assess.stock.production.schema import ProductionFile, ProductionSettings
from lobster_assess.stock.production.stock import ProductionStock, meanings
from lobster_assess.stock.source import Reading
from lobster_assess.stock.stock import in_order
from lobster_assess.stock.tables import LAYOUTS, Table, no_column, read_table, with_one_season
from lobster_assess.stock.validation import KeyPlaces, validate

_TOTAL = "catch"


def read_production(
    path: Path, document: dict[str, Any], places: KeyPlaces, reading: Reading, frames: Mapping[str, pd.DataFrame]
) -> ProductionStock:
    stated = validate(ProductionFile, document, places)
    settings = ProductionSettings(**{key: getattr(stated, key) for key in ProductionSettings.model_fields})
    if unused := [name for name in frames if name not in type(stated.tables).model_fields]:
        raise InputError(f"tables: a production model does not use {unused[0]}; give only catch and indices.")
    problems, tables = list(checks.setting_problems(settings, places)), dict[str, Table]()
    for name, options in stated.tables:
        layout, series = LAYOUTS[name], list(settings.indices)
        try:
            words = [*layout.columns, _TOTAL, *series]
            grid = reading.grid(name, frames.get(name), path.parent, options, words, places)
            grid = _tidy_catch(grid) if name == "catch" else _tidy_indices(grid, series)
            from_file = (None, None) if name in frames else (options, stated.units)
            beside = used_beside(options, stated.tables, dict.fromkeys(LAYOUTS, words))
            layout = replace(layout, expected=(*words, *beside))
            tables[name] = read_table(layout, with_one_season(grid, layout), *from_file)
        except InputError as error:
            problems += error.problems
    problems = problems or list(checks.table_problems(settings, tables, places))
    raise_if_any([*problems, *parameter_problems(meanings(settings), settings.parameters, places)])
    return ProductionStock(
        settings,
        {name: in_order(name, table.rows) for name, table in tables.items()},
        warnings=tuple(checks.doubts(settings, tables)),
        notes=reading.notes_with(tables),
        file_hashes=reading.file_hashes,
    )


def _tidy_catch(grid: Grid) -> Grid:
    """A column called catch is the whole catch."""
    if _TOTAL in grid.header and not {"size_limited", "unrestricted"}.intersection(grid.header):
        return with_column(renamed(grid, _TOTAL, "size_limited"), "unrestricted", 0)
    if "size_limited" not in grid.header:
        remedy = (
            f"give the whole catch as {_TOTAL}, or the commercial and other catches as size_limited and unrestricted"
        )
        raise InputError(no_column(grid, _TOTAL, remedy))
    return grid


def _tidy_indices(grid: Grid, series: list[str]) -> Grid:
    """Without a column called series, each series is a column of its own name, and blank where it has no value."""
    if "series" in grid.header:
        return with_column(grid, "se", 0)
    if "value" in grid.header and len(series) == 1:
        grid = renamed(grid, "value", series[0])
    place = Place(grid.file, grid.header_line)
    for name in series:
        if grid.header.count(name) != 1:
            raise place.error(f"the series {name} needs one column of that name; add it, or give series and value.")
    if "se" in grid.header and len(series) > 1:
        raise place.error("one se cannot serve several series; give the columns series, year, value and se.")
    rows = [
        (line, [name, row[at], *row])
        for line, row in grid.rows
        for name in series
        if (at := grid.header.index(name)) < len(row) and str(row[at]).lower() not in cells.MISSING
    ]
    return with_column(replace(grid, header=["series", "value", *grid.header], rows=rows), "se", 0)

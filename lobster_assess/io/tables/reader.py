"""Reads a grid of cells into a table of one layout, a column at a time, and completes the table's account."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.heading_names import AMOUNTS, LENGTHS, plain_name, unit_of
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.cell_warnings import doubts_of_cells
from lobster_assess.io.tables.column_mapping import no_column, with_units_apart
from lobster_assess.io.tables.files import grid_from_file, grid_from_frame
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import TableFile, Units
from lobster_assess.io.tables.other_columns import completed_account, is_read_beside
from lobster_assess.io.tables.other_rows import without_other_rows
from lobster_assess.io.tables.table import MOST_PROBLEMS, Layout, Table, duplicates
from lobster_assess.io.text import read_bytes
from lobster_assess.stock.tables import wide_lengths
from lobster_assess.stock.tables.layouts import LAYOUTS, with_days

_LONGER_THAN_DAYS = re.compile(r"(^|_)(years?|yrs?|months?|weeks?)(_|$)")
_YEARS_AHEAD = 10


@dataclass(frozen=True)
class Context:
    """What the file that names a table says about it. A table given on its own has the defaults."""

    options: TableFile | None = None
    named_in: str | None = None  # Such as "the stock file".
    units: Units | None = None  # Stated only for the files of a stock.
    last_year: int = 0


def read_any_table(layout: Layout, source: Path | pd.DataFrame, name: str) -> Table:
    """Return a table that is given on its own, as a file or a data frame."""
    if isinstance(source, pd.DataFrame):
        grid = grid_from_frame(source, name, layout.columns)
    else:
        grid = grid_from_file(read_bytes(source), source.name, TableFile(file=source.name), layout.columns)
    return read_table(layout, with_units_apart(grid, layout.columns))


def with_one_season(grid: Grid, layout: Layout) -> Grid:
    """Return the grid of a stock of one season, which need not say so in each row."""
    return grid.with_column("season", 1) if "season" in layout.columns else grid


def read_table(layout: Layout, grid: Grid, context: Context | None = None) -> Table:
    """Return the clean rows of a grid in tonnes and mm, or raise an error that lists the faults of its cells."""
    context = context or Context()
    units = context.units or Units()
    may_be_wide = layout.columns is LAYOUTS["length_frequencies"].columns
    sizes = wide_lengths.size_columns(grid, layout.columns) if may_be_wide else {}
    supplied = ["size", "frequency"] if sizes else []
    if any(size.word for size in sizes.values()):
        supplied.append("sex")
    raise_if_any(_column_problems(layout, grid, supplied, context))
    raise_if_any(_unit_problems(layout, grid, context))

    size_positions = {column.position for column in sizes}
    grid = without_other_rows(layout, grid, size_positions)
    if sizes:
        grid = wide_lengths.lengthened(grid, layout.columns, units.size)
    elif may_be_wide:
        grid = wide_lengths.with_class_limits(grid, units.size)
    if not len(grid.lines):
        raise _no_rows(grid)

    used = [grid[name] for name in layout.columns if name in grid.names]
    spelling = _spelling(layout, grid, used, context)
    rows = _read_columns(layout, grid, used, spelling)
    for column in used:
        if column.position is not None and column.name in (*layout.optional, *layout.may_be_blank):
            grid = grid.accepting_blanks(~column.filled)
    if context.units is not None:
        rows = _in_tonnes_and_mm(rows, layout, units)
    is_decimal_stated = bool(context.options and context.options.decimal)
    warnings = (*grid.warnings, *doubts_of_cells(layout, grid, rows, units, is_decimal_stated))
    table = Table(grid.file, rows, completed_account(layout, grid), warnings)
    raise_if_any(duplicates(table, layout.key))
    return with_days(table) if layout.columns is LAYOUTS["tags"].columns else table


def _column_problems(layout: Layout, grid: Grid, supplied: list[str], context: Context) -> Iterator[str]:
    names, missing = [*grid.names, *supplied], []
    for name in layout.columns:
        if names.count(name) > 1:
            yield grid.place.says(f"the column {name} appears twice; remove one.")
        elif name not in names and name not in layout.optional:
            missing.append(name)
    if missing:
        remedy = "add it, or rename one"
        if context.units is not None:
            remedy += ", or give its heading under columns in the stock file"
        yield no_column(grid, " or ".join(missing), remedy)


def _unit_problems(layout: Layout, grid: Grid, context: Context) -> Iterator[str]:
    """Yield a problem for each heading that names a unit other than the one in which its column is read."""
    units = context.units or Units()
    for column in grid.columns:
        if column.name == "days_at_liberty":
            called = plain_name(column.called)
            if _LONGER_THAN_DAYS.search(called) and "day" not in called:
                yield grid.place.says(f"{column.called} is not in days; convert it, or give the two dates.")
        if column.name not in (*layout.catches, *layout.sizes):
            continue
        key = "catch" if column.name in layout.catches else "size"
        of_other_kind = LENGTHS if key == "catch" else AMOUNTS
        heading = column.heading if unit_of(column.heading, of_other_kind) else column.group
        if (unit := unit_of(heading, of_other_kind)) not in (None, stated := getattr(units, key)):
            shown = column.called if unit_of(column.called, of_other_kind) == unit else heading
            remedy = "convert it"
            if unit in ("t", "kg", "mm", "cm") and context.units is not None:
                remedy += f', or set units.{key} = "{unit}" in the stock file'
            yield grid.place.says(f"{shown} is not in {stated}; {remedy}.")


def _no_rows(grid: Grid) -> InputError:
    left_out = [str(entry) for entry in grid.account.left_out if entry.first_line > grid.header_line]
    others = f" but those left out: {', '.join(left_out)}" if left_out else ""
    return grid.place.error(f"there are no rows{others}; add some, or do not name this table.")


def _spelling(layout: Layout, grid: Grid, used: list[Column], context: Context) -> cells.Spelling:
    options = context.options or TableFile(file=grid.file)
    dates = [column for column in used if layout.columns[column.name] is cells.date]
    numbers = [column for column in used if column not in dates and not layout.is_label(column.name)]
    return cells.Spelling(
        decimal=options.decimal or _decimal_mark(layout, grid, numbers),
        date_order=options.date_order or cells.date_order(_distinct_cells(dates)),
        latest_year=max(cells.Spelling.latest_year, context.last_year + _YEARS_AHEAD),
        options_file=context.named_in,
    )


def _distinct_cells(columns: list[Column]) -> Iterator[Cell]:
    return (cell for column in columns for cell in column.distinct.cells)


def _decimal_mark(layout: Layout, grid: Grid, numbers: list[Column]) -> str | None:
    """Return the mark that the table's numbers show, or else those of its file; None if 1.027 could be either."""
    if mark := cells.decimal_mark(_distinct_cells(numbers)):
        return mark
    others = [column for column in grid.columns if column.name not in layout.columns]
    if mark := cells.decimal_mark(_distinct_cells([column for column in others if is_read_beside(layout, column)])):
        return mark
    has_commas = any("," in str(cell) for cell in _distinct_cells(numbers))
    if has_commas or grid.separator == ";" or cells.decimal_mark(_distinct_cells(others)) == ",":
        return None
    return "."


def _read_columns(layout: Layout, grid: Grid, columns: list[Column], spelling: cells.Spelling) -> pd.DataFrame:
    """Return the values of these columns. Each distinct cell is read once."""
    values, faults = {}, []
    for column in columns:
        read = layout.columns[column.name]
        may_be_blank = column.name in (*layout.optional, *layout.may_be_blank)
        meanings, problems = [], {}
        for code, cell in enumerate(column.distinct.cells):
            try:
                meanings.append(None if may_be_blank and cells.is_missing(cell) else read(cell, spelling))
            except cells.CellError as remedy:
                problems[code] = _cell_problem(column, cell, str(remedy))
        if problems:
            bad = np.flatnonzero(np.isin(column.distinct.codes, list(problems)))[:MOST_PROBLEMS]
            faults += [(int(index), problems[column.distinct.codes[index]]) for index in bad]
        else:
            values[column.name] = pd.Series(meanings).take(column.distinct.codes).reset_index(drop=True)
    faults.sort(key=lambda fault: fault[0])
    raise_if_any(grid.at(index).says(problem) for index, problem in faults[:MOST_PROBLEMS])
    return pd.DataFrame(values).set_axis(grid.lines.astype(np.int64))


def _cell_problem(column: Column, cell: Cell, remedy: str) -> str:
    name = column.called or column.name
    if cell == cells.UNCALCULATED:
        return f"{name} is a formula with no saved value; open the workbook in a spreadsheet, and save it again."
    if cells.is_error(cell):
        return f'{name} is "{cell}", a spreadsheet\'s error; mend its formula, or clear the cell.'
    shown = "empty" if cell == "" else f'"{str(cell)[:60]}"'
    return f"{name} is {shown}; {remedy}."


def _in_tonnes_and_mm(rows: pd.DataFrame, layout: Layout, units: Units) -> pd.DataFrame:
    sizes = [name for name in layout.sizes if name in rows]
    rows[sizes] = rows[sizes].astype(float)
    if units.catch == "kg":
        rows[list(layout.catches)] /= 1000
    if units.size == "cm":  # Rounded, so that 5.3 cm is on the same side of a bin's edge as 53 mm.
        rows[sizes] = (rows[sizes] * 10).round(9)
    return rows

"""Turning the cells of a grid into values, in the spelling of numbers and dates that the whole table shows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import TableContext
from lobster_assess.io.tables.other_columns import is_read_by_another_table
from lobster_assess.io.tables.table import MAX_PROBLEMS, Layout

_YEARS_AHEAD = 10  # A year of two digits may be this far after the last that is modelled.


class _CellFault(NamedTuple):
    """A cell that cannot be read."""

    row_index: int
    problem: str


def read_values(layout: Layout, grid: Grid, context: TableContext) -> pd.DataFrame:
    """Return the values of the layout's columns, indexed by line, or raise an error that lists the faulty cells."""
    columns = [grid[name] for name in layout.columns if name in grid.names]
    spelling = _infer_spelling(layout, grid, columns, context)
    values = {}
    faults: list[_CellFault] = []
    for column in columns:
        # Each distinct cell is read once, and its value or its problem is then given to all the rows that have it.
        read = layout.columns[column.name]
        allows_blanks = layout.allows_blanks(column.name)
        distinct_values = []
        problem_by_code = {}
        for code, cell in enumerate(column.distinct.cells):
            try:
                distinct_values.append(None if allows_blanks and cells.is_missing(cell) else read(cell, spelling))
            except cells.CellError as remedy:
                problem_by_code[code] = _describe_cell(column, cell, str(remedy))
        if problem_by_code:
            faults += _find_faults(column, problem_by_code)
        else:
            values[column.name] = pd.Series(distinct_values).take(column.distinct.codes).reset_index(drop=True)

    faults.sort(key=lambda fault: fault.row_index)
    raise_if_any(grid.place_of_row(fault.row_index).says(fault.problem) for fault in faults[:MAX_PROBLEMS])
    return pd.DataFrame(values).set_axis(grid.lines.astype(np.int64))


def _find_faults(column: Column, problem_by_code: dict[int, str]) -> list[_CellFault]:
    """Return a fault for each row whose cell has a problem, given the problems of the distinct cells."""
    codes = column.distinct.codes
    faulty_rows = np.flatnonzero(np.isin(codes, list(problem_by_code)))[:MAX_PROBLEMS]
    return [_CellFault(int(index), problem_by_code[codes[index]]) for index in faulty_rows]


def _describe_cell(column: Column, cell: Cell, remedy: str) -> str:
    """Return the problem of a cell that its reader refused with this remedy."""
    name = column.called or column.name
    if cell == cells.UNCALCULATED:
        return f"{name} is a formula with no saved value; open the workbook in a spreadsheet, and save it again."
    if cells.is_error(cell):
        return f'{name} is "{cell}", a spreadsheet\'s error; mend its formula, or clear the cell.'
    shown = "empty" if cell == "" else f'"{str(cell)[:60]}"'
    return f"{name} is {shown}; {remedy}."


def _infer_spelling(layout: Layout, grid: Grid, columns: list[Column], context: TableContext) -> cells.Spelling:
    """Return how the table writes numbers and dates: as its options state, or else as these columns show."""
    dates = [column for column in columns if layout.is_date(column.name)]
    numbers = [column for column in columns if column not in dates and not layout.is_label(column.name)]
    return cells.Spelling(
        decimal=context.decimal or _infer_decimal_mark(layout, grid, numbers),
        date_order=context.date_order or cells.infer_date_order(_distinct_cells(dates)),
        latest_year=max(cells.Spelling.latest_year, context.last_year + _YEARS_AHEAD),
        options_file=context.named_in,
    )


def _infer_decimal_mark(layout: Layout, grid: Grid, numbers: list[Column]) -> str | None:
    """Return the mark that the table's numbers show, or else those of its file; None if 1.027 could be either."""
    if mark := cells.infer_decimal_mark(_distinct_cells(numbers)):
        return mark
    unread = [column for column in grid.columns if column.name not in layout.columns]
    shared = [column for column in unread if is_read_by_another_table(layout, column)]
    if mark := cells.infer_decimal_mark(_distinct_cells(shared)):
        return mark
    may_use_commas = (
        any("," in str(cell) for cell in _distinct_cells(numbers))
        or grid.separator == ";"
        or cells.infer_decimal_mark(_distinct_cells(unread)) == ","
    )
    return None if may_use_commas else "."


def _distinct_cells(columns: list[Column]) -> Iterator[Cell]:
    for column in columns:
        yield from column.distinct.cells

"""Rows among a table's data that are not data: totals, rows of units or of text, and rows of other columns."""

import re
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.heading_names import unit_of
from lobster_assess.io.sheets import Cell, Integers, Mask
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.table import MAX_PROBLEMS, Layout

_TOTAL = re.compile(r"\W*(grand\W*|sub\W*)?(totals?|sum|mean|average)\b", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(r"/|^[-(\[]|^(units?|days?|years?|yyyy.*)$", re.IGNORECASE)
_THOUSANDS_OF_A_UNIT = re.compile(r"^1?[ ,']?000\D")  # As "000 t", which starts as a number does.
_COLUMNS_SEARCHED = 12  # From the left, for a word such as Total.


def without_other_rows(layout: Layout, grid: Grid, wide_positions: Collection[int | None]) -> Grid:
    """Return the grid without its totals and the rows that lie wholly in other columns, and refuse rows of text.

    `wide_positions` are those of the columns that hold data though the layout does not name them.
    """
    grid = grid.without_rows(_find_totals(layout, grid), "a total or a mean")
    is_empty = np.ones(grid.row_count, bool)
    for column in _data_columns(layout, grid, wide_positions):
        is_empty[is_empty] = column.cells[is_empty] == ""  # Only the rows that are empty so far need a look.
    grid = grid.without_rows(is_empty, "nothing in the columns that are read", noted=not layout.expected)
    raise_if_any(_text_row_problems(layout, grid, _data_columns(layout, grid, wide_positions)))
    return grid


def _data_columns(layout: Layout, grid: Grid, wide_positions: Collection[int | None]) -> list[Column]:
    in_file = grid.columns_in_file
    return [column for column in in_file if column.name in layout.columns or column.position in wide_positions]


def _find_totals(layout: Layout, grid: Grid) -> Mask:
    """Mark the rows that have a word such as Total in place of a number or a code, or of a year and a name."""
    columns = sorted(grid.columns_in_file, key=_position)
    is_total = np.zeros(grid.row_count, bool)
    is_labelled_total = np.zeros(grid.row_count, bool)
    for column in columns[:_COLUMNS_SEARCHED]:
        says_total = column.where(_says_total)
        if column.name in layout.columns and not layout.is_label(column.name) and says_total.any():
            is_readable = column.where(partial(_is_readable, layout, column))  # Total length is a measure.
            is_total |= says_total & ~is_readable
        elif column is columns[0]:
            is_labelled_total = says_total

    # Total may truly be a name, so in a column of names it counts only in a row that lacks its year or date.
    time_columns = [column for column in columns if layout.columns.get(column.name) in (cells.year, cells.date)]
    if not time_columns:
        return is_total
    has_a_time = np.logical_or.reduce([column.filled for column in time_columns])
    return is_total | (is_labelled_total & ~has_a_time)


def _text_row_problems(layout: Layout, grid: Grid, columns: list[Column]) -> Iterator[str]:
    """Yield one problem for each row that holds words and no data, in place of one for each of its cells."""
    for index in _rows_without_data(grid, columns)[:MAX_PROBLEMS].tolist():
        filled = [column for column in columns if not cells.is_missing(column.cells[index])]
        if all(_is_readable(layout, column, column.cells[index]) for column in filled):
            continue
        place = grid.place_of_row(index)
        if index == 0 and any(_is_like_a_unit(str(column.cells[index])) for column in filled):
            yield place.says("this is a row of units; remove it, and put each in its heading, as catch (t).")
        else:
            first_cell = min(filled, key=_position).cells[index]
            yield place.says(f'"{str(first_cell)[:60]}" is text, not data; remove the row, or start it with #.')


def _rows_without_data(grid: Grid, columns: list[Column]) -> Integers:
    """Return the indices of the rows that have no number or date in any of these columns."""
    suspects = np.arange(grid.row_count)
    for column in columns:
        if len(suspects) == grid.row_count:
            suspects = suspects[~column.where(_is_datum)]
        else:  # Few rows are usually left, so it is quicker to test their cells one by one.
            suspects = suspects[[not _is_datum(cell) for cell in column.cells[suspects]]]
    return suspects


def _position(column: Column) -> int:
    return column.position or 0


def _says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.match(cell))


def _is_like_a_unit(text: str) -> bool:
    return bool(unit_of(text) or _LIKE_A_UNIT.search(text))


def _is_datum(cell: Cell) -> bool:
    return (cells.is_value(cell) and not _THOUSANDS_OF_A_UNIT.search(str(cell))) or cells.is_error(cell)


def _is_readable(layout: Layout, column: Column, cell: Cell) -> bool:
    """Return whether a column's reader accepts a cell. A wide column, which has no reader, holds numbers."""
    read = layout.columns.get(column.name, cells.not_negative)
    try:
        read(cell, cells.Spelling())
    except cells.CellError:
        return False
    return True

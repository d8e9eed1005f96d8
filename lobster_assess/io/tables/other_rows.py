"""Rows among a table's data that are not data: totals, rows of units or of text, and rows of other columns."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.heading_names import unit_of
from lobster_assess.io.sheets import Cell, Mask
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.table import MOST_PROBLEMS, Layout

_TOTAL = re.compile(r"\W*(grand\W*|sub\W*)?(totals?|sum|mean|average)\b", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(r"/|^[-(\[]|^(units?|days?|years?|yyyy.*)$", re.IGNORECASE)
_COLUMNS_SEARCHED = 12  # From the left, for a word such as Total.


def without_other_rows(layout: Layout, grid: Grid, size_positions: set[int | None]) -> Grid:
    """Return the grid without its totals and the rows that lie wholly in other columns, and refuse rows of text."""

    def read_from_file() -> list[Column]:
        in_file = (column for column in grid.columns if column.position is not None)
        return [column for column in in_file if column.name in layout.columns or column.position in size_positions]

    grid = grid.without_rows(_totals(layout, grid), "a total or a mean")
    is_empty = np.ones(len(grid.lines), bool)
    for column in read_from_file():
        is_empty[is_empty] = column.cells[is_empty] == ""
    grid = grid.without_rows(is_empty, "nothing in the columns that are read", noted=not layout.expected)
    raise_if_any(_rows_of_text(layout, grid, read_from_file()))
    return grid


def _totals(layout: Layout, grid: Grid) -> Mask:
    """Mark the rows that have a word such as Total in place of a number or a code, or of a year and a name."""
    totals, named_total, is_dated = (np.zeros(len(grid.lines), bool) for _ in range(3))
    in_file = sorted((column for column in grid.columns if column.position is not None), key=_position)
    for column in in_file[:_COLUMNS_SEARCHED]:
        says_total = column.where(lambda cell: isinstance(cell, str) and _TOTAL.match(cell))
        if column.name in layout.columns and not layout.is_label(column.name) and says_total.any():
            totals |= says_total & ~column.where(partial(_is_readable, layout, column))  # Total length is a measure.
        elif column is in_file[0]:
            named_total = says_total
    dates = [column for column in in_file if layout.columns.get(column.name) in (cells.year, cells.date)]
    for column in dates:
        is_dated |= column.filled
    return totals | (named_total & ~is_dated & bool(dates))


def _rows_of_text(layout: Layout, grid: Grid, columns: list[Column]) -> Iterator[str]:
    """Yield one problem for each row that holds words and no data, in place of one for each of its cells."""
    suspects = np.arange(len(grid.lines))
    for column in columns:
        if len(suspects) == len(grid.lines):
            suspects = suspects[~column.where(_is_datum)]
        else:
            suspects = suspects[[not _is_datum(cell) for cell in column.cells[suspects]]]
    for index in suspects[:MOST_PROBLEMS].tolist():
        filled = [column for column in columns if not cells.is_missing(column.cells[index])]
        texts = [str(column.cells[index]) for column in filled]
        if all(_is_readable(layout, column, column.cells[index]) for column in filled):
            continue
        if index == 0 and any(unit_of(text) or _LIKE_A_UNIT.search(text) for text in texts):
            yield grid.at(index).says("this is a row of units; remove it, and put each in its heading, as catch (t).")
        else:
            first = min(filled, key=_position).cells[index]
            yield grid.at(index).says(f'"{str(first)[:60]}" is text, not data; remove the row, or start it with #.')


def _position(column: Column) -> int:
    return column.position or 0


def _is_datum(cell: Cell) -> bool:
    return (cells.is_value(cell) and not re.search(r"^1?[ ,']?000\D", str(cell))) or cells.is_error(cell)


def _is_readable(layout: Layout, column: Column, cell: Cell) -> bool:
    try:
        layout.columns.get(column.name, cells.not_negative)(cell, cells.Spelling())
    except cells.CellError:
        return False
    return True

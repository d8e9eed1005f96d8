"""The account of the columns that a table's layout does not read."""

from dataclasses import replace

import numpy as np

from lobster_assess.io.heading_names import without_unit
from lobster_assess.io.sheets import Integers, column_letters
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.table import Layout

_MAX_COLUMNS_NAMED = 12


def is_read_by_another_table(layout: Layout, column: Column) -> bool:
    """Return whether another table reads this column of the same file."""
    if not column.name:
        return False
    return column.name in layout.expected or without_unit(column.heading) in layout.expected


def complete_account(layout: Layout, grid: Grid) -> Account:
    """Return the grid's account with the rows that were used, and the cells of those in the columns not read."""
    lines_used = grid.lines_where(np.ones(grid.row_count, bool))
    account = replace(grid.account, rows_used=len(lines_used))
    unread = [column for column in grid.columns_in_file if column.name not in layout.columns]

    shared = [column for column in unread if is_read_by_another_table(layout, column)]
    account = account.leaving_out("cells", _filled_lines(grid, shared), f"read by another table: {_list_names(shared)}")

    unused = [column for column in unread if column.heading and not is_read_by_another_table(layout, column)]
    if unused:
        names = _list_names(unused)
        account = account.leaving_out("cells", _filled_lines(grid, unused), f"columns that are not used: {names}")
        account = account.with_note(grid.place.says(f"these columns are not used: {names}."))

    unheaded = [column for column in unread if not column.heading]
    row_names = [column for column in unheaded if column.position == 0 and column.filled.all()]
    account = account.leaving_out("cells", _filled_lines(grid, row_names), "the names of the rows")

    stray = [column for column in unheaded if column not in row_names and column.filled.any()]
    why = f"under no heading, in column {_list_names(stray)}"
    return account.leaving_out("cells", _filled_lines(grid, stray), why, noted=True)


def _filled_lines(grid: Grid, columns: list[Column]) -> Integers:
    """Return the line of each cell of these columns that is not blank."""
    if not columns:
        return np.zeros(0, int)
    return np.concatenate([grid.lines_where(column.filled) for column in columns])


def _list_names(columns: list[Column]) -> str:
    """Return what messages call the first few of these columns, and a count of the rest."""
    names = []
    for column in columns[:_MAX_COLUMNS_NAMED]:
        name = column.called or column.name or column.heading or column_letters(column.position or 0)
        names.append(name[:60])
    listed = ", ".join(names)
    if len(columns) > _MAX_COLUMNS_NAMED:
        listed += f" and {len(columns) - _MAX_COLUMNS_NAMED:,} more"
    return listed

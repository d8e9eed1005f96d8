"""The account of the columns that a table's layout does not read."""

from dataclasses import replace

import numpy as np

from lobster_assess.io.heading_names import without_unit
from lobster_assess.io.sheets import column_letters
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.table import Layout

_MOST_NAMED = 12


def is_read_beside(layout: Layout, column: Column) -> bool:
    """Return whether another table reads this column of the same file."""
    return bool(column.name) and not {column.name, without_unit(column.heading)}.isdisjoint(layout.expected)


def completed_account(layout: Layout, grid: Grid) -> Account:
    """Return the grid's account with the rows that were used, and the cells of those in the columns not read."""
    account = replace(grid.account, rows_used=len(grid.lines_where(np.ones(len(grid.lines), bool))))
    others = [column for column in grid.columns if column.position is not None and column.name not in layout.columns]
    beside = [column for column in others if is_read_beside(layout, column)]
    unused = [column for column in others if column.heading and not is_read_beside(layout, column)]
    nameless = [column for column in others if not column.heading]

    def lines_of(columns: list[Column]) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(grid.lines_where(column.filled) for column in columns)])

    account = account.leaving_out("cells", lines_of(beside), f"read by another table: {_listed(beside)}")
    account = account.leaving_out("cells", lines_of(unused), f"columns that are not used: {_listed(unused)}")
    if unused:
        note = grid.place.says(f"these columns are not used: {_listed(unused)}.")
        account = replace(account, notes=(*account.notes, note))
    numbering = [column for column in nameless if column.position == 0 and column.filled.all()]
    stray = [column for column in nameless if column not in numbering and column.filled.any()]
    account = account.leaving_out("cells", lines_of(numbering), "the names of the rows")
    return account.leaving_out("cells", lines_of(stray), f"under no heading, in column {_listed(stray)}", noted=True)


def _listed(columns: list[Column]) -> str:
    names = [col.called or col.name or col.heading or column_letters(col.position or 0) for col in columns]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(name[:60] for name in names[:_MOST_NAMED]) + more

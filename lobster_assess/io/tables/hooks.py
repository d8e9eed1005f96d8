"""The points at which a caller can add its own knowledge of a table to the reading of it."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import pandas as pd

from lobster_assess.io.tables.grid import Column, Grid


class WideColumns(NamedTuple):
    """Columns whose headings are values, as when a table has a column for each size. By default there are none."""

    positions: Collection[int | None] = ()  # Where they are in the file.
    supplied_names: Collection[str] = ()  # The columns of the layout that they become, once the table is made long.


class TableHooks:
    """The steps that `read_grid` leaves to its caller, in the order in which it takes them.

    Each does nothing here. A subclass overrides those that it needs.
    """

    def find_wide_columns(self, grid: Grid) -> WideColumns:
        """Return the columns that hold data though the layout does not name them."""
        return WideColumns()

    def heading_problems(self, grid: Grid, column: Column) -> Iterable[str]:
        """Return any reasons to refuse the heading of one column."""
        return ()

    def reshape(self, grid: Grid) -> Grid:
        """Return the grid with the columns of the layout, once it holds only rows of data."""
        return grid

    def column_warnings(self, grid: Grid, column: Column) -> Iterable[str]:
        """Return any warnings about the cells of one column that was read from the file."""
        return ()

    def value_warnings(self, grid: Grid, rows: pd.DataFrame) -> Iterable[str]:
        """Return any warnings about the values that were read from the grid."""
        return ()

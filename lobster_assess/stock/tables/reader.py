"""Reading a table of fisheries data: the general reader of `io.tables`, with what is known of stocks added."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from lobster_assess.io.tables.column_names import without_units_in_names
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.grid_reader import read_grid
from lobster_assess.io.tables.hooks import TableHooks, WideColumns
from lobster_assess.io.tables.options import TableContext, TableFile
from lobster_assess.io.tables.sources import grid_by_names, grid_from_frame
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.io.text import read_bytes
from lobster_assess.stock.tables import code_warnings, wide_lengths
from lobster_assess.stock.tables.days_at_liberty import time_unit_problems, with_days_at_liberty
from lobster_assess.stock.tables.layouts import LAYOUTS

_CATCH_COLUMNS = ("catch", "size_limited", "unrestricted", "catch_limit", "discards")
_SIZE_COLUMNS = ("male", "female", "size", "size_to", "release_size", "recapture_size")


def read_table(layout: Layout, grid: Grid, context: TableContext | None = None) -> Table:
    """Read the clean rows of a grid, or raise an `InputError` that lists its faults.

    Parameters
    ----------
    layout
        The columns to read, and the reader of each.
    grid
        The table's cells under their headings. Length frequencies may have a column for each size.
    context
        What the file that names the table says about it, if there is such a file.

    Returns
    -------
    Table
        The rows in tonnes and mm. Length frequencies have a row for each size, and tags have their days at liberty.
    """
    context = context or TableContext()
    hooks = _FisheriesHooks(layout)
    if "frequency" in layout.columns:
        hooks = _LengthFrequencyHooks(layout, size_unit=context.table_units.size)
    table = read_grid(layout, grid, context, hooks)
    return with_days_at_liberty(table) if _is_layout_of(layout, "tags") else table


def read_standalone_table(layout: Layout, source: Path | pd.DataFrame, name: str) -> Table:
    """Read a table that is given on its own, with no stock file or plan to describe it.

    Parameters
    ----------
    layout
        The columns to read, and the reader of each.
    source
        A text file, a workbook of one sheet, or a data frame, in tonnes and mm.
    name
        What messages call a data frame.

    Returns
    -------
    Table
        The clean rows, as from `read_table`.
    """
    if isinstance(source, pd.DataFrame):
        grid = grid_from_frame(source, name, layout.columns)
    else:
        grid = grid_from_file(read_bytes(source), source.name, TableFile(file=source.name), layout.columns)
    return read_table(layout, with_units_apart(grid, layout.columns))


def grid_from_file(content: bytes, file: str, options: TableFile, names: Collection[str]) -> Grid:
    """Return the table in a file, as `grid_by_names` does, but refuse far too many length frequencies early."""
    check_text = None
    if "frequency" in names:
        check_text = partial(wide_lengths.refuse_far_too_many_frequencies, names=names)
    return grid_by_names(content, file, options, names, check_text)


def with_units_apart(grid: Grid, names: Collection[str]) -> Grid:
    """Return the grid in which a heading such as `Catch (t)` or `CPUE (kg/pot)` has the name before its unit."""
    return without_units_in_names(grid, names, measured=(*_CATCH_COLUMNS, *_SIZE_COLUMNS))


def _is_layout_of(layout: Layout, table_name: str) -> bool:
    """Return whether a layout is that of a tidy table, or a copy of it that expects other columns in its file."""
    return layout.columns is LAYOUTS[table_name].columns


@dataclass(frozen=True)
class _FisheriesHooks(TableHooks):
    """The checks of columns that mean the same in any table: days at liberty, sexes and counts."""

    layout: Layout

    def heading_problems(self, grid: Grid, column: Column) -> Iterator[str]:
        if column.name == "days_at_liberty":
            yield from time_unit_problems(grid, column)

    def column_warnings(self, grid: Grid, column: Column) -> Iterator[str]:
        """Yield the warnings about the sexes of a length sample, or about counts that may be blank."""
        if column.name == "sex" and ("frequency" in self.layout.columns or "size" in self.layout.columns):
            yield from code_warnings.sex_code_warnings(grid, column)
        if column.name == "count" and column.name in self.layout.optional:
            yield from code_warnings.blank_count_warnings(grid, column)

    def value_warnings(self, grid: Grid, rows: pd.DataFrame) -> Iterator[str]:
        return code_warnings.missing_value_code_warnings(grid, rows)


@dataclass(frozen=True)
class _LengthFrequencyHooks(_FisheriesHooks):
    """The further steps for length frequencies, which may have a column for each size, or classes for sizes."""

    size_unit: str  # That in which the table is written.

    def find_wide_columns(self, grid: Grid) -> WideColumns:
        """Return the columns that each count the animals of one size, and perhaps of one sex."""
        sizes = wide_lengths.find_size_columns(grid, self.layout.columns)
        if not sizes:
            return WideColumns()
        supplied_names = ["size", "frequency"]
        if any(size.word for size in sizes.values()):
            supplied_names.append("sex")
        return WideColumns(positions={column.position for column in sizes}, supplied_names=supplied_names)

    def reshape(self, grid: Grid) -> Grid:
        """Return the grid with a row for each sex and size, and with each size class as its two limits."""
        if sizes := wide_lengths.find_size_columns(grid, self.layout.columns):
            return wide_lengths.wide_to_long(grid, sizes, self.layout.columns, self.size_unit)
        return wide_lengths.with_class_limits(grid, self.size_unit)

"""Reading a grid of cells into a table of one layout, and completing the table's account."""

from collections.abc import Collection, Iterator

import pandas as pd

from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.heading_names import unit_of
from lobster_assess.io.tables.cell_warnings import swapped_date_warnings, thousands_mark_warnings
from lobster_assess.io.tables.column_names import missing_column_problem
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.hooks import TableHooks
from lobster_assess.io.tables.options import TableContext
from lobster_assess.io.tables.other_columns import complete_account
from lobster_assess.io.tables.other_rows import without_other_rows
from lobster_assess.io.tables.table import Layout, Table, duplicate_problems
from lobster_assess.io.tables.units import convert_to_tonnes_and_mm, title_unit_warnings, unit_problems
from lobster_assess.io.tables.values import read_values


def read_grid(
    layout: Layout, grid: Grid, context: TableContext | None = None, hooks: TableHooks | None = None
) -> Table:
    """Read the clean rows of a grid, or raise an `InputError` that lists its faults.

    Parameters
    ----------
    layout
        The columns to read, and the reader of each.
    grid
        The table's cells under their headings.
    context
        What the file that names the table says about it, if there is such a file.
    hooks
        Any steps that are particular to this kind of table.

    Returns
    -------
    Table
        The rows in tonnes and mm, with their warnings and the account of all that was left out.
    """
    context = context or TableContext()
    hooks = hooks or TableHooks()

    wide_columns = hooks.find_wide_columns(grid)
    raise_if_any(_column_problems(layout, grid, wide_columns.supplied_names, context))
    raise_if_any(_heading_problems(layout, grid, context, hooks))

    grid = without_other_rows(layout, grid, wide_columns.positions)
    grid = hooks.reshape(grid)
    if not grid.row_count:
        raise _no_rows_error(grid)

    rows = read_values(layout, grid, context)
    for name in rows:
        if grid[name].position is not None and layout.allows_blanks(name):
            grid = grid.accepting_blanks(~grid[name].filled)
    if context.units is not None:
        convert_to_tonnes_and_mm(rows, layout, context.units)

    warnings = (*grid.warnings, *_cell_warnings(layout, grid, rows, context, hooks))
    table = Table(file=grid.file, rows=rows, account=complete_account(layout, grid), warnings=warnings)
    raise_if_any(duplicate_problems(table, layout.key))
    return table


def _column_problems(
    layout: Layout, grid: Grid, supplied_names: Collection[str], context: TableContext
) -> Iterator[str]:
    """Yield a problem for each column that appears twice, and one for all those that are missing."""
    names = [*grid.names, *supplied_names]
    missing = []
    for name in layout.columns:
        if names.count(name) > 1:
            yield grid.place.says(f"the column {name} appears twice; remove one.")
        elif name not in names and name not in layout.optional:
            missing.append(name)
    if missing:
        remedy = "add it, or rename one"
        if context.has_stock_file:
            remedy += ", or give its heading under columns in the stock file"
        yield missing_column_problem(grid, " or ".join(missing), remedy)


def _heading_problems(layout: Layout, grid: Grid, context: TableContext, hooks: TableHooks) -> Iterator[str]:
    for column in grid.columns:
        yield from hooks.heading_problems(grid, column)
        yield from unit_problems(layout, grid, column, context)


def _no_rows_error(grid: Grid) -> InputError:
    left_out = [str(entry) for entry in grid.account.left_out if entry.first_line > grid.header_line]
    exceptions = f" but those left out: {', '.join(left_out)}" if left_out else ""
    return grid.place.error(f"there are no rows{exceptions}; add some, or do not name this table.")


def _cell_warnings(
    layout: Layout, grid: Grid, rows: pd.DataFrame, context: TableContext, hooks: TableHooks
) -> Iterator[str]:
    """Yield the warnings about a grid whose cells were read as `rows`."""
    columns = [grid[name] for name in rows if grid[name].position is not None]
    date_columns = [column for column in columns if layout.is_date(column.name)]
    yield from swapped_date_warnings(grid, date_columns, rows)
    for column in columns:
        yield from hooks.column_warnings(grid, column)
        if column.name in layout.catches and context.decimal is None:
            yield from thousands_mark_warnings(grid, column, rows)
    yield from hooks.value_warnings(grid, rows)
    if any(column.name in layout.catches and not unit_of(column.heading) for column in columns):
        yield from title_unit_warnings(grid, context.table_units.catch)

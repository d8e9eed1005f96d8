"""The plain tables of a production model, such as one of year, catch and cpue, turned into the tidy columns."""

from dataclasses import replace

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError
from lobster_assess.io.tables.column_names import likely_remedy, missing_column_problem, set_aside
from lobster_assess.io.tables.grid import Column, Grid

TOTAL_CATCH = "catch"  # The name of a column that holds the whole catch.


def tidy_catch_grid(grid: Grid) -> Grid:
    """Return the grid with its two kinds of catch. A column of the whole catch is taken as all size-limited."""
    if "size_limited" in grid.names:
        return grid
    if TOTAL_CATCH not in grid.names:
        remedy = (
            f"give the whole catch as {TOTAL_CATCH}, or the commercial and other catches as size_limited and "
            "unrestricted"
        )
        raise InputError(missing_column_problem(grid, TOTAL_CATCH, remedy))
    if "unrestricted" in grid.names:
        raise grid.place.error(
            f"a column {TOTAL_CATCH} is the whole catch, but there is also a column unrestricted; rename {TOTAL_CATCH} "
            "as size_limited if it is the commercial catch alone, or else remove unrestricted."
        )
    return grid.renamed(TOTAL_CATCH, "size_limited").with_column("unrestricted", 0)


def tidy_indices_grid(grid: Grid, series_names: list[str]) -> Grid:
    """Return the grid with a row for each value of each series, and an se of 0 if none is given.

    Without a column called series, each series has a column of its own name.
    """
    if "series" not in grid.names:
        if len(series_names) == 1 and series_names[0] not in grid.names:
            grid = grid.renamed("value", series_names[0])
        _check_series_columns(grid, series_names)
        grid = _stack_series_columns(grid, series_names)
    return grid.with_column("se", 0)


def _check_series_columns(grid: Grid, series_names: list[str]) -> None:
    """Raise an error unless each series has exactly one column, and any column of se belongs to one series."""
    for name in series_names:
        column_count = grid.names.count(name)
        if column_count == 1:
            continue
        if column_count == 0:
            remedy = likely_remedy(grid) or "add it, or give series and value"
        else:
            remedy = "it has several, so rename the others"
        raise grid.place.error(f"the series {name} needs one column of that name; {remedy}.")
    if "se" in grid.names and len(series_names) > 1:
        raise grid.place.error("one se cannot serve several series; give the columns series, year, value and se.")


def _stack_series_columns(grid: Grid, series_names: list[str]) -> Grid:
    """Return the grid with the columns series and value in place of a column for each series."""
    # These two are by row and series.
    values = np.column_stack([grid[name].cells for name in series_names])
    has_value = ~np.column_stack([grid[name].where(cells.is_missing_or_dash) for name in series_names])

    grid = grid.accepting_blanks((values == "").any(axis=1))
    lines_without_values = grid.lines[~has_value.any(axis=1)]
    account = grid.account.leaving_out("rows", lines_without_values, "no value of an index")

    other_columns = [column for column in grid.columns if column.name not in series_names]
    other_columns = [set_aside(column) if column.name == "value" else column for column in other_columns]
    row_indices, series_indices = np.nonzero(has_value)
    long_grid = replace(grid, columns=tuple(other_columns), account=account).rows_at(row_indices)

    # Where there is one series, a message about a value uses the heading that the file has.
    first_column = grid[series_names[0]]
    called = ""
    if len(series_names) == 1:
        called = first_column.called or series_names[0]
    series_column = Column("series", np.array(series_names, object)[series_indices])
    value_column = Column("value", values[row_indices, series_indices], position=first_column.position, called=called)
    return replace(long_grid, columns=(series_column, value_column, *long_grid.columns))

"""Columns that a table may leave out, because the stock file allows them only one value."""

from lobster_assess.io import cells
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.table import Layout


def with_one_season(grid: Grid, layout: Layout) -> Grid:
    """Return the grid of a stock of one season, which need not say so in each row."""
    return grid.with_column("season", 1) if "season" in layout.columns else grid


def as_one_series(grid: Grid, series: str) -> Grid:
    """Return the grid of one index, which needs no column of series, and may have rows for years with no value."""
    if "series" in grid.names or "value" not in grid.names:
        return grid
    has_no_value = grid["value"].where(cells.is_missing_or_dash)
    grid = grid.accepting_blanks(~grid["value"].filled)
    grid = grid.without_rows(has_no_value, "no value of the index")
    return grid.with_column("series", series)

"""A table's own headings, and the columns that it may leave out, turned into the columns of a layout."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.heading_names import is_rate, plain_name, unit_of, without_unit
from lobster_assess.io.schema_fields import Section
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import TableFile

_CATCHES = ("catch", "size_limited", "unrestricted", "catch_limit", "discards")
_SIZES = ("male", "female", "size", "size_to", "release_size", "recapture_size")
_MOST_HEADINGS = 12
_YEAR = re.compile(r"[Xx]?(19|20)\d\d(\D\d+)?")


def headings_named(options: TableFile) -> list[str]:
    """Return the plain names of the headings that a table's `columns` give."""
    return [plain_name(heading) for heading in (options.columns or {}).values() if isinstance(heading, str)]


def used_beside(options: TableFile | None, tables: Section, columns: Mapping[str, Collection[str]]) -> tuple[str, ...]:
    """Return what the stock file's other `tables` read from the same file and sheet, given the `columns` of each."""
    alike = [
        (name, other)
        for name, other in tables
        if other and options and other is not options and (other.file, other.sheet) == (options.file, options.sheet)
    ]
    return tuple(column for name, other in alike for column in (*columns[name], *headings_named(other)))


def with_stated_columns(grid: Grid, stated: Mapping[str, str | float], names: Collection[str], place: Place) -> Grid:
    """Return the grid with the columns that a table's `columns` state, at `place` in the stock file."""
    supplied = []
    for name, given in stated.items():
        if name not in names:
            raise place.error(f"columns.{name} is not a column of this table; {suggestion(name, names)}")
        if isinstance(given, str):
            supplied.append(replace(_headed(grid, given), name=name, called=given))
        else:
            supplied.append(Column(name, np.full(len(grid.lines), given, object)))
    taken = {column.position for column in supplied}
    others = [set_aside(column) if column.name in stated else column for column in grid.columns]
    return replace(grid, columns=(*supplied, *(column for column in others if column.position not in taken)))


def set_aside(column: Column) -> Column:
    """Return a column that has the name of one of the layout's, under a name that will not be read."""
    return replace(column, name=f"{column.name} (replaced)", called=column.name)


def with_units_apart(grid: Grid, names: Collection[str]) -> Grid:
    """Return the grid in which a heading such as `Catch (t)` or `CPUE (kg/pot)` has the name before its unit."""
    for column in grid.columns:
        if column.called or column.name in names or not column.name[:1].isalpha():
            continue
        name = without_unit(column.heading)
        if name in names and name not in grid.names:
            has_a_unit = name in (*_CATCHES, *_SIZES)
            if has_a_unit != is_rate(unit_of(column.heading)):
                grid = grid.renamed(column.name, name)
    return grid


def as_one_series(grid: Grid, series: str) -> Grid:
    """Return the grid of one index, which needs no column of series, and may have rows for years with no value."""
    if "series" in grid.names or "value" not in grid.names:
        return grid
    blank = grid["value"].where(cells.is_missing_or_dash)
    grid = grid.accepting_blanks(~grid["value"].filled)
    return grid.without_rows(blank, "no value of the index").with_column("series", series)


def no_column(grid: Grid, name: str, remedy: str) -> str:
    """Return the problem of a missing column, with the likely cause in place of `remedy` if there is one."""
    shown = [heading[:40] for heading in grid.headings[:_MOST_HEADINGS]]
    if len(grid.headings) > _MOST_HEADINGS:
        shown.append("...")
    return grid.place.says(f"there is no column {name} among {', '.join(shown)}; {likely_remedy(grid) or remedy}.")


def likely_remedy(grid: Grid) -> str | None:
    """Return the remedy for a table that is laid out so that its columns cannot be found, or None."""
    above = [cells.as_text(cell) for row in grid.remarks if row.line < grid.header_line for cell in row.cells.values()]
    if sum(bool(_YEAR.fullmatch(text)) for text in (*above, *grid.headings)) > 2:
        return "the years run across the page, so transpose the table, to have a row for each year"
    if len(grid.lines):
        in_file = [column for column in grid.columns if column.position is not None]
        is_under_blank = any(column.cells[0] != "" for column in in_file if not column.name)
        is_row_above = any(row.line == grid.header_line - 1 and len(row.cells) > 1 for row in grid.remarks)
        if (is_under_blank and any(column.cells[0] == "" for column in in_file if column.name)) or is_row_above:
            return "if the header takes two rows, as with merged cells, put each whole heading in one row"
    return None


def _headed(grid: Grid, heading: str) -> Column:
    """Return the one column that has this heading, to the letter if several have it in plain words."""
    alike = [column for column in grid.columns if column.name and column.name == plain_name(heading)]
    exact = [column for column in grid.columns if column.heading == heading.strip()]
    found = exact if len(exact) == 1 else alike
    if len(found) != 1:
        remedy = "rename one." if found else suggestion(heading, grid.headings[:100])
        raise grid.place.error(f'{len(found) or "no"} columns are headed "{heading}"; {remedy}')
    return found[0]

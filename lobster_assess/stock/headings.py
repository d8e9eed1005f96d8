"""A table's own headings, and the columns that it may leave out, turned into the columns of a layout."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from lobster_assess._errors import Place, suggestion
from lobster_assess.stock import cells
from lobster_assess.stock.fields import Section
from lobster_assess.stock.grids import Grid, plain_name, without_unit
from lobster_assess.stock.schema import TableFile

_IN_UNITS = ("catch", "size_limited", "unrestricted", "male", "female", "size", "release_size", "recapture_size")


def with_column(grid: Grid, name: str, value: Any) -> Grid:
    """With this value in every row, unless the grid has the column."""
    if name in grid.header:
        return grid
    return replace(grid, header=[name, *grid.header], rows=[(line, [value, *row]) for line, row in grid.rows])


def renamed(grid: Grid, old: str, new: str) -> Grid:
    header = [new if name == old else name for name in grid.header]
    return replace(grid, header=header, written_as={**grid.written_as, new: grid.written_as.get(old, old)})


def headings_named(options: TableFile) -> list[str]:
    return [plain_name(own) for own in (options.columns or {}).values() if isinstance(own, str)]


def used_beside(options: TableFile | None, tables: Section, columns: Mapping[str, Collection[str]]) -> tuple[str, ...]:
    """What the stock file's `tables` read from the same file and sheet, given the `columns` of each."""
    alike = [
        (name, own)
        for name, own in tables
        if own and options and (own.file, own.sheet) == (options.file, options.sheet)
    ]
    return tuple(column for name, own in alike for column in (*columns[name], *headings_named(own)))


def with_stated_columns(grid: Grid, stated: Mapping[str, str | float], columns: Collection[str], place: Place) -> Grid:
    """`stated` is a table's `columns` in the stock file, at `place`. A heading may also be a name and its unit."""
    header, copied = list(grid.header), {}
    for name, own in stated.items():
        if name not in columns:
            raise place.error(f"columns.{name} is not a column of this table; {suggestion(name, columns)}")
        if isinstance(own, str):
            if (count := header.count(plain_name(own))) != 1:
                remedy = "rename one." if count else suggestion(own, grid.headings)
                raise Place(grid.file, grid.header_line).error(f'{count or "no"} columns are headed "{own}"; {remedy}')
            copied[name] = header.index(plain_name(own))
    kept = [at for at, name in enumerate(header) if at not in copied.values() and name not in stated]

    def arranged(row: list[Any]) -> list[Any]:
        row = row + [""] * (len(header) - len(row))
        first = (row[copied[name]] if name in copied else own for name, own in stated.items())
        return [*first, *(row[at] for at in kept), *row[len(header) :]]

    if stated:
        grid = replace(
            grid,
            header=[*stated, *(header[at] for at in kept)],
            rows=[(line, arranged(row)) for line, row in grid.rows],
            written_as={name: str(stated[name]) for name in copied},
        )
    for heading in grid.header:
        if (name := without_unit(heading)[0]) in _IN_UNITS and name in columns and name not in grid.header:
            grid = renamed(grid, heading, name)
    return grid


def as_one_series(grid: Grid, series: str) -> Grid:
    """A sheet of one index has no column of series, and may have rows for years with no value."""
    if "series" in grid.header or "value" not in grid.header:
        return grid
    at = grid.header.index("value")
    rows = [(line, row) for line, row in grid.rows if at < len(row) and str(row[at]).lower() not in cells.MISSING]
    return with_column(replace(grid, rows=rows), "series", series)

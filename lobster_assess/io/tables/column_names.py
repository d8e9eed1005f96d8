"""Matching a table's own headings to the columns of a layout, and explaining a column that cannot be found."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from lobster_assess.io import cells
from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.heading_names import is_rate, plain_name, unit_of, without_unit
from lobster_assess.io.schema_fields import Section
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import TableFile

_MAX_HEADINGS_SHOWN = 12
_MAX_HEADINGS_SUGGESTED = 100
_YEAR_HEADING = re.compile(r"[Xx]?(19|20)\d\d(\D\d+)?")


def mapped_headings(options: TableFile) -> list[str]:
    """Return the plain names of the headings that a table's `columns` option gives."""
    return [plain_name(heading) for heading in (options.columns or {}).values() if isinstance(heading, str)]


def columns_of_other_tables(
    options: TableFile | None, tables: Section, columns: Mapping[str, Collection[str]]
) -> tuple[str, ...]:
    """List the columns that other tables read from the same file and sheet as this one.

    Parameters
    ----------
    options
        This table's entry in `tables`, or None if it is not read from a file.
    tables
        The section of a settings file that has a `TableFile`, or None, for each table.
    columns
        The names of the columns of each table.

    Returns
    -------
    tuple of str
        The names, and any headings that are mapped to them.
    """
    if options is None:
        return ()
    names: list[str] = []
    for table_name, other in tables:
        if other is None or other is options:
            continue
        if other.file == options.file and other.sheet == options.sheet:
            names += columns[table_name]
            names += mapped_headings(other)
    return tuple(names)


def with_mapped_columns(grid: Grid, mapping: Mapping[str, str | float], names: Collection[str], place: Place) -> Grid:
    """Apply a table's `columns` option to its grid.

    Parameters
    ----------
    grid
        The table under its own headings.
    mapping
        For some of `names`, the heading of that column in the file, or one value for all its rows.
    names
        The columns of the table's layout.
    place
        Where the option was written.

    Returns
    -------
    Grid
        The grid with the mapped columns first. Any other column that has one of their names is set aside.
    """
    mapped = []
    for name, heading_or_value in mapping.items():
        if name not in names:
            raise place.error(f"columns.{name} is not a column of this table; {suggestion(name, names)}")
        if isinstance(heading_or_value, str):
            mapped.append(replace(_find_by_heading(grid, heading_or_value), name=name, called=heading_or_value))
        else:
            mapped.append(Column.constant(name, heading_or_value, grid.row_count))
    mapped_positions = {column.position for column in mapped}
    others = [column for column in grid.columns if column.position not in mapped_positions]
    others = [set_aside(column) if column.name in mapping else column for column in others]
    return replace(grid, columns=(*mapped, *others))


def set_aside(column: Column) -> Column:
    """Return a column that has the name of one of the layout's, under a name that will not be read."""
    return replace(column, name=f"{column.name} (replaced)", called=column.name)


def without_units_in_names(grid: Grid, names: Collection[str], measured: Collection[str]) -> Grid:
    """Give a column headed as `Catch (t)` or `CPUE (kg/pot)` the name that comes before its unit.

    Parameters
    ----------
    grid
        The table under its own headings.
    names
        The names that are sought.
    measured
        The names of amounts and lengths, which may have a plain unit but not a rate: `Catch (kg/pot)` is not the
        catch. Any other name may have only a rate.

    Returns
    -------
    Grid
        The grid with those columns renamed. Their units are checked when it is read.
    """
    for column in grid.columns:
        if column.called or column.name in names or not column.name[:1].isalpha():
            continue
        name = without_unit(column.heading)
        if name not in names or name in grid.names:
            continue
        has_a_rate = is_rate(unit_of(column.heading))
        unit_suits_name = not has_a_rate if name in measured else has_a_rate
        if unit_suits_name:
            grid = grid.renamed(column.name, name)
    return grid


def missing_column_problem(grid: Grid, name: str, remedy: str) -> str:
    """Return the problem of a missing column, with the likely cause in place of `remedy` if there is one."""
    shown = [heading[:40] for heading in grid.headings[:_MAX_HEADINGS_SHOWN]]
    if len(grid.headings) > _MAX_HEADINGS_SHOWN:
        shown.append("...")
    return grid.place.says(f"there is no column {name} among {', '.join(shown)}; {likely_remedy(grid) or remedy}.")


def likely_remedy(grid: Grid) -> str | None:
    """Return the remedy for a table that is laid out so that its columns cannot be found, or None."""
    if _has_years_across(grid):
        return "the years run across the page, so transpose the table, to have a row for each year"
    if _may_have_two_header_rows(grid):
        return "if the header takes two rows, as with merged cells, put each whole heading in one row"
    return None


def _has_years_across(grid: Grid) -> bool:
    """Return whether there are more than two years in the header and the rows above it."""
    texts = list(grid.headings)
    for row in grid.remarks:
        if row.line < grid.header_line:
            texts += map(cells.as_text, row.cells.values())
    return sum(bool(_YEAR_HEADING.fullmatch(text)) for text in texts) > 2


def _may_have_two_header_rows(grid: Grid) -> bool:
    """Return whether the row just above the header, or the row just below it, may hold some of the headings."""
    if not grid.row_count:
        return False
    if any(row.line == grid.header_line - 1 and len(row.cells) > 1 for row in grid.remarks):
        return True
    has_cell_under_blank = any(column.cells[0] != "" for column in grid.columns_in_file if not column.name)
    has_blank_under_heading = any(column.cells[0] == "" for column in grid.columns_in_file if column.name)
    return has_cell_under_blank and has_blank_under_heading


def _find_by_heading(grid: Grid, heading: str) -> Column:
    """Return the one column that has this heading, to the letter if several have it in plain words."""
    matches = [column for column in grid.columns if column.heading == heading.strip()]
    if len(matches) != 1:
        matches = [column for column in grid.columns if column.name and column.name == plain_name(heading)]
    if not matches:
        remedy = suggestion(heading, grid.headings[:_MAX_HEADINGS_SUGGESTED])
        raise grid.place.error(f'no columns are headed "{heading}"; {remedy}')
    if len(matches) > 1:
        raise grid.place.error(f'{len(matches)} columns are headed "{heading}"; rename one.')
    return matches[0]

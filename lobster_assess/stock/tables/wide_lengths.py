"""Length frequencies with a column for each size, or with classes for sizes, turned into the tidy columns."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import without_unit
from lobster_assess.io.sheets import MAX_ROWS, Cell, Cells
from lobster_assess.io.tables.delimited_text import DelimitedText, data_lines, split_each_line
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.header import best_candidate
from lobster_assess.stock.tables.size_headings import WrittenSize, parse_size, sizes_of_headings

SizeColumns = Mapping[Column, WrittenSize]  # The size whose animals each column counts.

_MAX_HEADINGS_NAMED = 3
_LINES_SEARCHED_FOR_HEADER = 70
_FAR_TOO_MANY_FREQUENCIES = 1.5 * MAX_ROWS  # A count from the header and the lines is rough, so it has a margin.
_LIKE_A_SIZE = re.compile(r"\W*\d|X\.+\d|(plus|over|under)\b|\W+$", re.IGNORECASE)


def find_size_columns(grid: Grid, names: Collection[str]) -> SizeColumns:
    """Find the columns of a wide table that each count the animals of one size.

    Parameters
    ----------
    grid
        Length frequencies, wide or long.
    names
        The columns of the tidy layout, which are not sizes.

    Returns
    -------
    Mapping
        The size of each such column. It is empty for a long table.
    """
    if "size" in grid.names:
        return {}
    has_sex_column = "sex" in grid.names
    headings = {index: column.heading for index, column in enumerate(grid.columns) if column.name not in names}
    sizes = {}
    for index, size in sizes_of_headings(headings).items():
        column = grid.columns[index]
        sizes[column] = _with_upper_heading(size, column.group, has_sex_column)
    if len(sizes) < 2:
        return {}

    if has_sex_column:
        plain_sizes = {column: size for column, size in sizes.items() if not size.word}
        if not plain_sizes:
            shown = [column.heading for column in sizes][:_MAX_HEADINGS_NAMED]
            raise grid.place.error(
                f"the headings {', '.join(shown)} are not sizes alone; head each column with its size, "
                "as 45, or with a sex and a size, as male 45, in a table that has no column sex."
            )
        sizes = plain_sizes
    _refuse_unclear_headings(grid, sizes)
    _refuse_repeated_sizes(grid, sizes)
    return sizes


def wide_to_long(grid: Grid, sizes: SizeColumns, names: Collection[str], unit: str) -> Grid:
    """Give a wide table a row for each sex and size.

    A blank cell is no animals. A sex whose cells are all blank gets no rows, as it was not measured.

    Parameters
    ----------
    grid
        The wide table.
    sizes
        Its columns of frequencies, from `find_size_columns`.
    names
        The columns of the tidy layout.
    unit
        The unit of size in which the table is read.

    Returns
    -------
    Grid
        The long table, with the columns size, size_to and frequency, and sex if the headings give it.
    """
    _refuse_too_many_frequencies(grid.place, grid.row_count, len(sizes))
    for column, size in sizes.items():
        _refuse_other_unit(grid, column.heading, size, unit)

    # These three have a row for each row of the grid, and a column for each of `sizes`.
    frequencies = np.column_stack([column.cells for column in sizes])
    is_blank = np.column_stack([column.where(cells.is_missing_or_dash) for column in sizes])
    is_measured = np.zeros_like(is_blank)
    sexes = _as_cells(size.word for size in sizes.values())
    for sex in set(sexes):
        is_of_sex = sexes == sex
        is_measured[:, is_of_sex] = ~is_blank[:, is_of_sex].all(axis=1, keepdims=True)

    grid = replace(grid, warnings=(*grid.warnings, *_unread_column_warnings(grid, sizes, names)))
    grid = grid.accepting_blanks((frequencies == "").any(axis=1))
    account = grid.account.leaving_out(
        "rows", grid.lines[is_blank.all(axis=1)], "every size is blank, so taken as not measured", noted=True
    )

    row_indices, size_indices = np.nonzero(is_measured)
    lower_limits = _as_cells(size.lower for size in sizes.values())
    upper_limits = _as_cells("" if size.upper is None else size.upper for size in sizes.values())
    new_columns = [
        Column("size", lower_limits[size_indices]),
        Column("size_to", upper_limits[size_indices]),
        Column("frequency", np.where(is_blank, 0.0, frequencies)[row_indices, size_indices]),
    ]
    if "sex" not in grid.names and any(sexes):
        new_columns.append(Column("sex", sexes[size_indices]))
    other_columns = tuple(column for column in grid.columns if column not in sizes and column.name != "size_to")
    long_grid = replace(grid, columns=other_columns, account=account).rows_at(row_indices)
    return replace(long_grid, columns=(*long_grid.columns, *new_columns))


def with_class_limits(grid: Grid, unit: str) -> Grid:
    """Return a long grid in which a size written as a class, such as 42-48, is split into `size` and `size_to`."""
    if "size" not in grid.names or "size_to" in grid.names:
        return grid
    size_column = grid["size"]
    lower_limits: list[Cell] = []  # Of each distinct cell.
    upper_limits: list[Cell] = []
    for cell in size_column.distinct.cells:
        size = parse_size(cell) if isinstance(cell, str) else None
        if size is None or size.upper is None or size.word:
            lower_limits.append(cell)
            upper_limits.append("")
        else:
            _refuse_other_unit(grid, str(cell), size, unit)
            lower_limits.append(size.lower)
            upper_limits.append(size.upper)
    if all(limit == "" for limit in upper_limits):
        return grid

    codes = size_column.distinct.codes
    lower_column = replace(size_column, cells=_as_cells(lower_limits)[codes])
    upper_column = Column("size_to", _as_cells(upper_limits)[codes])
    columns = [lower_column if column is size_column else column for column in grid.columns]
    return replace(grid, columns=(*columns, upper_column))


def refuse_far_too_many_frequencies(text: DelimitedText, names: Collection[str]) -> None:
    """Refuse a wide table that is well past the limit from its header and length, before its cells fill the memory."""
    if len(text.lines) <= _LINES_SEARCHED_FOR_HEADER:
        return
    top_rows = list(split_each_line(text.lines[:_LINES_SEARCHED_FOR_HEADER], text.separator))
    header = best_candidate(top_rows, names)
    if header is None:
        return
    headings = {position: str(cell) for position, cell in header.row.cells.items()}
    if "size" in map(without_unit, headings.values()):
        return
    sizes = sizes_of_headings(headings)
    size_count = sum(not size.word for size in sizes.values()) or len(sizes)
    row_count = sum(1 for _ in data_lines(text.lines[header.row.line :]))
    if row_count * size_count > _FAR_TOO_MANY_FREQUENCIES:
        _refuse_too_many_frequencies(Place(text.file, header.row.line), row_count, size_count)


def _with_upper_heading(size: WrittenSize, upper_heading: str, has_sex_column: bool) -> WrittenSize:
    """Return a size with any sex or unit that it takes from the upper row of its header, as from Males (mm)."""
    # With a number after it, the upper heading can be parsed as a size is.
    upper = parse_size(f"{upper_heading} 1") if upper_heading else None
    if upper is None:
        return size
    word = size.word if size.word or has_sex_column else upper.word
    return size._replace(word=word, unit=size.unit or upper.unit)


def _as_cells(values: Iterable[Cell]) -> Cells:
    return np.array(list(values), object)


def _span_of_positions(sizes: SizeColumns) -> range:
    """Return the positions in the file from the first column of sizes to the last."""
    positions = [column.position or 0 for column in sizes]
    return range(min(positions), max(positions) + 1)


def _refuse_too_many_frequencies(header: Place, rows: int, sizes: int) -> None:
    """Raise an error if a wide table would make a long one of too many rows."""
    if rows * sizes > MAX_ROWS:
        raise header.error(
            f"it has {rows * sizes:,} cells of frequencies, in {rows:,} rows by {sizes:,} sizes, and the limit is "
            f"{MAX_ROWS:,}; pool its samples or its sizes."
        )


def _refuse_unclear_headings(grid: Grid, sizes: SizeColumns) -> None:
    """Refuse a column that may hold the animals of some size, as they would be lost."""
    span = _span_of_positions(sizes)
    among_or_beside = range(max(span.start - 1, 1), span.stop + 1)  # The first column of a file may name its rows.
    for column in grid.columns:
        if column in sizes or column.position is None or column.called or not column.filled.any():
            continue
        lacks_its_size = not column.heading and column.position in among_or_beside
        if lacks_its_size or _LIKE_A_SIZE.match(column.heading) or cells.is_error(column.heading):
            headed = f', headed "{column.heading[:40]}",' if column.heading else ""
            raise grid.place.error(
                f"column {column.position + 1}{headed} has values but no clear size; head it with one, such as 45, "
                "42-48, <42 or 72+."
            )


def _unread_column_warnings(grid: Grid, sizes: SizeColumns, names: Collection[str]) -> Iterator[str]:
    """Yield a warning of a column of numbers between the sizes, or next to them with a number in its heading."""
    span = _span_of_positions(sizes)
    for column in grid.columns_in_file:
        if column in sizes or column.name in names or "total" in column.name:
            continue
        is_between = column.position in span[1:-1]
        is_next = column.position in (span.start - 1, span.stop)
        may_be_a_size = is_between or (is_next and re.search(r"\d", column.heading))
        if may_be_a_size and any(map(cells.is_numeral, column.distinct.cells)):
            yield grid.place.says(
                f'the column "{column.heading[:40]}" is among the sizes, but is not read as one; if it counts animals '
                "of some size, head it with that, such as 45, 42-48, <42 or 72+."
            )
            return


def _refuse_repeated_sizes(grid: Grid, sizes: SizeColumns) -> None:
    """Refuse two columns that count the same sex and size."""
    first_columns: dict[tuple[str, float, float | None], Column] = {}
    for column, size in sizes.items():
        first_column = first_columns.setdefault((size.word, size.lower, size.upper), column)
        if first_column is not column:
            raise grid.place.error(
                f'the headings "{first_column.heading}" and "{column.heading}" are the same size; keep one, or if they '
                "are of different sexes, put the sex in each heading, as male 45, in a header of one row."
            )


def _refuse_other_unit(grid: Grid, written: str, size: WrittenSize, unit: str) -> None:
    """Refuse a size that is written with a unit other than that in which the table is read."""
    if size.unit not in (None, unit):
        raise grid.place.error(
            f"{written} is not in {unit}; convert it, or for a file, set units.size in the stock file."
        )

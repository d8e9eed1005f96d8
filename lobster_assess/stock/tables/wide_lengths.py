"""Length frequencies with a column for each size, or with classes for sizes, turned into the tidy columns."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import MOST_ROWS, Cell, Cells
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.stock.tables.size_headings import Size, size_of, sizes_of_headings

_MOST_NAMED = 3


def size_columns(grid: Grid, names: Collection[str]) -> dict[Column, Size]:
    """Return the size that each column of a wide grid counts, or nothing for a long one. `names` are not sizes."""
    if "size" in grid.names:
        return {}
    headings = {at: column.heading for at, column in enumerate(grid.columns) if column.name not in names}
    sizes = {grid.columns[at]: size for at, size in sizes_of_headings(headings).items()}
    for column, size in sizes.items():
        # The upper row of a header may give the sex or the unit, as in Males (mm).
        if column.group and (above := size_of(f"{column.group} 1")):
            word = size.word or ("" if "sex" in grid.names else above.word)
            sizes[column] = size._replace(word=word, unit=size.unit or above.unit)
    if len(sizes) < 2:
        return {}
    if "sex" in grid.names:
        worded = [column.heading for column, size in sizes.items() if size.word]
        sizes = {column: size for column, size in sizes.items() if not size.word}
        if not sizes:
            raise grid.place.error(
                f"the headings {', '.join(worded[:_MOST_NAMED])} are not sizes alone; head each column with its size, "
                "as 45, or with a sex and a size, as male 45, in a table that has no column sex."
            )
    _refuse_unclear_headings(grid, sizes)
    _refuse_repeated_sizes(grid, sizes)
    return sizes


def lengthened(grid: Grid, names: Collection[str], unit: str) -> Grid:
    """Return a wide grid with a row for each sex and size. `names` are not sizes, and `unit` is the stock's.

    A blank cell is no animals. A sex whose cells are all blank gets no rows, as it was not measured.
    """
    sizes = size_columns(grid, names)
    refuse_if_large(grid.place, len(grid.lines), len(sizes))
    _refuse_other_unit(grid, ((column.heading, size) for column, size in sizes.items()), unit)
    counts = np.column_stack([column.cells for column in sizes])
    blank = np.column_stack([column.where(cells.is_missing_or_dash) for column in sizes])
    words = np.array([size.word for size in sizes.values()], object)
    measured = np.zeros_like(blank)
    for word in set(words):
        measured[:, words == word] = ~blank[:, words == word].all(axis=1, keepdims=True)

    grid = replace(grid, warnings=(*grid.warnings, *_unread_among_sizes(grid, sizes, names)))
    grid = grid.accepting_blanks((counts == "").any(axis=1))
    account = grid.account.leaving_out(
        "rows", grid.lines[blank.all(axis=1)], "every size is blank, so taken as not measured", noted=True
    )
    rows, across = np.nonzero(measured)
    others = tuple(column for column in grid.columns if column not in sizes and column.name != "size_to")
    long = replace(grid, columns=others, account=account).rows_at(rows)
    made = {
        "size": _cells(size.lower for size in sizes.values())[across],
        "size_to": _cells("" if size.upper is None else size.upper for size in sizes.values())[across],
        "frequency": np.where(blank, 0.0, counts)[rows, across],
    }
    if "sex" not in grid.names and any(words):
        made["sex"] = words[across]
    return replace(long, columns=(*long.columns, *(Column(name, column) for name, column in made.items())))


def refuse_if_large(header: Place, rows: int, sizes: int) -> None:
    """Raise an error if a wide table would make a long one of too many rows."""
    if rows * sizes > MOST_ROWS:
        raise header.error(
            f"it has {rows * sizes:,} cells of frequencies, in {rows:,} rows by {sizes:,} sizes, and the limit is "
            f"{MOST_ROWS:,}; pool its samples or its sizes."
        )


def with_class_limits(grid: Grid, unit: str) -> Grid:
    """Return a long grid in which a size written as a class is split into `size` and `size_to`."""
    if "size" not in grid.names or "size_to" in grid.names:
        return grid
    written, codes = grid["size"].distinct
    found = {cell: size_of(cell) for cell in written if isinstance(cell, str)}
    classes = {cell: size for cell, size in found.items() if size and size.upper is not None and not size.word}
    if not classes:
        return grid
    _refuse_other_unit(grid, classes.items(), unit)
    lower = _cells(classes[str(cell)].lower if cell in classes else cell for cell in written)[codes]
    upper = _cells(classes[str(cell)].upper or 0.0 if cell in classes else "" for cell in written)[codes]
    columns = [replace(column, cells=lower) if column is grid["size"] else column for column in grid.columns]
    return replace(grid, columns=(*columns, Column("size_to", upper)))


def _cells(values: Iterable[Cell]) -> Cells:
    return np.array(list(values), object)


def _refuse_unclear_headings(grid: Grid, sizes: dict[Column, Size]) -> None:
    """Refuse a column that may hold the animals of some size, as they would be lost."""
    first, last = (end(column.position or 0 for column in sizes) for end in (min, max))
    for column in grid.columns:
        if column in sizes or column.position is None or not column.filled.any():
            continue
        is_among_sizes = not column.heading and max(first - 1, 1) <= column.position <= last + 1
        is_like_a_size = re.match(r"\W*\d|X\.+\d|(plus|over|under)\b|\W+$", column.heading, re.IGNORECASE)
        if (is_among_sizes or is_like_a_size or cells.is_error(column.heading)) and not column.called:
            headed = f', headed "{column.heading[:40]}",' if column.heading else ""
            raise grid.place.error(
                f"column {column.position + 1}{headed} has values but no clear size; head it with one, such as 45, "
                "42-48, <42 or 72+."
            )


def _unread_among_sizes(grid: Grid, sizes: dict[Column, Size], names: Collection[str]) -> Iterator[str]:
    """Warn of a column of numbers that lies between the sizes, or is next to them with a number in its heading."""
    first, last = (end(column.position or 0 for column in sizes) for end in (min, max))
    for column in grid.columns:
        if column in sizes or column.name in names or column.position is None or "total" in column.name:
            continue
        is_next = column.position in (first - 1, last + 1) and re.search(r"\d", column.heading)
        if (is_next or first < column.position < last) and any(map(cells.is_numeral, column.distinct.cells)):
            yield grid.place.says(
                f'the column "{column.heading[:40]}" is among the sizes, but is not read as one; if it counts animals '
                "of some size, head it with that, such as 45, 42-48, <42 or 72+."
            )
            return


def _refuse_repeated_sizes(grid: Grid, sizes: dict[Column, Size]) -> None:
    seen: dict[tuple[str, float, float | None], Column] = {}
    for column, size in sizes.items():
        if (earlier := seen.setdefault((size.word, size.lower, size.upper), column)) is not column:
            raise grid.place.error(
                f'the headings "{earlier.heading}" and "{column.heading}" are the same size; keep one, or if they are '
                "of different sexes, put the sex in each heading, as male 45, in a header of one row."
            )


def _refuse_other_unit(grid: Grid, sizes: Iterable[tuple[str, Size]], unit: str) -> None:
    for written, size in sizes:
        if size.unit not in (None, unit):
            raise grid.place.error(
                f"{written} is not in {unit}; convert it, or for a file, set units.size in the stock file."
            )

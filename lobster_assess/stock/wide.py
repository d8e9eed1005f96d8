"""Length frequencies with a column for each size, or with classes for sizes, turned into the tidy columns."""

import re
import unicodedata
from dataclasses import replace
from typing import NamedTuple

from lobster_assess._errors import Place
from lobster_assess.stock.grids import Grid, plain_name

OPEN_BELOW, OPEN_ABOVE = 0.001, 1e6  # Stand for the missing limit of a class such as <42 or 72+.

# As a plain name: 31, 31_5 for 31.5, or with a sex or a word before it, or mm after.
_SIZE_COLUMN = re.compile(r"(?P<word>[a-z_]*?)_?(?P<whole>\d+)(?:_(?P<part>\d+))?(?:_?[mc]m)?")
_WITH_EXPONENT = re.compile(r"^(\d)(?:_(\d+))?e_?(0?\d)$")
_NEUTRAL_WORDS = ("", "x", "size", "bin", "l", "length", "tw")
_RANGE_ROOM = 20  # 30_32 is the class from 30 to 32, where 31_5 is 31.5.

_NUMBER = r"\d+(?:[.,]\d+)?"
_SIZE_CLASS = re.compile(
    rf"(?P<word>[^\d<>≥]*?)\s*(?:(?P<lower>{_NUMBER})\s*(?:[-–—]|to)\s*<?(?P<upper>{_NUMBER})"
    rf"|<\s*(?P<below>{_NUMBER})|(?:>=?|≥)\s*(?P<above>{_NUMBER})|(?P<plus>{_NUMBER})\s*\+)\s*\(?(?:[mc]m)?\)?"
)


class _Size(NamedTuple):
    """What a heading or a cell says of the animals that it counts."""

    word: str  # Perhaps their sex.
    lower: float
    upper: float | None  # None for a single size.


def _size_class(written: str) -> _Size | None:
    """Return the class that text such as `36-48`, `male 72+` or `<42` stands for, or None if it is not a class."""
    match = _SIZE_CLASS.fullmatch(unicodedata.normalize("NFKC", written).strip())
    if match is None:
        return None
    lower = match["lower"] or match["above"] or match["plus"]
    upper = match["upper"] or match["below"]
    return _Size(
        plain_name(match["word"]),
        max(float(lower.replace(",", ".")), OPEN_BELOW) if lower else OPEN_BELOW,
        float(upper.replace(",", ".")) if upper else OPEN_ABOVE,
    )


def _without_exponent(match: re.Match[str]) -> str:
    size = float(f"{match[1]}.{match[2] or 0}e{match[3]}")
    return f"{size:f}".replace(".", "_")


def _size_of_heading(written: str) -> _Size | None:
    name = _WITH_EXPONENT.sub(_without_exponent, plain_name(written))
    if size_class := _size_class(written):
        return size_class
    if (match := _SIZE_COLUMN.fullmatch(name)) is None:
        return None
    whole, part = match["whole"], match["part"]
    is_decimal = part is None or part.startswith("0") or re.search(rf"{whole}[.,]{part}", written)
    if not is_decimal and 0 < int(part) - int(whole) <= _RANGE_ROOM:
        return _Size(match["word"], float(whole), float(part))
    return _Size(match["word"], float(f"{whole}.{part or 0}"), None)


def _with_class_limits(grid: Grid) -> Grid:
    """Return a long grid in which a size written as a class is split into `size` and `size_to`."""
    at = grid.header.index("size")
    written = {row[at] for _, row in grid.rows if at < len(row) and isinstance(row[at], str)}
    classes = {cell: found for cell in written if (found := _size_class(cell)) and not found.word}
    if not classes or "size_to" in grid.header:
        return grid
    rows = []
    for line, row in grid.rows:
        if at < len(row) and (size_class := classes.get(row[at])):
            rows.append((line, [size_class.upper, *row[:at], size_class.lower, *row[at + 1 :]]))
        else:
            rows.append((line, ["", *row]))
    return replace(grid, header=["size_to", *grid.header], rows=rows)


def lengthened(grid: Grid) -> Grid:
    """Return the grid with a row for each sex and size.

    In a wide grid a blank cell is no animals. A sex whose cells are all blank gets no rows, as it was not measured.
    """
    if "size" in grid.header:
        return _with_class_limits(grid)
    written = {plain_name(heading): heading for heading in grid.headings}
    sizes = {at: size for at, name in enumerate(grid.header) if (size := _size_of_heading(written.get(name, name)))}
    if len(sizes) < 2:
        return grid
    sexed = "sex" not in grid.header
    sizes = {at: size for at, size in sizes.items() if sexed or size.word in _NEUTRAL_WORDS}
    kept = [at for at in range(len(grid.header)) if at not in sizes]
    for at in kept:
        is_unread = grid.header[at][:1].isdigit() or (not grid.header[at] and at > min(sizes, default=at))
        if is_unread and any(cell != "" for _, row in grid.rows for cell in row[at : at + 1]):
            raise Place(grid.file, grid.header_line).error(
                f"column {at + 1} has values but no clear size; head it with one."
            )
    rows = []
    for line, row in grid.rows:
        row = row + [""] * (len(grid.header) - len(row))
        first, beyond = [row[at] for at in kept], row[len(grid.header) :]
        measured = {size.word for at, size in sizes.items() if row[at] != ""}
        for at, size in sizes.items():
            if size.word in measured or (measured and not sexed):
                sex = [size.word] if sexed else []
                rows.append((line, [*first, *sex, size.lower, size.upper or "", row[at] or 0.0, *beyond]))
    header = [*(grid.header[at] for at in kept), *["sex"] * sexed, "size", "size_to", "frequency"]
    return replace(grid, header=header, rows=rows)

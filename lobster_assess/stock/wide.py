"""Length frequencies with a column for each size, turned into a row for each."""

import re
from dataclasses import replace

from lobster_assess._errors import Place
from lobster_assess.stock.grids import Grid

# As a plain name: 31, 31_5 for 31.5, or with a sex or a word before it, or mm after.
_SIZE_COLUMN = re.compile(r"(?P<word>[a-z_]*?)_?(?P<whole>\d+)(?:_(?P<part>\d+))?(?:_?[mc]m)?")
_WITH_EXPONENT = re.compile(r"^(\d)(?:_(\d+))?e_?(0?\d)$")
_NEUTRAL_WORDS = ("", "x", "size", "bin", "l", "length", "tw")
_RANGE_ROOM = 20  # 30_32 is the bin from 30 to 32, where 31_5 is 31.5.


def _without_exponent(match: re.Match[str]) -> str:
    size = float(f"{match[1]}.{match[2] or 0}e{match[3]}")
    return f"{size:f}".replace(".", "_")


def _size(whole: str, part: str | None) -> float:
    is_range = part is not None and not part.startswith("0") and 0 < int(part) - int(whole) <= _RANGE_ROOM
    return (int(whole) + int(part or 0)) / 2 if is_range else float(f"{whole}.{part or 0}")


def lengthened(grid: Grid) -> Grid:
    """A grid that is not wide is left as it is. A blank cell is no animals."""
    names = [_WITH_EXPONENT.sub(_without_exponent, name) for name in grid.header]
    matches = {at: match for at, name in enumerate(names) if (match := _SIZE_COLUMN.fullmatch(name))}
    if "size" in grid.header or len(matches) < 2:
        return grid
    sexed = "sex" not in grid.header
    matches = {at: match for at, match in matches.items() if sexed or match["word"] in _NEUTRAL_WORDS}
    kept = [at for at in range(len(grid.header)) if at not in matches]
    for at in kept:
        is_unread = names[at][:1].isdigit() or (not names[at] and at > min(matches, default=at))
        if is_unread and any(cell != "" for _, row in grid.rows for cell in row[at : at + 1]):
            raise Place(grid.file, grid.header_line).error(
                f"column {at + 1} has values but no clear size; head it with one."
            )
    added = {at: [match["word"]] * sexed + [_size(match["whole"], match["part"])] for at, match in matches.items()}
    rows = []
    for line, row in grid.rows:
        row = row + [""] * (len(grid.header) - len(row))
        first = [row[at] for at in kept]
        rows += [
            (line, [*first, *added[at], 0.0 if row[at] == "" else row[at], *row[len(grid.header) :]]) for at in matches
        ]
    header = [*(grid.header[at] for at in kept), *["sex"] * sexed, "size", "frequency"]
    return replace(grid, header=header, rows=rows)

"""Finds the header of a table among the titles and comments at the top of a sheet."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lobster_assess.io.cells import as_text, is_comment, is_numeral, is_value
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name, without_unit
from lobster_assess.io.sheets import HEAD_ROWS, Cell, Row, Sheet

_ROWS_BELOW = 20  # Sampled for the data under a header.
_MOST_COMMENTS = 1000
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Header:
    """The headings as they were typed, by the position of their column."""

    lines: tuple[int, ...]  # One, two if some headings are under others, or none for a list with no header.
    headings: Mapping[int, str]
    groups: Mapping[int, str] = field(default_factory=dict)  # The upper heading, as `Catch (t)` over two catches.
    first_line_of_data: int = 0  # Of a list with no header.


class Rank(NamedTuple):
    """How like a header a row is. Each field decides only between rows that are equal in those before it."""

    heads_several_columns: bool
    is_no_comment: bool
    names_over_data: int
    nearness_to_data: int
    names: int


class Candidate(NamedTuple):
    """A row that may be the header, by its place among the rows at the top."""

    at: int
    rank: Rank


def head_of(rows: Iterable[Row]) -> list[Row]:
    """Return the rows at the top that may hold the header, and some of the data below them."""
    head, comments = [], 0
    for row in rows:
        head.append(row)
        comments += _starts_as_comment(row)
        if len(head) - min(comments, _MOST_COMMENTS) >= HEAD_ROWS + _ROWS_BELOW:
            break
    return head


def best_candidate(head: Sequence[Row], names: Collection[str]) -> Candidate | None:
    """Return the row that has most of `names` above columns of data, or None if no row has any of them.

    A title may have as many of the names, but its words do not stand over data, or it is further from them.
    """
    data = [at for at, row in enumerate(head) if _holds_data(row)]
    candidates = []
    for at, row in enumerate(head):
        if not (named := _named(_headings(row), names)):
            continue
        below = [later for later in data if later > at][:_ROWS_BELOW]
        over_data = len({name for position, name in named.items() if any(position in head[i].cells for i in below)})
        nearness = at - below[0] if below else -len(head)
        rank = Rank(over_data > 1, not _starts_as_comment(row), over_data, nearness, len(set(named.values())))
        candidates.append(Candidate(at, rank))
    return max(candidates, key=lambda candidate: candidate.rank, default=None)


def header_of_names(sheet: Sheet, names: Collection[str]) -> Header:
    """Return the header of a table whose columns have some of these names."""
    head = head_of(sheet.rows())
    best = best_candidate(head, names)
    if best is None:
        raise Place(sheet.file, 1).error(f"there is no header; start with a row of the names {', '.join(names)}.")
    # Of files joined end to end, the first header is the one that counts.
    first = next(at for at, row in enumerate(head) if row.cells == head[best.at].cells)
    row = head[first]
    header = Header((row.line,), _headings(row, closes_up=sheet.separator == " "))
    if first + 1 < len(head) and _has_only_subheadings(row, head[first + 1]):
        return _joined(row, head[first + 1])
    for upper, lower in (head[at : at + 2] for at in (first, first - 1) if 0 <= at < len(head) - 1):
        # Where cells were merged, some name of the upper row has a blank below it.
        is_merged = not _named(upper.cells, names).keys() <= lower.cells.keys()
        if is_merged and not _starts_as_comment(upper) and not _starts_as_comment(lower):
            joined = _joined(upper, lower)
            if _named(lower.cells, names) and _count_of(joined, names) > _count_of(header, names):
                return joined
    return header


def header_over_numbers(sheet: Sheet) -> Header:
    """Return the header of a table whose columns have any names: the fullest row above the first row of numbers."""
    above: list[Row] = []
    for row in head_of(sheet.rows()):
        if _starts_as_comment(row):
            continue
        if 2 * sum(map(is_numeral, row.cells.values())) <= len(row.cells):
            above.append(row)
        elif above:
            fullest = max(reversed(above), key=lambda row: len(set(row.cells.values())))
            return Header((fullest.line,), {at: as_text(cell) for at, cell in fullest.cells.items()})
        else:
            break
    raise Place(sheet.file, 1).error("this is not a table of numbers under a row of names; give it that layout.")


def _starts_as_comment(row: Row) -> bool:
    return is_comment(next(iter(row.cells.values())))


def _holds_data(row: Row) -> bool:
    return len(row.cells) > 1 and not _starts_as_comment(row) and any(map(is_value, row.cells.values()))


def _headings(row: Row, closes_up: bool = False) -> dict[int, str]:
    """Return the text of each cell. NumPy writes a header after a #, which between spaces is not a column."""
    headings = {at: as_text(cell) for at, cell in row.cells.items()}
    if closes_up and headings.get(0) == "#" and len(headings) > 1:
        return {at - 1: heading for at, heading in headings.items() if at}
    return headings


def _named(headings: Mapping[int, Cell], names: Collection[str]) -> dict[int, str]:
    """Return which of `names` each heading has, by its position."""
    named = {}
    for at, heading in headings.items():
        text = str(heading)
        if len(text) <= _LONGEST_HEADING and re.search(r"[^\W\d]", text):
            name = plain_name(text) if plain_name(text) in names else without_unit(text)
            if name in names:
                named[at] = name
    return named


def _count_of(header: Header, names: Collection[str]) -> int:
    return len(set(_named(header.headings, names).values()))


def _has_only_subheadings(upper: Row, lower: Row) -> bool:
    """Return whether a row, such as one of sizes, lies wholly under headings that each span several of its cells."""
    covered = [at for at in upper.cells if at in lower.cells]
    spans = all(at + 1 in lower.cells and at + 1 not in upper.cells for at in covered)
    return spans and min(lower.cells) in covered and sum(at < min(lower.cells) for at in upper.cells) > 1


def _joined(upper: Row, lower: Row) -> Header:
    """Return the one header that two rows make."""
    above, below = _headings(upper), _headings(lower)
    groups = {at: above[max(left)] for at in below if (left := [start for start in above if start <= at])}
    return Header((upper.line, lower.line), dict(sorted((above | below).items())), groups)

"""Finding the header of a table among the titles and comments at the top of a sheet."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lobster_assess.io.cells import as_text, is_comment, is_numeral, is_value
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name, without_unit
from lobster_assess.io.sheets import HEAD_ROWS, SPACES, Cell, Row, Sheet

_DATA_ROWS_SAMPLED = 20  # Below a row that may be the header.
_MAX_COMMENTS = 1000
_MAX_HEADING_LENGTH = 200


@dataclass(frozen=True)
class Header:
    """The headings as they were typed, by the position of their column."""

    lines: tuple[int, ...]  # One, two if some headings are under others, or none for a list with no header.
    headings: Mapping[int, str]
    groups: Mapping[int, str] = field(default_factory=dict)  # The upper heading, as `Catch (t)` over two catches.
    first_line_of_data: int = 0  # Of a list with no header.

    @property
    def width(self) -> int:
        """The number of columns from the left edge of the sheet to the last heading."""
        return max(self.headings) + 1


class HeaderRank(NamedTuple):
    """How like a header a row is. Each field decides only between rows that are equal in those before it."""

    heads_several_columns: bool
    is_not_a_comment: bool
    names_over_data: int  # How many of the names sought have data below them.
    nearness_to_data: int  # Minus the number of rows from it to the first row of data.
    names: int  # How many of the names sought it has.


class HeaderCandidate(NamedTuple):
    """A row that may be the header."""

    row: Row
    rank: HeaderRank


def top_rows(rows: Iterable[Row]) -> list[Row]:
    """Return the rows at the top that may hold the header, and some of the data below them."""
    top = []
    comments = 0
    for row in rows:
        top.append(row)
        comments += _starts_as_comment(row)
        if len(top) - min(comments, _MAX_COMMENTS) >= HEAD_ROWS + _DATA_ROWS_SAMPLED:
            break
    return top


def best_candidate(rows: Sequence[Row], names: Collection[str]) -> HeaderCandidate | None:
    """Return the row that has most of `names` above columns of data, or None if no row has any of them.

    A title may have as many of the names, but its words do not stand over data, or it is further from them.
    """
    data_indices = [index for index, row in enumerate(rows) if _holds_data(row)]
    candidates = []
    for index, row in enumerate(rows):
        name_by_position = _match_names(_headings_of(row), names)
        if not name_by_position:
            continue
        indices_below = [later for later in data_indices if later > index][:_DATA_ROWS_SAMPLED]
        names_over_data = set()
        for position, name in name_by_position.items():
            if any(position in rows[later].cells for later in indices_below):
                names_over_data.add(name)
        distance_to_data = indices_below[0] - index if indices_below else len(rows)
        rank = HeaderRank(
            heads_several_columns=len(names_over_data) > 1,
            is_not_a_comment=not _starts_as_comment(row),
            names_over_data=len(names_over_data),
            nearness_to_data=-distance_to_data,
            names=len(set(name_by_position.values())),
        )
        candidates.append(HeaderCandidate(row, rank))
    return max(candidates, key=lambda candidate: candidate.rank, default=None)


def find_header_by_names(sheet: Sheet, names: Collection[str]) -> Header:
    """Return the header, of one row or two, of a table whose columns have some of these names."""
    rows = top_rows(sheet.rows())
    best = best_candidate(rows, names)
    if best is None:
        raise Place(sheet.file, 1).error(f"there is no header; start with a row of the names {', '.join(names)}.")
    # Of files joined end to end, the first header is the one that counts.
    index = next(index for index, row in enumerate(rows) if row.cells == best.row.cells)
    row = rows[index]
    if index + 1 < len(rows) and _has_only_subheadings(row, rows[index + 1]):
        return _join_rows(row, rows[index + 1])

    headings = _headings_of(row)
    if sheet.separator == SPACES:
        headings = _without_leading_hash(headings)
    header = Header(lines=(row.line,), headings=headings)

    for upper_index in (index, index - 1):  # The row may be the upper or the lower of two.
        if not 0 <= upper_index < len(rows) - 1:
            continue
        upper = rows[upper_index]
        lower = rows[upper_index + 1]
        if _may_be_one_header(upper, lower, names):
            joined = _join_rows(upper, lower)
            if _count_names(joined, names) > _count_names(header, names):
                return joined
    return header


def find_header_over_numbers(sheet: Sheet) -> Header:
    """Return the header of a table whose columns have any names: the fullest row above the first row of numbers."""
    rows_above: list[Row] = []
    for row in top_rows(sheet.rows()):
        if _starts_as_comment(row):
            continue
        is_mostly_numbers = 2 * sum(map(is_numeral, row.cells.values())) > len(row.cells)
        if not is_mostly_numbers:
            rows_above.append(row)
        elif rows_above:
            fullest = max(reversed(rows_above), key=lambda row: len(set(row.cells.values())))
            return Header(lines=(fullest.line,), headings=_headings_of(fullest))
        else:
            break
    raise Place(sheet.file, 1).error("this is not a table of numbers under a row of names; give it that layout.")


def _starts_as_comment(row: Row) -> bool:
    return is_comment(next(iter(row.cells.values())))


def _holds_data(row: Row) -> bool:
    return len(row.cells) > 1 and not _starts_as_comment(row) and any(map(is_value, row.cells.values()))


def _headings_of(row: Row) -> dict[int, str]:
    return {position: as_text(cell) for position, cell in row.cells.items()}


def _without_leading_hash(headings: dict[int, str]) -> dict[int, str]:
    """Return the headings moved left over a lone #. NumPy writes one, which between spaces is not a column."""
    if headings.get(0) == "#" and len(headings) > 1:
        return {position - 1: heading for position, heading in headings.items() if position > 0}
    return headings


def _match_names(headings: Mapping[int, Cell], names: Collection[str]) -> dict[int, str]:
    """Return which of `names` each heading has, with or without a unit, by its position."""
    name_by_position = {}
    for position, heading in headings.items():
        text = str(heading)
        if len(text) > _MAX_HEADING_LENGTH or not re.search(r"[^\W\d]", text):
            continue
        name = plain_name(text)
        if name not in names:
            name = without_unit(text)
        if name in names:
            name_by_position[position] = name
    return name_by_position


def _count_names(header: Header, names: Collection[str]) -> int:
    return len(set(_match_names(header.headings, names).values()))


def _has_only_subheadings(upper: Row, lower: Row) -> bool:
    """Return whether a row, such as one of sizes, lies wholly under headings that each span several of its cells."""
    in_both = [position for position in upper.cells if position in lower.cells]
    each_spans_several = all(position + 1 in lower.cells and position + 1 not in upper.cells for position in in_both)
    lower_start = min(lower.cells)
    headings_to_the_left = sum(position < lower_start for position in upper.cells)
    return each_spans_several and lower_start in in_both and headings_to_the_left > 1


def _may_be_one_header(upper: Row, lower: Row, names: Collection[str]) -> bool:
    """Return whether two rows look like a header with merged cells, whose names are shared between the rows."""
    if _starts_as_comment(upper) or _starts_as_comment(lower):
        return False
    # Where cells were merged, some name of the upper row has a blank below it.
    has_merged_cell = any(position not in lower.cells for position in _match_names(upper.cells, names))
    return has_merged_cell and bool(_match_names(lower.cells, names))


def _join_rows(upper: Row, lower: Row) -> Header:
    """Return the one header that two rows make. A lower heading belongs to the nearest upper one, above or left."""
    upper_headings = _headings_of(upper)
    lower_headings = _headings_of(lower)
    groups = {}
    for position in lower_headings:
        group_starts = [start for start in upper_headings if start <= position]
        if group_starts:
            groups[position] = upper_headings[max(group_starts)]
    headings = dict(sorted((upper_headings | lower_headings).items()))
    return Header(lines=(upper.line, lower.line), headings=headings, groups=groups)

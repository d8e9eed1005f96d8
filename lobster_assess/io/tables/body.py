"""Sets the rows of a table apart from the titles, comments and notes around them, and accounts for those."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lobster_assess.io.cells import as_text, is_comment, is_error, is_numeral, is_value
from lobster_assess.io.errors import Place, raise_if_any
from lobster_assess.io.sheets import Cell, Mask, Row, Sheet
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.header import Header

_RULED = re.compile(r"[-=_:+|*~` ]{3,}")
_LABELLED = re.compile(r"[*†‡]+\s*[^\W\d]|[^\W\d][^:]*:(?!\d)")  # As "* provisional" or "Source:".
_WORD = re.compile(r"[^\W\d_]{3}")
_MOST_REMARKS = 200
_MOST_NAMED = 1000
_LONGEST_SHIFT = 5  # A cell further than this from the table was not pushed there by stray separators.


@dataclass
class Body:
    """The cells below a header that may be data, with the account of all the others."""

    sheet: Sheet
    account: Account
    remarks: list[Row] = field(default_factory=list)  # Titles, comments and notes.
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, rows: Mask, why: str, *, noted: bool = False) -> None:
        """Move the rows that are marked from the sheet to the account."""
        self.remarks += map(self.sheet.row, np.flatnonzero(rows)[:_MOST_REMARKS].tolist())
        self.account = self.account.leaving_out("rows", self.sheet.row_lines[rows], why, noted=noted)
        self.sheet = self.sheet.only_rows(~rows)


def body_under(header: Header, sheet: Sheet) -> Body:
    """Return the rows of the table that has this header, with each cell at the position of its heading."""
    sheet = sheet.only_rows(~np.isin(sheet.row_lines, header.lines))
    body = Body(sheet, Account(sheet.file, len(sheet.row_lines)))
    _leave_out_comments(body, header)
    _leave_out_titles(body, header)
    _leave_out_ruled_lines(body)
    _leave_out_repeated_headers(body, header)
    body.leave_out(_notes_at_the_end(body.sheet, header), "a note below the table")
    _leave_out_comments_beside(body, header)
    if _has_row_names(body.sheet, header):
        body.account = body.account.leaving_out("cells", body.sheet.row_lines, "the names of the rows")
        sheet = body.sheet.only_cells(body.sheet.positions > 0)
        body.sheet = replace(sheet, positions=sheet.positions - 1, fields_by_line=None)
    _refuse_short_rows(body.sheet, header)
    _refuse_long_rows(body.sheet, header)
    body.warnings += _rows_with_extra_fields(body.sheet, header)
    return body


def _width(header: Header) -> int:
    return max(header.headings) + 1


def _first_cells(sheet: Sheet, test: Callable[[Cell], bool]) -> Mask:
    """Mark the rows whose first cell passes the test."""
    first = sheet.cells[sheet.starts]
    passing = set(filter(test, set(first)))
    return np.fromiter(map(passing.__contains__, first), bool, len(first)) if passing else np.zeros(len(first), bool)


def _is_like_data(row: Row, header: Header) -> bool:
    """Return whether a row fills most of the table's columns, and has a number or a date."""
    values = sum(map(is_value, row.cells.values()))
    return values > 0 and 2 * len(row.cells) > len(header.headings) and 3 * values >= len(row.cells)


def _leave_out_titles(body: Body, header: Header) -> None:
    above = body.sheet.row_lines < min(header.lines, default=header.first_line_of_data)
    for row in map(body.sheet.row, np.flatnonzero(above).tolist()):
        if header.lines:
            is_data = sum(map(is_numeral, row.cells.values())) > 1 and row.cells.keys() == header.headings.keys()
            cause = "is above the header, so it is left out; move the header to the top."
        else:
            parts = re.split(r"[\s,;|]+", " ".join(map(str, row.cells.values())))
            is_data = 2 * sum(map(is_numeral, parts)) > len(header.headings)
            cause = "is not laid out as the rows below are, so it is left out; give it their separator."
        if is_data:
            body.warnings.append(Place(body.sheet.file, row.line).says(f"this looks like data, but {cause}"))
            break
    body.leave_out(above, "above the header" if header.lines else "above the first row of numbers")


def _leave_out_comments(body: Body, header: Header) -> None:
    sheet = body.sheet
    is_alone = sheet.ends - sheet.starts == 1
    marked = _first_cells(sheet, is_comment) & ((sheet.positions[sheet.starts] <= min(header.headings)) | is_alone)
    if not marked.any():
        return
    fills_the_table = 2 * (sheet.ends - sheet.starts) > len(header.headings)
    numbered = _first_cells(sheet, lambda cell: bool(re.match(r"#\w", str(cell))))
    if header.lines and numbered[fills_the_table & (sheet.row_lines > header.lines[-1])].all():
        # The first column holds names such as #1042, in every row.
        marked &= ~(numbered & fills_the_table)
    was_data = np.zeros_like(marked)
    for index in np.flatnonzero(marked).tolist():
        was_data[index] = _is_like_data(sheet.row(index), header)
    body.leave_out(was_data, "commented out", noted=True)
    body.leave_out(marked[~was_data], "a comment")


def _leave_out_ruled_lines(body: Body) -> None:
    ruled = _first_cells(body.sheet, lambda cell: bool(_RULED.fullmatch(str(cell))))
    for index in np.flatnonzero(ruled).tolist():
        ruled[index] = not any(re.search(r"[^\W_]", str(cell)) for cell in body.sheet.row(index).cells.values())
    body.leave_out(ruled, "a ruled line")


def _leave_out_repeated_headers(body: Body, header: Header) -> None:
    """Files that were joined end to end have the header once for each."""
    headings = {at: heading.lower() for at, heading in header.headings.items()}
    repeated = _first_cells(body.sheet, lambda cell: as_text(cell).lower() == headings[min(headings)])
    for index in np.flatnonzero(repeated).tolist():
        repeated[index] = {at: as_text(cell).lower() for at, cell in body.sheet.row(index).cells.items()} == headings
    body.leave_out(repeated, "the header again")


def _notes_at_the_end(sheet: Sheet, header: Header) -> Mask:
    """Mark the rows of prose that follow the last row of data."""
    notes = np.zeros(len(sheet.starts), bool)
    for index in range(len(notes))[: -_MOST_REMARKS - 1 : -1]:
        row = sheet.row(index)
        is_prose = _is_note(list(row.cells.values()), len(header.headings), sheet.separator)
        notes[index] = is_prose and not _is_laid_out_alike(row, sheet.row(0))
        if not notes[index] and not row.cells.keys().isdisjoint(header.headings):
            break
    return notes


def _is_laid_out_alike(row: Row, first: Row) -> bool:
    """Return whether a row has its words and its values in the same columns as the first row of data."""
    shared = row.cells.keys() & first.cells.keys()
    alike = all(is_value(row.cells[at]) == is_value(first.cells[at]) for at in shared)
    return alike and len(shared) > 1 and any(is_value(row.cells[at]) for at in shared)


def _is_note(cells: list[Cell], columns: int, separator: str | None) -> bool:
    """Return whether a row is prose. A row of data with a slip in it is not, as it must be refused."""
    first, text = str(cells[0]), " ".join(map(str, cells))
    if not _WORD.search(text) or any(map(is_error, cells)):
        return False
    value_cells = sum(map(is_value, cells))
    if _LABELLED.match(first):
        return value_cells <= 1 or (2 * value_cells <= len(cells) and len(cells) != columns)
    parts = re.split(r"[\s,;|]+", text)
    words, values = sum(bool(_WORD.match(part)) for part in parts), sum(map(is_value, parts))
    if values and (words < 2 or (values > 1 and len(parts) <= columns + 2)):  # Perhaps data, with another separator.
        return False
    if len(cells) == 1 or (separator == " " and words > 2 and value_cells == 0):
        return True
    starts_a_sentence = len(first.split()) > 2 and not is_value(first)
    if value_cells == 0:
        return len(cells) != columns or starts_a_sentence
    return value_cells == 1 and starts_a_sentence and len(cells) < columns


def _leave_out_comments_beside(body: Body, header: Header) -> None:
    """Leave out a comment that follows the last column, with the rest of its line."""
    sheet = body.sheet
    beside = np.zeros(len(sheet.cells), bool)
    for index in np.flatnonzero(sheet.positions == _width(header)).tolist():
        if str(sheet.cells[index]).startswith("#") and is_comment(sheet.cells[index]):
            beside[index : sheet.ends[np.searchsorted(sheet.row_lines, sheet.lines[index])]] = True
    if beside.any():
        body.account = body.account.leaving_out("cells", np.unique(sheet.lines[beside]), "a comment")
        body.sheet = replace(sheet.only_cells(~beside), fields_by_line=None)


def _has_row_names(sheet: Sheet, header: Header) -> bool:
    """Return whether each row starts with a number of its own that has no heading, as R's write.table gives it."""
    if sheet.fields_by_line is None or not header.lines or not len(sheet.starts):
        return False
    last = sheet.positions[sheet.ends - 1]
    if last.max() != _width(header) or sheet.positions[sheet.starts].any():
        return False
    if sheet.separator != " " and (sheet.fields_by_line[sheet.row_lines] <= _width(header)).any():
        return False
    names = sheet.cells[sheet.starts].tolist()
    if sheet.quotes_first_field:
        return len(set(names)) == len(names) and all(map(is_numeral, names))
    return len(names) > 1 and names == [str(number) for number in range(1, len(names) + 1)]


def _refuse_short_rows(sheet: Sheet, header: Header) -> None:
    """Between spaces, a blank cell cannot be seen, so the values after it would move to the wrong columns."""
    if sheet.separator != " " or not header.lines:
        return
    counts, width = sheet.positions[sheet.ends - 1] + 1, _width(header)
    raise_if_any(
        Place(sheet.file, int(sheet.row_lines[index])).says(
            f"this row has {counts[index]} values for {width} columns, and spaces do not show which is blank; write NA "
            "in each blank, or save the table with commas."
        )
        for index in np.flatnonzero(counts < width)[:_MOST_NAMED]
    )


def _has_extra_fields(sheet: Sheet, header: Header) -> Mask:
    """Mark, by line, the rows of a text file that have more fields than its header, counting blank ones."""
    if sheet.fields_by_line is None or not header.lines:
        return np.zeros(sheet.lines.max(initial=0) + 1, bool)
    return sheet.fields_by_line > sheet.fields_by_line[header.lines[-1]]


def _rows_with_extra_fields(sheet: Sheet, header: Header) -> Iterator[str]:
    """Warn of a row that a stray separator may have pushed to the right, into a blank at its end."""
    is_longer = _has_extra_fields(sheet, header)[sheet.row_lines]
    last = sheet.positions[sheet.ends - 1]
    is_suspect = is_longer & (last < _width(header))
    if not is_suspect.any() or 2 * is_longer.sum() >= len(is_longer):
        return
    # Where every other row ends in a number, this one has merely a separator too many at its end.
    others_end_in_numbers = (last[~is_longer] == _width(header) - 1).all() and all(
        map(is_value, sheet.cells[sheet.ends - 1][~is_longer])
    )
    if not others_end_in_numbers:
        yield Place(sheet.file, int(sheet.row_lines[is_suspect][0])).says(
            f"this row has more separators than the header (rows like this: {is_suspect.sum():,}), so its values may "
            "be in the wrong columns; look for a stray or decimal comma."
        )


def _refuse_long_rows(sheet: Sheet, header: Header) -> None:
    """Refuse a row whose cells may have been pushed to the right. Other cells beside the table are left out later."""
    width = _width(header)
    beside = np.flatnonzero((sheet.positions >= width) & (sheet.positions < width + _LONGEST_SHIFT))
    beside = beside[np.isin(sheet.lines[beside], sheet.lines[sheet.positions < width])] if len(beside) else beside
    has_extra_fields = _has_extra_fields(sheet, header)
    is_next_number = (sheet.positions[beside] == width) & np.fromiter(map(is_value, sheet.cells[beside]), bool)
    is_pushed = is_next_number | has_extra_fields[sheet.lines[beside]] | (sheet.separator == " ")
    lines = set(sheet.lines[beside[is_pushed]].tolist())
    remedy = "look for a stray or decimal comma" if sheet.separator else "give the last a heading, or remove it"
    if sheet.separator and len(lines) == len(sheet.row_lines) > 1:
        raise Place(sheet.file, min(lines)).error(
            "there are more values than columns in every row; give each column a heading, even one of row names, or "
            "look for decimal commas."
        )
    raise_if_any(
        Place(sheet.file, line).says(f"there are more values than columns; {remedy}.")
        for line in sorted(lines)[:_MOST_NAMED]
    )

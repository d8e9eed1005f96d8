"""Setting the rows of a table apart from the titles, comments and notes around them, and accounting for those."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lobster_assess.io.cells import as_text, is_comment, is_numeral, is_value
from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import Cell, Mask, Row, Sheet
from lobster_assess.io.tables import row_lengths
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.footnotes import ANY_SEPARATOR, find_footnotes
from lobster_assess.io.tables.header import Header

_RULED_LINE = re.compile(r"[-=_:+|*~` ]{3,}")
_MAX_REMARKS = 200  # Kept of each kind.


@dataclass
class TableBody:
    """The cells below a header that may be data, with the account of all the others."""

    sheet: Sheet
    account: Account
    remarks: list[Row] = field(default_factory=list)  # Titles, comments and notes.
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, rows: Mask, why: str, *, noted: bool = False) -> None:
        """Move the rows that are marked from the sheet to the account."""
        self.remarks += map(self.sheet.row, _indices(rows)[:_MAX_REMARKS])
        self.account = self.account.leaving_out("rows", self.sheet.row_lines[rows], why, noted=noted)
        self.sheet = self.sheet.only_rows(~rows)


def find_body(sheet: Sheet, header: Header) -> TableBody:
    """Return the rows of the table that has this header, with each cell at the position of its heading."""
    sheet = sheet.only_rows(~np.isin(sheet.row_lines, header.lines))
    body = TableBody(sheet, Account(sheet.file, rows=sheet.row_count))
    _leave_out_comments(body, header)
    _leave_out_titles(body, header)
    _leave_out_ruled_lines(body)
    _leave_out_repeated_headers(body, header)
    body.leave_out(find_footnotes(body.sheet, header), "a note below the table")
    _leave_out_comments_beside(body, header)
    if row_lengths.has_row_names(body.sheet, header):
        _leave_out_row_names(body)
    row_lengths.refuse_short_rows(body.sheet, header)
    row_lengths.refuse_long_rows(body.sheet, header)
    body.warnings += row_lengths.extra_separator_warnings(body.sheet, header)
    return body


def _leave_out_comments(body: TableBody, header: Header) -> None:
    """Leave out each row that starts with the mark of a comment, with a note of those that are otherwise data."""
    sheet = body.sheet
    is_not_indented = sheet.first_positions <= min(header.headings)
    is_one_cell = sheet.cells_per_row == 1
    is_commented = _rows_starting_with(sheet, is_comment) & (is_not_indented | is_one_cell)
    if not is_commented.any():
        return

    if header.lines:
        fills_the_table = 2 * sheet.cells_per_row > len(header.headings)
        is_below_header = sheet.row_lines > header.lines[-1]
        starts_with_an_id = _rows_starting_with(sheet, lambda cell: bool(re.match(r"#\w", str(cell))))
        if starts_with_an_id[fills_the_table & is_below_header].all():
            # The first column holds names such as #1042, in every row.
            is_commented &= ~(starts_with_an_id & fills_the_table)

    was_data = np.zeros_like(is_commented)
    for index in _indices(is_commented):
        was_data[index] = _is_like_data(sheet.row(index), header)
    body.leave_out(was_data, "commented out", noted=True)
    body.leave_out(is_commented[~was_data], "a comment")


def _is_like_data(row: Row, header: Header) -> bool:
    """Return whether a row fills most of the table's columns, and a third of its cells are numbers or dates."""
    values = sum(map(is_value, row.cells.values()))
    return values > 0 and 2 * len(row.cells) > len(header.headings) and 3 * values >= len(row.cells)


def _leave_out_titles(body: TableBody, header: Header) -> None:
    """Leave out the rows above the table, with a warning of the first that looks like data."""
    is_above = body.sheet.row_lines < min(header.lines, default=header.first_line_of_data)
    if header.lines:
        why = "above the header"
        cause = "is above the header, so it is left out; move the header to the top."
    else:
        why = "above the first row of numbers"
        cause = "is not laid out as the rows below are, so it is left out; give it their separator."
    for row in map(body.sheet.row, _indices(is_above)):
        if _is_title_like_data(row, header):
            body.warnings.append(Place(body.sheet.file, row.line).says(f"this looks like data, but {cause}"))
            break
    body.leave_out(is_above, why)


def _is_title_like_data(row: Row, header: Header) -> bool:
    """Return whether a row above the table has numbers in the table's columns, or would with another separator."""
    if header.lines:
        return sum(map(is_numeral, row.cells.values())) > 1 and row.cells.keys() == header.headings.keys()
    parts = ANY_SEPARATOR.split(" ".join(map(str, row.cells.values())))
    return 2 * sum(map(is_numeral, parts)) > len(header.headings)


def _leave_out_ruled_lines(body: TableBody) -> None:
    """Leave out each row such as -----, which has no letter or digit."""
    is_ruled = _rows_starting_with(body.sheet, lambda cell: bool(_RULED_LINE.fullmatch(str(cell))))
    for index in _indices(is_ruled):
        cells = body.sheet.row(index).cells.values()
        is_ruled[index] = not any(re.search(r"[^\W_]", str(cell)) for cell in cells)
    body.leave_out(is_ruled, "a ruled line")


def _leave_out_repeated_headers(body: TableBody, header: Header) -> None:
    """Leave out each copy of the header, as files that were joined end to end have one each."""
    headings = {position: heading.lower() for position, heading in header.headings.items()}
    first_heading = headings[min(headings)]
    is_repeat = _rows_starting_with(body.sheet, lambda cell: as_text(cell).lower() == first_heading)
    for index in _indices(is_repeat):
        texts = {position: as_text(cell).lower() for position, cell in body.sheet.row(index).cells.items()}
        is_repeat[index] = texts == headings
    body.leave_out(is_repeat, "the header again")


def _leave_out_comments_beside(body: TableBody, header: Header) -> None:
    """Leave out a comment that follows the last column, with the rest of its line."""
    sheet = body.sheet
    is_in_comment = np.zeros(len(sheet.cells), bool)
    for cell_index in _indices(sheet.positions == header.width):
        cell = sheet.cells[cell_index]
        if str(cell).startswith("#") and is_comment(cell):
            row_index = np.searchsorted(sheet.row_lines, sheet.lines[cell_index])
            is_in_comment[cell_index : sheet.ends[row_index]] = True
    if is_in_comment.any():
        body.account = body.account.leaving_out("cells", np.unique(sheet.lines[is_in_comment]), "a comment")
        body.sheet = replace(sheet.only_cells(~is_in_comment), fields_by_line=None)


def _leave_out_row_names(body: TableBody) -> None:
    """Leave out the first column, and move the others one place left, to lie under their headings."""
    body.account = body.account.leaving_out("cells", body.sheet.row_lines, "the names of the rows")
    sheet = body.sheet.only_cells(body.sheet.positions > 0)
    body.sheet = replace(sheet, positions=sheet.positions - 1, fields_by_line=None)


def _rows_starting_with(sheet: Sheet, test: Callable[[Cell], bool]) -> Mask:
    """Mark the rows whose first cell passes the test. Each distinct cell is tested once."""
    first_cells = sheet.cells[sheet.starts]
    passing = set(filter(test, set(first_cells)))
    if not passing:
        return np.zeros(len(first_cells), bool)
    return np.fromiter(map(passing.__contains__, first_cells), bool, len(first_cells))


def _indices(mask: Mask) -> list[int]:
    return np.flatnonzero(mask).tolist()

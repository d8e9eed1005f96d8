"""Rows that have more or fewer values than the header has columns, so that their values may be misplaced."""

from collections.abc import Iterator

import numpy as np

from lobster_assess.io.cells import is_numeral, is_value
from lobster_assess.io.errors import Place, raise_if_any
from lobster_assess.io.sheets import SPACES, Mask, Sheet
from lobster_assess.io.tables.header import Header

_MAX_ROWS_NAMED = 1000
_MAX_SHIFT = 5  # A cell further than this from the table was not pushed there by stray separators.


def has_row_names(sheet: Sheet, header: Header) -> bool:
    """Return whether each row starts with a number of its own that has no heading, as R's write.table gives it."""
    if sheet.fields_by_line is None or not header.lines or not sheet.row_count:
        return False
    is_one_column_wider = sheet.last_positions.max() == header.width
    if not is_one_column_wider or sheet.first_positions.any():
        return False
    if sheet.separator != SPACES and (sheet.fields_by_line[sheet.row_lines] <= header.width).any():
        return False
    names = sheet.cells[sheet.starts].tolist()
    if sheet.quotes_first_field:
        return len(set(names)) == len(names) and all(map(is_numeral, names))
    return len(names) > 1 and names == [str(number) for number in range(1, len(names) + 1)]


def refuse_short_rows(sheet: Sheet, header: Header) -> None:
    """Refuse a short row between spaces, where a blank cannot be seen and later values move to the wrong columns."""
    if sheet.separator != SPACES or not header.lines:
        return
    value_counts = sheet.last_positions + 1
    width = header.width
    short_rows = np.flatnonzero(value_counts < width)
    raise_if_any(
        Place(sheet.file, int(sheet.row_lines[index])).says(
            f"this row has {value_counts[index]} values for {width} columns, and spaces do not show which is blank; "
            "write NA in each blank, or save the table with commas."
        )
        for index in short_rows[:_MAX_ROWS_NAMED]
    )


def refuse_long_rows(sheet: Sheet, header: Header) -> None:
    """Refuse a row whose cells may have been pushed to the right. Other cells beside the table are left out later."""
    lines = _lines_pushed_right(sheet, header)
    if sheet.separator and len(lines) > 1 and len(lines) == sheet.row_count:
        raise Place(sheet.file, min(lines)).error(
            "there are more values than columns in every row; give each column a heading, even one of row names, or "
            "look for decimal commas."
        )
    remedy = "look for a stray or decimal comma" if sheet.separator else "give the last a heading, or remove it"
    raise_if_any(
        Place(sheet.file, line).says(f"there are more values than columns; {remedy}.")
        for line in sorted(lines)[:_MAX_ROWS_NAMED]
    )


def extra_separator_warnings(sheet: Sheet, header: Header) -> Iterator[str]:
    """Yield a warning if a stray separator may have pushed a row to the right, into a blank at its end."""
    is_longer = _has_extra_fields(sheet, header)[sheet.row_lines]
    last_positions = sheet.last_positions
    is_suspect = is_longer & (last_positions < header.width)
    are_most_rows_longer = 2 * is_longer.sum() >= len(is_longer)
    if not is_suspect.any() or are_most_rows_longer:
        return
    # Where every other row ends in a number, this one has merely a separator too many at its end.
    others_fill_the_last_column = (last_positions[~is_longer] == header.width - 1).all()
    last_cells_of_others = sheet.cells[sheet.ends - 1][~is_longer]
    if others_fill_the_last_column and all(map(is_value, last_cells_of_others)):
        return
    yield Place(sheet.file, int(sheet.row_lines[is_suspect][0])).says(
        f"this row has more separators than the header (rows like this: {is_suspect.sum():,}), so its values may "
        "be in the wrong columns; look for a stray or decimal comma."
    )


def _lines_pushed_right(sheet: Sheet, header: Header) -> set[int]:
    """Return the lines of the table's rows that have a cell just beyond the last heading, which may be data."""
    width = header.width
    overflow = np.flatnonzero((sheet.positions >= width) & (sheet.positions < width + _MAX_SHIFT))  # Indices of cells.
    if not len(overflow):
        return set()
    lines_in_table = sheet.lines[sheet.positions < width]
    overflow = overflow[np.isin(sheet.lines[overflow], lines_in_table)]
    lines = sheet.lines[overflow]
    if sheet.separator == SPACES:
        return set(lines.tolist())
    is_next_number = (sheet.positions[overflow] == width) & np.fromiter(map(is_value, sheet.cells[overflow]), bool)
    is_pushed = is_next_number | _has_extra_fields(sheet, header)[lines]
    return set(lines[is_pushed].tolist())


def _has_extra_fields(sheet: Sheet, header: Header) -> Mask:
    """Mark, by line, the rows of a text file that have more fields than its header, counting blank ones."""
    if sheet.fields_by_line is None or not header.lines:
        return np.zeros(sheet.lines.max(initial=0) + 1, bool)
    return sheet.fields_by_line > sheet.fields_by_line[header.lines[-1]]

"""Telling the notes below a table from its last rows of data."""

import re

import numpy as np

from lobster_assess.io.cells import is_error, is_value
from lobster_assess.io.sheets import SPACES, Cell, Mask, Row, Sheet
from lobster_assess.io.tables.header import Header

ANY_SEPARATOR = re.compile(r"[\s,;|]+")

_MAX_FOOTNOTES = 200
_NOTE_LABEL = re.compile(r"[*†‡]+\s*[^\W\d]|[^\W\d][^:]*:(?!\d)")  # As "* provisional" or "Source:".
_WORD = re.compile(r"[^\W\d_]{3}")


def find_footnotes(sheet: Sheet, header: Header) -> Mask:
    """Mark the rows of prose that follow the last row of data."""
    is_footnote = np.zeros(sheet.row_count, bool)
    last_rows = range(sheet.row_count)[-_MAX_FOOTNOTES:]
    for index in reversed(last_rows):
        row = sheet.row(index)
        is_prose = _is_prose(list(row.cells.values()), len(header.headings), sheet.separator)
        if is_prose and not _is_laid_out_alike(row, sheet.row(0)):
            is_footnote[index] = True
        elif any(position in header.headings for position in row.cells):
            break  # This is the last row of data. One that lies wholly beside the table is passed over.
    return is_footnote


def _is_laid_out_alike(row: Row, first_row: Row) -> bool:
    """Return whether a row has its words and its values in the same columns as the first row of data."""
    shared = row.cells.keys() & first_row.cells.keys()
    kinds_agree = all(is_value(row.cells[position]) == is_value(first_row.cells[position]) for position in shared)
    has_a_value = any(is_value(row.cells[position]) for position in shared)
    return kinds_agree and has_a_value and len(shared) > 1


def _is_prose(cells: list[Cell], columns: int, separator: str | None) -> bool:
    """Return whether a row is prose, in a table of so many columns.

    A row of data with a slip in it is not, as it must be refused.
    """
    text = " ".join(map(str, cells))
    if not _WORD.search(text) or any(map(is_error, cells)):
        return False
    first_cell = str(cells[0])
    value_cells = sum(map(is_value, cells))
    if _NOTE_LABEL.match(first_cell):
        return value_cells <= 1 or (2 * value_cells <= len(cells) and len(cells) != columns)

    # The row may be data with another separator.
    parts = ANY_SEPARATOR.split(text)
    words = sum(bool(_WORD.match(part)) for part in parts)
    values = sum(map(is_value, parts))
    if values > 0 and words < 2:
        return False
    if values > 1 and len(parts) <= columns + 2:
        return False

    is_sentence_split_at_spaces = separator == SPACES and words > 2 and value_cells == 0
    if len(cells) == 1 or is_sentence_split_at_spaces:
        return True
    starts_a_sentence = len(first_cell.split()) > 2 and not is_value(first_cell)
    if value_cells == 0:
        return len(cells) != columns or starts_a_sentence
    return value_cells == 1 and starts_a_sentence and len(cells) < columns

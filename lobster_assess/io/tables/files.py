"""Opens a text file, a workbook's sheet or a data frame as a grid."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lobster_assess.io.cells import is_value
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import without_unit
from lobster_assess.io.sheets import MOST_ROWS, Sheet, sheet_of_frame
from lobster_assess.io.tables import delimited_text
from lobster_assess.io.tables.grid import Grid, grid_under
from lobster_assess.io.tables.header import Header, best_candidate, head_of, header_of_names, header_over_numbers
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.text import decode
from lobster_assess.io.workbooks.reader import is_workbook, sheet_of_workbook
from lobster_assess.stock.tables import wide_lengths
from lobster_assess.stock.tables.size_headings import sizes_of_headings

_LINES_AT_THE_TOP = 70
_COMMENT_AFTER_VALUES = re.compile(r"(?<=\S)[ \t]++#.*")


def grid_from_file(content: bytes, file: str, options: TableFile, names: Collection[str]) -> Grid:
    """Return the table in a file. Its header is the row that has most of `names` above data."""
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, options.sheet)
    else:
        lines = _lines(content, file, options)
        separator = delimited_text.separator_by_header(lines, names)
        if "frequency" in names and len(lines) > _LINES_AT_THE_TOP:
            _refuse_if_far_too_wide(lines, file, separator, names)
        sheet = delimited_text.sheet_of_text(lines, file, separator)
    return grid_under(header_of_names(sheet, names), sheet)


def grid_from_frame(frame: pd.DataFrame, name: str, names: Collection[str]) -> Grid:
    """Return the table in a data frame, which messages call by `name`."""
    sheet = sheet_of_frame(frame, name)
    return grid_under(header_of_names(sheet, names), sheet)


def grid_by_position(content: bytes, file: str, options: TableFile, names: Sequence[str]) -> Grid:
    """Return a list of numbers that need have no header. Unless a header has the names, they are in their order."""
    commented = []
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, options.sheet)
    else:
        lines = [line.replace("\t", " ") for line in _lines(content, file, options)]
        commented = [number for number, line in enumerate(lines, 1) if _COMMENT_AFTER_VALUES.search(line)]
        lines = [_COMMENT_AFTER_VALUES.sub("", line) for line in lines]
        sheet = delimited_text.sheet_of_text(lines, file, delimited_text.separator_by_numbers(lines, ";|, "))
    best = best_candidate(head_of(sheet.rows()), names)
    if best is not None and best.rank.is_no_comment and best.rank.names > len(names) / 2:
        grid = grid_under(header_of_names(sheet, names), sheet)
    else:
        grid = _under_no_header(sheet, names)
    return replace(grid, account=grid.account.leaving_out("cells", np.intersect1d(commented, grid.lines), "a comment"))


def grid_of_numbers(content: bytes, file: str) -> Grid:
    """Return a table of numbers whose columns have any names, which are kept as they were written."""
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, None)
    else:
        lines = _lines(content, file, TableFile(file=file))
        sheet = delimited_text.sheet_of_text(lines, file, delimited_text.separator_by_numbers(lines, ";|\t, "))
    grid = grid_under(header_over_numbers(sheet), sheet)
    return replace(grid, columns=tuple(replace(column, name=column.heading) for column in grid.columns))


def _lines(content: bytes, file: str, options: TableFile) -> list[str]:
    if options.sheet is not None:
        raise Place(file).error("a sheet is named, but this is not a workbook; remove sheet from the stock file.")
    return delimited_text.lines_of(decode(content, file, options.encoding), file)


def _refuse_if_far_too_wide(lines: list[str], file: str, separator: str, names: Collection[str]) -> None:
    """Refuse a wide table that is well past the limit from its header and length, before its cells fill the memory."""
    head = [*delimited_text.rows_alone(lines[:_LINES_AT_THE_TOP], separator)]
    if (best := best_candidate(head, names)) is None:
        return
    header = head[best.at]
    sizes = sizes_of_headings({at: str(cell) for at, cell in header.cells.items()})
    if "size" not in {without_unit(str(cell)) for cell in header.cells.values()}:
        rows = sum(1 for _ in delimited_text.lines_of_data(lines[header.line :]))
        counted = sum(not size.word for size in sizes.values()) or len(sizes)
        if rows * counted > 1.5 * MOST_ROWS:
            wide_lengths.refuse_if_large(Place(file, header.line), rows, counted)


def _under_no_header(sheet: Sheet, names: Sequence[str]) -> Grid:
    """Return the list that starts at the first row in which most cells, and two at least, are numbers."""
    for row in sheet.rows():
        if sum(map(is_value, row.cells.values())) >= max(2, len(row.cells) / 2):
            return grid_under(Header((), dict(enumerate(names)), first_line_of_data=row.line), sheet)
    raise Place(sheet.file, 1).error(f"there are no rows of {len(names)} numbers; add some, or do not name this table.")

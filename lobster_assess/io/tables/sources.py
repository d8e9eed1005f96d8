"""Opening a text file, a workbook's sheet or a data frame as a grid."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lobster_assess.io.cells import is_value
from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import Sheet, sheet_of_frame
from lobster_assess.io.tables.delimited_text import DelimitedText, sheet_of_text, split_lines
from lobster_assess.io.tables.grid import Grid, grid_of_sheet
from lobster_assess.io.tables.header import (
    Header,
    best_candidate,
    find_header_by_names,
    find_header_over_numbers,
    top_rows,
)
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.separators import separator_by_header, separator_by_numbers
from lobster_assess.io.text import decode
from lobster_assess.io.workbooks.reader import is_workbook, sheet_of_workbook

_COMMENT_AFTER_VALUES = re.compile(r"(?<=\S)[ \t]++#.*")


def grid_by_names(
    content: bytes,
    file: str,
    options: TableFile,
    names: Collection[str],
    check_text: Callable[[DelimitedText], None] | None = None,
) -> Grid:
    """Open a table whose columns are known by their headings.

    Parameters
    ----------
    content
        The bytes of a text file or a workbook.
    file
        What messages call the file.
    options
        The sheet or the encoding, if the user named one.
    names
        The plain names that its columns may have. The header is the row that has most of them above data.
    check_text
        Sees a text file before it is split into cells, and may refuse it while that is still cheap.

    Returns
    -------
    Grid
        The cells under the header.
    """
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, options.sheet)
    else:
        lines = _read_lines(content, file, options)
        text = DelimitedText(file=file, lines=lines, separator=separator_by_header(lines, names))
        if check_text is not None:
            check_text(text)
        sheet = sheet_of_text(text)
    return grid_of_sheet(sheet, find_header_by_names(sheet, names))


def grid_from_frame(frame: pd.DataFrame, name: str, names: Collection[str]) -> Grid:
    """Return the table in a data frame, whose columns may have these `names`. Messages call it by `name`."""
    sheet = sheet_of_frame(frame, name)
    return grid_of_sheet(sheet, find_header_by_names(sheet, names))


def grid_by_position(content: bytes, file: str, options: TableFile, names: Sequence[str]) -> Grid:
    """Open a list of numbers that need have no header, and in which a comment may follow the values on any line.

    Parameters
    ----------
    content
        The bytes of a text file or a workbook.
    file
        What messages call the file.
    options
        The sheet or the encoding, if the user named one.
    names
        The names of the columns, in the order that they have unless a header has most of these names.

    Returns
    -------
    Grid
        The cells of the list.
    """
    commented_lines = []
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, options.sheet)
    else:
        lines = [line.replace("\t", " ") for line in _read_lines(content, file, options)]
        commented_lines = [number for number, line in enumerate(lines, 1) if _COMMENT_AFTER_VALUES.search(line)]
        lines = [_COMMENT_AFTER_VALUES.sub("", line) for line in lines]
        separator = separator_by_numbers(lines, tabs_may_separate=False)
        sheet = sheet_of_text(DelimitedText(file=file, lines=lines, separator=separator))

    best = best_candidate(top_rows(sheet.rows()), names)
    if best is not None and best.rank.is_not_a_comment and best.rank.names > len(names) / 2:
        header = find_header_by_names(sheet, names)
    else:
        header = _implied_header(sheet, names)
    grid = grid_of_sheet(sheet, header)
    account = grid.account.leaving_out("cells", np.intersect1d(commented_lines, grid.lines), "a comment")
    return replace(grid, account=account)


def grid_of_numbers(content: bytes, file: str) -> Grid:
    """Return a table of numbers whose columns have any names, which are kept as they were written."""
    if is_workbook(content):
        sheet = sheet_of_workbook(content, file, sheet_name=None)
    else:
        lines = _read_lines(content, file, TableFile(file=file))
        sheet = sheet_of_text(DelimitedText(file=file, lines=lines, separator=separator_by_numbers(lines)))
    grid = grid_of_sheet(sheet, find_header_over_numbers(sheet))
    return replace(grid, columns=tuple(replace(column, name=column.heading) for column in grid.columns))


def _read_lines(content: bytes, file: str, options: TableFile) -> list[str]:
    if options.sheet is not None:
        raise Place(file).error("a sheet is named, but this is not a workbook; remove sheet from the stock file.")
    return split_lines(decode(content, file, options.encoding), file)


def _implied_header(sheet: Sheet, names: Sequence[str]) -> Header:
    """Return the header of a list that has none. It starts where most cells, and two at least, are numbers."""
    for row in sheet.rows():
        if sum(map(is_value, row.cells.values())) >= max(2, len(row.cells) / 2):
            return Header(lines=(), headings=dict(enumerate(names)), first_line_of_data=row.line)
    raise Place(sheet.file, 1).error(f"there are no rows of {len(names)} numbers; add some, or do not name this table.")

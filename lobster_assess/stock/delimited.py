"""Splits text into cells, with the separator that best explains it, and refuses a quote that swallows rows."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from lobster_assess._errors import InputError, Place
from lobster_assess.stock.cells import is_comment, is_numeral
from lobster_assess.stock.header import best_candidate, head_of
from lobster_assess.stock.sheets import MOST_ROWS, Row, Sheet, refuse_if_long, sheet_of_rows

SPACES = " "  # As a separator, any run of spaces and tabs.
_FILLED_LINE = re.compile(r'[^\s,;|"][^\n]*')
_LONGEST_SAMPLED_LINE = 20_000
_MOST_LINES = 5 * MOST_ROWS  # Blank ones included.
_LINES_SAMPLED = 200


def lines_of(text: str, file: str) -> list[str]:
    """Return the lines of a table's text, unless there are too many."""
    count = text.count("\n")
    if count > MOST_ROWS:
        refuse_if_long(sum(1 for _ in _FILLED_LINE.finditer(text)), file)
    if count > _MOST_LINES:
        raise Place(file).error(f"it has {count:,} lines, most of them blank; remove the blank ones.")
    return text.split("\n")


def separator_by_header(lines: Sequence[str], names: Collection[str]) -> str:
    """Return the separator under which some line is most like a header of these names, with data below it."""
    ranks = {}
    unsplit = (Row(number, {0: line.lstrip()}) for number, line in enumerate(lines, 1) if _FILLED_LINE.search(line))
    sample = [row.line for row in head_of(unsplit)]
    for separator in (",", ";", "\t", "|", SPACES):
        rows = [*_split_alone(lines[: max(sample, default=0)], separator)]
        if candidate := best_candidate(rows, names):
            ranks[separator] = candidate.rank
    return max(ranks, key=ranks.__getitem__, default=",")


def separator_by_numbers(lines: Sequence[str], separators: Sequence[str]) -> str:
    """Return the first of the separators that makes the most numbers of the lines."""
    data = (line for line in lines if _FILLED_LINE.search(line) and not is_comment(line.lstrip()))
    sample = list(islice(data, _LINES_SAMPLED))

    def numbers(separator: str) -> int:
        cells = (str(cell) for row in _split_alone(sample, separator) for cell in row.cells.values())
        return sum(is_numeral(cell) and cell[-1] != "," and len(cell.split()) == 1 for cell in cells)

    return max(separators, key=numbers)


def sheet_of_text(lines: Sequence[str], file: str, separator: str) -> Sheet:
    """Return the cells of these lines."""
    fields_by_line = np.zeros(len(lines) + 1, np.int32)
    spans = []

    def records() -> Iterator[tuple[int, list[str]]]:
        # The last line is added so that a quote that is still open shows, by taking it in.
        prepared = (f"{_prepared(line, separator)}\n" for line in [*lines, ""])
        reader = csv.reader(prepared, delimiter=separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line:
                    spans.append(range(line, reader.line_num + 1))
                if cells:
                    last = lines[min(reader.line_num, len(lines)) - 1]
                    fields_by_line[line] = len(cells) + last.count(separator, len(_prepared(last, separator)))
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            text = f"this is not readable as CSV ({error}); look for an unclosed quote."
            raise Place(file, line).error(text) from None

    sheet = sheet_of_rows(file, records())
    _refuse_swallowed_rows(sheet, lines, spans, separator)
    quoted = [lines[line - 1].lstrip().startswith('"') for line in sheet.row_lines[-_LINES_SAMPLED:]]
    return replace(
        sheet, separator=separator, fields_by_line=fields_by_line, quotes_first_field=2 * sum(quoted) >= len(quoted)
    )


def _prepared(line: str, separator: str) -> str:
    """Return a line without the blank fields at its end, of which a spreadsheet may write thousands."""
    if separator == SPACES:
        return line.replace("\t", " ").rstrip()
    return line.rstrip(separator)


def _split_alone(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Yield each line that is not blank as a row, whatever quotes the lines above it left open."""
    for number, line in enumerate(lines, 1):
        if _FILLED_LINE.search(line):
            start = _prepared(line, separator)[:_LONGEST_SAMPLED_LINE]
            fields = next(csv.reader([start], delimiter=separator, skipinitialspace=True), [])
            if cells := {at: field.strip() for at, field in enumerate(fields) if field and not field.isspace()}:
                yield Row(number, dict(cells))


def _refuse_swallowed_rows(sheet: Sheet, lines: Sequence[str], spans: list[range], separator: str) -> None:
    """Refuse a quoted cell that takes in rows of the table. One that holds a remark of several lines is sound."""
    if not spans:
        return
    usual_fields = max(np.median(sheet.positions[sheet.ends - 1] + 1) - 1, 2) if len(sheet.lines) else 2

    def is_like_a_row(line: str) -> bool:
        fields = line.split(None if separator == SPACES else separator)
        return len(fields) >= usual_fields and any(is_numeral(field.strip('" ')) for field in fields)

    for span in spans:
        inside = lines[span.start - 1 : span.stop - 1]
        if span[-1] > len(lines):
            if any(map(_FILLED_LINE.search, inside[1:])):
                raise _stray_quote(sheet.file, span.start, "is never closed, so it takes in the rest of the file")
        elif sum(map(is_like_a_row, inside)) > 1:
            raise _stray_quote(sheet.file, span.start, f"is not closed until line {span[-1]}, so it takes in rows")


def _stray_quote(file: str, line: int, effect: str) -> InputError:
    return Place(file, line).error(f'a quote (") opens a cell here and {effect}; remove the quote, or close it.')

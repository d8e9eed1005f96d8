"""Splitting the lines of a text file into cells, and refusing a quote that swallows rows."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from lobster_assess.io.cells import is_comment, is_numeral
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.sheets import (
    MAX_ROWS,
    SPACES,
    Cell,
    Integers,
    Row,
    RowBatch,
    Sheet,
    refuse_too_many_rows,
    sheet_of_batches,
)

LINES_SAMPLED = 200
FILLED_LINE = re.compile(r'[^\s,;|"][^\n]*')  # One that has more than separators and quotes.

_MAX_LINES = 5 * MAX_ROWS  # Blank ones included.
_MAX_LINE_LENGTH = 1_000_000
_MAX_SAMPLED_LINE_LENGTH = 20_000
_RECORDS_AT_A_TIME = 200


class DelimitedText(NamedTuple):
    """The lines of a text file, with the separator of their cells."""

    file: str  # What messages call it.
    lines: Sequence[str]
    separator: str


def split_lines(text: str, file: str) -> list[str]:
    """Return the lines of a table's text, or raise an `InputError` if they are too many or too long."""
    line_count = text.count("\n")
    if line_count > MAX_ROWS:
        refuse_too_many_rows(sum(1 for _ in FILLED_LINE.finditer(text)), file)
    if line_count > _MAX_LINES:
        raise Place(file).error(f"it has {line_count:,} lines, most of them blank; remove the blank ones.")
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > _MAX_LINE_LENGTH:
        raise Place(file, lines.index(longest) + 1).error(
            f"this line is over {_MAX_LINE_LENGTH:,} characters long; check that it is the right file."
        )
    return lines


def data_lines(lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines that are neither blank nor comments."""
    return (line for line in lines if FILLED_LINE.search(line) and not is_comment(line.lstrip()))


def split_each_line(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Yield each line that is not blank as a row, whatever quotes the lines above it left open.

    This is for samples of a file, so it reads only the start of a very long line.
    """
    for line_number, line in enumerate(lines, 1):
        if not FILLED_LINE.search(line):
            continue
        start = next(_prepare_lines([line], separator))[:_MAX_SAMPLED_LINE_LENGTH]
        fields = next(csv.reader([start], delimiter=separator, skipinitialspace=True), [])
        cells: dict[int, Cell] = {position: field.strip() for position, field in enumerate(fields) if field.strip()}
        if cells:
            yield Row(line_number, cells)


def sheet_of_text(text: DelimitedText) -> Sheet:
    """Return the cells of a whole text file, in which a quoted cell may take several lines."""
    reader = _RecordReader(text)
    sheet = sheet_of_batches(text.file, reader.read_batches())
    _refuse_swallowed_rows(text, sheet, reader.multiline_records)
    last_rows = [text.lines[line - 1] for line in sheet.row_lines[-LINES_SAMPLED:]]
    quoted_rows = sum(line.lstrip().startswith('"') for line in last_rows)
    return replace(
        sheet,
        separator=text.separator,
        fields_by_line=reader.count_fields(),
        quotes_first_field=2 * quoted_rows >= len(last_rows),
    )


class _RecordReader:
    """Reads the CSV records of a text, and keeps track of the lines that each takes."""

    def __init__(self, text: DelimitedText) -> None:
        self._text = text
        # An empty line is added at the end so that a quote that is still open shows, by taking it in.
        self._last_line = len(text.lines) + 1
        self._fields_read = np.zeros(self._last_line + 1, np.int32)  # By line, of the record that starts on it.
        self.multiline_records: list[range] = []  # The lines of each record that takes more than one.

    def read_batches(self) -> Iterator[RowBatch]:
        """Yield all the records, in batches."""
        separator = self._text.separator
        lines = chain(_prepare_lines(self._text.lines, separator), ["\n"])
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        batch = RowBatch()
        while reader.line_num < self._last_line:
            first_line = reader.line_num + 1
            records = self._read_some_records(reader, first_line)
            batch.lines.extend(self._find_starting_lines(records, range(first_line, reader.line_num + 1)))
            batch.lengths.extend(map(len, records))
            batch.values.extend(chain.from_iterable(records))
            if batch.is_full:
                self._fields_read[batch.lines] = batch.lengths
                yield batch
                batch = RowBatch()
        self._fields_read[batch.lines] = batch.lengths
        yield batch

    def count_fields(self) -> Integers:
        """Return, by line, the number of fields in each record that was read, with the blank ones at its end."""
        lines = self._text.lines
        separator = self._text.separator
        if separator == SPACES or not any(map(str.endswith, lines, repeat(separator))):
            return self._fields_read
        blanks_at_end = np.zeros_like(self._fields_read)
        blanks_at_end[1:-1] = [len(line) - len(line.rstrip(separator)) for line in lines]
        for record_lines in self.multiline_records:
            blanks_at_end[record_lines.start] = blanks_at_end[record_lines.stop - 1]
        return self._fields_read + blanks_at_end

    def _read_some_records(self, reader: Iterator[list[str]], first_line: int) -> list[list[str]]:
        """Return the next few records, which start at `first_line`."""
        records: list[list[str]] = []
        try:
            records.extend(islice(reader, _RECORDS_AT_A_TIME))  # After an error, it holds those before the fault.
        except csv.Error as error:
            place = Place(self._text.file, first_line + sum(map(_count_lines, records)))
            raise place.error(f"this is not readable as CSV ({error}); look for an unclosed quote.") from None
        return records

    def _find_starting_lines(self, records: list[list[str]], lines: range) -> Sequence[int]:
        """Return the line on which each record starts, given the lines that they take between them."""
        if len(lines) == len(records):
            return lines
        starting_lines = []
        line = lines.start
        for record in records:
            record_lines = range(line, min(line + _count_lines(record), lines.stop))
            starting_lines.append(line)
            if len(record_lines) > 1:
                self.multiline_records.append(record_lines)
            line = record_lines.stop
        return starting_lines


def _count_lines(record: list[str]) -> int:
    return 1 + sum(cell.count("\n") for cell in record)


def _prepare_lines(lines: Iterable[str], separator: str) -> Iterator[str]:
    """Yield the lines without the blank fields at their ends, of which a spreadsheet may write thousands."""
    if separator == SPACES:
        return (line.replace("\t", " ").rstrip() + "\n" for line in lines)
    return (line.rstrip(separator) + "\n" for line in lines)


def _refuse_swallowed_rows(text: DelimitedText, sheet: Sheet, multiline_records: list[range]) -> None:
    """Refuse a quoted cell that takes in rows of the table. One that holds a remark of several lines is sound."""
    if not multiline_records:
        return
    fewest_fields = 2.0  # Of a line that is like a row: one less than the usual number, and two at least.
    if sheet.row_count:
        usual_fields = float(np.median(sheet.last_positions + 1))
        fewest_fields = max(usual_fields - 1, fewest_fields)

    for record_lines in multiline_records:
        first_line = record_lines.start
        last_line = record_lines.stop - 1
        lines = text.lines[first_line - 1 : last_line]
        if last_line > len(text.lines):
            if any(map(FILLED_LINE.search, lines[1:])):
                raise _stray_quote(text.file, first_line, "is never closed, so it takes in the rest of the file")
        elif sum(_is_like_a_row(line, text.separator, fewest_fields) for line in lines) > 1:
            raise _stray_quote(text.file, first_line, f"is not closed until line {last_line}, so it takes in rows")


def _is_like_a_row(line: str, separator: str, fewest_fields: float) -> bool:
    fields = line.split(None if separator == SPACES else separator)
    return len(fields) >= fewest_fields and any(is_numeral(field.strip('" ')) for field in fields)


def _stray_quote(file: str, line: int, effect: str) -> InputError:
    return Place(file, line).error(f'a quote (") opens a cell here and {effect}; remove the quote, or close it.')

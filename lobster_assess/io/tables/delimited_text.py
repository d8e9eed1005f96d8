"""Splits text into cells, with the separator that best explains it, and refuses a quote that swallows rows."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat

import numpy as np

from lobster_assess.io.cells import is_comment, is_numeral
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.sheets import CELLS_AT_A_TIME, MOST_ROWS, Batch, Row, Sheet, refuse_if_long, sheet_of_batches
from lobster_assess.io.tables.header import best_candidate, head_of

SPACES = " "  # As a separator, any run of spaces and tabs.
_FILLED_LINE = re.compile(r'[^\s,;|"][^\n]*')
_LONGEST_LINE = 1_000_000
_LONGEST_SAMPLED_LINE = 20_000
_MOST_LINES = 5 * MOST_ROWS  # Blank ones included.
_LINES_SAMPLED = 200
_RECORDS_AT_A_TIME = 200


def lines_of(text: str, file: str) -> list[str]:
    """Return the lines of a table's text, unless they are too many or too long."""
    count = text.count("\n")
    if count > MOST_ROWS:
        refuse_if_long(sum(1 for _ in _FILLED_LINE.finditer(text)), file)
    if count > _MOST_LINES:
        raise Place(file).error(f"it has {count:,} lines, most of them blank; remove the blank ones.")
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        raise Place(file, lines.index(longest) + 1).error(
            f"this line is over {_LONGEST_LINE:,} characters long; check that it is the right file."
        )
    return lines


def lines_of_data(lines: Iterable[str]) -> Iterator[str]:
    """Return the lines that are neither blank nor comments."""
    return (line for line in lines if _FILLED_LINE.search(line) and not is_comment(line.lstrip()))


def separator_by_header(lines: Sequence[str], names: Collection[str]) -> str:
    """Return the separator under which some line is most like a header of these names, with data below it."""
    ranks = {}
    unsplit = (Row(number, {0: line.lstrip()}) for number, line in enumerate(lines, 1) if _FILLED_LINE.search(line))
    sample = [row.line for row in head_of(unsplit)]
    for separator in (",", ";", "\t", "|", SPACES):
        rows = [*rows_alone(lines[: max(sample, default=0)], separator)]
        if candidate := best_candidate(rows, names):
            ranks[separator] = candidate.rank
    return max(ranks, key=ranks.__getitem__, default=",")


def separator_by_numbers(lines: Sequence[str], separators: Sequence[str]) -> str:
    """Return the first of the separators that makes the most numbers of the lines."""
    sample = list(islice(lines_of_data(lines), _LINES_SAMPLED))

    def numbers(separator: str) -> int:
        cells = (str(cell) for row in rows_alone(sample, separator) for cell in row.cells.values())
        return sum(is_numeral(cell) and cell[-1] != "," and len(cell.split()) == 1 for cell in cells)

    return max(separators, key=numbers)


def sheet_of_text(lines: Sequence[str], file: str, separator: str) -> Sheet:
    """Return the cells of these lines."""
    fields_by_line = np.zeros(len(lines) + 2, np.int32)
    spans: list[range] = []

    def batches() -> Iterator[Batch]:
        for batch in _records(lines, file, separator, spans):
            fields_by_line[batch.lines] = batch.lengths
            yield batch

    sheet = sheet_of_batches(file, batches())
    if separator != SPACES and any(map(str.endswith, lines, repeat(separator))):
        blanks_at_end = np.array([0, *[len(line) - len(line.rstrip(separator)) for line in lines], 0], np.int32)
        blanks_at_end[[span[0] for span in spans]] = blanks_at_end[[span[-1] for span in spans]]
        fields_by_line += blanks_at_end
    _refuse_swallowed_rows(sheet, lines, spans, separator)
    quoted = [lines[line - 1].lstrip().startswith('"') for line in sheet.row_lines[-_LINES_SAMPLED:]]
    return replace(
        sheet, separator=separator, fields_by_line=fields_by_line, quotes_first_field=2 * sum(quoted) >= len(quoted)
    )


def _records(lines: Sequence[str], file: str, separator: str, spans: list[range]) -> Iterator[Batch]:
    """Yield the records of the lines, and add to `spans` the lines of each that takes more than one."""
    # A last line is added so that a quote that is still open shows, by taking it in.
    reader = csv.reader(chain(_prepared(lines, separator), "\n"), delimiter=separator, skipinitialspace=True)
    batch, line = Batch([], [], []), 1
    while line <= len(lines) + 1:
        records: list[list[str]] = []
        try:
            records.extend(islice(reader, _RECORDS_AT_A_TIME))
        except csv.Error as error:
            place = Place(file, line + sum(map(_lines_taken, records)))
            raise place.error(f"this is not readable as CSV ({error}); look for an unclosed quote.") from None
        if reader.line_num - line + 1 == len(records):
            batch.lines.extend(range(line, reader.line_num + 1))
        else:
            for record in records:
                span = range(line, min(line + _lines_taken(record), reader.line_num + 1))
                batch.lines.append(line)
                if len(span) > 1:
                    spans.append(span)
                line = span.stop
        line = reader.line_num + 1
        batch.lengths.extend(map(len, records))
        batch.cells.extend(chain.from_iterable(records))
        if len(batch.cells) > CELLS_AT_A_TIME:
            yield batch
            batch = Batch([], [], [])
    yield batch


def _lines_taken(record: list[str]) -> int:
    return 1 + sum(cell.count("\n") for cell in record)


def _prepared(lines: Iterable[str], separator: str) -> Iterator[str]:
    """Return the lines without the blank fields at their ends, of which a spreadsheet may write thousands."""
    if separator == SPACES:
        return (line.replace("\t", " ").rstrip() + "\n" for line in lines)
    return (line.rstrip(separator) + "\n" for line in lines)


def rows_alone(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Yield each line that is not blank as a row, whatever quotes the lines above it left open."""
    for number, line in enumerate(lines, 1):
        if _FILLED_LINE.search(line):
            start = next(_prepared([line], separator))[:_LONGEST_SAMPLED_LINE]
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

"""The cells of a file that are not blank, each with its line and column, before anything is understood of them.

Blank cells are never stored, so a stray cell far from the table costs no more than any other.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobster_assess.io.errors import Place

Cell = str | float | dt.date  # A blank cell is "".
Mask = NDArray[np.bool_]
Integers = NDArray[np.integer]
Cells = NDArray[np.object_]

MOST_ROWS = 1_000_000
MOST_CELLS = 12_000_000
MOST_COLUMNS = 50_000
HEAD_ROWS = 50  # The header is among this many rows at the top, not counting comments.
CELLS_AT_A_TIME = 200_000
_INVISIBLE = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"
_PLAIN_TYPES = {str, float, dt.date, dt.datetime}


class Row(NamedTuple):
    """The cells of one row that are not blank, by the position of their column."""

    line: int
    cells: dict[int, Cell]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The three arrays have an entry for each cell, in reading order. Lines count from 1, and positions from 0."""

    file: str
    lines: Integers
    positions: Integers
    cells: Cells
    separator: str | None = None  # This and the next two are of a text file.
    fields_by_line: Integers | None = None  # Blank fields included.
    quotes_first_field: bool = False
    hides_errors: bool = False  # Whether a cell such as #REF! arrives as a blank.

    @cached_property
    def starts(self) -> Integers:
        """The index of the first cell of each row."""
        return np.flatnonzero(np.diff(self.lines, prepend=-1))

    @cached_property
    def ends(self) -> Integers:
        """The index after the last cell of each row."""
        return np.append(self.starts, len(self.lines))[1:]

    @cached_property
    def row_lines(self) -> Integers:
        """The line of each row."""
        return self.lines[self.starts]

    def row(self, index: int) -> Row:
        """Return one row, counting only those that are not blank."""
        span = slice(self.starts[index], self.ends[index])
        return Row(int(self.row_lines[index]), dict(zip(self.positions[span].tolist(), self.cells[span], strict=True)))

    def rows(self) -> Iterator[Row]:
        """Yield the rows from the top."""
        return map(self.row, range(len(self.starts)))

    def only_cells(self, kept: Mask) -> Self:
        """Return the sheet with only the cells that are marked."""
        if kept.all():
            return self
        return replace(self, lines=self.lines[kept], positions=self.positions[kept], cells=self.cells[kept])

    def only_rows(self, kept: Mask) -> Self:
        """Return the sheet with only the rows that are marked."""
        return self.only_cells(np.repeat(kept, self.ends - self.starts))


class Batch(NamedTuple):
    """Some rows with their cells end to end. Rows come a few at a time, so that blanks never fill the memory."""

    lines: list[int]
    lengths: list[int]
    cells: list[object]


def sheet_of_rows(file: str, rows: Iterable[tuple[int, Sequence[object]]]) -> Sheet:
    """Return the sheet of these rows, each of which is a line's number and its cells."""
    return sheet_of_batches(file, _batches(rows))


def sheet_of_batches(file: str, batches: Iterable[Batch]) -> Sheet:
    """Return the sheet of one or more batches of rows."""
    parts, filled = [], 0
    for batch in batches:
        lengths = np.array(batch.lengths, int)
        lines = np.repeat(np.array(batch.lines, np.int32), lengths)
        positions = (np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)).astype(np.int32)
        cells = _trimmed(batch.cells)
        kept = cells != ""
        parts.append((lines[kept], positions[kept], cells[kept]))
        filled += int(kept.sum())
        if filled > MOST_CELLS:
            raise Place(file).error(
                f"it has too many cells, and the limit is {MOST_CELLS:,}; remove the columns not needed, or pool rows."
            )
    lines, positions, cells = map(np.concatenate, zip(*parts, strict=True))
    sheet = Sheet(file, lines, positions, cells)
    refuse_if_long(len(sheet.starts), file)
    if (columns := int((sheet.ends - sheet.starts).max(initial=0))) > MOST_COLUMNS:
        raise Place(file).error(f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}; check its line ends.")
    return sheet


def sheet_of_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """Return the sheet of a data frame. Lines count as in its CSV file: the first row is line 2."""
    file = f"the {name} data frame"
    refuse_if_long(len(frame), file)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return sheet_of_rows(file, enumerate([list(frame.columns), *cells], 1))


def refuse_if_long(rows: int, file: str) -> None:
    """Raise an error if a file has more rows than a table and its title may."""
    if rows > MOST_ROWS + HEAD_ROWS:
        raise Place(file).error(
            f"it has {rows:,} rows, and the limit is {MOST_ROWS:,}; count equal records in one row."
        )


def column_letters(position: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, and AA for 26."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _batches(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Batch]:
    batch = Batch([], [], [])
    for line, cells in rows:
        batch.lines.append(line)
        batch.lengths.append(len(cells))
        batch.cells.extend(cells)
        if len(batch.cells) > CELLS_AT_A_TIME:
            yield batch
            batch = Batch([], [], [])
    yield batch


def _trimmed(cells: list[object]) -> Cells:
    """Return the cells without the spaces around them. Equal cells become one object."""
    if not set(map(type, cells)) <= _PLAIN_TYPES:
        cells = [cell if type(cell) in _PLAIN_TYPES else _plain(cell) for cell in cells]
    trimmed = {cell: cell.strip().strip(_INVISIBLE).strip() if isinstance(cell, str) else cell for cell in set(cells)}
    return np.fromiter(map(trimmed.__getitem__, cells), object, len(cells))


def _plain(value: object) -> Cell:
    """Return any other value of a data frame or a workbook as a cell."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, np.integer | np.floating):
        value = value.item()
    if isinstance(value, bool):
        return str(value)  # As a key, True would be the same cell as 1.
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a whole number of over 300 digits"
    return value if isinstance(value, int | float | dt.date) else str(value)

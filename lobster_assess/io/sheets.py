"""The cells of a file that are not blank, each with its line and column, before anything is understood of them.

Blank cells are never stored, so a stray cell far from the table costs no more than any other.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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

MAX_ROWS = 1_000_000
MAX_CELLS = 12_000_000
MAX_COLUMNS = 50_000
HEAD_ROWS = 50  # The header is among this many rows at the top, not counting comments.
SPACES = " "  # As a separator, any run of spaces and tabs.

_CELLS_PER_BATCH = 200_000
_MAX_INTEGER_BITS = 1000  # A float holds up to 1,024.
_INVISIBLE_CHARACTERS = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"
_CELL_TYPES = {str, float, dt.date, dt.datetime}


class Row(NamedTuple):
    """The cells of one row that are not blank, by the position of their column."""

    line: int
    cells: dict[int, Cell]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of one text file, worksheet or data frame that are not blank.

    `lines`, `positions` and `cells` have an entry for each cell, in reading order. A row is a line that has a cell.
    """

    file: str  # What messages call it.
    lines: Integers  # Counted from 1.
    positions: Integers  # Of the columns, counted from 0.
    cells: Cells
    separator: str | None = None  # Of a text file.
    fields_by_line: Integers | None = None  # Of a text file: how many fields each line has, blank ones included.
    quotes_first_field: bool = False  # Of a text file: whether most rows start with a quote.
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

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return len(self.starts)

    @property
    def cells_per_row(self) -> Integers:
        """The number of cells in each row."""
        return self.ends - self.starts

    @property
    def first_positions(self) -> Integers:
        """The position of the first cell of each row."""
        return self.positions[self.starts]

    @property
    def last_positions(self) -> Integers:
        """The position of the last cell of each row."""
        return self.positions[self.ends - 1]

    def row(self, index: int) -> Row:
        """Return one row, counting only those that are not blank."""
        span = slice(self.starts[index], self.ends[index])
        cells = dict(zip(self.positions[span].tolist(), self.cells[span], strict=True))
        return Row(int(self.row_lines[index]), cells)

    def rows(self) -> Iterator[Row]:
        """Yield the rows from the top."""
        return map(self.row, range(self.row_count))

    def only_cells(self, kept: Mask) -> Self:
        """Return the sheet with only the cells that are marked."""
        if kept.all():
            return self
        return replace(self, lines=self.lines[kept], positions=self.positions[kept], cells=self.cells[kept])

    def only_rows(self, kept: Mask) -> Self:
        """Return the sheet with only the rows that are marked."""
        return self.only_cells(np.repeat(kept, self.cells_per_row))


@dataclass
class RowBatch:
    """Some rows with their values end to end. Rows come a few at a time, so that blanks never fill the memory."""

    lines: list[int] = field(default_factory=list)  # The line of each row.
    lengths: list[int] = field(default_factory=list)  # The number of values in each row, blank ones included.
    values: list[object] = field(default_factory=list)  # As the file or data frame gave them, of any type.

    @property
    def is_full(self) -> bool:
        """Whether further rows should go in a new batch."""
        return len(self.values) > _CELLS_PER_BATCH


def sheet_of_rows(file: str, rows: Iterable[Sequence[object]], first_line: int = 1) -> Sheet:
    """Return the sheet of some consecutive rows, each of which is a list of values of any type."""
    return sheet_of_batches(file, _batch_rows(rows, first_line))


def sheet_of_batches(file: str, batches: Iterable[RowBatch]) -> Sheet:
    """Return the sheet of one or more batches of rows, or raise an `InputError` if it is too large."""
    parts = []
    cell_count = 0
    for batch in batches:
        part = _sheet_of_batch(file, batch)
        parts.append(part)
        cell_count += len(part.cells)
        if cell_count > MAX_CELLS:
            raise Place(file).error(
                f"it has too many cells, and the limit is {MAX_CELLS:,}; remove the columns not needed, or pool rows."
            )
    sheet = Sheet(
        file=file,
        lines=np.concatenate([part.lines for part in parts]),
        positions=np.concatenate([part.positions for part in parts]),
        cells=np.concatenate([part.cells for part in parts]),
    )
    refuse_too_many_rows(sheet.row_count, file)
    columns = int(sheet.cells_per_row.max(initial=0))
    if columns > MAX_COLUMNS:
        raise Place(file).error(f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}; check its line ends.")
    return sheet


def sheet_of_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """Return the sheet of a data frame. Lines count as in its CSV file: the first row is line 2."""
    file = f"the {name} data frame"
    refuse_too_many_rows(len(frame), file)
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return sheet_of_rows(file, [list(frame.columns), *rows])


def refuse_too_many_rows(rows: int, file: str) -> None:
    """Raise an `InputError` if a file has more rows than a table and its title may."""
    if rows > MAX_ROWS + HEAD_ROWS:
        raise Place(file).error(f"it has {rows:,} rows, and the limit is {MAX_ROWS:,}; count equal records in one row.")


def column_letters(position: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, and AA for 26."""
    leading, last = divmod(position, 26)
    prefix = column_letters(leading - 1) if leading else ""
    return prefix + chr(ord("A") + last)


def _batch_rows(rows: Iterable[Sequence[object]], first_line: int) -> Iterator[RowBatch]:
    """Yield consecutive rows in batches, of which there is always at least one."""
    batch = RowBatch()
    for line, values in enumerate(rows, first_line):
        batch.lines.append(line)
        batch.lengths.append(len(values))
        batch.values.extend(values)
        if batch.is_full:
            yield batch
            batch = RowBatch()
    yield batch


def _sheet_of_batch(file: str, batch: RowBatch) -> Sheet:
    """Return the cells of one batch that are not blank."""
    lengths = np.array(batch.lengths, int)
    row_starts = lengths.cumsum() - lengths
    lines = np.repeat(np.array(batch.lines, np.int32), lengths)
    positions = (np.arange(lengths.sum()) - np.repeat(row_starts, lengths)).astype(np.int32)
    cells = _trim_cells(batch.values)
    return Sheet(file=file, lines=lines, positions=positions, cells=cells).only_cells(cells != "")


def _trim_cells(values: list[object]) -> Cells:
    """Return the values as cells, without the spaces around them. Equal cells become one object."""
    if not set(map(type, values)) <= _CELL_TYPES:
        values = [value if type(value) in _CELL_TYPES else _to_cell(value) for value in values]
    trimmed = {
        value: value.strip().strip(_INVISIBLE_CHARACTERS).strip() if isinstance(value, str) else value
        for value in set(values)
    }
    return np.fromiter(map(trimmed.__getitem__, values), object, len(values))


def _to_cell(value: object) -> Cell:
    """Return any other value of a data frame or a workbook as a cell."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, np.integer | np.floating):
        value = value.item()
    if isinstance(value, bool):
        return str(value)  # As a key, True would be the same cell as 1.
    if isinstance(value, int) and value.bit_length() > _MAX_INTEGER_BITS:
        return "a whole number of over 300 digits"
    return value if isinstance(value, int | float | dt.date) else str(value)

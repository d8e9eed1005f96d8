"""A table's cells as columns under their headings, not yet read as numbers, with the account of what is left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import MOST_CELLS, Cell, Cells, Integers, Mask, Row, Sheet
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.body import body_under
from lobster_assess.io.tables.header import Header

Record = tuple[int, Sequence[Cell]]  # A line's number, and a cell for each column.


class Distinct(NamedTuple):
    """The different cells of a column, and for each row the index of its cell among them."""

    cells: list[Cell]
    codes: Integers


@dataclass(frozen=True, eq=False)
class Column:
    """One column. It is read by its distinct cells, which in a long table are far fewer than its rows."""

    name: str  # Empty if it has no heading.
    cells: Cells
    heading: str = ""  # As it was typed.
    position: int | None = None  # None if the file has no such column.
    group: str = ""  # The heading above its own, in a header of two rows.
    called: str = ""  # What messages call it, if not its name.

    @cached_property
    def distinct(self) -> Distinct:
        """The different cells, in the order in which they first appear."""
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(self.cells))}
        return Distinct(list(codes), np.fromiter(map(codes.__getitem__, self.cells), np.int32, len(self.cells)))

    @property
    def filled(self) -> Mask:
        """Whether each cell is other than blank."""
        return self.cells != ""

    def where(self, test: Callable[[Cell], object]) -> Mask:
        """Mark the rows whose cell passes the test."""
        return np.array([bool(test(cell)) for cell in self.distinct.cells], bool)[self.distinct.codes]


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns of equal length. Once a wide table is made long, several rows have the same line."""

    file: str
    header_line: int
    lines: Integers
    columns: tuple[Column, ...]
    account: Account
    headings: tuple[str, ...] = ()  # As they were typed.
    separator: str | None = None
    hides_errors: bool = False
    remarks: tuple[Row, ...] = ()  # Titles, comments and notes.
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        return [column.name for column in self.columns]

    @property
    def place(self) -> Place:
        """Where the header is."""
        return Place(self.file, self.header_line)

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def at(self, index: int) -> Place:
        """Return where one row is."""
        return Place(self.file, int(self.lines[index]))

    def lines_where(self, rows: Mask) -> Integers:
        """Return the lines of the rows that are marked, each once."""
        lines = self.lines[rows]
        return lines[np.diff(lines, prepend=-1) != 0]

    def rows_at(self, indices: Integers | Mask) -> Self:
        """Return the grid of these rows, with no change to its account."""
        arrays = {id(column.cells): column.cells for column in self.columns}  # Empty columns share one array.
        taken = {key: cells[indices] for key, cells in arrays.items()}
        columns = tuple(replace(column, cells=taken[id(column.cells)]) for column in self.columns)
        return replace(self, lines=self.lines[indices], columns=columns)

    def without_rows(self, rows: Mask, why: str, *, noted: bool = False) -> Self:
        """Return the grid with the rows that are marked moved to its account."""
        if not rows.any():
            return self
        account = self.account.leaving_out("rows", self.lines_where(rows), why, noted=noted)
        return replace(self.rows_at(~rows), account=account)

    def accepting_blanks(self, rows: Mask) -> Self:
        """Return the grid with a warning, if the blanks in these rows, which will be accepted, may be errors."""
        if not self.hides_errors or not rows.any():
            return self
        warning = self.at(int(rows.argmax())).says(
            "this row has a blank cell, and in this kind of workbook an error such as #REF! looks the same; save it as "
            ".xlsx or CSV to have that checked."
        )
        return replace(self, warnings=(*self.warnings, warning), hides_errors=False)

    def with_column(self, name: str, value: Cell) -> Self:
        """Return the grid with this value in every row, unless it has the column."""
        if name in self.names:
            return self
        return replace(self, columns=(Column(name, np.full(len(self.lines), value, object)), *self.columns))

    def renamed(self, old: str, new: str) -> Self:
        """Return the grid with a column under a new name. Messages still use the old one."""
        columns = (
            replace(column, name=new, called=column.called or old) if column.name == old else column
            for column in self.columns
        )
        return replace(self, columns=tuple(columns))


def grid_under(header: Header, sheet: Sheet) -> Grid:
    """Return the table that has this header. A column with neither a heading nor cells is not kept."""
    body = body_under(header, sheet)
    sheet = body.sheet
    lines, filled = sheet.row_lines, np.flatnonzero(np.bincount(sheet.positions))
    if len(lines) * len(filled) > 2 * MOST_CELLS:
        raise Place(sheet.file).error(
            f"its {len(lines):,} rows by {len(filled):,} columns are too many; remove the columns not needed."
        )
    cells = np.full((len(filled), len(lines)), "", object)
    row_of_cell = np.repeat(np.arange(len(lines), dtype=np.int32), sheet.ends - sheet.starts)
    cells[np.searchsorted(filled, sheet.positions), row_of_cell] = sheet.cells
    by_position, blank = dict(zip(filled.tolist(), cells, strict=True)), np.full(len(lines), "", object)
    columns = []
    for position in sorted({*by_position, *header.headings}):
        heading, group = header.headings.get(position, ""), header.groups.get(position, "")
        columns.append(Column(plain_name(heading), by_position.get(position, blank), heading, position, group))
    return Grid(
        sheet.file,
        min(header.lines, default=1),
        lines,
        tuple(columns),
        body.account,
        headings=tuple(header.headings.values()),
        separator=sheet.separator,
        hides_errors=sheet.hides_errors,
        remarks=tuple(body.remarks),
        warnings=tuple(body.warnings),
    )


def grid_of_records(file: str, names: Sequence[str], records: Sequence[Record]) -> Grid:
    """Return the grid of rows that another reader has already found."""
    cells = np.array([cells for _, cells in records], object).reshape(len(records), len(names))
    columns = tuple(Column(name, cells[:, at], name, at) for at, name in enumerate(names))
    return Grid(file, 1, np.array([line for line, _ in records], int), columns, Account(file, len(records)))

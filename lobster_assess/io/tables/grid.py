"""A table's cells as columns under their headings, not yet read as numbers, with the account of what is left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import MAX_CELLS, Cell, Cells, Integers, Mask, Row, Sheet
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.body import find_body
from lobster_assess.io.tables.header import Header

NumberedRow = tuple[int, Sequence[Cell]]  # A line's number, and a cell for each column, as `enumerate` pairs them.

_MAX_GRID_CELLS = 2 * MAX_CELLS  # Unlike a sheet, a grid stores its blanks.


class DistinctCells(NamedTuple):
    """The different cells of a column, like the levels and codes of a factor in R."""

    cells: list[Cell]  # In the order in which they first appear.
    codes: Integers  # For each row, the index of its cell among them.


@dataclass(frozen=True, eq=False)
class Column:
    """One column. It is read by its distinct cells, which in a long table are far fewer than its rows."""

    name: str  # Empty if it has no heading.
    cells: Cells
    heading: str = ""  # As it was typed.
    position: int | None = None  # None if the file has no such column.
    group: str = ""  # The heading above its own, in a header of two rows.
    called: str = ""  # What messages call it, if not its name.

    @classmethod
    def constant(cls, name: str, value: Cell, rows: int) -> Self:
        """Return a column that is not in the file, and has one value in every row."""
        return cls(name, np.full(rows, value, object))

    @cached_property
    def distinct(self) -> DistinctCells:
        """The different cells, and which of them each row has."""
        code_of_cell = {cell: code for code, cell in enumerate(dict.fromkeys(self.cells))}
        codes = np.fromiter(map(code_of_cell.__getitem__, self.cells), np.int32, len(self.cells))
        return DistinctCells(list(code_of_cell), codes)

    @property
    def filled(self) -> Mask:
        """Whether each cell is other than blank."""
        return self.cells != ""

    def where(self, test: Callable[[Cell], bool]) -> Mask:
        """Mark the rows whose cell passes the test."""
        passes = np.array([test(cell) for cell in self.distinct.cells], bool)
        return passes[self.distinct.codes]


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns of equal length. Once a wide table is made long, several rows have the same line."""

    file: str
    header_line: int
    lines: Integers  # The line of each row.
    columns: tuple[Column, ...]
    account: Account
    headings: tuple[str, ...] = ()  # As they were typed.
    separator: str | None = None  # None unless it is from a text file.
    hides_errors: bool = False  # Whether a blank may be an error such as #REF!, of which there is no warning yet.
    remarks: tuple[Row, ...] = ()  # Titles, comments and notes.
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        return [column.name for column in self.columns]

    @property
    def columns_in_file(self) -> list[Column]:
        """The columns that were read from the file, and not supplied."""
        return [column for column in self.columns if column.position is not None]

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return len(self.lines)

    @property
    def place(self) -> Place:
        """Where the header is."""
        return Place(self.file, self.header_line)

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def place_of_row(self, index: int) -> Place:
        """Return where one row is."""
        return Place(self.file, int(self.lines[index]))

    def place_of_first(self, rows: Mask) -> Place:
        """Return where the first of the marked rows is."""
        return self.place_of_row(int(rows.argmax()))

    def lines_where(self, rows: Mask) -> Integers:
        """Return the lines of the rows that are marked, each once."""
        lines = self.lines[rows]
        return lines[np.diff(lines, prepend=-1) != 0]

    def rows_at(self, indices: Integers | Mask) -> Self:
        """Return the grid of these rows, with no change to its account."""
        arrays = {id(column.cells): column.cells for column in self.columns}  # Empty columns share one array.
        selections = {key: cells[indices] for key, cells in arrays.items()}
        columns = tuple(replace(column, cells=selections[id(column.cells)]) for column in self.columns)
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
        warning = self.place_of_first(rows).says(
            "this row has a blank cell, and in this kind of workbook an error such as #REF! looks the same; save it as "
            ".xlsx or CSV to have that checked."
        )
        return replace(self, warnings=(*self.warnings, warning), hides_errors=False)

    def with_column(self, name: str, value: Cell) -> Self:
        """Return the grid with this value in every row, unless it has the column."""
        if name in self.names:
            return self
        return replace(self, columns=(Column.constant(name, value, self.row_count), *self.columns))

    def renamed(self, old: str, new: str) -> Self:
        """Return the grid with a column under a new name. Messages still use the old one."""
        columns = []
        for column in self.columns:
            if column.name == old:
                column = replace(column, name=new, called=column.called or old)
            columns.append(column)
        return replace(self, columns=tuple(columns))


def grid_of_sheet(sheet: Sheet, header: Header) -> Grid:
    """Return the table that has this header. A column with neither a heading nor cells is not kept."""
    body = find_body(sheet, header)
    sheet = body.sheet
    cells_by_position = _cells_by_position(sheet)
    blank_cells = np.full(sheet.row_count, "", object)
    columns = []
    for position in sorted({*cells_by_position, *header.headings}):
        heading = header.headings.get(position, "")
        column = Column(
            name=plain_name(heading),
            cells=cells_by_position.get(position, blank_cells),
            heading=heading,
            position=position,
            group=header.groups.get(position, ""),
        )
        columns.append(column)
    return Grid(
        file=sheet.file,
        header_line=min(header.lines, default=1),
        lines=sheet.row_lines,
        columns=tuple(columns),
        account=body.account,
        headings=tuple(header.headings.values()),
        separator=sheet.separator,
        hides_errors=sheet.hides_errors,
        remarks=tuple(body.remarks),
        warnings=tuple(body.warnings),
    )


def grid_of_records(file: str, names: Sequence[str], records: Sequence[NumberedRow]) -> Grid:
    """Return the grid of rows that another reader has already found, each of which has a cell for every name."""
    cells = np.array([row for _, row in records], object).reshape(len(records), len(names))
    columns = tuple(
        Column(name=name, cells=cells[:, position], heading=name, position=position)
        for position, name in enumerate(names)
    )
    lines = np.array([line for line, _ in records], int)
    return Grid(file=file, header_line=1, lines=lines, columns=columns, account=Account(file, rows=len(records)))


def _cells_by_position(sheet: Sheet) -> dict[int, Cells]:
    """Return each column of a sheet that has any cells, with a blank in each row that has none there."""
    positions = np.flatnonzero(np.bincount(sheet.positions))
    if sheet.row_count * len(positions) > _MAX_GRID_CELLS:
        raise Place(sheet.file).error(
            f"its {sheet.row_count:,} rows by {len(positions):,} columns are too many; remove the columns not needed."
        )
    columns = np.full((len(positions), sheet.row_count), "", object)
    column_of_cell = np.searchsorted(positions, sheet.positions)
    row_of_cell = np.repeat(np.arange(sheet.row_count, dtype=np.int32), sheet.cells_per_row)
    columns[column_of_cell, row_of_cell] = sheet.cells
    return dict(zip(positions.tolist(), columns, strict=True))

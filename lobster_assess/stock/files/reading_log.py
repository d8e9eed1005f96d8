"""The log of what has been learnt on the way through a stock's files, and the opening of each file that it records."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import InputError, Place, suggestion
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.column_names import mapped_headings, with_mapped_columns
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.sources import grid_from_frame
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import encoding_notes, read_bytes
from lobster_assess.stock.tables.reader import grid_from_file, with_units_apart


@dataclass
class ReadingLog:
    """The hashes, warnings and notes that gather while a stock's files are read."""

    file_hashes: dict[str, str] = field(default_factory=dict)  # The SHA-256 of each file, by its name.
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    accounts: dict[str, Account] = field(default_factory=dict)  # Of MSLM's data sets, which may be left out whole.

    def read_file(self, path: Path, named_at: Place | None = None) -> bytes:
        """Return the content of a file, and record its hash. An error points to `named_at`, where it was named."""
        content = read_bytes(path, named_at)
        self.file_hashes[path.name] = hashlib.sha256(content).hexdigest()
        return content

    def read_grid(
        self,
        name: str,
        source: pd.DataFrame | TableFile,
        *,
        folder: Path,
        columns: Collection[str],
        named_at: Place,
    ) -> Grid:
        """Return the cells of one of a stock's tables, before they are read as numbers, dates or names.

        Parameters
        ----------
        name
            The table's name, such as "catch".
        source
            A data frame, or else what the stock file says of the table's file.
        folder
            The folder of the stock file, from which the table's file is found.
        columns
            The names of the columns to look for.
        named_at
            The line of the stock file that names the table.
        """
        if not isinstance(source, TableFile):
            return with_units_apart(grid_from_frame(source, name, columns), columns)
        path = folder / source.file.replace("\\", "/")
        content = self.read_file(path, named_at)
        grid = grid_from_file(content, path.name, source, [*columns, *mapped_headings(source)])
        is_text = grid.separator is not None
        if is_text and source.encoding is None:
            self.notes += encoding_notes(content, path.name)
        grid = with_mapped_columns(grid, source.columns or {}, columns, named_at)
        return with_units_apart(grid, columns)

    def notes_with(self, tables: Mapping[str, Table]) -> tuple[str, ...]:
        """Return the notes of the files and of these tables, each once, though a sheet may serve several tables."""
        notes = list(self.notes)
        for table in tables.values():
            notes += table.notes
        return tuple(dict.fromkeys(notes))

    def warnings_with(self, tables: Mapping[str, Table]) -> tuple[str, ...]:
        """Return the warnings of the files and of these tables, each once."""
        warnings = list(self.warnings)
        for table in tables.values():
            warnings += table.warnings
        return tuple(dict.fromkeys(warnings))


def refuse_unknown_frames(frames: Collection[str], table_names: Collection[str]) -> None:
    """Raise an error if a data frame is given for a table that this kind of stock does not have."""
    for name in frames:
        if name not in table_names:
            raise InputError(f"tables: there is no table {name}; {suggestion(name, table_names)}")


def table_accounts(tables: Mapping[str, Table]) -> dict[str, Account]:
    """Return the account of each table that has one."""
    return {name: table.account for name, table in tables.items() if table.account}

"""The layout that a table must have, and the table of clean rows that reading gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.tables.account import Account

MAX_PROBLEMS = 10_000  # Of one table.

_READERS_OF_LABELS = (cells.text, cells.label, cells.code, cells.series_name)


@dataclass(frozen=True)
class Layout:
    """The reader of each column of a table, and what else holds of those columns."""

    columns: Mapping[str, cells.Reader]
    key: tuple[str, ...] = ()  # No two rows may have the same values in all of these.
    optional: tuple[str, ...] = ()  # These may be absent, or have blank cells.
    may_be_blank: tuple[str, ...] = ()  # These must be there, but may have blank cells.
    expected: tuple[str, ...] = ()  # The columns that other tables read from the same file.
    catches: tuple[str, ...] = ()  # These are in the unit of catch, and are converted to tonnes.
    sizes: tuple[str, ...] = ()  # These are in the unit of size, and are converted to mm.

    def is_label(self, name: str) -> bool:
        """Return whether a column holds names of the user's choosing."""
        return self.columns.get(name) in _READERS_OF_LABELS

    def is_date(self, name: str) -> bool:
        """Return whether a column holds dates."""
        return self.columns.get(name) is cells.date

    def allows_blanks(self, name: str) -> bool:
        """Return whether a column may have blank cells."""
        return name in self.optional or name in self.may_be_blank


@dataclass(frozen=True)
class Table:
    """Clean rows in tonnes and mm, indexed by the line of `file` that each came from."""

    file: str
    rows: pd.DataFrame
    account: Account | None = None  # None for a table that was made from others, and not read from a file.
    warnings: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, or taken as something else, though it may have been meant as data."""
        return self.account.notes if self.account else ()

    def at(self, line: int) -> Place:
        """Return the place of one line."""
        return Place(self.file, int(line))


def duplicate_problems(table: Table, key: tuple[str, ...]) -> list[str]:
    """Return a problem for each row that has the same values as an earlier one in all the columns of `key`."""
    if not key:
        return []
    names = list(key)
    is_repeat = table.rows.duplicated(names).to_numpy()
    if not is_repeat.any():
        return []

    keys = table.rows[names]
    group_of_row = keys.groupby(names, dropna=False).ngroup().to_numpy()
    first_lines = keys.index.to_series().groupby(group_of_row).transform("first")[is_repeat]
    repeats = keys[is_repeat].head(MAX_PROBLEMS)
    problems = []
    for (line, *values), first_line in zip(repeats.itertuples(), first_lines, strict=False):
        shared = ", ".join(f"{name} {value}" for name, value in zip(key, values, strict=True))
        problems.append(table.at(line).says(f"{shared} is a duplicate of line {first_line}; keep one row."))
    return problems

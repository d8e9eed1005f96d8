"""The layout that a table must have, and the table of clean rows that reading gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.account import Account

MOST_PROBLEMS = 10_000  # Of one table.


def series_name(cell: Cell, spelling: cells.Spelling) -> str:
    name = cells.text(cell, spelling)
    if not name[0].isalnum() and name[0] not in "_'\"":
        raise cells.CellError("expected a name; to leave a row out, start it with #")
    return plain_name(name.lower())


@dataclass(frozen=True)
class Layout:
    """The reader of each column of a table, and what else holds of those columns."""

    columns: Mapping[str, cells.Reader]
    key: tuple[str, ...] = ()  # no two rows may share these columns
    optional: tuple[str, ...] = ()
    may_be_blank: tuple[str, ...] = ()  # Required as columns, unlike the optional ones.
    expected: tuple[str, ...] = ()  # The columns that other tables read from the same file.
    catches: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()

    def is_label(self, name: str) -> bool:
        """Return whether a column holds names of the user's choosing."""
        return self.columns.get(name) in (cells.text, cells.label, cells.code, series_name)


@dataclass(frozen=True)
class Table:
    """Clean rows in tonnes and mm, indexed by the line of `file` that each came from."""

    file: str
    rows: pd.DataFrame
    account: Account | None = None
    warnings: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, or taken as something else, though it may have been meant as data."""
        return self.account.notes if self.account else ()

    def at(self, line: int) -> Place:
        """Return the place of one line."""
        return Place(self.file, int(line))


def duplicates(table: Table, key: tuple[str, ...]) -> list[str]:
    """Return a problem for each row that has the same key as an earlier one."""
    if not key or not (repeats := table.rows.duplicated(list(key)).to_numpy()).any():
        return []
    keys = table.rows[list(key)]
    groups = keys.groupby(list(key), dropna=False).ngroup().to_numpy()
    first_lines = keys.index.to_series().groupby(groups).transform("first")[repeats]
    problems = []
    for (line, *values), first in zip(keys[repeats].head(MOST_PROBLEMS).itertuples(), first_lines, strict=False):
        shared = ", ".join(f"{name} {value}" for name, value in zip(key, values, strict=True))
        problems.append(table.at(line).says(f"{shared} is a duplicate of line {first}; keep one row."))
    return problems

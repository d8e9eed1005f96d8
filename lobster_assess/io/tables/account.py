"""The account of one table: each row and cell that is not blank is used, or is left out for a stated reason."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from lobster_assess.io.errors import Place

RowsOrCells = Literal["rows", "cells"]


class LeftOut(NamedTuple):
    """Whole rows, or cells of the rows that are used, that were left out for one reason."""

    what: RowsOrCells
    number: int  # How many rows or cells.
    first_line: int
    why: str

    def __str__(self) -> str:
        noun = self.what if self.number > 1 else self.what.removesuffix("s")
        return f"{self.number:,} {noun} ({self.why})"


@dataclass(frozen=True)
class Account:
    """What became of the rows and cells of one file or sheet."""

    file: str
    rows: int  # Those that are not blank, other than the header.
    rows_used: int = 0
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()  # On what was left out though it may have been meant as data.

    def leaving_out(self, what: RowsOrCells, lines: ArrayLike, why: str, *, noted: bool = False) -> Self:
        """Record that some rows or cells were left out.

        Parameters
        ----------
        what
            Whether they are whole rows, or cells of rows that are used.
        lines
            The line of each row or cell. It may be empty.
        why
            The reason, as the user will read it.
        noted
            Whether to add a note too, because they may have been meant as data.

        Returns
        -------
        Account
            The account with one more entry, or unchanged if there are no lines.
        """
        lines = np.asarray(lines)
        if not len(lines):
            return self
        entry = LeftOut(what=what, number=len(lines), first_line=int(lines.min()), why=why)
        account = replace(self, left_out=(*self.left_out, entry))
        if noted:
            return account.with_note(Place(self.file, entry.first_line).says(f"left out: {entry}."))
        return account

    def with_note(self, note: str) -> Self:
        """Return the account with one more note."""
        return replace(self, notes=(*self.notes, note))


class LeftOutJson(TypedDict):
    """A `LeftOut`, as it is written in JSON."""

    what: RowsOrCells
    count: int
    first_line: int
    why: str


class AccountJson(TypedDict):
    """An `Account`, as it is written in JSON."""

    file: str
    rows: int
    rows_used: int
    left_out: list[LeftOutJson]  # In order of their first lines.


def accounts_as_json(accounts: Mapping[str, Account]) -> dict[str, AccountJson]:
    """Return the account of each table as plain values, under the same names."""
    return {name: _account_as_json(account) for name, account in accounts.items()}


def _account_as_json(account: Account) -> AccountJson:
    """Return one account as plain values, without its notes."""
    left_out = [
        LeftOutJson(what=entry.what, count=entry.number, first_line=entry.first_line, why=entry.why)
        for entry in sorted(account.left_out, key=lambda entry: entry.first_line)
    ]
    return AccountJson(file=account.file, rows=account.rows, rows_used=account.rows_used, left_out=left_out)

"""The account of one table: each row and cell that is not blank is used, or is left out for a stated reason."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lobster_assess.io.errors import Place


class LeftOut(NamedTuple):
    """Whole rows, or cells of the rows that are used, that were left out for one reason."""

    what: Literal["rows", "cells"]
    number: int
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

    def leaving_out(self, what: Literal["rows", "cells"], lines: ArrayLike, why: str, *, noted: bool = False) -> Self:
        """Return the account with one more entry. `lines` has the line of each row or cell, and may be empty."""
        lines = np.asarray(lines)
        if not len(lines):
            return self
        entry = LeftOut(what, len(lines), int(lines.min()), why)
        notes = [Place(self.file, entry.first_line).says(f"left out: {entry}.")] if noted else []
        return replace(self, left_out=(*self.left_out, entry), notes=(*self.notes, *notes))


def described(accounts: Mapping[str, Account]) -> dict[str, dict[str, object]]:
    """Return each table's account as plain values, for JSON."""
    return {
        name: {
            "file": account.file,
            "rows": account.rows,
            "rows_used": account.rows_used,
            "left_out": [
                {"what": entry.what, "count": entry.number, "first_line": entry.first_line, "why": entry.why}
                for entry in sorted(account.left_out, key=lambda entry: entry.first_line)
            ],
        }
        for name, account in accounts.items()
    }

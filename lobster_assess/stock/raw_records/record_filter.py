"""The dropping of raw records by one rule after another, with a count of what each rule dropped."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lobster_assess.io.errors import Place
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import DroppedRecords

USUAL_REMEDY = "check the table."
_LARGE_SHARE_DROPPED = 0.2  # Of a table's records. More draws a warning.


class RecordFilter:
    """The records of one raw table that have passed each rule so far. A record counts under the first that it breaks.

    Attributes
    ----------
    table
        The table as it was read, with an account of what has been dropped.
    rows
        The records that remain, indexed by line. Those who groom them may add columns and change values.
    dropped
        What each rule dropped, in the order that they were applied.
    warnings
        Warnings about the records, to which those who groom them may add.
    """

    def __init__(self, table: Table, columns: Iterable[str]) -> None:
        """Start with all of a table's records. Any of `columns` that it lacks is blank."""
        self.table = table
        self.rows = table.rows.reindex(columns=list(columns))
        self.dropped: list[DroppedRecords] = []
        self.warnings: list[str] = []
        self._dropped_unasked: list[DroppedRecords] = []

    def drop(self, why: str, is_dropped: ArrayLike, *, is_asked: bool = False, remedy: str = USUAL_REMEDY) -> None:
        """Drop the records that break one rule, and count them.

        Parameters
        ----------
        why
            The rule, in words that can follow "because".
        is_dropped
            Whether each of the remaining records breaks it.
        is_asked
            Whether the stock file asked for these records to go, so that their number needs no warning.
        remedy
            What the error advises if no record is left.
        """
        mask = np.asarray(is_dropped, bool)
        lines = self.rows.index[mask]
        first_line = int(lines.min()) if len(lines) else None
        dropped = DroppedRecords(file=self.table.file, why=why, records=len(lines), first_line=first_line)
        self.dropped.append(dropped)
        if not is_asked:
            self._dropped_unasked.append(dropped)

        if account := self.table.account:
            account = replace(account.leaving_out("rows", lines, why), rows_used=account.rows_used - len(lines))
            self.table = replace(self.table, account=account)
        if len(lines):
            self.rows = self.rows.loc[~mask].copy()
        if self.rows.empty:
            raise Place(self.table.file).error(f"no record is left after dropping those where {why}; {remedy}")

    def table_with_warnings(self) -> Table:
        """Return the raw table with its account and warnings brought up to date."""
        warnings = [*self.table.warnings, *self.warnings]
        record_count = len(self.table.rows)
        dropped_count = sum(rule.records for rule in self._dropped_unasked)
        if dropped_count > _LARGE_SHARE_DROPPED * record_count:
            main_rule = max(self._dropped_unasked, key=lambda rule: rule.records)
            warnings.append(
                Place(main_rule.file, main_rule.first_line).says(
                    f"{dropped_count:,} of {record_count:,} records are dropped, {main_rule.records:,} of them because "
                    f"{main_rule.why}; check that so many should be."
                )
            )
        return replace(self.table, warnings=tuple(warnings))

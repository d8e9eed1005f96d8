"""The time between the release of a tagged animal and its recapture, given in days or by the two dates."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.table import Table

_LONGER_THAN_DAYS = re.compile(r"(^|_)(years?|yrs?|months?|weeks?)(_|$)")
_TOLERANCE = 1  # Days by which the stated time may differ from that between the dates.


def time_unit_problems(grid: Grid, column: Column) -> Iterator[str]:
    """Yield a problem if the column that is read as days at liberty is headed as years, months or weeks."""
    heading = plain_name(column.called)
    if _LONGER_THAN_DAYS.search(heading) and "day" not in heading:
        yield grid.place.says(f"{column.called} is not in days; convert it, or give the two dates.")


def with_days_at_liberty(table: Table) -> Table:
    """Put tag records in their standard form, or raise an `InputError` if the time at liberty of any is unclear.

    Parameters
    ----------
    table
        Tag records, each of which has its days at liberty, its two dates, or both.

    Returns
    -------
    Table
        The columns sex, release_size, recapture_size and days_at_liberty, from the dates where the days are not
        given. It also has release_date, as text, and era, if any record has those.
    """
    timing = table.rows.reindex(columns=["days_at_liberty", "release_date", "recapture_date"])
    days_at_liberty = []
    problems = []
    for line, stated_days, release_date, recapture_date in timing.itertuples():
        if pd.isna(stated_days):
            stated_days = None
        days_between_dates = None
        if not pd.isna(release_date) and not pd.isna(recapture_date):
            days_between_dates = (recapture_date - release_date).days
        if problem := _timing_problem(stated_days, days_between_dates):
            problems.append(table.at(line).says(problem))
        else:
            days_at_liberty.append(days_between_dates if stated_days is None else stated_days)
    raise_if_any(problems)

    rows = table.rows[["sex", "release_size", "recapture_size"]]
    rows = rows.assign(days_at_liberty=pd.Series(days_at_liberty, dtype=float).to_numpy())
    if timing.release_date.notna().any():
        rows["release_date"] = ["" if pd.isna(date) else date.isoformat() for date in timing.release_date]
    if "era" in table.rows and table.rows.era.notna().any():
        rows["era"] = table.rows.era.astype(float)
    return replace(table, rows=rows)


def _timing_problem(stated_days: float | None, days_between_dates: int | None) -> str | None:
    """Return what is wrong with one record's time at liberty, or None. An argument is None if it is not given."""
    if days_between_dates is None:
        if stated_days is None:
            return "no time at liberty; give days_at_liberty, or release_date and recapture_date."
        return None
    if days_between_dates < 0:
        return "recapture_date is before release_date; correct one of them."
    if stated_days is not None and abs(days_between_dates - stated_days) > _TOLERANCE:
        return f"days_at_liberty is {stated_days:g}, but the dates give {days_between_dates}; correct one."
    return None

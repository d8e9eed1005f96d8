"""The history from which `advise` works: each year's index, catch limit and catch."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.mse.rules.observations import CATCH, CPUE, PRERECRUITS
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.results.run_options import checked_non_negative
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.tables.reader import read_standalone_table

VALUE_COLUMNS = ("index", "catch_limit", "prerecruits", "catch", "discards")
COLUMNS_IN_TONNES = ("catch_limit", "catch", "discards")


class FisheryYear(NamedTuple):
    """What was known of the fishery in one year. A value that was not known is NaN."""

    year: int  # 0 if there is no history.
    cpue: float
    limit: float  # The catch limit in force, in tonnes.
    prerecruits: float = math.nan
    catch: float = math.nan  # Landed tonnes.
    discards: float = math.nan  # Tonnes.


def read_history(history: PathLike | pd.DataFrame, rule: Rule) -> Table:
    """Return the table of history, in order of year and with every column, blank if it was not given.

    Raise an `InputError` if a year is missing, or a value that the rule reads.
    """
    source = history if isinstance(history, pd.DataFrame) else Path(history)
    layout = _history_layout(rule)
    table = read_standalone_table(layout, source, "history")
    rows = table.rows.sort_values("year").reindex(columns=list(layout.columns))
    raise_if_any(
        table.at(line).says(f"there is a gap in the years before {rows.year[line]}; add a row for each year.")
        for line in rows.index[rows.year.diff() > 1]
    )

    without_prerecruits = rows.index[rows.prerecruits.isna()]
    if PRERECRUITS in rule.kind.reads and len(without_prerecruits):
        text = "this rule reads prerecruits; give that column a value in every year."
        raise table.at(without_prerecruits[0]).error(text)

    without_catch = rows.index[:-1][rows.catch.isna()[:-1]]  # The last year's catch may not be known yet.
    if CATCH in rule.kind.reads and len(without_catch):
        text = "this rule reads the catch; give a column catch, with each past year's."
        raise table.at(without_catch[0]).error(text)
    return replace(table, rows=rows)


def _history_layout(rule: Rule) -> Layout:
    """Return the history's layout. A rule that looks far back needs only what it reads, and allows blanks there."""
    required: tuple[str, ...]
    if not rule.kind.archive_series:
        required = ("index", "catch_limit")
    elif CPUE in rule.kind.required_observations(rule.non_default_values):
        required = ("catch", "index")
    else:
        required = ("catch",)
    return Layout(
        columns={"year": cells.year, **dict.fromkeys(VALUE_COLUMNS, cells.not_negative)},
        key=("year",),
        optional=tuple(name for name in VALUE_COLUMNS if name not in required),
        may_be_blank=required if rule.kind.archive_series else (),
        catches=COLUMNS_IN_TONNES,
    )


def collect_years(
    rule: Rule, history: Table | None, index: float | None, current: float | None, prerecruits: float | None
) -> list[FisheryYear]:
    """Return every year that is known, in order. The last is this year.

    Parameters
    ----------
    rule
        The rule that will read them.
    history
        The table of history, if there is one. Without an `index`, its last row is this year.
    index, current, prerecruits
        This year's index, limit in force and pre-recruit index, where they are given apart from the history.
    """
    years = [] if history is None else _years_in(history)
    this_year = FisheryYear(
        year=years[-1].year + 1 if years else 0,
        cpue=_checked_or_nan("index", index),
        limit=_checked_or_nan("current", current),
        prerecruits=_checked_or_nan("prerecruits", prerecruits),
    )
    if index is not None:
        return [*years, this_year]

    if rule.kind.archive_series and prerecruits is None:
        # The history of such a rule need not have limits, so the limit in force may be given beside its last row.
        if not years:
            return [this_year]
        if current is not None:
            years[-1] = years[-1]._replace(limit=this_year.limit)
        return years

    if not years or current is not None or prerecruits is not None:
        raise InputError(
            "index is missing; give this year's with --index, or all of this year as the history's last row."
        )
    return years


def _checked_or_nan(name: str, value: float | None) -> float:
    return math.nan if value is None else checked_non_negative(name, value)


def _years_in(history: Table) -> list[FisheryYear]:
    """Return each row of the table of history as a year."""
    values = history.rows[list(VALUE_COLUMNS)].astype(float).to_dict("records")
    return [
        FisheryYear(
            year=year,
            cpue=row["index"],
            limit=row["catch_limit"],
            prerecruits=row["prerecruits"],
            catch=row["catch"],
            discards=row["discards"],
        )
        for year, row in zip(history.rows.year.tolist(), values, strict=True)
    ]

"""The tables from which `advise` works: each year's index, catch and limit, and the ages in the catch."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess._errors import InputError, raise_if_any
from lobster_assess.management.fisheries.age_stock import life_history_of
from lobster_assess.management.plans.age import AgeModel
from lobster_assess.management.rules.archive import AGES, CATCH, DISCARDS, Archive
from lobster_assess.management.rules.base import CPUE, PRERECRUITS, Rule
from lobster_assess.stock import cells
from lobster_assess.stock.loading import PathLike
from lobster_assess.stock.tables import Layout, Table, duplicates, read_any_table

_COLUMNS = ("index", "catch_limit", "prerecruits", "catch", "discards")
_AGES = Layout(
    {
        "year": cells.year,
        "age": cells.number("an age in whole years", lambda value: value.is_integer() and 0 <= value <= 300),
        "count": cells.not_negative,
        "fleet": cells.label,
        "region": cells.label,
        "sex": cells.label,
    },
    optional=("fleet", "region", "sex"),
)


class Record(NamedTuple):
    """What was known in one year. NaN is not known."""

    cpue: float
    limit: float
    prerecruits: float = np.nan
    catch: float = np.nan
    discards: float = np.nan
    year: int = 0


def _read(layout: Layout, source: PathLike | pd.DataFrame, name: str) -> Table:
    return read_any_table(layout, source if isinstance(source, pd.DataFrame) else Path(source), name)


def read_history(history: PathLike | pd.DataFrame, rule: Rule) -> Table:
    """A rule that looks far back needs only the columns that it reads, and they may have blanks."""
    recalled = rule.kind.recalls or ()
    needed = ("catch", *["index"] * (CPUE in rule.kind.needs(rule.stated))) if recalled else ("index", "catch_limit")
    layout = Layout(
        {"year": cells.year, **dict.fromkeys(_COLUMNS, cells.not_negative)},
        key=("year",),
        optional=tuple(name for name in _COLUMNS if name not in needed),
        may_be_blank=needed if recalled else (),
    )
    table = _read(layout, history, "history")
    rows = table.rows.sort_values("year").reindex(columns=list(layout.columns))
    raise_if_any(
        table.at(line).says(f"there is a gap in the years before {rows.year[line]}; add a row for each year.")
        for line in rows.index[rows.year.diff() > 1]
    )
    if PRERECRUITS in rule.kind.reads and len(blank := rows.index[rows.prerecruits.isna()]):
        raise table.at(blank[0]).error("this rule reads prerecruits; give that column a value in every year.")
    if CATCH in rule.kind.reads and len(blank := rows.index[:-1][rows.catch.isna()[:-1]]):
        raise table.at(blank[0]).error("this rule reads the catch; give a column catch, with each past year's.")
    return Table(table.file, rows, table.notes)


def records_of(history: Table) -> list[Record]:
    values = history.rows[list(_COLUMNS)].to_numpy(float).tolist()
    return [Record._make([*row, year]) for row, year in zip(values, history.rows.year.tolist(), strict=True)]


def read_ages(ages: PathLike | pd.DataFrame | None, rule: Rule) -> Table | None:
    if (ages is None) == (AGES in rule.kind.needs(())):
        if ages is None:
            raise InputError("ages is missing: this rule reads them. Give --ages, a table of year, age and count.")
        raise InputError(f"ages is given, but {rule.kind.title} does not read them; leave it out.")
    if ages is None:
        return None
    table = _read(_AGES, ages, "ages")
    table.rows[list(_AGES.optional)] = table.rows.reindex(columns=list(_AGES.optional)).astype(object).fillna("")
    raise_if_any(
        duplicates(table, tuple(name for name in _AGES.columns if name != "count" and table.rows[name].ne("").any()))
    )
    return table


def archive_of(records: list[Record], ages: Table | None, stated: AgeModel | None) -> Archive:
    known = pd.DataFrame(records)
    years = known.year.to_numpy()
    series: dict[str, Any] = {name: known[name].to_numpy() for name in (CPUE, CATCH, DISCARDS)}
    if ages is None or stated is None:
        return Archive(years, years[-1], series)
    rows = ages.rows
    if len(outside := rows.index[~rows.year.isin(years)]):
        text = f"{rows.year[outside[0]]} is not among the history's years, {years[0]} to {years[-1]}; add it there."
        raise ages.at(outside[0]).error(text)
    sample = rows.groupby(["fleet", "region"]).ngroup()
    series[AGES] = np.zeros((len(years), sample.max() + 1, stated.oldest_age + 1))
    np.add.at(
        series[AGES], (rows.year - years[0], sample, rows.age.clip(upper=stated.oldest_age).astype(int)), rows["count"]
    )
    return Archive(years, years[-1], series, life_history_of(stated))

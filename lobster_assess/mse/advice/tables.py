"""The tables from which `advise` works: each year's index, catch and limit, and the ages in the catch."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.reader import read_any_table
from lobster_assess.io.tables.table import Layout, Table, duplicates
from lobster_assess.mse.operating_models.age.stock_arrays import life_history_of
from lobster_assess.mse.plans.age import AgeModel
from lobster_assess.mse.rules.archive import AGES, CATCH, DISCARDS, Archive
from lobster_assess.mse.rules.protocol import CPUE, PRERECRUITS, Rule
from lobster_assess.stock.checks.outliers import outlying_catches, outlying_indices
from lobster_assess.stock.checks.plausibility import LARGEST_LIKELY_CATCH
from lobster_assess.stock.files.loader import PathLike

_COLUMNS = ("index", "catch_limit", "prerecruits", "catch", "discards")
_IN_TONNES = ("catch_limit", "catch", "discards")
_SAMPLE_COLUMNS = ("fleet", "region", "sex")
_WHOLE_AGE = cells.number("an age in whole years", lambda value: value.is_integer() and 0 <= value <= 300)
_PLUS_GROUP = re.compile(r"(\d+) ?(?:\+|plus)|(?:>=|≥) ?(\d+)")
_FAR_ABOVE, _FAR_BELOW = 10, 100  # How many times a limit a catch may be, and the other way round, without a warning.
_RECENT_YEARS = 5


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
        catches=_IN_TONNES,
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
    return replace(table, rows=rows)


def doubts_of_history(history: Table, rule: Rule, limit: float) -> Iterator[str]:
    """Yield warnings of values that may be codes, slips or in another unit. `limit` is that in force, or NaN."""
    rows = history.rows[list(_COLUMNS)].astype(float)
    yield from outlying_indices(history, rows["index"], "index")
    yield from outlying_indices(history, rows.prerecruits, "prerecruits", is_erratic=True)
    for name in _IN_TONNES:
        yield from outlying_catches(history, rows[name], name)

    stated = dict(rule.parameters)
    scales = {
        "the limit in force": limit,
        "the rule's catch": stated.get("plateau_catch") or stated.get("target_catch") or 0,
    }
    what, scale = next(((what, scale) for what, scale in scales.items() if scale > 0), ("", 0))
    for name in _IN_TONNES:
        recent = rows[name][rows[name] > 0].tail(_RECENT_YEARS)
        if recent.empty:
            continue
        usual, place = recent.median(), history.at(recent.index[-1])
        if scale and (usual > _FAR_ABOVE * scale or (usual < scale / _FAR_BELOW and name != "discards")):
            yield place.says(
                f"{name} is lately about {usual:,.6g}, which is {usual / scale:,.4g} times {what}, {scale:,.6g} t. "
                "Give both in tonnes, not kg."
            )
        elif not scale and usual > LARGEST_LIKELY_CATCH:
            yield place.says(f"{name} is lately about {usual:,.0f}. Check that it is in tonnes, not kg.")


def records_of(history: Table) -> list[Record]:
    values = history.rows[list(_COLUMNS)].to_numpy(float).tolist()
    return [Record._make([*row, year]) for row, year in zip(values, history.rows.year.tolist(), strict=True)]


def _ages_layout(oldest_age: int) -> Layout:
    def age(cell: Cell, spelling: cells.Spelling) -> float:
        plus_group = _PLUS_GROUP.fullmatch(str(cell))
        years = _WHOLE_AGE(plus_group[1] or plus_group[2] if plus_group else cell, spelling)
        if plus_group and years < oldest_age:
            raise cells.CellError(
                f"the plan's ages run to {oldest_age}, so these fish would all be taken as {years:g}: set "
                f"age.oldest_age = {years:g}, or give each age its own row"
            )
        return years

    columns = {"year": cells.year, "age": age, "count": cells.not_negative}
    return Layout(columns | dict.fromkeys(_SAMPLE_COLUMNS, cells.code), optional=_SAMPLE_COLUMNS)


def read_ages(ages: PathLike | pd.DataFrame | None, rule: Rule, stated: AgeModel | None) -> Table | None:
    """Return the table of ages if the rule reads one. Its last age may be a plus group, such as 20+."""
    if (ages is None) == (AGES in rule.kind.needs(())):
        if ages is None:
            raise InputError("ages is missing: this rule reads them. Give --ages, a table of year, age and count.")
        raise InputError(f"ages is given, but {rule.kind.title} does not read them; leave it out.")
    if ages is None:
        return None
    layout = _ages_layout(stated.oldest_age if stated else 0)
    table = _read(layout, ages, "ages")
    table.rows[list(_SAMPLE_COLUMNS)] = table.rows.reindex(columns=list(_SAMPLE_COLUMNS)).astype(object).fillna("")
    key = tuple(name for name in layout.columns if name != "count" and table.rows[name].ne("").any())
    raise_if_any(duplicates(table, key))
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

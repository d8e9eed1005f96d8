"""The table of ages in the catch, from which `advise` estimates F for Tier 3."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.io import cells
from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.table import Layout, Table, duplicate_problems
from lobster_assess.mse.plans.age import AgeModelSettings
from lobster_assess.mse.rules.observations import AGES
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.tables.reader import read_standalone_table

_LABEL_COLUMNS = ("fleet", "region", "sex")
_WHOLE_AGE = cells.number("an age in whole years", lambda value: value.is_integer() and 0 <= value <= 300)
_PLUS_GROUP = re.compile(r"(\d+) ?(?:\+|plus)|(?:>=|≥) ?(\d+)")  # Such as 20+, 20 plus or >=20.


def read_ages(ages: PathLike | pd.DataFrame | None, rule: Rule, age_model: AgeModelSettings | None) -> Table | None:
    """Return the table of ages if the rule reads one, or else None.

    Parameters
    ----------
    ages
        The table, if one was given. Its last age may be a plus group, such as 20+.
    rule
        The rule. An `InputError` is raised if it reads ages and there are none, or the other way round.
    age_model
        The plan's [age] table, which gives the oldest age.
    """
    reads_ages = AGES in rule.kind.required_observations(())
    if ages is None:
        if reads_ages:
            raise InputError("ages is missing: this rule reads them. Give --ages, a table of year, age and count.")
        return None
    if not reads_ages:
        raise InputError(f"ages is given, but {rule.kind.title} does not read them; leave it out.")

    read_age = partial(_read_age, age_model.oldest_age if age_model else 0)
    columns: dict[str, cells.Reader] = {"year": cells.year, "age": read_age, "count": cells.not_negative}
    columns.update(dict.fromkeys(_LABEL_COLUMNS, cells.code))
    layout = Layout(columns, optional=_LABEL_COLUMNS)
    table = read_standalone_table(layout, ages if isinstance(ages, pd.DataFrame) else Path(ages), "ages")

    labels = list(_LABEL_COLUMNS)
    table.rows[labels] = table.rows.reindex(columns=labels).astype(object).fillna("")
    key = tuple(name for name in layout.columns if name != "count" and table.rows[name].ne("").any())
    raise_if_any(duplicate_problems(table, key))
    return table


def _read_age(oldest_age: int, cell: Cell, spelling: cells.Spelling) -> float:
    """Return the age in a cell. A plus group is refused if it starts below the plan's oldest age."""
    plus_group = _PLUS_GROUP.fullmatch(str(cell))
    if plus_group is None:
        return _WHOLE_AGE(cell, spelling)
    age = _WHOLE_AGE(plus_group[1] or plus_group[2], spelling)
    if age < oldest_age:
        raise cells.CellError(
            f"the plan's ages run to {oldest_age}, so these fish would all be taken as {age:g}: set "
            f"age.oldest_age = {age:g}, or give each age its own row"
        )
    return age


def count_ages(
    ages: Table, years: Integer[np.ndarray, " year"], oldest_age: int
) -> Float[np.ndarray, "year fleet age"]:
    """Return the number of fish of each age, in each year of the history.

    Each pair of a fleet and a region counts as one fleet. The sexes are added, and older fish join the oldest age.
    """
    rows = ages.rows
    outside = rows.index[~rows.year.isin(years)]
    if len(outside):
        text = f"{rows.year[outside[0]]} is not among the history's years, {years[0]} to {years[-1]}; add it there."
        raise ages.at(outside[0]).error(text)

    fleet = rows.groupby(["fleet", "region"]).ngroup()
    age = rows.age.clip(upper=oldest_age).astype(int)
    counts = np.zeros((len(years), fleet.max() + 1, oldest_age + 1))
    np.add.at(counts, (rows.year - years[0], fleet, age), rows["count"])
    return counts

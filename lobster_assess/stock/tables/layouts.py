"""The columns of each tidy table, and the table of clean rows that reading gives."""

import re
from dataclasses import replace

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.table import Layout, Table, series_name

CATCH = cells.number("a catch of 0 or more", lambda value: value >= 0)
SIZE = cells.number("a size above 0, as a number alone", lambda value: value > 0)
_LIMIT = cells.number("a size limit, or 0 for none", lambda value: value >= 0)
SAMPLE_KEY = ["year", "season", "source"]  # What makes one length sample.
_PERIOD = {
    "year": cells.year,
    "season": cells.choice({1: "aw autumn_winter", 2: "ss spring_summer"}),
}


_ONE_SEX = cells.choice(
    {"male": "m males 1", "immature_female": "immature if 2", "mature_female": "mature mf 3", "female": "f females"}
)


def sampled_sex(cell: Cell, spelling: cells.Spelling) -> str:
    """Read the sex of the animals in a length sample. MF is a mature female, but M+F is not."""
    if plain_name(cell) == "m_f":
        raise cells.CellError("that is both sexes, which are fitted apart: give each its rows, as male and female")
    return _ONE_SEX(cell, spelling)


def _sexes(cell: Cell, spelling: cells.Spelling) -> str:
    """Read `all`, or a list of sexes such as `male mature_female`, into one standard spelling."""
    text = re.sub(r"mature[ -]female", "mature_female", str(cell).lower())
    words = set(re.split(r"[\s,;+/&]+", text)) - {"", "and", "only"}
    if words in ({"all"}, {"both"}):
        return "all"
    try:
        return " ".join(sorted({_ONE_SEX(word, spelling) for word in words or [""]}))
    except cells.CellError:
        raise cells.CellError("expected all, male, female, or a list such as male mature_female") from None


LAYOUTS = {
    "catch": Layout(
        {**_PERIOD, "size_limited": CATCH, "unrestricted": CATCH},
        key=("year", "season"),
        catches=("size_limited", "unrestricted"),
    ),
    "size_limits": Layout(
        {**_PERIOD, "male": _LIMIT, "female": _LIMIT}, key=("year", "season"), sizes=("male", "female")
    ),
    "indices": Layout(
        {
            "series": series_name,
            **_PERIOD,
            "value": cells.number("an index above 0 (leave out a row with no observation)", lambda value: value > 0),
            "se": cells.not_negative,
        },
        key=("series", "year", "season"),
    ),
    "length_frequencies": Layout(
        {
            **_PERIOD,
            "source": cells.label,
            "weight": cells.not_negative,
            "sex": sampled_sex,
            "size": SIZE,
            "frequency": cells.not_negative,
            "size_to": SIZE,
            "sexes_measured": _sexes,
        },
        key=("year", "season", "source", "sex", "size"),
        optional=("size_to", "sexes_measured"),
        sizes=("size", "size_to"),
    ),
    "tags": Layout(
        {
            "sex": cells.choice({"male": "m males 1", "female": "f females 2"}),
            "release_size": SIZE,
            "recapture_size": SIZE,
            "days_at_liberty": cells.number("a number of days, from 0 to 40,000", lambda value: 0 <= value <= 40_000),
            "release_date": cells.date,
            "recapture_date": cells.date,
            "era": cells.number("the number of a growth era", lambda value: value.is_integer() and value >= 1),
        },
        optional=("days_at_liberty", "release_date", "recapture_date", "era"),
        sizes=("release_size", "recapture_size"),
    ),
}


def with_days(table: Table) -> Table:
    """Return tag records with their days at liberty, from the dates where the days are not given."""
    timing = table.rows.reindex(columns=["days_at_liberty", "release_date", "recapture_date"])
    days, problems = [], []
    for line, given, released, recaptured in timing.itertuples():
        between = None if pd.isna(released) or pd.isna(recaptured) else (recaptured - released).days
        if between is None and pd.isna(given):
            problems.append(
                table.at(line).says("no time at liberty; give days_at_liberty, or release_date and recapture_date.")
            )
        elif between is not None and between < 0:
            problems.append(table.at(line).says("recapture_date is before release_date; correct one of them."))
        elif between is not None and abs(between - (between if pd.isna(given) else given)) > 1:
            problems.append(
                table.at(line).says(f"days_at_liberty is {given:g}, but the dates give {between}; correct one.")
            )
        days.append(given if between is None or pd.notna(given) else between)
    raise_if_any(problems)
    rows = table.rows[["sex", "release_size", "recapture_size"]].assign(days_at_liberty=[float(day) for day in days])
    if timing.release_date.notna().any():
        rows["release_date"] = ["" if pd.isna(date) else date.isoformat() for date in timing.release_date]
    if "era" in table.rows and table.rows.era.notna().any():
        rows["era"] = table.rows.era.astype(float)
    return replace(table, rows=rows)

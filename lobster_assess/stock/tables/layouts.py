"""The columns of each of a stock's tidy tables, and how their cells are read."""

import re

from lobster_assess.io import cells
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.table import Layout

SAMPLE_KEY = ["year", "season", "source"]  # What makes one length sample.

CATCH = cells.number("a catch of 0 or more", lambda value: value >= 0)
SIZE = cells.number("a size above 0, as a number alone", lambda value: value > 0)
_SIZE_LIMIT = cells.number("a size limit, or 0 for none", lambda value: value >= 0)
_INDEX = cells.number("an index above 0 (leave out a row with no observation)", lambda value: value > 0)
_DAYS = cells.number("a number of days, from 0 to 40,000", lambda value: 0 <= value <= 40_000)
_ERA = cells.number("the number of a growth era", lambda value: value.is_integer() and value >= 1)
_SEASON = cells.choice({1: "aw autumn_winter", 2: "ss spring_summer"})
_MALE_OR_FEMALE = cells.choice({"male": "m males 1", "female": "f females 2"})
_SEX_AND_MATURITY = cells.choice(
    {"male": "m males 1", "immature_female": "immature if 2", "mature_female": "mature mf 3", "female": "f females"}
)


def _read_sampled_sex(cell: Cell, spelling: cells.Spelling) -> str:
    """Read the sex of the animals in a length sample. MF is a mature female, but M+F is not."""
    if plain_name(cell) == "m_f":
        raise cells.CellError("that is both sexes, which are fitted apart: give each its rows, as male and female")
    return _SEX_AND_MATURITY(cell, spelling)


def _read_sexes_measured(cell: Cell, spelling: cells.Spelling) -> str:
    """Read `all`, or a list of sexes such as `male mature_female`, into one standard spelling."""
    text = re.sub(r"mature[ -]female", "mature_female", str(cell).lower())
    words = set(re.split(r"[\s,;+/&]+", text)) - {"", "and", "only"}
    if words in ({"all"}, {"both"}):
        return "all"
    remedy = "expected all, male, female, or a list such as male mature_female"
    if not words:
        raise cells.CellError(remedy)
    try:
        sexes = {_SEX_AND_MATURITY(word, spelling) for word in words}
    except cells.CellError:
        raise cells.CellError(remedy) from None
    return " ".join(sorted(sexes))


LAYOUTS = {
    "catch": Layout(
        columns={"year": cells.year, "season": _SEASON, "size_limited": CATCH, "unrestricted": CATCH},
        key=("year", "season"),
        catches=("size_limited", "unrestricted"),
    ),
    "size_limits": Layout(
        columns={"year": cells.year, "season": _SEASON, "male": _SIZE_LIMIT, "female": _SIZE_LIMIT},
        key=("year", "season"),
        sizes=("male", "female"),
    ),
    "indices": Layout(
        columns={
            "series": cells.series_name,
            "year": cells.year,
            "season": _SEASON,
            "value": _INDEX,
            "se": cells.not_negative,
        },
        key=("series", "year", "season"),
    ),
    "length_frequencies": Layout(
        columns={
            "year": cells.year,
            "season": _SEASON,
            "source": cells.label,
            "weight": cells.not_negative,
            "sex": _read_sampled_sex,
            "size": SIZE,
            "frequency": cells.not_negative,
            "size_to": SIZE,
            "sexes_measured": _read_sexes_measured,
        },
        key=("year", "season", "source", "sex", "size"),
        optional=("size_to", "sexes_measured"),
        sizes=("size", "size_to"),
    ),
    "tags": Layout(
        columns={
            "sex": _MALE_OR_FEMALE,
            "release_size": SIZE,
            "recapture_size": SIZE,
            "days_at_liberty": _DAYS,
            "release_date": cells.date,
            "recapture_date": cells.date,
            "era": _ERA,
        },
        optional=("days_at_liberty", "release_date", "recapture_date", "era"),
        sizes=("release_size", "recapture_size"),
    ),
    "covariates": Layout(
        columns={"covariate": cells.series_name, "year": cells.year, "value": cells.number("a number")},
        key=("covariate", "year"),
    ),
}

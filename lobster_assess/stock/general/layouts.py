"""The columns of each table of a general stock, and how their cells are read.

A column that the stock file can imply, such as `season` in a stock of one season, is optional here. `tidy_tables.py`
fills it in, and only then looks for duplicates.
"""

from lobster_assess.io import cells
from lobster_assess.io.tables.table import Layout
from lobster_assess.stock.general.schema import MOST_SEASONS
from lobster_assess.stock.tables.layouts import CATCH, LAYOUTS, SIZE

_MOST_MOULTS = 50
_MOST_YEARS_AT_LIBERTY = 50
_SEASON = cells.number(
    f"a season from 1 to {MOST_SEASONS}", lambda value: value.is_integer() and 1 <= value <= MOST_SEASONS
)
_FATE = cells.choice({"retained": "landed landings kept", "discarded": "discard discards", "total": "all"})
_SHARE = cells.number("a share from 0 to 1", lambda value: 0 <= value <= 1)
_CV = cells.number("a CV above 0, as a fraction", lambda value: value > 0)
_WEIGHT = cells.number("the weight of one animal in kg, above 0", lambda value: value > 0)
_MOULTS = cells.number(
    f"a whole number of moults, from 0 to {_MOST_MOULTS}",
    lambda value: value.is_integer() and 0 <= value <= _MOST_MOULTS,
)
_YEARS_AT_LIBERTY = cells.number(
    f"a whole number of years, from 1 to {_MOST_YEARS_AT_LIBERTY}",
    lambda value: value.is_integer() and 1 <= value <= _MOST_YEARS_AT_LIBERTY,
)

GENERAL_LAYOUTS = {
    "catch": Layout(
        columns={
            "year": cells.year,
            "season": _SEASON,
            "fleet": cells.series_name,
            "fate": _FATE,
            "catch": CATCH,
            "numbers": cells.not_negative,
            "cv": _CV,
            "emphasis": cells.not_negative,
        },
        optional=("season", "fleet", "fate", "catch", "numbers", "cv", "emphasis"),
        catches=("catch",),
    ),
    "indices": Layout(
        columns={**LAYOUTS["indices"].columns, "season": _SEASON, "timing": _SHARE},
        optional=("series", "season", "timing"),
    ),
    "length_frequencies": Layout(
        columns={
            "year": cells.year,
            "season": _SEASON,
            "source": cells.series_name,
            "weight": cells.not_negative,
            "sex": cells.series_name,
            "size": SIZE,
            "frequency": cells.not_negative,
            "size_to": SIZE,
        },
        optional=("season", "source", "sex", "size_to"),
        sizes=("size", "size_to"),
    ),
    "tags": Layout(
        columns={
            "sex": cells.series_name,
            "release_size": SIZE,
            "recapture_size": SIZE,
            "days_at_liberty": LAYOUTS["tags"].columns["days_at_liberty"],
            "year": cells.year,
            "moults": _MOULTS,
        },
        optional=("sex", "year", "moults"),
        sizes=("release_size", "recapture_size"),
    ),
    "tag_counts": Layout(
        columns={
            "year": cells.year,
            "fleet": cells.series_name,
            "sex": cells.series_name,
            "release_size": SIZE,
            "recapture_size": SIZE,
            "years_at_liberty": _YEARS_AT_LIBERTY,
            "count": cells.not_negative,
        },
        optional=("fleet", "sex"),
        sizes=("release_size", "recapture_size"),
    ),
    "weights": Layout(
        columns={"year": cells.year, "sex": cells.series_name, "size": SIZE, "weight": _WEIGHT},
        optional=("sex",),
        sizes=("size",),
    ),
    "mortality_shares": Layout(columns={"year": cells.year, "season": _SEASON, "share": _SHARE}),
    "covariates": LAYOUTS["covariates"],
}

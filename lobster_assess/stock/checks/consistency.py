"""What must hold between the settings and the tables of any stock before a model is built."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import AnySettings
from lobster_assess.stock.calendar import YearSeason, periods
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.production.schema import ProductionSettings

# Results list these beside the series, as other parts of the objective function.
_RESERVED_SERIES_NAMES = ("tags", "length_frequency", "priors", "catch_penalty")


class AllowedRange(NamedTuple):
    """The values that a setting may take, with both ends included."""

    lowest: float
    highest: float
    name: str  # What a message calls the range, such as "the size bins".


def model_years(first: int, last: int) -> AllowedRange:
    """Return the range of a setting that must lie among the model's years."""
    return AllowedRange(first, last, "the model's years")


def future_years(last_fitted_year: int) -> AllowedRange:
    """Return the range of years that a projection may reach."""
    return AllowedRange(last_fitted_year + 1, last_fitted_year + MOST_YEARS, "the future")


def range_problems(key: str, values: Iterable[float], allowed: AllowedRange, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each value of a setting that is out of range. `key` is dotted, as in years.last."""
    for value in values:
        if not allowed.lowest <= value <= allowed.highest:
            yield places.of(*key.split(".")).says(
                f"{key} has {value:g}, outside {allowed.name}; "
                f"keep it within {allowed.lowest:g} to {allowed.highest:g}."
            )


def reserved_name_problems(settings: AnySettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each series that has the name of another part of the fit."""
    for series in set(settings.indices).intersection(_RESERVED_SERIES_NAMES):
        yield places.of("indices", series).says(f"{series} is the name of another part of the fit; rename the series.")


def missing_period_problems(settings: LengthSettings | ProductionSettings, table: Table, content: str) -> Iterator[str]:
    """Yield a problem for each run of time steps that a table has no rows for.

    `content` is what the message calls a row of the table, such as "catch".
    """
    line_by_period = {(year, season): line for line, year, season in table.rows[["year", "season"]].itertuples()}
    line_before_gap = table.rows.index[0]
    for has_rows, group in groupby(periods(settings.years), key=lambda period: period in line_by_period):
        run = list(group)
        if has_rows:
            line_before_gap = line_by_period[run[-1]]
        else:
            yield table.at(line_before_gap).says(
                f"there is a gap in the years: no {content} for {_describe_run(run)}; add a row, with 0 for none."
            )


def describe_years(years: Iterable[int]) -> str:
    """Return some years in words, with each run of them as its first and last, such as "1998 to 2001, 2005"."""
    runs = []
    for _, numbered in groupby(enumerate(sorted(years)), key=lambda pair: pair[1] - pair[0]):
        first, *later = (year for _, year in numbered)
        runs.append(f"{first} to {later[-1]}" if later else f"{first}")
    return ", ".join(runs) or "no year"


def _describe_run(run: list[YearSeason]) -> str:
    """Return the first and last of some consecutive time steps in words."""
    text = f"{run[0].year} season {run[0].season}"
    if len(run) > 1:
        text += f" to {run[-1].year} season {run[-1].season}"
    return text


def unknown_period_problems(settings: LengthSettings | ProductionSettings, table: Table) -> Iterator[str]:
    """Yield a problem for each year and season in a table that is not one of the model's time steps."""
    years = settings.years
    model_periods = set(periods(years))
    for line, year, season in table.rows[["year", "season"]].drop_duplicates().itertuples():
        if not years.first <= year <= years.last:
            yield table.at(line).says(
                f"year {year} is outside the model's years, {years.first} to {years.last}; "
                "remove the row, or change the years."
            )
        elif YearSeason(year, season) not in model_periods:
            yield table.at(line).says(f"{year} has no season 2, as it is one step; give the whole year as season 1.")


def unmatched_series_problems(settings: AnySettings, indices: Table | None, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each series that only one of the stock file and the indices table has."""
    series_with_rows = set() if indices is None else set(indices.rows.series.unique())
    for series in settings.indices:
        if series not in series_with_rows:
            yield places.of("indices", series).says(f"the series {series} has no rows; add them, or remove it.")
    if indices is None:
        return
    for line, series in indices.rows.series.drop_duplicates().items():
        if series not in settings.indices:
            yield indices.at(line).says(
                f"the series {series} has no [indices.{series}] in the stock file; add one, or "
                + suggestion(series, settings.indices)
            )

"""What must hold in the stock of a production model, and warnings about what is allowed but may mislead."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import (
    AllowedRange,
    future_years,
    missing_period_problems,
    model_years,
    range_problems,
    reserved_name_problems,
    unknown_period_problems,
    unmatched_series_problems,
)
from lobster_assess.stock.checks.plausibility import cpue_without_catch_warnings, magnitude_warnings, outlier_warnings
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.production.schema import EXPLOITATION_RATE, ProductionSettings
from lobster_assess.stock.production.stock import production_years, yearly_cpue

_FEWEST_YEARS = 3  # Of the model.
_FEWEST_PRODUCTION_YEARS = 3  # From which future production can be resampled.
_FEWEST_VALUES_FOR_CONTRAST = 3
_MOST_YEARS_SINCE_AN_INDEX = 5
_FAINTEST_SIGNAL = 0.07  # The SD of a log index, less its noise. A steady change of a quarter has about this.


def production_setting_problems(settings: ProductionSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems among a production model's settings, beyond what the schema checks of each alone."""
    years = settings.years
    projection = settings.projection
    dynamics = settings.production

    allowed_last_years = AllowedRange(years.first + _FEWEST_YEARS - 1, years.first + MOST_YEARS, "the years allowed")
    yield from range_problems("years.last", [years.last], allowed_last_years, places)
    if years.last < allowed_last_years.lowest:
        return
    all_years = model_years(years.first, years.last)
    yield from range_problems("years.reference", years.reference or (), all_years, places)
    yield from range_problems("projection.last_year", [projection.last_year], future_years(years.last), places)
    yield from range_problems("projection.resample_years", projection.resample_years or (), all_years, places)

    yield from reserved_name_problems(settings, places)
    if not settings.series_of("cpue"):
        yield places.of("indices").says('no series has kind = "cpue"; add one.')
    if dynamics.start == EXPLOITATION_RATE and dynamics.form == "constant":
        yield places.of("production", "start").says(
            'with constant production, B0 is the starting biomass; use start = "unfished", which estimates it.'
        )
    if dynamics.process_error and projection.resample_years:
        yield places.of("projection", "resample_years").says(
            "with process_error, future production is lognormal, and nothing is resampled; remove this."
        )


def production_table_problems(
    settings: ProductionSettings, tables: Mapping[str, Table], places: KeyPlaces
) -> Iterator[str]:
    """Yield the problems of a production model's catches and indices. The settings must be sound."""
    catch = tables["catch"]
    indices = tables["indices"]
    yield from missing_period_problems(settings, catch, "catch")
    yield from unknown_period_problems(settings, catch)
    yield from unknown_period_problems(settings, indices)

    total_catch = catch.rows.size_limited + catch.rows.unrestricted
    catch_by_year = total_catch.groupby(catch.rows.year.to_numpy()).sum()
    if not catch_by_year.any():
        yield Place(catch.file).says("every catch is 0, so nothing gives the stock's size; add the catches.")

    if unmatched := list(unmatched_series_problems(settings, indices, places)):
        yield from unmatched
        return
    yield from _exploitation_rate_problems(settings, indices, catch_by_year, places)

    usable_years = production_years(yearly_cpue(settings, indices.rows), settings.projection.resample_years)
    if not settings.production.process_error and len(usable_years) < _FEWEST_PRODUCTION_YEARS:
        yield places.of("projection", "resample_years").says(
            f"production deviations need CPUE in a year and the next, and only {len(usable_years)} years have that; "
            f"give at least {_FEWEST_PRODUCTION_YEARS}, widen resample_years, or set production.process_error."
        )


def _exploitation_rate_problems(
    settings: ProductionSettings, indices: Table, catch_by_year: pd.Series, places: KeyPlaces
) -> Iterator[str]:
    """Yield a problem for each observed exploitation rate that is impossible, and one if the start lacks its rate."""
    rates = indices.rows[indices.rows.series.isin(settings.series_of(EXPLOITATION_RATE))]
    for line, year, rate in rates[["year", "value"]].itertuples():
        if rate >= 1:
            yield indices.at(line).says(f"the exploitation rate is {rate:g}; give it as a share, below 1.")
        elif catch_by_year.get(year) == 0:
            yield indices.at(line).says(f"there is an exploitation rate for {year}, but no catch; remove the row.")
    if settings.production.start == EXPLOITATION_RATE and settings.years.first not in set(rates.year):
        yield places.of("production", "start").says(
            f'this start needs a series of kind "exploitation_rate" with a value in {settings.years.first}; add it.'
        )


def production_stock_warnings(settings: ProductionSettings, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield warnings about data that can be fitted, but may be mistaken or say too little of the stock."""
    catch = tables["catch"].rows
    indices = tables["indices"]
    cpue_names = settings.series_of("cpue")

    yield from magnitude_warnings(tables)
    yield from outlier_warnings(tables, erratic_series=settings.series_of(EXPLOITATION_RATE))
    unfished = catch[catch.size_limited + catch.unrestricted == 0]
    yield from cpue_without_catch_warnings(indices, cpue_names, unfished)

    last_index_year = indices.rows.year.max()
    if last_index_year < settings.years.last - _MOST_YEARS_SINCE_AN_INDEX:
        yield Place(indices.file).says(
            f"no index has a value after {last_index_year}, so today's biomass is only extrapolated from the catches "
            "since. Add a recent index, or distrust it."
        )

    cpue = indices.rows[indices.rows.series.isin(cpue_names)]
    if not any(_has_contrast(rows) for _, rows in cpue.groupby("series")):
        yield Place(indices.file).says(
            "the index has no contrast: it does not rise or fall clearly beyond its noise. It cannot tell a large "
            "stock from a productive one, so biomass and MSY rest on the bounds and priors. Do not set catches by them."
        )


def _has_contrast(rows: pd.DataFrame) -> bool:
    """Return whether one series of CPUE rises or falls clearly beyond its noise.

    This is the ratio test of von Neumann (1941), Annals of Mathematical Statistics. For n logs x of variance s^2:

        noise = mean((x[t+1] - x[t])^2) / 2
        signal = s^2 - noise

    If the series is noise alone, the signal has a mean of 0 and a standard error of s^2 sqrt((n - 2) / (n^2 - 1)).
    There is contrast if the signal is over two such standard errors, and is not too faint to matter.
    """
    logs = np.log(rows.sort_values("year").value.to_numpy())
    count = len(logs)
    if count < _FEWEST_VALUES_FOR_CONTRAST:
        return False
    variance = logs.var(ddof=1)
    noise = (np.diff(logs) ** 2).mean() / 2
    signal = variance - noise
    standard_error = variance * np.sqrt((count - 2) / (count**2 - 1))
    return bool(signal > max(_FAINTEST_SIGNAL**2, 2 * standard_error))

"""What must hold in the stock of a production model, and what is allowed but doubtful."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import gaps, outside_periods, reserved_names, series_problems, within
from lobster_assess.stock.checks.plausibility import cpue_without_catch, odd_magnitudes, outliers
from lobster_assess.stock.production.schema import EXPLOITATION_RATE, ProductionSettings
from lobster_assess.stock.production.stock import observed_years, production_years
from lobster_assess.stock.schema import MOST_YEARS

_FEWEST_VALUES, _LONGEST_GAP = 3, 5
_FAINTEST_SIGNAL = 0.07  # The SD of a log index, less its noise. A steady change of a quarter has about this.


def setting_problems(settings: ProductionSettings, places: KeyPlaces) -> Iterator[str]:
    years, projection, dynamics = settings.years, settings.projection, settings.production
    first, last = years.first, years.last
    yield from within(places, "years.last", (last,), first + 2, first + MOST_YEARS, "the years allowed")
    if last < first + 2:
        return
    yield from within(places, "years.reference", years.reference or (), first, last, "the model's years")
    yield from within(
        places, "projection.last_year", (projection.last_year,), last + 1, last + MOST_YEARS, "the future"
    )
    yield from within(
        places, "projection.resample_years", projection.resample_years or (), first, last, "the model's years"
    )
    yield from reserved_names(settings, places)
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


def table_problems(settings: ProductionSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    catch, indices = tables["catch"], tables["indices"]
    yield from gaps(settings, catch, "catch")
    yield from (problem for table in (catch, indices) for problem in outside_periods(settings, table))
    total = (catch.rows.size_limited + catch.rows.unrestricted).groupby(catch.rows.year.to_numpy()).sum()
    if not total.any():
        yield Place(catch.file).says("every catch is 0, so nothing gives the stock's size; add the catches.")
    yield from (unmatched := list(series_problems(settings, indices, places)))
    if unmatched:
        return
    rates = indices.rows[indices.rows.series.isin(settings.series_of(EXPLOITATION_RATE))]
    for line, year, value in rates[["year", "value"]].itertuples():
        if value >= 1:
            yield indices.at(line).says(f"the exploitation rate is {value:g}; give it as a share, below 1.")
        elif total.get(year) == 0:
            yield indices.at(line).says(f"there is an exploitation rate for {year}, but no catch; remove the row.")
    if settings.production.start == EXPLOITATION_RATE and settings.years.first not in set(rates.year):
        yield places.of("production", "start").says(
            f'this start needs a series of kind "exploitation_rate" with a value in {settings.years.first}; add it.'
        )
    usable = production_years(observed_years(settings, indices.rows), settings.projection.resample_years)
    if not settings.production.process_error and len(usable) < _FEWEST_VALUES:
        yield places.of("projection", "resample_years").says(
            f"production deviations need CPUE in a year and the next, and only {len(usable)} years have that; give "
            f"at least {_FEWEST_VALUES}, widen resample_years, or set production.process_error."
        )


def doubts(settings: ProductionSettings, tables: Mapping[str, Table]) -> Iterator[str]:
    yield from odd_magnitudes(tables)
    yield from outliers(tables, erratic=settings.series_of(EXPLOITATION_RATE))
    catch = tables["catch"].rows
    unfished = catch[catch.size_limited + catch.unrestricted == 0]
    yield from cpue_without_catch(tables["indices"], settings.series_of("cpue"), unfished)
    rows = tables["indices"].rows
    cpue = rows[rows.series.isin(settings.series_of("cpue"))]
    if (latest := rows.year.max()) < settings.years.last - _LONGEST_GAP:
        yield Place(tables["indices"].file).says(
            f"no index has a value after {latest}, so today's biomass is only extrapolated from the catches since. "
            "Add a recent index, or distrust it."
        )
    if not any(_has_contrast(series) for _, series in cpue.groupby("series")):
        yield Place(tables["indices"].file).says(
            "the index has no contrast: it does not rise or fall clearly beyond its noise. It cannot tell a large "
            "stock from a productive one, so biomass and MSY rest on the bounds and priors. Do not set catches by them."
        )


def _has_contrast(rows: pd.DataFrame) -> bool:
    """By von Neumann's ratio: half the mean squared step is the noise, and the rest of the variance is signal."""
    logs = np.log(rows.sort_values("year").value.to_numpy())
    if len(logs) < _FEWEST_VALUES:
        return False
    signal = logs.var(ddof=1) - (np.diff(logs) ** 2).mean() / 2
    error_without_signal = logs.var(ddof=1) * np.sqrt((len(logs) - 2) / (len(logs) ** 2 - 1))
    return bool(signal > max(_FAINTEST_SIGNAL**2, 2 * error_without_signal))

"""The yearly CPUE index that rules read on New Zealand's preset: its real past, and its error in each posterior draw.

The model predicts CPUE by season. The yearly index is a mean of seasons, which the plan's `timing` chooses.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.compute.autoregression import STRONGEST_CORRELATION
from lobster_assess.models.length.processes.time_varying import value_in_year
from lobster_assess.mse.operating_models.plan_inputs import observed_past
from lobster_assess.mse.operating_models.protocol import ObservedPast
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.stock.calendar import YearSeason, periods
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.structure.fleets import IndexSeries
from lobster_assess.stock.structure.structure import Structure

# The weights of last year's season 2, this year's season 1 and this year's season 2.
_SEASON_WEIGHTS = {"offset_year": (0.5, 0.5, 0.0), "fishing_year": (0.0, 0.5, 0.5), "season_1": (0.0, 1.0, 0.0)}
_ONE_SEASON_WEIGHTS = (0.0, 1.0)
_FEWEST_RESIDUALS = 5


class CpueError(NamedTuple):
    """The observation error in the log of the yearly index, for each posterior draw."""

    sd: Float[np.ndarray, " draw"]
    autocorrelation: Float[np.ndarray, " draw"]
    last_residual: Float[np.ndarray, " draw"] | None = None  # In the last fitted year, if there are any residuals.


class YearlyIndex(NamedTuple):
    """The index that rules read. For a stock with no CPUE, it is biomass itself, with no error and no past."""

    series: IndexSeries  # What it follows.
    ends_year: bool  # Whether it is a survey at the start of the next year, which stands in for the last season's.
    season_weights: Float[np.ndarray, " season"]  # Of last year's last season, and then of this year's seasons.
    q: Float[np.ndarray, " draw"]
    power: Float[np.ndarray, " draw"]
    last_by_season: Float[np.ndarray, "draw season"]  # As predicted in the last fitted year.
    error: CpueError
    observed: pd.Series  # By year, before the plan's intercept and slope.
    past: ObservedPast | None = None
    last_season_cpue: float | None = None  # As observed, if the first simulated year's index includes that season.


class _ObservedYear(NamedTuple):
    """One real value of the yearly index."""

    value: float
    periods: list[int]  # The positions of the periods whose mean it is.


def yearly_index(
    stock: LengthStock,
    series: str | None,
    values: Mapping[str, np.ndarray],
    biomass: Float[np.ndarray, "draw period"],
    plan: Plan,
) -> YearlyIndex:
    """Return the index that rules read.

    Parameters
    ----------
    stock
        The fitted stock.
    series
        The name of the CPUE series, or None if the stock has none.
    values
        Every parameter by name, with a leading axis of draws.
    biomass
        The biomass that CPUE follows.
    plan
        It gives the timing of the index, and may give its error.
    """
    structure = stock.structure
    years = stock.settings.years
    weights = np.array(_SEASON_WEIGHTS[plan.settings.observation.timing] if years.seasons == 2 else _ONE_SEASON_WEIGHTS)
    if series is None:
        return index_of_biomass(weights, biomass[:, -years.seasons :], structure)

    def by_period(name: str) -> Float[np.ndarray, "draw period"]:
        by_year = {year: value_in_year(name, year, values, structure.variation) for year in structure.years}
        return np.stack([by_year[period.year] for period in structure.periods], axis=1)

    q = np.exp(by_period(f"ln_q_{series}"))
    power = by_period("cpue_power")
    predicted = q * biomass**power

    observed_years = _observed_years(stock, series, weights)
    observed = pd.Series({year: index.value for year, index in observed_years.items()}, dtype=float)
    # The last season stands in for that of the year before, as it does when a future starts.
    predicted_today = predicted[:, [-1, *range(-years.seasons, 0)]] @ weights
    residuals = {
        year: np.log(index.value / predicted[:, index.periods].mean(1)) for year, index in observed_years.items()
    }
    past = checked_past(plan, observed, predicted_today, years.last)
    return YearlyIndex(
        series=structure.indices[series],
        ends_year=False,
        season_weights=weights,
        q=q[:, -1],
        power=power[:, -1],
        last_by_season=predicted[:, -years.seasons :],
        error=index_error(residuals, len(biomass), structure, series, plan),
        observed=observed,
        past=past,
        last_season_cpue=_last_season_cpue(stock, series) if weights[0] > 0 else None,
    )


def index_of_biomass(
    weights: Float[np.ndarray, " _season"], last_by_season: Float[np.ndarray, "draw season"], structure: Structure
) -> YearlyIndex:
    """Return the index of a stock that has no series for rules to read. It is the main fleet's vulnerable biomass."""
    ones = np.ones(len(last_by_season))
    return YearlyIndex(
        series=IndexSeries("", sigma=np.zeros(0), timing=(structure.cpue_timing,), fleet=structure.main_fleet),
        ends_year=False,
        season_weights=weights,
        q=ones,
        power=ones,
        last_by_season=last_by_season,
        error=CpueError(sd=0 * ones, autocorrelation=0 * ones),
        observed=pd.Series(dtype=float),
    )


def checked_past(
    plan: Plan, observed: pd.Series, predicted_today: Float[np.ndarray, " draw"], last_year: int
) -> ObservedPast:
    """Return the real index as rules read it, or raise `InputError` if the plan makes today's value negative."""
    past = observed_past(plan, observed, float(np.median(predicted_today)), last_year)
    if min(past.predicted_today, past.today) <= 0:
        raise plan.places.of("observation", "intercept").error("this makes today's index negative; check its unit.")
    return past


def index_rows(stock: LengthStock, series: str) -> pd.DataFrame:
    """Return one series' rows of the table of indices."""
    indices = stock.tables["indices"]
    return indices[indices.series == series]


def _observed_years(stock: LengthStock, series: str, weights: Float[np.ndarray, " season"]) -> dict[int, _ObservedYear]:
    """Return the real index of each year in which all the seasons that it needs were observed."""
    rows = index_rows(stock, series)
    observed = {(row.year, row.season): row.value for row in rows.itertuples()}
    position_of = {period: position for position, period in enumerate(periods(stock.settings.years))}
    observed_years = {}
    for year in sorted(set(rows.year)):
        candidates = (YearSeason(year - 1, 2), YearSeason(year, 1), YearSeason(year, 2))
        needed = [period for period, weight in zip(candidates, weights, strict=False) if weight]
        if all(period in observed for period in needed):
            observed_years[year] = _ObservedYear(
                value=float(np.mean([observed[period] for period in needed])),
                periods=[position_of[period] for period in needed],
            )
    return observed_years


def _last_season_cpue(stock: LengthStock, series: str) -> float | None:
    """Return the CPUE observed in season 2 of the last fitted year, or None if there is none."""
    rows = index_rows(stock, series)
    last_season = rows[(rows.year == stock.settings.years.last) & (rows.season == 2)]
    return float(last_season.value.iloc[0]) if len(last_season) else None


def index_error(
    residuals: Mapping[int, Float[np.ndarray, " draw"]], draws: int, structure: Structure, series: str, plan: Plan
) -> CpueError:
    """Return the error of the index: as the plan gives it, or else as in each draw's `residuals`, which are by year."""
    observation = plan.settings.observation
    if observation.sd is not None:
        error = CpueError(sd=np.full(draws, observation.sd), autocorrelation=np.zeros(draws))
    elif len(residuals) >= _FEWEST_RESIDUALS:
        error = _error_of_residuals(pd.DataFrame(residuals))
    else:
        index = "index" if structure.reports_by_fleet else f"{observation.timing} index"
        other_timing = "" if structure.reports_by_fleet else ", or another observation.timing"
        raise plan.places.of("observation").error(
            f"{series} has only {len(residuals)} years of the {index}, too few to estimate its error; "
            f"give observation.sd{other_timing}."
        )
    if observation.autocorrelation is not None:
        error = error._replace(autocorrelation=np.full(draws, observation.autocorrelation))
    if not residuals:
        return error

    # If the series ends early, its last residual has faded by the last fitted year.
    last_observed = max(residuals)
    years_since = structure.last_year - last_observed
    return error._replace(last_residual=residuals[last_observed] * error.autocorrelation**years_since)


def _error_of_residuals(residuals: pd.DataFrame) -> CpueError:
    """Return the SD and the lag-1 autocorrelation of residuals that have a row for each draw, and a column a year."""
    centred = residuals.sub(residuals.mean(axis=1), axis=0)
    year_before = centred.rename(columns=lambda year: year + 1)
    covariance = (centred * year_before).mean(axis=1).fillna(0)
    correlation = (covariance / (centred**2).mean(axis=1)).to_numpy()
    return CpueError(
        sd=residuals.std(axis=1).to_numpy(),
        autocorrelation=np.clip(correlation, -STRONGEST_CORRELATION, STRONGEST_CORRELATION),
    )

"""The yearly CPUE index that rules read on the length model: its past, and its error in each draw."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lobster_assess.compute.autoregression import STRONGEST_CORRELATION
from lobster_assess.models.length.observations import index_rows
from lobster_assess.mse.operating_models.fitted_stock import observed_past
from lobster_assess.mse.operating_models.protocol import ObservedPast
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.stock import Stock

_TIMING = {"offset_year": (0.5, 0.5, 0.0), "fishing_year": (0.0, 0.5, 0.5), "season_1": (0.0, 1.0, 0.0)}
_FEWEST_RESIDUALS = 5


class YearlyIndex:
    """Its arrays have a leading axis of draws."""

    def __init__(
        self, stock: Stock, series: str | None, values: Mapping[str, np.ndarray], biomass: np.ndarray, plan: Plan
    ) -> None:
        """`biomass` is what CPUE follows, by draw and period. `series` is None for a stock with no CPUE."""
        stated, years, count = plan.settings.observation, stock.settings.years, len(biomass)
        self.timing = np.array(_TIMING[stated.timing] if years.seasons == 2 else (0.0, 1.0))
        self.q, self.power = np.ones((2, count))
        self.sd, self.autocorrelation = np.zeros((2, count))
        self.past: ObservedPast | None = None
        self.last_residual: np.ndarray | None = None
        self.last_season: float | None = None  # The CPUE observed in it, if the first year's index includes it.
        self.predicted, self.observed = biomass, pd.Series(dtype=float)
        if series is None:
            return
        self.q, self.power = np.exp(values[f"ln_q_{series}"]), values["cpue_power"]
        self.predicted = self.q[:, None] * biomass ** self.power[:, None]
        if (drift := values.get(f"q_drift_{series}")) is not None:
            self.predicted *= np.exp(np.outer(drift, [year - years.last for year, _ in periods(years)]))
        latest = self.predicted[:, [-1, *range(-years.seasons, 0)]] @ self.timing
        past = self._past(stock, series)
        self.observed = pd.Series({year: value for year, (value, _) in past.items()}, dtype=float)
        self.past = observed_past(plan, self.observed, float(np.median(latest)), years.last)
        if min(self.past.predicted_today, self.past.today) <= 0:
            raise plan.places.of("observation", "intercept").error("this makes today's index negative; check its unit.")
        last_season = index_rows(stock, series).query("year == @years.last and season == 2").value
        if self.timing[0] > 0 and len(last_season):
            self.last_season = float(last_season.iloc[0])

        residuals = {year: np.log(value / self.predicted[:, at].mean(1)) for year, (value, at) in past.items()}
        self.last_residual = residuals.get(years.last)
        if stated.sd is not None:
            self.sd = np.full(count, stated.sd)
        elif len(past) >= _FEWEST_RESIDUALS:
            self.sd, self.autocorrelation = _spread(pd.DataFrame(residuals))
        else:
            raise plan.places.of("observation").error(
                f"{series} has only {len(past)} years of the {stated.timing} index, too few to estimate its error; "
                "give observation.sd, or another observation.timing."
            )
        if stated.autocorrelation is not None:
            self.autocorrelation = np.full(count, stated.autocorrelation)
        if residuals and years.last not in residuals:
            self.last_residual = residuals[max(residuals)] * self.autocorrelation ** (years.last - max(residuals))

    def _past(self, stock: Stock, series: str) -> dict[int, tuple[float, list[int]]]:
        """For each year that has one, the yearly index and the periods that it is the mean of."""
        rows = index_rows(stock, series)
        observed = dict(zip(zip(rows.year, rows.season, strict=True), rows.value, strict=True))
        at = {period: place for place, period in enumerate(periods(stock.settings.years))}
        found = {}
        for year in sorted(set(rows.year)):
            seasons = zip(((year - 1, 2), (year, 1), (year, 2)), self.timing, strict=False)
            used = [period for period, weight in seasons if weight]
            if all(period in observed for period in used):
                found[year] = (float(np.mean([observed[own] for own in used])), [at[own] for own in used])
        return found


def _spread(residuals: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The SD and the autocorrelation of each draw's residuals, which are by draw and year."""
    centred = residuals.sub(residuals.mean(axis=1), axis=0)
    pairs = (centred * centred.rename(columns=lambda year: year + 1)).mean(axis=1).fillna(0)
    correlation = (pairs / (centred**2).mean(axis=1)).to_numpy()
    return residuals.std(axis=1).to_numpy(), np.clip(correlation, -STRONGEST_CORRELATION, STRONGEST_CORRELATION)

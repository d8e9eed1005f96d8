"""Every year's observations, from before a simulation or from a user's tables, for the rules that look far back."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY, Array, Scalar, WholeNumber
from lobster_assess.models.age.per_recruit import LifeHistory
from lobster_assess.mse.rules.observations import CATCH, DISCARDS
from lobster_assess.mse.rules.parameters import LONGEST_WINDOW

# A year, or a number of years. One that comes from a rule's parameters is a float, as they all are in compiled code.
Years: TypeAlias = WholeNumber | Scalar

_DISCARD_WEIGHTS = np.array([8.0, 4.0, 2.0, 1.0])  # The latest year first (Wayte 2009, section 7.2).


class PeriodMean(NamedTuple):
    """The mean of a series over a period."""

    mean: Scalar  # Over the years that have a value, or 0 if none has.
    years_with_data: WholeNumber


class Archive(NamedTuple):
    """Series of observations by year. In a simulation they have room for the years to come."""

    years: Integer[Array, " year"]  # Consecutive.
    latest: WholeNumber  # No later year may be read.
    series: Mapping[str, Float[Array, "year ..."]]  # NaN where there is no observation. Ages are by year, fleet, age.
    life: LifeHistory | None = None  # What is known of the stock's biology, if it is age-structured.

    def with_room(self, names: Iterable[str], years: int) -> "Archive":
        """Return an archive of only the named series, lengthened by some years that have no observations yet."""
        series = {}
        for name in names:
            past = self.series.get(name, np.nan * self.years)
            series[name] = jnp.concatenate([past, jnp.full((years, *past.shape[1:]), jnp.nan)])
        coming_years = self.latest + 1 + np.arange(years)
        return self._replace(years=np.append(self.years, coming_years), series=series)

    def with_observations(self, observed: Mapping[str, Float[Array, "..."] | float], year: WholeNumber) -> "Archive":
        """Return the archive with one year's observations entered, and that year as its latest."""
        row = year - self.years[0]
        series = {name: jnp.asarray(values).at[row].set(observed[name]) for name, values in self.series.items()}
        return self._replace(latest=year, series=series)

    def period_mean(self, name: str, first: Years, last: Years) -> PeriodMean:
        """Return the mean of a series from the first year to the last, both included."""
        values = self.series[name]
        counted = (self.years >= first) & (self.years <= jnp.minimum(last, self.latest)) & ~jnp.isnan(values)
        mean = jnp.where(counted, values, 0).sum() / jnp.maximum(counted.sum(), 1)
        return PeriodMean(mean, years_with_data=counted.sum())

    def recent_mean(self, name: str, years: Years) -> PeriodMean:
        """Return the mean of a series over its last few years."""
        return self.period_mean(name, self.latest - years + 1, self.latest)

    def recent_values(self, name: str, years: Years) -> Float[Array, "window ..."]:
        """Return a series' last `LONGEST_WINDOW` years, the latest first, with NaN beyond the years asked for."""
        years_back = np.arange(LONGEST_WINDOW)
        rows = jnp.asarray(self.latest - self.years[0], int) - years_back
        values = jnp.asarray(self.series[name])[jnp.maximum(rows, 0)]
        return jnp.where((rows >= 0) & (years_back < years), values.T, jnp.nan).T

    def discard_rate(self) -> Scalar:
        """Return the share of all that was caught that was thrown back.

        It is a weighted mean of discards / (landings + discards), over those of the last four years that have both.
        """
        if DISCARDS not in self.series:
            return 0.0
        years = len(_DISCARD_WEIGHTS)
        landed = self.recent_values(CATCH, years)[:years]
        discarded = self.recent_values(DISCARDS, years)[:years]
        has_data = landed + discarded > 0
        weights = _DISCARD_WEIGHTS * has_data
        return weights @ jnp.where(has_data, discarded / (landed + discarded), 0) / (weights.sum() + TINY)

    def add_discards(self, landed: Scalar) -> Scalar:
        """Return the whole catch that goes with some landings: landed / (1 - discard rate)."""
        return landed / jnp.maximum(1 - self.discard_rate(), TINY)

    def require_life_history(self) -> LifeHistory:
        """Return the stock's biology, for a rule that is accepted only on an age-structured stock."""
        assert self.life is not None
        return self.life

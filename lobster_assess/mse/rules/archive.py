"""Every year's observations, from before a simulation or from a user's tables, for the rules that look far back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import TINY

CATCH, DISCARDS, AGES = "catch", "discards", "ages"
LONGEST_WINDOW = 10
_DISCARD_WEIGHTS = np.array([8.0, 4.0, 2.0, 1.0])  # The latest year first (Wayte 2009, section 7.2).


class Archive(NamedTuple):
    years: Any  # Consecutive.
    latest: Any  # No later year may be read.
    series: Mapping[str, Any]  # By year, with NaN where there is no observation. Ages are by year, fleet and age.
    life: Any = None  # What is known of the stock's biology.

    def with_room(self, names: Any, years: int) -> "Archive":
        """With only the series named, and room for more years."""

        def longer(own: Any) -> Any:
            return jnp.concatenate([own, jnp.full((years, *own.shape[1:]), jnp.nan)])

        series = {name: longer(self.series.get(name, np.nan * self.years)) for name in names}
        return self._replace(years=np.append(self.years, self.latest + 1 + np.arange(years)), series=series)

    def after(self, observed: Mapping[str, Any], year: Any) -> "Archive":
        series = {name: own.at[year - self.years[0]].set(observed[name]) for name, own in self.series.items()}
        return self._replace(latest=year, series=series)

    def mean(self, name: str, first: Any, last: Any) -> tuple[Any, Any]:
        """Over those of the years that have a value, and how many do."""
        known = (self.years >= first) & (self.years <= jnp.minimum(last, self.latest)) & ~jnp.isnan(self.series[name])
        return jnp.where(known, self.series[name], 0).sum() / jnp.maximum(known.sum(), 1), known.sum()

    def recent_mean(self, name: str, years: Any) -> tuple[Any, Any]:
        return self.mean(name, self.latest - years + 1, self.latest)

    def recent(self, name: str, years: Any) -> Any:
        """A window of fixed length, the latest year first, with NaN beyond the years asked for."""
        back = np.arange(LONGEST_WINDOW)
        at = jnp.asarray(self.latest - self.years[0], int) - back
        values = jnp.asarray(self.series[name])[jnp.maximum(at, 0)]
        return jnp.where((at >= 0) & (back < years), values.T, jnp.nan).T

    @property
    def discard_rate(self) -> Any:
        """The share of all that was caught that was thrown back, in those of the last four years that say."""
        if DISCARDS not in self.series:
            return 0.0
        kept, lost = (self.recent(name, 4)[:4] for name in (CATCH, DISCARDS))
        weights = _DISCARD_WEIGHTS * (known := kept + lost > 0)
        return weights @ jnp.where(known, lost / (kept + lost), 0) / (weights.sum() + TINY)

    def with_discards(self, catch: Any) -> Any:
        return catch / jnp.maximum(1 - self.discard_rate, TINY)

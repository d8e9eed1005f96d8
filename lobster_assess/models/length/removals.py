"""The two ways in which the fisheries can take their catch. Each holds its cap, and has the same methods.

`f` is a pair of instantaneous rates for the first, and a pair of exploitation rates before the cap for the second.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.length import mortality
from lobster_assess.models.length.mortality import ByFishery, Exposure, Fishing, Numbers

_OVERSHOOT = 0.05  # Of what the cap leaves, the most that the smooth cap lets a fishery take beyond it.


class Instantaneous(NamedTuple):
    cap: Any

    @property
    def highest(self) -> Scalar:
        """The largest f on which the cap does not act."""
        return mortality.CAP_STARTS * self.cap

    def solve(self, catch: ByFishery, fishing: Fishing) -> ByFishery:
        return mortality.fishing_mortality(catch, fishing, self.cap)

    def total(self, f: ByFishery, exposure: Exposure, natural_mortality: Scalar) -> Numbers:
        return mortality.total_mortality(f, exposure, natural_mortality)

    def caught(self, f: ByFishery, fishing: Fishing) -> ByFishery:
        return mortality.catch_taken(f, fishing)

    def handled(self, f: ByFishery, fishing: Fishing) -> Numbers:
        """The animals that the size-limited fishery brings up."""
        z = self.total(f, fishing.exposure, fishing.natural_mortality)
        return f[0] * fishing.numbers * fishing.exposure.vulnerability * mortality.mean_survival(z)

    def shortfall(self, f: Array) -> Array:
        """The share of each catch that is not taken."""
        return mortality.shortfall(f, self.cap)

    def excess(self, f: Array) -> Array:
        """What the fit's penalty squares."""
        return self.shortfall(f)

    def leaving(self, survival: Scalar) -> Scalar:
        """The f that leaves this share of fully vulnerable, legal animals."""
        return -jnp.log(survival)


class Finite(NamedTuple):
    """U_SL = C_SL / sum(N W V L), then U_NSL = C_NSL / sum(N W V) on what is left, then natural deaths."""

    cap: Any

    @property
    def highest(self) -> Scalar:
        return self.cap

    def _capped(self, f: Array) -> Array:
        room = _OVERSHOOT * (1 - self.cap)
        return jnp.minimum(f, self.cap) + room * jnp.tanh(self.excess(f) / room)

    def _available(self, size_limited: Array, fishing: Fishing) -> ByFishery:
        left = fishing.numbers * (1 - self._capped(size_limited) * fishing.exposure.deaths[0])
        return (jnp.stack([fishing.numbers, left]) * fishing.exposure.landings).sum((1, 2)) + TINY

    def solve(self, catch: ByFishery, fishing: Fishing) -> ByFishery:
        return catch / self._available(
            catch[0] / (fishing.exposure.vulnerable_biomass(fishing.numbers) + TINY), fishing
        )

    def total(self, f: ByFishery, exposure: Exposure, natural_mortality: Scalar) -> Numbers:
        rate = self._capped(f)
        survival = (1 - rate[0] * exposure.deaths[0]) * (1 - rate[1] * exposure.deaths[1])
        return natural_mortality - jnp.log(survival) + TINY

    def caught(self, f: ByFishery, fishing: Fishing) -> ByFishery:
        return self._capped(f) * self._available(f[0], fishing)

    def handled(self, f: ByFishery, fishing: Fishing) -> Numbers:
        return self._capped(f[0]) * fishing.numbers * fishing.exposure.vulnerability

    def shortfall(self, f: Array) -> Array:
        return (f - self._capped(f)) / jnp.maximum(f, self.cap)

    def excess(self, f: Array) -> Array:
        return jnp.maximum(f - self.cap, 0.0)

    def leaving(self, survival: Scalar) -> Scalar:
        return 1 - survival


Removals = Instantaneous | Finite

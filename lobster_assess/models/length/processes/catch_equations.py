"""The two ways in which fleets can take their catch: together over a season, or one after another at its start.

Both have the same methods. For the first, `f` is each fleet's instantaneous rate. For the second it is the harvest rate
that its catch asks for, before the cap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, PyTree, Scalar
from lobster_assess.models.length.processes import f_solver
from lobster_assess.models.length.processes.block_solver import fishing_mortality_in_block
from lobster_assess.models.length.processes.f_solver import ByFleet, Exposure, Fishing, mean_survival
from lobster_assess.models.length.size_axis import Numbers

_Switches: TypeAlias = tuple[tuple[str, bool], ...]

_OVERSHOOT = 0.05  # Of what the cap leaves, the most that the smooth cap lets a fleet take beyond it.


@dataclass(frozen=True)
class _CappedEquation:
    """A catch equation as an argument of compiled code. Its cap is traced, and any other field is compiled in."""

    cap: Scalar  # On one fleet's F, or its harvest rate, in one season.

    def tree_flatten(self) -> tuple[tuple[PyTree], _Switches]:
        """Return the cap, and the other fields by name."""
        return (self.cap,), tuple((name, value) for name, value in vars(self).items() if name != "cap")

    @classmethod
    def tree_unflatten(cls, switches: _Switches, traced: Sequence[PyTree]) -> "_CappedEquation":
        """Return the equation again, without calling `__init__`, since JAX may pass a placeholder for the cap."""
        equation = object.__new__(cls)
        vars(equation).update(switches, cap=traced[0])
        return equation


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class Baranov(_CappedEquation):
    """Fleets and natural deaths compete throughout the season. `f_solver.py` has the equations."""

    z_may_vanish: bool = False  # Whether a season can have no M.
    in_block: bool = False  # Whether F is solved for many stocks at once.

    @property
    def highest(self) -> Scalar:
        """The largest f on which the cap does not act."""
        return f_solver.CAP_STARTS * self.cap

    def solve(self, catch: ByFleet, fishing: Fishing) -> ByFleet:
        """Return the f that take these catches, as far as the cap allows."""
        if self.in_block:
            return fishing_mortality_in_block(catch, fishing, self.cap, self.z_may_vanish)
        return f_solver.fishing_mortality(self.z_may_vanish, catch, fishing, self.cap)

    def total_mortality(self, f: ByFleet, exposure: Exposure, other_mortality: Array | float) -> Numbers:
        """Return Z: the season's survival is exp(-Z)."""
        return f_solver.total_mortality(f, exposure, other_mortality)

    def caught(self, f: ByFleet, fishing: Fishing) -> ByFleet:
        """Return the catches that these f take."""
        return f_solver.catch_taken(f, fishing, self.z_may_vanish)

    def captures(self, f: ByFleet, fishing: Fishing) -> Float[Array, "fleet region class size"]:
        """Return the animals that each fleet would catch if its selectivity were 1: F N (1 - exp(-Z)) / Z."""
        z = self.total_mortality(f, fishing.exposure, fishing.other_mortality)
        return f[:, None, None, None] * fishing.numbers * mean_survival(z, self.z_may_vanish).value

    def shortfall(self, f: Array) -> Array:
        """Return the share of each catch that is not taken."""
        return f_solver.shortfall(f, self.cap)

    def excess(self, f: Array) -> Array:
        """Return what the fit's penalty on a catch that cannot be taken squares."""
        return self.shortfall(f)

    def leaving(self, survival: Scalar) -> Scalar:
        """Return the f that leaves this share of fully vulnerable, legal animals."""
        return -jnp.log(survival)


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class DiscreteHarvest(_CappedEquation):
    """Each fleet in turn takes U = C / sum(N landings) of what is left, before natural deaths (Breen et al. 2002)."""

    @property
    def highest(self) -> Scalar:
        """The largest f on which the cap does not act."""
        return self.cap

    def _capped(self, f: Array) -> Array:
        """Return the harvest rate, which is f up to the cap and then levels off smoothly."""
        room = _OVERSHOOT * (1 - self.cap)
        return jnp.minimum(f, self.cap) + room * jnp.tanh(self.excess(f) / room)

    def solve(self, catch: ByFleet, fishing: Fishing) -> ByFleet:
        """Return the harvest rate that each catch asks for."""
        numbers = fishing.numbers
        rates = []
        for wanted, deaths, landings in zip(catch, fishing.exposure.deaths, fishing.exposure.landings, strict=True):
            rates.append(wanted / ((numbers * landings).sum() + TINY))
            numbers = numbers * (1 - self._capped(rates[-1]) * deaths)
        return jnp.stack(rates)

    def total_mortality(self, f: ByFleet, exposure: Exposure, other_mortality: Array | float) -> Numbers:
        """Return Z: the season's survival is exp(-Z)."""
        survival: Array | float = 1.0
        for rate, deaths in zip(self._capped(f), exposure.deaths, strict=True):
            survival = survival * (1 - rate * deaths)
        return other_mortality - jnp.log(survival) + TINY

    def caught(self, f: ByFleet, fishing: Fishing) -> ByFleet:
        """Return the catches that these f take."""
        return (self.captures(f, fishing) * fishing.exposure.landings).sum((1, 2, 3))

    def captures(self, f: ByFleet, fishing: Fishing) -> Float[Array, "fleet region class size"]:
        """Return the animals that each fleet would catch if its selectivity were 1: U times those that are left."""
        numbers = fishing.numbers
        by_fleet = []
        for rate, deaths in zip(self._capped(f), fishing.exposure.deaths, strict=True):
            by_fleet.append(rate * numbers)
            numbers = numbers * (1 - rate * deaths)
        return jnp.stack(by_fleet)

    def shortfall(self, f: Array) -> Array:
        """Return the share of each catch that is not taken."""
        return (f - self._capped(f)) / jnp.maximum(f, self.cap)

    def excess(self, f: Array) -> Array:
        """Return what the fit's penalty on a catch that cannot be taken squares."""
        return jnp.maximum(f - self.cap, 0.0)

    def leaving(self, survival: Scalar) -> Scalar:
        """Return the f that leaves this share of fully vulnerable, legal animals."""
        return 1 - survival


CatchEquation: TypeAlias = Baranov | DiscreteHarvest

"""Beverton-Holt recruitment, as a multiple of R0."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import ArrayLike, Float

from lobster_assess.compute.arrays import Array, Scalar

EXTINCT = 1e-9


def spawning_biomass(numbers: Float[Array, "... sex size"], weight: Float[Array, "sex size"]) -> Float[Array, "..."]:
    return numbers[..., 2, :] @ weight[2]


class Spawning(NamedTuple):
    weight: Float[Array, "sex size"]
    unfished: Scalar
    steepness: Scalar

    def depletion(self, numbers: Array, open_share: ArrayLike = 1.0) -> Array:
        """x = SSB / SSB0, within the share of the ground that is outside reserves."""
        return spawning_biomass(numbers, self.weight) / (open_share * self.unfished)

    def recruitment(self, x: Array) -> Array:
        """4 h x / (1 - h + (5 h - 1) x)."""
        h = self.steepness
        return 4 * h * (x + EXTINCT) / (1 - h + (5 * h - 1) * (x + EXTINCT))

    def a_year_on(
        self, recent: Float[Array, " lag"], numbers: Float[Array, "sex size"], open_share: ArrayLike
    ) -> Float[Array, " lag"]:
        """Return the depletions of the years of the spawning lag, oldest first, once a year starts with `numbers`."""
        return jnp.append(recent[1:], self.depletion(numbers, open_share))

    def lagged_recruitment(self, recent: Float[Array, " lag"]) -> Scalar:
        """Return this year's recruitment over R0. Its recruits were spawned in the oldest of the `recent` years."""
        return self.recruitment(recent[0])

    def steady_recruitment(self, numbers_from_r0: Array) -> Scalar:
        """Where recruitment settles, given the equilibrium that the same fishing would leave under R0."""
        h, x = self.steepness, self.depletion(numbers_from_r0)
        return jnp.maximum((4 * h * x - (1 - h)) / ((5 * h - 1) * x), EXTINCT)

"""Beverton-Holt recruitment as a multiple of R0, in terms of steepness h (Mace and Doonan 1988).

    R / R0 = 4 h x / (1 - h + (5 h - 1) x)

x is the depletion SSB / SSB0 of the year in which the recruits were spawned.
"""

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Flag, Scalar

EXTINCT = 1e-9  # The depletion at which a stock has no spawners to speak of.


def relative_recruitment(depletion: Array, steepness: Array | float) -> Array:
    """Return R / R0."""
    x = depletion + EXTINCT
    return 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x)


def steady_recruitment(depletion_at_r0: Scalar, steepness: Scalar) -> Float[Array, ""]:
    """Return the R / R0 at which a stock settles, given the depletion that the same fishing would leave under R0."""
    x = depletion_at_r0
    return jnp.maximum((4 * steepness * x - (1 - steepness)) / ((5 * steepness - 1) * x), EXTINCT)


def with_latest_depletion(recent: Float[Array, " lag"], depletion: Scalar) -> Float[Array, " lag"]:
    """Return the depletions of this year and the years of the spawning lag, oldest first, once this year's is known."""
    return jnp.append(recent[1:], depletion)


def depletion_of_parents(recent: Float[Array, " lag"], is_before_count: Flag) -> Scalar:
    """Return the depletion that spawned this year's recruits. Before the year's count, `recent` ends a year early."""
    return jnp.where(is_before_count, recent[min(1, len(recent) - 1)], recent[0])

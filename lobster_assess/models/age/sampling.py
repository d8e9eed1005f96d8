"""What samples of age and length are expected to hold, and drawing them (equations 38 to 43)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array
from lobster_assess.models.age.biology import Exposure, Gears


class Compositions(NamedTuple):
    """Numbers of fish, or numbers in proportion to them within each gear."""

    ages: Float[Array, "gear sex age"]  # Of those kept, as they are read.
    lengths: Float[Array, "gear sex length"]  # Of those kept.
    discarded_lengths: Float[Array, "gear sex length"]


def expected(
    present: Float[Array, "gear stock sex age"], exposure: Exposure, gears: Gears, ageing: Float[Array, "age age"]
) -> Compositions:
    """`ageing` gives the chance that a fish of each true age is read as each age."""
    kept = jnp.einsum("jsal,gl->gjsa", exposure.at_length, exposure.selectivity * gears.retention)
    caught = jnp.einsum("gjsa,jsal->gsl", present, exposure.at_length) * exposure.selectivity[:, None]
    retention = gears.retention[:, None]
    return Compositions((present * kept).sum(1) @ ageing, caught * retention, caught * (1 - retention))


def shares(numbers: Float[Array, "... sex bin"]) -> Float[Array, "... sex bin"]:
    return numbers / (numbers.sum((-2, -1), keepdims=True) + TINY)


def multinomial(weights: Array, uniforms: Float[Array, " fish"]) -> Array:
    """Counts in each cell, from one sorted uniform number for each fish. With no weight at all, there are none.

    Drawn in this way, two rules whose stocks are nearly the same get nearly the same sample.
    """
    running = jnp.cumsum(weights.ravel())
    below = jnp.searchsorted(uniforms, running / (running[-1] + TINY)) if len(uniforms) else 0 * running
    return jnp.diff(1.0 * below, prepend=0.0).reshape(weights.shape)


def sampled(
    numbers: Float[Array, "gear sex bin"], catch: Float[Array, " fleet"], uniforms: Float[Array, "1+survey fish"]
) -> Float[Array, "gear sex bin"]:
    """The fleets share one sample, in proportion to their catches. Each survey has its own."""
    within, fleets = shares(numbers), len(catch)
    parts = [within[:fleets] * catch[:, None, None], *(own[None] for own in within[fleets:])]
    return jnp.concatenate([multinomial(part, own) for part, own in zip(parts, uniforms, strict=True)])

"""Samples of age and length: what they are expected to hold, and how they are drawn.

These are equations 38 to 43 in section 11 of Wayte (2009).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array
from lobster_assess.models.age.biology import AgeSchedules, Gears


class Compositions(NamedTuple):
    """Numbers of fish, or numbers in proportion to them within each gear."""

    ages: Float[Array, "gear sex age"]  # Of those kept, as they are read.
    lengths: Float[Array, "gear sex length"]  # Of those kept.
    discarded_lengths: Float[Array, "gear sex length"]


def expected(
    present: Float[Array, "gear stock sex age"], schedules: AgeSchedules, gears: Gears, ageing: Float[Array, "age age"]
) -> Compositions:
    """Return the numbers that each gear would keep and discard at an exploitation rate of 1, over all stocks.

    Parameters
    ----------
    present
        The numbers in each gear's regions at its time of year.
    schedules, gears
        The year's growth and selectivity, and each gear's retention.
    ageing
        The probability that a fish of each true age (row) is read as each age (column).
    """
    # The axes are gear (g), stock (j), sex (s), age (a) and length (l).
    share_kept = jnp.einsum("jsal,gl->gjsa", schedules.at_length, schedules.selectivity * gears.retention)
    caught = jnp.einsum("gjsa,jsal->gsl", present, schedules.at_length) * schedules.selectivity[:, None]
    retention = gears.retention[:, None]
    return Compositions(
        ages=(present * share_kept).sum(1) @ ageing,
        lengths=caught * retention,
        discarded_lengths=caught * (1 - retention),
    )


def shares(numbers: Float[Array, "*leading sex bin"]) -> Float[Array, "*leading sex bin"]:
    """Return the numbers as proportions, which sum to 1 over both sexes and all bins."""
    return numbers / (numbers.sum((-2, -1), keepdims=True) + TINY)


def multinomial(weights: Float[Array, "*cells"], uniforms: Float[Array, " fish"]) -> Float[Array, "*cells"]:
    """Return multinomial counts in each cell, from a sorted uniform number for each fish.

    Drawn in this way, two rules whose stocks are nearly the same get nearly the same sample. If all the weights are 0,
    so are the counts.
    """
    cumulative = jnp.cumsum(weights.ravel())
    upper_edges = cumulative / (cumulative[-1] + TINY)
    fish_below = jnp.searchsorted(uniforms, upper_edges) if len(uniforms) else 0 * cumulative
    return jnp.diff(1.0 * fish_below, prepend=0.0).reshape(weights.shape)


def sampled(
    numbers: Float[Array, "gear sex bin"], catch: Float[Array, " fleet"], uniforms: Float[Array, "sample fish"]
) -> Float[Array, "gear sex bin"]:
    """Return the counts in a year's samples. The fleets share one sample, and each survey has its own.

    Parameters
    ----------
    numbers
        One kind of composition from `expected`.
    catch
        The fleets' sample is divided between them in proportion to this.
    uniforms
        A sorted uniform number for each fish: a row for the fleets, and then one for each survey.
    """
    proportions = shares(numbers)
    fleets = len(catch)
    fleet_weights = proportions[:fleets] * catch[:, None, None]
    survey_weights = [survey[None] for survey in proportions[fleets:]]
    samples = zip([fleet_weights, *survey_weights], uniforms, strict=True)
    return jnp.concatenate([multinomial(weights, row) for weights, row in samples])

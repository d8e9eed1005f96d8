"""Growth, selectivity and retention by length, and what they come to at each age in a year.

Weights are in tonnes. Sex 0 is female. Gears are the fleets, and then the surveys. Equations are numbered as in section
11 of Wayte (2009).
"""

import math
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Float, Real

from lobster_assess.compute.arrays import Array, Scalar

Numbers: TypeAlias = Float[Array, "stock region sex age"]  # Of fish.
MeanLengths: TypeAlias = Float[Array, "stock sex age"]
FEMALE = 0


class Biology(NamedTuple):
    """The life history of each stock, which no fishery changes."""

    natural_mortality: Float[Array, "stock sex"]
    steepness: Float[Array, " stock"]  # Of the Beverton-Holt curve.
    recruit_share: Float[Array, " stock"]  # Of all unfished recruits.
    first_length: MeanLengths  # At the start of the first year.
    asymptotic_length: Float[Array, "stock sex 1"]  # L_inf, of the von Bertalanffy curve.
    growth_rate: Float[Array, "stock sex 1"]  # k, of the same curve.
    length_cv: Float[Array, "stock 1 age"]
    length: Float[Array, " length"]  # Midpoints of the bins.
    weight: Float[Array, "stock sex length"]
    maturity: Float[Array, "stock age length"]  # The share of females that are mature.
    movement: Float[Array, "stock age region region"]  # From, then to. Each row sums to 1.
    home: Float[Array, "stock region"]  # Where unfished recruits settle, as far as movement leaves that open.


class Gears(NamedTuple):
    """How, where and when each fleet and each survey fishes."""

    selectivity: Float[Array, "gear length"]
    retention: Float[Array, "gear length"]  # The share of the fish caught that are kept.
    regions: Float[Array, "gear region"]  # 1 where it fishes.
    timing: Float[Array, " gear"]  # The share of the year that has gone by when it fishes.
    counts_spawners: Float[Array, " gear"]  # 1 for a survey whose index is of spawning biomass.


class AgeSchedules(NamedTuple):
    """One year's growth and selectivity, by age."""

    at_length: Float[Array, "stock sex age length"]  # The share of each age in each bin, in the middle of the year.
    selectivity: Float[Array, "gear length"]
    fecundity: Float[Array, "stock age"]  # Mature weight of a female, at the start of the year.
    selected: Float[Array, "gear stock sex age"]  # Selectivity at age.
    landed: Float[Array, "gear stock sex age"]  # Weight kept, for each fish present, at an exploitation rate of 1.
    discarded: Float[Array, "gear stock sex age"]  # Weight discarded, in the same way.


def logistic(x: Real[Array, "*shape"], half: Scalar, quarter_below: Scalar) -> Float[jax.Array, "*shape"]:
    """Return the logistic curve that is 1/2 where x is `half`, and 1/4 where x is `quarter_below` less than that."""
    return jax.nn.sigmoid(np.log(3.0) * (x - half) / quarter_below)


def shift_selectivity(selectivity: Float[Array, "*shape"], deviation: Float[Array, "..."]) -> Float[Array, "*shape"]:
    """Return the selectivity with a deviation added to its logit (equation 8)."""
    raised = selectivity * jnp.exp(deviation)
    return raised / (raised + 1 - selectivity)


def next_lengths(lengths: MeanLengths, pace: Float[np.ndarray, "..."], biology: Biology) -> Float[np.ndarray, "..."]:
    """Return the mean length at each age a year later (equation 14). Recruits always have the same length.

    `pace` multiplies the year's growth of each stock and sex.
    """
    grown = _grow(lengths, 1.0, biology, pace[..., None])
    return np.concatenate([lengths[..., :1], grown[..., :-1]], axis=-1)


def age_schedules(
    lengths: MeanLengths, selectivity: Float[Array, "gear length"], biology: Biology, gears: Gears
) -> AgeSchedules:
    """Return a year's fecundity, selectivity and weight caught at each age (equations 6, 7 and 11).

    Parameters
    ----------
    lengths
        The mean length at each age, at the start of the year.
    selectivity
        This year's selectivity by length, which takes the place of that in `gears`.
    biology, gears
        What stays the same from year to year.
    """
    in_mid_year = _length_distribution(_grow(lengths, 0.5, biology), biology)
    females_at_start = _length_distribution(lengths, biology)[:, FEMALE]
    mature_weight = (females_at_start * biology.maturity * biology.weight[:, FEMALE, None]).sum(-1)
    weight_caught = selectivity[:, None, None] * biology.weight
    weight_kept = weight_caught * gears.retention[:, None, None]
    fecundity = mature_weight.at[:, 0].set(0)  # Fish of age 0 do not spawn.
    # The axes are gear (g), stock (j), sex (s), age (a) and length (l).
    selected = jnp.einsum("jsal,gl->gjsa", in_mid_year, selectivity)
    weight_discarded = weight_caught - weight_kept
    return AgeSchedules(
        at_length=in_mid_year,
        selectivity=selectivity,
        fecundity=fecundity,
        selected=selected,
        landed=jnp.einsum("jsal,gjsl->gjsa", in_mid_year, weight_kept),
        discarded=jnp.einsum("jsal,gjsl->gjsa", in_mid_year, weight_discarded),
    )


def _grow(lengths: MeanLengths, years: float, biology: Biology, pace: Array | float = 1.0) -> MeanLengths:
    """Return l + (L_inf - l) (1 - exp(-k years)) pace, which is von Bertalanffy growth from each length l."""
    # A power of e works on NumPy's arrays and on JAX's alike.
    return lengths + (biology.asymptotic_length - lengths) * (1 - math.e ** (-biology.growth_rate * years)) * pace


def _length_distribution(mean: MeanLengths, biology: Biology) -> Float[jax.Array, "stock sex age length"]:
    """Return the share of each age in each bin. It is normal about the mean; the first and last bins hold the tails."""
    edges = (biology.length[1:] + biology.length[:-1]) / 2
    share_below = ndtr((edges - mean[..., None]) / (biology.length_cv * mean)[..., None])
    return jnp.diff(share_below, prepend=0.0, append=1.0)

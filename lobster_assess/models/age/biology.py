"""Growth, selectivity and retention by length, and what they come to at each age in a year.

Weights are in tonnes. Sex 0 is female. Gears are the fleets, and then the surveys.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Float

from lobster_assess.compute.arrays import Array

Numbers = Float[Array, "stock region sex age"]
FEMALE = 0


class Biology(NamedTuple):
    natural_mortality: Float[Array, "stock sex"]
    steepness: Float[Array, " stock"]
    recruit_share: Float[Array, " stock"]  # Of all unfished recruits.
    first_length: Float[Array, "stock sex age"]  # The mean at the start of the first year.
    asymptotic_length: Float[Array, "stock sex 1"]
    growth_rate: Float[Array, "stock sex 1"]
    length_cv: Float[Array, "stock 1 age"]
    length: Float[Array, " length"]  # Midpoints of the bins.
    weight: Float[Array, "stock sex length"]
    maturity: Float[Array, "stock age length"]
    movement: Float[Array, "stock age region region"]  # From, then to. Each row sums to 1.
    home: Float[Array, "stock region"]  # Where unfished recruits settle, as far as movement leaves that open.


class Gears(NamedTuple):
    selectivity: Float[Array, "gear length"]
    retention: Float[Array, "gear length"]
    regions: Float[Array, "gear region"]  # 1 where it fishes.
    timing: Float[Array, " gear"]  # The share of the year that has gone by then.
    counts_spawners: Float[Array, " gear"]  # 1 for a survey whose index is of spawning biomass.


class Exposure(NamedTuple):
    """One year's growth and selectivity, by age."""

    at_length: Float[Array, "stock sex age length"]  # In the middle of the year.
    selectivity: Float[Array, "gear length"]
    fecundity: Float[Array, "stock age"]  # Mature weight of a female, at the start of the year.
    selected: Float[Array, "gear stock sex age"]
    landed: Float[Array, "gear stock sex age"]  # Weight kept, of each fish present, at an exploitation rate of 1.
    discarded: Float[Array, "gear stock sex age"]


def logistic(x: Any, half: Any, quarter_below: Any) -> Array:
    """1/2 at `half`, and 1/4 at `quarter_below` less than that."""
    return jax.nn.sigmoid(np.log(3.0) * (x - half) / quarter_below)


def grown(lengths: Any, years: float, biology: Biology, pace: Any = 1.0) -> Any:
    """l + (L_inf - l) (1 - exp(-k years)) pace."""
    return lengths + (biology.asymptotic_length - lengths) * (1 - math.e ** (-biology.growth_rate * years)) * pace


def next_lengths(lengths: Any, pace: np.ndarray, biology: Biology) -> np.ndarray:
    """Each cohort a year on (equation 14). Recruits always have one length."""
    return np.concatenate([lengths[..., :1], grown(lengths, 1.0, biology, pace[..., None])[..., :-1]], axis=-1)


def _spread(mean: Array, biology: Biology) -> Float[Array, "stock sex age length"]:
    """Normal about the mean. The first and last bins hold the tails."""
    edges = (biology.length[1:] + biology.length[:-1]) / 2
    below = ndtr((edges - mean[..., None]) / (biology.length_cv * mean)[..., None])
    return jnp.diff(below, prepend=0.0, append=1.0)


def exposure(lengths: Array, selectivity: Float[Array, "gear length"], biology: Biology, gears: Gears) -> Exposure:
    """From the mean lengths at the start of the year (equations 6, 7 and 11)."""
    at_length = _spread(grown(lengths, 0.5, biology), biology)
    mature = (_spread(lengths, biology)[:, FEMALE] * biology.maturity * biology.weight[:, FEMALE, None]).sum(-1)
    caught = selectivity[:, None, None] * biology.weight
    kept = caught * gears.retention[:, None, None]
    return Exposure(
        at_length,
        selectivity,
        mature.at[:, 0].set(0),
        jnp.einsum("jsal,gl->gjsa", at_length, selectivity),
        *(jnp.einsum("jsal,gjsl->gjsa", at_length, weight) for weight in (kept, caught - kept)),
    )


def shifted(selectivity: Array, deviation: Array) -> Array:
    """With a deviation added to its logit (equation 8)."""
    raised = selectivity * jnp.exp(deviation)
    return raised / (raised + 1 - selectivity)

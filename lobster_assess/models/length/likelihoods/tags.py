"""The size of a tagged animal at recapture: normal, with a floor that limits the pull of outliers."""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy import optimize, stats

from lobster_assess.models.length.data import TagData
from lobster_assess.models.length.growth import Growth, grown_size, variance
from lobster_assess.models.protocol import Scalar, Values

FLOOR = 0.01


class TagFit(NamedTuple):
    size: Float[Array, " record"]
    variance: Float[Array, " record"]
    defined: Bool[Array, ""]


def predict(tags: TagData, growth: Growth, values: Values) -> TagFit:
    """sigma = common scale * sqrt(growth sd^2 + tag_sd^2) / weight."""
    size, defined = grown_size(tags.log_release, tags.years, growth)
    spread = variance(size - tags.release, tags.years, growth) + values["tag_sd"] ** 2
    return TagFit(size, spread * (jnp.exp(values["ln_sigma"]) / tags.weight) ** 2, defined)


def negative_log_likelihood(tags: TagData, fit: TagFit) -> Scalar:
    """sum(ln sigma - ln(exp(-z^2 / 2) + 0.01)), under one logarithm."""
    kernel = jnp.exp(-0.5 * (tags.recapture - fit.size) ** 2 / fit.variance) + FLOOR
    return 0.5 * (tags.count * jnp.log(fit.variance / kernel**2)).sum()


@cache
def consistent_sd() -> float:
    """The SD of normal errors, in units of sigma, at which this likelihood's estimate of sigma is right on average.

    The floor makes the density improper, so it cannot be drawn from. It also discounts large errors, so that normal
    errors with an SD of sigma would give too small an estimate. The score for sigma is 0 where E[z^2 k / (k + floor)]
    is 1, with k = exp(-z^2 / 2).
    """

    def score(sd: float) -> float:
        return stats.norm(scale=sd).expect(lambda z: z**2 / (1 + FLOOR * np.exp(z**2 / 2)), lb=-12, ub=12) - 1

    return optimize.brentq(score, 1.0, 1.3)


def simulate(fit: TagFit, random: np.random.Generator) -> np.ndarray:
    return random.normal(fit.size, consistent_sd() * np.sqrt(fit.variance))

"""The size of a tagged animal at recapture: normal, by default with a floor that limits the pull of outliers."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy import optimize, stats

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.elementary_functions import exp, log
from lobster_assess.models.length.biology import growth_of
from lobster_assess.models.length.growth import Grown
from lobster_assess.models.length.observations import TagData
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.schema import LengthSettings

FLOOR = 0.01


def predict(key: str, tags: TagData, values: Values, settings: LengthSettings) -> Grown:
    """sigma = common scale * sqrt(growth sd^2 + tag_sd^2) / weight."""
    time = tags.moults if settings.growth.curve == "moult" else tags.years
    grown = growth_of(key, values, settings).after(tags.release, tags.log_release, time)
    scale = jnp.exp(values["ln_sigma"]) / tags.weight
    return grown._replace(variance=(grown.variance + values["tag_sd"] ** 2) * scale**2)


class Likelihood(NamedTuple):
    """Of the error in a recapture's size, with z = error / sigma."""

    cost: Callable[[Array, Array], Array]  # The negative log density, from z^2 and sigma^2.
    draw: Callable[[np.random.Generator, int], np.ndarray]  # So many values of z.


def _normal(squares: Array, variance: Array) -> Array:
    """ln sigma + z^2 / 2."""
    return 0.5 * (log(variance) + squares)


def _robust(squares: Array, variance: Array) -> Array:
    """ln sigma - ln(exp(-z^2 / 2) + 0.01), under one logarithm."""
    return -0.5 * log((exp(-0.5 * squares) + FLOOR) ** 2 * (1 / variance))


@cache
def consistent_sd() -> float:
    """The SD of normal errors, over sigma, at which the robust likelihood's estimate of sigma is right on average.

    The floor makes the density improper, so it cannot be drawn from. It also discounts large errors, so that normal
    errors with an SD of sigma would give too small an estimate. The score for sigma is 0 where E[z^2 k / (k + floor)]
    is 1, with k = exp(-z^2 / 2).
    """

    def score(sd: float) -> float:
        return stats.norm(scale=sd).expect(lambda z: z**2 / (1 + FLOOR * np.exp(z**2 / 2)), lb=-12, ub=12) - 1

    return optimize.brentq(score, 1.0, 1.3)


LIKELIHOODS = {
    "normal": Likelihood(_normal, lambda random, count: random.standard_normal(count)),
    "robust": Likelihood(_robust, lambda random, count: consistent_sd() * random.standard_normal(count)),
}


def negative_log_likelihoods(tags: TagData, fit: Grown, settings: LengthSettings) -> Float[Array, " record"]:
    squares = (tags.recapture - fit.size) ** 2 * (1 / fit.variance)
    return LIKELIHOODS[settings.tags.likelihood].cost(squares, fit.variance)


def negative_log_likelihood(tags: TagData, fit: Grown, settings: LengthSettings) -> Scalar:
    return tags.times_counted @ negative_log_likelihoods(tags, fit, settings)


def simulate(fit: Grown, settings: LengthSettings, random: np.random.Generator) -> np.ndarray:
    errors = LIKELIHOODS[settings.tags.likelihood].draw(random, len(fit.size))
    return np.asarray(fit.size) + np.sqrt(fit.variance) * errors

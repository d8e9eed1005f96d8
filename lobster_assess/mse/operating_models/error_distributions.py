"""The distributions of process, observation and implementation error.

Each function turns standard normal numbers into errors, with NumPy or, on a device, with JAX.
"""

import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.compute.autoregression import autoregression_from
from lobster_assess.compute.random_streams import uniform_from_normal
from lobster_assess.mse.plans.production import UncertainValue

_LEAST_SHARE_OF_MEAN = 0.01  # A normal value is held above this, so that none is 0 or negative.


def is_known_to_be_zero(value: Array | float) -> bool:
    """Return whether a value is 0 throughout. A traced array's values are not known, so it never is."""
    return array_module(value) is np and not np.any(value)


def draw_uncertain(quantity: UncertainValue, normals: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Return a value of a plan's normal or uniform quantity for each standard normal number."""
    if quantity.mean is not None:
        lowest = _LEAST_SHARE_OF_MEAN * quantity.mean
        return array_module(normals).maximum(quantity.mean + quantity.sd * normals, lowest)
    assert quantity.min is not None and quantity.max is not None
    return quantity.min + (quantity.max - quantity.min) * uniform_from_normal(normals)


def autocorrelated(normals: Float[Array, "step *other"], rho: Array | float) -> Float[Array, "step *other"]:
    """Return a stationary first-order autoregression with a variance of 1, along the first axis.

    e_t = rho e_(t-1) + sqrt(1 - rho^2) normal_t
    """
    if is_known_to_be_zero(rho):
        return normals
    xp = array_module(normals)
    innovation_sd = xp.sqrt(1 - rho**2)
    series = [normals[0]]
    for normal in normals[1:]:
        series.append(rho * series[-1] + innovation_sd * normal)
    return xp.stack(series)


def lognormal_errors(
    normals: Float[Array, "*future year"], sd: Array | float, autocorrelation: Array | float = 0.0
) -> Float[Array, "*future year"]:
    """Return multipliers with a mean of 1: exp(sd e - sd^2 / 2), where e is `autocorrelated` over the years.

    The SD and the autocorrelation are each one number, or one for each future.
    """
    by_year = autocorrelated(normals.T, autocorrelation)
    return array_module(normals).exp(sd * by_year - sd**2 / 2).T


def continued_errors(
    last_log_error: Float[Array, " future"],
    normals: Float[Array, "future year"],
    sd: Float[Array, " future"],
    autocorrelation: Float[Array, " future"] | float,
) -> Float[Array, "future year"]:
    """Return autocorrelated lognormal multipliers with a long-run mean of 1, which carry on from a known one.

    `last_log_error` is the log of the multiplier in the year before the first. A future whose SD is 0 has no error.
    """
    last_departure = (last_log_error + sd**2 / 2) * (sd > 0)
    departures = autoregression_from(last_departure, sd[:, None] * normals, autocorrelation)
    return array_module(normals).exp(departures - sd[:, None] ** 2 / 2)

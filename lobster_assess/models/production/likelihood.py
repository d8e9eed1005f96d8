"""The lognormal likelihood of an index, plain or robust, beside its simulator."""

import math
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.stock.production.schema import ProductionIndexSection

_ROBUSTNESS = 0.01  # Added to the normal kernel, so that an outlier has a bounded cost.

ByObservation: TypeAlias = Float[Array, " observation"]


class SeriesFit(NamedTuple):
    """The lognormal distribution that the model gives to each value of a series."""

    predicted: ByObservation  # The mean if the series is bias-corrected, and otherwise the median.
    log_median: ByObservation
    sigma: ByObservation  # The SD of the log.

    def residuals(self, observed: ByObservation) -> ByObservation:
        """Return the standardised residuals, z = (ln I - ln median) / sigma, of observed values I."""
        xp = array_module(self.log_median)
        return (xp.log(observed) - self.log_median) / self.sigma


def lognormal_fit(predicted: ByObservation, sigma: ByObservation, series: ProductionIndexSection) -> SeriesFit:
    """Return the distribution of each value. With bias correction, ln median = ln predicted - sigma^2 / 2."""
    log_median = jnp.log(predicted) - series.bias_corrected * sigma**2 / 2
    return SeriesFit(predicted=predicted, log_median=log_median, sigma=sigma)


def negative_log_likelihoods(observed: ByObservation, fit: SeriesFit, series: ProductionIndexSection) -> ByObservation:
    """Return the negative log likelihood of each observed value I, whose standardised residual is z.

        ln sigma - ln(exp(-z^2 / 2) + 0.01) + ln I + ln(2 pi) / 2

    This is the robust form (Breen 2009, equation 7). The plain lognormal lacks the 0.01.
    """
    log_kernel = -(fit.residuals(observed) ** 2) / 2
    if series.likelihood == "robust":
        log_kernel = jnp.logaddexp(log_kernel, math.log(_ROBUSTNESS))
    return jnp.log(fit.sigma * observed) - log_kernel + math.log(2 * math.pi) / 2


def simulate(fit: SeriesFit, random: np.random.Generator) -> Float[np.ndarray, " observation"]:
    """Return new values of a series. They have no outliers, since the robust density has no finite integral."""
    return np.exp(fit.log_median + fit.sigma * random.standard_normal(np.shape(fit.log_median)))

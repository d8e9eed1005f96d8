"""The lognormal likelihood of an index, plain or robust, beside its simulator."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from lobster_assess.stock.production.schema import Series

_ROBUSTNESS = 0.01


class SeriesFit(NamedTuple):
    predicted: Any
    log_median: Any
    sigma: Any

    def residuals(self, observed: Any) -> Any:
        return (jnp.log(observed) - self.log_median) / self.sigma


def fit_of(predicted: Any, sigma: Any, series: Series) -> SeriesFit:
    return SeriesFit(predicted, jnp.log(predicted) - series.bias_corrected * sigma**2 / 2, sigma)


def negative_log_likelihoods(observed: Any, fit: SeriesFit, series: Series) -> Any:
    """ln sigma - ln(exp(-z^2 / 2) + 0.01) + ln I + ln(2 pi) / 2 (Breen 2009, eq. 7); if plain, without the 0.01."""
    kernel = -(fit.residuals(observed) ** 2) / 2
    if series.likelihood == "robust":
        kernel = jnp.logaddexp(kernel, math.log(_ROBUSTNESS))
    return jnp.log(fit.sigma * observed) - kernel + math.log(2 * math.pi) / 2


def simulate(fit: SeriesFit, random: np.random.Generator) -> np.ndarray:
    """With no outliers, since the robust density has no finite integral."""
    return np.exp(fit.log_median + fit.sigma * random.standard_normal(np.shape(fit.log_median)))

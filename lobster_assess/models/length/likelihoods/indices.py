"""CPUE, historical catch rate and puerulus settlement: lognormal around q times something in the model."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from lobster_assess.models.length.biology import log_recruitment
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.history import Path
from lobster_assess.models.protocol import Quadratic, Scalar, Values

_TINY = 1e-100


class IndexFit(NamedTuple):
    log_abundance: Float[Array, " observation"]  # The log prediction, less ln q.
    sigma: Float[Array, " observation"]
    log_bias: Float[Array, " observation"]  # The expected ln(observed / predicted).


def predict(series: str, kind: str, values: Values, path: Path, data: Data) -> IndexFit:
    """CPUE has the mean q B^power and catch rate the mean q B. Puerulus has the median q R."""
    observed = data.indices[series]
    sigma = jnp.exp(values["ln_sigma"]) * observed.sigma
    if kind == "puerulus":
        return IndexFit(log_recruitment(values, data)[observed.at], sigma, jnp.zeros_like(sigma))
    power = values["cpue_power"] if kind == "cpue" else 1.0
    return IndexFit(power * jnp.log(path.periods.mid_biomass[observed.at] + _TINY), sigma, -(sigma**2) / 2)


def residuals(log_value: Array, ln_q: Scalar, fit: IndexFit) -> Float[Array, " observation"]:
    """z = (ln(observed / predicted) - bias) / sigma."""
    return (log_value - ln_q - fit.log_abundance - fit.log_bias) / fit.sigma


def negative_log_likelihood(log_value: Array, fit: IndexFit) -> tuple[Scalar, Quadratic]:
    """sum(ln sigma + z^2 / 2) at the best ln q, and how it rises as ln q moves from there."""
    precision = fit.sigma**-2
    ln_q = (precision * (log_value - fit.log_abundance - fit.log_bias)).sum() / precision.sum()
    return (jnp.log(fit.sigma) + residuals(log_value, ln_q, fit) ** 2 / 2).sum(), Quadratic(ln_q, precision.sum())


def simulate(ln_q: float, fit: IndexFit, random: np.random.Generator) -> np.ndarray:
    return np.exp(random.normal(ln_q + fit.log_abundance + fit.log_bias, fit.sigma))

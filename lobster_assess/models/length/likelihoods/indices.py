"""Indices of abundance: lognormal around q times something in the model."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.history import Path
from lobster_assess.models.length.observations import IndexData
from lobster_assess.models.protocol import Quadratic, Values
from lobster_assess.stock.length.schema import LengthIndexSection

_NO_DATA = 1e-10  # The precision of ln q where its whole series is left out.


class IndexFit(NamedTuple):
    log_abundance: Float[Array, " observation"]  # The log prediction, less ln q.
    sigma: Float[Array, " observation"]
    log_bias: Float[Array, " observation"]  # The expected ln(observed / predicted).


def predict(series: str, index: LengthIndexSection, values: Values, path: Path, data: Data) -> IndexFit:
    """CPUE follows q B^power, catch rate q B, pre-recruits q times the undersized animals in pots, and puerulus q R."""
    observed = data.indices[series]
    if index.kind == "puerulus":
        log_abundance = path.log_recruits[observed.at]
    elif index.kind == "prerecruit":
        undersized = data.rules.undersized[data.regime[observed.at]]
        log_abundance = jnp.log((path.periods.in_pots[observed.at] * undersized).sum((1, 2)) + TINY_64)
    else:
        power = values["cpue_power"] if index.kind == "cpue" else 1.0
        log_abundance = power * jnp.log(path.periods.mid_biomass[observed.at] + TINY_64)
    if index.drift:
        log_abundance += values[f"q_drift_{series}"] * observed.years_from_last
    sigma = jnp.exp(values["ln_sigma"]) * observed.sigma
    return IndexFit(log_abundance, sigma, -(sigma**2) / 2 if index.predicts_mean else jnp.zeros_like(sigma))


def residuals(log_value: Array, ln_q: Scalar, fit: IndexFit) -> Float[Array, " observation"]:
    """z = (ln(observed / predicted) - bias) / sigma."""
    return (log_value - ln_q - fit.log_abundance - fit.log_bias) / fit.sigma


def negative_log_likelihoods(log_value: Array, ln_q: Scalar, fit: IndexFit) -> Float[Array, " observation"]:
    """ln sigma + z^2 / 2."""
    return jnp.log(fit.sigma) + residuals(log_value, ln_q, fit) ** 2 / 2


def at_best_q(observed: IndexData, fit: IndexFit) -> tuple[Scalar, Quadratic]:
    """Their sum at the best ln q, and how it rises as ln q moves from there."""
    weights = observed.used * fit.sigma**-2
    precision = jnp.maximum(weights.sum(), _NO_DATA)
    ln_q = (weights * (observed.log_value - fit.log_abundance - fit.log_bias)).sum() / precision
    return (observed.used * negative_log_likelihoods(observed.log_value, ln_q, fit)).sum(), Quadratic(ln_q, precision)


def simulate(ln_q: float, fit: IndexFit, random: np.random.Generator) -> np.ndarray:
    return np.exp(random.normal(ln_q + fit.log_abundance + fit.log_bias, fit.sigma))

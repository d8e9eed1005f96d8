"""Prior densities, with their constants as arrays so that a changed prior needs no new compilation."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy import stats

from lobster_assess.compute.arrays import Array
from lobster_assess.models.protocol import Values
from lobster_assess.stock.parameters import Parameter
from lobster_assess.stock.schema import Prior


class Priors(NamedTuple):
    """Bounds and prior of each element of some parameters. A prior is normal in x or in ln x, or else uniform."""

    lower: Any
    upper: Any
    informative: Any
    on_log_scale: Any
    mean: Any
    sd: Any


def normal_form(prior: Prior | None) -> tuple[float, float]:
    """Mean and SD of x, or of ln x for a lognormal: sd^2 = ln(1 + CV^2), mean = ln(its mean) - sd^2 / 2."""
    if prior is None:
        return 0.0, 1.0
    if prior.cv is not None:
        variance = math.log1p(prior.cv**2)
        return math.log(prior.mean) - variance / 2, math.sqrt(variance)
    assert prior.sd is not None
    return prior.mean, prior.sd


def priors_of(parameters: Sequence[Parameter]) -> Priors:
    rows = [
        (p.lower, p.upper, p.free and bool(p.prior or p.prior_sd_parameter), is_lognormal(p), *normal_form(p.prior))
        for p in parameters
        for _ in p.labels
    ]
    return Priors(*np.array(rows, float).reshape(-1, len(Priors._fields)).T)


def is_lognormal(parameter: Parameter) -> bool:
    return parameter.prior is not None and parameter.prior.kind == "lognormal"


def negative_log_prior(parameters: Sequence[Parameter], values: Values, priors: Priors) -> Float[Array, ""]:
    """z^2 / 2 + ln sd, plus ln x for a lognormal. A uniform prior adds 0, and bounds change nothing."""
    if not parameters:
        return jnp.zeros(())
    x = jnp.concatenate([jnp.ravel(values[p.name]) for p in parameters])
    scales = [jnp.full(len(p.labels), values[p.prior_sd_parameter] if p.prior_sd_parameter else 1) for p in parameters]
    sd = priors.sd * jnp.concatenate(scales)
    log_x = jnp.log(jnp.where(priors.on_log_scale, x, 1.0))
    z = (jnp.where(priors.on_log_scale, log_x, x) - priors.mean) / sd
    return (priors.informative * (z**2 / 2 + jnp.log(sd) + log_x)).sum()


def prior_density(parameter: Parameter, x: np.ndarray) -> np.ndarray:
    """The density of a scalar parameter's prior, renormalised for its bounds."""
    if parameter.prior is None:
        return np.full_like(x, 1 / (parameter.upper - parameter.lower))
    mean, sd = normal_form(parameter.prior)
    prior = stats.lognorm(sd, scale=np.exp(mean)) if is_lognormal(parameter) else stats.norm(mean, sd)
    return prior.pdf(x) / max(prior.cdf(parameter.upper) - prior.cdf(parameter.lower), 1e-300)

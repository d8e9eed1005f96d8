"""Prior densities. Their constants are arrays, so that a changed prior needs no new compilation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy import special, stats

from lobster_assess.compute.arrays import Array
from lobster_assess.models.protocol import Values
from lobster_assess.stock.common_schema import BetaShapes, Prior
from lobster_assess.stock.parameter_table import Parameter

_LEAST_MASS = 1e-300  # Of a prior between its bounds, so that the density there is finite.
_LEAST_SHARE = 1e-300  # Stands for 0 in the logarithms of a beta density, so that it is finite at 0 and 1.


class BetaPriors(NamedTuple):
    """The beta prior of each element. One that has another kind of prior has shapes of 1."""

    is_beta: Float[Array, " element"]  # 1 for a beta prior, and otherwise 0.
    a: Float[Array, " element"]
    b: Float[Array, " element"]
    log_normaliser: Float[Array, " element"]  # ln B(a, b).


class Priors(NamedTuple):
    """The bounds and prior of each element of some parameters. A prior is normal in x or in ln x, beta or uniform."""

    lower: Float[Array, " element"]
    upper: Float[Array, " element"]
    informative: Float[Array, " element"]  # 0 for a uniform prior or a fixed parameter, and otherwise 1.
    on_log_scale: Float[Array, " element"]  # 1 for a lognormal prior, and otherwise 0.
    mean: Float[Array, " element"]  # Of x, or of ln x.
    sd: Float[Array, " element"]  # Of the same.
    beta: BetaPriors | None = None  # None if no element has one, and then nothing is compiled for them.


class NormalForm(NamedTuple):
    """The normal distribution of x, or of ln x if the prior is lognormal."""

    mean: float
    sd: float


def is_lognormal(parameter: Parameter) -> bool:
    """Return whether the parameter has a lognormal prior."""
    return parameter.prior is not None and parameter.prior.kind == "lognormal"


def beta_shapes(parameter: Parameter) -> BetaShapes | None:
    """Return the shapes of the parameter's prior, or None if it does not have a beta prior."""
    if parameter.prior is None or parameter.prior.kind != "beta":
        return None
    return parameter.prior.beta_shapes


def normal_form(prior: Prior | None) -> NormalForm:
    """Return the mean and SD of x, or of ln x for a lognormal prior. With no prior, they are 0 and 1.

    For a lognormal, sd^2 = ln(1 + CV^2), and mean = ln(the mean of x) - sd^2 / 2.
    """
    if prior is None:
        return NormalForm(mean=0.0, sd=1.0)
    if prior.cv is not None:
        variance = math.log1p(prior.cv**2)
        return NormalForm(mean=math.log(prior.mean) - variance / 2, sd=math.sqrt(variance))
    assert prior.sd is not None
    return NormalForm(mean=prior.mean, sd=prior.sd)


def stack_priors(parameters: Sequence[Parameter]) -> Priors:
    """Return the bounds and priors of these parameters as arrays. One that varies by year has an element for each."""
    by_element = [parameter for parameter in parameters for _ in parameter.labels]
    forms = [normal_form(parameter.prior) for parameter in by_element]
    return Priors(
        lower=np.array([parameter.lower for parameter in by_element], float),
        upper=np.array([parameter.upper for parameter in by_element], float),
        informative=np.array([_is_informative(parameter) for parameter in by_element], float),
        on_log_scale=np.array([is_lognormal(parameter) for parameter in by_element], float),
        mean=np.array([form.mean for form in forms], float),
        sd=np.array([form.sd for form in forms], float),
        beta=_stack_beta_priors(by_element),
    )


def negative_log_prior(parameters: Sequence[Parameter], values: Values, priors: Priors) -> Float[Array, ""]:
    """Return the sum of z^2 / 2 + ln sd, plus ln x for a lognormal, where z is the standardised x or ln x.

    A beta prior adds ln B(a, b) - (a - 1) ln x - (b - 1) ln(1 - x) in place of that. A uniform prior adds 0, and bounds
    change nothing. `priors` is from `stack_priors`, for the same `parameters`.
    """
    if not parameters:
        return jnp.zeros(())
    x = jnp.concatenate([jnp.ravel(values[parameter.name]) for parameter in parameters])
    sd = priors.sd * jnp.concatenate([_sd_multiplier(parameter, values) for parameter in parameters])
    log_x = jnp.log(jnp.where(priors.on_log_scale, x, 1.0))
    z = (jnp.where(priors.on_log_scale, log_x, x) - priors.mean) / sd
    terms = z**2 / 2 + jnp.log(sd) + log_x
    if priors.beta is not None:
        terms = jnp.where(priors.beta.is_beta, _negative_log_beta(x, priors.beta), terms)
    return (priors.informative * terms).sum()


def prior_density(parameter: Parameter, x: np.ndarray) -> np.ndarray:
    """Return the density of a scalar parameter's prior at each x, renormalised for its bounds."""
    if parameter.prior is None:
        return np.full_like(x, 1 / (parameter.upper - parameter.lower))
    form = normal_form(parameter.prior)
    if is_lognormal(parameter):
        distribution = stats.lognorm(form.sd, scale=np.exp(form.mean))
    elif shapes := beta_shapes(parameter):
        distribution = stats.beta(shapes.a, shapes.b)
    else:
        distribution = stats.norm(form.mean, form.sd)
    mass_within_bounds = distribution.cdf(parameter.upper) - distribution.cdf(parameter.lower)
    return distribution.pdf(x) / max(mass_within_bounds, _LEAST_MASS)


def _stack_beta_priors(by_element: Sequence[Parameter]) -> BetaPriors | None:
    """Return the beta priors as arrays, given the parameter of each element, or None if there are none."""
    shapes = [beta_shapes(parameter) for parameter in by_element]
    if not any(shapes):
        return None
    a, b = np.array([pair or BetaShapes(a=1.0, b=1.0) for pair in shapes]).T
    is_beta = np.array([pair is not None for pair in shapes], float)
    return BetaPriors(is_beta=is_beta, a=a, b=b, log_normaliser=special.betaln(a, b))


def _negative_log_beta(x: Float[Array, " element"], priors: BetaPriors) -> Float[Array, " element"]:
    """Return the negative log of each element's beta density. It is 0 for an element with another kind of prior."""
    log_share = jnp.log(jnp.maximum(x, _LEAST_SHARE))
    log_remainder = jnp.log(jnp.maximum(1 - x, _LEAST_SHARE))
    return priors.log_normaliser - (priors.a - 1) * log_share - (priors.b - 1) * log_remainder


def _is_informative(parameter: Parameter) -> bool:
    return parameter.free and bool(parameter.prior or parameter.prior_sd_parameter)


def _sd_multiplier(parameter: Parameter, values: Values) -> Array:
    """Return, for each element, the parameter that is its prior's SD, or 1 if that SD is a constant."""
    multiplier = values[parameter.prior_sd_parameter] if parameter.prior_sd_parameter else 1
    return jnp.full(len(parameter.labels), multiplier)

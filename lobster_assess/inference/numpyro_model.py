"""Any model as a NumPyro model, with a site for each free parameter."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import ndtr

from lobster_assess.compute.arrays import PyTree
from lobster_assess.inference.density import likelihoods_at
from lobster_assess.inference.priors import is_lognormal, normal_form
from lobster_assess.models.protocol import Model, Values
from lobster_assess.stock.parameter_table import Parameter

_LEAST_BOUND = 1e-300  # Stands for a lower bound of 0, which has no logarithm.


def as_numpyro(model: Model[PyTree]) -> Callable[[], None]:
    """Return a NumPyro model with the same posterior. It takes no arguments, and each likelihood is a factor."""

    def lobster_model() -> None:
        if jnp.zeros(()).dtype != jnp.float64:
            raise RuntimeError("This model needs 64-bit numbers; call numpyro.enable_x64() before using it.")
        values = _sample_parameters(model.parameters)
        terms = model.terms(values, jax.device_put(model.data))
        for name, value in likelihoods_at(model, terms, values).items():
            numpyro.factor(name, jnp.where(terms.defined & jnp.isfinite(value), -value, -jnp.inf))

    return lobster_model


def _sample_parameters(parameters: tuple[Parameter, ...]) -> Values:
    """Add a site for each free parameter, and return the values of them all."""
    values: dict[str, jax.Array] = {}
    for parameter in parameters:
        if not parameter.free:
            values[parameter.name] = jnp.full(len(parameter.years) or (), parameter.initial)
        elif parameter.years:
            with numpyro.plate(f"{parameter.name}_year", len(parameter.years)):
                values[parameter.name] = _sample(parameter, values)
        else:
            values[parameter.name] = _sample(parameter, values)
    return values


def _sample(parameter: Parameter, earlier: Values) -> jax.Array:
    """Add a site with the parameter's prior, truncated at its bounds, and return its value."""
    low = parameter.lower
    high = parameter.upper
    form = normal_form(parameter.prior)
    if parameter.prior_sd_parameter:
        sd = earlier[parameter.prior_sd_parameter]
        # The stated prior is not renormalised for its bounds, which matters when its SD is estimated.
        numpyro.factor(f"{parameter.name}_bounds", jnp.log(ndtr(high / sd) - ndtr(low / sd)))
        prior = dist.TruncatedNormal(0.0, sd, low=low, high=high)
    elif is_lognormal(parameter):
        of_log = dist.TruncatedNormal(form.mean, form.sd, low=np.log(max(low, _LEAST_BOUND)), high=np.log(high))
        prior = dist.TransformedDistribution(of_log, dist.transforms.ExpTransform(domain=of_log.support))
    elif parameter.prior is not None:
        prior = dist.TruncatedNormal(form.mean, form.sd, low=low, high=high)
    else:
        prior = dist.Uniform(low, high)
    return jnp.asarray(numpyro.sample(parameter.name, prior))

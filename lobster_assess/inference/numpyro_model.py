"""Any model as a NumPyro model, with a site for each free parameter."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import ndtr

from lobster_assess.inference.density import likelihoods_at
from lobster_assess.inference.priors import is_lognormal, normal_form
from lobster_assess.models.protocol import Model, Values
from lobster_assess.stock.parameters import Parameter


def as_numpyro(model: Model) -> Callable[[], None]:
    def lobster_model() -> None:
        if jnp.zeros(()).dtype != jnp.float64:
            raise RuntimeError("This model needs 64-bit numbers; call numpyro.enable_x64() before using it.")
        values: dict[str, jax.Array] = {}
        for parameter in model.parameters:
            if not parameter.free:
                values[parameter.name] = jnp.full(len(parameter.years) or (), parameter.initial)
            elif parameter.years:
                with numpyro.plate(f"{parameter.name}_year", len(parameter.years)):
                    values[parameter.name] = _sample(parameter, values)
            else:
                values[parameter.name] = _sample(parameter, values)
        terms = model.terms(values, jax.device_put(model.data))
        for name, value in likelihoods_at(model, terms, values).items():
            numpyro.factor(name, jnp.where(terms.defined & jnp.isfinite(value), -value, -jnp.inf))

    return lobster_model


def _sample(parameter: Parameter, earlier: Values) -> jax.Array:
    low, high = parameter.lower, parameter.upper
    mean, sd = normal_form(parameter.prior)
    if parameter.prior_sd_parameter:
        scale = earlier[parameter.prior_sd_parameter]
        # The stated prior is not renormalised for its bounds, which matters when its SD is estimated.
        numpyro.factor(f"{parameter.name}_bounds", jnp.log(ndtr(high / scale) - ndtr(low / scale)))
        prior = dist.TruncatedNormal(0.0, scale, low=low, high=high)
    elif is_lognormal(parameter):
        logs = dist.TruncatedNormal(mean, sd, low=np.log(max(low, 1e-300)), high=np.log(high))
        prior = dist.TransformedDistribution(logs, dist.transforms.ExpTransform(domain=logs.support))
    elif parameter.prior is not None:
        prior = dist.TruncatedNormal(mean, sd, low=low, high=high)
    else:
        prior = dist.Uniform(low, high)
    return numpyro.sample(parameter.name, prior)

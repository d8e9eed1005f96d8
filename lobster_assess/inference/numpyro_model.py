"""Any model as a NumPyro model, with a site for each free parameter."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import betainc, ndtr
from jax.scipy.stats import beta
from jax.typing import ArrayLike
from scipy import special

from lobster_assess.compute.arrays import PyTree
from lobster_assess.inference.density import likelihoods_at
from lobster_assess.inference.priors import beta_shapes, is_lognormal, normal_form
from lobster_assess.models.protocol import Model, Values
from lobster_assess.stock.parameter_table import Parameter

_LEAST_BOUND = 1e-300  # Stands for a lower bound of 0, which has no logarithm.
_LEAST_MASS = 1e-300  # Of a prior between its bounds, so that the density there is finite.
_BISECTIONS = 52  # One for each bit of a 64-bit number's fraction.


class _TruncatedBeta(dist.Distribution):
    """A beta distribution between two bounds. NumPyro truncates only distributions on the whole real line."""

    pytree_aux_fields = ("a", "b", "low", "high")

    def __init__(self, a: float, b: float, low: float, high: float) -> None:
        self.a = a
        self.b = b
        self.low = low
        self.high = high
        super().__init__()

    @dist.constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> dist.constraints.Constraint:
        """The interval between the bounds."""
        return dist.constraints.interval(self.low, self.high)

    def sample(self, key: jax.Array | None, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Return draws, by bisecting the distribution function, as JAX has no quantiles of the beta."""
        assert key is not None
        below_low, below_high = special.betainc(self.a, self.b, [self.low, self.high])
        levels = jax.random.uniform(key, sample_shape, minval=below_low, maxval=below_high)

        def bisect(halvings: jax.Array, left: jax.Array) -> jax.Array:
            middle = left + (self.high - self.low) * 0.5**halvings
            return jnp.where(betainc(self.a, self.b, middle) < levels, middle, left)

        return jax.lax.fori_loop(1, _BISECTIONS + 1, bisect, jnp.full_like(levels, self.low))

    def log_prob(self, value: ArrayLike, intermediates: object = None) -> jax.Array:
        """Return the log density, renormalised for the bounds."""
        below_low, below_high = special.betainc(self.a, self.b, [self.low, self.high])
        return beta.logpdf(value, self.a, self.b) - np.log(max(below_high - below_low, _LEAST_MASS))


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
    elif shapes := beta_shapes(parameter):
        prior = _TruncatedBeta(shapes.a, shapes.b, low, high)
    elif parameter.prior is not None:
        prior = dist.TruncatedNormal(form.mean, form.sd, low=low, high=high)
    else:
        prior = dist.Uniform(low, high)
    return jnp.asarray(numpyro.sample(parameter.name, prior))

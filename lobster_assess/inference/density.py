"""A model's posterior density, as a function of the one vector that is searched and sampled.

A free quadratic parameter (a log catchability) is not in that vector. Given the rest it is normal between its bounds,
so the optimiser puts it at its best value, and the sampler integrates it out.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr, ndtr
from jaxtyping import Float
from numpy.typing import NDArray

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.inference import reparameterisation
from lobster_assess.inference.priors import Priors, negative_log_prior, priors_of
from lobster_assess.models.protocol import Model, Quadratic, Terms, Values

Vector = NDArray[np.float64]


class Inputs(NamedTuple):
    """Every number that the density depends on, apart from the vector."""

    data: Any
    fixed: dict[str, Any]
    sampled: Priors
    solved: Priors


class Evaluation(NamedTuple):
    objective: Scalar  # The negative log posterior, on the natural scale; infinite where the model is undefined.
    components: dict[str, Scalar]
    solved: Float[Array, " solved"]  # The best value of each solved parameter.
    conditional: Quadratic  # Their conditional normal distributions, before truncation.


def likelihoods_at(model: Model, terms: Terms, values: Values) -> dict[str, Scalar]:
    """Each negative log likelihood with the quadratic parameters at `values`."""
    likelihoods = dict(terms.likelihoods)
    for name, (centre, precision) in terms.quadratics.items():
        likelihoods[model.quadratic_parameters[name]] += precision * (values[name] - centre) ** 2 / 2
    return likelihoods


def _within_bounds(position: Array, inputs: Inputs) -> Array:
    return inputs.sampled.lower + (inputs.sampled.upper - inputs.sampled.lower) * ndtr(position)


class Density:
    @in_double_precision
    def __init__(self, model: Model, like: "Density | None" = None, whole: bool = False) -> None:
        """`like` lends its compiled code, so may differ only in `inputs`. `whole` samples fixed parameters too."""
        self.model = model
        self.code: Density = self if like is None else like.code
        free = [parameter for parameter in model.parameters if parameter.free or whole]
        self.sampled = [parameter for parameter in free if parameter.name not in model.quadratic_parameters]
        self.solved = [parameter for parameter in free if parameter.name in model.quadratic_parameters]
        self.labels = [label for parameter in self.sampled for label in parameter.labels]
        self.initial = np.array([parameter.initial for parameter in self.sampled for _ in parameter.labels])
        self.fixed = {p.name: np.full(len(p.years) or (), p.initial) for p in model.parameters if p not in free}
        priors = priors_of(self.sampled)
        self.lower, self.upper = priors.lower, priors.upper
        self.inputs: Inputs = jax.device_put(Inputs(model.data, self.fixed, priors, priors_of(self.solved)))
        proxy = model.proxy
        self.proxy = proxy if proxy is not None and proxy.parameter in self.labels and not whole else None

    def named(self, x: Any) -> dict[str, Any]:
        """The sampled parameters by name. The vector is the last axis of `x`."""
        values, at = {}, 0
        for parameter in self.sampled:
            size = len(parameter.labels)
            values[parameter.name] = x[..., at : at + size] if parameter.years else x[..., at]
            at += size
        return values

    def vector(self, values: Mapping[str, Any]) -> Vector:
        return np.concatenate([np.ravel(values[parameter.name]) for parameter in self.sampled])

    def conditional(self, quadratics: Mapping[str, Quadratic], priors: Priors) -> Quadratic:
        """Likelihood times prior for each solved parameter, stacked."""
        centre, precision = jnp.array([quadratics[parameter.name] for parameter in self.solved]).reshape(-1, 2).T
        prior_precision = priors.informative / priors.sd**2
        total = precision + prior_precision
        return Quadratic((centre * precision + priors.mean * prior_precision) / total, total)

    def evaluate(self, x: Float[Array, " sampled"], inputs: Inputs) -> Evaluation:
        values = self.named(x) | inputs.fixed
        terms = self.model.terms(values, inputs.data)
        conditional = self.conditional(terms.quadratics, inputs.solved)
        best = jnp.clip(conditional.centre, inputs.solved.lower, inputs.solved.upper)
        values |= {parameter.name: best[at] for at, parameter in enumerate(self.solved)}
        components = likelihoods_at(self.model, terms, values)
        components["priors"] = negative_log_prior(self.sampled, values, inputs.sampled) + negative_log_prior(
            self.solved, values, inputs.solved
        )
        total = sum(components.values())
        return Evaluation(jnp.where(terms.defined & jnp.isfinite(total), total, jnp.inf), components, best, conditional)

    def potential(self, position: Float[Array, " sampled"], inputs: Inputs) -> Scalar:
        """The sampler's negative log density, with x = lower + (upper - lower) Phi(position).

        Under this transform a parameter that the data say nothing about is standard normal, which suits NUTS better
        than the long tails of the logit.
        """
        position, log_slope = self.without_proxy(position, inputs)
        objective, _, best, (centre, precision) = self.evaluate(_within_bounds(position, inputs), inputs)
        low, high = ((bound - centre) * jnp.sqrt(precision) for bound in (inputs.solved.lower, inputs.solved.upper))
        low, high = jnp.where(low > 0, -high, low), jnp.where(low > 0, -low, high)  # Keep to the accurate tail.
        log_low, log_high = log_ndtr(jnp.stack([low, high]))
        log_mass = log_high + jnp.log1p(-jnp.exp(log_low - log_high))
        integral = precision * (best - centre) ** 2 / 2 - jnp.log(precision) / 2 + log_mass
        return objective - integral.sum() + (position**2).sum() / 2 - log_slope

    def _proxy_along(self, position: Array, inputs: Inputs) -> tuple[int, Callable[[Any], Scalar]]:
        """Where the proxy's parameter is in the vector, and the proxy as a function of that element."""
        proxy = self.proxy
        assert proxy is not None
        at = self.labels.index(proxy.parameter)
        return at, lambda own: proxy.quantity(
            self.named(_within_bounds(position.at[at].set(own), inputs)) | inputs.fixed, inputs.data
        )

    def without_proxy(self, position: Array, inputs: Inputs) -> tuple[Array, Any]:
        """The position of the parameters themselves, and the log of the Jacobian from the sampler's."""
        if self.proxy is None:
            return position, 0.0
        at, along = self._proxy_along(position, inputs)
        own, log_slope = reparameterisation.inverse(along, position[at])
        return position.at[at].set(own), log_slope

    def with_proxy(self, position: Array, inputs: Inputs) -> Array:
        at, along = self._proxy_along(position, inputs)
        return position.at[at].set(reparameterisation.forward(along, position[at]))

    @cached_property
    def proxy_maps(self) -> tuple[Any, Any, Any]:
        """Compiled: `with_proxy`, `without_proxy`, and the potential with its gradient."""
        return compiled(self.with_proxy), compiled(self.without_proxy), compiled(jax.value_and_grad(self.potential))

    @cached_property
    def _with_gradient(self) -> Any:
        def objective(x: Array, inputs: Inputs) -> tuple[Scalar, Evaluation]:
            evaluation = self.evaluate(x, inputs)
            return evaluation.objective, evaluation

        return compiled(jax.grad(objective, has_aux=True))

    def at(self, x: Vector, among: Any = slice(None)) -> tuple[Evaluation, Vector]:
        """The evaluation at a point and the gradient of its objective, which is 0 where that is infinite."""
        gradient, evaluation = self.code._with_gradient(x, self.inputs)
        gradient = gradient[among]
        if np.isfinite(evaluation.objective) and np.isfinite(gradient).all():
            return evaluation, gradient
        return evaluation._replace(objective=np.inf), np.zeros_like(gradient)


class Slice:
    """A density along some elements of its vector, with the others held as they are in `x`."""

    def __init__(self, density: Density, x: Vector, free: NDArray[np.bool_]) -> None:
        self._density, self._x, self._free = density, x, free
        self.lower, self.upper = density.lower[free], density.upper[free]
        self.labels: list[str] = np.array(density.labels)[free].tolist()

    def whole(self, x: Vector) -> Vector:
        whole = self._x.copy()
        whole[self._free] = x
        return whole

    def at(self, x: Vector) -> tuple[Evaluation, Vector]:
        return self._density.at(self.whole(x), self._free)

"""A model's posterior density, as a function of the one vector that is searched and sampled.

The vector comes on two scales. `x` holds the parameters themselves, within their bounds. A `position` is the unbounded
vector that the sampler moves, with x = lower + (upper - lower) Phi(position). Under this transform a parameter that the
data say nothing about is standard normal, which suits NUTS better than the long tails of the logit.

A free quadratic parameter (a log catchability) is not in the vector, and is called solved. Given the rest it is normal
between its bounds, so the optimiser puts it at its best value, and the sampler integrates it out.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr, ndtr
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, PyTree, Scalar
from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.inference import reparameterisation
from lobster_assess.inference.priors import Priors, negative_log_prior, stack_priors
from lobster_assess.inference.reparameterisation import IncreasingFunction
from lobster_assess.inference.vectors import Mask, Vector
from lobster_assess.models.protocol import Model, Quadratic, Terms, Values


class DensityInputs(NamedTuple):
    """Every number that the density depends on, apart from the vector. They are arguments of its compiled code."""

    data: PyTree  # The model's own data, which inference passes on unread.
    fixed: Values  # The parameters that are not estimated.
    sampled: Priors  # Of the elements of the vector.
    solved: Priors  # Of the solved parameters.


class DensityEvaluation(NamedTuple):
    """The posterior at one vector of parameters, with each solved parameter at its best value."""

    objective: Scalar  # The negative log posterior, on the natural scale. It is infinite where the model is undefined.
    components: dict[str, Scalar]  # The terms of the objective: each likelihood, and the priors.
    solved: Float[Array, " solved"]  # The best value of each solved parameter.
    conditional: Quadratic  # Their conditional normal distributions, before truncation.


class EvaluationWithGradient(NamedTuple):
    """An evaluation of the posterior, and the gradient of its objective."""

    evaluation: DensityEvaluation
    gradient: Vector  # It is 0 where the objective is infinite.


class OriginalPosition(NamedTuple):
    """The position of the parameters themselves, where the sampler moves a model's proxy in place of one of them."""

    position: Float[Array, " sampled"]
    log_jacobian: Scalar  # Of the map from the sampler's position.


def likelihoods_at(model: Model[PyTree], terms: Terms, values: Values) -> dict[str, Scalar]:
    """Return each negative log likelihood, with the quadratic parameters at their `values` and not their centres."""
    likelihoods = dict(terms.likelihoods)
    for name, quadratic in terms.quadratics.items():
        likelihood_name = model.quadratic_parameters[name]
        likelihoods[likelihood_name] += quadratic.precision * (values[name] - quadratic.centre) ** 2 / 2
    return likelihoods


class Density:
    """The posterior density of a model.

    Parameters
    ----------
    model
        The model, with its data and priors.
    like
        A density of the same structure, whose compiled functions are reused. It may differ only in its `inputs`.
    whole
        Whether the vector holds the fixed parameters too, so that one compilation serves whichever are free.

    Attributes
    ----------
    sampled, solved
        The parameters that are in the vector, and the quadratic ones that are solved for.
    labels, initial, lower, upper
        The name, initial value and bounds of each element of the vector.
    fixed
        The value of each other parameter, by name.
    inputs
        The data, fixed values and priors, as the compiled functions take them.
    proxy
        The model's reparameterisation, if the sampler uses it.
    code
        The compiled functions.
    """

    @in_double_precision
    def __init__(self, model: Model[PyTree], like: "Density | None" = None, whole: bool = False) -> None:
        self.model = model
        estimated = [parameter for parameter in model.parameters if parameter.free or whole]
        self.sampled = [parameter for parameter in estimated if parameter.name not in model.quadratic_parameters]
        self.solved = [parameter for parameter in estimated if parameter.name in model.quadratic_parameters]
        self.fixed = {
            parameter.name: np.full(len(parameter.years) or (), parameter.initial)
            for parameter in model.parameters
            if parameter not in estimated
        }

        priors = stack_priors(self.sampled)
        self.labels = [label for parameter in self.sampled for label in parameter.labels]
        self.initial: Vector = np.array([parameter.initial for parameter in self.sampled for _ in parameter.labels])
        self.lower: Vector = np.asarray(priors.lower)
        self.upper: Vector = np.asarray(priors.upper)
        inputs = DensityInputs(data=model.data, fixed=self.fixed, sampled=priors, solved=stack_priors(self.solved))
        self.inputs: DensityInputs = jax.device_put(inputs)

        proxy = model.proxy
        uses_proxy = proxy is not None and proxy.parameter in self.labels and not whole
        self.proxy = proxy if uses_proxy else None
        self.code: CompiledDensity = CompiledDensity(self) if like is None else like.code

    def named(self, x: Float[Array, "... sampled"]) -> dict[str, Array]:
        """Return the sampled parameters by name. The vector is the last axis of `x`."""
        values = {}
        start = 0
        for parameter in self.sampled:
            size = len(parameter.labels)
            values[parameter.name] = x[..., start : start + size] if parameter.years else x[..., start]
            start += size
        return values

    def vector(self, values: Mapping[str, Array | float]) -> Vector:
        """Return the vector that holds these values of the sampled parameters. Any other values are ignored."""
        return np.concatenate([np.ravel(values[parameter.name]) for parameter in self.sampled])

    def at(self, x: Vector, among: Mask | slice = slice(None)) -> EvaluationWithGradient:
        """Return the evaluation at `x`, and the gradient of its objective for the elements that `among` picks.

        If the objective or that gradient is not finite, the objective is infinite and the gradient is 0.
        """
        gradient, evaluation = self.code.gradient_and_evaluation(x, self.inputs)
        gradient = gradient[among]
        if np.isfinite(evaluation.objective) and np.isfinite(gradient).all():
            return EvaluationWithGradient(evaluation, gradient)
        return EvaluationWithGradient(evaluation._replace(objective=np.inf), np.zeros_like(gradient))

    # The methods from here on are pure functions of their arguments, which JAX can trace.

    def conditional(self, quadratics: Mapping[str, Quadratic], priors: Priors) -> Quadratic:
        """Return the normal distribution of each solved parameter given the others: its likelihood times its prior."""
        likelihoods = [quadratics[parameter.name] for parameter in self.solved]
        pairs = jnp.array([(likelihood.centre, likelihood.precision) for likelihood in likelihoods])
        centre, precision = pairs.reshape(-1, 2).T
        prior_precision = priors.informative / priors.sd**2
        total_precision = precision + prior_precision
        return Quadratic((centre * precision + priors.mean * prior_precision) / total_precision, total_precision)

    def evaluate(self, x: Float[Array, " sampled"], inputs: DensityInputs) -> DensityEvaluation:
        """Return the negative log posterior at `x` and its terms, with each solved parameter at its best value."""
        values = {**self.named(x), **inputs.fixed}
        terms = self.model.terms(values, inputs.data)
        conditional = self.conditional(terms.quadratics, inputs.solved)
        best = jnp.clip(conditional.centre, inputs.solved.lower, inputs.solved.upper)
        values |= {parameter.name: best[index] for index, parameter in enumerate(self.solved)}
        components = likelihoods_at(self.model, terms, values)
        sampled_prior = negative_log_prior(self.sampled, values, inputs.sampled)
        solved_prior = negative_log_prior(self.solved, values, inputs.solved)
        components["priors"] = sampled_prior + solved_prior
        total = sum(components.values())
        return DensityEvaluation(
            objective=jnp.where(terms.defined & jnp.isfinite(total), total, jnp.inf),
            components=components,
            solved=best,
            conditional=conditional,
        )

    def potential(self, position: Float[Array, " sampled"], inputs: DensityInputs) -> Scalar:
        """Return the potential energy: the negative log density of the sampler's position, up to a constant.

        The solved parameters are integrated out. The Jacobian of x against the position adds position^2 / 2.
        """
        original = self.undo_reparameterisation(position, inputs)
        evaluation = self.evaluate(_within_bounds(original.position, inputs), inputs)
        log_integrals = _log_integrals_over_solved(evaluation, inputs.solved)
        return evaluation.objective - log_integrals.sum() + (original.position**2).sum() / 2 - original.log_jacobian

    def reparameterise(self, position: Float[Array, " sampled"], inputs: DensityInputs) -> Float[Array, " sampled"]:
        """Return the sampler's position, from that of the parameters themselves. The density must have a proxy."""
        index = self._proxy_index()
        element = reparameterisation.forward(self._proxy_function(position, inputs), position[index])
        return jnp.asarray(position).at[index].set(element)

    def undo_reparameterisation(self, position: Float[Array, " sampled"], inputs: DensityInputs) -> OriginalPosition:
        """Return the position of the parameters themselves, from the sampler's. With no proxy, they are the same."""
        if self.proxy is None:
            return OriginalPosition(position, log_jacobian=0.0)
        index = self._proxy_index()
        element = reparameterisation.inverse(self._proxy_function(position, inputs), position[index])
        return OriginalPosition(jnp.asarray(position).at[index].set(element.value), element.log_jacobian)

    def _proxy_index(self) -> int:
        assert self.proxy is not None
        return self.labels.index(self.proxy.parameter)

    def _proxy_function(self, position: Float[Array, " sampled"], inputs: DensityInputs) -> IncreasingFunction:
        """Return the proxy as a function of the element that it replaces, with the others as in `position`."""
        assert self.proxy is not None
        quantity = self.proxy.quantity
        index = self._proxy_index()

        def proxy_at(element: Scalar) -> Scalar:
            x = _within_bounds(jnp.asarray(position).at[index].set(element), inputs)
            return quantity({**self.named(x), **inputs.fixed}, inputs.data)

        return proxy_at


class CompiledDensity:
    """The compiled functions of a density, which every density of the same structure can share.

    Each takes a vector and the `DensityInputs`, and is compiled at its first call.
    """

    def __init__(self, density: Density) -> None:
        def objective(x: Array, inputs: DensityInputs) -> tuple[Scalar, DensityEvaluation]:
            evaluation = density.evaluate(x, inputs)
            return evaluation.objective, evaluation

        self.density = density  # The one that is traced.
        self.gradient_and_evaluation = compiled(jax.grad(objective, has_aux=True))
        self.potential_and_gradient = compiled(jax.value_and_grad(density.potential))
        self.reparameterise = compiled(density.reparameterise)
        self.undo_reparameterisation = compiled(density.undo_reparameterisation)


class DensitySlice:
    """A density along the `free` elements of its vector, with the others held as they are in `x`."""

    def __init__(self, density: Density, x: Vector, free: Mask) -> None:
        self._density = density
        self._x = x
        self._free = free
        self.lower: Vector = density.lower[free]
        self.upper: Vector = density.upper[free]
        self.labels: list[str] = np.array(density.labels)[free].tolist()

    def whole(self, x: Vector) -> Vector:
        """Return the density's whole vector, with `x` as its free elements."""
        whole = self._x.copy()
        whole[self._free] = x
        return whole

    def at(self, x: Vector) -> EvaluationWithGradient:
        """Return the evaluation with the free elements at `x`, and the gradient for those elements."""
        return self._density.at(self.whole(x), self._free)


def _within_bounds(position: Float[Array, " sampled"], inputs: DensityInputs) -> Float[Array, " sampled"]:
    return inputs.sampled.lower + (inputs.sampled.upper - inputs.sampled.lower) * ndtr(position)


def _log_integrals_over_solved(evaluation: DensityEvaluation, priors: Priors) -> Float[Array, " solved"]:
    """Return the log of the posterior's integral over each solved parameter, relative to its density at the best value.

    For a normal with centre c and precision p, between bounds whose standard scores are a and b, this is

        p (best - c)^2 / 2 - ln(p) / 2 + ln(Phi(b) - Phi(a)) + a constant.
    """
    centre = evaluation.conditional.centre
    precision = evaluation.conditional.precision
    lower_score = (priors.lower - centre) * jnp.sqrt(precision)
    upper_score = (priors.upper - centre) * jnp.sqrt(precision)
    # Phi is accurate only in its lower tail, so an interval that lies above 0 is reflected.
    low = jnp.where(lower_score > 0, -upper_score, lower_score)
    high = jnp.where(lower_score > 0, -lower_score, upper_score)
    log_low, log_high = log_ndtr(jnp.stack([low, high]))
    log_mass = log_high + jnp.log1p(-jnp.exp(log_low - log_high))
    return precision * (evaluation.solved - centre) ** 2 / 2 - jnp.log(precision) / 2 + log_mass

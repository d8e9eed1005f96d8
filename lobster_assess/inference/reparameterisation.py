"""The change of variable between one element of a position and an increasing function of it.

The function's range between the element's bounds takes the place of those bounds, so the map is one to one:

    new = Phi^-1((f(old) - f(lower bound)) / (f(upper bound) - f(lower bound)))
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr, ndtri
from jax.scipy.stats import norm
from jaxtyping import Float

from lobster_assess.compute.arrays import Scalar, WholeNumber

IncreasingFunction: TypeAlias = Callable[[Scalar], Scalar]

_ON_BOUND = 7.5  # A position this far from 0 is on its bound, to the precision of the numbers.
_BISECTIONS = 36
_EDGE = 1e-6  # A value on a bound moves this share of the range inside it.


class OriginalElement(NamedTuple):
    """An element on its original scale."""

    value: Float[jax.Array, ""]
    log_jacobian: Float[jax.Array, ""]  # The log of its slope against the new element.


class _FunctionRange(NamedTuple):
    """The values that the function takes between the bounds."""

    low: Float[jax.Array, ""]
    width: Float[jax.Array, ""]


def forward(function: IncreasingFunction, original: Scalar) -> Float[jax.Array, ""]:
    """Return the element on the scale of the function."""
    extent = _function_range(function)
    return ndtri(jnp.clip((function(original) - extent.low) / extent.width, _EDGE, 1 - _EDGE))


def inverse(function: IncreasingFunction, reparameterised: Scalar) -> OriginalElement:
    """Return the element on its original scale. Bisection finds it, and one Newton step gives its derivatives."""
    extent = _function_range(function)
    target = extent.low + extent.width * ndtr(reparameterised)

    def bisect(step: WholeNumber, middle: jax.Array) -> jax.Array:
        return middle + jnp.where(function(middle) < target, _ON_BOUND, -_ON_BOUND) * 0.5 ** (step + 1)

    near = jax.lax.stop_gradient(jax.lax.fori_loop(0, _BISECTIONS, bisect, jnp.zeros(())))
    value_near, slope_near = jax.jvp(function, (near,), (jnp.ones(()),))
    original = near + (target - value_near) / jax.lax.stop_gradient(slope_near)
    _, slope = jax.jvp(function, (original,), (jnp.ones(()),))
    return OriginalElement(value=original, log_jacobian=jnp.log(extent.width / slope) + norm.logpdf(reparameterised))


def _function_range(function: IncreasingFunction) -> _FunctionRange:
    low, high = jnp.asarray(jax.vmap(function)(jnp.array([-_ON_BOUND, _ON_BOUND])))
    return _FunctionRange(low=low, width=high - low)

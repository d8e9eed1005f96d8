"""Moves one element of a position to and from the scale of a rising function of it.

The function's range between the element's bounds takes the place of those bounds, so the map is one to one.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr, ndtri
from jax.scipy.stats import norm

_END = 7.5  # A position that is on its bound, to the precision of the numbers.
_HALVINGS = 36
_EDGE = 1e-6


def _range(function: Callable[[Any], Any]) -> tuple[Any, Any]:
    low, high = jax.vmap(function)(jnp.array([-_END, _END]))
    return low, high - low


def forward(function: Callable[[Any], Any], own: Any) -> Any:
    low, width = _range(function)
    return ndtri(jnp.clip((function(own) - low) / width, _EDGE, 1 - _EDGE))


def inverse(function: Callable[[Any], Any], proxied: Any) -> tuple[Any, Any]:
    """The element, and the log of its slope. Bisection finds it, and one Newton step gives its derivatives."""
    low, width = _range(function)
    target = low + width * ndtr(proxied)

    def halve(step: Any, middle: Any) -> Any:
        return middle + jnp.where(function(middle) < target, _END, -_END) * 0.5 ** (step + 1)

    near = jax.lax.stop_gradient(jax.lax.fori_loop(0, _HALVINGS, halve, jnp.zeros(())))
    value, slope = jax.jvp(function, (near,), (jnp.ones(()),))
    own = near + (target - value) / jax.lax.stop_gradient(slope)
    return own, jnp.log(width / jax.jvp(function, (own,), (jnp.ones(()),))[1]) + norm.logpdf(proxied)

"""Schnute-Francis growth, and the transition matrices that it gives."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from lobster_assess.models.protocol import Scalar

_SMALLEST_RATE = 1e-7


class Growth(NamedTuple):
    """The growth of one sex."""

    reference_sizes: tuple[float, float]
    increment: Scalar
    ratio: Scalar
    shape: Scalar
    cv: Scalar
    min_sd: Scalar


def grown_size(
    log_size: Float[Array, " size"], years: ArrayLike, growth: Growth
) -> tuple[Float[Array, " size"], Bool[Array, ""]]:
    """Mean size after some years, and whether the curve is defined at all of these sizes.

    l' = (l^b e^(-at) + c (1 - e^(-at)))^(1/b), where a and c make the mean yearly increment `increment` at the
    first reference size and `increment * ratio` at the second. Sizes are in units of the first, to keep l^b small.
    """
    small, large = growth.reference_sizes
    b = growth.shape
    from_large = (large / small) ** b
    to_small = (1 + growth.increment / small) ** b
    to_large = ((large + growth.increment * growth.ratio) / small) ** b
    ordered = to_large > to_small
    a = jnp.log((from_large - 1) / jnp.where(ordered, to_large - to_small, 1.0))
    # c is 0/0 at a = 0, where the curve itself is smooth: step just off that point.
    a += jax.lax.stop_gradient(jnp.where(jnp.abs(a) < _SMALLEST_RATE, _SMALLEST_RATE - a, 0.0))
    c = (to_small - jnp.exp(-a)) / -jnp.expm1(-a)
    power = c + (jnp.exp(b * (log_size - jnp.log(small))) - c) * jnp.exp(-a * years)
    return small * jnp.exp(jnp.log(jnp.where(power > 0, power, 1.0)) / b), ordered & (power.min() > 0)


def variance(increment: Float[Array, " size"], years: ArrayLike, growth: Growth) -> Float[Array, " size"]:
    """sd^2, where sd = max(CV increment / t, minSD) sqrt(t)."""
    return jnp.maximum(growth.cv * increment / years, growth.min_sd) ** 2 * years


def transition(
    size: Float[Array, " size"], inner_edges: Float[Array, " size-1"], years: float, growth: Growth
) -> tuple[Float[Array, "size size"], Bool[Array, ""]]:
    """Row i is Normal(l_i + increment, sd) integrated over each bin, with the tails in the first and last."""
    mean, defined = grown_size(jnp.log(size), years, growth)
    scale = jax.lax.rsqrt(2 * variance(mean - size, years, growth))
    below = jax.lax.erf((inner_edges - mean[:, None]) * scale[:, None])
    ends = jnp.ones_like(below[:, :1])
    return jnp.maximum(jnp.diff(below, prepend=-ends, append=ends), 0.0) / 2, defined

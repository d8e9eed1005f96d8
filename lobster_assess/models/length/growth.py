"""The three growth curves, and the transition matrices that they give."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.elementary_functions import exp, log

Sizes = Float[Array, " size"]
_SMALLEST_RATE = 1e-7
_SMOOTHING = 0.1  # mm


class Grown(NamedTuple):
    size: Sizes
    variance: Sizes
    defined: Bool[Array, ""]


def _variance(increment: Sizes, years: Any, cv: Scalar, min_sd: Scalar) -> Sizes:
    """sd^2, where sd = max(CV increment / t, minSD) sqrt(t)."""
    return jnp.where(cv * increment > min_sd * years, cv * increment, min_sd * years) ** 2 * (1 / years)


class SchnuteFrancis(NamedTuple):
    reference_sizes: tuple[float, float]
    increment: Scalar
    ratio: Scalar
    shape: Scalar
    cv: Scalar
    min_sd: Scalar

    def after(self, size: Sizes, log_size: Sizes, years: Any) -> Grown:
        """l' = (l^b e^(-at) + c (1 - e^(-at)))^(1/b).

        a and c make the mean yearly increment `increment` at the first reference size and `increment * ratio` at the
        second. Sizes are in units of the first, to keep l^b small.
        """
        (small, large), b = self.reference_sizes, self.shape
        from_large = (large / small) ** b
        to_small = (1 + self.increment / small) ** b
        to_large = ((large + self.increment * self.ratio) / small) ** b
        ordered = to_large > to_small
        a = jnp.log((from_large - 1) / jnp.where(ordered, to_large - to_small, 1.0))
        # c is 0/0 at a = 0, where the curve itself is smooth: step just off that point.
        a += jax.lax.stop_gradient(jnp.where(jnp.abs(a) < _SMALLEST_RATE, _SMALLEST_RATE - a, 0.0))
        c = (to_small - jnp.exp(-a)) / -jnp.expm1(-a)
        power = c + (exp(b * (log_size - jnp.log(small))) - c) * exp(-a * years)
        grown = small * exp(log(jnp.where(power > 0, power, 1.0)) * (1 / b))
        return Grown(grown, _variance(grown - size, years, self.cv, self.min_sd), ordered & (power > 0).all())


class InverseLogistic(NamedTuple):
    reference_sizes: tuple[float, float]
    max: Scalar
    half_size: Scalar
    spread: Scalar
    cv: Scalar
    min_sd: Scalar

    def after(self, size: Sizes, log_size: Sizes, years: Any) -> Grown:
        """dl/dt = max / (1 + 19^((l - half_size) / spread)).

        With u the exponent in base e, u + e^u rises in a straight line with time. Newton's method inverts that.
        """
        scale = self.spread / jnp.log(19.0)
        start = jnp.minimum((size - self.half_size) / scale, 30.0)
        level = start + jnp.exp(start) + self.max * years / scale
        u = jnp.where(level > 1, jnp.log(jnp.maximum(level, 1.0)), level)
        for _ in range(6):
            u -= (u + jnp.exp(u) - level) / (1 + jnp.exp(u))
        increment = (u - start) * scale
        return Grown(size + increment, _variance(increment, years, self.cv, self.min_sd), jnp.array(True))


class Moults(NamedTuple):
    reference_sizes: tuple[float, float]
    increment: Scalar
    ratio: Scalar
    cv: Scalar
    min_sd: Scalar

    def after(self, size: Sizes, log_size: Sizes, moults: Float[Array, "moult size"]) -> Grown:
        """Each moult adds j, a straight line in size kept positive, with an SD of the larger of CV j and minSD.

        `moults` has a row for each in turn, which is 1 for the animals that make it.
        """
        small, large = self.reference_sizes

        def moult(so_far: Any, made: Sizes) -> tuple[Any, None]:
            line = self.increment * (1 + (self.ratio - 1) * (so_far[0] - small) / (large - small))
            j = _smooth_maximum(line, 0.0)
            return (so_far[0] + made * j, so_far[1] + made * _smooth_maximum(self.cv * j, self.min_sd) ** 2), None

        return Grown(*jax.lax.scan(moult, (size, jnp.zeros_like(size)), moults)[0], jnp.array(True))


def _smooth_maximum(a: Any, b: Any) -> Array:
    return (a + b + jnp.sqrt((a - b) ** 2 + _SMOOTHING**2)) / 2


Growth = SchnuteFrancis | InverseLogistic | Moults
CURVES = {"schnute_francis": SchnuteFrancis, "inverse_logistic": InverseLogistic, "moult": Moults}


def interpolated(eras: Sequence[Grown], weights: Float[np.ndarray, " era"]) -> Grown:
    """Return growth between eras: the weighted mean of their increments, and of their SDs, at each size."""
    size = weights @ jnp.stack([era.size for era in eras])
    sd = weights @ jnp.sqrt(jnp.stack([era.variance for era in eras]))
    return Grown(size, sd**2, jnp.stack([era.defined for era in eras]).all())


def transition(grown: Grown, inner_edges: Float[Array, " size-1"]) -> Float[Array, "size size"]:
    """Row i is Normal(l_i + increment, sd) integrated over each bin, with the tails in the first and last."""
    below = jax.lax.erf((inner_edges - grown.size[:, None]) * jax.lax.rsqrt(2 * grown.variance)[:, None])
    ends = jnp.ones_like(below[:, :1])
    return jnp.maximum(jnp.diff(below, prepend=-ends, append=ends), 0.0) / 2

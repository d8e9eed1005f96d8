"""The growth curves: the mean and the variance of an animal's size after some time, or after some moults.

A curve's parameters are numbers, or columns with a row for each of several sets. To add one, add a class here, and
give its parameters names in `stock/general/parameters.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.elementary_functions import exp, log

Sizes: TypeAlias = Float[Array, " _size"]
MoultsMade: TypeAlias = Float[Array, "_moult _size"]  # A row for each moult in turn: 1 for the animals that make it.

_SMALLEST_RATE = 1e-7
_SMOOTHING = 0.1  # mm
_NEWTON_STEPS = 6
_HIGHEST_EXPONENT = 30.0


class Grown(NamedTuple):
    """The distribution of size after growth, in mm."""

    size: Float[Array, "*shape"]
    variance: Float[Array, "*shape"]
    defined: Bool[Array, ""]  # False if the curve does not exist at these parameters.


def _variance(increment: Array, years: Array | float, cv: Array, min_sd: Array) -> Array:
    """Return sd^2, where sd = max(CV increment / t, min_sd) sqrt(t)."""
    return jnp.where(cv * increment > min_sd * years, cv * increment, min_sd * years) ** 2 * (1 / years)


@dataclass(frozen=True)
class SchnuteFrancis:
    """Schnute's (1981) curve in the parameters of Francis (1995): the mean yearly increments at two reference sizes."""

    reference_sizes: tuple[float, float]
    increment: Array  # At the first.
    ratio: Array  # The increment at the second, over that.
    shape: Array
    cv: Array
    min_sd: Array

    def after(self, size: Sizes, log_size: Sizes, years: Array | float) -> Grown:
        """Return l' = (l^b exp(-a t) + c (1 - exp(-a t)))^(1/b), where b is the shape.

        a and c give the two increments. Sizes are in units of the first reference size, to keep l^b small.
        """
        small, large = self.reference_sizes
        b = self.shape
        from_large = (large / small) ** b
        to_small = (1 + self.increment / small) ** b
        to_large = ((large + self.increment * self.ratio) / small) ** b
        keeps_order = to_large > to_small
        a = jnp.log((from_large - 1) / jnp.where(keeps_order, to_large - to_small, 1.0))
        # c is 0/0 at a = 0, where the curve itself is smooth: step just off that point.
        a += jax.lax.stop_gradient(jnp.where(jnp.abs(a) < _SMALLEST_RATE, _SMALLEST_RATE - a, 0.0))
        c = (to_small - jnp.exp(-a)) / -jnp.expm1(-a)

        power = c + (exp(b * (log_size - jnp.log(small))) - c) * exp(-a * years)
        grown = small * exp(log(jnp.where(power > 0, power, 1.0)) * (1 / b))
        return Grown(grown, _variance(grown - size, years, self.cv, self.min_sd), keeps_order.all() & (power > 0).all())


@dataclass(frozen=True)
class InverseLogistic:
    """The inverse logistic of Haddon et al. (2008), as a rate: dl/dt = max / (1 + 19^((l - half_size) / spread))."""

    reference_sizes: tuple[float, float]
    max: Array
    half_size: Array
    spread: Array
    cv: Array
    min_sd: Array

    def after(self, size: Sizes, log_size: Sizes, years: Array | float) -> Grown:
        """Return size after so many years. With u the exponent in base e, u + exp(u) rises in a straight line."""
        scale = self.spread / jnp.log(19.0)
        first_u = jnp.minimum((size - self.half_size) / scale, _HIGHEST_EXPONENT)
        level = first_u + jnp.exp(first_u) + self.max * years / scale
        u = jnp.where(level > 1, jnp.log(jnp.maximum(level, 1.0)), level)
        for _ in range(_NEWTON_STEPS):
            u -= (u + jnp.exp(u) - level) / (1 + jnp.exp(u))
        increment = (u - first_u) * scale
        return Grown(size + increment, _variance(increment, years, self.cv, self.min_sd), jnp.array(True))


class _Moult(NamedTuple):
    """What one moult adds."""

    increment: Array
    variance: Array


def _after_moults(size: Sizes, moults: MoultsMade, moult_at: Callable[[Array], _Moult]) -> Grown:
    """Return size after some moults, whose increments and variances add."""

    def one_moult(before: Grown, is_made: Array) -> tuple[Grown, None]:
        moult = moult_at(before.size)
        variance = before.variance + is_made * moult.variance
        return Grown(before.size + is_made * moult.increment, variance, before.defined), None

    no_growth = jnp.zeros_like(moult_at(size).increment)
    grown, _ = jax.lax.scan(one_moult, Grown(size + no_growth, no_growth, jnp.array(True)), moults)
    return grown


@dataclass(frozen=True)
class MoultIncrement:
    """Each moult adds j, a straight line in size that is kept positive, with an SD of max(CV j, min_sd).

    This is the growth of Breen et al. (2002). Both maxima are smoothed.
    """

    reference_sizes: tuple[float, float]
    increment: Array  # At the first reference size.
    ratio: Array  # The increment at the second, over that.
    cv: Array
    min_sd: Array

    def after(self, size: Sizes, log_size: Sizes, moults: Array | float) -> Grown:
        """Return size after the `MoultsMade`."""
        return _after_moults(size, jnp.asarray(moults), self._moult_at)

    def _moult_at(self, size: Array) -> _Moult:
        small, large = self.reference_sizes
        line = self.increment * (1 + (self.ratio - 1) * (size - small) / (large - small))
        increment = _smooth_maximum(line, 0.0)
        return _Moult(increment, variance=_smooth_maximum(self.cv * increment, self.min_sd) ** 2)


def _smooth_maximum(a: Array, b: Array | float) -> Array:
    return (a + b + jnp.sqrt((a - b) ** 2 + _SMOOTHING**2)) / 2


@dataclass(frozen=True)
class LinearIncrement:
    """Size after a moult is normal about l + intercept - slope l, with one SD. No animal falls to a smaller bin."""

    reference_sizes: tuple[float, float]
    intercept: Array
    slope: Array
    sd: Array

    def after(self, size: Sizes, log_size: Sizes, moults: Array | float) -> Grown:
        """Return size after the `MoultsMade`."""
        return _after_moults(size, jnp.asarray(moults), self._moult_at)

    def _moult_at(self, size: Array) -> _Moult:
        return _Moult(self.intercept - self.slope * size, variance=self.sd**2)


GrowthFormula: TypeAlias = SchnuteFrancis | InverseLogistic | MoultIncrement | LinearIncrement
FORMULAS: dict[str, Callable[..., GrowthFormula]] = {
    "schnute_francis": SchnuteFrancis,
    "inverse_logistic": InverseLogistic,
    "moult": MoultIncrement,
    "linear": LinearIncrement,
}

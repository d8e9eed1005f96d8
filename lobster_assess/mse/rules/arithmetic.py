"""The comparisons, ratios and ramps that the rules' formulas share."""

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, TINY_64, Array, Flag, Scalar, WholeNumber

# A limit is a legal quantity, so a decimal on a boundary must fall where the formula says, whatever binary makes of it.
TOLERANCE = 1e-9


def _magnitude(value: Scalar) -> Scalar:
    """Return abs(value). mypy cannot type that call here, and `jnp.abs` could round a Python float to 32 bits."""
    return value.__abs__()


def exceeds(value: Scalar, threshold: Scalar) -> Flag:
    """Return whether a value is above a threshold by more than rounding error."""
    return value > threshold + TOLERANCE * _magnitude(threshold)


def differs(limit: Scalar, earlier: Scalar) -> Flag:
    """Return whether a catch limit differs from an earlier one by more than rounding error."""
    return _magnitude(limit - earlier) > TOLERANCE * earlier


def count_true(*conditions: Flag) -> WholeNumber:
    """Return how many of the conditions hold."""
    return sum(1 * condition for condition in conditions)


def ratio_or_one(top: Float[Array, "..."] | float, bottom: Float[Array, "..."] | float) -> Float[Array, "..."]:
    """Return top / bottom, or 1 where the bottom is 0 or less."""
    return jnp.where(bottom > TINY_64, top / jnp.maximum(bottom, TINY_64), 1.0)


def ramp(value: Scalar, zero_at: Scalar, one_at: Scalar) -> Scalar:
    """Return 0 at `zero_at` and beyond it, 1 at `one_at` and beyond it, and a straight line between the two."""
    width = jnp.where(one_at == zero_at, TINY, one_at - zero_at)
    return jnp.clip((value - zero_at) / width, 0, 1)

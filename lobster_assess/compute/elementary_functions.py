"""Logarithm and exponential as plain arithmetic, which a CPU's compiler vectorises. Both are good to 1e-15.

XLA calls the C library for each 64-bit logarithm. They pay on long arrays; in the loop over periods they do not.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

_MANTISSA_BITS, _BIAS = 52, 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # Adding this leaves a whole number in the low bits.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def _polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """Estrin's scheme, whose products do not wait for each other. The constant comes first."""
    terms = list(coefficients)
    while len(terms) > 1:
        paired = [low + x * high for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = paired + terms[2 * len(paired) :], x * x
    return terms[0]


def _bits(x: Any) -> jax.Array:
    return jax.lax.bitcast_convert_type(x, np.uint64)


def _float(bits: Any) -> jax.Array:
    return jax.lax.bitcast_convert_type(bits, np.float64)


@jax.custom_jvp
def exp(x: jax.Array) -> jax.Array:
    """2^n exp(r), with |r| at most ln(2) / 2. Beyond 708 either way it stays level."""
    if x.dtype != np.float64:
        return jnp.exp(x)
    x = jnp.where(x < -708, -708, jnp.where(x > 708, 708, x))
    n = jnp.floor(x / math.log(2) + 0.5)
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    return _polynomial(r, [1 / math.factorial(k) for k in range(13)]) * _float(
        _bits(n + (_ROUNDER + _BIAS)) << _MANTISSA_BITS
    )


@jax.custom_jvp
def log(x: jax.Array) -> jax.Array:
    """n ln(2) + 2 atanh((m - 1) / (m + 1)), where x = 2^n m, and m is near 1. It is NaN unless x is above 0."""
    if x.dtype != np.float64:
        return jnp.log(x)
    exponent = _bits(x * math.sqrt(2)) >> _MANTISSA_BITS
    m = x * _float((2 * _BIAS - exponent) << _MANTISSA_BITS)
    n = _float(exponent | _bits(np.float64(2.0**_MANTISSA_BITS))) - (2.0**_MANTISSA_BITS + _BIAS)
    s = (m - 1) / (m + 1)
    return jnp.where(x > 0, n * math.log(2) + s * _polynomial(s * s, [2 / (2 * k + 1) for k in range(10)]), np.nan)


exp.defjvps(lambda change, value, x: change * value)
log.defjvps(lambda change, value, x: change / x)

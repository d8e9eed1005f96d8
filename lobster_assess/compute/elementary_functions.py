"""The logarithm and the exponential as plain arithmetic, which a CPU's compiler vectorises. Both are good to 1e-15.

XLA calls the C library for each 64-bit logarithm. These functions pay on long arrays; in the loop over periods they do
not. Each splits a power of two from its argument, and sums a short series for the rest (Cody and Waite 1980, Software
Manual for the Elementary Functions, Prentice-Hall).

A 64-bit number is stored as a sign, an exponent n + 1023, and 52 bits of a mantissa m. Its value is 2^n m.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, UInt64

from lobster_assess.compute.arrays import Array

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_LEAST_WHOLE = 2.0**_MANTISSA_BITS  # From here up, the last bit of the mantissa is worth 1.
_ROUNDER = 1.5 * _LEAST_WHOLE  # Adding this leaves a whole number in the low bits.
_LARGEST_ARGUMENT = 708  # Beyond this either way, exp leaves the range of normal numbers.

# ln(2) in two parts. The first ends in zero bits, so that its product with a whole number is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10

_EXP_SERIES = [1 / math.factorial(k) for k in range(13)]  # exp(r), in powers of r.
_ATANH_SERIES = [2 / (2 * k + 1) for k in range(10)]  # 2 atanh(s) / s, in powers of s^2.


@jax.custom_jvp
def exp(x: Float[Array, "*shape"]) -> Float[jax.Array, "*shape"]:
    """Return exp(x) = 2^n exp(r), where |r| is at most ln(2) / 2. Beyond 708 either way, the result stays level."""
    if x.dtype != np.float64:
        return jnp.exp(x)
    x = jnp.where(x < -_LARGEST_ARGUMENT, -_LARGEST_ARGUMENT, jnp.where(x > _LARGEST_ARGUMENT, _LARGEST_ARGUMENT, x))
    n = jnp.floor(x / math.log(2) + 0.5)
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    exp_r = _polynomial(r, _EXP_SERIES)
    biased_exponent = _to_bits(n + (_ROUNDER + _EXPONENT_BIAS))
    two_to_the_n = _from_bits(biased_exponent << _MANTISSA_BITS)
    return exp_r * two_to_the_n


@jax.custom_jvp
def log(x: Float[Array, "*shape"]) -> Float[jax.Array, "*shape"]:
    """Return ln(x) = n ln(2) + 2 atanh(s), or NaN unless x is above 0.

    Here x = 2^n m, with m between 1 / sqrt(2) and sqrt(2), and s = (m - 1) / (m + 1).
    """
    if x.dtype != np.float64:
        return jnp.log(x)
    biased_exponent = _to_bits(x * math.sqrt(2)) >> _MANTISSA_BITS
    two_to_the_minus_n = _from_bits((2 * _EXPONENT_BIAS - biased_exponent) << _MANTISSA_BITS)
    m = x * two_to_the_minus_n
    # Writing a whole number into the mantissa of 2^52 adds it to 2^52, and so converts it to floating point.
    n = _from_bits(biased_exponent | _to_bits(np.float64(_LEAST_WHOLE))) - (_LEAST_WHOLE + _EXPONENT_BIAS)
    s = (m - 1) / (m + 1)
    return jnp.where(x > 0, n * math.log(2) + s * _polynomial(s * s, _ATANH_SERIES), np.nan)


exp.defjvps(lambda tangent, value, x: tangent * value)
log.defjvps(lambda tangent, value, x: tangent / x)


def _polynomial(x: Float[jax.Array, "*shape"], coefficients: Sequence[float]) -> Float[jax.Array, "*shape"]:
    """Return c_0 + c_1 x + c_2 x^2 + ... by Estrin's scheme, whose products do not wait for each other.

    Each round joins neighbouring terms as (c_0 + c_1 x), (c_2 + c_3 x), ..., which leaves a polynomial in x^2.
    """
    terms: list[jax.Array | float] = list(coefficients)
    while len(terms) > 1:
        paired = [low + x * high for low, high in zip(terms[::2], terms[1::2], strict=False)]
        unpaired = terms[2 * len(paired) :]
        terms = [*paired, *unpaired]
        x = x * x
    return jnp.asarray(terms[0])


def _to_bits(x: Float[Array, "..."] | float) -> UInt64[jax.Array, "..."]:
    return jax.lax.bitcast_convert_type(x, np.uint64)


def _from_bits(bits: UInt64[jax.Array, "*shape"]) -> Float[jax.Array, "*shape"]:
    return jax.lax.bitcast_convert_type(bits, np.float64)

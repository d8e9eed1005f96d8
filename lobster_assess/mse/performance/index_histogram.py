"""The histogram of the indices that a rule has met in simulation, which gives the range in which it was tested.

The bins are under 2% wide, and run from 1/128 to 128 times today's index. The first and last take all beyond that.
A positive float's bits, read as a whole number, rise with it. So its 11 bits of exponent and the first 6 of its
mantissa number the bins, 64 to each doubling.
"""

from typing import TypeVar

import jax
import numpy as np
from jaxtyping import Float, Integer

_NumPyOrJax = TypeVar("_NumPyOrJax", np.ndarray, jax.Array)

_BINS_A_DOUBLING = 64
_DOUBLINGS_EACH_WAY = 7
_DROPPED_BITS = 46  # Of the 52 in the mantissa.
BINS = 2 * _DOUBLINGS_EACH_WAY * _BINS_A_DOUBLING


def _leading_bits(values: _NumPyOrJax) -> _NumPyOrJax:
    return values.view(np.int64) >> _DROPPED_BITS


def _bits_of_first_bin(index_today: float) -> int:
    return int(_leading_bits(np.array([index_today / 2**_DOUBLINGS_EACH_WAY]))[0])


def bins_of(indices: _NumPyOrJax, index_today: float) -> _NumPyOrJax:
    """Return the bin of each index."""
    bins = _leading_bits(indices)
    bins -= _bits_of_first_bin(index_today)
    return bins.clip(0, BINS - 1)


def count_by_rule(
    indices: Float[np.ndarray, "year rule future"], index_today: float
) -> Integer[np.ndarray, "rule bin"]:
    """Return the number of years and futures in which each rule met an index in each bin."""
    rules = indices.shape[1]
    bins = bins_of(indices, index_today)
    bins += BINS * np.arange(rules)[:, None]
    return np.bincount(bins.ravel(), minlength=rules * BINS).reshape(rules, BINS)


def edges(index_today: float) -> Float[np.ndarray, " edge"]:
    """Return the edges of the bins, from 0 to infinity."""
    inner_bits = _bits_of_first_bin(index_today) + np.arange(1, BINS)
    return np.concatenate([[0], (inner_bits << _DROPPED_BITS).view(float), [np.inf]])

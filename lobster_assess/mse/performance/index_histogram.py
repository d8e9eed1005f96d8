"""Counts of the indices that a rule has met, in bins under 2% wide, from 1/128 to 128 times today's."""

from typing import Any

import numpy as np

# A float's leading bits rise with it: 11 of exponent and 6 of mantissa give 64 bins to each doubling.
_DROPPED_BITS = 46
BINS = 14 * 64


def _bits(values: np.ndarray) -> np.ndarray:
    return values.view(np.int64) >> _DROPPED_BITS


def _lowest(today: float) -> np.ndarray:
    return _bits(np.array([today / 128]))


def bins_of(indices: Any, today: float) -> Any:
    bins = _bits(indices)
    bins -= _lowest(today)[0]
    return bins.clip(0, BINS - 1)


def counted(indices: np.ndarray, today: float) -> np.ndarray:
    """From indices by year, rule and future, to counts by rule and bin."""
    bins, rules = bins_of(indices, today), indices.shape[1]
    bins += BINS * np.arange(rules)[:, None]
    return np.bincount(bins.ravel(), minlength=rules * BINS).reshape(rules, BINS)


def edges(today: float) -> np.ndarray:
    return np.concatenate([[0], ((_lowest(today) + np.arange(1, BINS)) << _DROPPED_BITS).view(float), [np.inf]])

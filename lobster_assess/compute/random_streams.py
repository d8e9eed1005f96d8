"""Random numbers that depend on the seed and on what they are for, never on how the work is split."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache, lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from lobster_assess.compute.compilation import compiled

_MOST_CHAINS = 64
_KEYS_AT_ONCE = 40  # Fixed, so that one program serves any number.


class Stream(IntEnum):
    SAMPLER = 1
    SOLVED_PARAMETERS = 2
    RECRUITMENT = 3
    SIMULATION = 4
    TRUTH = 5
    CPUE_ERROR = 6
    MORTALITY = 7
    SEARCH = 8
    PRODUCTION = 9
    OPERATING_MODEL = 10
    OTHER_CATCH = 11
    CAPACITY = 12
    PRERECRUIT_ERROR = 13
    CATCHABILITY_ERROR = 14
    CATCH_ERROR = 15
    CATCH_BIAS = 16
    JITTER = 17
    CALIBRATION = 18
    PREDICTIVE = 19
    COMPOSITIONS = 20
    ASSESSMENT_ERROR = 21
    SAMPLES = 22


def random_numbers(seed: int, stream: Stream, *where: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *where)))


def arrays_like(array: Any) -> Any:
    """JAX's functions for one of its arrays, so that the work stays on its device, and otherwise NumPy's."""
    return jnp if isinstance(array, jax.Array) else np


def uniform(normals: Any) -> Any:
    return (jax.scipy.special if isinstance(normals, jax.Array) else special).ndtr(normals)


def resampled(values: Any, normals: Any) -> Any:
    """From the last axis of each draw's own values, picked by a standard normal for each future year."""
    xp, count = arrays_like(normals), values.shape[-1]
    return xp.take_along_axis(values, xp.minimum(uniform(normals) * count, count - 1).astype(int), axis=-1)


def keyed_normals(seed: tuple[int, ...], stream: Stream, keys: Any, count: int) -> Any:
    """Standard normals for many futures at once, each keyed by its chain, draw and repeat.

    A key gives the same numbers in any company. A greater `count` adds numbers, and changes none.
    """
    chain, draw, repeat = keys.T
    words = arrays_like(keys).column_stack([draw, chain + _MOST_CHAINS * repeat]).astype(np.uint32) ^ _words(
        seed, stream
    )
    if isinstance(keys, jax.Array):
        return _normals(count, words).astype(float)
    filled = np.resize(words, (len(keys) + -len(keys) % _KEYS_AT_ONCE, 2))
    parts = [_compiled_normals(count)(part) for part in filled.reshape(-1, _KEYS_AT_ONCE, 2)]
    return np.concatenate(parts, dtype=float)[: len(keys)]


@lru_cache(100)
def _words(seed: tuple[int, ...], stream: Stream) -> np.ndarray:
    return np.random.SeedSequence(seed[0], spawn_key=(int(stream), *seed[1:])).generate_state(2)


def _normals(count: int, words: Any) -> jax.Array:
    def one(words: jax.Array) -> jax.Array:
        return jax.random.normal(jax.random.wrap_key_data(words, impl="threefry2x32"), (count,), "float32")

    return jax.vmap(one)(words)


@cache
def _compiled_normals(count: int) -> Callable[[np.ndarray], np.ndarray]:
    return compiled(partial(_normals, count))

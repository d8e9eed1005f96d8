"""Random numbers that depend on the seed and on what they are for, never on how the work is split."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache, lru_cache

import jax
import numpy as np

from lobster_assess.models.compilation import compiler_options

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


def keyed_normals(seed: tuple[int, ...], stream: Stream, keys: np.ndarray, count: int) -> np.ndarray:
    """Standard normals for many futures at once, each keyed by its chain, draw and repeat.

    A key gives the same numbers in any company. A greater `count` adds numbers, and changes none.
    """
    chain, draw, repeat = keys.T
    words = np.zeros((-(-len(keys) // _KEYS_AT_ONCE) * _KEYS_AT_ONCE, 2), np.uint32)
    words[: len(keys), 0], words[: len(keys), 1] = draw, chain + _MOST_CHAINS * repeat
    parts = [_normals(count)(part) for part in (words ^ _words(seed, stream)).reshape(-1, _KEYS_AT_ONCE, 2)]
    return np.concatenate(parts, dtype=float)[: len(keys)]


@lru_cache(100)
def _words(seed: tuple[int, ...], stream: Stream) -> np.ndarray:
    return np.random.SeedSequence(seed[0], spawn_key=(int(stream), *seed[1:])).generate_state(2)


@cache
def _normals(count: int) -> Callable[[np.ndarray], jax.Array]:
    def one(words: jax.Array) -> jax.Array:
        return jax.random.normal(jax.random.wrap_key_data(words, impl="threefry2x32"), (count,), "float32")

    return jax.jit(jax.vmap(one), compiler_options=compiler_options())

"""Random numbers that depend on the seed and on what they are for, never on how the work is split."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache

import jax
import numpy as np

from lobster_assess.models.compilation import compiled

_KEYS_AT_ONCE = 40  # Fixed, so that one program serves any number.


class Stream(IntEnum):
    SAMPLER = 1
    SOLVED_PARAMETERS = 2
    RECRUITMENT = 3
    SIMULATION = 4
    TRUTH = 5
    ERRORS = 6
    MORTALITY = 7
    SEARCH = 8
    PRODUCTION = 9
    OPERATING_MODEL = 10
    OTHER_CATCH = 11
    CAPACITY = 12


def random_numbers(seed: int, stream: Stream, *where: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *where)))


def keyed_normals(seed: tuple[int, ...], stream: Stream, keys: np.ndarray, *shape: int) -> np.ndarray:
    """Standard normals for many futures at once. Each row of `keys` gives the same numbers in any company.

    A longer first axis of `shape` adds numbers, and changes none.
    """
    words = np.random.SeedSequence(seed[0], spawn_key=(int(stream), *seed[1:])).generate_state(2)
    padded = np.pad(keys.astype(np.uint32), ((0, -len(keys) % _KEYS_AT_ONCE), (0, 0)))
    parts = [_normals(shape)(words, part) for part in padded.reshape(-1, _KEYS_AT_ONCE, keys.shape[1])]
    return np.concatenate(parts)[: len(keys)]


@cache
def _normals(shape: tuple[int, ...]) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    def one(words: jax.Array, parts: jax.Array) -> jax.Array:
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        for part in parts:
            key = jax.random.fold_in(key, part)
        return jax.random.normal(key, shape, "float32")

    return compiled(lambda words, keys: jax.vmap(one, (None, 0))(words, keys).astype(float))

"""Random numbers that depend on the seed and on what they are for, never on how the work is split."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache, lru_cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Integer, UInt32
from scipy import special

from lobster_assess.compute.arrays import Array, ArrayKind, array_module
from lobster_assess.compute.compilation import compiled

_MOST_CHAINS = 64
_KEYS_AT_ONCE = 40  # Fixed, so that one compiled program serves any number of keys.


class Stream(IntEnum):
    """What random numbers are for. Each number here is part of a seed, so to change it is to change results."""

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


def random_numbers(seed: int | np.integer, stream: Stream, *place: int | np.integer) -> np.random.Generator:
    """Return a generator that is independent of those for every other seed, stream and place.

    Parameters
    ----------
    seed
        The user's seed.
    stream
        What the numbers are for.
    place
        Whole numbers that tell apart the uses of one stream, such as a chain and a block.
    """
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=(int(stream), *map(int, place))))


def keyed_normals(
    seed: tuple[int, ...], stream: Stream, keys: Integer[ArrayKind, "future 3"], count: int
) -> Float[ArrayKind, "future count"]:
    """Return standard normal numbers for many futures at once.

    They come from the counter-based generator Threefry (Salmon et al. 2011, Proceedings of SC11). So a key gives the
    same numbers whichever other keys come with it, and a greater `count` adds numbers and changes none.

    Parameters
    ----------
    seed
        The user's seed, and then any whole numbers that tell apart the uses of it.
    stream
        What the numbers are for.
    keys
        The chain, the draw and the repeat of each future.
    count
        How many numbers each future needs.

    Returns
    -------
    Array
        A row for each future. It is a JAX array if `keys` is one.
    """
    xp = array_module(keys)
    chain, draw, repeat = keys.T
    future_words = xp.column_stack([draw, chain + _MOST_CHAINS * repeat]).astype(np.uint32)
    key_words = future_words ^ _stream_words(seed, stream)
    if isinstance(keys, jax.Array):
        return xp.asarray(_normals(count, key_words).astype(float))
    padding = -len(keys) % _KEYS_AT_ONCE
    batches = np.resize(key_words, (len(keys) + padding, 2)).reshape(-1, _KEYS_AT_ONCE, 2)
    normals = [_compiled_normals(count)(batch) for batch in batches]
    return xp.concatenate(normals, dtype=float)[: len(keys)]


def uniform_from_normal(normals: Float[ArrayKind, "*shape"]) -> Float[ArrayKind, "*shape"]:
    """Return Phi(z) for each standard normal number z, which is uniform between 0 and 1."""
    functions = jax.scipy.special if isinstance(normals, jax.Array) else special
    return functions.ndtr(normals)


def resampled(
    values: Float[Array, "... past_year"], normals: Float[ArrayKind, "*draws year"]
) -> Float[ArrayKind, "*draws year"]:
    """Return a sample with replacement from each draw's past `values`. One standard normal picks each future year's."""
    xp = array_module(normals)
    count = values.shape[-1]
    chosen = xp.minimum(uniform_from_normal(normals) * count, count - 1).astype(int)
    return xp.take_along_axis(values, chosen, axis=-1)


def random_key(words: UInt32[Array, "2"]) -> jax.Array:
    """Return the JAX key that two 32-bit words stand for, whichever generator the user has made JAX's default."""
    return jax.random.wrap_key_data(jnp.asarray(words), impl="threefry2x32")


@lru_cache(100)
def _stream_words(seed: tuple[int, ...], stream: Stream) -> UInt32[np.ndarray, "2"]:
    users_seed, *place = seed
    return np.random.SeedSequence(users_seed, spawn_key=(int(stream), *place)).generate_state(2)


def _normals(count: int, key_words: UInt32[Array, "future 2"]) -> Float[Array, "future count"]:
    return jax.vmap(lambda words: jax.random.normal(random_key(words), (count,), "float32"))(key_words)


@cache
def _compiled_normals(count: int) -> Callable[[Array], Array]:
    return compiled(partial(_normals, count))

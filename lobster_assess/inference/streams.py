"""Random numbers that depend on the seed and on what they are for, never on how the work is split."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    SAMPLER = 1
    SOLVED_PARAMETERS = 2
    RECRUITMENT = 3
    SIMULATION = 4
    TRUTH = 5
    ERRORS = 6
    MORTALITY = 7
    SEARCH = 8


def random_numbers(seed: int, stream: Stream, *where: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *where)))

"""Futures, taken in batches of neighbouring draws.

A batch is the unit of work and of saving. The spread of the batches' means gives standard errors that allow for the
autocorrelation of the draws (the method of batch means; Geyer 1992, Statistical Science 7: 473-483).
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.mse.operating_models.protocol import Seed, SomeOperatingModel

BATCHES = 50
_FEWEST_BATCHES = 20

Batch: TypeAlias = Integer[np.ndarray, " _"]  # The positions of some futures among all those of an evaluation.


class Futures(NamedTuple):
    """How many futures are to be simulated, and with which random numbers."""

    size: int
    seed: Seed

    def batches(self, futures_at_once: int) -> list[Batch]:
        """Return the batches. Where a model takes several futures at once, fewer and fuller batches waste less."""
        full_batches = math.ceil(self.size / futures_at_once)
        count = min(BATCHES, self.size, max(full_batches, _FEWEST_BATCHES))
        return np.array_split(np.arange(self.size), count)

    def numbers_in(self, model: SomeOperatingModel) -> Integer[np.ndarray, " future"]:
        """Return the number by which this operating model knows each future."""
        return evenly_spaced_draws(model.available_draws, self.size)


def evenly_spaced_draws(available_draws: int, wanted: int) -> Integer[np.ndarray, " future"]:
    """Return the numbers of futures that cover the draws evenly, with a draw's repeats side by side.

    A number past the last draw means a draw again, with other random numbers.
    """
    repeats = math.ceil(wanted / available_draws)
    places = np.arange(wanted) * (repeats * available_draws) // wanted
    draw, repeat = np.divmod(places, repeats)
    return repeat * available_draws + draw


class BatchScores(NamedTuple):
    """All that is kept of one batch."""

    sums: Float[np.ndarray, "model scenario rule statistic"]  # Over its futures.
    by_future: Float[np.ndarray, "future model scenario rule percentile"]  # Where a percentile is wanted.
    index_counts: Integer[np.ndarray, "rule bin"]  # The histogram of the indices that each rule met.

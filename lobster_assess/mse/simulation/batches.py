"""Futures, taken in batches of neighbouring draws.

A batch is the unit of work and of saving. The spread of the batches' means gives standard errors that allow for the
autocorrelation of the draws.
"""

from typing import NamedTuple

import numpy as np

from lobster_assess.mse.operating_models.protocol import OperatingModel

BATCHES, _FEWEST_BATCHES = 50, 20


class Futures(NamedTuple):
    size: int
    seed: tuple[int, ...]  # The user's seed, then anything that sets these random numbers apart.

    def batches(self, at_once: int) -> list[np.ndarray]:
        """Where a model takes several futures `at_once`, fewer and fuller batches waste less."""
        count = min(BATCHES, self.size, max(-(-self.size // at_once), _FEWEST_BATCHES))
        return np.array_split(np.arange(self.size), count)

    def of(self, model: OperatingModel) -> np.ndarray:
        """The number of each among the model's replicates."""
        return spread_over(model.available_draws, self.size)


def spread_over(available_draws: int, wanted: int) -> np.ndarray:
    """Evenly spaced draws. Numbers past the last draw mean a draw again, with other random numbers."""
    repeats = -(-wanted // available_draws)
    at, repeat = np.divmod(np.arange(wanted) * (repeats * available_draws) // wanted, repeats)
    return repeat * available_draws + at


class Scored(NamedTuple):
    """All that is kept of a batch."""

    sums: np.ndarray  # By model, scenario, rule and indicator.
    each: np.ndarray  # The same by future, for the indicators whose percentiles are wanted.
    index_counts: np.ndarray  # By rule and bin.

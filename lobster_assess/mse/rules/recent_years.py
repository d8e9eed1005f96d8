"""The memory of the rules of Breen et al. (2003) that smooth the index over recent years."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.mse.rules.observations import CATCH, CPUE
from lobster_assess.mse.rules.parameters import LONGEST_WINDOW, RuleParameters, Window
from lobster_assess.mse.rules.situation import Memory, Situation

RUNNING_MEAN = "Running mean of the index"  # Its label in a rule's working.


class SmoothedIndex(RuleParameters):
    """The parameters of a rule that reads a running mean of the index."""

    cpue_years: Window = 3


class RecentYears(NamedTuple):
    """The indices that a rule has seen, and its latest catch."""

    indices: Float[Array, " remembered"]  # The latest first. One year more than a window, for last year's mean.
    years_seen: Scalar
    first_index: Scalar  # That of the first year seen.
    catch: Scalar  # In tonnes.

    def updated(self, situation: Situation[Memory]) -> "RecentYears":
        """Return the memory with this year's observations added."""
        index = jnp.asarray(situation.observed[CPUE])
        return RecentYears(
            indices=jnp.concatenate([index[None], self.indices[:-1]]),
            years_seen=self.years_seen + 1,
            first_index=jnp.where(self.years_seen > 0, self.first_index, index),
            catch=situation.observed.get(CATCH, self.catch),
        )

    def mean(self, years: Scalar, years_ago: int = 0) -> Scalar:
        """Return the mean of the index over some years, which end this year or, if `years_ago` is 1, last year."""
        window = self.indices[years_ago:][:LONGEST_WINDOW]
        return jnp.where(jnp.arange(LONGEST_WINDOW) < years, window, 0).sum() / years


NO_YEARS_SEEN = RecentYears(
    indices=np.zeros(LONGEST_WINDOW + 1), years_seen=np.float64(0), first_index=np.float64(0), catch=np.float64(0)
)

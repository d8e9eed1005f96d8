"""The memory of rules that smooth the index over recent years."""

from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from pydantic import Field

from lobster_assess.compute.arrays import TINY_64
from lobster_assess.mse.rules.archive import CATCH, LONGEST_WINDOW
from lobster_assess.mse.rules.protocol import CPUE, Modifiers, Situation

Window = Annotated[int, Field(strict=True, ge=1, le=LONGEST_WINDOW)]


class Smoothed(Modifiers):
    cpue_years: Window = 3


class Past(NamedTuple):
    indices: Any  # The latest first.
    count: Any  # Of years seen.
    first: Any  # The index of the first of them.
    catch: Any  # The latest.

    def after(self, now: Situation) -> "Past":
        index, catch = now.observed[CPUE], now.observed.get(CATCH, self.catch)
        first = jnp.where(self.count > 0, self.first, index)
        return Past(jnp.concatenate([index[None], self.indices[:-1]]), self.count + 1, first, catch)

    def mean(self, years: Any, back: int = 0) -> Any:
        """Of the index over some years, ending `back` years ago."""
        return jnp.where(jnp.arange(LONGEST_WINDOW) < years, self.indices[back:][:LONGEST_WINDOW], 0).sum() / years


NO_PAST = Past(np.zeros(LONGEST_WINDOW + 1), *np.zeros(3))


def ratio(top: Any, bottom: Any) -> Any:
    """1 where the bottom is 0."""
    return jnp.where(bottom > TINY_64, top / jnp.maximum(bottom, TINY_64), 1.0)

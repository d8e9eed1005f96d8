"""Ways to sum up a yearly value as the years go by, so that no series need be kept."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp


class Tally(NamedTuple):
    first: Any
    add: Callable[[Any, Any], Any]  # Of the tally so far, and a year's value.
    result: Callable[[Any, int], Any] = lambda tally, years: tally
    skips: int = 0  # Years at the start.

    def after(self, tally: Any, value: Any, year: Any) -> Any:
        """`year` counts from 0 at the first that is scored, and is negative before it."""
        added = self.add(tally, jnp.asarray(value, float))
        if isinstance(tally, tuple):
            return tuple(jnp.where(year >= self.skips, new, old) for new, old in zip(added, tally, strict=True))
        return jnp.where(year >= self.skips, added, tally)


SUM = Tally(0.0, jnp.add)
MEAN = Tally(0.0, jnp.add, lambda total, years: total / years)
MEAN_AFTER_FIRST = Tally(0.0, jnp.add, lambda total, years: total / (years - 1), skips=1)
LOWEST = Tally(jnp.inf, jnp.minimum)
HIGHEST = Tally(-jnp.inf, jnp.maximum)
LAST = Tally(0.0, lambda _, value: value)
RANGE = Tally(
    (jnp.inf, -jnp.inf),
    lambda ends, value: (jnp.minimum(ends[0], value), jnp.maximum(ends[1], value)),
    lambda ends, _: ends[1] - ends[0],
)

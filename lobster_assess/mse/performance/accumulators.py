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


def relative_change(value: Any, earlier: Any) -> Any:
    """|value - earlier| / earlier. A rise from 0 counts as 1."""
    change = abs(value - earlier)
    return jnp.where(earlier > 0, change / jnp.maximum(earlier, 1e-30), change > 0)


SUM = Tally(0.0, jnp.add)
MEAN = Tally(0.0, jnp.add, lambda total, years: total / years)
MEAN_AFTER_FIRST = Tally(0.0, jnp.add, lambda total, years: total / (years - 1), skips=1)
MEAN_OF_FIRST_FIVE = Tally(
    (0.0, 0.0),
    lambda so_far, value: (so_far[0] + value * (so_far[1] < 5), jnp.minimum(so_far[1] + 1, 5)),
    lambda so_far, _: so_far[0] / so_far[1],
)
CV = Tally(
    (0.0, 0.0),
    lambda sums, value: (sums[0] + value, sums[1] + value**2),
    lambda sums, n: jnp.sqrt(jnp.maximum(n * sums[1] - sums[0] ** 2, 0) * n / (n - 1)) / jnp.maximum(sums[0], 1e-30),
)
MEAN_CHANGE = Tally(
    (0.0, -1.0),
    lambda so_far, value: (so_far[0] + (so_far[1] >= 0) * relative_change(value, so_far[1]), value),
    lambda so_far, years: so_far[0] / (years - 1),
)
LOWEST = Tally(jnp.inf, jnp.minimum)
HIGHEST = Tally(-jnp.inf, jnp.maximum)
LAST = Tally(0.0, lambda _, value: value)
RANGE = Tally(
    (jnp.inf, -jnp.inf),
    lambda ends, value: (jnp.minimum(ends[0], value), jnp.maximum(ends[1], value)),
    lambda ends, _: ends[1] - ends[0],
)

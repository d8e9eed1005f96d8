"""The fishing that holds spawning biomass at a share of unfished, from spawners per recruit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.age.biology import FEMALE, Biology, Exposure, Gears

HIGHEST_F, _HIGHEST_RATE = 5.0, 0.99
_NEWTON_STEPS = 10


class LifeHistory(NamedTuple):
    """What a strategy takes to be known. Stocks are pooled, and regions ignored."""

    natural_mortality: Float[Array, "stock sex"]
    steepness: Any
    fecundity: Float[Array, "stock age"]  # Times each stock's share of recruits.
    selected: Float[Array, "stock sex age"]  # The fleets' mean, weighted by their catches.
    length: Float[Array, " length"]  # Midpoints of the bins.
    at_length: Float[Array, "stock sex age length"]  # The share of each age in each bin, in the middle of the year.
    retention: Float[Array, " length"]  # The fleets' mean.
    recruit_share: Float[Array, " stock"]

    def assuming(self, natural_mortality: Any, steepness: Any, unstated: float) -> "LifeHistory":
        """With those of the two that are below `unstated`."""
        return self._replace(
            natural_mortality=jnp.where(natural_mortality < unstated, natural_mortality, self.natural_mortality),
            steepness=jnp.where(steepness < unstated, steepness, self.steepness),
        )


def life_history(biology: Biology, exposure: Exposure, gears: Gears, shares: Float[Array, " fleet"]) -> LifeHistory:
    return LifeHistory(
        biology.natural_mortality,
        biology.steepness @ biology.recruit_share,
        exposure.fecundity * biology.recruit_share[:, None],
        jnp.tensordot(shares, exposure.selected[: len(shares)], 1),
        biology.length,
        exposure.at_length,
        shares @ gears.retention[: len(shares)],
        biology.recruit_share,
    )


def survivors(z: Float[Array, "... age"]) -> Float[Array, "... age"]:
    """Of one recruit, at the start of each age. The last is a plus group."""
    alive = jnp.exp(z - jnp.cumsum(z, -1))
    return alive.at[..., -1].divide(-jnp.expm1(-z[..., -1]))


def _solve(life: LifeHistory, depletion: Any, mortality: Callable[[Any], Array], highest: float) -> Array:
    """Under Beverton-Holt, a depletion d needs (d (5 h - 1) + 1 - h) / (4 h) of the unfished spawners per recruit."""

    def log_spawners(x: Any) -> Scalar:
        return jnp.log((survivors(life.natural_mortality[:, FEMALE, None] + mortality(x)) * life.fecundity).sum())

    h = life.steepness
    wanted = log_spawners(0.0) + jnp.log((depletion * (5 * h - 1) + 1 - h) / (4 * h))

    def closer(_: Any, x: Array) -> Array:
        value, slope = jax.jvp(jax.vmap(log_spawners), (x,), (jnp.ones_like(x),))
        return jnp.clip(x - (value - wanted) / slope, 0, highest)

    return jax.lax.fori_loop(0, _NEWTON_STEPS, closer, jnp.zeros_like(wanted))


def f_at(life: LifeHistory, depletion: Float[Array, " level"]) -> Float[Array, " level"]:
    """Where fishing goes on all year, as catch curves assume: Z = M + F s."""
    return _solve(life, depletion, lambda f: f * life.selected[:, FEMALE], HIGHEST_F)


def rate_at(life: LifeHistory, depletion: Float[Array, " level"]) -> Float[Array, " level"]:
    """Where it takes the share u s at once, as the operating model does."""
    return _solve(life, depletion, lambda u: -jnp.log1p(-u * life.selected[:, FEMALE]), _HIGHEST_RATE)

"""Reference points from spawners per recruit: the fishing that holds spawning biomass at a share of unfished."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar, WholeNumber
from lobster_assess.models.age.biology import FEMALE, AgeSchedules, Biology, Gears

HIGHEST_F = 5.0
_HIGHEST_RATE = 0.99
_NEWTON_STEPS = 10


class LifeHistory(NamedTuple):
    """What a harvest strategy takes to be known. Stocks are pooled, and regions are ignored."""

    natural_mortality: Float[Array, "stock sex"]
    steepness: Scalar  # The stocks' mean, weighted by their recruits.
    fecundity: Float[Array, "stock age"]  # Times each stock's share of recruits.
    selected: Float[Array, "stock sex age"]  # The fleets' mean selectivity, weighted by their catches.
    length: Float[Array, " length"]  # Midpoints of the bins.
    at_length: Float[Array, "stock sex age length"]  # The share of each age in each bin, in the middle of the year.
    retention: Float[Array, " length"]  # The fleets' mean.
    recruit_share: Float[Array, " stock"]

    def assuming(self, natural_mortality: Scalar, steepness: Scalar, unstated: float) -> "LifeHistory":
        """Return this life history with a rule's own M and steepness. A value of `unstated` or more changes nothing."""
        return self._replace(
            natural_mortality=jnp.where(natural_mortality < unstated, natural_mortality, self.natural_mortality),
            steepness=jnp.where(steepness < unstated, steepness, self.steepness),
        )


def life_history(
    biology: Biology, schedules: AgeSchedules, gears: Gears, shares: Float[Array, " fleet"]
) -> LifeHistory:
    """Return the true life history, with the fleets averaged by their `shares` of the catch."""
    fleets = len(shares)
    return LifeHistory(
        natural_mortality=biology.natural_mortality,
        steepness=biology.steepness @ biology.recruit_share,
        fecundity=schedules.fecundity * biology.recruit_share[:, None],
        selected=jnp.tensordot(shares, schedules.selected[:fleets], 1),
        length=biology.length,
        at_length=schedules.at_length,
        retention=shares @ gears.retention[:fleets],
        recruit_share=biology.recruit_share,
    )


def survivors(z: Float[Array, "*leading age"]) -> Float[Array, "*leading age"]:
    """Return the survivors of one recruit at the start of each age, under total mortality Z. The last is a plus group.

    N_a = exp(-(Z_0 + ... + Z_(a-1))), and the plus group is that over 1 - exp(-Z_a).
    """
    alive = jnp.exp(z - jnp.cumsum(z, -1))
    return alive.at[..., -1].divide(-jnp.expm1(-z[..., -1]))


def f_for_depletion(life: LifeHistory, depletion: Float[Array, " level"]) -> Float[Array, " level"]:
    """Return the F that leads to each depletion if fishing goes on all year, as catch curves assume: Z = M + F s."""
    return _solve_for_depletion(life, depletion, lambda f: f * life.selected[:, FEMALE], HIGHEST_F)


def rate_for_depletion(life: LifeHistory, depletion: Float[Array, " level"]) -> Float[Array, " level"]:
    """Return the exploitation rate u that leads to each depletion.

    Fishing takes the share u s of each age at once, as it does in the operating model: Z = M - ln(1 - u s).
    """
    return _solve_for_depletion(life, depletion, lambda u: -jnp.log1p(-u * life.selected[:, FEMALE]), _HIGHEST_RATE)


def _solve_for_depletion(
    life: LifeHistory, depletion: Float[Array, " level"], fishing_mortality: Callable[[Scalar], Array], highest: float
) -> Float[Array, " level"]:
    """Return the intensity of fishing, from 0 to `highest`, that leads to each depletion. Newton's method finds it.

    `fishing_mortality` gives the females' F at each age from that intensity. Under Beverton-Holt recruitment with
    steepness h, a depletion d needs (d (5 h - 1) + 1 - h) / (4 h) of the unfished spawners per recruit.
    """

    def log_spawners_per_recruit(intensity: Scalar) -> jax.Array:
        z = life.natural_mortality[:, FEMALE, None] + fishing_mortality(intensity)
        return jnp.log((survivors(z) * life.fecundity).sum())

    h = life.steepness
    target = log_spawners_per_recruit(0.0) + jnp.log((depletion * (5 * h - 1) + 1 - h) / (4 * h))

    def newton_step(_: WholeNumber, intensity: jax.Array) -> jax.Array:
        value, slope = jax.jvp(jax.vmap(log_spawners_per_recruit), (intensity,), (jnp.ones_like(intensity),))
        return jnp.clip(intensity - (value - target) / slope, 0, highest)

    return jax.lax.fori_loop(0, _NEWTON_STEPS, newton_step, jnp.zeros_like(target))

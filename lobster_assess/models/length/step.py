"""The one step of the model, which fitting, equilibrium, MSY, projection and simulation all take."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.biology import Life
from lobster_assess.models.length.mortality import ByFishery, Exposure, Fishing, Numbers, mean_survival
from lobster_assess.models.length.removals import Removals
from lobster_assess.stock.length.schema import LengthSettings


class Period(NamedTuple):
    """What a step leaves to be observed."""

    numbers: Float[Array, "... sex size"]  # At the start.
    f: Float[Array, "... 2"]
    mid_biomass: Float[Array, "..."]  # sum(N W V L e^(-Z/2))
    in_pots: Float[Array, "... sex size"]  # N V (1 - e^-Z) / Z: the animals caught for each unit of F.


def advance(
    numbers: Float[Array, "... sex size"],
    f: ByFishery,
    recruits: Scalar,
    exposure: Exposure,
    life: Life,
    removals: Removals,
) -> Float[Array, "... sex size"]:
    """Mortality at given F, then growth, maturation and recruitment. `recruits` is yearly, for each sex."""
    alive = numbers * jnp.exp(-removals.total(f, exposure, life.natural_mortality))
    males = alive[..., 0, :] @ life.male_growth
    immature, mature = alive[..., 1, :] @ life.female_growth, alive[..., 2, :] @ life.female_growth
    matured, arrivals = immature * life.maturing, recruits * life.recruit_shares
    # Joined end to end, since after a stack XLA would transpose a block of stocks at every step.
    return jnp.concatenate([males + arrivals, immature - matured + arrivals, mature + matured], -1).reshape(alive.shape)


def step(
    numbers: Numbers, catch: ByFishery, recruits: Scalar, exposure: Exposure, life: Life, removals: Removals
) -> tuple[Numbers, Period]:
    """The numbers at the start of the next period, and what happened in this one."""
    f = removals.solve(catch, Fishing(numbers, exposure, life.natural_mortality))
    z = removals.total(f, exposure, life.natural_mortality)
    mid_biomass = exposure.vulnerable_biomass(numbers * jnp.sqrt(jnp.exp(-z)))
    in_pots = numbers * exposure.vulnerability * mean_survival(z)
    return advance(numbers, f, recruits, exposure, life, removals), Period(numbers, f, mid_biomass, in_pots)


def as_observed(
    period: Period, exposure: Exposure, catch: Array, removals: Removals, settings: LengthSettings
) -> Period:
    """With biomass and the animals in pots timed as the settings say. The arrays may have a leading axis of periods."""
    if settings.fishery.index_biomass == "less_half_catch":
        opening = (period.numbers * exposure.landings[..., 0, :, :]).sum((-2, -1))
        taken = catch[..., 0] * (1 - removals.shortfall(period.f[..., 0]))
        period = period._replace(mid_biomass=jnp.maximum(opening - taken / 2, opening / 100))
    if settings.fishery.sampled_at == "start":
        period = period._replace(in_pots=period.numbers * exposure.vulnerability)
    return period

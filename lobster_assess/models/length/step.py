"""The one step of the model, which fitting, equilibrium, MSY, projection and simulation all take."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from lobster_assess.models.length.biology import Life
from lobster_assess.models.length.mortality import (
    ByFishery,
    Exposure,
    Fishing,
    Numbers,
    fishing_mortality,
    mean_survival,
    total_mortality,
)
from lobster_assess.models.protocol import Scalar


class Period(NamedTuple):
    """What a step leaves to be observed."""

    numbers: Float[Array, "... sex size"]  # At the start.
    f: Float[Array, "... 2"]
    mid_biomass: Float[Array, "..."]  # sum(N W V L e^(-Z/2))
    in_pots: Float[Array, "... sex size"]  # N V (1 - e^-Z) / Z: the animals caught for each unit of F.


def advance(
    numbers: Float[Array, "... sex size"], f: ByFishery, recruits: Scalar, exposure: Exposure, life: Life
) -> Float[Array, "... sex size"]:
    """Mortality at given F, then growth, maturation and recruitment. `recruits` is yearly, for each sex."""
    alive = numbers * jnp.exp(-total_mortality(f, exposure, life.natural_mortality))
    males = alive[..., 0, :] @ life.male_growth
    immature, mature = alive[..., 1, :] @ life.female_growth, alive[..., 2, :] @ life.female_growth
    matured, arrivals = immature * life.maturing, recruits * life.recruit_shares
    return jnp.stack([males + arrivals, immature - matured + arrivals, mature + matured], axis=-2)


def step(
    numbers: Numbers, catch: ByFishery, recruits: Scalar, exposure: Exposure, life: Life, cap: Scalar
) -> tuple[Numbers, Period]:
    """The numbers at the start of the next period, and what happened in this one."""
    f = fishing_mortality(catch, Fishing(numbers, exposure, life.natural_mortality), cap)
    z = total_mortality(f, exposure, life.natural_mortality)
    mid_biomass = exposure.vulnerable_biomass(numbers * jnp.sqrt(jnp.exp(-z)))
    in_pots = numbers * exposure.vulnerability * mean_survival(z)
    return advance(numbers, f, recruits, exposure, life), Period(numbers, f, mid_biomass, in_pots)

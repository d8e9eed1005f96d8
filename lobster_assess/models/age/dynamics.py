"""The one step of the age model, which the history, the future and the fit all take, and its unfished state.

Equations are numbered as in section 11 of Wayte (2009).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar, WholeNumber
from lobster_assess.models.age.biology import FEMALE, AgeSchedules, Biology, Gears, Numbers

_SQUARINGS = 20  # A matrix for one generation, squared this often, spans a million generations.


class Population(NamedTuple):
    """All that a step needs which stays the same from year to year."""

    biology: Biology
    gears: Gears
    recruits: Float[Array, " stock"]  # R0: unfished recruits of both sexes.
    unfished_spawning: Float[Array, " stock"]  # Spawning biomass.
    max_exploitation: Scalar  # The cap on the sum of the fleets' exploitation rates in a region.


class Fished(NamedTuple):
    """What a step leaves to be observed."""

    present: Float[Array, "gear stock sex age"]  # Numbers in each gear's regions, at its time of year.
    spawning: Float[Array, "stock region"]  # Spawning biomass at the start of the year.
    vulnerable: Float[Array, " gear"]  # The biomass that it could keep, or for a survey, what it indexes.
    catch: Float[Array, " fleet"]  # The weight landed.
    discards: Float[Array, " fleet"]


def step(
    numbers: Numbers,
    catch: Float[Array, " fleet"],
    recruitment: Float[Array, "#stock #region"],
    schedules: AgeSchedules,
    population: Population,
) -> tuple[Numbers, Fished]:
    """Advance one year: recruits arrive, the catch is taken in mid-year, and then the survivors move and age.

    Parameters
    ----------
    numbers
        At the start of the year, before its recruits arrive.
    catch
        The weight that each fleet seeks to land.
    recruitment
        The process error that multiplies the expected recruits.
    schedules
        This year's growth and selectivity.
    population
        What stays the same from year to year.

    Returns
    -------
    tuple
        The numbers at the start of the next year, and what can be observed of this one, as `jax.lax.scan` takes them.
    """
    biology = population.biology
    gears = population.gears
    fleets = len(catch)

    spawning = spawning_biomass(numbers, schedules.fecundity)
    recruits_of_each_sex = _expected_recruits(spawning, population) * recruitment / 2
    numbers = numbers + recruits_of_each_sex[..., None, None] * (jnp.arange(numbers.shape[-1]) == 0)

    present = (gears.regions[:, None, :, None, None] * numbers).sum(2)
    present = present * jnp.exp(-gears.timing[:, None, None] * biology.natural_mortality)[..., None]
    vulnerable = (present * schedules.landed).sum((1, 2, 3))
    fleet_regions = gears.regions[:fleets]
    rate = _exploitation_rates(catch, vulnerable[:fleets], fleet_regions, population.max_exploitation)

    rate_by_region = rate[:, None] * fleet_regions
    share_killed = (rate_by_region[:, None, :, None, None] * schedules.selected[:fleets, :, None]).sum(0)
    survivors = numbers * jnp.exp(-biology.natural_mortality)[:, None, :, None] * (1 - share_killed)
    next_numbers = _age_one_year(moved(survivors, biology.movement))

    discards = rate * (present * schedules.discarded)[:fleets].sum((1, 2, 3))
    indexed = jnp.where(gears.counts_spawners > 0, gears.regions @ spawning.sum(0), vulnerable)
    landed = rate * vulnerable[:fleets]
    return next_numbers, Fished(present=present, spawning=spawning, vulnerable=indexed, catch=landed, discards=discards)


def _expected_recruits(spawning: Float[Array, "stock region"], population: Population) -> Float[Array, "stock region"]:
    """Return Beverton-Holt recruits, which settle in proportion to the spawning biomass of each region.

    R = R0 4 h d / (1 - h + d (5 h - 1)), where h is steepness and d is spawning biomass over unfished.
    """
    h = population.biology.steepness
    depletion = spawning.sum(1) / population.unfished_spawning
    unfished_per_spawner = population.recruits / population.unfished_spawning
    per_spawner = unfished_per_spawner * 4 * h / (1 - h + depletion * (5 * h - 1) + TINY)
    return per_spawner[:, None] * spawning


def _exploitation_rates(
    catch: Float[Array, " fleet"],
    vulnerable: Float[Array, " fleet"],
    fleet_regions: Float[Array, "fleet region"],
    max_exploitation: Scalar,
) -> Float[Array, " fleet"]:
    """Return each fleet's catch over its vulnerable biomass, scaled down where a region's total would pass the cap."""
    sought = catch / (vulnerable + TINY)
    share_allowed = max_exploitation / jnp.maximum(sought @ fleet_regions, max_exploitation)
    return sought * (fleet_regions @ share_allowed)


def _age_one_year(numbers: Numbers) -> Numbers:
    """Return the numbers a year older, with none of age 0. The last age is a plus group."""
    no_recruits = 0 * numbers[..., :1]
    younger = numbers[..., :-2]
    plus_group = numbers[..., -2:].sum(-1, keepdims=True)
    return jnp.concatenate([no_recruits, younger, plus_group], axis=-1)


def moved(numbers: Numbers, movement: Float[Array, "stock age region region"]) -> Numbers:
    """Return the numbers after a year's movement between regions."""
    by_origin_and_destination = numbers[:, :, None] * jnp.moveaxis(movement, 1, -1)[:, :, :, None]
    return by_origin_and_destination.sum(1)


def spawning_biomass(numbers: Numbers, fecundity: Float[Array, "stock age"]) -> Float[Array, "stock region"]:
    """Return the weight of mature females."""
    return (numbers[:, :, FEMALE] * fecundity[:, None]).sum(-1)


def fishable_biomass(
    numbers: Numbers, schedules: AgeSchedules, biology: Biology, shares: Float[Array, " fleet"]
) -> Float[Array, ""]:
    """Return the mid-year biomass over all regions, under the fleets' mean selectivity and retention.

    `shares` has each fleet's share of the catch, which is its weight in the mean.
    """
    landed = jnp.tensordot(shares, schedules.landed[: len(shares)], 1)
    in_mid_year = numbers.sum(1) * jnp.exp(-biology.natural_mortality / 2)[..., None]
    return (in_mid_year * landed).sum()


def unfished_per_recruit(biology: Biology, fecundity: Float[Array, "stock age"]) -> Numbers:
    """Return the unfished numbers for one recruit in all, before a year's recruits arrive (equations 29 to 31).

    Recruits settle in proportion to the spawners of each region, so their shares are the fixed point of a generation.
    """
    _, ages, regions, _ = biology.movement.shape
    # The axes are age (a), stock (j), sex (s), region of birth (b) and present region (r).
    by_birthplace = _unfished_by_birthplace(biology)
    generation = jnp.einsum("ajbr,ja->jbr", by_birthplace[:, :, FEMALE], fecundity)
    many_generations = jax.lax.fori_loop(0, _SQUARINGS, _square_and_normalise, generation)
    settlement = jnp.einsum("jb,jbr->jr", biology.home, many_generations)
    numbers = jnp.einsum("j,jb,ajsbr->jrsa", biology.recruit_share, settlement, by_birthplace)
    return numbers.reshape(-1, regions, 2, ages)


def _unfished_by_birthplace(biology: Biology) -> Float[Array, "age stock sex region region"]:
    """Return the unfished survivors of one recruit, by the region of its birth and then the region that they are in."""
    stocks, _, regions, _ = biology.movement.shape
    survival = jnp.exp(-biology.natural_mortality)[..., None, None]
    survival_and_movement = survival * jnp.moveaxis(biology.movement, 1, 0)[:, :, None]
    born = jnp.broadcast_to(jnp.eye(regions) / 2, (stocks, 2, regions, regions))  # Half are of each sex.
    entering_plus_group, younger = jax.lax.scan(
        lambda alive, transition: (alive @ transition, alive), born, survival_and_movement[:-1]
    )
    # The plus group is the sum of a geometric series, N (I - T)^-1, for the last age's transition T.
    identity = 2 * born
    plus_group = entering_plus_group @ jnp.linalg.inv(identity - survival_and_movement[-1])
    return jnp.concatenate([0 * younger[:1], younger[1:], plus_group[None]])


def _square_and_normalise(_: WholeNumber, matrix: jax.Array) -> jax.Array:
    return (matrix @ matrix) / (matrix @ matrix).sum(-1, keepdims=True)


def build_population(
    recruits: Scalar,
    per_recruit: Numbers,
    fecundity: Float[Array, "stock age"],
    biology: Biology,
    gears: Gears,
    max_exploitation: Scalar,
) -> Population:
    """Return the population with this many unfished `recruits` in all. `per_recruit` is from `unfished_per_recruit`."""
    unfished_spawning = recruits * spawning_biomass(per_recruit, fecundity).sum(1)
    return Population(
        biology=biology,
        gears=gears,
        recruits=recruits * biology.recruit_share,
        unfished_spawning=unfished_spawning,
        max_exploitation=max_exploitation,
    )

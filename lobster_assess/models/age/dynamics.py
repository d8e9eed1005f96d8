"""The one step of the age model, which the history, the future and the fit all take."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.age.biology import FEMALE, Biology, Exposure, Gears, Numbers

_SQUARINGS = 20  # A million generations.


class Population(NamedTuple):
    biology: Biology
    gears: Gears
    recruits: Float[Array, " stock"]  # Unfished, of both sexes.
    unfished_spawning: Float[Array, " stock"]
    max_exploitation: Scalar


class Fished(NamedTuple):
    """What a step leaves to be observed."""

    present: Float[Array, "gear stock sex age"]  # In each gear's regions, at its time of year.
    spawning: Float[Array, "stock region"]
    vulnerable: Float[Array, " gear"]  # The biomass that it could keep, or for a survey, what it indexes.
    catch: Float[Array, " fleet"]
    discards: Float[Array, " fleet"]


def spawning_biomass(numbers: Numbers, fecundity: Array) -> Float[Array, "stock region"]:
    return (numbers[:, :, FEMALE] * fecundity[:, None]).sum(-1)


def fishable_biomass(numbers: Numbers, exposure: Exposure, biology: Biology, shares: Float[Array, " fleet"]) -> Scalar:
    """In the middle of the year and over all regions, to the fleets' mean selectivity and retention."""
    landed = jnp.tensordot(shares, exposure.landed[: len(shares)], 1)
    return (numbers.sum(1) * jnp.exp(-biology.natural_mortality / 2)[..., None] * landed).sum()


def moved(numbers: Numbers, movement: Array) -> Numbers:
    return (numbers[:, :, None] * jnp.moveaxis(movement, 1, -1)[:, :, :, None]).sum(1)


def unfished(biology: Biology, fecundity: Array) -> Numbers:
    """For one recruit in all, at the start of a year, before its recruits arrive (equations 29 to 31).

    Recruits settle in proportion to the spawners of each region, so their shares are the fixed point of a generation.
    """
    stocks, ages, regions, _ = biology.movement.shape
    yearly = jnp.exp(-biology.natural_mortality)[..., None, None] * jnp.moveaxis(biology.movement, 1, 0)[:, :, None]
    born = jnp.broadcast_to(jnp.eye(regions) / 2, (stocks, 2, regions, regions))
    oldest, younger = jax.lax.scan(lambda alive, year: (alive @ year, alive), born, yearly[:-1])
    by_birthplace = jnp.concatenate(
        [0 * younger[:1], younger[1:], (oldest @ jnp.linalg.inv(2 * born - yearly[-1]))[None]]
    )
    generation = jnp.einsum("ajbr,ja->jbr", by_birthplace[:, :, FEMALE], fecundity)

    def squared(_: Any, matrix: Array) -> Array:
        return (matrix @ matrix) / (matrix @ matrix).sum(-1, keepdims=True)

    shares = jnp.einsum("jb,jbr->jr", biology.home, jax.lax.fori_loop(0, _SQUARINGS, squared, generation))
    return jnp.einsum("j,jb,ajsbr->jrsa", biology.recruit_share, shares, by_birthplace).reshape(-1, regions, 2, ages)


def population(
    recruits: Scalar, per_recruit: Numbers, fecundity: Array, biology: Biology, gears: Gears, max_exploitation: Scalar
) -> Population:
    spawning = recruits * spawning_biomass(per_recruit, fecundity).sum(1)
    return Population(biology, gears, recruits * biology.recruit_share, spawning, max_exploitation)


def step(
    numbers: Numbers,
    catch: Float[Array, " fleet"],
    recruitment: Float[Array, "stock region"],
    exposure: Exposure,
    stock: Population,
) -> tuple[Numbers, Fished]:
    """Beverton-Holt recruits times `recruitment`; a catch in the middle of the year; movement; and a birthday.

    R = R0 4 h d / (1 - h + d (5 h - 1)), where d is spawning biomass over unfished.
    """
    biology, gears, fleets = stock.biology, stock.gears, len(catch)
    spawning, h = spawning_biomass(numbers, exposure.fecundity), biology.steepness
    depletion = spawning.sum(1) / stock.unfished_spawning
    per_spawner = stock.recruits / stock.unfished_spawning * 4 * h / (1 - h + depletion * (5 * h - 1) + TINY)
    recruits = per_spawner[:, None] * spawning * recruitment / 2
    numbers = numbers + recruits[..., None, None] * (jnp.arange(numbers.shape[-1]) == 0)
    present = (gears.regions[:, None, :, None, None] * numbers).sum(2)
    present *= jnp.exp(-gears.timing[:, None, None] * biology.natural_mortality)[..., None]
    vulnerable, places = (present * exposure.landed).sum((1, 2, 3)), gears.regions[:fleets]
    rate = catch / (vulnerable[:fleets] + TINY)
    rate *= places @ (stock.max_exploitation / jnp.maximum(rate @ places, stock.max_exploitation))
    killed = ((rate[:, None] * places)[:, None, :, None, None] * exposure.selected[:fleets, :, None]).sum(0)
    alive = moved(numbers * jnp.exp(-biology.natural_mortality)[:, None, :, None] * (1 - killed), biology.movement)
    older = jnp.concatenate([0 * alive[..., :1], alive[..., :-2], alive[..., -2:].sum(-1, keepdims=True)], axis=-1)
    discards = rate * (present * exposure.discarded)[:fleets].sum((1, 2, 3))
    indexed = jnp.where(gears.counts_spawners > 0, gears.regions @ spawning.sum(0), vulnerable)
    return older, Fished(present, spawning, indexed, rate * vulnerable[:fleets], discards)

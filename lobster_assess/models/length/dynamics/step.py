"""The one step of the model, which the fit, equilibrium, reference points, projections and the closed loop all take."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar
from lobster_assess.models.length.processes import stock_recruit
from lobster_assess.models.length.processes.biology import Biology
from lobster_assess.models.length.processes.catch_equations import CatchEquation
from lobster_assess.models.length.processes.f_solver import Exposure, Fishing
from lobster_assess.models.length.size_axis import Numbers
from lobster_assess.stock.structure.population import AnimalClass


class StockState(NamedTuple):
    """The stock at the start of a season."""

    numbers: Numbers
    # Under Beverton-Holt: SSB / SSB0 at the latest count of spawners, and at those of the spawning lag, oldest first.
    recent_depletion: Float[Array, " _lag"] | None = None


class Spawning(NamedTuple):
    """What Beverton-Holt recruitment needs to know of a season."""

    depletion_weight: Array  # By class and size: sum(N depletion_weight) is SSB / SSB0.
    steepness: Array | float
    counts_spawners: Flag | Array
    is_before_count: Flag | Array  # Whether this year's spawners are counted in a later season.


class SeasonInputs(NamedTuple):
    """What acts on the stock in one season. A part that is None does not apply, and costs nothing."""

    other_mortality: Array | float  # Natural mortality, and that from the fleets whose F is given.
    exposure: Exposure | None  # Of the fleets whose F is solved from their catch.
    catch: Float[Array, " fleet"] | None
    biology: Biology
    recruits: Float[Array, " region"]  # Of the whole year, before any stock-recruitment.
    spawning: Spawning | None = None
    share_outside_new_reserve: Scalar | None = None  # A new marine reserve takes the rest at the season's start.


class SeasonRecord(NamedTuple):
    """What happened in one season, or with a leading axis, in each of several. All that is observed follows from it."""

    numbers: Float[Array, "*period region class size"]  # At its start.
    total_mortality: Float[Array, "*period region class size"]
    f: Float[Array, "*period fleet"] | None  # Of the fleets whose F was solved.


def step(
    state: StockState, inputs: SeasonInputs, equation: CatchEquation, classes: Sequence[AnimalClass]
) -> tuple[StockState, SeasonRecord]:
    """Return the stock at the start of the next season, and the record of this one."""
    numbers = state.numbers
    if inputs.share_outside_new_reserve is not None:
        numbers = numbers * inputs.share_outside_new_reserve

    # Spawning.
    recruits = inputs.recruits
    recent_depletion = state.recent_depletion
    if inputs.spawning is not None and recent_depletion is not None:
        spawning = inputs.spawning
        counted = stock_recruit.with_latest_depletion(recent_depletion, (numbers * spawning.depletion_weight).sum())
        recent_depletion = jnp.where(spawning.counts_spawners, counted, recent_depletion)
        parents = stock_recruit.depletion_of_parents(recent_depletion, spawning.is_before_count)
        recruits = recruits * stock_recruit.relative_recruitment(jnp.asarray(parents), spawning.steepness)

    # Deaths.
    f = None
    z: Array = jnp.broadcast_to(inputs.other_mortality + TINY, numbers.shape)
    if inputs.exposure is not None and inputs.catch is not None:
        f = equation.solve(inputs.catch, Fishing(numbers, inputs.exposure, inputs.other_mortality))
        z = equation.total_mortality(f, inputs.exposure, inputs.other_mortality)

    next_numbers = advance(numbers, z, recruits, inputs.biology, classes)
    return StockState(next_numbers, recent_depletion), SeasonRecord(numbers, z, f)


def advance(
    numbers: Float[Array, "*other region class size"],
    z: Array | float,
    recruits: Float[Array, " region"],
    biology: Biology,
    classes: Sequence[AnimalClass],
) -> Float[Array, "*other region class size"]:
    """Return the numbers after deaths at a total mortality of `z`, then growth, maturation and recruitment."""
    survivors = numbers * jnp.exp(-z)
    if biology.growth is None and not biology.maturing and biology.recruit_sizes is None:
        return survivors
    by_class = [survivors[..., position, :] for position in range(len(classes))]

    if biology.growth is not None:
        for position, animal_class in enumerate(classes):
            by_class[position] = by_class[position] @ biology.growth[animal_class.growth_group]

    matured = {position: by_class[position] * share for position, share in biology.maturing.items()}
    for position, leaving in matured.items():
        joined = classes[position].matures_into
        assert joined is not None
        by_class[position] = by_class[position] - leaving
        by_class[joined] = by_class[joined] + leaving

    if biology.recruit_sizes is not None:
        arrivals = recruits[:, None] * biology.recruit_sizes
        for position, animal_class in enumerate(classes):
            if animal_class.recruit_share:
                by_class[position] = by_class[position] + animal_class.recruit_share * arrivals

    # Joined end to end, since after a stack XLA would transpose a block of stocks at every step.
    return jnp.concatenate(by_class, axis=-1).reshape(survivors.shape)

"""A year of the age model under a catch limit, as pure functions for the closed loop."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from lobster_assess.compute.arrays import TINY, Scalar
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import Exposure, Numbers, exposure, shifted
from lobster_assess.models.age.dynamics import fishable_biomass, spawning_biomass, step
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.mse.operating_models.age.history import History
from lobster_assess.mse.operating_models.protocol import Outcome
from lobster_assess.mse.rules.archive import AGES, DISCARDS
from lobster_assess.mse.rules.kinds.assessment_based import DEPLETION, FISHABLE
from lobster_assess.mse.rules.kinds.tier_3 import TRUE_F
from lobster_assess.mse.rules.protocol import BIOMASS, CPUE


class Draw(NamedTuple):
    """What was observed before the first year, and that year's deviation in selectivity."""

    cpue: Any
    ages: Any
    selectivity: Any


class Chance(NamedTuple):
    recruitment: Any  # These four multiply.
    movement: Any
    catchability: Any
    survey_error: Any
    survival: Any
    next_lengths: Any
    next_selectivity: Any
    uniforms: Compositions  # For each sample, a sorted number for each fish.


class Conditions(NamedTuple):
    history: History
    index_weights: Any  # Of each gear, in the index that rules read.
    index_power: Any


class Samples(NamedTuple):
    surveys: Any
    counts: Compositions


class State(NamedTuple):
    numbers: Numbers
    exposure: Exposure


def index(vulnerable: Any, conditions: Conditions, catchability: Any = 1.0) -> Any:
    """q (B / B when unfished)^power, averaged over the gears chosen."""
    relative = vulnerable / (conditions.history.unfished_vulnerable + TINY)
    return (catchability * (relative + TINY) ** conditions.index_power) @ conditions.index_weights


def _exposure(lengths: Any, deviation: Any, history: History) -> Exposure:
    biology, gears = history.stock.biology, history.stock.gears
    return exposure(lengths, shifted(gears.selectivity, deviation), biology, gears)


def _fishable(state: State, history: History) -> Scalar:
    return fishable_biomass(*state, history.stock.biology, history.shares)


def start(draw: Draw, conditions: Conditions) -> tuple[State, Mapping[str, Scalar]]:
    history = conditions.history
    state = State(history.numbers, _exposure(history.stock.biology.first_length, draw.selectivity, history))
    return state, {CPUE: index(history.vulnerable[-1], conditions), BIOMASS: _fishable(state, history)}


def fish_a_year(conditions: Conditions, state: State, catch: Scalar, chance: Chance) -> tuple[State, Outcome]:
    history, stock, fleets = conditions.history, conditions.history.stock, len(conditions.history.shares)
    movement = stock.biology.movement * chance.movement
    stock = stock._replace(biology=stock.biology._replace(movement=movement / movement.sum(-1, keepdims=True)))
    numbers, fished = step(state.numbers, catch * history.shares, chance.recruitment, state.exposure, stock)
    following = State(numbers * chance.survival, _exposure(chance.next_lengths, chance.next_selectivity, history))
    expected = sampling.expected(fished.present, state.exposure, stock.gears, history.ageing)
    weights = (fished.catch, fished.catch, fished.discards)
    counts = Compositions(*map(sampling.sampled, expected, weights, chance.uniforms))
    biomass, next_biomass, taken = _fishable(state, history), _fishable(following, history), fished.catch.sum()
    spawners = spawning_biomass(following.numbers, following.exposure.fecundity).sum()
    extras = {
        CPUE: index(fished.vulnerable, conditions, chance.catchability),
        DISCARDS: fished.discards.sum(),
        AGES: counts.ages[:fleets].sum(1),
        DEPLETION: spawners / stock.unfished_spawning.sum(),
        FISHABLE: next_biomass,
        TRUE_F: -jnp.log1p(-jnp.minimum(taken / (biomass + TINY), 0.999)),
        "spawning_biomass": fished.spawning.sum(),
        "samples": Samples(fished.vulnerable[fleets:] * chance.survey_error, counts),
    }
    return following, Outcome(taken, biomass, next_biomass, extras)

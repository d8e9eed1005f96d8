"""One year of the age model under a catch limit, as pure functions for the closed loop."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import AgeSchedules, Numbers, age_schedules, shift_selectivity
from lobster_assess.models.age.dynamics import Fished, fishable_biomass, spawning_biomass, step
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.mse.operating_models.age.history import AgeHistory
from lobster_assess.mse.operating_models.protocol import SPAWNING_BIOMASS, Beginning, Outcome
from lobster_assess.mse.rules.observations import AGES, CPUE, DEPLETION, DISCARDS, FISHABLE, TRUE_F

_HIGHEST_EXPLOITATION = 0.999  # So that the true F stays finite.


class AgeDraw(NamedTuple):
    """What sets one future apart at its start. The stock itself is the same in all."""

    past_cpue: Float[Array, "*future year"]  # As observed, with NaN before the data begin.
    past_ages: Float[Array, "*future year fleet age"]  # The counts in the samples.
    selectivity_deviation: Float[Array, "*future gear length"]  # Of the first year, on the logit scale.


class AgeScenarioInputs(NamedTuple):
    """The stock's past in one scenario, and the make-up of the index that rules read."""

    history: AgeHistory
    index_weights: Float[Array, " gear"]
    index_power: Float[Array, " gear"]


class AgeConstants(NamedTuple):
    """What stays the same through one future."""

    draw: AgeDraw
    inputs: AgeScenarioInputs


class AgeProcessError(NamedTuple):
    """The random events of one year, or with leading axes, of each future and year. The first five multiply."""

    recruitment: Float[Array, "*shape stock region"]
    movement: Float[Array, "*shape stock age region region"]
    catchability: Float[Array, "*shape gear"]
    survey_error: Float[Array, "*shape survey"]
    survival: Float[Array, "*shape"]
    next_lengths: Float[Array, "*shape stock sex age"]  # The means at the start of the next year.
    next_selectivity_deviation: Float[Array, "*shape gear length"]
    uniforms: Compositions  # For each sample, a sorted uniform number for each fish.


class AgeState(NamedTuple):
    """The stock at the start of a year."""

    numbers: Numbers
    schedules: AgeSchedules


class AgeSamples(NamedTuple):
    """What was sampled in one year, or with a leading axis, in each."""

    surveys: Float[Array, "*year survey"]
    counts: Compositions


def cpue_index(
    vulnerable: Float[Array, "*year gear"], inputs: AgeScenarioInputs, catchability: Array | float = 1.0
) -> Float[Array, "*year"] | float:
    """Return the weighted mean, over gears, of catchability (B / B when unfished)^power."""
    relative_biomass = vulnerable / (inputs.history.unfished_vulnerable + TINY)
    return (catchability * (relative_biomass + TINY) ** inputs.index_power) @ inputs.index_weights


def start(draw: AgeDraw, inputs: AgeScenarioInputs) -> Beginning[AgeConstants, AgeState]:
    """Return one future as it stands at the end of the stock's history."""
    history = inputs.history
    state = AgeState(
        history.numbers, _schedules(history.stock.biology.first_length, draw.selectivity_deviation, history)
    )
    return Beginning(
        constants=AgeConstants(draw, inputs),
        state=state,
        biomass=_fishable_biomass(state, history),
        cpue=cpue_index(history.vulnerable[-1], inputs),
    )


def fish_one_year(
    inputs: AgeScenarioInputs, state: AgeState, catch: Scalar, error: AgeProcessError
) -> tuple[AgeState, Outcome]:
    """Try to take `catch`, split among the fleets, and return the next state and the year's outcome."""
    history = inputs.history
    fleets = len(history.shares_of_limit)

    movement = history.stock.biology.movement * error.movement
    biology = history.stock.biology._replace(movement=movement / movement.sum(-1, keepdims=True))
    stock = history.stock._replace(biology=biology)
    numbers, fished = step(state.numbers, catch * history.shares_of_limit, error.recruitment, state.schedules, stock)
    next_state = AgeState(
        numbers=numbers * error.survival,
        schedules=_schedules(error.next_lengths, error.next_selectivity_deviation, history),
    )

    counts = _sampled_counts(fished, state.schedules, history, error.uniforms)
    taken = fished.catch.sum()
    biomass = _fishable_biomass(state, history)
    next_biomass = _fishable_biomass(next_state, history)
    next_spawning_biomass = spawning_biomass(next_state.numbers, next_state.schedules.fecundity).sum()
    outcome = Outcome(
        catch=taken,
        biomass=biomass,
        next_biomass=next_biomass,
        quantities={
            CPUE: cpue_index(fished.vulnerable, inputs, error.catchability),
            DISCARDS: fished.discards.sum(),
            AGES: counts.ages[:fleets].sum(1),
            DEPLETION: next_spawning_biomass / stock.unfished_spawning.sum(),
            FISHABLE: next_biomass,
            TRUE_F: -jnp.log1p(-jnp.minimum(taken / (biomass + TINY), _HIGHEST_EXPLOITATION)),
            SPAWNING_BIOMASS: fished.spawning.sum(),
        },
        samples=AgeSamples(surveys=fished.vulnerable[fleets:] * error.survey_error, counts=counts),
    )
    return next_state, outcome


def _sampled_counts(fished: Fished, by_age: AgeSchedules, history: AgeHistory, uniforms: Compositions) -> Compositions:
    """Return the year's samples of ages and lengths. The fleets share each in proportion to what they caught."""
    expected = sampling.expected(fished.present, by_age, history.stock.gears, history.ageing_error)
    return Compositions(
        ages=sampling.sampled(expected.ages, fished.catch, uniforms.ages),
        lengths=sampling.sampled(expected.lengths, fished.catch, uniforms.lengths),
        discarded_lengths=sampling.sampled(expected.discarded_lengths, fished.discards, uniforms.discarded_lengths),
    )


def _schedules(
    mean_lengths: Float[Array, "stock sex age"], selectivity_deviation: Float[Array, "gear length"], history: AgeHistory
) -> AgeSchedules:
    """Return a year's growth and selectivity by age, from its mean lengths and its deviation in selectivity."""
    gears = history.stock.gears
    return age_schedules(
        mean_lengths, shift_selectivity(gears.selectivity, selectivity_deviation), history.stock.biology, gears
    )


def _fishable_biomass(state: AgeState, history: AgeHistory) -> Scalar:
    return fishable_biomass(state.numbers, state.schedules, history.stock.biology, history.shares_of_limit)

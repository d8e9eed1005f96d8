"""Runs the stock from its equilibrium start through the recorded catches."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.compilation import as_one_kernel
from lobster_assess.models.length.biology import Life, exposure, lives, lives_between_eras, log_recruitment
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.equilibrium import steady_numbers, unfished
from lobster_assess.models.length.mortality import SOLVED, Exposure, Numbers
from lobster_assess.models.length.removals import Removals
from lobster_assess.models.length.spawning import Spawning, spawning_biomass
from lobster_assess.models.length.step import Period, as_observed, step
from lobster_assess.models.protocol import Values
from lobster_assess.stock.calendar import era_weights, increment_weights, open_share, periods
from lobster_assess.stock.length.schema import LengthSettings


class Schedule(NamedTuple):
    """What is asked of some consecutive periods. A part that is None does not apply, and costs nothing."""

    catch: Float[Array, "period fishery"]
    recruits: Float[Array, " period"]  # Before any stock-recruitment.
    regime: Int[Array, " period"]
    blend: Any = None  # By period, the weight of each life.
    kept: Any = None  # The share of animals that no new reserve takes at the start of each period.
    starts_year: Any = None
    open_share: Any = None
    growth: Float[Array, "period 2 size size"] | None = None  # The male and female matrices, in place of the lives'.


class State(NamedTuple):
    numbers: Numbers
    depletion: Any = None  # SSB / SSB0 of the years from the one that spawns the present recruits, under Beverton-Holt.


class Path(NamedTuple):
    periods: Period  # Each field has a leading axis of periods.
    final_numbers: Numbers
    unfished: Numbers
    log_recruits: Float[Array, " year"]  # To the whole ground, reserves included.
    defined: Bool[Array, ""]


def _blended(weights: Array, matrices: tuple[Array, ...]) -> Any:
    return sum(weight * matrix for weight, matrix in zip(weights, matrices, strict=True))


def _steps(
    start: State,
    schedule: Schedule,
    regimes: Exposure,
    stages: tuple[Life, ...],
    removals: Removals,
    spawning: Spawning | None,
) -> tuple[State, Period]:
    def one(state: State, now: Schedule) -> tuple[State, Period]:
        (numbers, depletion), life, recruits = state, stages[0], now.recruits
        if len(stages) > 1:
            male, female = (
                _blended(now.blend, matrices) for matrices in zip(*(stage[1:3] for stage in stages), strict=True)
            )
            life = life._replace(male_growth=male, female_growth=female)
        if now.growth is not None:
            life = life._replace(male_growth=now.growth[0], female_growth=now.growth[1])
        if now.kept is not None:
            numbers *= now.kept
        if spawning is not None:
            later = spawning.a_year_on(depletion, numbers, now.open_share)
            depletion = jnp.where(now.starts_year, later, depletion)
            recruits *= spawning.lagged_recruitment(depletion)
        numbers, period = step(numbers, now.catch, recruits, regimes.of(now.regime), life, removals)
        return State(numbers, depletion), period

    # Working a step out again for the gradient is quicker than storing its many small arrays.
    lean = jax.checkpoint(one, prevent_cse=False, policy=jax.checkpoint_policies.save_only_these_names(SOLVED))
    return jax.lax.scan(lean, start, schedule)


def follow(*arguments: Any) -> tuple[State, Period]:
    """Take steps of one length. The arguments are those of `_steps`."""
    return as_one_kernel(_steps)(*arguments)


def spawning_of(unfished_biomass: Scalar, values: Values, data: Data, settings: LengthSettings) -> Spawning | None:
    if settings.recruitment.stock_recruit == "none":
        return None
    return Spawning(data.weight, unfished_biomass, values["steepness"])


def _first_numbers(
    virgin: Numbers,
    stages: tuple[Life, ...],
    regimes: Exposure,
    spawning: Spawning | None,
    values: Values,
    data: Data,
    settings: LengthSettings,
) -> Numbers:
    if not settings.fishery.initial_exploitation:
        return virgin
    seasons = settings.years.seasons_in(settings.years.first)
    f = jnp.tile(jnp.array([data.removals.leaving((1 - values["initial_U"]) ** (1 / seasons)), 0.0]), (seasons, 1))
    numbers = steady_numbers(f, jnp.exp(values["ln_R0"]), regimes.of(data.regime[:seasons]), stages, data.removals)
    return numbers if spawning is None else numbers * spawning.steady_recruitment(numbers)


def _growth_by_period(
    year: np.ndarray, season: np.ndarray, values: Values, data: Data, settings: LengthSettings
) -> Float[Array, "period 2 size size"]:
    """Return the transition matrices of steps of one length, with the increments interpolated between eras."""
    mixes, mix_of_period = np.unique(increment_weights(settings.growth, year), axis=0, return_inverse=True)
    by_season = lives_between_eras(settings.years.seasons_in(year[0]), mixes, values, data, settings)
    matrices = jnp.stack([jnp.stack([life.male_growth, life.female_growth], axis=1) for life in by_season])
    return matrices[(season - 1) % len(by_season), mix_of_period.ravel()]


def history(values: Values, data: Data, settings: LengthSettings) -> Path:
    """Whole-year steps, then half-year steps."""
    year, season = np.array(periods(settings.years)).T
    regimes, log_recruits = exposure(data.rules, values, data, settings), log_recruitment(values, data)
    schedule, ground = Schedule(data.catch, jnp.exp(log_recruits)[data.year], data.regime), open_share(settings, year)
    if settings.fishery.reserves:
        schedule = schedule._replace(recruits=schedule.recruits * ground, kept=ground / np.append(1, ground[:-1]))
    if settings.recruitment.stock_recruit != "none":
        schedule = schedule._replace(starts_year=season == 1, open_share=ground)
    parts: list[Period] = []
    defined = jnp.array(True)
    for seasons in (1, 2):
        if not len(span := np.flatnonzero([settings.years.seasons_in(own) == seasons for own in year])):
            continue
        weights = era_weights(settings.growth, year[span])
        eras = np.flatnonzero(weights.any(0))
        by_era = [lives(seasons, int(era), values, data, settings) for era in eras]
        if not parts:
            virgin = unfished(jnp.exp(values["ln_R0"]), by_era[0])
            spawning = spawning_of(spawning_biomass(virgin, data.weight), values, data, settings)
            state = State(_first_numbers(virgin, by_era[0], regimes, spawning, values, data, settings))
            if spawning is not None:
                state = State(
                    state.numbers, jnp.full(settings.recruitment.spawning_lag + 1, spawning.depletion(state.numbers))
                )
        stages = tuple(life for own in by_era for life in own)
        part = jax.tree.map(lambda column, span=span: column[span[0] : span[-1] + 1], schedule)
        if len(eras) > 1 and settings.growth.between_eras == "increments":
            part = part._replace(growth=_growth_by_period(year[span], season[span], values, data, settings))
            stages = stages[:1]
        elif len(stages) > 1:
            in_season = np.eye(len(by_era[0]))[(season[span] - 1) % len(by_era[0])]
            part = part._replace(blend=(weights[:, eras, None] * in_season[:, None]).reshape(len(span), -1))
        state, steps = follow(state, part, regimes, stages, data.removals, spawning)
        parts.append(steps)
        defined &= jnp.stack([life.defined for of_era in by_era for life in of_era]).all()
    steps = jax.tree.map(lambda *pieces: jnp.concatenate(pieces), *parts)
    if spawning is not None:
        starts = jnp.concatenate([steps.numbers[season == 1], state.numbers[None]])
        depletion = spawning.depletion(starts, np.append(ground[season == 1], ground[-1]))
        spawned = np.clip(np.arange(len(log_recruits)) - settings.recruitment.spawning_lag, 0, len(starts) - 1)
        log_recruits += jnp.log(spawning.recruitment(depletion[spawned]))
    steps = as_observed(steps, regimes.of(data.regime), data.catch, data.removals, settings)
    return Path(steps, state.numbers, virgin, log_recruits, defined)

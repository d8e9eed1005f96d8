"""One year of the length model under a catch limit, as pure functions for the closed loop.

Each season is one step of the model that was fitted. The size-limited fishery takes the commercial and recreational
catch, and the unrestricted one takes the customary and illegal catch.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import xlogy
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar
from lobster_assess.models.length import history
from lobster_assess.models.length.biology import Life
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.future import Future, Start, first_state, future_of, ground_open
from lobster_assess.models.length.in_blocks import in_blocks
from lobster_assess.models.length.mortality import Fishing, Numbers
from lobster_assess.models.length.spawning import spawning_biomass
from lobster_assess.models.length.step import as_observed, step
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.protocol import (
    GRADE_DIVERSITY,
    RECREATIONAL_CATCH,
    SPAWNING_BIOMASS,
    Beginning,
    ObservedSeason,
    Outcome,
)
from lobster_assess.mse.rules.observations import CPUE, PRERECRUITS
from lobster_assess.stock.length.schema import LengthSettings

_SIZE_LIMITED = 0  # The position of that fishery in arrays by fishery.


class LengthDraw(NamedTuple):
    """One posterior draw of the length model. CPUE is q B^power."""

    values: Values  # Every parameter, by name.
    start: Start
    q: Float[Array, "*future"]
    cpue_power: Float[Array, "*future"]
    last_cpue: Float[Array, "*future season"]  # As predicted in the last fitted year.


class LengthScenarioInputs(NamedTuple):
    """What a plan and a scenario say of the fishery. Catches are in tonnes a year."""

    data: Data  # The stock's own arrays, with the scenario's size limits for the future.
    recreational: Scalar
    recreational_follows_biomass: Flag
    unrestricted: Float[Array, " season"]
    # Season 1 takes season_1_share + season_1_share_slope * (CPUE at its start) of the size-limited catch.
    season_1_share: Scalar
    season_1_share_slope: Scalar
    max_exploitation: Scalar  # In one season, by one fishery.
    index_weights: Float[Array, " season+1"]  # In the year's index: of last year's last season, then of this year's.
    last_season_cpue: Scalar | None  # As really observed, if the first year's index includes that season.
    grades: Float[Array, "sex size grade"]  # 1 where an animal is in a weight grade.


class LengthConstants(NamedTuple):
    """What stays the same through one future."""

    draw: LengthDraw
    inputs: LengthScenarioInputs
    processes: Future  # Growth, selectivity and stock-recruitment.
    prerecruit_weights: Numbers  # Vulnerability below the size limit, scaled so that the index is 1 today.
    biomass_today: Scalar


class LengthProcessError(NamedTuple):
    """The random events of each future and year, or of one year."""

    recruits: Float[Array, "*shape"]  # Before any stock-recruitment.
    extra_mortality: Float[Array, "*shape"]  # An episode of natural mortality, in season 1.


class LengthState(NamedTuple):
    """The stock at the start of a year."""

    stock: history.State
    last_season_cpue: Scalar


class LengthSamples(NamedTuple):
    """What an assessment could sample, without error: in one season, or by season, or by year and season."""

    cpue: Float[Array, "*period"]
    catch: Float[Array, "*period fishery"]
    catch_at_size: Float[Array, "*period sex size"]  # For each unit of F.


class _FishedSeason(NamedTuple):
    """The result of one season."""

    numbers: Numbers  # At the start of the next.
    size_limited_catch: Scalar
    catch_by_grade: Float[Array, " grade"]  # In proportion to the numbers that the size-limited fishery landed.
    samples: LengthSamples


def start(
    draw: LengthDraw, inputs: LengthScenarioInputs, settings: LengthSettings
) -> Beginning[LengthConstants, LengthState]:
    """Return one future as it stands at the end of the last fitted year."""
    data = inputs.data
    processes = future_of(draw.start.unfished_spawning_biomass, draw.values, data, settings)
    stock = first_state(draw.start, data, settings)
    biomass = _reference_biomass(stock.numbers, processes)

    undersized = processes.seasons.vulnerability[0] * data.future_rules.undersized[0]
    prerecruit_weights = undersized / ((undersized * stock.numbers).sum() + TINY)

    last_season_cpue = draw.last_cpue[-1]
    observed_season = None
    if inputs.last_season_cpue is not None:
        observed_season = ObservedSeason(
            share_of_index=inputs.index_weights[0],
            observed_cpue=inputs.last_season_cpue,
            predicted_cpue=last_season_cpue,
        )
    return Beginning(
        constants=LengthConstants(draw, inputs, processes, prerecruit_weights, biomass),
        state=LengthState(stock, last_season_cpue),
        biomass=biomass,
        cpue=inputs.index_weights @ jnp.append(last_season_cpue, draw.last_cpue),
        observed_season=observed_season,
    )


def fish_one_year(
    constants: LengthConstants,
    state: LengthState,
    commercial: Scalar,
    error: LengthProcessError,
    settings: LengthSettings,
) -> tuple[LengthState, Outcome]:
    """Try to take a `commercial` catch, beside the other catches, and return the next state and the year's outcome."""
    inputs = constants.inputs
    processes = constants.processes
    opening_numbers = state.stock.numbers
    biomass = _reference_biomass(opening_numbers, processes)

    recruits = ground_open(settings) * error.recruits
    recent_depletion = state.stock.depletion
    if processes.spawning is not None:
        recent_depletion = processes.spawning.a_year_on(recent_depletion, opening_numbers, ground_open(settings))
        recruits *= processes.spawning.lagged_recruitment(recent_depletion)

    relative_biomass = biomass / constants.biomass_today
    recreational = inputs.recreational * jnp.where(inputs.recreational_follows_biomass, relative_biomass, 1)
    size_limited = commercial + recreational

    numbers = opening_numbers
    seasons: list[_FishedSeason] = []
    for season, share in enumerate(_season_shares(constants, opening_numbers, settings.years.seasons)):
        biology = processes.lives[season % len(processes.lives)]
        if season == 0:
            biology = biology._replace(natural_mortality=biology.natural_mortality + error.extra_mortality)
        seasons.append(_fish_one_season(constants, season, numbers, share * size_limited, recruits, biology, settings))
        numbers = seasons[-1].numbers

    # If the size-limited catch falls short, commercial and recreational fishers lose the same share.
    share_taken = sum(season.size_limited_catch for season in seasons) / (size_limited + TINY)
    cpue_by_season = [season.samples.cpue for season in seasons]
    outcome = Outcome(
        catch=share_taken * commercial,
        biomass=biomass,
        next_biomass=_reference_biomass(numbers, processes),
        quantities={
            CPUE: (inputs.index_weights * jnp.stack([state.last_season_cpue, *cpue_by_season])).sum(),
            PRERECRUITS: opening_numbers.ravel() @ constants.prerecruit_weights.ravel(),
            SPAWNING_BIOMASS: spawning_biomass(opening_numbers, inputs.data.weight),
            RECREATIONAL_CATCH: share_taken * recreational,
            GRADE_DIVERSITY: _grade_diversity(seasons) * (commercial > 0),
        },
        samples=jax.tree.map(lambda *by_season: jnp.stack(by_season), *(season.samples for season in seasons)),
    )
    return LengthState(history.State(numbers, recent_depletion), cpue_by_season[-1]), outcome


def _fish_one_season(
    constants: LengthConstants,
    season: int,
    numbers: Numbers,
    size_limited: Scalar,
    recruits: Scalar,
    biology: Life,
    settings: LengthSettings,
) -> _FishedSeason:
    """Take one step of the model, with each fishery's catch held to the plan's greatest exploitation rate."""
    inputs = constants.inputs
    exposure = constants.processes.seasons.of(season)
    removals = in_blocks(inputs.data.removals)

    available_biomass = numbers.ravel() @ exposure.landings.reshape(2, -1).T
    wanted = jnp.stack([size_limited, inputs.unrestricted[season]])
    catch = jnp.minimum(wanted, inputs.max_exploitation * available_biomass)
    next_numbers, period = step(numbers, catch, recruits, exposure, biology, removals)

    legal_grades = inputs.grades * inputs.data.future_rules.legal[season][..., None]
    handled = removals.handled(period.f, Fishing(period.numbers, exposure, biology.natural_mortality))
    observed = as_observed(period, exposure, catch, removals, settings)
    return _FishedSeason(
        numbers=next_numbers,
        size_limited_catch=catch[_SIZE_LIMITED] * (1 - removals.shortfall(period.f[_SIZE_LIMITED])),
        catch_by_grade=handled.ravel() @ legal_grades.reshape(-1, legal_grades.shape[-1]),
        samples=LengthSamples(
            cpue=_cpue(observed.mid_biomass, constants.draw),
            catch=catch * (1 - removals.shortfall(period.f)),
            catch_at_size=observed.in_pots,
        ),
    )


def _season_shares(constants: LengthConstants, numbers: Numbers, seasons: int) -> list[Scalar]:
    """Return each season's share of the size-limited catch. Fishers take more in season 1 when CPUE is high."""
    inputs = constants.inputs
    opening_cpue = _cpue(constants.processes.seasons.of(0).vulnerable_biomass(numbers), constants.draw)
    first_share = jnp.clip(inputs.season_1_share + inputs.season_1_share_slope * opening_cpue, 0, 1)
    return [first_share, 1 - first_share] if seasons == 2 else [first_share]


def _reference_biomass(numbers: Numbers, processes: Future) -> Scalar:
    """Return vulnerable biomass as the assessment measures it, under the size limits of its last year's season 1."""
    return processes.last_seasons.of(0).vulnerable_biomass(numbers)


def _cpue(biomass: Scalar, draw: LengthDraw) -> Float[Array, ""]:
    return draw.q * jnp.exp(draw.cpue_power * jnp.log(biomass + TINY))


def _grade_diversity(seasons: list[_FishedSeason]) -> Scalar:
    """Return Shannon's index, -sum(p ln p), where p is each weight grade's share of the year's landings."""
    by_grade = seasons[0].catch_by_grade
    for season in seasons[1:]:
        by_grade = by_grade + season.catch_by_grade
    shares = by_grade / (by_grade.sum() + TINY)
    return -xlogy(shares, shares).sum()

"""One year of the length model under a catch limit, as pure functions for the closed loop.

Each season is one step of the model that was fitted. The fleets under the limit take the commercial and recreational
catch. Each of the others keeps its recent F or catch, which in New Zealand's preset is the customary and illegal catch.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import xlogy
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.future import (
    FutureFleets,
    FutureProcesses,
    FutureStart,
    RecentFishing,
    first_future_state,
    future_processes,
    season_inputs,
)
from lobster_assess.models.length.dynamics.step import SeasonInputs, SeasonRecord, StockState, step
from lobster_assess.models.length.likelihoods.indices import less_half_catch
from lobster_assess.models.length.processes.catch_equations import Baranov, CatchEquation
from lobster_assess.models.length.processes.f_solver import Fishing, mean_survival
from lobster_assess.models.length.size_axis import Numbers, sum_over_animals
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.length.year_ahead import RuleTarget, year_ahead_outlook
from lobster_assess.mse.operating_models.protocol import (
    GRADE_DIVERSITY,
    RECREATIONAL_CATCH,
    SPAWNING_BIOMASS,
    Beginning,
    ObservedSeason,
    Outcome,
)
from lobster_assess.mse.rules.observations import CPUE, PRERECRUITS
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT, CatchMeasure, IndexSeries, Timing


@dataclass(frozen=True)
class FisheryDesign:
    """What is settled of the future fishery before it is traced."""

    model: ModelDesign
    fleets: FutureFleets
    index: IndexSeries  # That which rules read. The timing of its last row is that of every future one.
    index_ends_year: bool  # Whether that is a survey at the start of the next year, in place of the last season's.


class LengthDraw(NamedTuple):
    """One posterior draw of the length model. The index is q B^power, for the biomass or numbers B that it follows."""

    values: Values  # Every parameter, by name.
    start: FutureStart
    recent: RecentFishing
    q: Float[Array, "*future"]
    cpue_power: Float[Array, "*future"]
    last_cpue: Float[Array, "*future season"]  # As predicted in the last fitted year.
    target: RuleTarget | None  # If the stock has a sloping control rule.


class SeasonSplit(NamedTuple):
    """Season 1 takes share + slope * (CPUE at its start) of the catch under the limit, and season 2 the rest."""

    share: Scalar
    slope: Scalar


class LengthScenarioInputs(NamedTuple):
    """What a plan and a scenario say of the fishery. Catches are in tonnes a year."""

    data: DynamicsData  # The stock's own arrays, with the scenario's size limits for the future.
    recreational: Scalar
    recreational_follows_biomass: Flag
    other_catch: Scalar | None  # Of the fleets that keep their catch. None is what they have lately taken.
    season_split: SeasonSplit | None  # None splits the limit as in the main fleet's last year of real fishing.
    max_exploitation: Scalar  # In one season, by one fleet.
    index_weights: Float[Array, " season+1"]  # In the year's index: of last year's last season, then of this year's.
    last_season_cpue: Scalar | None  # As really observed, if the first year's index includes that season.
    grades: Float[Array, "class size grade"]  # 1 where an animal is in a weight grade.


class LengthConstants(NamedTuple):
    """What stays the same through one future."""

    draw: LengthDraw
    inputs: LengthScenarioInputs
    processes: FutureProcesses
    seasons: tuple[SeasonInputs, ...]  # With no catch and no recruits.
    shares_of_limit: Float[Array, "season fleet"]
    held_catch: Float[Array, "season fleet"]
    index_counts: Float[Array, "season region class size"]  # What one animal adds to the B of the index.
    kept_by_grade: Float[Array, "season fleet _cell grade"]  # The animals that a unit of F keeps, by weight grade.
    prerecruit_weights: Numbers | None  # Vulnerability below the size limit, scaled so that the index is 1 today.
    biomass_today: Scalar


class LengthProcessError(NamedTuple):
    """The random events of each future and year, or of one year."""

    recruits: Float[Array, "*shape"]  # Before any stock-recruitment.
    extra_mortality: Float[Array, "*shape"]  # An episode of natural mortality, in season 1.


class LengthState(NamedTuple):
    """The stock at the start of a year."""

    stock: StockState
    last_season_cpue: Scalar


class LengthSamples(NamedTuple):
    """What an assessment could sample, without error: in one season, or by season, or by year and season."""

    cpue: Float[Array, "*period"]
    catch: Float[Array, "*period fleet"]  # Of the fleets whose F was solved, and 0 for the others.
    catch_at_size: Float[Array, "*period class size"]  # For each unit of the main fleet's F.


class _FishedSeason(NamedTuple):
    """The result of one season."""

    record: SeasonRecord
    next_stock: StockState
    catch_by_grade: Float[Array, " grade"]  # The numbers that the fleets under the limit landed.
    samples: LengthSamples


def start(
    draw: LengthDraw, inputs: LengthScenarioInputs, design: FisheryDesign
) -> Beginning[LengthConstants, LengthState]:
    """Return one future as it stands at the end of the last fitted year."""
    structure = design.model.structure
    processes = future_processes(draw.start.unfished_spawning_biomass, draw.values, inputs.data, design.model)
    stock = first_future_state(draw.start, design.model)
    biomass = processes.vulnerable_biomass(stock.numbers)

    prerecruit_weights = None
    if structure.regulations is not None:
        undersized = processes.curves.of(0).counted(structure.main_fleet, CatchMeasure("undersized", "numbers"))
        prerecruit_weights = undersized / ((undersized * stock.numbers).sum() + TINY)

    index_counts = processes.curves.counted(design.index.fleet, design.index.measure)
    if design.index.classes is not None:
        index_counts = index_counts * np.isin(np.arange(len(structure.classes)), design.index.classes)[:, None]

    kept = (processes.curves.caught * processes.curves.retention)[..., None] * inputs.grades

    last_season_cpue = draw.last_cpue[-1]
    observed_season = None
    if inputs.last_season_cpue is not None:
        observed_season = ObservedSeason(
            share_of_index=inputs.index_weights[0],
            observed_cpue=inputs.last_season_cpue,
            predicted_cpue=last_season_cpue,
        )
    seasons = range(len(structure.seasons))
    constants = LengthConstants(
        draw=draw,
        inputs=inputs,
        processes=processes,
        seasons=tuple(season_inputs(season, processes, draw.recent, design.fleets) for season in seasons),
        shares_of_limit=design.fleets.shares_of_limit(draw.recent),
        held_catch=design.fleets.held_catch(draw.recent, inputs.other_catch),
        index_counts=index_counts,
        kept_by_grade=kept.reshape(*kept.shape[:2], -1, kept.shape[-1]),
        prerecruit_weights=prerecruit_weights,
        biomass_today=biomass,
    )
    return Beginning(
        constants=constants,
        state=LengthState(stock, last_season_cpue),
        biomass=biomass,
        cpue=inputs.index_weights @ jnp.append(last_season_cpue, draw.last_cpue),
        observed_season=observed_season,
    )


def fish_one_year(
    constants: LengthConstants, state: LengthState, commercial: Scalar, error: LengthProcessError, design: FisheryDesign
) -> tuple[LengthState, Outcome]:
    """Try to take a `commercial` catch, beside the other catches, and return the next state and the year's outcome."""
    structure = design.model.structure
    inputs = constants.inputs
    processes = constants.processes
    opening_numbers = state.stock.numbers
    biomass = processes.vulnerable_biomass(opening_numbers)

    relative_biomass = biomass / constants.biomass_today
    recreational = inputs.recreational * jnp.where(inputs.recreational_follows_biomass, relative_biomass, 1)
    directed = commercial + recreational

    stock = state.stock
    seasons: list[_FishedSeason] = []
    for season, shares in enumerate(_shares_of_limit(constants, opening_numbers, design)):
        acting = constants.seasons[season]._replace(recruits=jnp.reshape(structure.open_share_now * error.recruits, 1))
        if season == 0:
            acting = acting._replace(other_mortality=acting.other_mortality + error.extra_mortality)
        wanted = directed * shares + constants.held_catch[season]
        seasons.append(_fish_one_season(constants, season, stock, acting, wanted, design))
        stock = seasons[-1].next_stock

    cpue_by_season: list[Array] = [season.samples.cpue for season in seasons]
    if design.index_ends_year:
        # As in the fit, the next year's first season is taken to have the mortality of this year's.
        surveyed = _numbers_at(design.index.timing[-1], seasons[0].record._replace(numbers=stock.numbers), design)
        cpue_by_season[-1] = _cpue(sum_over_animals(surveyed, constants.index_counts[0]), constants.draw)

    # If the directed catch falls short, commercial and recreational fishers lose the same share.
    landed = sum(season.samples.catch[fleet] for season in seasons for fleet in design.fleets.limited)
    share_taken = landed / (directed + TINY)
    quantities: dict[str, Array | float] = {
        CPUE: (inputs.index_weights * jnp.stack([state.last_season_cpue, *cpue_by_season])).sum(),
        SPAWNING_BIOMASS: processes.spawning_biomass(seasons[structure.spawning_season].record.numbers),
        RECREATIONAL_CATCH: share_taken * recreational,
        GRADE_DIVERSITY: _grade_diversity(seasons) * (commercial > 0),
    }
    if constants.prerecruit_weights is not None:
        quantities[PRERECRUITS] = sum_over_animals(opening_numbers, constants.prerecruit_weights)
    if (target := constants.draw.target) is not None:
        quantities |= year_ahead_outlook(stock.numbers, target, constants.draw.recent, processes, design.model)

    outcome = Outcome(
        catch=share_taken * commercial,
        biomass=biomass,
        next_biomass=processes.vulnerable_biomass(stock.numbers),
        quantities=quantities,
        samples=jax.tree.map(lambda *by_season: jnp.stack(by_season), *(season.samples for season in seasons)),
    )
    return LengthState(stock, cpue_by_season[-1]), outcome


def _fish_one_season(
    constants: LengthConstants,
    season: int,
    stock: StockState,
    acting: SeasonInputs,
    wanted: Float[Array, " fleet"],
    design: FisheryDesign,
) -> _FishedSeason:
    """Take one step of the model, with each fleet's catch held to the plan's greatest exploitation rate."""
    structure = design.model.structure
    inputs = constants.inputs
    curves = constants.processes.curves.of(season)
    equation = _for_a_block_of_rules(inputs.data.equation)
    solved = design.fleets.solved_in(season)

    if acting.exposure is not None:
        available_biomass = stock.numbers.ravel() @ acting.exposure.landings.reshape(len(solved), -1).T
        catch = jnp.minimum(jnp.stack([wanted[fleet] for fleet in solved]), inputs.max_exploitation * available_biomass)
        acting = acting._replace(catch=catch)
    next_stock, record = step(stock, acting, equation, structure.classes)

    taken = [jnp.zeros_like(wanted[0]) for _ in structure.fleets]
    catch_by_grade = jnp.zeros_like(inputs.grades[0, 0])
    if record.f is not None and acting.exposure is not None:
        captures = equation.captures(record.f, Fishing(record.numbers, acting.exposure, acting.other_mortality))
        for position, fleet in enumerate(solved):
            taken[fleet] = catch[position] * (1 - equation.shortfall(record.f[position]))
            if fleet in design.fleets.limited:
                catch_by_grade += captures[position].ravel() @ constants.kept_by_grade[season, fleet]

    timing = design.index.timing[-1]
    followed = sum_over_animals(_numbers_at(timing, record, design), constants.index_counts[season])
    if timing == "less_half_catch":
        followed = less_half_catch(followed, taken[design.index.fleet])

    sample_timing = next((length_set.timing for length_set in structure.length_sets.values()), 0.0)
    catch_at_size = (_numbers_at(sample_timing, record, design) * curves.caught[structure.main_fleet]).sum(axis=0)
    samples = LengthSamples(cpue=_cpue(followed, constants.draw), catch=jnp.stack(taken), catch_at_size=catch_at_size)
    return _FishedSeason(record, next_stock, catch_by_grade, samples)


def _for_a_block_of_rules(equation: CatchEquation) -> CatchEquation:
    return replace(equation, in_block=True) if isinstance(equation, Baranov) else equation


def _numbers_at(timing: Timing, record: SeasonRecord, design: FisheryDesign) -> Numbers:
    """Return the numbers once a share of a season's mortality has passed, or their mean over it."""
    z = record.total_mortality
    if timing == "throughout":
        return record.numbers * mean_survival(z, design.model.z_may_vanish).value
    if timing in (0, "less_half_catch"):
        return record.numbers
    if timing == 0.5:  # The step has worked out exp(-Z) already, and a square root costs less than another.
        return record.numbers * jnp.sqrt(jnp.exp(-z))
    return record.numbers * jnp.exp(-float(timing) * z)


def _shares_of_limit(constants: LengthConstants, numbers: Numbers, design: FisheryDesign) -> list[Array]:
    """Return each fleet's share of the limit in each season. Fishers may take more in season 1 when CPUE is high."""
    split = constants.inputs.season_split
    if split is None:
        return list(constants.shares_of_limit)
    landable = constants.processes.curves.of(0).counted(design.model.structure.main_fleet, LANDED_WEIGHT)
    opening_cpue = _cpue(sum_over_animals(numbers, landable), constants.draw)
    first_share = jnp.clip(split.share + split.slope * opening_cpue, 0, 1)
    by_fleet = np.isin(np.arange(len(design.model.structure.fleets)), design.fleets.limited)
    return [first_share * by_fleet, (1 - first_share) * by_fleet]


def _cpue(biomass: Scalar, draw: LengthDraw) -> Float[Array, ""]:
    return draw.q * jnp.exp(draw.cpue_power * jnp.log(biomass + TINY))


def _grade_diversity(seasons: list[_FishedSeason]) -> Scalar:
    """Return Shannon's index, -sum(p ln p), where p is each weight grade's share of the year's landings."""
    by_grade = seasons[0].catch_by_grade
    for season in seasons[1:]:
        by_grade = by_grade + season.catch_by_grade
    shares = by_grade / (by_grade.sum() + TINY)
    return -xlogy(shares, shares).sum()

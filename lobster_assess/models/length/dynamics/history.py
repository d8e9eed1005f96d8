"""The stock's history: from its start, through every fitted season, under the recorded catches or the estimated F."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.season_loop import Lane, LaneTables, Schedule, run_lanes
from lobster_assess.models.length.dynamics.start import FirstYear, Start, recruits_by_region, starting_stock
from lobster_assess.models.length.dynamics.step import SeasonRecord, Spawning
from lobster_assess.models.length.processes.biology import BiologyTable, biology_table
from lobster_assess.models.length.processes.fleets import FleetCurves
from lobster_assess.models.length.processes.natural_mortality import (
    seasonal_natural_mortality,
    yearly_natural_mortality,
)
from lobster_assess.models.length.processes.recruitment import log_recruitment, recruitment_years
from lobster_assess.models.length.processes.stock_recruit import relative_recruitment
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.length.size_axis import CELL_AXES, Numbers
from lobster_assess.models.protocol import Values
from lobster_assess.stock.calendar import YearSeason
from lobster_assess.stock.structure.population import Season
from lobster_assess.stock.structure.structure import Structure


class History(NamedTuple):
    """The stock in every fitted period."""

    numbers: Float[Array, "period region class size"]  # At the start of each.
    total_mortality: Float[Array, "period region class size"]
    f: Float[Array, "period fleet"]
    final_numbers: Numbers  # At the start of the year after the last.
    curves: FleetCurves  # By regime.
    start: Start
    log_recruits: Float[Array, " _year"]  # To the whole ground, reserves included, after any stock-recruitment.
    defined: Bool[Array, ""]  # False if growth does not exist at these parameters.


@dataclass(frozen=True)
class _LanePlan:
    """Seasons that have the same processes and fleets, and so can share one place in the body of the loop."""

    seasons: tuple[Season, ...]
    periods: slice  # They are evenly spaced, and a slice has a cheaper derivative than a list of positions.
    solved_fleets: tuple[int, ...]
    estimated_fleets: tuple[int, ...]


@dataclass(frozen=True)
class _Era:
    """Consecutive years that have the same seasons."""

    years: list[int]
    lanes: list[_LanePlan]


class _Processes(NamedTuple):
    """What acts on the stock in each period, as far as that is known before the loop."""

    natural_mortality: Array
    estimated_f: Float[Array, "period fleet"]
    recruits: Float[Array, "period region"]
    curves: FleetCurves  # By regime.


def stock_history(values: Values, data: DynamicsData, design: ModelDesign, is_fished: bool = True) -> History:
    """Return the stock's history. If it is not `is_fished`, that is the same history with every F at 0."""
    structure = design.structure
    log_recruits = log_recruitment(values, data.recruitment, structure)
    period_years = [period.year for period in structure.periods]
    processes = _Processes(
        natural_mortality=seasonal_natural_mortality(
            yearly_natural_mortality(period_years, values, structure), data.mortality_shares
        ),
        estimated_f=_estimated_f(values, structure) if is_fished else np.zeros(data.catch.shape),
        recruits=recruits_by_region(_to_open_ground(jnp.exp(log_recruits), design)[design.year_of_period], structure),
        curves=design.fleet_curves(data.regimes, values, data),
    )

    eras = _eras(design, is_fished)
    biology = [[_lane_biology(lane, era, values, design) for lane in era.lanes] for era in eras]
    start = starting_stock(_first_year(eras[0], biology[0], processes, data, structure), values, data, design)
    spawning = _spawning_by_period(start, values, data, design)

    state = start.state
    records = []
    for era, tables in zip(eras, biology, strict=True):
        pairs = zip(era.lanes, tables, strict=True)
        lanes = [_lane(plan, table, processes, spawning, data, design) for plan, table in pairs]
        state, by_lane = run_lanes(state, lanes, data.equation, structure.classes)
        records.append(_in_order_of_periods(by_lane, era.lanes, fleets=len(structure.fleets)))
    record: SeasonRecord = jax.tree.map(lambda *by_era: jnp.concatenate(by_era), *records)
    assert record.f is not None

    history = History(
        numbers=record.numbers,
        total_mortality=record.total_mortality,
        f=record.f + processes.estimated_f,
        final_numbers=state.numbers,
        curves=processes.curves,
        start=start,
        log_recruits=log_recruits,
        defined=jnp.stack([table.defined for of_era in biology for table in of_era]).all(),
    )
    return history._replace(log_recruits=log_recruits + _log_stock_recruit_effect(history, values, data, design))


# What is settled before tracing


def _eras(design: ModelDesign, is_fished: bool) -> list[_Era]:
    """Return the spans of years that have the same seasons, each with its lanes."""
    structure = design.structure
    eras = []
    for seasons, years_alike in groupby(structure.years, key=lambda year: structure.seasons_by_year[year]):
        years = list(years_alike)
        first_period = int(design.year_starts[years[0] - structure.first_year])
        end = first_period + len(years) * len(seasons)
        lanes = []
        for position, season in enumerate(seasons):
            catches = structure.catches[
                structure.catches.year.isin(years) & (structure.catches.season == season.number)
            ]
            fishing = sorted(set(catches.fleet.tolist())) if is_fished else []
            lane = _LanePlan(
                seasons=(season,),
                periods=slice(first_period + position, end, len(seasons)),
                solved_fleets=tuple(fleet for fleet in fishing if structure.fleets[fleet].fishing == "solved"),
                estimated_fleets=tuple(fleet for fleet in fishing if structure.fleets[fleet].fishing == "estimated"),
            )
            lanes.append(lane)
        if len({_what_it_does(lane) for lane in lanes}) == 1:
            lanes = [_LanePlan(seasons, slice(first_period, end), lanes[0].solved_fleets, lanes[0].estimated_fleets)]
        eras.append(_Era(years, lanes))
    return eras


def _what_it_does(lane: _LanePlan) -> tuple[object, ...]:
    """Return all that decides the code of a season's step."""
    [season] = lane.seasons
    processes = (any(season.growth), season.maturation > 0, season.recruitment > 0)
    return (*processes, lane.solved_fleets, lane.estimated_fleets)


def _growth_year_before_start(structure: Structure) -> int:
    """Return the year whose biology held before the first. In a gap between growth eras, that is the earlier era's."""
    gap = structure.growth_in_gaps.get(structure.first_year)
    return structure.first_year if gap is None else gap.years[0]


# The arrays of each period


def _estimated_f(values: Values, structure: Structure) -> Float[Array, "period fleet"]:
    """Return the F that are parameters, with 0 for every other fleet and period."""
    f = np.zeros((len(structure.periods), len(structure.fleets)))
    if not structure.estimated_f:
        return f
    cells = []
    for parameter in structure.estimated_f:
        cells += [
            (structure.periods.index(YearSeason(year, parameter.season)), parameter.fleet) for year in parameter.years
        ]
    periods, fleets = np.array(cells).T
    log_f = jnp.concatenate([values[parameter.parameter] for parameter in structure.estimated_f])
    return jnp.asarray(f).at[periods, fleets].set(jnp.exp(log_f), unique_indices=True)


def _to_open_ground(recruits: Array, design: ModelDesign) -> Array:
    """Return each fitted year's recruits to the ground outside marine reserves."""
    open_share = design.structure.open_share
    return recruits if open_share is None else recruits[: len(open_share)] * open_share


def _lane_biology(lane: _LanePlan, era: _Era, values: Values, design: ModelDesign) -> BiologyTable:
    years = list(era.years)
    if years[0] == design.structure.first_year:
        years.append(_growth_year_before_start(design.structure))
    return biology_table(lane.seasons, years, values, design.structure, design.bins)


def _first_year(
    era: _Era, biology: list[BiologyTable], processes: _Processes, data: DynamicsData, structure: Structure
) -> FirstYear:
    """Return the processes of the first year, by season."""
    growth_year = _growth_year_before_start(structure)
    by_season = []
    for lane, table in zip(era.lanes, biology, strict=True):
        by_season += [table.in_step(growth_year, season) for season in lane.seasons]
    return FirstYear(
        natural_mortality=[processes.natural_mortality[season] for season in range(len(by_season))],
        biology=by_season,
        curves=processes.curves.of(data.regime[: len(by_season)]),
    )


def _depletion_weight(start: Start, data: DynamicsData, structure: Structure) -> Float[Array, "_year class size"]:
    """Return what one animal adds to SSB / SSB0 in each year, up to the one after the last, within the open ground."""
    open_share = np.ones(len(structure.years)) if structure.open_share is None else structure.open_share
    unfished = np.append(open_share, open_share[-1]) * start.unfished_spawning_biomass
    return data.weight * data.spawning_share / unfished[:, None, None]


def _spawning_by_period(start: Start, values: Values, data: DynamicsData, design: ModelDesign) -> Spawning | None:
    """Return what Beverton-Holt recruitment needs in each period, or None if the stock has none."""
    structure = design.structure
    if not structure.recruitment.has_beverton_holt:
        return None
    periods = np.arange(len(structure.periods))
    counting_period = design.spawning_periods[design.year_of_period]
    steepness = value_by_year("steepness", [period.year for period in structure.periods], values, structure.variation)
    return Spawning(
        depletion_weight=_depletion_weight(start, data, structure)[design.year_of_period],
        steepness=jnp.broadcast_to(steepness, len(periods)),
        counts_spawners=periods == counting_period,
        is_before_count=periods < counting_period,
    )


def _lane(
    plan: _LanePlan,
    biology: BiologyTable,
    processes: _Processes,
    spawning: Spawning | None,
    data: DynamicsData,
    design: ModelDesign,
) -> Lane:
    """Return the arrays with which the loop takes one lane's steps."""
    structure = design.structure
    periods = plan.periods
    regime = data.regime[periods]

    other_mortality = processes.natural_mortality[periods]
    if plan.estimated_fleets:
        fleets = np.array(plan.estimated_fleets)
        f = processes.estimated_f[periods][:, fleets, None, None, None]
        if other_mortality.ndim == 1:
            other_mortality = other_mortality[:, None, None, None]
        other_mortality = other_mortality + (f * processes.curves.deaths[:, fleets][regime]).sum(axis=1)

    exposure = None
    catch = None
    if plan.solved_fleets:
        exposure = processes.curves.exposure(
            {fleet: structure.fleets[fleet].solved_from for fleet in plan.solved_fleets}
        )
        catch = data.catch[periods][:, np.array(plan.solved_fleets)]

    rows = np.array([biology.row_of[step.year, step.season.number] for step in design.steps[periods]])
    has_one_biology = (rows == rows[0]).all()

    share_outside_new_reserve = None
    if structure.open_share is not None:
        open_share = structure.open_share[design.year_of_period]
        share_outside_new_reserve = (open_share / np.append(1, open_share[:-1]))[periods]

    schedule = Schedule(
        other_mortality=other_mortality,
        recruits=processes.recruits[periods],
        catch=catch,
        regime=None if exposure is None else regime,
        biology_row=None if has_one_biology else rows,
        spawning=jax.tree.map(lambda by_period: by_period[periods], spawning),
        share_outside_new_reserve=share_outside_new_reserve,
    )
    return Lane(schedule, LaneTables(exposure, biology.rows.row(int(rows[0])) if has_one_biology else biology.rows))


# After the loop


def _in_order_of_periods(by_lane: list[SeasonRecord], plans: list[_LanePlan], fleets: int) -> SeasonRecord:
    """Return the records of an era's lanes as one, with an F for every fleet. That is 0 where it was not solved."""
    with_every_fleet = []
    for record, plan in zip(by_lane, plans, strict=True):
        f = record.f
        if f is None:
            f = np.zeros((len(record.numbers), fleets))
        elif len(plan.solved_fleets) < fleets:
            f = f @ np.eye(fleets)[list(plan.solved_fleets)]
        with_every_fleet.append(record._replace(f=f))
    return jax.tree.map(lambda *lanes: jnp.stack(lanes, axis=1).reshape(-1, *lanes[0].shape[1:]), *with_every_fleet)


def _log_stock_recruit_effect(
    history: History, values: Values, data: DynamicsData, design: ModelDesign
) -> Array | float:
    """Return ln(R / R0) from Beverton-Holt in each recruitment year, as the loop applied it, or 0 if there is none."""
    structure = design.structure
    before_start = history.start.state.recent_depletion
    if before_start is None:
        return 0.0
    spawners = jnp.concatenate([history.numbers[design.spawning_periods], history.final_numbers[None]])
    depletion = (spawners * _depletion_weight(history.start, data, structure)[:, None]).sum(CELL_AXES)
    of_parents = jnp.concatenate([before_start[1:], depletion])

    # An index of settlement can reach years whose parents are later than any that are known. They take the latest.
    years = recruitment_years(structure)
    of_parents = of_parents[np.minimum(np.arange(len(years)), len(of_parents) - 1)]
    return jnp.log(relative_recruitment(of_parents, value_by_year("steepness", years, values, structure.variation)))

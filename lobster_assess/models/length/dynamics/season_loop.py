"""The loop that takes a stock through many steps, compiled as one kernel.

Seasons that have different processes are written out one after another in the loop's body, each in a lane of its own.
So a season with no growth, or no fleet to solve for, costs nothing for those. Seasons that are alike share one lane.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import as_one_kernel
from lobster_assess.models.length.dynamics.step import SeasonInputs, SeasonRecord, Spawning, StockState, step
from lobster_assess.models.length.processes.biology import Biology
from lobster_assess.models.length.processes.catch_equations import CatchEquation
from lobster_assess.models.length.processes.f_solver import SOLVED_F, Exposure
from lobster_assess.stock.structure.population import AnimalClass


class Schedule(NamedTuple):
    """What differs from one step of a lane to the next. Arrays have a leading axis of steps. See `SeasonInputs`."""

    other_mortality: Array
    recruits: Float[Array, "*step region"]
    catch: Float[Array, "*step fleet"] | None
    regime: Integer[Array, "*step"] | None  # The row of the lane's exposure, if that has rows.
    biology_row: Integer[Array, "*step"] | None  # The same for its biology.
    spawning: Spawning | None = None
    share_outside_new_reserve: Float[Array, "*step"] | None = None


class LaneTables(NamedTuple):
    """What the steps of a lane share. Each has a leading axis of rows only if the schedule picks among them."""

    exposure: Exposure | None
    biology: Biology


class Lane(NamedTuple):
    """One place in the body of the loop."""

    schedule: Schedule
    tables: LaneTables


def run_lanes(
    state: StockState, lanes: Sequence[Lane], equation: CatchEquation, classes: Sequence[AnimalClass]
) -> tuple[StockState, list[SeasonRecord]]:
    """Return the last state and each lane's records, after the first step of each lane, then the second, and so on."""
    return as_one_kernel(partial(_loop, classes))(state, list(lanes), equation)


def _loop(
    classes: Sequence[AnimalClass], state: StockState, lanes: list[Lane], equation: CatchEquation
) -> tuple[StockState, list[SeasonRecord]]:
    """Return the last state and the records, by scanning over the steps."""

    def one_step_of_each(state: StockState, schedules: list[Schedule]) -> tuple[StockState, list[SeasonRecord]]:
        records = []
        for lane, schedule in zip(lanes, schedules, strict=True):
            state, record = step(state, _season_inputs(schedule, lane.tables), equation, classes)
            records.append(record)
        return state, records

    # Working a step out again for the gradient is quicker than storing its many small arrays.
    keep_only_f = jax.checkpoint_policies.save_only_these_names(SOLVED_F)
    body = jax.checkpoint(one_step_of_each, prevent_cse=False, policy=keep_only_f)
    return jax.lax.scan(body, state, [lane.schedule for lane in lanes])


def _season_inputs(schedule: Schedule, tables: LaneTables) -> SeasonInputs:
    """Return the inputs of one step, from its part of the schedule and the lane's tables."""
    exposure = tables.exposure
    if exposure is not None and schedule.regime is not None:
        exposure = Exposure(deaths=exposure.deaths[schedule.regime], landings=exposure.landings[schedule.regime])
    return SeasonInputs(
        other_mortality=schedule.other_mortality,
        exposure=exposure,
        catch=schedule.catch,
        biology=tables.biology if schedule.biology_row is None else tables.biology.row(schedule.biology_row),
        recruits=schedule.recruits,
        spawning=schedule.spawning,
        share_outside_new_reserve=schedule.share_outside_new_reserve,
    )

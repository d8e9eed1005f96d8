"""The function that is compiled: a block of rules on some futures, with their statistics summed up year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeAlias  # noqa: TID251

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Flag, Scalar
from lobster_assess.mse.operating_models.observation_error import LoopErrors, loop_errors
from lobster_assess.mse.operating_models.protocol import (
    Constants,
    Draw,
    FutureData,
    OperatingModel,
    ProcessError,
    Replicates,
    ScenarioInputs,
    Seed,
    State,
)
from lobster_assess.mse.performance.accumulators import Totals
from lobster_assess.mse.performance.lookup import available_statistics
from lobster_assess.mse.performance.statistics import STATISTICS
from lobster_assess.mse.performance.year_record import YearRecord
from lobster_assess.mse.performance.yearly_values import Levels, depletion
from lobster_assess.mse.plans.schema import PlanSettings, Scenario
from lobster_assess.mse.rules.block import RuleBlock
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import CPUE
from lobster_assess.mse.simulation.closed_loop import ClosedLoop, LoopState, YearInputs
from lobster_assess.mse.simulation.observation import IndexRelationship
from lobster_assess.mse.simulation.packed_arrays import Packed

SERIES = ("biomass", "catch", "limit", "index", "depletion")  # The trajectories that can be kept.


class FutureInputs(NamedTuple, Generic[Draw, ProcessError]):
    """All that differs from one future to the next. The arrays are those of one, or have a leading axis of futures."""

    draw: Draw
    process_error: ProcessError
    errors: LoopErrors
    reference_levels: Mapping[str, Array]


class SharedInputs(NamedTuple, Generic[ScenarioInputs]):
    """All that the futures of one operating model share in one scenario."""

    scenario_inputs: ScenarioInputs
    relationship: IndexRelationship
    thresholds: Mapping[str, Scalar]  # The levels under the plan's [indicators].


class Trajectories(NamedTuple):
    """What is kept of each year. The arrays are those of one year, or have a leading axis of years."""

    series: dict[str, Array | float]  # Those of `SERIES` that were asked for.
    assessment_data: FutureData[tuple[object, ...] | None] | None  # If it was asked for.


class Simulated(NamedTuple):
    """The result of the closed loop. For many rules and futures, those are the last two axes of every array."""

    scores: Float[Array, "statistic *rule_and_future"]
    trajectories: Trajectories
    gave_no_limit: Bool[Array, "*rule_and_future"]  # Whether the rule ever gave NaN.


class _Running(NamedTuple, Generic[State]):
    """What the scan over years carries."""

    loop: LoopState[State]
    totals: dict[str, Totals]  # By statistic.
    gave_no_limit: Flag


def future_inputs(
    model: OperatingModel[Draw, ScenarioInputs, Constants, ProcessError, State],
    replicates: Replicates[Draw],
    plan: PlanSettings,
    scenario: Scenario,
    seed: Seed,
) -> FutureInputs[Draw, ProcessError]:
    """Return all that the closed loop takes of some futures, with their process and observation errors drawn."""
    return FutureInputs(
        draw=replicates.draw,
        process_error=model.process_error(replicates, scenario, plan.all_years, seed),
        errors=loop_errors(replicates, model.indices, plan, scenario, plan.all_years, seed),
        reference_levels=replicates.reference_levels,
    )


@dataclass(frozen=True)
class Program(Generic[Draw, ScenarioInputs, Constants, ProcessError, State]):
    """The closed loop for one operating model and some kinds of rule. Its methods are pure JAX functions."""

    model: OperatingModel[Draw, ScenarioInputs, Constants, ProcessError, State]
    plan: PlanSettings
    statistics: Sequence[str]  # The scores to give, in order. One that the model does not support is NaN.
    kinds: Sequence[RuleKind]
    kept_series: Sequence[str]  # Among `SERIES`.
    keeps_assessment_data: bool
    precision: np.dtype[np.floating]  # Of the stock's own arithmetic.

    @jax.default_matmul_precision("highest")  # In 32 bits, a recent GPU would otherwise keep only three digits.
    def one_rule_on_one_future(
        self, rule: RuleBlock, future: FutureInputs[Draw, ProcessError], shared: SharedInputs[ScenarioInputs]
    ) -> Simulated:
        """Run the closed loop through all the years, and return the scores and trajectories."""
        years = len(future.errors.implementation)
        statistics = {name: STATISTICS[name] for name in available_statistics(self.model, self.plan)}
        levels = {**future.reference_levels, **shared.thresholds}
        loop = ClosedLoop(
            model=self.model,
            draw=future.draw,
            inputs=shared.scenario_inputs,
            relationship=shared.relationship,
            kinds=self.kinds,
            rule=rule,
            lag=self.plan.observation.lag,
            years=years,
            precision=self.precision,
        )

        def one_year(running: _Running[State], year: YearInputs[ProcessError]) -> tuple[_Running[State], Trajectories]:
            loop_state, record = loop.advance(running.loop, year)
            scored_year = record.number - self.plan.unscored_years
            totals = {}
            for name, statistic in statistics.items():
                value = statistic.each_year(record, levels)
                totals[name] = statistic.over_years.after_year(running.totals[name], value, scored_year)
            gave_no_limit = running.gave_no_limit | jnp.isnan(record.limit)
            return _Running(loop_state, totals, gave_no_limit), self._kept(record, levels)

        first_totals = {name: statistic.over_years.start() for name, statistic in statistics.items()}
        first = _Running(loop.first_state(), first_totals, gave_no_limit=False)
        every_year = YearInputs(np.arange(years), future.process_error, future.errors)
        last, trajectories = jax.lax.scan(one_year, first, every_year)

        scores = {name: statistics[name].over_years.result(last.totals[name], self.plan.years) for name in statistics}
        in_order = jnp.stack([scores.get(name, jnp.nan) for name in self.statistics])
        return Simulated(in_order, trajectories, jnp.asarray(last.gave_no_limit))

    def _kept(self, record: YearRecord, levels: Levels) -> Trajectories:
        """Return what was asked for of one year. A series that the model does not have is NaN."""
        series = {
            "biomass": record.outcome.biomass,
            "catch": record.outcome.catch,
            "limit": record.limit,
            "index": record.observed.get(CPUE, jnp.nan),
            "depletion": depletion(record, levels) if "ssb0" in levels else jnp.nan,
        }
        assessment_data = FutureData(record.outcome.samples, record.observed, record.cpue_error)
        return Trajectories(
            series={name: series[name] for name in self.kept_series},
            assessment_data=assessment_data if self.keeps_assessment_data else None,
        )

    def every_rule_on_every_future(
        self, rules: RuleBlock, futures: FutureInputs[Draw, ProcessError], shared: SharedInputs[ScenarioInputs]
    ) -> Simulated:
        """Return the results with axes of rule and future added last. Futures come last, as that vectorises best."""
        on_every_future = jax.vmap(self.one_rule_on_one_future, in_axes=(None, 0, None), out_axes=-1)
        return jax.vmap(on_every_future, in_axes=(0, None, None), out_axes=-2)(rules, futures, shared)

    def every_rule_on_a_pack(
        self, rules: RuleBlock, futures: Packed[FutureInputs[Draw, ProcessError]], shared: SharedInputs[ScenarioInputs]
    ) -> Simulated:
        """Return the same for packed futures. A lone future is not vectorised, so its rules share its matrices."""
        if self.model.futures_at_once > 1:
            return self.every_rule_on_every_future(rules, futures.unpacked(), shared)
        future = jax.tree.map(lambda array: array[0], futures.unpacked())
        by_rule = jax.vmap(self.one_rule_on_one_future, in_axes=(0, None, None), out_axes=-1)(rules, future, shared)
        return jax.tree.map(lambda array: array[..., None], by_rule)


# For the engines, which only hand an operating model's arrays on. Python has no other way to say "some type".
SomeProgram: TypeAlias = Program[Any, Any, Any, Any, Any]

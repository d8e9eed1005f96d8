"""The closed loop of management strategy evaluation: fish, observe, decide, and again the next year.

Each year y of one future under one rule goes like this (`ClosedLoop.advance`):

1. **Limit.** The catch limit of year y is taken from the head of a queue. Until the rule has set one, it is the
   operating model's opening limit.
2. **Fish.** The fleet tries to take the limit times the implementation error, and the model steps to year y + 1.
3. **Observe.** The model gives the true indices of year y, and observation error is applied to them. They need not
   be of the stock after fishing: a production model's CPUE follows the biomass at the start of year y.
4. **Decide.** The rule reads them, and sets the limit of year y + lag, which joins the back of the queue.

The queue has one place for each year of the plan's lag. With a lag of 1, the index of 2020 sets the limit of 2021.
With a lag of 2, it sets that of 2022, and the first two simulated years both have the opening limit. The "limit in
force" that a rule reads is the last one that it set, which under a lag of 2 has not yet been fished: in 2020,
it is the limit of 2021.

Two options of a rule change this timing:

- A rule can have a shorter `lag` than the plan's. Its decision then also replaces the later places of the queue.
- Under a `post_assessment` adjustment (Wayte 2009, section 10), the rule decides a year later from the same data.
  The limit still applies `lag` years after those data, but is adjusted by the index of the year in between.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import Array, Flag, Scalar, WholeNumber
from lobster_assess.mse.operating_models.observation_error import LoopErrors
from lobster_assess.mse.operating_models.protocol import (
    Constants,
    Draw,
    HasArchive,
    OperatingModel,
    Outcome,
    ProcessError,
    ScenarioInputs,
    State,
)
from lobster_assess.mse.performance.year_record import LimitOrigin, YearRecord
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.arithmetic import differs, ratio_or_one
from lobster_assess.mse.rules.block import (
    BlockMemory,
    RuleBlock,
    archived_series,
    decide_in_block,
    initial_block_memory,
)
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import AGES, CATCH, CPUE, DISCARDS
from lobster_assess.mse.rules.situation import Proposal, Situation
from lobster_assess.mse.simulation.observation import IndexRelationship, observable_names, observe_year

_Arrays = TypeVar("_Arrays")
_NOT_SET = -1.0  # In the queue, a limit that the rule has not yet set.


class YearInputs(NamedTuple, Generic[ProcessError]):
    """What is drawn beforehand for one year of a future, or with a leading axis for all its years."""

    number: WholeNumber | Array  # Counted from 0.
    process_error: ProcessError
    errors: LoopErrors


class QueuedLimit(NamedTuple):
    """The catch limit of one coming year."""

    tonnes: Scalar
    origin: LimitOrigin


class LoopState(NamedTuple, Generic[State]):
    """All that the loop carries from one year to the next."""

    stock: State
    queue: list[QueuedLimit]  # This year's limit, and then those already set for the later years of the lag.
    previous_limit: Scalar
    limit_just_changed: Flag  # Whether the last decision changed the limit, for a latent year.
    rule_memory: BlockMemory
    archived: Mapping[str, Array] | None  # The series of the archive, if a rule looks far back.
    last_observed: Mapping[str, Array | float]  # Last year's observations, under a post-assessment adjustment.


class ClosedLoop(Generic[Draw, ScenarioInputs, Constants, ProcessError, State]):
    """One rule on one future. It is built and run while JAX traces it, and so is vectorised over both.

    Parameters
    ----------
    model, draw, inputs
        The operating model, this future's draw, and the scenario's inputs.
    relationship
        How the CPUE that rules read is related to the model's.
    kinds, rule
        The kinds of rule that are compiled, and the numbers of one rule, which say which kind it is.
    lag
        The plan's years from an observation to the limit that it sets.
    years
        The number of years that will be simulated.
    precision
        That of the stock's step alone. A rule's thresholds are legal quantities, and always have 64 bits.
    """

    def __init__(
        self,
        model: OperatingModel[Draw, ScenarioInputs, Constants, ProcessError, State],
        draw: Draw,
        inputs: ScenarioInputs,
        relationship: IndexRelationship,
        kinds: Sequence[RuleKind],
        rule: RuleBlock,
        lag: int,
        years: int,
        precision: np.dtype[np.floating],
    ) -> None:
        self._model = model
        self._relationship = relationship
        self._kinds = kinds
        self._rule = rule
        self._lag = lag
        self._precision = precision
        self._beginning = model.start(draw, inputs)
        self._archive = self._first_archive(years)

    def first_state(self) -> LoopState[State]:
        """Return the state before the first year, when the rule has seen nothing and set no limit."""
        last_observed = {}
        if self._rule.may_adjust_after_assessment:
            last_observed = dict.fromkeys(sorted(observable_names(self._model) - {AGES}), 1.0)
        return LoopState(
            stock=_with_precision(self._precision, self._beginning.state),
            queue=[QueuedLimit(_NOT_SET, LimitOrigin()) for _ in range(self._lag)],
            previous_limit=0.0,
            limit_just_changed=False,
            rule_memory=initial_block_memory(self._kinds),
            archived=None if self._archive is None else self._archive.series,
            last_observed=last_observed,
        )

    def advance(self, state: LoopState[State], year: YearInputs[ProcessError]) -> tuple[LoopState[State], YearRecord]:
        """Simulate one year, and return the next state and the year's record."""
        # 1. Limit.
        queue = self._with_opening_limit(state)
        limit = queue[0].tonnes
        latest_limit = queue[-1].tonnes

        # 2. Fish. A rule that gave NaN is refused afterwards. Meanwhile, that must not slow the model's solver.
        attempted_catch = jnp.where(jnp.isnan(limit), 0.0, limit) * year.errors.implementation
        stock, outcome = self._fish(state.stock, attempted_catch, year.process_error)

        # 3. Observe.
        observation = observe_year(
            self._model, self._beginning, self._relationship, outcome, year.errors, is_first_year=year.number == 0
        )

        # 4. Decide.
        situation = self._situation(state, observation.values, latest_limit, year.number)
        decision = self._decide(situation, year.number)
        fit_gradients = 0.0 if situation.assessment is None else situation.assessment.gradients
        origin = LimitOrigin(decision.on_plateau, fell_back=decision.failure > 0, fit_gradients=fit_gradients)

        assert decision.memory is not None
        next_state = LoopState(
            stock=stock,
            queue=self._next_queue(queue, QueuedLimit(decision.limit, origin), decision.ready),
            previous_limit=limit,
            limit_just_changed=decision.ready & differs(decision.limit, latest_limit),
            rule_memory=decision.memory,
            archived=None if situation.archive is None else situation.archive.series,
            last_observed={name: observation.values[name] for name in state.last_observed},
        )
        record = YearRecord(
            number=year.number,
            limit=limit,
            previous_limit=state.previous_limit,
            limit_origin=queue[0].origin,
            attempted_catch=attempted_catch,
            observed=observation.values,
            cpue_error=observation.cpue_error,
            outcome=outcome,
        )
        return next_state, record

    def _with_opening_limit(self, state: LoopState[State]) -> list[QueuedLimit]:
        """Return the queue with every limit set. This year's is the opening limit if need be, and others follow it."""
        opening_limit = self._model.opening_limit(self._beginning.constants, state.stock)
        this_year = jnp.where(state.queue[0].tonnes == _NOT_SET, opening_limit, state.queue[0].tonnes)
        return [
            queued._replace(tonnes=jnp.where(queued.tonnes == _NOT_SET, this_year, queued.tonnes))
            for queued in state.queue
        ]

    def _fish(self, stock: State, catch: Scalar, error: ProcessError) -> tuple[State, Outcome]:
        """Take the model's step in the chosen precision, and return the next state and the outcome in 64 bits."""
        arguments = _with_precision(self._precision, (self._beginning.constants, stock, catch, error))
        next_stock, outcome = self._model.step(*arguments)
        return _with_precision(self._precision, next_stock), _with_precision(np.dtype(np.float64), outcome)

    def _situation(
        self, state: LoopState[State], observed: Mapping[str, Array | float], limit: Scalar, year_number: WholeNumber
    ) -> Situation[BlockMemory]:
        """Return all that the rule may read. Under a post-assessment adjustment, its own data are a year old."""
        rule = self._rule
        year = self._model.first_year + year_number

        archive = None
        if self._archive is not None and state.archived is not None:
            archive = self._archive._replace(series=state.archived).with_observations(observed, year)
            archive = archive._replace(latest=year - rule.data_delay)

        readable = dict(observed)
        index_ratio: Scalar = 1.0
        if rule.may_adjust_after_assessment:
            readable = {
                name: jnp.where(rule.data_delay, last_year, observed[name])
                for name, last_year in state.last_observed.items()
            }
            index_ratio = ratio_or_one(observed[CPUE], state.last_observed[CPUE])

        assessment = None
        if rule.estimates is not None:
            assessment = jax.tree.map(lambda by_year: by_year[year_number - rule.data_delay], rule.estimates)
        return Situation(
            observed=readable,
            limit=limit,
            changed=state.limit_just_changed,
            memory=state.rule_memory,
            archive=archive,
            index_ratio=index_ratio,
            assessment=assessment,
        )

    def _decide(self, situation: Situation[BlockMemory], year_number: WholeNumber) -> Proposal[BlockMemory]:
        """Return the rule's decision. A rule whose data are a year old has nothing to read in the first year."""
        decision = decide_in_block(self._kinds, self._rule, situation)
        if not self._rule.may_adjust_after_assessment:
            return decision
        has_data = year_number >= self._rule.data_delay
        memory = jax.tree.map(partial(jnp.where, has_data), decision.memory, situation.memory)
        return decision._replace(ready=decision.ready & has_data, memory=memory)

    def _next_queue(self, queue: list[QueuedLimit], decided: QueuedLimit, is_ready: Flag) -> list[QueuedLimit]:
        """Return next year's queue: moved up one place, with the new limit in every year that it can reach."""
        rule_lag = self._rule.lag_within(self._lag)
        next_queue = []
        for years_ahead, waiting in enumerate([*queue[1:], decided], start=1):
            is_reached = years_ahead + self._rule.data_delay >= rule_lag
            queued = jax.tree.map(partial(jnp.where, is_reached), decided, waiting)
            # A rule that has not yet seen the years that it needs sets nothing.
            next_queue.append(queued._replace(tonnes=jnp.where(is_ready, queued.tonnes, _NOT_SET)))
        return next_queue

    def _first_archive(self, years: int) -> Archive | None:
        """Return the model's past with room for the simulated years, or None if no rule looks far back."""
        wanted = archived_series(self._kinds, self._rule)
        if wanted is None:
            return None
        if isinstance(self._model, HasArchive):
            past = self._model.archive(self._beginning.constants)
        else:
            past = Archive(np.zeros(0, int), self._model.first_year - 1, {})
        available = observable_names(self._model)
        names = [name for name in (CPUE, CATCH, DISCARDS, AGES) if name in wanted and name in available]
        return past.with_room(names, years)


def _with_precision(precision: np.dtype[np.floating], arrays: _Arrays) -> _Arrays:
    """Return a tree of arrays with each float in this precision. Whole numbers and flags stay as they are."""

    def convert(array: Array | float | np.generic) -> Array | float | np.generic:
        return jnp.asarray(array, precision) if jnp.result_type(array).kind == "f" else array

    return jax.tree.map(convert, arrays)

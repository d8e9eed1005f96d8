"""Runs the closed loop on a CPU. Each core takes a batch of futures, and a small block of rules at a time."""

from collections.abc import Callable, Iterator, Sequence
from threading import Event, Lock
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.compilation import as_one_kernel, compiler_options, in_double_precision
from lobster_assess.compute.threads import until_stopped
from lobster_assess.mse.operating_models.protocol import Assessable, Replicates
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.block import RuleBlock
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import AssessedStock
from lobster_assess.mse.simulation.batches import Batch, BatchScores, Futures
from lobster_assess.mse.simulation.engines.protocol import BatchTrajectories
from lobster_assess.mse.simulation.experiment import Experiment, RuleGroup
from lobster_assess.mse.simulation.packed_arrays import Packed, pack_futures
from lobster_assess.mse.simulation.program import SERIES, FutureInputs, SharedInputs, Simulated, future_inputs
from lobster_assess.mse.simulation.refits import simulate_with_refits

BLOCK_WIDTH = 16  # Rules in a block.
_WIDE_BLOCK_WIDTH = 64  # This is quicker for each rule, where there are enough to fill it.

_Pack: TypeAlias = Packed[FutureInputs[object, object]]


class _ProgramKey(NamedTuple):
    """All that sets one compiled program apart from another."""

    model_position: int
    kinds: tuple[RuleKind, ...]
    series: tuple[str, ...]
    width: int


class _CompiledPrograms:
    """The programs of one experiment, each compiled at its first use by whichever thread needs it first."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._programs: dict[_ProgramKey, jax.stages.Compiled] = {}
        self._compiling = Lock()

    def run(self, key: _ProgramKey, rules: RuleBlock, futures: _Pack, shared: SharedInputs[object]) -> Simulated:
        """Return the result of a block of rules on a pack of futures."""
        with self._compiling:
            if key not in self._programs:
                traced = jax.jit(self._function(key)).lower(rules, futures, shared)
                self._programs[key] = traced.compile(compiler_options(quick_extremes=True))
        return self._programs[key](rules, futures, shared)

    def _function(self, key: _ProgramKey) -> Callable[[RuleBlock, _Pack, SharedInputs[object]], Simulated]:
        """Return the function to compile. That of a cheap model is one kernel, unless it calls a user's code."""
        kind = key.kinds[0]
        program = self._experiment.program(key.model_position, key.kinds, key.series, assessment_data=bool(kind.fits))
        if program.model.futures_at_once > 1 and not kind.source_hash:
            return as_one_kernel(program.every_rule_on_a_pack)
        return program.every_rule_on_a_pack


class _Piece(NamedTuple):
    """The results of one group of rules on one pack of futures, without any padding."""

    futures: slice  # Their positions in the batch.
    rules: list[int]  # Their positions in the caller's list.
    scores: Float[np.ndarray, "statistic rule future"]
    series: dict[str, Float[np.ndarray, "year rule future"]]


class _ScenarioRunner:
    """Simulates some rules on one operating model in one scenario, a batch of futures at a time."""

    @in_double_precision
    def __init__(
        self,
        experiment: Experiment,
        programs: _CompiledPrograms,
        rules: Sequence[Rule],
        model_position: int,
        scenario: Scenario,
        futures: Futures,
        series: tuple[str, ...],
    ) -> None:
        self._plan = experiment.plan
        self._programs = programs
        self._model_position = model_position
        self._model = experiment.models[model_position]
        self._scenario = scenario
        self._series = series
        self._seed = futures.seed
        self._future_numbers = futures.numbers_in(self._model)

        fills_wide_blocks = len(rules) > 2 * _WIDE_BLOCK_WIDTH and self._model.futures_at_once == 1
        self._width = _WIDE_BLOCK_WIDTH if fills_wide_blocks else BLOCK_WIDTH
        groups = experiment.groups(rules, scenario, self._width)
        self._groups = [group._replace(block=jax.device_put(group.block)) for group in groups]
        self._shared = jax.device_put(experiment.shared_inputs(model_position, scenario))

    def pieces(self, batch: Batch, stop: Event) -> Iterator[_Piece]:
        """Yield the results of every group of rules on every pack of the batch, until `stop` is set."""
        replicates = self._model.replicates(self._future_numbers[batch], self._scenario, self._seed)
        inputs = future_inputs(self._model, replicates, self._plan, self._scenario, self._seed)
        pack_size = self._model.futures_at_once
        for position, pack in enumerate(pack_futures(inputs, pack_size)):
            if stop.is_set():
                return
            first = position * pack_size
            count = min(pack_size, len(batch) - first)
            for group in self._groups:
                if group.kinds[0].fits:
                    simulated = self._simulate_with_refits(group, replicates.single(position), pack)
                else:
                    simulated = self._simulate(group, group.block, pack)

                unpadded = np.s_[..., : len(group.rules), :count]
                group.refuse_if_any(np.any(np.asarray(simulated.gave_no_limit)[unpadded], axis=1))
                yield _Piece(
                    futures=slice(first, first + count),
                    rules=group.positions,
                    scores=np.asarray(simulated.scores)[unpadded],
                    series={name: np.asarray(simulated.trajectories.series[name])[unpadded] for name in self._series},
                )

    def _simulate(self, group: RuleGroup, block: RuleBlock, pack: _Pack) -> Simulated:
        key = _ProgramKey(self._model_position, group.kinds, self._series, self._width)
        return self._programs.run(key, block, pack, self._shared)

    def _simulate_with_refits(self, group: RuleGroup, future: Replicates[object], pack: _Pack) -> Simulated:
        """Return the result of rules that fit a model, on a pack of one future."""
        model = self._model
        assert model.futures_at_once == 1 and isinstance(model, Assessable)

        def simulate(estimates: AssessedStock) -> Simulated:
            return self._simulate(group, group.block._replace(estimates=estimates), pack)

        assessors = [model.assessor(rule, self._scenario, future, self._seed) for rule in group.rules]
        return simulate_with_refits(simulate, group, assessors, self._plan.all_years, self._plan.observation.lag)


class CoresEngine:
    """The engine of this computer's cores. A cluster's workers each have one too."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._programs = _CompiledPrograms(experiment)

    def score_batches(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[Batch]) -> Iterator[BatchScores]:
        return until_stopped(self.batch_scorer(rules, futures), batches)

    def follow_batches(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int, batches: Sequence[Batch]
    ) -> Iterator[BatchTrajectories]:
        return until_stopped(self.batch_follower(rules, scenario, futures, model_position), batches)

    def batch_scorer(self, rules: Sequence[Rule], futures: Futures) -> Callable[[Batch, Event], BatchScores]:
        """Return the function that scores one batch, on every operating model and in every scenario."""
        experiment = self._experiment
        runners = {}
        for model_position, scenario_position, scenario in experiment.models_and_scenarios():
            # Where a future is costly, so is compiling it, and one program then serves for trajectories too.
            series = SERIES if experiment.models[model_position].futures_at_once == 1 else ("index",)
            runners[model_position, scenario_position] = _ScenarioRunner(
                experiment, self._programs, rules, model_position, scenario, futures, series
            )

        @in_double_precision
        def score_batch(batch: Batch, stop: Event) -> BatchScores:
            scores = experiment.empty_scores(len(rules), len(batch))
            for (model, scenario), runner in runners.items():
                for piece in runner.pieces(batch, stop):
                    scores.sums[model, scenario, piece.rules] += piece.scores.sum(-1).T
                    for_percentiles = piece.scores[experiment.percentile_columns]
                    scores.by_future[piece.futures, model, scenario, piece.rules] = for_percentiles.T
                    if experiment.index_today is not None:
                        counts = index_histogram.count_by_rule(piece.series["index"], experiment.index_today)
                        scores.index_counts[piece.rules] += counts
            return scores

        return score_batch

    def batch_follower(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int
    ) -> Callable[[Batch, Event], BatchTrajectories]:
        """Return the function that gives the trajectories of one batch, on one operating model in one scenario."""
        runner = _ScenarioRunner(self._experiment, self._programs, rules, model_position, scenario, futures, SERIES)
        years = self._experiment.plan.all_years

        @in_double_precision
        def follow_batch(batch: Batch, stop: Event) -> BatchTrajectories:
            trajectories = np.zeros((len(SERIES), years, len(rules), len(batch)))
            for piece in runner.pieces(batch, stop):
                trajectories[:, :, piece.rules, piece.futures] = [piece.series[name] for name in SERIES]
            return trajectories.transpose(2, 0, 3, 1)

        return follow_batch

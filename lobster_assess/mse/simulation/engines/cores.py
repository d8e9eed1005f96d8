"""Runs the closed loop on a CPU: each core takes a batch of futures, and a small block of rules at a time."""

from collections.abc import Callable, Iterator, Sequence
from threading import Event, Lock
from typing import Any, NamedTuple

import jax
import numpy as np

from lobster_assess.compute.compilation import as_one_kernel, compiler_options, in_double_precision
from lobster_assess.compute.threads import until_stopped
from lobster_assess.mse.operating_models.error_distributions import errors_of
from lobster_assess.mse.operating_models.protocol import Assessable, Replicates
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.kinds.assessment_based import Estimate
from lobster_assess.mse.rules.protocol import Kind, Rule
from lobster_assess.mse.simulation.batches import Futures, Scored
from lobster_assess.mse.simulation.experiment import Experiment, Group
from lobster_assess.mse.simulation.program import SAMPLED, SERIES, Packed, Simulated
from lobster_assess.mse.simulation.refits import assessed

WIDTH, _WIDE = 16, 64  # Rules in a block. A wide one is quicker for each rule, where there are enough to fill it.


class _Output(NamedTuple):
    futures: slice  # Of the batch.
    rules: list[int]
    scores: np.ndarray  # By indicator, rule and future.
    series: dict[str, np.ndarray]  # By year, rule and future.


class OnCores:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._years = experiment, experiment.plan.all_years
        self._programs: dict[tuple[Any, ...], Any] = {}
        self._compiling = Lock()

    def _run(self, which: int, kinds: tuple[Kind, ...], kept: tuple[str, ...], *arguments: Any) -> Simulated:
        key = (which, kinds, kept, len(arguments[0].kind))
        with self._compiling:
            if key not in self._programs:
                program: Any = self._experiment.program(which, kinds, kept).of_pack
                if self._experiment.models[which].futures_at_once > 1 and not kinds[0].source:
                    program = as_one_kernel(program)
                traced = jax.jit(program).lower(*arguments)
                self._programs[key] = traced.compile(compiler_options(quick_extremes=True))
        return self._programs[key](*arguments)

    @in_double_precision
    def _runner(
        self, rules: Sequence[Rule], which: int, scenario: Scenario, futures: Futures, kept: tuple[str, ...]
    ) -> Callable[[np.ndarray, Event], Iterator[_Output]]:
        """A function that simulates a batch of one model's futures in one scenario."""
        experiment, model, seed = self._experiment, self._experiment.models[which], futures.seed
        width = _WIDE if len(rules) > 2 * _WIDE and model.futures_at_once == 1 else WIDTH
        groups = [own._replace(block=jax.device_put(own.block)) for own in experiment.groups(rules, scenario, width)]
        shared, numbers = jax.device_put(experiment.shared_by(which, scenario)), futures.of(model)

        def outputs(batch: np.ndarray, stop: Event) -> Iterator[_Output]:
            own, size = model.replicates(numbers[batch], scenario, self._years, seed), model.futures_at_once
            errors = errors_of(own, model.indices, experiment.plan, scenario, self._years, seed)
            for at, pack in enumerate(Packed.each_of((own.draw, own.chance, errors, own.levels), size)):
                real = slice(at * size, min((at + 1) * size, len(batch)))
                for group in () if stop.is_set() else groups:
                    if group.kinds[0].fits:
                        found = self._with_fits(which, group, scenario, own.one(at), seed, pack, shared)
                    else:
                        found = self._run(which, group.kinds, kept, group.block, pack, shared)
                    cut = np.s_[..., : len(group.rules), : real.stop - real.start]
                    group.refuse_if_any(np.asarray(found.gave_no_limit)[cut].any(1))
                    series = {name: np.asarray(found.series[name])[cut] for name in kept}
                    yield _Output(real, group.rules, np.asarray(found.scores)[cut], series)

        return outputs

    def _with_fits(
        self, which: int, group: Group, scenario: Scenario, future: Replicates, seed: tuple[int, ...], *arguments: Any
    ) -> Simulated:
        model, kept = self._experiment.models[which], (*SERIES, SAMPLED)
        assert model.futures_at_once == 1 and isinstance(model, Assessable)

        def given(estimates: Estimate) -> Simulated:
            return self._run(which, group.kinds, kept, group.block._replace(estimates=estimates), *arguments)

        shape = (len(group.block.kind), self._years)
        assessors = [model.assessor(rule, scenario, future, seed) for rule in group.tuned]
        return assessed(given, group.tuned, assessors, shape, self._experiment.plan.observation.lag)

    def scorer(self, rules: Sequence[Rule], futures: Futures) -> Callable[[np.ndarray, Event], Scored]:
        experiment, runners = self._experiment, {}
        for which, case in experiment.cases:
            # Where a future is costly, so is compiling it, and one program serves for trajectories too.
            kept = SERIES if experiment.models[which].futures_at_once == 1 else ("index",)
            runners[which, case] = self._runner(rules, which, experiment.plan.scenarios[case], futures, kept)

        @in_double_precision
        def one_batch(batch: np.ndarray, stop: Event) -> Scored:
            sums, each, counts = scored = experiment.nothing_scored(len(rules), len(batch))
            for (which, case), outputs in runners.items():
                for found in outputs(batch, stop):
                    sums[which, case, found.rules] += found.scores.sum(-1).T
                    each[found.futures, which, case, found.rules] = found.scores[experiment.columns].T
                    if experiment.index_today is not None:
                        counts[found.rules] += index_histogram.counted(found.series["index"], experiment.index_today)
            return scored

        return one_batch

    def follower(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int
    ) -> Callable[[np.ndarray, Event], np.ndarray]:
        outputs = self._runner(rules, which, scenario, futures, SERIES)

        @in_double_precision
        def one_batch(batch: np.ndarray, stop: Event) -> np.ndarray:
            paths = np.zeros((len(SERIES), self._years, len(rules), len(batch)))
            for found in outputs(batch, stop):
                paths[:, :, found.rules, found.futures] = [found.series[name] for name in SERIES]
            return paths.transpose(2, 0, 3, 1)

        return one_batch

    def scored(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[np.ndarray]) -> Iterator[Scored]:
        return until_stopped(self.scorer(rules, futures), batches)

    def paths(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int, batches: Sequence[np.ndarray]
    ) -> Iterator[np.ndarray]:
        return until_stopped(self.follower(rules, scenario, futures, which), batches)

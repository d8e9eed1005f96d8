"""Runs the closed loop over futures, scenarios and rules, on every core.

Futures are taken in batches of neighbouring draws. A batch is the unit of work and of saving, and the spread of the
batches' means gives standard errors that allow for the autocorrelation of the draws.
"""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event, Lock
from typing import Any, NamedTuple

import jax
import numpy as np

from lobster_assess._errors import InputError
from lobster_assess._progress import Progress
from lobster_assess.management import index_bins
from lobster_assess.management.assessing import assessed
from lobster_assess.management.errors import errors_of
from lobster_assess.management.loop import Setting
from lobster_assess.management.operating import Assessable, OperatingModel, Replicates
from lobster_assess.management.performance import INDICATORS, available, percentile_of
from lobster_assess.management.plans.loading import Plan
from lobster_assess.management.plans.schema import Scenario
from lobster_assess.management.program import SAMPLED, SERIES, Packed, Simulated, simulate
from lobster_assess.management.rules.assessed import Estimate
from lobster_assess.management.rules.base import Kind, Rule
from lobster_assess.management.rules.custom import failure_of
from lobster_assess.management.rules.deciding import Block, block_of
from lobster_assess.management.scores import Scores
from lobster_assess.models.compilation import as_one_kernel, compiler_options, in_double_precision
from lobster_assess.runs.folder import ResultFolder

WIDTH = 16  # Rules in a block. It never varies, so that a rule's arithmetic does not depend on its company.
BATCHES, _FEWEST_BATCHES = 50, 20


class Futures(NamedTuple):
    size: int
    seed: tuple[int, ...]  # The user's seed, then anything that sets these random numbers apart.

    def batches(self, at_once: int) -> list[np.ndarray]:
        """Where a model takes several futures `at_once`, fewer and fuller batches waste less."""
        count = min(BATCHES, self.size, max(-(-self.size // at_once), _FEWEST_BATCHES))
        return np.array_split(np.arange(self.size), count)

    def of(self, model: OperatingModel) -> np.ndarray:
        """The number of each among the model's replicates."""
        return spread_over(model.available_draws, self.size)


def spread_over(available_draws: int, wanted: int) -> np.ndarray:
    """Evenly spaced draws. Numbers past the last draw mean a draw again, with other random numbers."""
    repeats = -(-wanted // available_draws)
    at, repeat = np.divmod(np.arange(wanted) * (repeats * available_draws) // wanted, repeats)
    return repeat * available_draws + at


class _Group(NamedTuple):
    rules: list[int]  # Where its rules stand in the caller's list.
    tuned: list[Rule]
    kinds: tuple[Kind, ...]
    block: Block


class _Output(NamedTuple):
    futures: slice  # Of the batch.
    rules: list[int]
    scores: np.ndarray  # By indicator, rule and future.
    series: dict[str, np.ndarray]  # By year, rule and future.


class Simulator:
    def __init__(self, models: Sequence[OperatingModel], stated: Plan) -> None:
        plan, kinds = stated.settings, [family.kind for family in stated.families]
        retuned = (changes for scenario in plan.scenarios for changes in scenario.retuned.values())
        self._stated = {name for own in (*(family.values for family in stated.families), *retuned) for name in own}
        self._models, self._plan = models, plan
        self._supplied = [available(model, plan) for model in models]
        self.shared = [name for name in INDICATORS if all(name in own for own in self._supplied)]
        self._means = [name for name in INDICATORS if any(name in own for own in self._supplied)]
        asked = dict.fromkeys(plan.named_indicators.values())
        self.percentiles = [name for name in asked if name not in INDICATORS and percentile_of(name)[0] in self.shared]
        self.names = [*self._means, *self.percentiles]
        self._at_once = min(model.futures_at_once for model in models)
        self.years = plan.all_years
        today = [model.index_today for model in models]
        self.index_today = None if None in today else float(np.mean(np.array(today)))
        # Kinds share one program, but for a user's function or a fit, which must be called for no other rule.
        built_in = tuple(dict.fromkeys(kind for kind in kinds if not (kind.source or kind.fits)))
        self._company = {kind: built_in if kind in built_in else (kind,) for kind in kinds}
        self._programs: dict[tuple[Any, ...], Any] = {}
        self._compiling = Lock()

    def _run(self, which: int, kinds: tuple[Kind, ...], kept: tuple[str, ...], *arguments: Any) -> Simulated:
        with self._compiling:
            if (which, kinds, kept) not in self._programs:
                program: Any = partial(simulate, self._models[which], self._plan, self._means, kinds, kept)
                if self._models[which].futures_at_once > 1 and not kinds[0].source:
                    program = as_one_kernel(program)
                traced = jax.jit(program).lower(*arguments)
                self._programs[which, kinds, kept] = traced.compile(compiler_options(quick_extremes=True))
        return self._programs[which, kinds, kept](*arguments)

    @in_double_precision
    def _groups(self, rules: Sequence[Rule], scenario: Scenario) -> list[_Group]:
        groups, rules = [], [rule.retuned(scenario.retuned) for rule in rules]
        for kinds in dict.fromkeys(self._company[rule.kind] for rule in rules):
            members = [at for at, rule in enumerate(rules) if rule.kind in kinds]
            for start in range(0, len(members), WIDTH):
                own = members[start : start + WIDTH]
                padded = [rules[at] for at in own + own[-1:] * (WIDTH - len(own))]
                groups.append(
                    _Group(own, padded[: len(own)], kinds, jax.device_put(block_of(padded, kinds, self._stated)))
                )
        return groups

    @in_double_precision
    def _shared(self, which: int, scenario: Scenario) -> Any:
        plan, stated = self._plan, self._plan.observation
        bends = any(own.hyperstability != 1 for own in plan.scenarios)
        setting = Setting(
            np.float64(scenario.hyperstability) if bends else None, *np.array([stated.intercept, stated.slope])
        )
        thresholds = {name: np.float64(value or 0) for name, value in plan.indicators if type(value) is not tuple}
        return jax.device_put((self._models[which].conditions(scenario), setting, thresholds))

    def _runner(
        self, rules: Sequence[Rule], which: int, scenario: Scenario, seed: tuple[int, ...], kept: tuple[str, ...]
    ) -> Callable[[np.ndarray, Event], Iterator[_Output]]:
        """A function that simulates a batch of one model's futures in one scenario."""
        model, groups, shared = self._models[which], self._groups(rules, scenario), self._shared(which, scenario)

        def outputs(numbers: np.ndarray, stop: Event) -> Iterator[_Output]:
            futures, size = model.replicates(numbers, scenario, self.years, seed), model.futures_at_once
            errors = errors_of(futures, model.indices, self._plan, scenario, self.years, seed)
            for at, pack in enumerate(Packed.each_of((futures.draw, futures.chance, errors, futures.levels), size)):
                real = slice(at * size, min((at + 1) * size, len(numbers)))
                for group in () if stop.is_set() else groups:
                    if group.kinds[0].fits:
                        found = self._with_fits(which, group, scenario, futures.one(at), seed, pack, shared)
                    else:
                        found = self._run(which, group.kinds, kept, group.block, pack, shared)
                    cut = np.s_[..., : len(group.rules), : real.stop - real.start]
                    if (failed := np.asarray(found.gave_no_limit)[cut].any(1)).any():
                        rule = rules[group.rules[failed.argmax()]]
                        raise InputError(failure_of(rule.kind, rule.label))
                    series = {name: np.asarray(own)[cut] for name, own in found.series.items() if name in kept}
                    yield _Output(real, group.rules, np.asarray(found.scores)[cut], series)

        return outputs

    def _with_fits(
        self, which: int, group: _Group, scenario: Scenario, future: Replicates, seed: tuple[int, ...], *arguments: Any
    ) -> Simulated:
        model = self._models[which]
        assert isinstance(model, Assessable) and self._models[which].futures_at_once == 1

        def given(estimates: Estimate) -> Simulated:
            return self._run(
                which, group.kinds, (*SERIES, SAMPLED), group.block._replace(estimates=estimates), *arguments
            )

        assessors = [model.assessor(rule, scenario, future, seed) for rule in group.tuned]
        return assessed(given, group.tuned, assessors, (WIDTH, self.years), self._plan.observation.lag)

    def score(
        self, rules: Sequence[Rule], futures: Futures, folder: ResultFolder, name: str, progress: Progress
    ) -> Scores:
        """Every indicator of every rule in every case. Work is saved in the folder under `name` as it goes."""
        scenarios, batches = self._plan.scenarios, futures.batches(self._at_once)
        shape = (len(self._models), len(scenarios), len(rules))
        runners = {
            (which, case): self._runner(rules, which, scenarios[case], futures.seed, self._scored_series(which))
            for which, case in np.ndindex(shape[:2])
        }
        replicates = [futures.of(model) for model in self._models]
        columns = [self._means.index(percentile_of(name)[0]) for name in self.percentiles]

        @in_double_precision
        def one_batch(numbers: np.ndarray, stop: Event) -> tuple[np.ndarray, np.ndarray, dict[Any, Any]]:
            sums, each = np.zeros((*shape, len(self._means))), np.zeros((len(numbers), *shape, len(columns)))
            counts: dict[tuple[int, ...], Any] = defaultdict(int)  # By group of rules.
            for (which, case), outputs in runners.items():
                for found in outputs(replicates[which][numbers], stop):
                    sums[which, case, found.rules] += found.scores.sum(-1).T
                    each[found.futures, which, case, found.rules] = found.scores[columns].T
                    if self.index_today is not None:
                        counts[tuple(found.rules)] += index_bins.counted(found.series["index"], self.index_today)
            return sums, each, counts

        sums, each = np.zeros((len(batches), *shape, len(self._means))), [np.zeros((0, *shape, len(columns)))]
        index_counts, done = np.zeros((len(rules), index_bins.BINS), np.int64), 0
        labels = np.array(hashlib.sha256(repr([rule.label for rule in rules]).encode()).hexdigest())
        if (stored := folder.saved(name)) and np.array_equal(stored["labels"], labels):
            done, each, index_counts = len(stored["sums"]), [stored["each"]], stored["index_counts"]
            sums[:done] = stored["sums"]
        next_save = 0.0
        with progress.batches(done, len(batches)) as reach:
            for at, (part, own, counts) in enumerate(_in_threads(one_batch, batches[done:]), done):
                sums[at], each = part, [*each, own]
                for group, seen in counts.items():
                    index_counts[list(group)] += seen
                if (now := time.monotonic()) >= next_save or at == len(batches) - 1:
                    so_far = {"sums": sums[: at + 1], "each": np.concatenate(each), "index_counts": index_counts}
                    folder.save(name, {"labels": labels, **so_far})
                    next_save = now + 30 * (time.monotonic() - now)  # Saving takes a thirtieth of the time at most.
                reach(at + 1)
        return Scores(self.names, sums, np.concatenate(each), np.array([len(batch) for batch in batches]), index_counts)

    def _scored_series(self, which: int) -> tuple[str, ...]:
        """Where a future is costly, so is compiling it, and one program serves for trajectories too."""
        return SERIES if self._models[which].futures_at_once == 1 else ("index",)

    def trajectories(self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int = 0) -> np.ndarray:
        """Of one model. The axes are rule, series, future and year."""
        outputs = self._runner(rules, which, scenario, futures.seed, SERIES)

        @in_double_precision
        def one_batch(numbers: np.ndarray, stop: Event) -> np.ndarray:
            paths = np.zeros((len(SERIES), self.years, len(rules), len(numbers)))
            for found in outputs(futures.of(self._models[which])[numbers], stop):
                paths[:, :, found.rules, found.futures] = [found.series[name] for name in SERIES]
            return paths.transpose(2, 0, 3, 1)

        return np.concatenate(list(_in_threads(one_batch, futures.batches(self._at_once))), axis=2)


def _in_threads(work: Callable[[np.ndarray, Event], Any], batches: Sequence[np.ndarray]) -> Iterator[Any]:
    """Results in order. Compiled code runs outside Python's lock. After an error or an interrupt, all stop soon."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stop, pool = Event(), ThreadPoolExecutor(cores)
    try:
        yield from pool.map(lambda batch: work(batch, stop), batches)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)

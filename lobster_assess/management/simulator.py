"""Runs the closed loop over futures, scenarios and rules, on every core.

Futures are taken in batches of neighbouring draws. A batch is the unit of work and of saving, and the spread of the
batches' means gives standard errors that allow for the autocorrelation of the draws.
"""

import hashlib
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event, Lock
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess._errors import InputError
from lobster_assess._progress import Progress
from lobster_assess.management.loop import Setting, closed_loop, errors_of
from lobster_assess.management.operating import OperatingModel
from lobster_assess.management.performance import INDICATORS, available
from lobster_assess.management.plans.schema import Scenario, Settings
from lobster_assess.management.rules.base import CPUE, Kind, Rule
from lobster_assess.management.rules.custom import failure_of
from lobster_assess.management.rules.deciding import Block, block_of
from lobster_assess.models.compilation import compiler_options, in_double_precision
from lobster_assess.runs.folder import ResultFolder

WIDTH = 16  # Rules in a block. It never varies, so that a rule's arithmetic does not depend on its company.
BATCHES = 50
INDEX_BINS = np.concatenate([[0], np.geomspace(1 / 128, 128, 489), [np.inf]])  # Relative to today's; 2% wide.
SERIES = ("biomass", "catch", "limit", "index")


class Futures(NamedTuple):
    numbers: np.ndarray  # Of the operating model's replicates.
    seed: tuple[int, ...]  # The user's seed, then anything that sets these random numbers apart.

    def batches(self) -> list[np.ndarray]:
        return np.array_split(self.numbers, min(BATCHES, len(self.numbers)))


def spread_over(available_draws: int, wanted: int | None) -> np.ndarray:
    """Evenly spaced draws. Numbers past the last draw mean a draw again, with other random numbers."""
    wanted = wanted or available_draws
    repeats = -(-wanted // available_draws)
    at, repeat = np.divmod(np.arange(wanted) * (repeats * available_draws) // wanted, repeats)
    return repeat * available_draws + at


@dataclass(frozen=True)
class Scores:
    """Sums over each batch, by batch, scenario, rule and indicator."""

    names: list[str]
    sums: np.ndarray
    counts: np.ndarray  # Of futures in each batch.
    index_counts: np.ndarray  # By rule and bin of the observed index, over all scenarios.

    @property
    def means(self) -> np.ndarray:
        return self.sums.sum(0) / self.counts.sum()

    def without_each_batch(self) -> Iterator[np.ndarray]:
        total = self.sums.sum(0)
        return (
            (total - part) / (self.counts.sum() - count) for part, count in zip(self.sums, self.counts, strict=True)
        )

    @property
    def errors(self) -> np.ndarray:
        return jackknife_error(self.without_each_batch(), self.means)


def jackknife_error(estimates: Iterator[np.ndarray], centre: np.ndarray) -> np.ndarray:
    """The standard error of a statistic, from its value with each batch left out."""
    count, squares = 0, np.zeros_like(centre)
    for estimate in estimates:
        count, squares = count + 1, squares + (estimate - centre) ** 2
    return np.sqrt(squares * (count - 1) / count)


@partial(jax.tree_util.register_dataclass, data_fields=["numbers"], meta_fields=["tree", "shapes"])
@dataclass(frozen=True)
class _Packed:
    """Many small arrays of floats as one. Handing each to JAX on its own takes longer than simulating with them."""

    numbers: Any
    tree: Any
    shapes: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, arrays: Any) -> "_Packed":
        leaves, tree = jax.tree.flatten(arrays)
        return cls(np.concatenate(leaves, axis=None, dtype=float), tree, tuple(map(np.shape, leaves)))

    def unpacked(self) -> Any:
        parts = jnp.split(self.numbers, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1])
        return jax.tree.unflatten(self.tree, map(jnp.reshape, parts, self.shapes))


class _Group(NamedTuple):
    rules: list[int]  # Where its rules stand in the caller's list.
    block: Block
    run: Callable[..., Any]


class Simulator:
    def __init__(self, model: OperatingModel, plan: Settings, kinds: Sequence[Kind]) -> None:
        self._model, self._plan = model, plan
        self.names = available(model, plan)
        self.years = plan.observation.lag + plan.years
        # The built-in kinds share one program. A user's function has its own, so that it is called for no other rule.
        built_in = tuple(dict.fromkeys(kind for kind in kinds if not kind.source))
        self._company = {kind: (kind,) if kind.source else built_in for kind in kinds}
        self._programs: dict[tuple[Kind, ...], Any] = {}
        self._compiling = Lock()

    def _one_future(self, kinds: tuple[Kind, ...], rules: Block, future: _Packed, shared: Any) -> tuple[Any, Any]:
        (draw, chance, errors, levels), (conditions, setting) = future.unpacked(), shared
        lag = self._plan.observation.lag
        years = closed_loop(self._model, kinds, lag, rules, draw, chance, errors, conditions, setting)
        ruled = jax.tree.map(lambda series: series[:, lag:], years)
        scores = jax.vmap(lambda own: jnp.stack([INDICATORS[name].of(own, levels) for name in self.names]))(ruled)
        index = years.observed.get(CPUE, jnp.full_like(years.limit, jnp.nan))
        return scores, jnp.stack([years.outcome.biomass, years.outcome.catch, years.limit, index], axis=1)

    def _run(self, kinds: tuple[Kind, ...], *arguments: Any) -> tuple[np.ndarray, np.ndarray]:
        with self._compiling:
            if kinds not in self._programs:
                traced = jax.jit(partial(self._one_future, kinds)).lower(*arguments)
                self._programs[kinds] = traced.compile(compiler_options())
        scores, series = self._programs[kinds](*arguments)
        return np.asarray(scores), np.asarray(series)

    @in_double_precision
    def _groups(self, rules: Sequence[Rule]) -> list[_Group]:
        groups = []
        for kinds in dict.fromkeys(self._company[rule.kind] for rule in rules):
            members = [at for at, rule in enumerate(rules) if rule.kind in kinds]
            for start in range(0, len(members), WIDTH):
                own = members[start : start + WIDTH]
                padded = [rules[at] for at in own + own[-1:] * (WIDTH - len(own))]
                groups.append(_Group(own, jax.device_put(block_of(padded, kinds)), partial(self._run, kinds)))
        return groups

    def _outputs(
        self, groups: list[_Group], scenario: Scenario, numbers: np.ndarray, seed: tuple[int, ...], stop: Event
    ) -> Iterator[tuple[int, list[int], np.ndarray, np.ndarray]]:
        """For each future and group: the future's place in the batch, the rules, their scores and their series."""
        stated = self._plan.observation
        setting = Setting(*np.array([self._model.first_limit, scenario.hyperstability, stated.intercept, stated.slope]))
        shared = jax.device_put((self._model.conditions(scenario), setting))
        low_cpue = {"low_cpue": np.float64(self._plan.indicators.low_cpue or 0)}
        for at, replicate in enumerate(self._model.replicates(numbers.tolist(), scenario, self.years, seed)):
            errors = errors_of(replicate, self._plan, scenario, self.years, seed[0])
            future = _Packed.of((replicate.draw, replicate.chance, errors, {**replicate.levels, **low_cpue}))
            for group in () if stop.is_set() else groups:
                scores, series = group.run(group.block, future, shared)
                yield at, group.rules, scores[: len(group.rules)], series[: len(group.rules)]

    def score(
        self, rules: Sequence[Rule], futures: Futures, folder: ResultFolder, name: str, progress: Progress
    ) -> Scores:
        """Every indicator of every rule in every scenario. Work is saved in the folder under `name` as it goes."""
        groups, scenarios, batches = self._groups(rules), self._plan.scenarios, futures.batches()
        edges = INDEX_BINS[1:-1] * (self._model.index_today or 1.0)

        @in_double_precision
        def one_batch(numbers: np.ndarray, stop: Event) -> tuple[np.ndarray, np.ndarray]:
            sums = np.zeros((len(scenarios), len(rules), len(self.names)))
            counts = np.zeros((len(rules), len(INDEX_BINS) - 1), np.int32)
            for case, scenario in enumerate(scenarios):
                for _, own, scores, series in self._outputs(groups, scenario, numbers, futures.seed, stop):
                    if (failed := np.isnan(series[:, SERIES.index("limit")]).any(1)).any():
                        rule = rules[own[failed.argmax()]]
                        raise InputError(failure_of(rule.kind, rule.label))
                    sums[case, own] += scores
                    bins = np.searchsorted(edges, series[:, SERIES.index("index")])
                    np.add.at(counts, (np.array(own)[:, None], bins), np.int32(1))
            return sums, counts

        sums = np.zeros((len(batches), len(scenarios), len(rules), len(self.names)))
        index_counts, done = np.zeros((len(rules), len(INDEX_BINS) - 1), np.int64), 0
        labels = np.array(hashlib.sha256(repr([rule.label for rule in rules]).encode()).hexdigest())
        if (stored := folder.saved(name)) and np.array_equal(stored["labels"], labels):
            done, index_counts = len(stored["sums"]), stored["index_counts"]
            sums[:done] = stored["sums"]
        next_save = 0.0
        with progress.batches(done, len(batches)) as reach:
            for at, (part, counts) in enumerate(_in_threads(one_batch, batches[done:]), done):
                sums[at], index_counts = part, index_counts + counts
                if (now := time.monotonic()) >= next_save or at == len(batches) - 1:
                    folder.save(name, {"labels": labels, "sums": sums[: at + 1], "index_counts": index_counts})
                    next_save = now + 30 * (time.monotonic() - now)  # Saving takes a thirtieth of the time at most.
                reach(at + 1)
        return Scores(self.names, sums, np.array([len(batch) for batch in batches]), index_counts)

    def trajectories(self, rules: Sequence[Rule], scenario: Scenario, futures: Futures) -> np.ndarray:
        """The axes are rule, series, future and year."""
        groups = self._groups(rules)

        @in_double_precision
        def one_batch(numbers: np.ndarray, stop: Event) -> np.ndarray:
            found = np.zeros((len(rules), len(SERIES), len(numbers), self.years))
            for at, own, _, series in self._outputs(groups, scenario, numbers, futures.seed, stop):
                found[own, :, at] = series
            return found

        return np.concatenate(list(_in_threads(one_batch, futures.batches())), axis=2)


def _in_threads(work: Callable[[np.ndarray, Event], Any], batches: Sequence[np.ndarray]) -> Iterator[Any]:
    """Results in order. Compiled code runs outside Python's lock. After an error or an interrupt, all stop soon."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stop, pool = Event(), ThreadPoolExecutor(cores)
    try:
        yield from pool.map(lambda batch: work(batch, stop), batches)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)

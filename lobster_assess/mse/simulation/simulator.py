"""Scores rules over futures and scenarios, saving each batch, on whichever engine is to do the work."""

import hashlib
import time
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from lobster_assess.io.progress import Progress
from lobster_assess.mse.operating_models.protocol import OperatingModel
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.simulation.batches import Futures, Scored
from lobster_assess.mse.simulation.engines.cores import OnCores
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.folder import ResultFolder


class Engine(Protocol):
    """Each method gives its results in the order of the batches."""

    def scored(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[np.ndarray]) -> Iterable[Scored]: ...

    def paths(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int, batches: Sequence[np.ndarray]
    ) -> Iterable[np.ndarray]: ...


class Simulator:
    def __init__(self, models: Sequence[OperatingModel], stated: Plan, precision: int = 64) -> None:
        self.experiment = experiment = Experiment(models, stated, precision)
        self.engine: Engine = OnCores(experiment)
        self.shared, self.percentiles = experiment.shared, experiment.percentiles
        self.names = [*experiment.means, *experiment.percentiles]
        self.years, self.index_today = stated.settings.all_years, experiment.index_today

    def score(
        self, rules: Sequence[Rule], futures: Futures, folder: ResultFolder, name: str, progress: Progress
    ) -> Scores:
        """Every indicator of every rule in every case. Work is saved in the folder under `name` as it goes."""
        batches, blank = futures.batches(self.experiment.at_once), self.experiment.nothing_scored(len(rules), 0)
        sums, each, done = np.zeros((len(batches), *blank.sums.shape)), [blank.each], 0
        index_counts = blank.index_counts.astype(np.int64)
        labels = np.array(hashlib.sha256(repr([rule.label for rule in rules]).encode()).hexdigest())
        if (
            (stored := folder.saved(name))
            and np.array_equal(stored["labels"], labels)
            and stored["sums"].shape[1:] == blank.sums.shape
        ):
            done, each, index_counts = len(stored["sums"]), [stored["each"]], stored["index_counts"]
            sums[:done] = stored["sums"]
        next_save = 0.0
        with progress.batches(done, len(batches)) as reach:
            for at, found in enumerate(self.engine.scored(rules, futures, batches[done:]), done):
                sums[at], each, index_counts = found.sums, [*each, found.each], index_counts + found.index_counts
                if (now := time.monotonic()) >= next_save or at == len(batches) - 1:
                    so_far = {"sums": sums[: at + 1], "each": np.concatenate(each), "index_counts": index_counts}
                    folder.save(name, {"labels": labels, **so_far})
                    next_save = now + 30 * (time.monotonic() - now)  # Saving takes a thirtieth of the time at most.
                reach(at + 1)
        return Scores(self.names, sums, np.concatenate(each), np.array([len(batch) for batch in batches]), index_counts)

    def trajectories(self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int = 0) -> np.ndarray:
        """Of one model. The axes are rule, series, future and year."""
        batches = futures.batches(self.experiment.at_once)
        return np.concatenate(list(self.engine.paths(rules, scenario, futures, which, batches)), axis=2)

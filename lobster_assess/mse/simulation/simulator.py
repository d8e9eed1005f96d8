"""Scores rules over futures and scenarios, on whichever engine is to do the work, and saves as it goes."""

import hashlib
import time
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from lobster_assess.io.progress import Progress
from lobster_assess.mse.operating_models.protocol import SomeOperatingModel
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.engines.cores import CoresEngine
from lobster_assess.mse.simulation.engines.protocol import Engine
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.folder import ResultFolder

_WORK_FOR_EACH_SAVE = 30  # Seconds of simulation for each second of saving, at least.


class Simulator:
    """The closed loop of one plan on its operating models.

    Attributes
    ----------
    engine
        Where the work is done. It is this computer's cores, unless another is put here.
    names
        The name of each score, in order: the means over futures, and then any percentiles.
    """

    def __init__(self, models: Sequence[SomeOperatingModel], plan: Plan, precision: int = 64) -> None:
        self.experiment = Experiment(models, plan, precision)
        self.engine: Engine = CoresEngine(self.experiment)
        self.names = [*self.experiment.mean_statistics, *self.experiment.percentile_statistics]

    def score(
        self, rules: Sequence[Rule], futures: Futures, folder: ResultFolder, checkpoint: str, progress: Progress
    ) -> Scores:
        """Return every performance statistic of every rule, on every model and in every scenario.

        Finished batches are saved in the folder under the name `checkpoint`, and a later call carries on from them.
        """
        batches = futures.batches(self.experiment.futures_at_once)
        empty = self.experiment.empty_scores(len(rules), futures=0)
        sums = np.zeros((len(batches), *empty.sums.shape))
        by_future = [empty.by_future]
        index_counts = empty.index_counts.astype(np.int64)
        done = 0

        labels = np.array(hashlib.sha256(repr([rule.label for rule in rules]).encode()).hexdigest())
        saved = folder.saved(checkpoint)
        if saved and np.array_equal(saved["labels"], labels) and saved["sums"].shape[1:] == empty.sums.shape:
            done = len(saved["sums"])
            sums[:done] = saved["sums"]
            by_future = [saved["each"]]
            index_counts = saved["index_counts"]

        next_save = 0.0
        with progress.batches(done, len(batches)) as show_progress:
            for batch_scores in self.engine.score_batches(rules, futures, batches[done:]):
                sums[done] = batch_scores.sums
                by_future.append(batch_scores.by_future)
                index_counts = index_counts + batch_scores.index_counts
                done += 1

                before_saving = time.monotonic()
                if before_saving >= next_save or done == len(batches):
                    arrays = {"sums": sums[:done], "each": np.concatenate(by_future), "index_counts": index_counts}
                    folder.save(checkpoint, {"labels": labels, **arrays})
                    next_save = before_saving + _WORK_FOR_EACH_SAVE * (time.monotonic() - before_saving)
                show_progress(done)

        batch_sizes = np.array([len(batch) for batch in batches])
        return Scores(self.names, sums, np.concatenate(by_future), batch_sizes, index_counts)

    def trajectories(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int = 0
    ) -> Float[np.ndarray, "rule series future year"]:
        """Return each of `program.SERIES` in every year, for one operating model in one scenario."""
        batches = futures.batches(self.experiment.futures_at_once)
        by_batch = self.engine.follow_batches(rules, scenario, futures, model_position, batches)
        return np.concatenate(list(by_batch), axis=2)

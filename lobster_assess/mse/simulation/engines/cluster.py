"""Runs the closed loop on a Dask cluster: each task is a batch of futures, worked out as it would be here."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from threading import Event
from typing import Any

import cloudpickle
import numpy as np

from lobster_assess.compute.cluster import Job
from lobster_assess.mse.operating_models.sources import sources_of
from lobster_assess.mse.plans.plan import PLAN_FILE, Plan, load_plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.simulation.batches import Futures, Scored
from lobster_assess.mse.simulation.engines.cores import OnCores
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.layout import POSTERIOR
from lobster_assess.results.run_folder import RunFolder


class _Worker:
    def __init__(self, functions: Mapping[int, Any], runs: int, precision: int, folder: Path) -> None:
        document = tomllib.loads((folder / PLAN_FILE).read_text(encoding="utf-8"))
        for at, function in functions.items():
            document["rule"][at]["function"] = function
        plan = load_plan(document, folder)
        sources = sources_of(plan, {str(at): RunFolder(folder / f"run {at}") for at in range(runs)})
        self._kinds = [family.kind for family in plan.families]
        self._cores = OnCores(Experiment([source.model for source in sources.values()], plan, precision))
        self.work = lru_cache(2)(self._work)

    def _work(self, request: bytes) -> Any:
        method, stated, *arguments = cloudpickle.loads(request)
        rules = [Rule(self._kinds[at], self._kinds[at].schema.model_validate(values)) for at, values in stated]
        return getattr(self._cores, method)(rules, *arguments)


def _one_batch(worker: _Worker, item: tuple[bytes, np.ndarray]) -> Any:
    return worker.work(item[0])(item[1], Event())


class OnCluster:
    def __init__(self, client: Any, plan: Plan, runs: Sequence[RunFolder], precision: int) -> None:
        files = dict(plan.files)
        for at, run in enumerate(runs):
            files |= {f"run {at}/{name}": content for name, content in run.essentials(POSTERIOR).items()}
        functions = {at: own["function"] for at, own in enumerate(plan.settings.rule) if callable(own.get("function"))}
        self._job = Job(client, files, partial(_Worker, functions, len(runs), precision))
        self._kinds = [family.kind for family in plan.families]

    def _map(self, method: str, rules: Sequence[Rule], batches: Sequence[np.ndarray], *arguments: Any) -> Iterator[Any]:
        stated = [(self._kinds.index(rule.kind), rule.parameters.model_dump(exclude_unset=True)) for rule in rules]
        request = cloudpickle.dumps((method, stated, *arguments))
        return self._job.map(_one_batch, [(request, batch) for batch in batches])

    def scored(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[np.ndarray]) -> Iterator[Scored]:
        return self._map("scorer", rules, batches, futures)

    def paths(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int, batches: Sequence[np.ndarray]
    ) -> Iterator[np.ndarray]:
        return self._map("follower", rules, batches, scenario, futures, which)

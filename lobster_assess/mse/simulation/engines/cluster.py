"""Runs the closed loop on a Dask cluster. Each task is a batch of futures, which a worker runs on its cores' engine.

Workers need no shared disk. Each is sent the plan and the runs as files, and builds the experiment for itself.
"""

import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from threading import Event
from typing import NamedTuple

import cloudpickle

from lobster_assess.compute.cluster import ClusterJob, DaskClient
from lobster_assess.mse.operating_models.sources import operating_models_for
from lobster_assess.mse.plans.plan import PLAN_FILE, Plan, load_plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.simulation.batches import Batch, BatchScores, Futures
from lobster_assess.mse.simulation.engines.cores import CoresEngine
from lobster_assess.mse.simulation.engines.protocol import BatchTrajectories
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.layout import POSTERIOR
from lobster_assess.results.run_folder import RunFolder

_REQUESTS_REMEMBERED = 2


class _SentRule(NamedTuple):
    """A rule as it is sent to a worker, which has its own copy of each kind."""

    family_position: int
    parameters: dict[str, str | float | None]


class _ScoreRequest(NamedTuple):
    """The arguments of `CoresEngine.batch_scorer`."""

    rules: list[_SentRule]
    futures: Futures


class _FollowRequest(NamedTuple):
    """The arguments of `CoresEngine.batch_follower`."""

    rules: list[_SentRule]
    scenario: Scenario
    futures: Futures
    model_position: int


class _BatchTask(NamedTuple):
    """One batch of one request. The request is pickled, so that a worker can tell that it has seen it before."""

    request: bytes
    batch: Batch


class _Worker:
    """What a worker keeps from one task to the next: the experiment, its compiled code, and its latest requests."""

    def __init__(self, functions: Mapping[int, Callable[..., object]], runs: int, precision: int, folder: Path) -> None:
        """`functions` are the rules given as Python objects, by position. `folder` holds the files that were sent."""
        document = tomllib.loads((folder / PLAN_FILE).read_text(encoding="utf-8"))
        for position, function in functions.items():
            document["rule"][position]["function"] = function
        plan = load_plan(document, folder)
        run_folders = {str(position): RunFolder(folder / f"run {position}") for position in range(runs)}
        models = [source.model for source in operating_models_for(plan, run_folders).values()]

        self._kinds = [family.kind for family in plan.families]
        self._engine = CoresEngine(Experiment(models, plan, precision))
        self._scorer = lru_cache(_REQUESTS_REMEMBERED)(self._new_scorer)
        self._follower = lru_cache(_REQUESTS_REMEMBERED)(self._new_follower)

    def score(self, task: _BatchTask) -> BatchScores:
        return self._scorer(task.request)(task.batch, Event())

    def follow(self, task: _BatchTask) -> BatchTrajectories:
        return self._follower(task.request)(task.batch, Event())

    def _new_scorer(self, pickled: bytes) -> Callable[[Batch, Event], BatchScores]:
        request: _ScoreRequest = cloudpickle.loads(pickled)
        return self._engine.batch_scorer(self._received(request.rules), request.futures)

    def _new_follower(self, pickled: bytes) -> Callable[[Batch, Event], BatchTrajectories]:
        request: _FollowRequest = cloudpickle.loads(pickled)
        rules = self._received(request.rules)
        return self._engine.batch_follower(rules, request.scenario, request.futures, request.model_position)

    def _received(self, sent: Sequence[_SentRule]) -> list[Rule]:
        """Return the rules that were sent, each with this worker's copy of its kind."""
        rules = []
        for rule in sent:
            kind = self._kinds[rule.family_position]
            rules.append(Rule(kind, kind.schema.model_validate(rule.parameters)))
        return rules


class ClusterEngine:
    """The engine of a Dask cluster."""

    def __init__(self, client: DaskClient, plan: Plan, runs: Sequence[RunFolder], precision: int) -> None:
        files = dict(plan.files)
        for position, run in enumerate(runs):
            for name, content in run.essentials(POSTERIOR).items():
                files[f"run {position}/{name}"] = content
        functions: dict[int, Callable[..., object]] = {}
        for position, entry in enumerate(plan.settings.rule):
            function = entry.get("function")
            if callable(function):
                functions[position] = function
        self._job = ClusterJob(client, files, partial(_Worker, functions, len(runs), precision))
        self._kinds = [family.kind for family in plan.families]

    def score_batches(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[Batch]) -> Iterator[BatchScores]:
        request = _ScoreRequest(self._to_send(rules), futures)
        return self._job.map(_Worker.score, _tasks(request, batches))

    def follow_batches(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int, batches: Sequence[Batch]
    ) -> Iterator[BatchTrajectories]:
        request = _FollowRequest(self._to_send(rules), scenario, futures, model_position)
        return self._job.map(_Worker.follow, _tasks(request, batches))

    def _to_send(self, rules: Sequence[Rule]) -> list[_SentRule]:
        return [
            _SentRule(self._kinds.index(rule.kind), rule.parameters.model_dump(exclude_unset=True)) for rule in rules
        ]


def _tasks(request: _ScoreRequest | _FollowRequest, batches: Sequence[Batch]) -> list[_BatchTask]:
    pickled = cloudpickle.dumps(request)
    return [_BatchTask(pickled, batch) for batch in batches]

"""Dispatch of a review's longest tasks to a Dask cluster, with a checkpoint for each result."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from lobster_assess.compute.cluster import ClusterJob
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import REVIEW
from lobster_assess.results.run_folder import RunFolder

Task = TypeVar("Task")
TaskResult = TypeVar("TaskResult")


def run_on_cluster(
    base: BaseCase, work: Callable[[BaseCase, Task], TaskResult], tasks: Mapping[str, Task]
) -> list[TaskResult]:
    """Do each task that has no checkpoint yet on the cluster, and save its result as it comes back.

    Parameters
    ----------
    base
        The base case, with the cluster's client. Each worker builds its own copy from the run's files.
    work
        What a worker does with one task. Its result is saved as JSON, so a tuple comes back from a checkpoint as a
        list.
    tasks
        The tasks, each under the name of its checkpoint.

    Returns
    -------
    list
        The result of every task, in the order of `tasks`.
    """
    assert base.client is not None
    results: dict[str, TaskResult] = {}
    for name in tasks:
        if checkpoint := base.folder.saved(name):
            results[name] = json.loads(checkpoint["result"].item())

    if remaining := [name for name in tasks if name not in results]:
        job = ClusterJob(base.client, base.run.essentials(), _open_base_case)
        new_results = job.map(work, [tasks[name] for name in remaining])
        for name, result in zip(remaining, new_results, strict=True):
            base.folder.save(name, {"result": json.dumps(result)})
            results[name] = result
    return [results[name] for name in tasks]


def _open_base_case(run_path: Path) -> BaseCase:
    """Return the base case on a worker, from its copy of the run's files."""
    base = BaseCase(RunFolder(run_path), ResultFolder(run_path / REVIEW))
    _ = base.refitter  # Built now, so that the worker's threads share it.
    return base

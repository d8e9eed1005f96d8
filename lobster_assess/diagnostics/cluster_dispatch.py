"""Sends a review's longest tasks to a cluster, and saves each result as it comes back."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lobster_assess.compute.cluster import Job
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import REVIEW
from lobster_assess.results.run_folder import RunFolder


def _base_case(folder: Path) -> BaseCase:
    base = BaseCase(RunFolder(folder), ResultFolder(folder / REVIEW))
    _ = base.refitter  # Built now, so that a worker's threads share it.
    return base


def spread(base: BaseCase, work: Callable[[BaseCase, Any], Any], items: Mapping[str, Any]) -> list[Any]:
    """`items` are by the name of their checkpoint. `work` gives what JSON can hold."""
    found = {name: json.loads(stored["result"].item()) for name in items if (stored := base.folder.saved(name))}
    if left := [name for name in items if name not in found]:
        results = Job(base.client, base.run.essentials(), _base_case).map(work, [items[name] for name in left])
        for name, result in zip(left, results, strict=True):
            base.folder.save(name, {"result": json.dumps(result)})
            found[name] = result
    return [found[name] for name in items]

"""What a result folder holds: the names of its files, and what every summary says."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final, NamedTuple

import pandas as pd

from lobster_assess.io.errors import InputError, Place

FORMAT = 1
MANIFEST = "run.json"
SUMMARY = "summary.json"  # Written last: a folder that has it is finished.
POSTERIOR = "posterior.nc"
REPORT = "report.html"
RULES = "rules.csv"
TRAJECTORIES = "trajectories.nc"
LEADING_RULE = "leading_rule.toml"
INPUTS = "inputs"
REWEIGHTED = "reweighted"
CHECKPOINTS = "checkpoints"

# Each `kind` of summary. Growth is a fit to the tags alone. A review's is also its place within its run's folder.
ASSESSMENT: Final = "assessment"
GROWTH: Final = "growth"
EVALUATION: Final = "evaluation"
REVIEW: Final = "review"

_PACKAGES = ("lobster-assess", "jax", "jaxlib", "numpyro", "arviz", "numpy", "scipy")

Tables = Mapping[str, pd.DataFrame]


class Contents(NamedTuple):
    """All that a report is drawn from."""

    summary: dict[str, Any]
    tables: Tables


def table_file(name: str) -> str:
    return RULES if f"{name}.csv" == RULES else f"tables/{name}.csv"


def converged(summary: Mapping[str, Any]) -> bool:
    """Of a run, whether its chains did; of a fit, whether its mode was found; of anything else, as its run did."""
    return bool(summary.get("convergence", summary.get("mode", summary))["converged"])


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def damaged(path: Path) -> InputError:
    return Place(str(path)).error("this file is missing or damaged; restore it, or repeat the run with --force.")


def refuse_if_newer(path: Path, stated: int) -> None:
    if stated > FORMAT:
        text = f"format {stated} is newer than this release reads ({FORMAT}); upgrade lobster-assess."
        raise Place(str(path)).error(text)

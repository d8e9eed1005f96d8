"""The layout of a result folder: its format version, the names of its files, and the kinds of result."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Final, TypeAlias

import pandas as pd

from lobster_assess.io.errors import InputError, Place

FORMAT = 1  # The version of the layout that this release writes, and the newest that it reads.

# Files.
MANIFEST = "run.json"
SUMMARY = "summary.json"  # Written last: a folder that has it is finished.
POSTERIOR = "posterior.nc"
REPORT = "report.html"
RULES = "rules.csv"
TRAJECTORIES = "trajectories.nc"
LEADING_RULE = "leading_rule.toml"

# Folders within a result folder.
FIGURES = "figures"
TABLES = "tables"
INPUTS = "inputs"
REWEIGHTED = "reweighted"
CHECKPOINTS = "checkpoints"

# The values of a summary's `kind`.
ASSESSMENT: Final = "assessment"
GROWTH: Final = "growth"  # A fit of growth to the tags alone.
EVALUATION: Final = "evaluation"
REVIEW: Final = "review"  # Also the name of the folder that holds a review, within the folder of its run.

_RECORDED_PACKAGES = ("lobster-assess", "jax", "jaxlib", "numpyro", "arviz", "numpy", "scipy")

Tables: TypeAlias = Mapping[str, pd.DataFrame]  # Result tables, by the names of their files without the ending.


def table_file(name: str) -> str:
    """Return the path of a table within a result folder. Only an evaluation's table of rules is at the top."""
    file_name = f"{name}.csv"
    return RULES if file_name == RULES else f"{TABLES}/{file_name}"


def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that results depend on, as every summary records them."""
    return {"python": platform.python_version()} | {name: version(name) for name in _RECORDED_PACKAGES}


def damaged_file_error(path: Path) -> InputError:
    """Return the error to raise for a file of a result folder that is missing or cannot be read."""
    return Place(str(path)).error("this file is missing or damaged; restore it, or repeat the run with --force.")


def refuse_if_newer(path: Path, file_format: int) -> None:
    """Raise an `InputError` if a file is in a newer format than this release reads."""
    if file_format > FORMAT:
        text = f"format {file_format} is newer than this release reads ({FORMAT}); upgrade lobster-assess."
        raise Place(str(path)).error(text)

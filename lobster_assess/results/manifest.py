"""The keys of `run.json`, which says what job a result folder belongs to.

A command compares the manifest with its own inputs and options to decide whether it may carry on in the folder.
"""

from collections.abc import Sequence
from typing import TypedDict

from lobster_assess.results.run_options import SamplingIdentity


class Manifest(TypedDict, total=False):
    """The content of `run.json`. A folder has the common keys, and those of its own kind of job."""

    # Common to all jobs.
    format: int  # The version of the folder's layout.
    inputs: list[str]  # The paths of the copies of the input files.
    release: str  # The release that began the work. Release 0.1.0 did not record itself.
    files: list[str]  # Every result file that has been written here, all of which `--force` removes.

    # `fit` and `run`.
    stock: str  # The stock's fingerprint.
    sampling: SamplingIdentity | None  # None while only the mode has been asked for.
    tags_only: bool

    # `evaluate`.
    plan: str  # The plan's fingerprint.
    run: Sequence[str | None]  # The hash of each run's `posterior.nc`. None for a model that the plan states.
    seed: int
    precision: int

    # `review`.
    review_of: str  # The fingerprint of the stock, or the hash of a table of draws.

"""A finished result folder, as the public functions return it."""

from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess.runs.folder import RunFolder
from lobster_assess.stock.loading import PathLike


class Result:
    """The results of `fit` or `run`. `Result(folder)` opens earlier ones."""

    def __init__(self, folder: PathLike) -> None:
        self.folder: Path = Path(folder)
        self.summary: dict[str, Any] = RunFolder(folder).summary()

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @property
    def converged(self) -> bool:
        """Whether the chains converged, or after `fit` alone, whether the mode was found."""
        return bool(self.summary.get("convergence", self.summary["mode"])["converged"])

    def table(self, name: str) -> pd.DataFrame:
        """One of the folder's `tables/NAME.csv`."""
        return RunFolder(self.folder).table(name)

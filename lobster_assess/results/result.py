"""A finished result folder, as the public functions return it."""

from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import converged
from lobster_assess.stock.files.loader import PathLike


class Result:
    """The results of `fit`, `run`, `evaluate` or `review`. `Result(folder)` opens earlier ones."""

    def __init__(self, folder: PathLike) -> None:
        self.folder: Path = Path(folder)
        self.summary: dict[str, Any] = ResultFolder(folder).summary()

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @property
    def converged(self) -> bool:
        """Whether the chains converged. After `fit`, whether the mode was found; otherwise, as its run did."""
        return converged(self.summary)

    def table(self, name: str) -> pd.DataFrame:
        """One of the folder's CSV files, by its name without the ending."""
        return ResultFolder(self.folder).table(name)

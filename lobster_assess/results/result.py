"""A finished result folder, as the public functions return it."""

from pathlib import Path
from typing import Any, cast  # noqa: TID251

import pandas as pd

from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.summaries.any_kind import Summary, has_converged
from lobster_assess.stock.files.loader import PathLike


class Result:
    """The results of `fit`, `run`, `evaluate` or `review`.

    Each of those functions returns one. `Result(folder)` opens results that were written earlier. A `Result` can be
    passed to any function that takes the path of a result folder.

    Parameters
    ----------
    folder : str or path
        A folder that `fit`, `run`, `evaluate` or `review` has finished writing.

    Attributes
    ----------
    folder : pathlib.Path
        The result folder. Its report is `folder / "report.html"`.
    summary : dict
        The content of `summary.json`: the main numbers, the warnings and the record of the run. Its keys depend on
        `summary["kind"]`, and are listed in `docs/results.md`. A number that does not exist is None.
    converged : bool
        Whether the chains converged or, after `fit`, whether the mode was found.

    Raises
    ------
    InputError
        If the folder holds no results, is unfinished or damaged, or is in a newer format than this release reads.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.fit("cra6-constant", "cra6-fit", quiet=True)
    >>> result
    Result('cra6-fit')
    >>> result.converged
    True
    >>> round(result.summary["mode"]["indicators"]["B_current"])
    1973

    Open the same results later, without fitting again:

    >>> la.Result("cra6-fit").summary["name"]
    'CRA 6, constant production'
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder: Path = Path(folder)
        # Users index the summary freely, whatever its kind, so its values are not given types here.
        self.summary: dict[str, Any] = dict(ResultFolder(folder).summary())

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @property
    def converged(self) -> bool:
        """Whether the estimation behind these results converged.

        Returns
        -------
        bool
            After `run`, whether the chains converged. After `fit`, whether the mode was found. After `evaluate` or
            `review`, whether the runs that it was given had converged.
        """
        return has_converged(cast(Summary, self.summary))

    def table(self, name: str) -> pd.DataFrame:
        """Read one of the folder's tables.

        Parameters
        ----------
        name : str
            The name of a CSV file without its ending, such as "indicators", "biomass" or "rules". `docs/results.md`
            lists the tables of each kind of result, and their columns.

        Returns
        -------
        pandas.DataFrame
            The table, in tonnes and mm. An empty cell is "" in a column of text, and NaN in any other.

        Raises
        ------
        InputError
            If the folder has no such table, or its file is missing or damaged.

        Examples
        --------
        >>> import lobster_assess as la
        >>> result = la.fit("cra6-constant", "cra6-fit", quiet=True)
        >>> indicators = result.table("indicators").set_index("name")
        >>> indicators.loc["B_current", "unit"]
        't'
        >>> round(indicators.loc["B_current", "mode"])
        1973
        """
        return ResultFolder(self.folder).table(name)

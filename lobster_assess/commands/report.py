"""The public function that draws reports from stored results."""

from collections.abc import Sequence
from pathlib import Path

from lobster_assess.io.errors import InputError
from lobster_assess.io.safe_writing import write_files
from lobster_assess.reporting.pages import comparison_report, evaluation_report, review_report, run_report
from lobster_assess.results.contents import Contents
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import GROWTH, REPORT
from lobster_assess.results.run_folder import RunFolder, named_runs
from lobster_assess.stock.files.loader import PathLike

_COMPARISON_FOLDER = "comparison"


def report(*runs: PathLike, out: PathLike | None = None, force: bool = False) -> Path:
    """Draw the report of a result folder again, or draw a report that compares several runs.

    A report is drawn from the stored tables and summary alone, so nothing is fitted.

    Parameters
    ----------
    *runs : str, path or Result
        One folder that `fit`, `run`, `evaluate` or `review` has written; or several that `fit` or `run` has written,
        to compare.
    out : str or path, optional
        The folder to write. By default, one folder's report is replaced where it is, and a comparison goes to the
        folder "comparison".
    force : bool, default False
        Replace files in another folder that differ from the new ones.

    Returns
    -------
    pathlib.Path
        The path of the page, report.html.

    Raises
    ------
    InputError
        If no folder is given, or one holds no finished results; if a comparison names a folder twice, or includes an
        evaluation, a review or a fit to the tags alone; or if `out` holds other files of the same names, and `force`
        is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.fit("cra6-constant", "cra6-fit", quiet=True)
    >>> la.report(result).as_posix()
    'cra6-fit/report.html'
    """
    if not runs:
        raise InputError("no run was given; name one result folder, or several to compare.")
    if len(runs) == 1:
        folder = ResultFolder(runs[0])
        target = folder.path if out is None else Path(out)
        _redraw(folder, target, force)
    else:
        target = Path(_COMPARISON_FOLDER if out is None else out)
        _compare(runs, target, force)
    return target / REPORT


def _redraw(folder: ResultFolder, target: Path, force: bool) -> None:
    """Write the report of one folder to `target`. In the folder itself, the old report is always replaced."""
    contents = folder.contents()
    summary = contents.summary
    if summary["kind"] == "evaluation":
        files = evaluation_report(Contents(summary, contents.tables))
    elif summary["kind"] == "review":
        files = review_report(Contents(summary, contents.tables))
    else:
        files = run_report(Contents(summary, contents.tables))
    write_files(target, files, replace=force or target.resolve() == folder.path.resolve())


def _compare(runs: Sequence[PathLike], target: Path, force: bool) -> None:
    """Write the report that compares several fits or runs to `target`."""
    all_contents = [RunFolder(run).contents() for run in runs]
    for run, contents in zip(runs, all_contents, strict=True):
        if contents.summary["kind"] == GROWTH:
            raise InputError(f"{Path(run)}: a fit to the tags alone has no biomass to compare; leave it out.")
    by_label = dict(zip(named_runs(runs), all_contents, strict=True))
    write_files(target, comparison_report(by_label), replace=force)

"""The command that draws reports from stored results."""

from pathlib import Path

from lobster_assess.io.errors import InputError
from lobster_assess.io.safe_writing import write_files
from lobster_assess.reporting.pages import comparison_report, evaluation_report, review_report, run_report
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.layout import EVALUATION, GROWTH, REPORT, REVIEW
from lobster_assess.results.run_folder import RunFolder, named_runs
from lobster_assess.stock.files.loader import PathLike


def report(*runs: PathLike, out: PathLike | None = None, force: bool = False) -> Path:
    """Rebuild the report of a run, an evaluation or a review, or compare several runs. Returns the path of the page.

    Without `out`, one run's report is replaced in its own folder, and a comparison goes to the folder `comparison`.
    """
    if not runs:
        raise InputError("no run was given; name one result folder, or several to compare.")
    folders = [ResultFolder(runs[0])] if len(runs) == 1 else [RunFolder(run) for run in runs]
    results = [folder.contents() for folder in folders]
    if len(runs) == 1:
        target = folders[0].path if out is None else Path(out)
        draw = {EVALUATION: evaluation_report, REVIEW: review_report}.get(results[0].summary["kind"], run_report)
        write_files(target, draw(results[0]), replace=force or target.resolve() == folders[0].path.resolve())
    else:
        if alone := [folder for folder, own in zip(folders, results, strict=True) if own.summary["kind"] == GROWTH]:
            raise InputError(f"{alone[0].path}: a fit to the tags alone has no biomass to compare; leave it out.")
        target = Path("comparison" if out is None else out)
        write_files(target, comparison_report(dict(zip(named_runs(runs), results, strict=True))), replace=force)
    return target / REPORT

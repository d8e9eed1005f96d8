"""The command that draws reports from stored results."""

from pathlib import Path

from lobster_assess._errors import InputError
from lobster_assess._files import write_files
from lobster_assess.reporting.pages import comparison_report, run_report
from lobster_assess.runs.folder import REPORT, RunFolder
from lobster_assess.stock.loading import PathLike


def report(*runs: PathLike, out: PathLike | None = None, force: bool = False) -> Path:
    """Rebuild one run's report, or compare several runs. Returns the path of the page.

    Without `out`, one run's report is replaced in its own folder, and a comparison goes to the folder `comparison`.
    """
    if not runs:
        raise InputError("no run was given; name one result folder, or several to compare.")
    folders = [RunFolder(run) for run in runs]
    results = [folder.contents() for folder in folders]
    if len(runs) == 1:
        target = folders[0].path if out is None else Path(out)
        write_files(target, run_report(results[0]), replace=force or target.resolve() == folders[0].path.resolve())
    else:
        target = Path("comparison" if out is None else out)
        write_files(target, comparison_report(dict(zip(_labels(folders), results, strict=True))), replace=force)
    return target / REPORT


def _labels(folders: list[RunFolder]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [folder.path.resolve() for folder in folders]
    for length in range(1, max(len(path.parts) for path in paths) + 1):
        labels = [Path(*path.parts[-length:]).as_posix() for path in paths]
        if len(set(labels)) == len(labels):
            return labels
    raise InputError("the same run is named twice; name each once.")

"""The public function that reviews a run, or a table of another program's draws.

JAX and Matplotlib are imported only once there is work to do, so that bad input does not wait for them.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lobster_assess.compute.cluster import DaskClient, connected
from lobster_assess.diagnostics.mcmc.draw_tables import read_draw_table
from lobster_assess.diagnostics.review_settings import load_review_settings
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.locks import lock_folder
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files, refuse_if_outside, sha256_of
from lobster_assess.results.layout import GROWTH, INPUTS, REVIEW
from lobster_assess.results.result import Result
from lobster_assess.results.review_folder import ReviewFolder, ReviewRequest
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import PathLike

if TYPE_CHECKING:
    from lobster_assess.diagnostics.runner import CompletedReview


def review(
    run: PathLike,
    out: PathLike | None = None,
    *,
    trials: PathLike | Mapping[str, object] | None = None,
    mcmc: str | Sequence[str] | None = None,
    calibrate: int | None = None,
    scheduler: str | DaskClient | None = None,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Check a run's chains and its fit to the data, and find what its result depends on.

    The review has MCMC diagnostics, residuals, posterior predictive checks, likelihood profiles, retrospectives and
    sensitivity trials. After `fit`, it makes the checks that need no draws. The same call carries on where it stopped.

    Parameters
    ----------
    run : str, path or Result
        A folder that `run` or `fit` has written. It may also be a table of another program's MCMC draws, of which only
        the chains are checked.
    out : str or path, optional
        The result folder to write. By default, the folder "review" within the run's. A table of draws needs it.
    trials : str, path or mapping, optional
        A review file with your own trials and profiles, or a dictionary laid out like one. By default, the standard
        review.
    mcmc : str or sequence of str, optional
        The names of trials to sample in full. By default, each trial is fitted only at its mode.
    calibrate : int, optional
        A number of data sets to simulate and refit, to test bias and the coverage of intervals. By default, none.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client. The work of `mcmc` and `calibrate` is then done on its cluster.
        By default, all work is done on this machine.
    force : bool, default False
        Replace what the folder holds, even if it came from other inputs or has results that this review lacks.
    quiet : bool, default False
        Show no progress.

    Returns
    -------
    Result
        The review's folder. The verdicts are in `summary["checks"]`. A check that fails raises no error.

    Raises
    ------
    InputError
        If `run` is neither a finished fit of a whole stock nor a table of draws; if the review file has a fault; if
        `scheduler` is given with neither `mcmc` nor `calibrate`; or if the folder holds results that would be lost,
        and `force` is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.fit("cra6-constant", "cra6-fit", quiet=True)
    >>> review = la.review(result, quiet=True)
    >>> review.folder.as_posix()
    'cra6-fit/review'
    >>> list(review.summary["checks"][0])
    ['check', 'subject', 'passed', 'found', 'effect']
    """
    # These take the place of the review file's keys of the same names.
    overrides: dict[str, object] = {}
    if mcmc is not None:
        overrides["mcmc"] = [mcmc] if isinstance(mcmc, str) else mcmc
    if calibrate is not None:
        overrides["calibrate"] = calibrate
    progress = Progress(quiet)

    if Path(run).is_file():
        if out is None or overrides or trials is not None or scheduler is not None:
            raise Place(str(run)).error("this is a file, so it is read as a table of draws; give --out, and no trials.")
        return _review_table(Path(run), ReviewFolder(out), force, progress)

    source = RunFolder(run)
    if source.summary()["kind"] == GROWTH:
        raise Place(str(run)).error("a fit to the tags alone has no stock status to review; give a full fit or run.")
    if out is None:
        refuse_if_outside(source.path, REVIEW)
    settings = load_review_settings(source, trials, overrides)
    folder = ReviewFolder(source.path / REVIEW if out is None else out)
    if folder.path.resolve() == source.path.resolve():
        raise Place(str(out)).error("this folder holds the run itself; leave out --out, or give another.")
    if scheduler is not None and not (settings.options.mcmc or settings.options.calibrate):
        raise InputError("scheduler: a cluster serves only --mcmc and --calibrate; give one of them, or leave it out.")

    def run_checks() -> "CompletedReview":
        """Review the run, with a connection to the cluster if one was named."""
        from lobster_assess.diagnostics.runner import review_run

        with connected(scheduler) as client:
            return review_run(source, settings, folder, progress, client)

    request = ReviewRequest(
        fingerprint=source.summary()["inputs"]["fingerprint"],
        posterior_sha256=source.posterior_sha256(),
        items=settings.requested_results,
    )
    return _write_review(run_checks, request, settings.input_files, folder, force, progress)


def _review_table(path: Path, folder: ReviewFolder, force: bool, progress: Progress) -> Result:
    """Review the chains in a table of another program's draws."""
    table = read_draw_table(path)

    def run_checks() -> "CompletedReview":
        from lobster_assess.diagnostics.runner import review_draws

        return review_draws(path.name, table.draws, table.warnings)

    request = ReviewRequest(fingerprint=sha256_of(path), posterior_sha256=None, items=[])
    return _write_review(run_checks, request, {}, folder, force, progress)


def _write_review(
    run_checks: Callable[[], "CompletedReview"],
    request: ReviewRequest,
    inputs: Files,
    folder: ReviewFolder,
    force: bool,
    progress: Progress,
) -> Result:
    """Claim the folder and, unless it already holds this review, run the checks and write their results."""
    with lock_folder(folder.path, progress.say):
        folder.claim(request, inputs, force)
        if folder.is_done(request):
            folder.report_done(progress)
            return Result(folder.path)

        from lobster_assess.reporting.pages import review_report

        completed = run_checks()
        progress.say("Writing the report.")
        completed.summary["inputs"] = request.as_inputs()
        tables = {}
        files = {f"{INPUTS}/{name}": content for name, content in inputs.items()}
        for part in completed.parts:
            tables.update(part.tables)
            files.update(part.files)
        folder.finish(completed.summary, tables, review_report, files)
    return Result(folder.path)

"""The command that reviews a run."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lobster_assess.compute.cluster import connected
from lobster_assess.diagnostics.findings import Part
from lobster_assess.diagnostics.mcmc.draw_tables import draw_table
from lobster_assess.diagnostics.review_settings import load_agenda
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.locks import alone_in
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files, refuse_if_outside, sha256_of
from lobster_assess.results.layout import GROWTH, INPUTS, REVIEW
from lobster_assess.results.result import Result
from lobster_assess.results.review_folder import Request, ReviewFolder
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import PathLike

Reviewed = tuple[dict[str, Any], list[Part]]  # A summary, and the parts that it sums up.


def review(
    run: PathLike,
    out: PathLike | None = None,
    *,
    trials: PathLike | Mapping[str, Any] | None = None,
    mcmc: str | Sequence[str] | None = None,
    calibrate: int | None = None,
    scheduler: Any = None,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Check a run's chains and fit, and find what its result depends on. The verdicts are `summary["checks"]`.

    It writes to `out`, or to the folder review within the run's. `trials` is a review file, or a dictionary laid out
    like one. `mcmc` names trials to sample in full, and `calibrate` is a number of data sets to simulate and refit.
    Those two are done on the Dask cluster of a `scheduler`, which is an address or a client.
    The same call carries on where it stopped. `run` may also be a table of another program's MCMC draws.
    """
    options: dict[str, Any] = {"mcmc": [mcmc] if isinstance(mcmc, str) else mcmc, "calibrate": calibrate}
    options, progress = {key: value for key, value in options.items() if value is not None}, Progress(quiet)
    if Path(run).is_file():
        if out is None or options or trials is not None or scheduler is not None:
            raise Place(str(run)).error("this is a file, so it is read as a table of draws; give --out, and no trials.")
        return _review_table(Path(run), ReviewFolder(out), force, progress)
    source = RunFolder(run)
    if source.summary()["kind"] == GROWTH:
        raise Place(str(run)).error("a fit to the tags alone has no stock status to review; give a full fit or run.")
    if out is None:
        refuse_if_outside(source.path, REVIEW)
    agenda, folder = load_agenda(source, trials, options), ReviewFolder(source.path / REVIEW if out is None else out)
    if folder.path.resolve() == source.path.resolve():
        raise Place(str(out)).error("this folder holds the run itself; leave out --out, or give another.")
    if scheduler is not None and not (agenda.settings.mcmc or agenda.settings.calibrate):
        raise InputError("scheduler: a cluster serves only --mcmc and --calibrate; give one of them, or leave it out.")
    request = Request(source.summary()["inputs"]["fingerprint"], source.posterior_sha256(), agenda.items)

    def work() -> Reviewed:
        from lobster_assess.diagnostics.runner import review_run

        with connected(scheduler) as client:
            return review_run(source, agenda, folder, progress, client)

    return _carry_out(work, request, agenda.files, folder, force, progress)


def _review_table(path: Path, folder: ReviewFolder, force: bool, progress: Progress) -> Result:
    draws, warnings = draw_table(path)

    def work() -> Reviewed:
        from lobster_assess.diagnostics.runner import review_draws

        return review_draws(path.name, draws, warnings)

    return _carry_out(work, Request(sha256_of(path), None, []), {}, folder, force, progress)


def _carry_out(
    work: Callable[[], Reviewed], request: Request, inputs: Files, folder: ReviewFolder, force: bool, progress: Progress
) -> Result:
    """JAX and Matplotlib load only once there is work to do, so that bad input does not wait for them."""
    with alone_in(folder.path, progress.say):
        folder.claim(request, inputs, force)
        if folder.is_done(request):
            folder.report_done(progress)
            return Result(folder.path)
        from lobster_assess.reporting.pages import review_report

        summary, parts = work()
        progress.say("Writing the report.")
        tables = {name: rows for part in parts for name, rows in part.tables.items()}
        files = {f"{INPUTS}/{name}": content for name, content in inputs.items()}
        files |= {name: text for part in parts for name, text in part.files.items()}
        folder.finish(summary | {"inputs": request._asdict()}, tables, review_report, files)
    return Result(folder.path)

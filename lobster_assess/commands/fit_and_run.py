"""Commands that fit a stock."""

from collections.abc import Sequence
from typing import Any

from lobster_assess.io.errors import InputError
from lobster_assess.io.locks import alone_in
from lobster_assess.io.progress import Progress
from lobster_assess.results.layout import REVIEW
from lobster_assess.results.result import Result
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import CHAINS, MAX_DRAWS, SEED, TARGET_ACCEPT, Sampling
from lobster_assess.stock.files.folder import AnyStock
from lobster_assess.stock.files.loader import DEFAULT_EXAMPLE, Frames, PathLike, load_stock
from lobster_assess.stock.stock import Stock


def fit(
    stock: PathLike,
    out: PathLike,
    *,
    tables: Frames | None = None,
    tags_only: bool = False,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Find the posterior mode and its standard errors, and write them to the folder `out` with a report.

    `tags_only` fits growth to the tags alone. A folder that holds results from other inputs is refused, unless `force`
    is set. See `check` for `tables`.
    """
    loaded = load_stock(stock, tables)
    if tags_only and not ("tags" in loaded.tables and any(p.free for p in loaded.parameters if "growth_" in p.name)):
        raise InputError("tags_only needs a table of tags and a free growth parameter; give the stock both.")
    return _assess(loaded, None, RunFolder(out), force, Progress(quiet), tags_only)


def run(
    stock: PathLike = DEFAULT_EXAMPLE,
    out: PathLike = "results",
    *,
    tables: Frames | None = None,
    seed: int = SEED,
    chains: int = CHAINS,
    draws: int | None = None,
    max_draws: int = MAX_DRAWS,
    target_accept: float = TARGET_ACCEPT,
    profile_starts: bool = False,
    device: str | Sequence[Any] = "cpu",
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Find the mode, sample with NUTS, project, and write the folder `out` with a report.

    Sampling goes on until the chains converge, up to `max_draws` a chain; `draws` fixes their length instead, and
    extends a shorter run. `profile_starts` starts the chains along the profile of ln_R0, or of B0. Look at `converged`
    on the result. The same call carries on where it stopped, or finds its work done. `device` is "cpu", "gpu" or a list
    of JAX devices, for the chains.
    """
    options = Sampling(seed, chains, draws, max_draws, target_accept, bool(profile_starts))
    loaded = load_stock(stock, tables)
    if profile_starts and not any(p.free and p.name in ("ln_R0", "B0") for p in loaded.parameters):
        raise InputError("profile_starts needs ln_R0, or B0, to be free; leave it out.")
    devices: Sequence[Any] = ()
    if device != "cpu":
        from lobster_assess.compute.devices import devices_of

        devices = devices_of(device)
    return _assess(loaded, options, RunFolder(out), force, Progress(quiet), devices=devices)


def _assess(
    stock: AnyStock,
    options: Sampling | None,
    folder: RunFolder,
    force: bool,
    progress: Progress,
    tags_only: bool = False,
    devices: Sequence[Any] = (),
) -> Result:
    with alone_in(folder.path, progress.say):
        folder.claim(stock, options, force, tags_only)
        if folder.is_done(options):
            folder.report_done(progress)
            return Result(folder.path)
        # JAX and Matplotlib take seconds to load, so bad input and finished work are answered without them.
        from lobster_assess.assessment.growth_fit import assess_growth
        from lobster_assess.assessment.job import assess
        from lobster_assess.reporting.pages import run_report

        if tags_only and isinstance(stock, Stock):
            summary, tables, files = assess_growth(stock, progress)
        else:
            summary, tables, files = assess(stock, options, folder, progress, devices)
        progress.say("Writing the report.")
        folder.finish(summary, tables, run_report, files)
    if RunFolder(folder.path / REVIEW).finished:
        progress.say(f"Warning: {folder.path / REVIEW} is the review of this folder as it was; repeat it.")
    return Result(folder.path)

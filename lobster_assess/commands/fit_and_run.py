"""The public functions that fit a stock: `fit` for the posterior mode, and `run` for the whole posterior.

JAX and Matplotlib take seconds to load. They are imported only once there is work to do, so that bad input and finished
work are answered without them.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lobster_assess.io.errors import InputError
from lobster_assess.io.locks import lock_folder
from lobster_assess.io.progress import Progress
from lobster_assess.results.layout import REVIEW
from lobster_assess.results.result import Result
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import CHAINS, MAX_DRAWS, SEED, TARGET_ACCEPT, Sampling
from lobster_assess.stock.files.folder import AnyStock
from lobster_assess.stock.files.loader import DEFAULT_EXAMPLE, Frames, PathLike, load_stock

if TYPE_CHECKING:
    import jax

# The `size_parameter` of each model family, repeated here because `assessment/model_families.py` needs JAX.
SIZE_PARAMETERS = ("ln_R0", "B0")


def fit(
    stock: PathLike,
    out: PathLike,
    *,
    tables: Frames | None = None,
    tags_only: bool = False,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Find the posterior mode and its standard errors, and write them to a folder with a report.

    Standard errors come from the Hessian and the delta method. If the folder already holds this fit, or a run of the
    same stock, its results are returned at once.

    Parameters
    ----------
    stock : str or path
        A stock.toml or its folder, an MSLM control file, a gmacs.dat, or the name of a bundled stock.
    out : str or path
        The result folder to write.
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".
    tags_only : bool, default False
        Fit growth to the tags alone.
    force : bool, default False
        Replace what the folder holds, even if it came from other inputs.
    quiet : bool, default False
        Show no progress.

    Returns
    -------
    Result
        The result folder. Its `converged` says whether the mode was found, and `summary["mode"]` has the estimates.

    Raises
    ------
    InputError
        If the stock has a fault; if `tags_only` is set, but the stock has no tags or no free growth parameter; or if
        the folder holds results from other inputs, and `force` is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.fit("cra6-constant", "cra6-fit", quiet=True)
    >>> result.converged
    True
    >>> list(result.table("indicators").columns)
    ['name', 'meaning', 'unit', 'mode', 'se', 'se_holds']
    """
    loaded = load_stock(stock, tables)
    if tags_only:
        has_free_growth = any(parameter.free and "growth_" in parameter.name for parameter in loaded.parameters)
        if "tags" not in loaded.tables or not has_free_growth:
            raise InputError("tags_only needs a table of tags and a free growth parameter; give the stock both.")
    return _assess(loaded, RunFolder(out), Progress(quiet), options=None, force=force, tags_only=tags_only)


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
    device: "str | Sequence[jax.Device]" = "cpu",
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Assess a stock: find the mode, sample with NUTS, project, and write a result folder with a report.

    Sampling goes on until R-hat is at most 1.01, and the bulk and tail effective sample sizes are at least 400, for
    every parameter and indicator. A run that does not converge still writes its results, so look at `converged`. The
    same call carries on where it stopped, or finds its work done.

    Parameters
    ----------
    stock : str or path, default "example"
        A stock.toml or its folder, an MSLM control file, a gmacs.dat, or the name of a bundled stock.
    out : str or path, default "results"
        The result folder to write.
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".
    seed : int, default 1
        The seed of all random numbers. The same seed gives the same results, on any number of cores.
    chains : int, default 4
        The number of chains, from 1 to 64.
    draws : int, optional
        A fixed number of draws in each chain, after warm-up. A larger number extends a shorter run. By default,
        sampling goes on until the chains converge.
    max_draws : int, default 5000
        The cap on the draws in each chain, if `draws` is not given. Raise it to carry a run on.
    target_accept : float, default 0.95
        The acceptance rate to which the step size is tuned, from 0.5 to below 1. Nearer 1, steps are shorter and
        diverge less.
    profile_starts : bool, default False
        Start the chains along the profile of ln_R0, or of B0 in a production model, rather than around the mode.
    device : {"cpu", "gpu"} or list of jax.Device, default "cpu"
        Where the chains run.
    force : bool, default False
        Replace what the folder holds, even if it came from other inputs or settings.
    quiet : bool, default False
        Show no progress.

    Returns
    -------
    Result
        The result folder. Its `summary["posterior"]` has the median and 90% interval of each scalar parameter and
        indicator, and the draws are in the file posterior.nc.

    Raises
    ------
    InputError
        If the stock has a fault; if an option is out of its range; if the device cannot be found; if `profile_starts`
        is set, but ln_R0 or B0 is fixed; or if the folder holds results from other inputs or settings, and `force` is
        not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> result = la.run("cra6-constant", "cra6", quiet=True)
    >>> result.converged
    True
    >>> list(result.summary["posterior"]["B_current"])
    ['q05', 'median', 'q95']
    """
    options = Sampling(
        seed=seed,
        chains=chains,
        draws=draws,
        max_draws=max_draws,
        target_accept=target_accept,
        profile_starts=bool(profile_starts),
    )
    loaded = load_stock(stock, tables)
    if profile_starts and not any(loaded.has_free(name) for name in SIZE_PARAMETERS):
        raise InputError("profile_starts needs ln_R0, or B0, to be free; leave it out.")
    devices: Sequence[jax.Device] = ()
    if device != "cpu":
        from lobster_assess.compute.devices import find_devices

        devices = find_devices(device)
    return _assess(loaded, RunFolder(out), Progress(quiet), options=options, force=force, devices=devices)


def _assess(
    stock: AnyStock,
    folder: RunFolder,
    progress: Progress,
    *,
    options: Sampling | None,
    force: bool,
    tags_only: bool = False,
    devices: "Sequence[jax.Device]" = (),
) -> Result:
    """Claim the folder, do whatever work remains, and write the results. `options` is None for the mode alone."""
    with lock_folder(folder.path, progress.say):
        folder.claim(stock, options, force, tags_only)
        if folder.is_done(options):
            folder.report_done(progress)
            return Result(folder.path)

        from lobster_assess.assessment.job import fit_stock, run_stock
        from lobster_assess.reporting.pages import run_report

        if options is None:
            results = fit_stock(stock, folder, progress, tags_only)
        else:
            results = run_stock(stock, options, folder, progress, devices)
        progress.say("Writing the report.")
        folder.finish(results.summary, results.tables, run_report, results.other_files)

    if RunFolder(folder.path / REVIEW).finished:
        progress.say(f"Warning: {folder.path / REVIEW} is the review of this folder as it was; repeat it.")
    return Result(folder.path)

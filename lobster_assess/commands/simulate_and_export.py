"""The public functions that give the model itself: as a source of simulated data, and for use in NumPyro."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from lobster_assess.assessment.model_families import model_of
from lobster_assess.assessment.simulated_stock import simulate_stock
from lobster_assess.inference.numpyro_model import as_numpyro
from lobster_assess.io.formats import to_csv
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import refuse_if_file, write_files
from lobster_assess.results.run_options import SEED, checked_seed
from lobster_assess.stock.files.loader import DEFAULT_EXAMPLE, Frames, PathLike, load_stock
from lobster_assess.stock.files.writer import render_stock_files
from lobster_assess.stock.tables.true_values import read_truth


def simulate(
    stock: PathLike,
    out: PathLike,
    *,
    truth: PathLike | pd.DataFrame | None = None,
    tables: Frames | None = None,
    seed: int = SEED,
    force: bool = False,
    quiet: bool = False,
) -> Path:
    """Write a stock folder of simulated data, with the catches and the sampling design of a given stock.

    Catches are drawn too for a fleet whose F is estimated, as they are then observations.
    The folder also has the true values, in truth.csv, true_indicators.csv and true_biomass.csv.

    Parameters
    ----------
    stock : str or path
        A stock.toml or its folder, an MSLM control file, a gmacs.dat, or the name of a bundled stock.
    out : str or path
        The stock folder to write.
    truth : str, path or pandas.DataFrame, optional
        A table of true parameter values, with the columns name and value. A free recruitment or process deviation that
        it leaves out is drawn from its prior, and any other parameter takes its initial value. By default, the truth
        is the stock's posterior mode.
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".
    seed : int, default 1
        The seed of all random numbers. The same seed gives the same data.
    force : bool, default False
        Replace files in `out` that differ from the new ones.
    quiet : bool, default False
        Show no progress.

    Returns
    -------
    pathlib.Path
        The folder `out`, which serves wherever a stock is asked for.

    Raises
    ------
    InputError
        If the stock or `truth` has a fault; if the true stock is too small to yield its catches; or if `out` holds
        other files of the same names, and `force` is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> folder = la.simulate("cra6-constant", "cra6-simulated", quiet=True)
    >>> la.check(folder)["simulated"]
    True
    >>> (folder / "truth.csv").exists()
    True
    """
    source = load_stock(stock, tables)
    seed = checked_seed(seed)
    true_values = None if truth is None else read_truth(truth, source)
    refuse_if_file(Path(out))
    simulated = simulate_stock(source, true_values, seed, Progress(quiet))
    truth_files = {f"{name}.csv": to_csv(rows) for name, rows in simulated.truth_tables.items()}
    write_files(Path(out), {**truth_files, **render_stock_files(simulated.stock)}, replace=force)
    return Path(out)


def numpyro_model(stock: PathLike = DEFAULT_EXAMPLE, *, tables: Frames | None = None) -> Callable[[], None]:
    """Return a stock's posterior as a NumPyro model, for use with NumPyro's own samplers and tools.

    Call `numpyro.enable_x64()` before using the model.

    Parameters
    ----------
    stock : str or path, default "example"
        A stock.toml or its folder, an MSLM control file, a gmacs.dat, or the name of a bundled stock.
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".

    Returns
    -------
    callable
        A model of no arguments. It has a sample site for each free parameter, named as in the stock file, and a factor
        for each data set.

    Raises
    ------
    InputError
        If the stock has a fault.

    Examples
    --------
    Here 64-bit numbers are turned on for one block only.

    >>> import jax
    >>> from numpyro import handlers
    >>> import lobster_assess as la
    >>> model = la.numpyro_model("cra6-constant")
    >>> with jax.enable_x64(True):
    ...     sites = handlers.trace(handlers.seed(model, 1)).get_trace()
    >>> "B0" in sites
    True
    """
    return as_numpyro(model_of(load_stock(stock, tables)))

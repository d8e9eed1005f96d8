"""The model itself: as a source of simulated data, and for use in NumPyro."""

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
from lobster_assess.stock.files.writer import stock_files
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
    """Write a stock folder of simulated data, with the stock's own catches and sampling design, and return it.

    The true values are the stock's posterior mode, or those of `truth`, a table with the columns name and value.
    There, a recruitment deviation that is left out is drawn from its prior, and any other takes its initial value.
    """
    source, seed = load_stock(stock, tables), checked_seed(seed)
    stated = None if truth is None else read_truth(truth, source)
    refuse_if_file(Path(out))
    simulated, truths = simulate_stock(source, stated, seed, Progress(quiet))
    files = {f"{name}.csv": to_csv(rows) for name, rows in truths.items()}
    write_files(Path(out), files | stock_files(simulated), replace=force)
    return Path(out)


def numpyro_model(stock: PathLike = DEFAULT_EXAMPLE, *, tables: Frames | None = None) -> Callable[[], None]:
    """The stock's posterior as a NumPyro model of no arguments. Call numpyro.enable_x64() before using it.

    It has a sample site for each free parameter, named as in the stock file, and a factor for each data set.
    """
    return as_numpyro(model_of(load_stock(stock, tables)))

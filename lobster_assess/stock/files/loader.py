"""The finding and reading of a stock, whether it is a folder, the files of MSLM or GMACS, or a bundled example."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.stock.files.folder import STOCK_FILE, AnyStock, read_stock_file
from lobster_assess.stock.files.reading_log import refuse_unknown_frames
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.unchecked_stock import check_general_stock
from lobster_assess.stock.importers.gmacs.importer import RUN_FILE, read_gmacs, run_file_in, run_file_naming
from lobster_assess.stock.importers.mslm.importer import read_mslm
from lobster_assess.stock.length.reader import ALL_LAYOUTS
from lobster_assess.stock.length.unchecked_stock import check_length_stock
from lobster_assess.stock.tables.reader import read_standalone_table

PathLike = str | os.PathLike[str]
Frames = Mapping[str, pd.DataFrame]  # Tables by name, such as "catch".
DEFAULT_EXAMPLE = "example"
_DATA_FILE_SUFFIXES = (".csv", ".xlsx", ".xls", ".dat")


def load_stock(stock: PathLike, frames: Frames | None = None) -> AnyStock:
    """Find, read and check a stock.

    Parameters
    ----------
    stock
        A stock file or a gmacs.dat, or the folder of either, an MSLM control file, or the name of a bundled example.
    frames
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names.

    Returns
    -------
    The checked stock. An InputError lists all of its problems, if it has any.
    """
    frames = frames or {}
    path = _find_stock(stock)
    if path.suffix.lower() == ".toml":
        return read_stock_file(path, frames)
    if path.name.lower() == RUN_FILE:
        refuse_unknown_frames(frames, GENERAL_LAYOUTS)
        from_gmacs = read_gmacs(path)
        from_gmacs.tables.update(_read_frames(frames, GENERAL_LAYOUTS))
        return check_general_stock(from_gmacs)

    refuse_unknown_frames(frames, ALL_LAYOUTS)
    from_mslm = read_mslm(path)
    from_mslm.tables.update(_read_frames(frames, ALL_LAYOUTS))
    return check_length_stock(from_mslm)


def _read_frames(frames: Frames, layouts: Mapping[str, Layout]) -> dict[str, Table]:
    return {name: read_standalone_table(layouts[name], frame, name) for name, frame in frames.items()}


def bundled_stocks() -> dict[str, Path]:
    """Return the stock file of each bundled example, by its name."""
    return {path.parent.name: path for path in sorted(_bundled_data_folder().glob(f"*/{STOCK_FILE}"))}


def bundled_plans() -> dict[str, Path]:
    """Return the file of each bundled plan, by its name."""
    return {path.stem: path for path in sorted(_bundled_data_folder().glob("plans/*.toml"))}


def _bundled_data_folder() -> Path:
    """Return the folder `data`. A wheel carries it inside the package, and a checkout has it alongside."""
    package = Path(__file__).resolve().parents[2]
    if (package / "data").is_dir():
        return package / "data"
    return package.parent / "data"


def _find_stock(stock: PathLike) -> Path:
    """Return the stock file, gmacs.dat or MSLM control file that is meant. A real path comes before a bundled name."""
    path = Path(stock)
    if (path / STOCK_FILE).is_file():
        return path / STOCK_FILE
    if run_file := run_file_in(path):
        return run_file
    if path.is_file() and path.name.lower() == RUN_FILE:
        return path
    if path.is_file():
        if run_file := run_file_naming(path):
            raise Place(str(path)).error(f"this is one of a GMACS run's files; give {run_file}, which names it.")
        if path.suffix.lower() in _DATA_FILE_SUFFIXES:
            raise Place(str(path)).error(f"this is a data file; give the {STOCK_FILE} or control file that names it.")
        return path

    bundled = bundled_stocks()
    if str(stock) in bundled:
        return bundled[str(stock)]
    cause = f"this folder has no {STOCK_FILE}" if path.is_dir() else "there is no such file or folder"
    raise Place(str(path)).error(
        f"{cause}; give a stock folder, an MSLM control file, or a bundled example ({', '.join(bundled)})."
    )

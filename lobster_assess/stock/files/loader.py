"""Finds and reads a stock, in whichever layout it is kept."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import InputError, Place, suggestion
from lobster_assess.io.tables.reader import read_any_table
from lobster_assess.stock.files.folder import ALL_LAYOUTS, STOCK_FILE, AnyStock, read_folder
from lobster_assess.stock.importers.mslm.importer import read_mslm

PathLike = str | os.PathLike[str]
Frames = Mapping[str, pd.DataFrame]
DEFAULT_EXAMPLE = "example"


def _bundled() -> Path:
    package = Path(__file__).resolve().parents[2]
    # The wheel carries `data` inside the package; a checkout has it alongside.
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def bundled_stocks() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_bundled().glob(f"*/{STOCK_FILE}"))}


def bundled_plans() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_bundled().glob("plans/*.toml"))}


def load_stock(stock: PathLike, frames: Frames | None = None) -> AnyStock:
    """`frames`, in tonnes and mm, take the place of the stock's tables of the same names."""
    frames = frames or {}
    for name in frames:
        if name not in ALL_LAYOUTS:
            raise InputError(f"tables: there is no table {name}; {suggestion(name, ALL_LAYOUTS)}")
    path = _find(stock)
    if path.suffix.lower() == ".toml":
        return read_folder(path, frames)
    source = read_mslm(path)
    for name, frame in frames.items():
        source.tables[name] = read_any_table(ALL_LAYOUTS[name], frame, name)
    return source.checked()


def _find(stock: PathLike) -> Path:
    path, bundled = Path(stock), bundled_stocks()
    if (path / STOCK_FILE).is_file():
        return path / STOCK_FILE
    if path.suffix.lower() in (".csv", ".xlsx", ".xls", ".dat") and path.is_file():
        raise Place(str(path)).error(f"this is a data file; give the {STOCK_FILE} or control file that names it.")
    if path.is_file():
        return path
    if str(stock) in bundled:
        return bundled[str(stock)]
    cause = f"this folder has no {STOCK_FILE}" if path.is_dir() else "there is no such file or folder"
    raise Place(str(path)).error(
        f"{cause}; give a stock folder, an MSLM control file, or a bundled example ({', '.join(bundled)})."
    )

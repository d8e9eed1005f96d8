"""Commands that only read or write a stock's files."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess.io.safe_writing import write_files
from lobster_assess.stock.description import describe
from lobster_assess.stock.files.loader import (
    DEFAULT_EXAMPLE,
    Frames,
    PathLike,
    bundled_plans,
    bundled_stocks,
    load_stock,
)
from lobster_assess.stock.files.writer import stock_files


def check(stock: PathLike, *, tables: Frames | None = None) -> dict[str, Any]:
    """Read and check a stock, and say what was understood: counts, totals, warnings, notes and each table's account.

    `stock` is a stock file or its folder, an MSLM control file, or the name of a bundled example. `tables` maps names
    such as "catch" to data frames, in tonnes and mm, which take the place of the stock's own tables.
    """
    return describe(load_stock(stock, tables))


def init(
    out: PathLike, stock: PathLike = DEFAULT_EXAMPLE, *, tables: Frames | None = None, force: bool = False
) -> Path:
    """Write an editable copy of a stock, with a commented stock.toml, to the folder `out`, and return that."""
    write_files(Path(out), stock_files(load_stock(stock, tables)), replace=force)
    return Path(out)


def examples() -> pd.DataFrame:
    """The bundled stocks and plans, whose names serve wherever a stock or a plan is asked for."""
    return pd.DataFrame(
        {"name": name, "kind": kind, "description": tomllib.loads(path.read_text(encoding="utf-8"))["description"]}
        for kind, paths in (("stock", bundled_stocks()), ("plan", bundled_plans()))
        for name, path in paths.items()
    )

"""Commands that only read or write a stock's files."""

from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess._files import write_files
from lobster_assess.stock.description import describe
from lobster_assess.stock.loading import DEFAULT_EXAMPLE, Frames, PathLike, bundled_stocks, load_stock
from lobster_assess.stock.writing import stock_files


def check(stock: PathLike, *, tables: Frames | None = None) -> dict[str, Any]:
    """Read and check a stock, and say what was understood: counts, totals, warnings and notes.

    `stock` is a stock file or its folder, an MSLM control file, or the name of a bundled example. `tables` maps names
    such as "catch" to data frames, in tonnes and mm, which take the place of the stock's own tables.
    """
    return describe(load_stock(stock, tables))


def init(
    folder: PathLike, stock: PathLike = DEFAULT_EXAMPLE, *, tables: Frames | None = None, force: bool = False
) -> Path:
    """Write an editable copy of a stock, with a commented stock.toml, and return the folder."""
    write_files(Path(folder), stock_files(load_stock(stock, tables)), replace=force)
    return Path(folder)


def examples() -> pd.DataFrame:
    """The bundled stocks, whose names serve wherever a stock is asked for."""
    settings = {name: load_stock(path).settings for name, path in bundled_stocks().items()}
    return pd.DataFrame(
        {"name": name, "kind": "stock", "simulated": stock.simulated, "description": stock.description}
        for name, stock in settings.items()
    )

"""The public functions that only read or write a stock's files. None of them loads JAX."""

import tomllib
from pathlib import Path

import pandas as pd

from lobster_assess.io.safe_writing import write_files
from lobster_assess.stock.description import StockDescription, describe_stock
from lobster_assess.stock.files.loader import (
    DEFAULT_EXAMPLE,
    Frames,
    PathLike,
    bundled_plans,
    bundled_stocks,
    load_stock,
)
from lobster_assess.stock.files.writer import render_stock_files


def check(stock: PathLike, *, tables: Frames | None = None) -> StockDescription:
    """Read and check a stock without fitting it, and return what was understood.

    Parameters
    ----------
    stock : str or path
        A stock.toml or a gmacs.dat, or the folder of either, an MSLM control file, or the name of a bundled stock.
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".

    Returns
    -------
    dict
        What `lobster-assess check --json` prints. It has the stock's `name`, `model`, `years` and `sizes`, and whether
        it is `simulated`; the counts and totals of its `tables`; the number of free and fixed `parameters`; the
        `accounts` of the rows that were used and left out; the raw records that were `dropped`; and any `warnings` and
        `notes`. A stock that states its own fleets also has its `structure`: its seasons, classes and fleets.

    Raises
    ------
    InputError
        If the stock cannot be found, or has a fault. Its `problems` has a line for each fault.

    Examples
    --------
    >>> import lobster_assess as la
    >>> description = la.check("cra6-constant")
    >>> description["model"]
    'production'
    >>> sorted(description["tables"])
    ['catch', 'indices']
    """
    return describe_stock(load_stock(stock, tables))


def init(
    out: PathLike, stock: PathLike = DEFAULT_EXAMPLE, *, tables: Frames | None = None, force: bool = False
) -> Path:
    """Write an editable copy of a stock, as a commented stock.toml and its tables.

    Parameters
    ----------
    out : str or path
        The stock folder to write.
    stock : str or path, default "example"
        The stock to copy: a stock.toml or a gmacs.dat, or the folder of either, an MSLM control file, or the name of a
        bundled stock. To state your own classes, seasons and fleets, start from "clawed-lobster".
    tables : mapping of str to pandas.DataFrame, optional
        Data frames, in tonnes and mm, that take the place of the stock's tables of the same names, such as "catch".
    force : bool, default False
        Replace files in `out` that differ from the new ones.

    Returns
    -------
    pathlib.Path
        The folder `out`, which serves wherever a stock is asked for.

    Raises
    ------
    InputError
        If the stock has a fault; or if `out` holds other files of the same names, and `force` is not set.

    Examples
    --------
    >>> import lobster_assess as la
    >>> folder = la.init("my-stock", "cra6-constant")
    >>> sorted(path.name for path in folder.iterdir())
    ['catch.csv', 'indices.csv', 'stock.toml']
    """
    write_files(Path(out), render_stock_files(load_stock(stock, tables)), replace=force)
    return Path(out)


def examples() -> pd.DataFrame:
    """List the bundled stocks and plans, whose names serve wherever a stock or a plan is asked for.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its `name`, its `kind` ("stock" or "plan") and its `description`.

    Examples
    --------
    >>> import lobster_assess as la
    >>> la.examples().set_index("name").kind["cra6-constant"]
    'stock'
    """
    rows = []
    for kind, paths in {"stock": bundled_stocks(), "plan": bundled_plans()}.items():
        for name, path in paths.items():
            document = tomllib.loads(path.read_text(encoding="utf-8"))
            rows.append({"name": name, "kind": kind, "description": document["description"]})
    return pd.DataFrame(rows)

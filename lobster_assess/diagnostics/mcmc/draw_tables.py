"""A file of MCMC draws that another program made: a column for each quantity, and perhaps one called chain."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.tables.sources import grid_of_numbers
from lobster_assess.io.tables.table import Layout
from lobster_assess.io.text import read_bytes
from lobster_assess.stock.tables.reader import read_table

_FEWEST_DRAWS = 20  # In each chain.
_MOST_CHAINS_LISTED = 10
_BOOKKEEPING_COLUMNS = ("chain", "draw", "iteration", "diverging")
_ROUNDING_ERROR = 1e-10  # Draws whose range is within this share of their size are taken as constant.


class DrawTable(NamedTuple):
    """The content of a file of draws."""

    draws: dict[str, np.ndarray]  # Each quantity that varies, with the axes chain and draw.
    warnings: list[str]  # On what was left out, though it may have been meant as data.


def read_draw_table(path: Path) -> DrawTable:
    """Read a file of draws.

    Parameters
    ----------
    path
        A table with a row for each draw. It is one chain, unless it has a column `chain`.

    Returns
    -------
    DrawTable
        The draws of each numeric column that varies, and warnings about the rest.
    """
    grid = grid_of_numbers(read_bytes(path), path.name)
    numeric_columns = [column for column in grid.columns if column.name and any(map(cells.is_numeral, column.cells))]
    plain_names = {column.name: plain_name(column.name) for column in numeric_columns}
    if any(plain_name(name) == "chain" for name in grid.names if name not in plain_names):
        raise grid.place.error("the column chain has no numbers; number the chains from 1.")
    table = read_table(Layout(dict.fromkeys(plain_names, cells.number("a number"))), grid)

    chain_columns = [name for name, plain in plain_names.items() if plain == "chain"]
    chain_of_row = table.rows[chain_columns[0]].to_numpy() if chain_columns else np.ones(len(table.rows))
    chain_count = _count_equal_chains(chain_of_row, grid.place)
    by_chain = np.argsort(chain_of_row, kind="stable")

    draws = {}
    constant_columns = []
    for name, plain in plain_names.items():
        if plain in _BOOKKEEPING_COLUMNS:
            continue
        values = table.rows[name].to_numpy()
        if varies(values):
            draws[name] = values[by_chain].reshape(chain_count, -1)
        else:
            constant_columns.append(name)
    if not draws:
        raise grid.place.error("no column varies; give a table with a row for each draw.")

    warnings = [*table.warnings, *table.notes]
    if constant_columns:
        warnings.append(grid.place.says(f"these columns do not vary, and are left out: {', '.join(constant_columns)}."))
    return DrawTable(draws, warnings)


def varies(draws: np.ndarray) -> bool:
    """Return whether the draws of a quantity differ by more than rounding error."""
    return bool(np.ptp(draws) > _ROUNDING_ERROR * np.abs(draws).max())


def _count_equal_chains(chain_of_row: np.ndarray, place: Place) -> int:
    """Return the number of chains, or raise an InputError if they differ in length or are too short."""
    lengths = list(Counter(chain_of_row).values())
    if len(set(lengths)) > 1 or min(lengths) < _FEWEST_DRAWS:
        listing = ", ".join(str(length) for length in lengths[:_MOST_CHAINS_LISTED])
        raise place.error(f"its chains have {listing} draws; give each the same number, and at least {_FEWEST_DRAWS}.")
    return len(lengths)

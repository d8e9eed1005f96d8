"""Reads MCMC draws that another program made: a column for each quantity, and perhaps one called chain."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lobster_assess.io import cells
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.tables.files import grid_of_numbers
from lobster_assess.io.tables.reader import read_table
from lobster_assess.io.tables.table import Layout
from lobster_assess.io.text import read_bytes

_FEWEST_DRAWS = 20
_NOT_QUANTITIES = ("chain", "draw", "iteration", "diverging")


class DrawTable(NamedTuple):
    """Each quantity that varies, by chain and draw, and what was left out though it may have been meant as data."""

    draws: dict[str, np.ndarray]
    warnings: list[str]


def draw_table(path: Path) -> DrawTable:
    """Return the draws in a file, with its warnings."""
    grid = grid_of_numbers(read_bytes(path), path.name)
    numeric = [column for column in grid.columns if column.name and any(map(cells.is_numeral, column.cells))]
    roles, place = {column.name: plain_name(column.name) for column in numeric}, grid.place
    if any(plain_name(name) == "chain" for name in set(grid.names) - set(roles)):
        raise place.error("the column chain has no numbers; number the chains from 1.")
    table = read_table(Layout(dict.fromkeys(roles, cells.number("a number"))), grid)
    rows = table.rows
    chain = next((rows[name] for name, role in roles.items() if role == "chain"), np.ones(len(rows)))
    lengths = Counter(chain)
    if len(set(lengths.values())) > 1 or min(lengths.values()) < _FEWEST_DRAWS:
        held = ", ".join(map(str, list(lengths.values())[:10]))
        raise place.error(f"its chains have {held} draws; give each the same number, and at least {_FEWEST_DRAWS}.")
    order = np.argsort(np.asarray(chain), kind="stable")
    draws = {
        name: rows[name].to_numpy()[order].reshape(len(lengths), -1)
        for name, role in roles.items()
        if role not in _NOT_QUANTITIES and np.ptp(rows[name]) > 1e-10 * rows[name].abs().max()
    }
    if not draws:
        raise place.error("no column varies; give a table with a row for each draw.")
    warnings = [*table.warnings, *table.notes]
    if constant := [name for name, role in roles.items() if role not in _NOT_QUANTITIES and name not in draws]:
        warnings.append(place.says(f"these columns do not vary, and are left out: {', '.join(constant)}."))
    return DrawTable(draws, warnings)

"""Reads MCMC draws that another program made: a column for each quantity, and perhaps one called chain."""

from collections import Counter
from pathlib import Path

import numpy as np

from lobster_assess._errors import Place
from lobster_assess.stock import cells
from lobster_assess.stock.grids import grid_of_numbers, is_numeral, plain_name
from lobster_assess.stock.tables import Layout, read_table
from lobster_assess.stock.text import read_bytes

_FEWEST_DRAWS = 20
_NOT_QUANTITIES = ("chain", "draw", "iteration", "diverging")


def read_draw_table(path: Path) -> dict[str, np.ndarray]:
    """Each quantity that varies, by chain and draw."""
    grid = grid_of_numbers(read_bytes(path), path.name)
    has_numbers = {at for _, row in grid.rows for at, cell in enumerate(row) if is_numeral(cell)}
    roles = {name: plain_name(name) for at, name in enumerate(grid.header) if name and at in has_numbers}
    place = Place(grid.file, grid.header_line)
    if any(plain_name(name) == "chain" for name in set(grid.header) - set(roles)):
        raise place.error("the column chain has no numbers; number the chains from 1.")
    rows = read_table(Layout(dict.fromkeys(roles, cells.number("a number"))), grid).rows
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
    return draws

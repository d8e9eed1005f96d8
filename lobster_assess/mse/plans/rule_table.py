"""The New Zealand assessment team's lists of ten numbers a rule."""

from typing import Any

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.tables.files import grid_by_position
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.reader import Context, read_table
from lobster_assess.io.tables.table import Layout, Table

_SLOPE, _STEP = 3, 4
_LAYOUT = Layout(
    {
        "type": cells.number("3 for a slope rule or 4 for a step rule", lambda value: value in (_SLOPE, _STEP)),
        **{f"p{n}": cells.not_negative for n in range(2, 10)},
        "p10": cells.number("a latent-year switch of 0, 1 or 2", lambda value: value in (0, 1, 2)),
    }
)
_SHARED = {
    "p2": "shutdown",
    "p3": "plateau_left",
    "p4": "plateau_right",
    "p5": "plateau_catch",
    "p8": "min_change",
    "p9": "max_change",
    "p10": "latent_year",
}
_KINDS = {
    _SLOPE: ("plateau_slope", _SHARED | {"p6": "slope_index"}),
    _STEP: ("plateau_step", _SHARED | {"p6": "step_width", "p7": "step_height"}),
}


def table_of_rules(content: bytes, file: str, options: TableFile) -> Table:
    """Return the ten numbers of each rule, with the account of the file."""
    if options.columns:
        raise Place(file).error("a list of rules is read by position; remove columns from the plan.")
    grid = grid_by_position(content, file, options, list(_LAYOUT.columns))
    return read_table(_LAYOUT, grid, Context(options, "the plan"))


def read_rule_table(content: bytes, file: str, options: TableFile) -> dict[int, dict[str, Any]]:
    """Return each line's rule, as a plan would state it."""
    table = table_of_rules(content, file, options)
    rules = {}
    for line, row in table.rows.iterrows():
        kind, names = _KINDS[int(row["type"])]
        rules[line] = {"kind": kind} | {name: float(row[column]) for column, name in names.items()}
    return rules

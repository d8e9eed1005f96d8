"""The tables in which New Zealand's rock lobster assessment team lists rules, as ten numbers each."""

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.tables.options import TableContext, TableFile
from lobster_assess.io.tables.sources import grid_by_position
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.stock.tables.reader import read_table

# The team's code for each kind of rule, which is the first number of a row.
_SLOPE_RULE = 3
_STEP_RULE = 4
_KIND_NAMES = {_SLOPE_RULE: "plateau_slope", _STEP_RULE: "plateau_step"}

_LAYOUT = Layout(
    {
        "type": cells.number("3 for a slope rule or 4 for a step rule", lambda value: value in _KIND_NAMES),
        **{f"p{number}": cells.not_negative for number in range(2, 10)},
        "p10": cells.number("a latent-year switch of 0, 1 or 2", lambda value: value in (0, 1, 2)),
    }
)

# The parameter that each column holds. A slope rule does not use p7.
_SHARED_PARAMETERS = {
    "p2": "shutdown",
    "p3": "plateau_left",
    "p4": "plateau_right",
    "p5": "plateau_catch",
    "p8": "min_change",
    "p9": "max_change",
    "p10": "latent_year",
}
_PARAMETERS = {
    _SLOPE_RULE: _SHARED_PARAMETERS | {"p6": "slope_index"},
    _STEP_RULE: _SHARED_PARAMETERS | {"p6": "step_width", "p7": "step_height"},
}


def read_rule_table(content: bytes, file: str, options: TableFile) -> Table:
    """Return the ten numbers of each rule in a file, with the account of how the file was read."""
    if options.columns:
        raise Place(file).error("a list of rules is read by position; remove columns from the plan.")
    grid = grid_by_position(content, file, options, list(_LAYOUT.columns))
    return read_table(_LAYOUT, grid, TableContext(options, "the plan"))


def rule_entries(table: Table) -> dict[int, dict[str, str | float]]:
    """Return each rule of a table as a plan's [[rule]] entry would give it, by the rule's line in the file."""
    entries = {}
    for line, row in table.rows.iterrows():
        code = int(row["type"])
        entry: dict[str, str | float] = {"kind": _KIND_NAMES[code]}
        for column, parameter in _PARAMETERS[code].items():
            entry[parameter] = float(row[column])
        entries[line] = entry
    return entries

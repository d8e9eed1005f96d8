"""The table of true parameter values behind simulated data."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.io.tables.reader import read_any_table
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.stock import BaseStock

_LAYOUT = Layout({"name": cells.text, "value": cells.number("a number")}, key=("name",))


def read_truth(truth: PathLike | pd.DataFrame, stock: BaseStock) -> dict[str, float]:
    """Values by label, such as M or recruitment_deviation[1990]."""
    table = read_any_table(_LAYOUT, truth if isinstance(truth, pd.DataFrame) else Path(truth), "truth")
    raise_if_any(_problems(table, stock))
    return dict(zip(table.rows["name"], table.rows.value, strict=True))


def _problems(table: Table, stock: BaseStock) -> Iterator[str]:
    by_label = {label: stock.meanings[parameter.name] for parameter in stock.parameters for label in parameter.labels}
    for line, name, value in table.rows.itertuples():
        if name not in by_label:
            yield table.at(line).says(f"{name} is not a parameter of this stock; {suggestion(name, by_label)}")
        elif not by_label[name].allows(value):
            yield table.at(line).says(f"{name} is {value:g}; expected a value {by_label[name].range_text}.")

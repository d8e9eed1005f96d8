"""The table of true parameter values behind simulated data."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.tables.reader import read_standalone_table

_LAYOUT = Layout({"name": cells.text, "value": cells.number("a number")}, key=("name",))


def read_truth(truth: PathLike | pd.DataFrame, stock: BaseStock) -> dict[str, float]:
    """Read and check the true values of some of a stock's parameters.

    Parameters
    ----------
    truth
        A file or a data frame with the columns name and value.
    stock
        The stock whose parameters they are.

    Returns
    -------
    The values by label, such as M or recruitment_deviation[1990].
    """
    source = truth if isinstance(truth, pd.DataFrame) else Path(truth)
    table = read_standalone_table(_LAYOUT, source, "truth")
    raise_if_any(_true_value_problems(table, stock))
    return dict(zip(table.rows["name"], table.rows.value, strict=True))


def _true_value_problems(table: Table, stock: BaseStock) -> Iterator[str]:
    """Yield a problem for each row that names no parameter, or gives a value that its parameter cannot take."""
    meaning_by_label = {}
    for parameter in stock.parameters:
        for label in parameter.labels:
            meaning_by_label[label] = stock.meanings[parameter.name]

    for line, label, value in table.rows[["name", "value"]].itertuples():
        meaning = meaning_by_label.get(label)
        if meaning is None:
            remedy = suggestion(label, meaning_by_label)
            yield table.at(line).says(f"{label} is not a parameter of this stock; {remedy}")
        elif not meaning.allows(value):
            yield table.at(line).says(f"{label} is {value:g}; expected a value {meaning.range_text}.")

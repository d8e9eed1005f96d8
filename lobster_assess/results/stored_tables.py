"""Reading the CSV tables of a result folder."""

import io
from pathlib import Path

import pandas as pd

from lobster_assess.io.formats import unguard_text

# These columns are always text, even where a cell looks like a number or is empty.
_TEXT_COLUMNS = (
    "name",
    "meaning",
    "unit",
    "prior",
    "series",
    "source",
    "fleet",
    "sex",
    "quantity",
    "scenario",
    "run",
    "label",
    "fails",
    "trial",
    "data_set",
    "group",
    "observation",
    "se_holds",
)


def read_stored_table(source: Path | io.StringIO) -> pd.DataFrame:
    """Return a result table, in which an empty cell is "" in a column of text and NaN in any other.

    The apostrophe that stops a spreadsheet from running text as a formula is removed.
    """
    converters = dict.fromkeys(_TEXT_COLUMNS, unguard_text)
    rows = pd.read_csv(source, converters=converters, keep_default_na=False, na_values="")
    text_columns = {name: rows[name].astype(object).fillna("") for name in _TEXT_COLUMNS if name in rows}
    return rows.assign(**text_columns)

"""The estimates of several runs, as tables that set them side by side."""

from collections.abc import Mapping

import pandas as pd

from lobster_assess.reporting.text.assessment_tables import headline_rows, is_yearly
from lobster_assess.reporting.text.formatting import (
    MISSING,
    format_interval,
    format_number,
    format_numbers,
    quantity_label,
)
from lobster_assess.reporting.text.standard_errors import format_standard_error
from lobster_assess.results.contents import RunContents
from lobster_assess.results.summaries.any_kind import has_control_rule

_STACKED_TABLES = ("indicators", "parameters", "likelihoods", "biomass", "exploitation", "recruitment")


def stacked_tables(runs: Mapping[str, RunContents]) -> dict[str, pd.DataFrame]:
    """Return the data of a comparison: each table of every run, one above another, with a column that names the run."""
    stacked = {}
    for name in _STACKED_TABLES:
        by_run = {label: run.tables[name] for label, run in runs.items() if name in run.tables}
        if by_run:
            stacked[name] = pd.concat(by_run, names=["run"]).reset_index("run")
    return stacked


def comparison_page_tables(runs: Mapping[str, RunContents]) -> dict[str, pd.DataFrame]:
    """Return the tables of text on the page of a comparison. Each has a column for each run."""
    return {
        "indicators": _side_by_side({label: _estimates(run, "indicators") for label, run in runs.items()}),
        "parameters": _side_by_side({label: _estimates(run, "parameters") for label, run in runs.items()}),
        "likelihoods": _side_by_side({label: _likelihoods(run) for label, run in runs.items()}),
    }


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame:
    table = pd.concat(columns, axis=1, sort=False).fillna(MISSING)
    return table.rename_axis("Name").reset_index(allow_duplicates=True)


def _likelihoods(run: RunContents) -> pd.Series:
    rows = run.tables["likelihoods"]
    return pd.Series(format_numbers(rows.value, 2), rows.name)


def _estimates(run: RunContents, table: str) -> pd.Series:
    """Return the scalar estimates in a table as text: the median and interval, or else the mode ± standard error."""
    rows = run.tables[table]
    rows = rows[~is_yearly(rows)]
    if table == "indicators" and has_control_rule(run.summary):  # Its status and its advice come first.
        rows = pd.concat([headline_rows(rows, run.summary), rows]).drop_duplicates("name")
    cells = []
    for row in rows.itertuples():
        is_fixed = "prior" in rows and row.prior == "fixed"
        if "median" in rows and not is_fixed:
            cells.append(format_interval(row.q05, row.median, row.q95))
        elif pd.isna(row.se):
            cells.append(format_number(row.mode))
        else:
            cells.append(f"{format_number(row.mode)} ± {format_standard_error(row.se, run.summary)}")
    return pd.Series(cells, list(map(quantity_label, rows.name, rows.unit)))

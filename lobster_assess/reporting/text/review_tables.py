"""The diagnostics of a review, as tables of text."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from lobster_assess.reporting.text.formatting import (
    MISSING,
    format_change,
    format_interval,
    format_number,
    format_numbers,
    quantity_label,
)
from lobster_assess.results.contents import ReviewContents
from lobster_assess.results.summaries.review import ReviewSummary


class NumberColumn(NamedTuple):
    """How a column of numbers is shown."""

    heading: str
    decimals: int | None = None  # None gives three or four significant figures.


# The headings of the columns that say what a row is about.
_LABEL_HEADINGS = {
    "name": "Name",
    "data_set": "Data",
    "group": "Sex",
    "statistic": "Statistic",
    "observation": "Observation",
    "last_year": "Data to",
}

# The tables that the page shows row for row, each with its columns of numbers.
_PLAIN_TABLES = {
    "residual_spread": {
        "n": NumberColumn("Residuals", 0),
        "mean": NumberColumn("Mean", 2),
        "sdnr": NumberColumn("SDNR", 2),
        "mar": NumberColumn("MAR", 2),
    },
    "runs_tests": {
        "n": NumberColumn("Residuals", 0),
        "runs": NumberColumn("Runs", 0),
        "expected": NumberColumn("Expected", 1),
        "p": NumberColumn("p", 4),
    },
    "predictive_checks": {
        "observed": NumberColumn("Observed", 2),
        "simulated": NumberColumn("Simulated", 2),
        "p": NumberColumn("p", 3),
    },
    "loo": {
        "n": NumberColumn("Observations", 0),
        "elpd": NumberColumn("elpd", 1),
        "elpd_se": NumberColumn("SE", 1),
        "p_loo": NumberColumn("Effective parameters", 1),
        "max_k": NumberColumn("Highest k", 2),
        "high_k": NumberColumn("With k above 0.7", 0),
    },
    "influential": {
        "k": NumberColumn("Pareto k", 2),
        "p_loo": NumberColumn("Effective parameters", 2),
    },
    "calibration": {
        "truth": NumberColumn("Truth"),
        "mean": NumberColumn("Mean estimate"),
        "mean_se": NumberColumn("Its SE"),
        "intervals": NumberColumn("Intervals", 0),
        "coverage": NumberColumn("Share that cover", 2),
    },
    "chain_summary": {
        "rhat": NumberColumn("R-hat", 3),
        "ess_bulk": NumberColumn("Bulk ESS", 0),
        "ess_tail": NumberColumn("Tail ESS", 0),
        "q05": NumberColumn("5%"),
        "q05_mcse": NumberColumn("± 5%"),
        "median": NumberColumn("Median"),
        "median_mcse": NumberColumn("± median"),
        "q95": NumberColumn("95%"),
        "q95_mcse": NumberColumn("± 95%"),
    },
    "divergences": {
        "quantile": NumberColumn("Mean quantile of the divergent draws", 2),
        "se": NumberColumn("Its SE", 2),
        "divergences": NumberColumn("Divergent draws", 0),
    },
    "mohns_rho": {
        "peeled": NumberColumn("Peel (t)"),
        "base": NumberColumn("Base case (t)"),
        "difference": NumberColumn("Relative difference", 3),
        "rho": NumberColumn("Mohn's rho", 3),
    },
}

# The kinds of row in the table `sensitivities`, in the order in which they are shown, each with its label's prefix.
_PREFIX_BY_KIND = {"indicator": "", "parameter": "", "fixed": "", "likelihood": "−ln L: ", "sdnr": "SDNR: "}

_WORST_MIXED_ROWS = 12
_DIVERGENCE_ROWS = 5


def review_page_tables(results: ReviewContents) -> dict[str, pd.DataFrame]:
    """Return the tables of text on a review's page, by the names that `review.html` uses. None of them is empty."""
    stored = results.tables
    tables = {"checks": _checks_table(results.summary), "effects": _effects_table(results.summary)}

    for name, columns in _PLAIN_TABLES.items():
        if name in stored:
            tables[name] = _plain_table(stored[name], columns)

    rearranged: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
        "sensitivities": _trials_side_by_side,
        "sampled_trials": _sampled_trials_table,
        "classic_tests": _classic_tests_table,
        "weights": _weights_table,
        "power_scaling": _power_scaling_table,
        "jitters": _jitters_table,
    }
    for name, make_table in rearranged.items():
        if name in stored and len(stored[name]):
            tables[name] = make_table(stored[name])

    if "chain_summary" in tables:  # Both of these are stored worst first.
        tables["worst"] = tables["chain_summary"].head(_WORST_MIXED_ROWS)
        if "divergences" in tables:
            tables["divergences"] = tables["divergences"].head(_DIVERGENCE_ROWS)
    return {name: rows for name, rows in tables.items() if len(rows)}


def _checks_table(summary: ReviewSummary) -> pd.DataFrame:
    rows = [(check["check"], "passed" if check["passed"] else "FAILED", check["found"]) for check in summary["checks"]]
    return pd.DataFrame(rows, columns=["Check", "Result", "Finding"])


def _effects_table(summary: ReviewSummary) -> pd.DataFrame:
    """Return the relative change in each indicator of stock status, with a row for each sensitivity trial."""
    rows = []
    for effect in summary["sensitivities"]:
        changes = {quantity_label(name): format_change(change) for name, change in effect["changes"].items()}
        rows.append({"Trial": effect["how"], **changes})
    return pd.DataFrame(rows)


def _plain_table(rows: pd.DataFrame, number_columns: Mapping[str, NumberColumn]) -> pd.DataFrame:
    """Return a stored table as text: its columns of labels that are not empty, and then its columns of numbers."""
    columns = {}
    for name, heading in _LABEL_HEADINGS.items():
        if name in rows and (rows[name] != "").any():
            columns[heading] = rows[name].astype(str)
    for name, column in number_columns.items():
        if name in rows:
            columns[column.heading] = format_numbers(rows[name], column.decimals)
    return pd.DataFrame(columns)


def _wide_table(row_labels: pd.Series, column_labels: pd.Series, cells: list[str]) -> pd.DataFrame:
    """Return the cells as a grid, with its rows and columns in the order in which their labels first appear."""
    grid = pd.Series(cells, pd.MultiIndex.from_arrays([row_labels, column_labels])).unstack()
    ordered = grid.loc[row_labels.unique(), column_labels.unique()]
    return ordered.fillna(MISSING).rename_axis("Name").reset_index(allow_duplicates=True)


def _trials_side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the estimates of each trial in a column, without the parameters that are fixed at one value in all."""
    is_always_fixed = (rows.kind == "fixed").groupby(rows.name).transform("all")
    has_one_value = rows.groupby("name").value.transform("nunique") == 1
    shown = rows[~(is_always_fixed & has_one_value)].sort_values("kind", key=_position_of_kind, kind="stable")
    labels = shown.kind.map(_PREFIX_BY_KIND) + [quantity_label(name) for name in shown.name]
    return _wide_table(labels, shown.trial, list(map(_trial_cell, shown.kind, shown.value)))


def _position_of_kind(kinds: pd.Series) -> pd.Series:
    """Return the place of each kind of row in the order shown. Fixed parameters stay among the free ones."""
    return kinds.replace("fixed", "parameter").map(list(_PREFIX_BY_KIND).index)


def _trial_cell(kind: str, value: float) -> str:
    """Return one value of a trial as text. A fixed value has a star."""
    if kind in ("likelihood", "sdnr"):
        return format_number(value, 2)
    return format_number(value) + ("*" if kind == "fixed" else "")


def _sampled_trials_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the posterior median and 90% interval of each quantity, with a column for each sampled trial."""
    headings = rows.trial + ["" if converged else " (NOT CONVERGED)" for converged in rows.converged]
    if "discarded" in rows:
        headings += [f" (after discarding {count:,} draws)" if count else "" for count in rows.discarded]
    cells = list(map(format_interval, rows.q05, rows["median"], rows.q95))
    return _wide_table(rows.name.map(quantity_label), headings, cells)


def _power_scaling_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each quantity's sensitivity to the priors and to each data set, with the shift of its mean in brackets."""
    cells = [f"{row.sensitivity:.2f} ({row.shift:+z.1f})" for row in rows.itertuples()]
    return _wide_table(rows.name, rows.data_set, cells)


def _classic_tests_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the classic convergence tests with a row for each quantity. A cell lists the value in each chain."""
    by_quantity = rows.groupby("name", sort=False)
    columns = {
        "Geweke z": by_quantity.geweke_z.agg(_list_by_chain, decimals=1),
        "Heidelberger–Welch p": by_quantity.heidelberger_p.agg(_list_by_chain, decimals=2),
        "Raftery–Lewis dependence": by_quantity.raftery_dependence.agg(_list_by_chain, decimals=1),
        "Brooks–Gelman": by_quantity.brooks_gelman.first().map(lambda factor: format_number(factor, 3)),
    }
    return pd.DataFrame(columns).rename_axis("Name").reset_index()


def _list_by_chain(values: pd.Series, decimals: int) -> str:
    return ", ".join(format_numbers(values, decimals))


def _weights_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the first and last steps of each method of reweighting, with a row for each weight."""
    by_weight = rows.groupby(["method", "name"], sort=False)
    first_step = by_weight.first()
    last_step = by_weight.last()
    columns = {
        "Stated": first_step.weight,
        "SD of residuals": first_step.sd,
        "After one step": first_step.next_weight,
        "Final": last_step.weight,
        "Final SD": last_step.sd,
    }
    table = pd.DataFrame(columns).map(format_number).assign(Steps=last_step.step.astype(str))
    return table.rename(index={"sdnr": "SDNR", "francis": "Francis"}).rename_axis(["Method", "Setting"]).reset_index()


def _jitters_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the objective and stock status at the mode that was reached from each jittered start."""
    starts = rows.start.astype(str).rename("Start")
    changes = rows.change.map("{:+z.2f}".format).rename("Objective, less the base case's")
    status = rows.drop(columns=["start", "change"]).map(format_number).rename(columns=quantity_label)
    return pd.concat([starts, changes, status], axis=1)

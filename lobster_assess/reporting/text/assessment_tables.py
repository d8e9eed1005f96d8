"""The estimates of a fit or run, as tables of text."""

from collections.abc import Sequence

import pandas as pd

from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.text.decision_table import decision_table
from lobster_assess.reporting.text.formatting import (
    MISSING,
    format_number,
    format_numbers,
    format_probability,
    quantity_label,
)
from lobster_assess.reporting.text.standard_errors import format_standard_error
from lobster_assess.results.contents import RunContents
from lobster_assess.results.summaries.any_kind import has_control_rule
from lobster_assess.results.summaries.assessment import AssessmentSummary, DroppedSummary

_FUTURE_OF_FLEET = {
    "limit": "directed: takes the catch limit",
    "F": "keeps its recent F",
    "catch": "keeps its recent catch",
}
_FLEET_HEADINGS = {
    "fishing_mortality": "F",
    "retained_catch": "Retained (t)",
    "discarded_catch": "Discarded (t)",
    "dead_catch": "Killed (t)",
}


def run_page_tables(results: RunContents) -> dict[str, pd.DataFrame]:
    """Return the tables of text on the page of a fit or run, by the names that `run.html` uses."""
    summary = results.summary
    indicators = results.tables["indicators"]
    parameters = results.tables["parameters"]
    likelihoods = results.tables["likelihoods"]
    yearly = is_yearly(parameters)
    tables = {
        "headline": estimates_table(headline_rows(indicators, summary), summary),
        "indicators": estimates_table(indicators, summary, diagnostics=True),
        "parameters": estimates_table(parameters[~yearly], summary, diagnostics=True),
        "deviations": estimates_table(parameters[yearly], summary, diagnostics=True).drop(columns="Meaning"),
        "likelihoods": pd.DataFrame({"Part": likelihoods.name, "Value": likelihoods.value.map("{:,.2f}".format)}),
    }
    if "fleets" in results.tables:
        tables["fleets"] = _fleets_table(results.tables["fleets"])
    if "posterior" in summary:
        events = results.tables["probabilities"]
        probabilities = events.probability.map(format_probability)
        tables["decisions"] = decision_table(results.tables["decisions"])
        tables["events"] = pd.DataFrame({"Event": events.meaning, "Probability": probabilities})
    return tables


def headline_rows(indicators: pd.DataFrame, summary: AssessmentSummary) -> pd.DataFrame:
    """Return the rows of a run's table `indicators` that the terminal and the head of the page show."""
    names = model_report(summary).headline_indicators
    rows = indicators[indicators.name.isin(names)]
    if has_control_rule(summary):  # Status comes first, and then the advice that follows from it.
        return rows.sort_values("name", key=lambda column: column.map(names.index))
    return rows


def _fleets_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each fleet's part in the future, and its F and catches in the last year, from the table `fleets`."""
    records = []
    for fleet, of_fleet in rows[rows.year == rows.year.max()].groupby("fleet", sort=False):
        estimates = of_fleet.set_index("quantity").estimate
        cells = {heading: format_number(estimates[quantity]) for quantity, heading in _FLEET_HEADINGS.items()}
        records.append({"Fleet": fleet, "In the future": _FUTURE_OF_FLEET[of_fleet.future.iloc[0]], **cells})
    return pd.DataFrame(records)


def is_yearly(estimates: pd.DataFrame) -> pd.Series:
    """Return whether each row is one year's value of a parameter, whose name ends with the year in square brackets."""
    return estimates.name.str.endswith("]")


def estimates_table(rows: pd.DataFrame, summary: AssessmentSummary, diagnostics: bool = False) -> pd.DataFrame:
    """Return the estimates of some parameters or indicators as a table of text.

    Parameters
    ----------
    rows
        Rows of a run's table `parameters` or `indicators`.
    summary
        The run's summary, which says whether its standard errors need a star.
    diagnostics
        Whether to add R-hat and the effective sample sizes, if the posterior was sampled.

    Returns
    -------
    pandas.DataFrame
        The name, meaning, mode and standard error of each row, with its prior and posterior quantiles if it has them.
    """
    columns = {"Name": list(map(quantity_label, rows.name, rows.unit)), "Meaning": rows.meaning}
    if "prior" in rows:
        columns["Prior"] = list(map(_prior_with_bounds, rows.prior, rows.lower_bound, rows.upper_bound))
    columns["Mode"] = rows["mode"].map(format_number)
    columns["SE"] = [format_standard_error(error, summary) for error in rows.se]
    if "on_bound" in rows:
        columns["SE"] = pd.Series(columns["SE"], rows.index).mask(rows.on_bound, "on bound")
    if "median" in rows:
        columns["5%"] = rows["q05"].map(format_number)
        columns["Median"] = rows["median"].map(format_number)
        columns["95%"] = rows["q95"].map(format_number)
        if diagnostics:
            columns["R-hat"] = format_numbers(rows.rhat, 3)
            columns["Bulk ESS"] = format_numbers(rows.ess_bulk, 0)
            columns["Tail ESS"] = format_numbers(rows.ess_tail, 0)
    return pd.DataFrame(columns)


def _prior_with_bounds(prior: str, lower: float, upper: float) -> str:
    return f"{prior}, {lower:g} to {upper:g}" if lower < upper else prior


def dropped_records_table(rules: Sequence[DroppedSummary]) -> pd.DataFrame:
    """Return a table of text that counts the raw records that each grooming rule left out."""
    rows = [(rule["file"], rule["why"], f"{rule['records']:,}", str(rule["first_line"] or MISSING)) for rule in rules]
    return pd.DataFrame(rows, columns=["File", "Dropped where", "Records", "First on line"])

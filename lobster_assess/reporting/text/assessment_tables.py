"""The estimates of a fit or run, as tables of text."""

from collections.abc import Sequence

import pandas as pd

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
from lobster_assess.results.summaries.assessment import AssessmentSummary, DroppedSummary

# The indicators that the terminal and the head of the page show, where a model has them.
HEADLINE_INDICATORS = (
    "B_current",
    "B0",
    "B0_now",
    "B_ref",
    "B_min",
    "B_msy",
    "B_projected",
    "MSY",
    "P_current",
    "U_current",
    "B_current_over_B_ref",
    "B_current_over_B_msy",
    "B_current_over_B0",
    "B_current_over_B0_now",
    "B_projected_over_B_current",
    "SSB_over_SSB0",
    "SSB_over_SSB0_now",
)


def run_page_tables(results: RunContents) -> dict[str, pd.DataFrame]:
    """Return the tables of text on the page of a fit or run, by the names that `run.html` uses."""
    summary = results.summary
    indicators = results.tables["indicators"]
    parameters = results.tables["parameters"]
    likelihoods = results.tables["likelihoods"]
    yearly = is_yearly(parameters)
    tables = {
        "headline": estimates_table(indicators[indicators.name.isin(HEADLINE_INDICATORS)], summary),
        "indicators": estimates_table(indicators, summary, diagnostics=True),
        "parameters": estimates_table(parameters[~yearly], summary, diagnostics=True),
        "deviations": estimates_table(parameters[yearly], summary, diagnostics=True).drop(columns="Meaning"),
        "likelihoods": pd.DataFrame({"Part": likelihoods.name, "Value": likelihoods.value.map("{:,.2f}".format)}),
    }
    if "posterior" in summary:
        events = results.tables["probabilities"]
        probabilities = events.probability.map(format_probability)
        tables["decisions"] = decision_table(results.tables["decisions"])
        tables["events"] = pd.DataFrame({"Event": events.meaning, "Probability": probabilities})
    return tables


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

"""The decision table as text: what becomes of the stock at each of several constant catches."""

import pandas as pd

from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.text.formatting import format_interval, format_number, format_probability, format_years
from lobster_assess.results.summaries.assessment import AssessmentSummary


def decision_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the table `decisions` as text: for each catch, the biomass and its probability of exceeding each level."""
    biomass = _leading_biomass(rows)
    intervals = map(format_interval, rows[f"{biomass}_q05"], rows[f"{biomass}_median"], rows[f"{biomass}_q95"])
    columns = {
        "Catch (t)": rows.size_limited.map("{:g}".format),
        "Mean taken (t)": rows.mean_catch_taken.map(format_number),
        "B (t): median (90% interval)": list(intervals),
    }
    reference_level = "B_ref" if "p_B_projected_above_B_ref" in rows else "B_min"
    for level in ("B_current", reference_level, "B_msy"):
        probability = f"p_{biomass}_above_{level}"
        if probability in rows:
            columns[f"P(B > {level})"] = rows[probability].map(format_probability)
    if _adds_following_year(rows):
        columns["B after (t)"] = rows.B_after_median.map(format_number)
    return pd.DataFrame(columns)


def describe_decision_table(summary: AssessmentSummary, rows: pd.DataFrame) -> str:
    """Return the sentences that say what the biomass in a decision table is."""
    year = int(rows.year.iloc[0])
    if _leading_biomass(rows) == "B_after":
        year += 1
    years_of_catch = year - summary["years"]["last"] - 1
    model = model_report(summary)
    text = (
        f"B is vulnerable biomass at the start of {year}, after {format_years(years_of_catch)} of each "
        f"{model.limited_catch} catch, with {rows.unrestricted.iloc[0]:g} t a year of {model.other_catch} catch."
    )
    if _adds_following_year(rows):
        text += f" B after is its median a year later, after the catch of {year} too."
    return text


def _leading_biomass(rows: pd.DataFrame) -> str:
    """Return the biomass that a decision table leads with. That is B_after where no catch comes before B_projected."""
    if "years_of_catch" in rows and rows.years_of_catch.iloc[0] == 0:
        return "B_after"
    return "B_projected"


def _adds_following_year(rows: pd.DataFrame) -> bool:
    """Return whether a decision table has a further column for B_after."""
    return _leading_biomass(rows) == "B_projected" and "B_after_median" in rows

"""The decision table as text: what becomes of the stock at each of several constant catches."""

import pandas as pd

from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.text.formatting import format_interval, format_number, format_probability, format_years
from lobster_assess.results.summaries.any_kind import states_own_fleets
from lobster_assess.results.summaries.assessment import AssessmentSummary


def decision_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the table `decisions` as text: for each catch, the biomass and its probability of exceeding each level."""
    columns = {
        "Catch (t)": rows.size_limited.map("{:g}".format),
        "Mean taken (t)": rows.mean_catch_taken.map(format_number),
    }
    if _leads_with_spawners(rows):
        columns["SSB (t): median (90% interval)"] = _intervals(rows, "SSB_projected")
        columns["P(SSB > SSB_msy)"] = rows.p_SSB_projected_above_SSB_msy.map(format_probability)
        return pd.DataFrame(columns)

    biomass = _leading_biomass(rows)
    columns["B (t): median (90% interval)"] = _intervals(rows, biomass)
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
    if _leads_with_spawners(rows):
        return (
            f"SSB is spawning biomass in {year}, if the directed fleets land each catch in every year from "
            f"{summary['years']['last'] + 1}, {_describe_other_catch(summary, rows)}."
        )

    if _leading_biomass(rows) == "B_after":
        year += 1
    years_of_catch = year - summary["years"]["last"] - 1
    model = model_report(summary)
    text = (
        f"B is vulnerable biomass at the start of {year}, after {format_years(years_of_catch)} of each "
        f"{model.limited_catch} catch, {_describe_other_catch(summary, rows)}."
    )
    if _adds_following_year(rows):
        text += f" B after is its median a year later, after the catch of {year} too."
    return text


def _describe_other_catch(summary: AssessmentSummary, rows: pd.DataFrame) -> str:
    """Return a phrase that says what a decision table assumes of the fishing that no catch limit governs."""
    other_catch = rows.unrestricted.iloc[0]
    if pd.isna(other_catch):
        return "with any other fleets fishing as they lately have"
    if states_own_fleets(summary):
        return f"with {other_catch:g} t a year for the fleets that keep their catch, and any others at their recent F"
    return f"with {other_catch:g} t a year of {model_report(summary).other_catch} catch"


def _intervals(rows: pd.DataFrame, indicator: str) -> list[str]:
    return list(map(format_interval, rows[f"{indicator}_q05"], rows[f"{indicator}_median"], rows[f"{indicator}_q95"]))


def _leads_with_spawners(rows: pd.DataFrame) -> bool:
    """Return whether a decision table is that of a stock with a control rule, whose target is spawning biomass."""
    return "SSB_projected_median" in rows


def _leading_biomass(rows: pd.DataFrame) -> str:
    """Return the biomass that a decision table leads with. That is B_after where no catch comes before B_projected."""
    if "years_of_catch" in rows and rows.years_of_catch.iloc[0] == 0:
        return "B_after"
    return "B_projected"


def _adds_following_year(rows: pd.DataFrame) -> bool:
    """Return whether a decision table has a further column for B_after."""
    return _leading_biomass(rows) == "B_projected" and "B_after_median" in rows

"""The phrases that sentences about a fit or run are made of."""

from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.text.formatting import format_number
from lobster_assess.reporting.text.standard_errors import standard_error_mark
from lobster_assess.results.summaries.assessment import AssessmentSummary


def describe_estimate(summary: AssessmentSummary, indicator: str, unit: str = "") -> str:
    """Return an indicator's posterior median and 90% interval, or else its mode and standard error."""
    suffix = f" {unit}" if unit else ""
    quantiles = summary.get("posterior", {}).get(indicator)
    if quantiles is not None:
        median = format_number(quantiles["median"])
        return f"{median}{suffix} (90% interval {format_number(quantiles['q05'])} to {format_number(quantiles['q95'])})"
    mode = format_number(summary["mode"]["indicators"].get(indicator))
    error = format_number(summary["mode"]["standard_errors"].get(indicator))
    return f"{mode}{suffix} (standard error {error}{standard_error_mark(summary)})"


def describe_projected_catches(summary: AssessmentSummary) -> str:
    """Return the catches of the projection that is made with every run, as a phrase that can follow "with"."""
    limited = summary["projection"]["size_limited"]
    other = summary["projection"]["unrestricted"]
    if other is None:
        return f"directed landings of {limited:g} t a year, and any other fleets fishing as they lately have"
    model = model_report(summary)
    return f"catches of {limited:g} t {model.limited_catch} and {other:g} t {model.other_catch}"

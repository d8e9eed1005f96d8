"""Standard errors as text, with a star and a footnote where they may be too small.

A free parameter that is on a bound, or that the data do not determine, is left out of the Hessian. Every standard error
of that fit then takes the parameter as known.
"""

import math
from collections import defaultdict

from lobster_assess.reporting.text.formatting import MISSING, format_number
from lobster_assess.results.summaries.any_kind import states_own_fleets
from lobster_assess.results.summaries.assessment import AssessmentSummary

_MOST_YEARS_NAMED = 3


def parameters_taken_as_known(summary: AssessmentSummary) -> list[str]:
    """Return the free parameters that every standard error of a fit takes as known."""
    return [*summary["mode"]["on_bounds"], *summary["mode"]["unidentified"]]


def standard_error_mark(summary: AssessmentSummary) -> str:
    """Return a star if the standard errors of a fit take some parameter as known, and otherwise nothing."""
    return "*" if parameters_taken_as_known(summary) else ""


def format_standard_error(error: float, summary: AssessmentSummary) -> str:
    """Return a standard error as text, with a star if it takes some parameter as known."""
    if not math.isfinite(error):
        return MISSING
    return format_number(error) + standard_error_mark(summary)


def standard_error_notes(summary: AssessmentSummary) -> list[str]:
    """Return the footnote for standard errors that carry a star, or an empty list if none do."""
    names = parameters_taken_as_known(summary)
    if not names:
        return []
    if states_own_fleets(summary):  # Such a stock may have hundreds of yearly values of ln F.
        names = _with_years_counted(names)
    return [
        f"* This standard error takes {', '.join(names)} as known, being on a bound or not determined. The "
        "real uncertainty may be far larger."
    ]


def _with_years_counted(labels: list[str]) -> list[str]:
    """Return the labels of some parameters, with a count in place of those of many years of one parameter."""
    by_parameter = defaultdict(list)
    for label in labels:
        by_parameter[label.partition("[")[0]].append(label)
    shortened = []
    for name, own in by_parameter.items():
        shortened += own if len(own) <= _MOST_YEARS_NAMED else [f"{name} in {len(own)} years"]
    return shortened

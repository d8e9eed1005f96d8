"""Standard errors as text, with a star and a footnote where they may be too small.

A free parameter that is on a bound, or that the data do not determine, is left out of the Hessian. Every standard error
of that fit then takes the parameter as known.
"""

import math

from lobster_assess.reporting.text.formatting import MISSING, format_number
from lobster_assess.results.summaries.assessment import AssessmentSummary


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
    return [
        f"* This standard error takes {', '.join(names)} as known, being on a bound or not determined. The "
        "real uncertainty may be far larger."
    ]

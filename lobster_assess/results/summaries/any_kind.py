"""A summary whose kind is not yet known. Testing its `kind` tells mypy which of the three it is."""

from typing import TypeAlias

from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.results.summaries.evaluation import EvaluationSummary
from lobster_assess.results.summaries.review import ReviewSummary

Summary: TypeAlias = AssessmentSummary | EvaluationSummary | ReviewSummary


def has_converged(summary: Summary) -> bool:
    """Return whether the chains of a run converged, or whether a fit found its mode.

    An evaluation or a review has converged if the runs that it was made from did.
    """
    if summary["kind"] == "evaluation" or summary["kind"] == "review":
        return bool(summary["converged"])
    if "convergence" in summary:
        return bool(summary["convergence"]["converged"])
    return bool(summary["mode"]["converged"])


def states_own_fleets(summary: AssessmentSummary | ReviewSummary) -> bool:
    """Return whether a result is of a stock whose file has `[fleets]`. No other gives its number of seasons."""
    return "seasons" in summary.get("years", {})


def has_control_rule(summary: AssessmentSummary) -> bool:
    """Return whether a fit or run gives an overfishing limit from a sloping control rule, in place of MSY."""
    return "OFL" in summary["mode"]["indicators"]

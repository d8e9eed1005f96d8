"""The type of a summary whose kind is not yet known. Testing its `kind` tells mypy which it is."""

from typing import TypeAlias

from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.results.summaries.evaluation import EvaluationSummary
from lobster_assess.results.summaries.review import ReviewSummary

Summary: TypeAlias = AssessmentSummary | EvaluationSummary | ReviewSummary

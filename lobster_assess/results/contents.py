"""The summary and tables of a finished result folder, in memory."""

from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from lobster_assess.results.layout import Tables
from lobster_assess.results.summaries.any_kind import Summary
from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.results.summaries.evaluation import EvaluationSummary
from lobster_assess.results.summaries.review import ReviewSummary

SummaryKind_co = TypeVar("SummaryKind_co", bound=Summary, covariant=True)


@dataclass(frozen=True)
class Contents(Generic[SummaryKind_co]):
    """Everything that a report is drawn from."""

    summary: SummaryKind_co
    tables: Tables


AnyContents: TypeAlias = Contents[Summary]
RunContents: TypeAlias = Contents[AssessmentSummary]
EvaluationContents: TypeAlias = Contents[EvaluationSummary]
ReviewContents: TypeAlias = Contents[ReviewSummary]

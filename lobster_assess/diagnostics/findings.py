"""What each part of a review returns: the verdicts of its checks, and how much each fault matters to stock status."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

# The probability that a statistical check fails when nothing is wrong. A check of several data sets divides it among
# them (the Bonferroni correction).
SIGNIFICANCE_LEVEL = 0.01

# The relative changes in stock status from which a fault matters "somewhat", and "much".
_MATTERS_SOMEWHAT = 0.05
_MATTERS_MUCH = 0.2


@dataclass(frozen=True)
class Effect:
    """What happens to stock status if a fault is dealt with in some way, or if a trial is taken as the base case."""

    how: str  # What was done, as the start of a sentence: "With that drift".
    changes: Mapping[str, float]  # The relative change in each status indicator. Empty if it could not be worked out.

    @property
    def size(self) -> float:
        """The largest absolute change, or NaN if there is none."""
        return max((abs(change) for change in self.changes.values()), default=math.nan)

    @property
    def matters(self) -> Literal["little", "somewhat", "much"] | None:
        """The size of the effect in a word, or None if it could not be worked out."""
        if not self.changes:
            return None
        if self.size >= _MATTERS_MUCH:
            return "much"
        if self.size >= _MATTERS_SOMEWHAT:
            return "somewhat"
        return "little"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict of one check on one subject."""

    check: str  # The name of the check, as the report shows it.
    subject: str = ""  # The data set or parameter that was checked. Empty if the check is of the whole run.
    passed: bool
    text: str  # What was found, in one or two plain sentences.
    effect: Effect | None = None  # How much the fault matters, if the check failed.


@dataclass
class ReviewPart:
    """The results of one part of a review."""

    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # Each is written to tables/NAME.csv.
    files: dict[str, str] = field(default_factory=dict)  # The text of other files, by path within the review's folder.
    effects: list[Effect] = field(default_factory=list)  # Of sensitivity trials.
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # Refits that gave no result, each with the reason.

    def extend(self, other: "ReviewPart") -> None:
        """Add another part's results after this one's."""
        self.findings += other.findings
        self.tables |= other.tables
        self.files |= other.files
        self.effects += other.effects
        self.notes += other.notes
        self.failures += other.failures

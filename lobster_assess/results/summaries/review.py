"""The summary that `review` writes, of the diagnostics of a run or of a table of draws."""

from typing import Literal, NotRequired, TypedDict

from lobster_assess.results.summaries.common import BaseSummary, YearsSummary


class EffectSummary(TypedDict):
    """What happens to stock status in a sensitivity trial, or if the fault that a check found is dealt with."""

    how: str  # The name of the trial, or what was done about the fault.
    changes: dict[str, float | None]  # The relative change in each indicator. Empty if it could not be worked out.
    size: float | None  # The largest of those changes, without its sign.
    matters: str | None  # "little", "somewhat" or "much". None if there are no changes.


class CheckSummary(TypedDict):
    """The outcome of one diagnostic check."""

    check: str  # The name of the check.
    subject: str  # The data set or quantity that it was applied to, if any.
    passed: bool
    found: str  # What it found, in one or two sentences.
    effect: EffectSummary | None  # For a check that failed, its effect on stock status.


class StatusSummary(TypedDict):
    """One indicator of stock status in the run under review. The quantiles are there if the run has draws."""

    unit: str
    mode: float | None
    se: float | None  # The standard error at the mode.
    q05: NotRequired[float | None]
    median: NotRequired[float | None]
    q95: NotRequired[float | None]


class ReviewInputs(TypedDict):
    """What was reviewed, and what was asked for."""

    fingerprint: str  # The fingerprint of the stock, or the hash of a table of draws.
    posterior_sha256: str | None  # The hash of the run's `posterior.nc`, if there is one.
    items: list[str]  # Each check, trial and profile that was asked for.


class ReviewSummary(BaseSummary):
    """The `summary.json` of `review`. Its `warnings` are the fits that gave no result."""

    kind: Literal["review"]
    model: NotRequired[str]  # "length" or "production". The review of a table of draws has none.
    years: NotRequired[YearsSummary]  # The review of a table of draws has none.
    converged: bool  # Whether the run converged; for a table of draws, whether every check passed.
    draws: int | None  # Over all chains. None for the mode alone.
    status: dict[str, StatusSummary]  # The indicators by which effects are measured. Empty for a table of draws.
    standard_errors_hold: NotRequired[list[str]]  # Parameters that each `se` takes as known. Not in release 0.1.0.
    checks: list[CheckSummary]
    sensitivities: list[EffectSummary]  # The effect of each trial, largest first.
    notes: list[str]  # What was left out, or should be known.
    inputs: NotRequired[ReviewInputs]  # Added by the command, so every stored summary has it.

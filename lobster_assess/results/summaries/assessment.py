"""The summary that `fit` and `run` write, including that of a fit of growth to the tags alone."""

from collections.abc import Sequence
from typing import Literal, NotRequired, TypedDict

from lobster_assess.results.summaries.common import BaseSummary, YearsSummary


class ModeSummary(TypedDict):
    """The posterior mode, and the standard errors from the Hessian there."""

    converged: bool  # Whether the mode was found.
    objective: float  # The sum of `likelihoods`, `priors` and `catch_penalty`.
    max_gradient: float  # The largest absolute gradient, among the parameters that no bound holds.
    priors: float  # The negative log prior density.
    catch_penalty: float  # The penalty for catch that the stock could not have given.
    likelihoods: dict[str, float]  # The negative log-likelihood of each data set.
    parameters: dict[str, float]  # Each scalar parameter.
    indicators: dict[str, float]  # Each indicator of stock status. Empty for a fit to the tags alone.
    standard_errors: dict[str, float | None]  # For each of those parameters and indicators.
    standard_errors_hold: NotRequired[list[str]]  # `on_bounds` and `unidentified` together. Not in release 0.1.0.
    on_bounds: list[str]  # The free parameters that are on a bound.
    unidentified: list[str]  # The free parameters that make the Hessian singular.


class QuantileSummary(TypedDict):
    """The posterior median and 90% interval of one quantity."""

    q05: float | None
    median: float | None
    q95: float | None


class ProjectionSummary(TypedDict):
    """The `[projection]` section of the stock file, which `B_projected` and the probabilities assume."""

    last_year: int  # B_projected is at the start of this year.
    size_limited: float  # The catch that a limit governs, in tonnes a year.
    unrestricted: float | None  # All other catch, in tonnes a year. None if other fleets fish as they lately have.
    recruitment: NotRequired[str]  # Length-based models only: how future recruitment is drawn.
    resample_years: Sequence[int] | None  # The first and last of the years from which deviations are drawn.
    male_size_limits: NotRequired[Sequence[float] | None]  # Length-based models only: mm, in seasons 1 and 2.
    female_size_limits: NotRequired[Sequence[float] | None]  # The same, for females.
    index_sd: NotRequired[float | None]  # Production models only: the observation error of future CPUE.


class RestartSummary(TypedDict):
    """The draws that the sampler discarded when it started again with shorter steps."""

    draws: int  # The number discarded, over all chains.
    divergences: int  # How many of those diverged.
    step_size: float  # The step size with which they were made.


class ConvergenceSummary(TypedDict):
    """The convergence diagnostics of the chains, and the settings and cost of sampling."""

    converged: bool
    needs_more_draws: bool  # Whether R-hat or an effective sample size still calls for longer chains.
    max_rhat: float | None
    min_ess_bulk: float | None  # The smallest bulk effective sample size.
    min_ess_tail: float | None  # The smallest tail effective sample size.
    divergences: int
    draws: int  # Over all chains.
    restarts: NotRequired[list[RestartSummary]]  # Not in release 0.1.0.
    chains: int
    warm_up: int  # The iterations of warm-up in each chain.
    target_accept: float  # The acceptance rate to which the step size was tuned.
    gradient_evaluations: int  # Including those of the mode and of warm-up.


class DroppedSummary(TypedDict):
    """The raw records that one grooming rule left out of one file."""

    file: str
    why: str  # The condition that the records met.
    records: int  # How many were left out.
    first_line: int | None  # The line of the first of them.


class AssessmentInputs(TypedDict):
    """The hashes that identify the stock that was fitted."""

    fingerprint: str  # A hash of what the inputs mean, however they were saved.
    sha256: dict[str, str]  # The hash of each input file, by its name.


class AssessmentSummary(BaseSummary):
    """The `summary.json` of `fit` or `run`. Only `run` writes the last four keys."""

    kind: Literal["assessment", "growth"]  # "growth" is a fit to the tags alone, which has no indicators.
    description: str  # From the stock file.
    model: str  # "length" or "production".
    years: YearsSummary
    open_share: NotRequired[float]  # The share of the ground outside reserves. Not in release 0.1.0.
    # The year whose pattern of fishing MSY and projections use, or None if none was fished. Not in release 0.1.0.
    last_year_fished: NotRequired[int | None]
    mode: ModeSummary
    notes: Sequence[str]  # How the inputs were understood.
    dropped: list[DroppedSummary]
    seed: int | None  # None for the mode alone.
    inputs: AssessmentInputs
    posterior: NotRequired[dict[str, QuantileSummary]]  # For each scalar parameter and indicator.
    probabilities: NotRequired[dict[str, float]]  # The share of draws in which each event happens.
    projection: NotRequired[ProjectionSummary]
    convergence: NotRequired[ConvergenceSummary]

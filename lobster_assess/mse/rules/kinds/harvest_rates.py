"""The rules of Breen et al. (2003, section 3.3) that take a share of biomass, estimated from the index.

In the formulas, T is the new limit and T0 the limit in force. B is the running mean of the index over the catchability
q, and u is the share of biomass that is caught at the fishing mortality f. Each rule has the name that the report
gives it.

Breen, P.A.; Kim, S.W.; Bentley, N.; Starr, P.J. (2003). Preliminary evaluation of maintenance management procedures for
New Zealand rock lobster (Jasus edwardsii) fisheries. New Zealand Fisheries Assessment Report 2003/20.
"""

from typing import NamedTuple

import jax.numpy as jnp

from lobster_assess.compute.arrays import Flag, Scalar
from lobster_assess.io.schema_fields import NonNegative, Number, Positive, Share
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import BIOMASS, CATCHABILITY
from lobster_assess.mse.rules.parameters import Lag, RuleParameters
from lobster_assess.mse.rules.recent_years import NO_YEARS_SEEN, RUNNING_MEAN, RecentYears, SmoothedIndex
from lobster_assess.mse.rules.situation import Proposal, Situation, WorkingStep

_COOKE_LOWEST_LIMIT = 0.01  # Tonnes.


class FixedFishingMortality(RuleParameters):
    """The parameters of a rule that aims at one fishing mortality."""

    f: Positive
    natural_mortality: NonNegative = 0.1


def _share_caught(rule: FixedFishingMortality) -> Scalar:
    """Return u = F / (F + M) (1 - exp(-F - M)), the share of biomass that Baranov's equation takes in a year."""
    return rule.f / (rule.f + rule.natural_mortality) * -jnp.expm1(-rule.f - rule.natural_mortality)


class BiomassFromIndex(SmoothedIndex):
    """The parameters of a rule that estimates biomass from the index."""

    catchability: Positive | None = None  # The index for each tonne. If left out, the operating model supplies it.


class _BiomassEstimate(NamedTuple):
    """A rule's estimate of biomass, and how it came about."""

    biomass: Scalar  # In tonnes.
    mean_index: Scalar
    memory: RecentYears
    ready: Flag  # Whether enough years have been seen.

    def proposal(self, limit: Scalar) -> Proposal[RecentYears]:
        """Return the proposal of a limit that was worked out from this estimate."""
        working = (WorkingStep(RUNNING_MEAN, self.mean_index), WorkingStep("Estimated biomass (t)", self.biomass))
        return Proposal(limit=limit, memory=self.memory, working=working, ready=self.ready)


def _estimate_biomass(
    rule: BiomassFromIndex, situation: Situation[RecentYears], along_trend: bool = False
) -> _BiomassEstimate:
    """Return B = mean / q, or two years along the trend, B = max(3 mean - 2 last year's mean, 0) / q."""
    recent = situation.memory.updated(situation)
    mean = recent.mean(rule.cpue_years)
    if along_trend:
        index: Scalar = jnp.maximum(3 * mean - 2 * recent.mean(rule.cpue_years, years_ago=1), 0)
        years_needed = rule.cpue_years + 1
    else:
        index = mean
        years_needed = rule.cpue_years
    return _BiomassEstimate(
        biomass=index / situation.given_or_supplied(rule.catchability, CATCHABILITY),
        mean_index=mean,
        memory=recent,
        ready=recent.years_seen >= years_needed,
    )


class PerfectInformation(FixedFishingMortality):
    """The parameters of the rule `benchmark`."""

    lag: Lag | None = 1


def benchmark(rule: PerfectInformation, situation: Situation[None]) -> Proposal[None]:
    """Propose T = u times the true biomass, as a yardstick for other rules (Breen et al. 2003, section 3.3)."""
    return Proposal(limit=_share_caught(rule) * situation.observed[BIOMASS])


class Cooke(BiomassFromIndex):
    """The parameters of the rule `cooke`."""

    intercept: Number  # In tonnes.
    slope: Positive


def cooke(rule: Cooke, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = intercept + slope B, and at least 0.01 t (Breen et al. 2003, section 3.3)."""
    estimate = _estimate_biomass(rule, situation)
    return estimate.proposal(jnp.maximum(rule.intercept + rule.slope * estimate.biomass, _COOKE_LOWEST_LIMIT))


class BufferedRate(FixedFishingMortality, BiomassFromIndex):
    """The parameters of the rules `geromont_glazer` and `bentley_fn`."""

    inertia: Share  # The weight of the limit in force.


def _buffered_limit(rule: BufferedRate, biomass: Scalar, in_force: Scalar) -> Scalar:
    return rule.inertia * in_force + (1 - rule.inertia) * _share_caught(rule) * biomass


def geromont_glazer(rule: BufferedRate, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = inertia T0 + (1 - inertia) u B (Breen et al. 2003, section 3.3)."""
    estimate = _estimate_biomass(rule, situation)
    return estimate.proposal(_buffered_limit(rule, estimate.biomass, situation.limit))


def bentley_fn(rule: BufferedRate, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = inertia T0 + (1 - inertia) u B, with B two years along its trend (Breen et al. 2003, section 3.3)."""
    estimate = _estimate_biomass(rule, situation, along_trend=True)
    return estimate.proposal(_buffered_limit(rule, estimate.biomass, situation.limit))


class DeOliveira(FixedFishingMortality, BiomassFromIndex):
    """The parameters of the rule `de_oliveira`."""

    lowest_limit: NonNegative  # In tonnes.
    highest_limit: Positive  # In tonnes.
    max_fall: Share  # Of the limit in force.

    def _check(self) -> None:
        super()._check()
        self._require_in_order("lowest_limit", "highest_limit", strictly=False)


def _within_bounds(rule: DeOliveira, wanted: Scalar, in_force: Scalar, highest: Scalar) -> Scalar:
    """Return the wanted limit, held between the rule's lower bounds and `highest`. Where they cross, that holds."""
    lowest = jnp.maximum(rule.lowest_limit, in_force * (1 - rule.max_fall))
    return jnp.minimum(jnp.maximum(wanted, lowest), highest)


def de_oliveira(rule: DeOliveira, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = u B within bounds (Breen et al. 2003, section 3.3).

    T is at least lowest_limit and T0 (1 - max_fall), and at most highest_limit.
    """
    estimate = _estimate_biomass(rule, situation)
    wanted = _share_caught(rule) * estimate.biomass
    return estimate.proposal(_within_bounds(rule, wanted, situation.limit, rule.highest_limit))


class PuntSmith(DeOliveira):
    """The parameters of the rule `punt_smith`."""

    max_rise: NonNegative  # As a share of the limit in force.


def _highest_limit(rule: PuntSmith, in_force: Scalar) -> Scalar:
    return jnp.minimum(rule.highest_limit, in_force * (1 + rule.max_rise))


def punt_smith(rule: PuntSmith, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = u B within bounds (Breen et al. 2003, section 3.3).

    T is at least lowest_limit and T0 (1 - max_fall), and at most highest_limit and T0 (1 + max_rise).
    """
    estimate = _estimate_biomass(rule, situation)
    wanted = _share_caught(rule) * estimate.biomass
    return estimate.proposal(_within_bounds(rule, wanted, situation.limit, _highest_limit(rule, situation.limit)))


class Baldursson(PuntSmith):
    """The parameters of the rule `baldursson`."""

    intercept: Number  # In tonnes.
    slope: Positive


def baldursson(rule: Baldursson, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = intercept + slope B, within the bounds of `punt_smith` and then at most u B.

    Equation 42 of Breen et al. (2003) takes the larger of the two upper bounds, which would undo both. This takes the
    smaller.
    """
    estimate = _estimate_biomass(rule, situation)
    wanted = rule.intercept + rule.slope * estimate.biomass
    bounded = _within_bounds(rule, wanted, situation.limit, _highest_limit(rule, situation.limit))
    return estimate.proposal(jnp.minimum(bounded, _share_caught(rule) * estimate.biomass))


_BUFFERED = "{inertia:g} of the limit in force, and the rest from the catch at F = {f:g}"
_BOUNDED = "the catch at F = {f:g}, within the rule's bounds"
BENCHMARK = RuleKind(
    name="benchmark",
    schema=PerfectInformation,
    formula=benchmark,
    branches=("the catch at F = {f:g} from the true biomass",),
    reads=(BIOMASS,),
)
KINDS = (
    BENCHMARK,
    RuleKind(
        name="cooke",
        schema=Cooke,
        formula=cooke,
        branches=("{intercept:g} t, plus {slope:g} of biomass",),
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="geromont_glazer",
        schema=BufferedRate,
        formula=geromont_glazer,
        branches=(_BUFFERED,),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="bentley_fn",
        schema=BufferedRate,
        formula=bentley_fn,
        branches=(f"{_BUFFERED}, two years along the trend",),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="punt_smith",
        schema=PuntSmith,
        formula=punt_smith,
        branches=(_BOUNDED,),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="de_oliveira",
        schema=DeOliveira,
        formula=de_oliveira,
        branches=(_BOUNDED,),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="baldursson",
        schema=Baldursson,
        formula=baldursson,
        branches=(
            "{intercept:g} t plus {slope:g} of biomass, within the rule's bounds, and at most the catch at F = {f:g}",
        ),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
)

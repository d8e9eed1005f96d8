"""The rules of Breen et al. (2003, section 3.3) that follow the trend of the index, or its distance from a target.

In the formulas, T is the new limit and T0 the limit in force. I is the running mean of the index, I_1 is that mean a
year earlier, I* is the target index and q the catchability. `harvest_rates.py` gives the full reference.
"""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jaxtyping import Float
from pydantic import Field

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.io.schema_fields import NonNegative, Positive, Share
from lobster_assess.mse.rules.arithmetic import ratio_or_one
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import CATCH, CATCHABILITY, CPUE, TARGET_INDEX
from lobster_assess.mse.rules.parameters import LargestChange, ShareBelowOne, Window
from lobster_assess.mse.rules.recent_years import NO_YEARS_SEEN, RUNNING_MEAN, RecentYears, SmoothedIndex
from lobster_assess.mse.rules.situation import Memory, Proposal, Situation, WorkingStep

_THIS_YEARS_TARGET = "This year's target"


def _follow_trend(rule: SmoothedIndex, situation: Situation[RecentYears], response: Scalar) -> Proposal[RecentYears]:
    """Propose T = T0 max(1 + response (I / I_1 - 1), 0)."""
    recent = situation.memory.updated(situation)
    mean = recent.mean(rule.cpue_years)
    trend = ratio_or_one(mean, recent.mean(rule.cpue_years, years_ago=1))
    return Proposal(
        limit=situation.limit * jnp.maximum(1 + response * (trend - 1), 0),
        memory=recent,
        working=(WorkingStep(RUNNING_MEAN, mean), WorkingStep("Its ratio to last year's", trend)),
        ready=recent.years_seen > rule.cpue_years,
    )


def gradient(rule: SmoothedIndex, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = T0 I / I_1 (Breen et al. 2003, section 3.3)."""
    return _follow_trend(rule, situation, response=1)


class Geromont(SmoothedIndex):
    """The parameters of the rule `geromont`."""

    response: NonNegative  # How strongly the limit follows the index.


def geromont(rule: Geromont, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = T0 (1 + response (I / I_1 - 1)), and at least 0 (Breen et al. 2003, section 3.3)."""
    return _follow_trend(rule, situation, rule.response)


class TargetSeeking(Geromont):
    """The parameters of a rule that steers the index to a target, such as `bentley_gradient`."""

    target_index: Positive | None = None  # If left out, the operating model supplies it.
    rebuild_years: Annotated[int, Field(strict=True, ge=1, le=200)] = 1


def _yearly_targets(
    rule: TargetSeeking, situation: Situation[Memory], recent: RecentYears
) -> Float[Array, " remembered"]:
    """Return the target of each year that the rule remembers, the latest first.

    From a first index below the final target, they climb to it in a straight line over `rebuild_years`.
    """
    final_target = situation.given_or_supplied(rule.target_index, TARGET_INDEX)
    years_since_first = recent.years_seen - 1 - jnp.arange(len(recent.indices))
    share_to_climb = jnp.clip(1 - years_since_first / jnp.maximum(rule.rebuild_years - 1, 1), 0, 1)
    share_to_climb = share_to_climb * (rule.rebuild_years > 1)
    return final_target - share_to_climb * jnp.maximum(final_target - recent.first_index, 0)


class FournierWarburton(TargetSeeking):
    """The parameters of the rule `fournier_warburton`."""

    max_fall: Share  # Of the limit in force.
    max_rise: NonNegative
    catchability: Positive | None = None  # If left out, the operating model supplies it.


def fournier_warburton(rule: FournierWarburton, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose T = T0 + response (I - I*) / q, within the largest fall and rise (Breen et al. 2003, section 3.3)."""
    recent = situation.memory.updated(situation)
    mean = recent.mean(rule.cpue_years)
    target = _yearly_targets(rule, situation, recent)[0]
    catchability = situation.given_or_supplied(rule.catchability, CATCHABILITY)
    wanted = situation.limit + rule.response * (mean - target) / catchability
    return Proposal(
        limit=jnp.clip(wanted, situation.limit * (1 - rule.max_fall), situation.limit * (1 + rule.max_rise)),
        memory=recent,
        working=(WorkingStep(RUNNING_MEAN, mean), WorkingStep(_THIS_YEARS_TARGET, target)),
        ready=recent.years_seen >= rule.cpue_years,
    )


class BentleyGradientMemory(NamedTuple):
    """What the rule `bentley_gradient` remembers."""

    recent: RecentYears
    mean_at_last_change: Scalar  # Until the limit first changes, the first whole running mean.


def bentley_gradient(
    rule: TargetSeeking, situation: Situation[BentleyGradientMemory]
) -> Proposal[BentleyGradientMemory]:
    """Propose T = T0 (I / I at the last change) (1 + response (I / I* - 1)) (Breen et al. 2003, section 3.3)."""
    recent = situation.memory.recent.updated(situation)
    mean = recent.mean(rule.cpue_years)
    target = _yearly_targets(rule, situation, recent)[0]
    resets_base = situation.changed | (recent.years_seen <= rule.cpue_years + 1)
    base = jnp.where(resets_base, recent.mean(rule.cpue_years, years_ago=1), situation.memory.mean_at_last_change)
    return Proposal(
        limit=situation.limit * ratio_or_one(mean, base) * jnp.maximum(1 + rule.response * (mean / target - 1), 0),
        memory=BentleyGradientMemory(recent, mean_at_last_change=base),
        working=(
            WorkingStep(RUNNING_MEAN, mean),
            WorkingStep(_THIS_YEARS_TARGET, target),
            WorkingStep("The mean at the last change", base),
        ),
        ready=recent.years_seen > rule.cpue_years,
    )


class BentleyHybrid(TargetSeeking):
    """The parameters of the rule `bentley_hybrid`."""

    status_weight: Share
    min_change: ShareBelowOne = 0.05
    max_change: LargestChange = 0.25


def bentley_hybrid(rule: BentleyHybrid, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose a limit from both the level and the trend of the index (Breen et al. 2003, section 3.3).

        T = T0 (1 + response (status_weight status + (1 - status_weight) gradient))
        status = the mean of index / target - 1
        gradient = the mean of index / last year's index - target / last year's target

    Both means are of yearly values, over the last `cpue_years`.
    """
    recent = situation.memory.updated(situation)
    indices = recent.indices
    targets = _yearly_targets(rule, situation, recent)
    year_weights = (jnp.arange(len(indices) - 1) < rule.cpue_years) / rule.cpue_years
    status = year_weights @ (ratio_or_one(indices, targets)[:-1] - 1)
    trend = year_weights @ (ratio_or_one(indices[:-1], indices[1:]) - ratio_or_one(targets[:-1], targets[1:]))
    signal = rule.status_weight * status + (1 - rule.status_weight) * trend
    return Proposal(
        limit=situation.limit * jnp.maximum(1 + rule.response * signal, 0),
        memory=recent,
        working=(WorkingStep("Status", status), WorkingStep("Gradient", trend)),
        ready=recent.years_seen > rule.cpue_years,
    )


class Haist(TargetSeeking):
    """The parameters of the rule `haist`."""

    inertia: Share  # The weight of the limit in force.
    shutdown: NonNegative  # The index at and below which none of the production is taken.
    status_years: Window = 3
    catchability: Positive | None = None  # If left out, the operating model supplies it.


def haist(rule: Haist, situation: Situation[RecentYears]) -> Proposal[RecentYears]:
    """Propose a share of last year's surplus production (Breen et al. 2003, section 3.3).

        T = inertia T0 + (1 - inertia) s max(P, 0)
        P = (I - I_1) / q + last year's catch

    With J the mean of `status_years` indices up to last year, the share s rises from 0 at shutdown to 1 at last year's
    target I*, and is 1 + response J / I* above that.
    """
    last_years_catch = situation.memory.catch
    recent = situation.memory.updated(situation)
    index_change = recent.mean(rule.cpue_years) - recent.mean(rule.cpue_years, years_ago=1)
    production = index_change / situation.given_or_supplied(rule.catchability, CATCHABILITY) + last_years_catch

    index = recent.mean(rule.status_years, years_ago=1)
    target = _yearly_targets(rule, situation, recent)[1]
    share_below_target = jnp.clip(ratio_or_one(index - rule.shutdown, target - rule.shutdown), 0, 1)
    share = jnp.where(index < target, share_below_target, 1 + rule.response * index / target)
    share = jnp.where(index <= rule.shutdown, 0, share)
    return Proposal(
        limit=rule.inertia * situation.limit + (1 - rule.inertia) * share * jnp.maximum(production, 0),
        memory=recent,
        working=(
            WorkingStep("Last year's estimated production (t)", production),
            WorkingStep("The share of it to take", share),
        ),
        ready=recent.years_seen > jnp.maximum(rule.cpue_years, rule.status_years),
    )


KINDS = (
    RuleKind(
        name="gradient",
        schema=SmoothedIndex,
        formula=gradient,
        branches=("the ratio multiplies the limit",),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="geromont",
        schema=Geromont,
        formula=geromont,
        branches=("the limit makes {response:g} of the index's change",),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="fournier_warburton",
        schema=FournierWarburton,
        formula=fournier_warburton,
        branches=("the limit moves by {response:g} of the biomass above its target, within max_fall and max_rise",),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="bentley_gradient",
        schema=TargetSeeking,
        formula=bentley_gradient,
        branches=(
            "the limit follows the mean since the last change, and {response:g} of its distance from the target",
        ),
        needs_limit=True,
        initial_memory=BentleyGradientMemory(NO_YEARS_SEEN, mean_at_last_change=1.0),
    ),
    RuleKind(
        name="bentley_hybrid",
        schema=BentleyHybrid,
        formula=bentley_hybrid,
        branches=("the limit moves by {response:g} times their weighted mean",),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
    RuleKind(
        name="haist",
        schema=Haist,
        formula=haist,
        branches=("{inertia:g} of the limit in force, and the rest from that share of production",),
        reads=(CPUE, CATCH),
        needs_limit=True,
        initial_memory=NO_YEARS_SEEN,
    ),
)

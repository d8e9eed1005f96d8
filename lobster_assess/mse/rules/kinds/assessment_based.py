"""Rules that take a share of an assessed biomass, and a smaller share as the stock's status falls.

Tier 1 of Australia's Southern and Eastern Scalefish and Shark Fishery (SESSF) is the pattern for them all. Its limit is
called the recommended biological catch (RBC).

Wayte, S.E. (ed.) (2009). Evaluation of new harvest strategies for SESSF species. CSIRO Marine and Atmospheric Research,
Hobart, and Australian Fisheries Management Authority, Canberra.
"""

from typing import Annotated

import jax.numpy as jnp
from pydantic import Field

from lobster_assess.compute.arrays import Scalar
from lobster_assess.io.schema_fields import NonNegative, Positive, Switch
from lobster_assess.models.age.per_recruit import LifeHistory, rate_for_depletion
from lobster_assess.mse.plans.age import Depletion, Mortality, Steepness
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.arithmetic import ramp
from lobster_assess.mse.rules.kind import RuleFailure, RuleKind
from lobster_assess.mse.rules.observations import AGE_FIT, DEPLETION, FISHABLE, LENGTH_FIT
from lobster_assess.mse.rules.parameter_arrays import given_or
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.situation import AssessedStock, Proposal, Situation, first_failure

RefitInterval = Annotated[int, Field(strict=True, ge=1, le=200)]  # In years.


class DepletionTargets(RuleParameters):
    """The depletions of a 20:40:48 rule, and the biology that it assumes. These are the parameters of `tier_1`."""

    limit_depletion: Depletion = 0.2  # At and below this, the fishery closes.
    break_depletion: Depletion = 0.4  # Below this, the exploitation rate is cut.
    target_depletion: Depletion = 0.48
    natural_mortality: Mortality | None = None  # If left out, the true value is assumed.
    steepness: Steepness | None = None  # Likewise.

    def _check(self) -> None:
        super()._check()
        self._require_in_order("limit_depletion", "break_depletion")
        self._require_in_order("break_depletion", "target_depletion", strictly=False)


def assumed_life_history(archive: Archive, natural_mortality: Scalar | None, steepness: Scalar | None) -> LifeHistory:
    """Return the stock's biology, with a rule's own natural mortality and steepness where it gives them."""
    life = archive.require_life_history()
    return life._replace(
        natural_mortality=given_or(natural_mortality, life.natural_mortality),
        steepness=given_or(steepness, life.steepness),
    )


def tier_1(rule: DepletionTargets, situation: Situation[None]) -> Proposal[None]:
    """Propose the Tier 1 catch, from a simulated assessment (Wayte 2009, section 6).

        RBC = u B min(1, max(0, (d - limit_depletion) / (break_depletion - limit_depletion)))

    d is spawning biomass over unfished, B is the fishable biomass, and u is the exploitation rate that holds the stock
    at target_depletion.
    """
    life = assumed_life_history(situation.require_archive(), rule.natural_mortality, rule.steepness)
    target_rate = rate_for_depletion(life, jnp.atleast_1d(rule.target_depletion))[0]
    share = ramp(situation.observed[DEPLETION], zero_at=rule.limit_depletion, one_at=rule.break_depletion)
    return Proposal(limit=target_rate * situation.observed[FISHABLE] * share)


def _propose_if_converged(limit: Scalar, assessment: AssessedStock) -> Proposal[None]:
    """Propose a limit if this year's fit converged. Otherwise keep the limit in force, as in a year with no fit."""
    has_no_estimate = jnp.logical_not(assessment.converged > 0)
    was_fitted = assessment.gradients > 0
    return Proposal(limit=limit, keeps_limit=has_no_estimate, failure=first_failure(has_no_estimate & was_fitted))


class Tier1Assessment(DepletionTargets):
    """The parameters of the rule `tier_1_assessment`."""

    every: RefitInterval = 1


def tier_1_assessment(rule: Tier1Assessment, situation: Situation[None]) -> Proposal[None]:
    """Propose the catch of `tier_1` (Wayte 2009, section 6), with u, B and d from a fit of the age model."""
    assessment = situation.require_assessment()
    share = ramp(assessment.status, zero_at=rule.limit_depletion, one_at=rule.break_depletion)
    return _propose_if_converged(assessment.rate * assessment.biomass * share, assessment)


class LengthAssessment(RuleParameters):
    """The parameters of the rule `length_assessment`."""

    exploitation_rate: Annotated[Positive, Field(le=2)]
    limit_status: NonNegative = 0.25  # At and below this, the fishery closes.
    break_status: Positive = 1.0  # Below this, the exploitation rate is cut.
    every: RefitInterval = 5
    natural_mortality: Mortality | None = None  # What the fit assumes, if that differs from the stock file.
    drift: Switch | None = None  # Likewise, whether catchability drifts.

    def _check(self) -> None:
        super()._check()
        self._require_in_order("limit_status", "break_status")


def length_assessment(rule: LengthAssessment, situation: Situation[None]) -> Proposal[None]:
    """Propose a limit of the same form as Tier 1's, from a fit of the length-based model.

        T = exploitation_rate B min(1, max(0, (s - limit_status) / (break_status - limit_status)))

    B is the estimated vulnerable biomass, and s is that over its reference level.
    """
    assessment = situation.require_assessment()
    share = ramp(assessment.status, zero_at=rule.limit_status, one_at=rule.break_status)
    return _propose_if_converged(rule.exploitation_rate * assessment.biomass * share, assessment)


_NOT_CONVERGED = RuleFailure("the fit did not converge")
KINDS = (
    RuleKind(
        name="tier_1",
        schema=DepletionTargets,
        formula=tier_1,
        reads=(DEPLETION, FISHABLE),
        archive_series=(),  # It reads only the stock's biology from the archive.
    ),
    RuleKind(
        name="tier_1_assessment",
        schema=Tier1Assessment,
        formula=tier_1_assessment,
        reads=(),
        fits=AGE_FIT,
        failures=(_NOT_CONVERGED,),
    ),
    RuleKind(
        name="length_assessment",
        schema=LengthAssessment,
        formula=length_assessment,
        reads=(),
        fits=LENGTH_FIT,
        failures=(_NOT_CONVERGED,),
    ),
)

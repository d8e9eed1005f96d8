"""Rules that take a share of an assessed biomass, and less of it as the stock's status falls."""

from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive, Switch
from lobster_assess.models.age.per_recruit import rate_at
from lobster_assess.mse.plans.age import Depletion, Mortality, Steepness
from lobster_assess.mse.rules.protocol import (
    ESTIMATE,
    NO_THRESHOLD,
    Failure,
    Kind,
    Modifiers,
    Proposal,
    Situation,
    in_order,
)

DEPLETION, FISHABLE = "the depletion of an age-structured stock", "the fishable biomass of an age-structured stock"
AGE_FIT, LENGTH_FIT = "the data of an age-structured stock", "the data of a length-based run"
Interval = Annotated[int, Field(strict=True, ge=1, le=200)]


class Estimate(NamedTuple):
    """What a fit found, for the start of the coming year. All is 0 in a year with no fit."""

    status: Any = 0.0
    biomass: Any = 0.0
    rate: Any = 0.0  # The exploitation rate that would hold the stock at the rule's target, if it has one.
    converged: Any = 0.0
    gradients: Any = 0.0


class Targets(Modifiers):
    """The depletions of a 20:40:48 rule, and the biology that is assumed, if it is not the truth."""

    limit_depletion: Depletion = 0.2
    break_depletion: Depletion = 0.4
    target_depletion: Depletion = 0.48
    natural_mortality: Mortality | None = None
    steepness: Steepness | None = None

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "limit_depletion", "break_depletion")
        in_order(self, "break_depletion", "target_depletion", strictly=False)


class Tier1Assessment(Targets):
    every: Interval = 1


class LengthAssessment(Modifiers):
    exploitation_rate: Annotated[Positive, Field(le=2)]
    limit_status: NonNegative = 0.25
    break_status: Positive = 1.0
    every: Interval = 5
    natural_mortality: Mortality | None = None
    drift: Switch | None = None

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "limit_status", "break_status")


def ramp(value: Any, none_at: Any, all_at: Any) -> Any:
    """0 at one end and beyond it, 1 at the other and beyond, and a straight line between."""
    return jnp.clip((value - none_at) / jnp.where(all_at == none_at, 1e-30, all_at - none_at), 0, 1)


def _tier_1(p: Any, now: Situation) -> Proposal:
    life = now.archive.life.assuming(p.natural_mortality, p.steepness, NO_THRESHOLD)
    rate = rate_at(life, jnp.atleast_1d(p.target_depletion))[0]
    return Proposal(rate * now.observed[FISHABLE] * ramp(now.observed[DEPLETION], p.limit_depletion, p.break_depletion))


def _if_converged(limit: Any, found: Estimate) -> Proposal:
    converged = found.converged > 0
    return Proposal(limit, holds=~converged, failure=1 * (~converged & (found.gradients > 0)))


def _tier_1_assessment(p: Any, now: Situation) -> Proposal:
    found = now.observed[ESTIMATE]
    return _if_converged(found.rate * found.biomass * ramp(found.status, p.limit_depletion, p.break_depletion), found)


def _length_assessment(p: Any, now: Situation) -> Proposal:
    found = now.observed[ESTIMATE]
    return _if_converged(
        p.exploitation_rate * found.biomass * ramp(found.status, p.limit_status, p.break_status), found
    )


_FAILS = (Failure("the fit did not converge"),)
KINDS = (
    Kind("tier_1", Targets, _tier_1, (), reads=(DEPLETION, FISHABLE), recalls=()),
    Kind("tier_1_assessment", Tier1Assessment, _tier_1_assessment, (), reads=(), fits=AGE_FIT, failures=_FAILS),
    Kind("length_assessment", LengthAssessment, _length_assessment, (), reads=(), fits=LENGTH_FIT, failures=_FAILS),
)

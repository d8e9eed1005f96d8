"""The SESSF's Tier 4: a limit from catch and CPUE alone (Wayte 2009, section 9).

`assessment_based.py` gives the full reference.
"""

from typing import Annotated, Literal

import jax.numpy as jnp
import numpy as np
from pydantic import Field

from lobster_assess.compute.arrays import TINY
from lobster_assess.io.schema_fields import NonNegative, Number, Positive, Switch, Year
from lobster_assess.mse.rules.arithmetic import count_true, exceeds, ratio_or_one
from lobster_assess.mse.rules.kind import RuleFailure, RuleKind
from lobster_assess.mse.rules.observations import CATCH, CPUE
from lobster_assess.mse.rules.parameter_arrays import given_or, is_chosen, is_given
from lobster_assess.mse.rules.parameters import LONGEST_WINDOW, RuleParameters, ShareBelowOne, Window
from lobster_assess.mse.rules.situation import Proposal, Situation, WorkingStep, first_failure


class CatchAndCpueParameters(RuleParameters):
    """The parameters that both forms of Tier 4 share."""

    cpue_years: Window = 4
    catch_years: Window = 4
    discard_allowance: Switch = True


class Tier4(CatchAndCpueParameters):
    """The parameters of the rule `tier_4`."""

    reference_first: Year | None = None  # The years whose mean index and mean catch are the targets.
    reference_last: Year | None = None
    target_share: Annotated[Positive, Field(le=10)] = 1.0  # Multiplies that index: 0.5 if lightly fished then.
    target_index: Positive | None = None  # If given, it takes the place of the reference years' index.
    catch_period: Literal["reference", "recent"] = "reference"  # The years whose mean catch is the target.
    target_catch: Positive | None = None  # If given, it takes the place of that mean.
    limit_share: ShareBelowOne = 0.4  # The share of the target index at which the fishery closes.
    cap: Annotated[Number, Field(ge=1)] = 1.25  # The highest multiple of the target catch.

    def _check(self) -> None:
        """Refuse a target index or a target catch that has no source, or has two."""
        super()._check()
        self._require_in_order("reference_first", "reference_last", strictly=False)
        uses_reference_catch = self.target_catch is None and self.catch_period == "reference"
        needs_reference_years = self.target_index is None or uses_reference_catch
        if needs_reference_years and None in (self.reference_first, self.reference_last):
            raise ValueError("give reference_first and reference_last, or state target_index and target_catch")
        if self.target_catch is not None and self.catch_period == "recent":
            raise ValueError('catch_period = "recent" gives the target catch; remove that, or target_catch')
        if self.target_index is not None and self.target_share != 1:
            raise ValueError("target_share acts on the reference years' index; remove it, or target_index")


def tier_4(rule: Tier4, situation: Situation[None]) -> Proposal[None]:
    """Propose the target catch C*, scaled by where the index stands (Wayte 2009, section 9).

        RBC = C* min(cap, max(0, (I / I* - limit_share) / (1 - limit_share)))

    I is the mean index of the last `cpue_years`, and I* is the target index. C* is raised by the discard rate.
    """
    archive = situation.require_archive()
    recent_index = archive.recent_mean(CPUE, rule.cpue_years)
    recent_catch = archive.recent_mean(CATCH, rule.catch_years)
    first_year = given_or(rule.reference_first, np.inf)  # With no reference years, the period is empty.
    last_year = given_or(rule.reference_last, np.inf)
    reference_index = archive.period_mean(CPUE, first_year, last_year)
    reference_catch = archive.period_mean(CATCH, first_year, last_year)

    uses_recent_catch = is_chosen(rule.catch_period, "recent")
    target_index = given_or(rule.target_index, rule.target_share * reference_index.mean)
    target_catch = given_or(rule.target_catch, jnp.where(uses_recent_catch, recent_catch.mean, reference_catch.mean))
    multiplier = (ratio_or_one(recent_index.mean, target_index) - rule.limit_share) / (1 - rule.limit_share)

    failure = first_failure(
        recent_index.years_with_data == 0,
        uses_recent_catch & (recent_catch.years_with_data == 0),
        ~is_given(rule.target_index) & ((reference_index.years_with_data == 0) | (reference_index.mean <= 0)),
        ~is_given(rule.target_catch) & ~uses_recent_catch & (reference_catch.years_with_data == 0),
    )
    is_open = exceeds(multiplier + 1, 1.0)  # The tolerance is relative, so a threshold of 0 would have none.
    return Proposal(
        limit=archive.add_discards(target_catch) * jnp.clip(multiplier, 0, rule.cap),
        branch=count_true(is_open, exceeds(multiplier, rule.cap)),
        working=(
            WorkingStep("Mean of the recent index", recent_index.mean),
            WorkingStep("Target index", target_index),
            WorkingStep("Limit index", rule.limit_share * target_index),
            WorkingStep("Target catch (t)", target_catch),
            WorkingStep("Discard rate", archive.discard_rate()),
        ),
        keeps_limit=failure > 0,
        failure=failure,
    )


class Tier4Old(CatchAndCpueParameters):
    """The parameters of the rule `tier_4_old`."""

    cpue_years: Annotated[Window, Field(ge=2)] = 4
    response: NonNegative = 1.0


def tier_4_old(rule: Tier4Old, situation: Situation[None]) -> Proposal[None]:
    """Propose the recent catch C, moved by the trend of the index (Wayte 2009, section 9).

        RBC = C max(1 + response slope, 0)

    The slope is that of a least-squares line through the recent index, over its mean, so that it has no unit. C is
    raised by the discard rate.
    """
    archive = situation.require_archive()
    indices = archive.recent_values(CPUE, rule.cpue_years)
    mean_index = archive.recent_mean(CPUE, rule.cpue_years).mean
    landed = archive.recent_mean(CATCH, rule.catch_years)

    has_index = ~jnp.isnan(indices)
    years = -jnp.arange(LONGEST_WINDOW)
    mean_year = (has_index * years).sum() / jnp.maximum(has_index.sum(), 1)
    centred_years = has_index * (years - mean_year)
    slope = centred_years @ jnp.where(has_index, indices, 0) / (centred_years @ centred_years * mean_index + TINY)

    failure = first_failure(has_index.sum() < 2, landed.years_with_data == 0)
    return Proposal(
        limit=jnp.maximum(1 + rule.response * slope, 0) * archive.add_discards(landed.mean),
        working=(
            WorkingStep("Slope of the index, as a share of its mean", slope),
            WorkingStep("Mean recent catch (t)", landed.mean),
            WorkingStep("Discard rate", archive.discard_rate()),
        ),
        keeps_limit=failure > 0,
        failure=failure,
    )


_NO_RECENT_CATCH = RuleFailure("none of the last {catch_years} years has a catch", "Add them to the column catch.")
KINDS = (
    RuleKind(
        name="tier_4",
        schema=Tier4,
        formula=tier_4,
        branches=(
            "the index is at or below its limit, so the fishery closes",
            "the target catch, with discards, is scaled by the index's way from its limit to its target",
            "the target catch, with discards, is raised to its cap of {cap:g} times",
        ),
        reads=(),
        archive_series=(CPUE, CATCH),
        failures=(
            RuleFailure("none of the last {cpue_years} years has an index", "Add them to the column index."),
            _NO_RECENT_CATCH,
            RuleFailure(
                "the reference period, {reference_first} to {reference_last}, has no index",
                "Add those years, choose others, or state target_index.",
            ),
            RuleFailure(
                "the reference period, {reference_first} to {reference_last}, has no catch",
                "Add those years, choose others, or state target_catch.",
            ),
        ),
    ),
    RuleKind(
        name="tier_4_old",
        schema=Tier4Old,
        formula=tier_4_old,
        branches=("the recent catch, with discards, moved by {response:g} times the slope",),
        reads=(),
        archive_series=(CPUE, CATCH),
        failures=(
            RuleFailure("fewer than two of the last {cpue_years} years have an index", "Add them."),
            _NO_RECENT_CATCH,
        ),
    ),
)

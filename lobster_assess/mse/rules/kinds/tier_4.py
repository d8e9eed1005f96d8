"""The SESSF's Tier 4: a limit from catch and CPUE alone (Wayte 2009, section 9)."""

from functools import partial
from typing import Annotated, Any, Literal

import jax.numpy as jnp
from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Number, Positive, Switch, Year
from lobster_assess.mse.rules.archive import CATCH, LONGEST_WINDOW
from lobster_assess.mse.rules.protocol import (
    CPUE,
    NO_THRESHOLD,
    Failure,
    Kind,
    Modifiers,
    Proposal,
    Situation,
    exceeds,
    in_order,
    says,
)
from lobster_assess.mse.rules.recent_years import Window, ratio


class FromCpue(Modifiers):
    cpue_years: Window = 4
    catch_years: Window = 4
    discard_allowance: Switch = True


class Tier4Old(FromCpue):
    cpue_years: Annotated[Window, Field(ge=2)] = 4
    response: NonNegative = 1.0


class Tier4(FromCpue):
    reference_first: Year | None = None
    reference_last: Year | None = None
    target_share: Annotated[Positive, Field(le=10)] = 1.0
    target_index: Positive | None = None
    catch_period: Literal["reference", "recent"] = "reference"
    target_catch: Positive | None = None
    limit_share: Annotated[NonNegative, Field(lt=1)] = 0.4
    cap: Annotated[Number, Field(ge=1)] = 1.25

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "reference_first", "reference_last", strictly=False)
        needed = self.target_index is None or (self.target_catch is None and self.catch_period == "reference")
        if needed and None in (self.reference_first, self.reference_last):
            raise ValueError("give reference_first and reference_last, or state target_index and target_catch")
        if self.target_catch is not None and self.catch_period == "recent":
            raise ValueError('catch_period = "recent" gives the target catch; remove that, or target_catch')
        if self.target_index is not None and self.target_share != 1:
            raise ValueError("target_share acts on the reference years' index; remove it, or target_index")


def _first_of(*failed: Any) -> Any:
    return jnp.where(jnp.stack(failed).any(), 1 + jnp.stack(failed).argmax(), 0)


def _new(p: Any, now: Situation) -> Proposal:
    """RBC = C* min(cap, max(0, (I - I_lim) / (I* - I_lim)))."""
    archive, recent = now.archive, says(p.catch_period, "recent")
    (index, seen), (lately, caught) = archive.recent_mean(CPUE, p.cpue_years), archive.recent_mean(CATCH, p.catch_years)
    (then, seen_then), (landed, caught_then) = (
        archive.mean(name, p.reference_first, p.reference_last) for name in (CPUE, CATCH)
    )
    has_index, has_catch = p.target_index < NO_THRESHOLD, p.target_catch < NO_THRESHOLD
    target = jnp.where(has_index, p.target_index, p.target_share * then)
    landed = jnp.where(has_catch, p.target_catch, jnp.where(recent, lately, landed))
    scale = (ratio(index, target) - p.limit_share) / (1 - p.limit_share)
    failure = _first_of(
        seen == 0,
        recent & (caught == 0),
        ~has_index & ((seen_then == 0) | (then <= 0)),
        ~has_catch & ~recent & (caught_then == 0),
    )
    return Proposal(
        archive.with_discards(landed) * jnp.clip(scale, 0, p.cap),
        1 * exceeds(scale + 1, 1.0) + 1 * exceeds(scale, p.cap),
        working=(index, target, p.limit_share * target, landed, archive.discard_rate),
        holds=failure > 0,
        failure=failure,
    )


def _old(p: Any, now: Situation) -> Proposal:
    """RBC = (1 + response slope) C. The slope is of the index over its own mean, so that it has no unit."""
    indices, (landed, caught) = now.archive.recent(CPUE, p.cpue_years), now.archive.recent_mean(CATCH, p.catch_years)
    known, year = ~jnp.isnan(indices), -jnp.arange(LONGEST_WINDOW)
    year = known * (year - (known * year).sum() / jnp.maximum(known.sum(), 1))
    mean = now.archive.recent_mean(CPUE, p.cpue_years)[0]
    slope = year @ jnp.where(known, indices, 0) / (year @ year * mean + 1e-30)
    failure = _first_of(known.sum() < 2, caught == 0)
    limit = jnp.maximum(1 + p.response * slope, 0) * now.archive.with_discards(landed)
    return Proposal(limit, working=(slope, landed, now.archive.discard_rate), holds=failure > 0, failure=failure)


_NO_CATCH = Failure("none of the last {catch_years} years has a catch", "Add them to the column catch.")
_REFERENCE = "the reference period, {reference_first} to {reference_last}, has no "
_kind = partial(Kind, reads=(), recalls=(CPUE, CATCH))
KINDS = (
    _kind(
        "tier_4",
        Tier4,
        _new,
        (
            "the index is at or below its limit, so the fishery closes",
            "the target catch, with discards, is scaled by the index's way from its limit to its target",
            "the target catch, with discards, is raised to its cap of {cap:g} times",
        ),
        ("Mean of the recent index", "Target index", "Limit index", "Target catch (t)", "Discard rate"),
        failures=(
            Failure("none of the last {cpue_years} years has an index", "Add them to the column index."),
            _NO_CATCH,
            Failure(_REFERENCE + "index", "Add those years, choose others, or state target_index."),
            Failure(_REFERENCE + "catch", "Add those years, choose others, or state target_catch."),
        ),
    ),
    _kind(
        "tier_4_old",
        Tier4Old,
        _old,
        ("the recent catch, with discards, moved by {response:g} times the slope",),
        ("Slope of the index, as a share of its mean", "Mean recent catch (t)", "Discard rate"),
        failures=(Failure("fewer than two of the last {cpue_years} years have an index", "Add them."), _NO_CATCH),
    ),
)

"""The sloping control rule of Alaska's crab fisheries, on a simulated assessment.

`models/length/reference_points/control_rule.py` has the rule as the real assessment applies it.
"""

from typing import Annotated

import jax
import jax.numpy as jnp
from pydantic import Field

from lobster_assess.compute.arrays import TINY_64, Scalar, WholeNumber
from lobster_assess.io.schema_fields import NonNegative, Positive, Share
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import (
    LANDINGS_AT_F_MSY,
    LANDINGS_AT_HALF_F_MSY,
    STATUS_AT_F_MSY,
    STATUS_IF_CLOSED,
    YEAR_AHEAD,
)
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.situation import Proposal, Situation

_BISECTIONS = 30


class Sloping(RuleParameters):
    """The parameters of the rule `sloping`."""

    alpha: Annotated[NonNegative, Field(lt=1)] = 0.1  # The status at which the slope would reach an F of 0.
    beta: Share = 0.25  # The status below which the directed fleets close.
    abc_share: Annotated[Positive, Field(le=1)] = 1.0  # The limit, over the directed landings at the rule's F.


def sloping(rule: Sloping, situation: Situation[None]) -> Proposal[None]:
    """Propose abc_share times the directed landings at F = x F_msy.

        x = min(1, (b - alpha) / (1 - alpha)),   or 0 if b < beta with the directed fleets closed

    b is the coming year's spawning biomass over SSB_msy, after fishing at that F, so x is found by bisection. The
    logarithms of b, and of the landings for each unit of F, are all but straight lines in x, and are taken to be so.
    """
    observed = situation.observed
    status_if_closed = observed[STATUS_IF_CLOSED]
    share_left_at_f_msy = observed[STATUS_AT_F_MSY] / (status_if_closed + TINY_64)

    def halve(_: WholeNumber, ends: jax.Array) -> jax.Array:
        x = ends.mean()
        status = status_if_closed * share_left_at_f_msy**x
        is_allowed = x <= (status - rule.alpha) / (1 - rule.alpha)
        return jnp.where(is_allowed, jnp.stack([x, ends[1]]), jnp.stack([ends[0], x]))

    x: Scalar = jax.lax.fori_loop(0, _BISECTIONS, halve, jnp.array([0.0, 1.0]))[0]
    x = jnp.where(observed[STATUS_AT_F_MSY] >= 1, 1.0, x)
    x = jnp.where(status_if_closed < rule.beta, 0.0, x)

    gain_from_half_the_f = 2 * observed[LANDINGS_AT_HALF_F_MSY] / (observed[LANDINGS_AT_F_MSY] + TINY_64)
    landings = x * observed[LANDINGS_AT_F_MSY] * gain_from_half_the_f ** (2 * (1 - x))
    return Proposal(limit=rule.abc_share * landings)


KINDS = (RuleKind(name="sloping", schema=Sloping, formula=sloping, reads=YEAR_AHEAD),)

"""The modifiers, which stand between any rule's proposal and the new catch limit."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import TINY, Scalar
from lobster_assess.mse.rules.arithmetic import exceeds
from lobster_assess.mse.rules.parameter_arrays import either, given_or, is_chosen
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.situation import Memory, Proposal, Situation

# The defaults of post_assessment_response.
_LINEAR_RESPONSE = 0.5
_GEOMETRIC_RESPONSE = 1.0


class ModifiedLimits(NamedTuple):
    """The limit after each modifier, in tonnes, in the order in which the modifiers act."""

    after_discount: Scalar
    after_discard_allowance: Scalar
    after_post_assessment: Scalar
    after_min_change: Scalar
    after_max_change: Scalar
    after_catch_up: Scalar
    after_latent_year: Scalar

    @property
    def final(self) -> Scalar:
        """The new catch limit."""
        return self.after_latent_year


def apply_modifiers(rule: RuleParameters, proposal: Proposal[Memory], situation: Situation[Memory]) -> ModifiedLimits:
    """Return the limit after each of a rule's modifiers.

    Parameters
    ----------
    rule
        The modifiers, as arrays.
    proposal
        What the rule's formula gave.
    situation
        What the formula was given.
    """
    in_force = situation.limit
    discounted = proposal.limit * (1 - rule.discount)

    discard_share = 0.0 if situation.archive is None else rule.discard_allowance * situation.archive.discard_rate()
    landed = discounted * (1 - discard_share)

    adjustment: Scalar = either(
        is_chosen(rule.post_assessment, "none"),
        then=lambda: 0.0,
        otherwise=lambda: _post_assessment_adjustment(rule, situation.index_ratio),
    )
    adjusted = jnp.where(proposal.keeps_limit, in_force, landed * (1 + adjustment))

    is_too_small = exceeds(rule.min_change * in_force, abs(adjusted - in_force))
    wanted = jnp.where(is_too_small, in_force, adjusted)
    capped = _within_max_change(rule, wanted, in_force)

    # A limit that the maximum change has held down is raised to half of what was wanted (Breen 2009).
    caught_up = jnp.where(rule.catch_up > 0, jnp.maximum(capped, wanted / 2), capped)

    bars_any_change = is_chosen(rule.latent_year, "symmetric")
    bars_this_rise = is_chosen(rule.latent_year, "asymmetric") & (caught_up > in_force)
    must_wait = situation.changed & (bars_any_change | bars_this_rise)
    return ModifiedLimits(
        after_discount=discounted,
        after_discard_allowance=landed,
        after_post_assessment=adjusted,
        after_min_change=wanted,
        after_max_change=capped,
        after_catch_up=caught_up,
        after_latent_year=jnp.where(must_wait, in_force, caught_up),
    )


def _post_assessment_adjustment(rule: RuleParameters, index_ratio: Scalar) -> Scalar:
    """Return the share by which a post-assessment rule changes the limit (Wayte 2009, section 10.3).

        linear      response (R - 1)
        geometric   response ln(R) / e

    R is the latest index over the one before. The result is held within the cap, and to the direction allowed.
    """
    is_linear = is_chosen(rule.post_assessment, "linear")
    response = given_or(rule.post_assessment_response, jnp.where(is_linear, _LINEAR_RESPONSE, _GEOMETRIC_RESPONSE))
    change = response * jnp.where(is_linear, index_ratio - 1, jnp.log(jnp.maximum(index_ratio, TINY)) / math.e)

    cap = jnp.where(rule.post_assessment_cap > 0, rule.post_assessment_cap, np.inf)
    lowest = jnp.where(is_chosen(rule.post_assessment_direction, "up"), 0, -jnp.minimum(cap, 1))
    highest = jnp.where(is_chosen(rule.post_assessment_direction, "down"), 0, cap)
    return jnp.clip(change, lowest, highest)


def _within_max_change(rule: RuleParameters, wanted: Scalar, in_force: Scalar) -> Scalar:
    """Return the wanted limit, held to within the share `max_change` of the limit in force."""
    clipped = jnp.clip(wanted, in_force * (1 - rule.max_change), in_force * (1 + rule.max_change))
    # No share of 0 could reopen a closed fishery, so there the maximum gives way, unless the catch-up will act.
    applies = (rule.max_change > 0) & ((in_force > 0) | (rule.catch_up > 0))
    return jnp.where(applies, clipped, wanted)

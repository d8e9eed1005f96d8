"""What stands between any rule's proposal and the new limit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from lobster_assess.mse.rules.protocol import NO_THRESHOLD, Proposal, Situation, exceeds, says

# These are compiled in only if a plan uses them.
SELDOM_USED = ("discount", "discard_allowance", "post_assessment")
_LINEAR_RESPONSE, _GEOMETRIC_RESPONSE = 0.5, 1.0


class Modified(NamedTuple):
    """The limit after each modifier, in the order in which they act. The last is the new limit."""

    discount: Any
    discard_allowance: Any
    post_assessment: Any
    min_change: Any
    max_change: Any
    catch_up: Any
    latent_year: Any


def _adjustment(p: Mapping[str, Any], ratio: Any) -> Any:
    """response (R - 1), or response ln(R) / e, where R is the latest index over the one before (Wayte 2009, 10.3)."""
    linear, stated, cap = says(p["post_assessment"], "linear"), p["post_assessment_response"], p["post_assessment_cap"]
    response = jnp.where(stated < NO_THRESHOLD, stated, jnp.where(linear, _LINEAR_RESPONSE, _GEOMETRIC_RESPONSE))
    change = response * jnp.where(linear, ratio - 1, jnp.log(jnp.maximum(ratio, 1e-30)) / math.e)
    cap, direction = jnp.where(cap > 0, cap, np.inf), p["post_assessment_direction"]
    lowest = jnp.where(says(direction, "up"), 0, -jnp.minimum(cap, 1))
    change = jnp.clip(change, lowest, jnp.where(says(direction, "down"), 0, cap))
    return jnp.where(says(p["post_assessment"], "none"), 0, change)


def modified(p: Mapping[str, Any], proposal: Proposal, now: Situation) -> Modified:
    limit, discounted = now.limit, proposal.limit * (1 - p.get("discount", 0))
    landed = discounted * (1 - (0 if now.archive is None else p.get("discard_allowance", 0) * now.archive.discard_rate))
    adjusted = landed * (1 + _adjustment(p, now.index_ratio)) if "post_assessment" in p else landed
    adjusted = jnp.where(proposal.holds, limit, adjusted)
    worthwhile = jnp.where(exceeds(p["min_change"] * limit, abs(adjusted - limit)), limit, adjusted)
    held = jnp.clip(worthwhile, limit * (1 - p["max_change"]), limit * (1 + p["max_change"]))
    # No share of 0 could reopen a closed fishery, so there the maximum gives way, unless the catch-up will act.
    capped = jnp.where((p["max_change"] > 0) & ((limit > 0) | (p["catch_up"] > 0)), held, worthwhile)
    caught_up = jnp.where(p["catch_up"] > 0, jnp.maximum(capped, worthwhile / 2), capped)
    symmetric, asymmetric = (says(p["latent_year"], kind) for kind in ("symmetric", "asymmetric"))
    waits = now.changed & (symmetric | (asymmetric & (caught_up > limit)))
    return Modified(discounted, landed, adjusted, worthwhile, capped, caught_up, jnp.where(waits, limit, caught_up))

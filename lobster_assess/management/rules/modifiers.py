"""What stands between any rule's proposal and the new limit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from lobster_assess.management.rules.base import LATENT_YEARS, exceeds


class Modified(NamedTuple):
    """The limit after each modifier, in the order in which they act. The last is the new limit."""

    min_change: Any
    max_change: Any
    catch_up: Any
    latent_year: Any


def modified(p: Mapping[str, Any], proposal: Any, limit: Any, changed: Any) -> Modified:
    worthwhile = jnp.where(exceeds(p["min_change"] * limit, abs(proposal - limit)), limit, proposal)
    held = jnp.clip(worthwhile, limit * (1 - p["max_change"]), limit * (1 + p["max_change"]))
    # No share of 0 could reopen a closed fishery, so there the maximum gives way, unless the catch-up will act.
    capped = jnp.where((p["max_change"] > 0) & ((limit > 0) | (p["catch_up"] > 0)), held, worthwhile)
    caught_up = jnp.where(p["catch_up"] > 0, jnp.maximum(capped, worthwhile / 2), capped)
    symmetric, asymmetric = (p["latent_year"] == LATENT_YEARS.index(kind) for kind in ("symmetric", "asymmetric"))
    waits = changed & (symmetric | (asymmetric & (caught_up > limit)))
    return Modified(worthwhile, capped, caught_up, jnp.where(waits, limit, caught_up))

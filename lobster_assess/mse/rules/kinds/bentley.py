"""The two rules of Bentley et al. (2003), which move the limit in force when running means cross a trigger."""

from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive
from lobster_assess.mse.rules.protocol import (
    CPUE,
    PRERECRUITS,
    Kind,
    LatentYear,
    Modifiers,
    Proposal,
    Situation,
    exceeds,
)
from lobster_assess.mse.rules.recent_years import LONGEST_WINDOW, Window
from lobster_assess.mse.rules.recent_years import ratio as ratio_of

_NOTHING_SEEN = np.full(LONGEST_WINDOW, -1.0)  # The latest value comes first. No index is negative.
_LOWEST_RATIO = 0.1
Trigger = Annotated[NonNegative, Field(lt=1)]


class Fixed(Modifiers):
    target_index: Positive
    cpue_years: Window
    trigger: Trigger
    response: Annotated[Positive, Field(lt=1)]
    latent_year: LatentYear = "symmetric"


class Adaptive(Modifiers):
    cpue_years: Window
    prerecruit_years: Window
    trigger: Trigger


def _running_mean(seen: Any, latest: Any, years: Any) -> tuple[Any, Any]:
    """The values seen, and the mean of the last `years` of them, or of as many as there are."""
    seen = jnp.concatenate([latest[None], seen[:-1]])
    counted = (jnp.arange(LONGEST_WINDOW) < years) & (seen >= 0)
    return seen, (seen * counted).sum() / counted.sum()


def _side(ratio: Any, trigger: Any) -> Any:
    """-1 below 1 - trigger, 1 above 1 + trigger, and 0 between."""
    return exceeds(ratio, 1 + trigger) * 1 - exceeds(1 - trigger, ratio)


def _fixed(p: Any, now: Situation) -> Proposal:
    """r = mean CPUE / target. Beyond the trigger, the limit moves by the share `response`."""
    seen, mean = _running_mean(now.memory, now.observed[CPUE], p.cpue_years)
    side = _side(mean / p.target_index, p.trigger)
    return Proposal(now.limit * (1 + side * p.response), side + 1, memory=seen, working=(mean, mean / p.target_index))


class _AdaptiveMemory(NamedTuple):
    cpue: Any
    prerecruits: Any
    last_means: Any
    base_means: Any  # When the limit last changed, or else in the first year.


def _adaptive(p: Any, now: Situation) -> Proposal:
    """r_p = P / P_l, r_c = C / C_l - (r_p - 1), each at least 0.1. Beyond the trigger, multiply by sqrt(r_p r_c).

    The paper subtracts r_p itself, which would cut the limit of a steady stock by two thirds.
    """
    memory = now.memory
    cpue, cpue_mean = _running_mean(memory.cpue, now.observed[CPUE], p.cpue_years)
    prerecruits, prerecruit_mean = _running_mean(memory.prerecruits, now.observed[PRERECRUITS], p.prerecruit_years)
    means = jnp.stack([cpue_mean, prerecruit_mean])
    base = jnp.where(memory.cpue[0] < 0, means, jnp.where(now.changed, memory.last_means, memory.base_means))
    cpue_ratio, prerecruit_ratio = ratio_of(means, base)
    r_c, r_p = (jnp.maximum(ratio, _LOWEST_RATIO) for ratio in (cpue_ratio - (prerecruit_ratio - 1), prerecruit_ratio))
    ratio = jnp.sqrt(r_c * r_p)
    side = _side(ratio, p.trigger)
    return Proposal(
        now.limit * jnp.where(side == 0, 1.0, ratio),
        side + 1,
        memory=_AdaptiveMemory(cpue, prerecruits, means, base),
        working=(cpue_mean, base[0], prerecruit_mean, base[1], r_c, r_p, ratio),
    )


_WITHIN = "the ratio is within {trigger:g} of 1, so the limit stays"
KINDS = (
    Kind(
        "bentley_fixed",
        Fixed,
        _fixed,
        (
            "the ratio is below 1 - {trigger:g}, so the limit falls by {response:g} of itself",
            _WITHIN,
            "the ratio is above 1 + {trigger:g}, so the limit rises by {response:g} of itself",
        ),
        working=("Running mean of the index", "Ratio to target_index"),
        needs_limit=True,
        memory=_NOTHING_SEEN,
    ),
    Kind(
        "bentley_adaptive",
        Adaptive,
        _adaptive,
        (
            "the ratio is below 1 - {trigger:g}, and multiplies the limit",
            _WITHIN,
            "the ratio is above 1 + {trigger:g}, and multiplies the limit",
        ),
        working=(
            "Running mean of the index",
            "The same at the last change",
            "Running mean of pre-recruits",
            "The same at the last change",
            "Index ratio, less the change in pre-recruits",
            "Pre-recruit ratio",
            "Geometric mean of the two ratios",
        ),
        reads=(CPUE, PRERECRUITS),
        needs_limit=True,
        memory=_AdaptiveMemory(_NOTHING_SEEN, _NOTHING_SEEN, np.ones(2), np.ones(2)),
    ),
)

"""The two rules of Bentley et al. (2003), which move the limit in force when running means cross a trigger.

Bentley, N.; Breen, P.A.; Starr, P.J.; Sykes, D.R. (2003). Development and evaluation of decision rules for management
of New Zealand rock lobster fisheries. New Zealand Fisheries Assessment Report 2003/29.
"""

from typing import Annotated, NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from pydantic import Field

from lobster_assess.compute.arrays import Array, Scalar, WholeNumber
from lobster_assess.io.schema_fields import Positive
from lobster_assess.mse.rules.arithmetic import exceeds, ratio_or_one
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import CPUE, PRERECRUITS
from lobster_assess.mse.rules.parameters import LONGEST_WINDOW, LatentYear, RuleParameters, ShareBelowOne, Window
from lobster_assess.mse.rules.recent_years import RUNNING_MEAN
from lobster_assess.mse.rules.situation import Proposal, Situation, WorkingStep

# The last values of an index, the latest first. No index is negative, so -1 marks a year that has not been seen.
IndexWindow: TypeAlias = Float[Array, " window"]
_EMPTY_WINDOW: IndexWindow = np.full(LONGEST_WINDOW, -1.0)

_LOWEST_RATIO = 0.1


def _with_latest(window: IndexWindow, latest: Scalar) -> IndexWindow:
    return jnp.concatenate([jnp.asarray(latest)[None], window[:-1]])


def _running_mean(window: IndexWindow, years: Scalar) -> Scalar:
    """Return the mean of the last `years` values, or of as many as have been seen."""
    counted = (jnp.arange(LONGEST_WINDOW) < years) & (window >= 0)
    return (window * counted).sum() / counted.sum()


def _direction(ratio: Scalar, trigger: Scalar) -> WholeNumber:
    """Return -1 if a ratio is below 1 - trigger, 1 if it is above 1 + trigger, and 0 between."""
    return exceeds(ratio, 1 + trigger) * 1 - exceeds(1 - trigger, ratio)


class BentleyFixed(RuleParameters):
    """The parameters of the rule `bentley_fixed`."""

    target_index: Positive
    cpue_years: Window
    trigger: ShareBelowOne  # How far the ratio must be from 1 for the limit to change.
    response: Annotated[Positive, Field(lt=1)]  # The share by which it then changes.
    latent_year: LatentYear = "symmetric"


def bentley_fixed(rule: BentleyFixed, situation: Situation[IndexWindow]) -> Proposal[IndexWindow]:
    """Propose a fixed change to the limit in force, T0, when the index is far from its target (Bentley et al. 2003).

    r = running mean of the index / target_index
    T = T0 (1 - response) if r < 1 - trigger, T0 (1 + response) if r > 1 + trigger, and T0 between
    """
    window = _with_latest(situation.memory, situation.observed[CPUE])
    mean = _running_mean(window, rule.cpue_years)
    ratio = mean / rule.target_index
    direction = _direction(ratio, rule.trigger)
    return Proposal(
        limit=situation.limit * (1 + direction * rule.response),
        branch=direction + 1,
        memory=window,
        working=(WorkingStep(RUNNING_MEAN, mean), WorkingStep("Ratio to target_index", ratio)),
    )


class BentleyAdaptive(RuleParameters):
    """The parameters of the rule `bentley_adaptive`."""

    cpue_years: Window
    prerecruit_years: Window
    trigger: ShareBelowOne  # How far the ratio must be from 1 for the limit to change.


class AdaptiveMemory(NamedTuple):
    """What the adaptive rule remembers. Each pair of means is of CPUE and then of pre-recruits."""

    cpue: IndexWindow
    prerecruits: IndexWindow
    last_means: Float[Array, "2"]  # Last year's.
    base_means: Float[Array, "2"]  # When the limit last changed, or else in the first year.


def bentley_adaptive(rule: BentleyAdaptive, situation: Situation[AdaptiveMemory]) -> Proposal[AdaptiveMemory]:
    """Propose a limit that follows CPUE and pre-recruits since the last change (Bentley et al. 2003).

        r_p = max(P / P_l, 0.1)
        r_c = max(C / C_l - (P / P_l - 1), 0.1)
        r = sqrt(r_p r_c)
        T = T0 r if r is further from 1 than the trigger, or else T0

    C and P are the running means of CPUE and of pre-recruits, C_l and P_l are those at the last change, and T0 is the
    limit in force. The paper subtracts P / P_l itself, which would cut the limit of a steady stock by two thirds.
    """
    memory = situation.memory
    cpue = _with_latest(memory.cpue, situation.observed[CPUE])
    prerecruits = _with_latest(memory.prerecruits, situation.observed[PRERECRUITS])
    cpue_mean = _running_mean(cpue, rule.cpue_years)
    prerecruit_mean = _running_mean(prerecruits, rule.prerecruit_years)
    means = jnp.stack([cpue_mean, prerecruit_mean])

    is_first_year = memory.cpue[0] < 0
    base_means = jnp.where(situation.changed, memory.last_means, memory.base_means)
    base_means = jnp.where(is_first_year, means, base_means)
    cpue_base, prerecruit_base = base_means

    cpue_ratio, prerecruit_ratio = ratio_or_one(means, base_means)
    r_c = jnp.maximum(cpue_ratio - (prerecruit_ratio - 1), _LOWEST_RATIO)
    r_p = jnp.maximum(prerecruit_ratio, _LOWEST_RATIO)
    ratio = jnp.sqrt(r_c * r_p)
    direction = _direction(ratio, rule.trigger)
    return Proposal(
        limit=situation.limit * jnp.where(direction == 0, 1.0, ratio),
        branch=direction + 1,
        memory=AdaptiveMemory(cpue=cpue, prerecruits=prerecruits, last_means=means, base_means=base_means),
        working=(
            WorkingStep(RUNNING_MEAN, cpue_mean),
            WorkingStep("The same at the last change", cpue_base),
            WorkingStep("Running mean of pre-recruits", prerecruit_mean),
            WorkingStep("The same at the last change", prerecruit_base),
            WorkingStep("Index ratio, less the change in pre-recruits", r_c),
            WorkingStep("Pre-recruit ratio", r_p),
            WorkingStep("Geometric mean of the two ratios", ratio),
        ),
    )


_WITHIN_TRIGGER = "the ratio is within {trigger:g} of 1, so the limit stays"
KINDS = (
    RuleKind(
        name="bentley_fixed",
        schema=BentleyFixed,
        formula=bentley_fixed,
        branches=(
            "the ratio is below 1 - {trigger:g}, so the limit falls by {response:g} of itself",
            _WITHIN_TRIGGER,
            "the ratio is above 1 + {trigger:g}, so the limit rises by {response:g} of itself",
        ),
        needs_limit=True,
        initial_memory=_EMPTY_WINDOW,
    ),
    RuleKind(
        name="bentley_adaptive",
        schema=BentleyAdaptive,
        formula=bentley_adaptive,
        branches=(
            "the ratio is below 1 - {trigger:g}, and multiplies the limit",
            _WITHIN_TRIGGER,
            "the ratio is above 1 + {trigger:g}, and multiplies the limit",
        ),
        reads=(CPUE, PRERECRUITS),
        needs_limit=True,
        initial_memory=AdaptiveMemory(
            cpue=_EMPTY_WINDOW, prerecruits=_EMPTY_WINDOW, last_means=np.ones(2), base_means=np.ones(2)
        ),
    ),
)

"""Rules whose catch limit T is a curve of the latest index I."""

from typing import Annotated

import jax.numpy as jnp
import numpy as np
from pydantic import Field

from lobster_assess.compute.arrays import Scalar
from lobster_assess.io.schema_fields import NonNegative, Positive, Share
from lobster_assess.mse.rules.arithmetic import TOLERANCE, count_true, exceeds
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import CPUE
from lobster_assess.mse.rules.parameter_arrays import given_or
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.situation import Proposal, Situation, WorkingStep

# The branches of a curve with a plateau, by how many of its thresholds the index has passed. At 0 the fishery closes.
_RISING = 1
_ON_PLATEAU = 2
_ABOVE_PLATEAU = 3

_MOST_STEPS = 200  # Keeps the power finite at an absurd index.


class ConstantCatch(RuleParameters):
    """The parameters of the rule `constant`."""

    catch: NonNegative  # In tonnes.


def constant_catch(rule: ConstantCatch, situation: Situation[None]) -> Proposal[None]:
    """Propose the same limit every year: T = catch."""
    return Proposal(limit=rule.catch)


class Plateau(RuleParameters):
    """The parameters that New Zealand's two plateau rules share."""

    shutdown: NonNegative = 0.0  # The index at and below which the fishery closes.
    plateau_left: Positive  # The index at which the plateau starts.
    plateau_right: Positive  # The index at which it ends.
    plateau_catch: Positive  # The limit on the plateau, in tonnes.

    def _check(self) -> None:
        super()._check()
        self._require_in_order("shutdown", "plateau_left")
        self._require_in_order("plateau_left", "plateau_right", strictly=False)


def _plateau(rule: Plateau, index: Scalar, multiplier_above: Scalar) -> Proposal[None]:
    """Propose the limit of a plateau rule, given its multiplier past the plateau.

    I up to shutdown        T = 0
    up to plateau_left      T = plateau_catch (I - shutdown) / (plateau_left - shutdown)
    up to plateau_right     T = plateau_catch
    above                   T = plateau_catch multiplier_above
    """
    branch = count_true(
        exceeds(index, rule.shutdown), exceeds(index, rule.plateau_left), exceeds(index, rule.plateau_right)
    )
    rising = (index - rule.shutdown) / (rule.plateau_left - rule.shutdown)
    multiplier = jnp.where(branch == _ON_PLATEAU, 1.0, 0.0)
    multiplier = jnp.where(branch == _RISING, rising, multiplier)
    multiplier = jnp.where(branch == _ABOVE_PLATEAU, multiplier_above, multiplier)
    return Proposal(limit=rule.plateau_catch * multiplier, branch=branch, on_plateau=branch == _ON_PLATEAU)


class PlateauSlope(Plateau):
    """The parameters of the rule `plateau_slope`."""

    slope_index: Positive  # The index at which the limit is 1.5 times the plateau's.

    def _check(self) -> None:
        super()._check()
        self._require_in_order("plateau_right", "slope_index")


def plateau_slope(rule: PlateauSlope, situation: Situation[None]) -> Proposal[None]:
    """Propose a limit that rises in a straight line past the plateau.

        T = plateau_catch (1 + (I - plateau_right) / (slope_index - plateau_right) / 2)

    This is rule type 3 of New Zealand's rock lobster assessment team.
    """
    index = situation.observed[CPUE]
    multiplier = 1 + (index - rule.plateau_right) / (rule.slope_index - rule.plateau_right) / 2
    return _plateau(rule, index, multiplier)


class PlateauStep(Plateau):
    """The parameters of the rule `plateau_step`."""

    step_width: Positive  # In the unit of the index.
    step_height: Share  # Of the limit on the step below.


def plateau_step(rule: PlateauStep, situation: Situation[None]) -> Proposal[None]:
    """Propose a limit that rises in steps past the plateau.

        T = plateau_catch (1 + step_height)^(floor((I - plateau_right) / step_width) + 1)

    This is rule type 4 of New Zealand's rock lobster assessment team.
    """
    index = situation.observed[CPUE]
    steps = jnp.floor((index - rule.plateau_right) / rule.step_width + TOLERANCE) + 1
    steps = jnp.clip(steps, 0, _MOST_STEPS)
    proposal = _plateau(rule, index, jnp.exp(steps * jnp.log1p(rule.step_height)))
    steps_taken = steps * (proposal.branch == _ABOVE_PLATEAU)
    return proposal._replace(working=(WorkingStep("Steps above the plateau", steps_taken),))


class PowerCurve(RuleParameters):
    """The parameters of the rule `power`. With only the first two, it is a line through the origin."""

    target_catch: NonNegative  # The limit at the target index, in tonnes.
    target_index: Positive
    shape: Annotated[Positive, Field(le=10)] = 1.0
    shutdown: NonNegative = 0.0  # The index below which the fishery closes.
    plateau_left: Positive | None = None  # The index at which the plateau starts, if there is one.
    plateau_right: Positive | None = None  # The index at which it ends, if it does.
    upper_slope: NonNegative = 0.0  # Tonnes for each unit of the index past the plateau.

    def _check(self) -> None:
        """Refuse a plateau or an upper slope that has no start, and thresholds that are out of order."""
        super()._check()
        if self.plateau_right and self.plateau_left is None:
            raise ValueError("plateau_right acts only with a plateau_left; give one, or remove plateau_right")
        if self.upper_slope and self.plateau_right is None:
            raise ValueError("upper_slope acts only with a plateau_right; give one, or remove upper_slope")
        self._require_in_order("shutdown", "target_index")
        self._require_in_order("shutdown", "plateau_left")
        self._require_in_order("plateau_left", "plateau_right", strictly=False)


def power_curve(rule: PowerCurve, situation: Situation[None]) -> Proposal[None]:
    """Propose the limit of Rule 4 of Breen (2009, New Zealand Fisheries Assessment Report 2009/60).

        T = target_catch ((J - shutdown) / (target_index - shutdown))^shape + upper_slope max(I - plateau_right, 0)

    J is I held between shutdown and plateau_left.
    """
    index = situation.observed[CPUE]
    plateau_left = given_or(rule.plateau_left, np.inf)
    plateau_right = given_or(rule.plateau_right, np.inf)

    index_on_curve = jnp.clip(index, rule.shutdown, plateau_left)
    relative_index = (index_on_curve - rule.shutdown) / (rule.target_index - rule.shutdown)
    past_plateau = jnp.maximum(index - plateau_right, 0)
    limit = rule.target_catch * relative_index**rule.shape + rule.upper_slope * past_plateau

    # An index that is exactly on a threshold belongs to the branch above it.
    thresholds_above = count_true(
        exceeds(rule.shutdown, index), exceeds(plateau_left, index), exceeds(plateau_right, index)
    )
    branch = _ABOVE_PLATEAU - thresholds_above
    return Proposal(limit=limit, branch=branch, on_plateau=branch == _ON_PLATEAU)


_UP_TO_THE_PLATEAU = (
    "the index is at or below shutdown ({shutdown:g}), so the fishery closes",
    "the index is on the line from shutdown ({shutdown:g}) to plateau_left ({plateau_left:g})",
    "the index is on the plateau, from {plateau_left:g} to {plateau_right:g}",
)
KINDS = (
    RuleKind(
        name="constant",
        schema=ConstantCatch,
        formula=constant_catch,
        branches=("the catch is constant",),
        reads=(),
    ),
    RuleKind(
        name="plateau_slope",
        schema=PlateauSlope,
        formula=plateau_slope,
        branches=(*_UP_TO_THE_PLATEAU, "the index is on the slope past plateau_right ({plateau_right:g})"),
    ),
    RuleKind(
        name="plateau_step",
        schema=PlateauStep,
        formula=plateau_step,
        branches=(
            *_UP_TO_THE_PLATEAU,
            "each step past plateau_right ({plateau_right:g}) adds {step_height:g} of the limit",
        ),
    ),
    RuleKind(
        name="power",
        schema=PowerCurve,
        formula=power_curve,
        branches=(
            "the index is below shutdown ({shutdown:g}), so the fishery closes",
            "the index is on the curve through {target_catch:g} t at {target_index:g}",
            "the index is on the plateau, which starts at {plateau_left:g}",
            "the index is on the slope from plateau_right ({plateau_right:g})",
        ),
    ),
)

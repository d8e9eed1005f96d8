"""Rules whose limit is a curve of the latest index I."""

from typing import Annotated, Any

import jax.numpy as jnp
from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive, Share
from lobster_assess.mse.rules.protocol import CPUE, TOLERANCE, Kind, Modifiers, Proposal, Situation, exceeds, in_order

_MOST_STEPS = 200  # Keeps the power finite at an absurd index.


class Constant(Modifiers):
    catch: NonNegative


class Plateau(Modifiers):
    shutdown: NonNegative = 0.0
    plateau_left: Positive
    plateau_right: Positive
    plateau_catch: Positive

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "shutdown", "plateau_left")
        in_order(self, "plateau_left", "plateau_right", strictly=False)


class PlateauSlope(Plateau):
    slope_index: Positive

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "plateau_right", "slope_index")


class PlateauStep(Plateau):
    step_width: Positive
    step_height: Share


class Power(Modifiers):
    target_catch: NonNegative
    target_index: Positive
    shape: Annotated[Positive, Field(le=10)] = 1.0
    shutdown: NonNegative = 0.0
    plateau_left: Positive | None = None
    plateau_right: Positive | None = None
    upper_slope: NonNegative = 0.0

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        for later, earlier in (("plateau_right", "plateau_left"), ("upper_slope", "plateau_right")):
            if getattr(self, later) and getattr(self, earlier) is None:
                raise ValueError(f"{later} acts only with a {earlier}; give one, or remove {later}")
        in_order(self, "shutdown", "target_index")
        in_order(self, "shutdown", "plateau_left")
        in_order(self, "plateau_left", "plateau_right", strictly=False)


def _plateau(p: Any, index: Any, above: Any) -> Proposal:
    """T = 0 up to shutdown, a straight line to plateau_catch at plateau_left, and `above` times it past the right."""
    part = sum(exceeds(index, threshold) * 1 for threshold in (p.shutdown, p.plateau_left, p.plateau_right))
    rising = (index - p.shutdown) / (p.plateau_left - p.shutdown)
    share = jnp.where(part == 3, above, jnp.where(part == 1, rising, part / 2))
    return Proposal(p.plateau_catch * share, part, on_plateau=part == 2)


def _plateau_slope(p: Any, now: Situation) -> Proposal:
    """Past the plateau, T = plateau_catch (1 + (I - right) / (slope_index - right) / 2)."""
    index = now.observed[CPUE]
    return _plateau(p, index, 1 + (index - p.plateau_right) / (p.slope_index - p.plateau_right) / 2)


def _plateau_step(p: Any, now: Situation) -> Proposal:
    """Past the plateau, T = plateau_catch (1 + step_height)^(floor((I - right) / step_width) + 1)."""
    index = now.observed[CPUE]
    steps = jnp.clip(jnp.floor((index - p.plateau_right) / p.step_width + TOLERANCE) + 1, 0, _MOST_STEPS)
    proposal = _plateau(p, index, jnp.exp(steps * jnp.log1p(p.step_height)))
    return proposal._replace(working=(steps * (proposal.part == 3),))


def _power(p: Any, now: Situation) -> Proposal:
    """T = target_catch ((I - shutdown) / (target_index - shutdown))^shape up to the plateau, then upper_slope."""
    index = now.observed[CPUE]
    part = sum(~exceeds(threshold, index) * 1 for threshold in (p.shutdown, p.plateau_left, p.plateau_right))
    relative = (jnp.clip(index, p.shutdown, p.plateau_left) - p.shutdown) / (p.target_index - p.shutdown)
    limit = p.target_catch * relative**p.shape + p.upper_slope * jnp.maximum(index - p.plateau_right, 0)
    return Proposal(limit, part, on_plateau=part == 2)


_PLATEAU_PARTS = (
    "the index is at or below shutdown ({shutdown:g}), so the fishery closes",
    "the index is on the line from shutdown ({shutdown:g}) to plateau_left ({plateau_left:g})",
    "the index is on the plateau, from {plateau_left:g} to {plateau_right:g}",
)
KINDS = (
    Kind("constant", Constant, lambda p, now: Proposal(p.catch), ("the catch is constant",), reads=()),
    Kind(
        "plateau_slope",
        PlateauSlope,
        _plateau_slope,
        (*_PLATEAU_PARTS, "the index is on the slope past plateau_right ({plateau_right:g})"),
    ),
    Kind(
        "plateau_step",
        PlateauStep,
        _plateau_step,
        (*_PLATEAU_PARTS, "each step past plateau_right ({plateau_right:g}) adds {step_height:g} of the limit"),
        working=("Steps above the plateau",),
    ),
    Kind(
        "power",
        Power,
        _power,
        (
            "the index is below shutdown ({shutdown:g}), so the fishery closes",
            "the index is on the curve through {target_catch:g} t at {target_index:g}",
            "the index is on the plateau, which starts at {plateau_left:g}",
            "the index is on the slope from plateau_right ({plateau_right:g})",
        ),
    ),
)

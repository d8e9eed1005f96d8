"""The quantities that a review follows from one fit to another. They depend on how the stock is managed."""

from collections.abc import Mapping
from typing import NamedTuple


class FollowedQuantities(NamedTuple):
    """The names of what a review compares. A stock may lack some of those in the last three fields."""

    status: list[str]  # The indicators by which an effect on stock status is measured. The first is a biomass.
    trajectory: str  # That biomass by year.
    level: str  # With which that trajectory is compared.
    in_trials: tuple[str, ...]  # The indicators that are reported for each trial.
    in_projections: tuple[str, ...]  # Those that are added if it is sampled.
    in_calibration: tuple[str, ...]  # Those that are checked besides `status`.


def followed_quantities(indicators: Mapping[str, float | None]) -> FollowedQuantities:
    """Return what the review of a stock follows, given the base case's indicators at its mode."""
    return _under_control_rule(indicators) if "OFL" in indicators else _vulnerable_biomass(indicators)


def _under_control_rule(indicators: Mapping[str, float | None]) -> FollowedQuantities:
    """Return spawning biomass, its ratio to its target, and the OFL unless that is 0 and so has no relative change."""
    return FollowedQuantities(
        status=[name for name in ("SSB", "SSB_over_SSB_msy", "OFL") if indicators.get(name)],
        trajectory="spawning_biomass",
        level="SSB_msy",
        in_trials=("SSB", "SSB_msy", "SSB_over_SSB_msy", "SSB_next_over_SSB_msy", "F_msy", "F_ofl", "OFL", "ABC"),
        in_projections=("SSB_projected", "SSB_projected_over_SSB_msy"),
        in_calibration=("SSB_msy",),
    )


def _vulnerable_biomass(indicators: Mapping[str, float | None]) -> FollowedQuantities:
    """Return current biomass and its ratios to B_ref and B_msy or, where there is neither, its ratio to B0."""
    ratios = [name for name in ("B_current_over_B_ref", "B_current_over_B_msy") if name in indicators]
    if not ratios:
        ratios = ["B_current_over_B0"]
    return FollowedQuantities(
        status=[name for name in ("B_current", *ratios) if name in indicators],
        trajectory="vulnerable_biomass",
        level="B_ref" if "B_ref" in indicators else "B0",
        in_trials=(
            "B_current",
            "B_ref",
            "B_msy",
            "B0",
            "MSY",
            "P_current",
            "U_current",
            "B_current_over_B_ref",
            "B_current_over_B_msy",
            "B_current_over_B0",
            "SSB_over_SSB0",
        ),
        in_projections=("B_projected", "B_projected_over_B_current"),
        in_calibration=("B_ref", "MSY", "U_current"),
    )

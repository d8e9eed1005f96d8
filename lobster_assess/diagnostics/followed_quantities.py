"""The quantities that a review follows from one fit to another. They depend on how the stock is managed."""

from collections.abc import Container
from typing import NamedTuple


class FollowedQuantities(NamedTuple):
    """The names of what a review compares. A stock may lack some of those in the last three fields."""

    status: list[str]  # The indicators by which an effect on stock status is measured. The first is a biomass.
    trajectory: str  # That biomass by year.
    level: str  # With which that trajectory is compared.
    in_trials: tuple[str, ...]  # The indicators that are reported for each trial.
    in_projections: tuple[str, ...]  # Those that are added if it is sampled.
    in_calibration: tuple[str, ...]  # Those that are checked besides `status`.


def followed_quantities(indicators: Container[str]) -> FollowedQuantities:
    """Return what the review of a stock follows, given the names of its indicators."""
    has_control_rule = "SSB_next" in indicators
    return _under_control_rule(indicators) if has_control_rule else _vulnerable_biomass(indicators)


def status_indicator_names(available: Container[str]) -> list[str]:
    """Return those of the available indicators by which an effect on stock status is measured."""
    return followed_quantities(available).status


def _under_control_rule(indicators: Container[str]) -> FollowedQuantities:
    """Return spawning biomass, its ratio to its target, and the overfishing limit."""
    return FollowedQuantities(
        status=[name for name in ("SSB", "SSB_over_SSB_msy", "OFL") if name in indicators],
        trajectory="spawning_biomass",
        level="SSB_msy",
        in_trials=("SSB", "SSB_msy", "SSB_over_SSB_msy", "SSB_next_over_SSB_msy", "F_msy", "F_ofl", "OFL", "ABC"),
        in_projections=("SSB_projected", "SSB_projected_over_SSB_msy"),
        in_calibration=("SSB_msy",),
    )


def _vulnerable_biomass(indicators: Container[str]) -> FollowedQuantities:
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

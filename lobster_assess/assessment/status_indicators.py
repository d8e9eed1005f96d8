"""The indicators of stock status, and the ratios between them.

A model reports the indicators of the present, and a projection adds those of its last year. Where part of the ground is
a marine reserve, a biomass is compared with the share of an equilibrium level that lies on the same ground.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import xarray as xr

from lobster_assess.compute.arrays import Array

# The values of an indicator, at one point or in many draws.
IndicatorValues = TypeVar("IndicatorValues", Array, xr.DataArray)


class IndicatorDefinition(NamedTuple):
    """What the table of indicators says of one of them."""

    meaning: str
    unit: str  # Empty for a rate or a ratio.


class Ratio(NamedTuple):
    """An indicator, and the level with which it is compared."""

    indicator: str
    level: str

    @property
    def name(self) -> str:
        return f"{self.indicator}_over_{self.level}"


# In the order in which results list them.
INDICATORS = {
    "B_current": IndicatorDefinition("vulnerable biomass at the start of the year after the last fitted year", "t"),
    "B_ref": IndicatorDefinition("mean vulnerable biomass over the reference years", "t"),
    "B_min": IndicatorDefinition("lowest vulnerable biomass of the fitted years", "t"),
    "B_msy": IndicatorDefinition("vulnerable biomass at MSY", "t"),
    "B_projected": IndicatorDefinition("vulnerable biomass at the start of the last projected year", "t"),
    "B_after": IndicatorDefinition("vulnerable biomass after the catch of the last projected year", "t"),
    "B0": IndicatorDefinition("vulnerable biomass before fishing began, with reserves included", "t"),
    "B0_now": IndicatorDefinition(
        "vulnerable biomass with no fishing, at today's growth, open ground and recent recruitment", "t"
    ),
    "B_recruited_current": IndicatorDefinition(
        "all biomass above the size limits, at the start of the year after the last fitted year", "t"
    ),
    "B_recruited_ref": IndicatorDefinition("mean biomass above the size limits over the reference years", "t"),
    "B_recruited_min": IndicatorDefinition("lowest biomass above the size limits of the fitted years", "t"),
    "B_recruited_projected": IndicatorDefinition(
        "biomass above the size limits at the start of the last projected year", "t"
    ),
    "U_total_current": IndicatorDefinition(
        "all catch over biomass above the size limits, in the first projected year", ""
    ),
    "U_total_projected": IndicatorDefinition(
        "all catch over biomass above the size limits, in the last projected year", ""
    ),
    "MSY": IndicatorDefinition("largest equilibrium size-limited catch", "t a year"),
    "F_multiplier": IndicatorDefinition(
        "multiple of the size-limited F of the last year of real fishing that gives MSY", ""
    ),
    "U_current": IndicatorDefinition(
        "season 1 size-limited catch over vulnerable biomass, in the last fitted year", ""
    ),
    "U_projected": IndicatorDefinition(
        "season 1 size-limited catch over vulnerable biomass, in the last projected year", ""
    ),
    "SSB": IndicatorDefinition("biomass of mature females at the start of the last fitted year", "t"),
    "SSB0": IndicatorDefinition("biomass of mature females before fishing began, with reserves included", "t"),
    "SSB0_now": IndicatorDefinition(
        "biomass of mature females with no fishing, at today's growth, open ground and recent recruitment", "t"
    ),
    "SSB_msy": IndicatorDefinition("biomass of mature females at MSY", "t"),
    "SSB_projected": IndicatorDefinition("biomass of mature females at the start of the last projected year", "t"),
}
# Those that only a production model has, or that mean something else there.
PRODUCTION_INDICATORS = {
    "B0": IndicatorDefinition("vulnerable biomass with no fishing", "t"),
    "B_last": IndicatorDefinition("vulnerable biomass at the start of the last fitted year", "t"),
    "P_current": IndicatorDefinition("the model's production in the last fitted year", "t a year"),
    "B_min": IndicatorDefinition("lowest observed biomass: CPUE over its catchability", "t"),
    "MSY": IndicatorDefinition("largest equilibrium catch", "t a year"),
    "U_current": IndicatorDefinition("all catch over biomass, in the last fitted year", ""),
    "U_projected": IndicatorDefinition("all catch over biomass, in the last projected year", ""),
}
# The same, for a stock that states its own fleets. Its directed fleets are those to which a catch limit applies.
GENERAL_INDICATORS = {
    "MSY": IndicatorDefinition("largest equilibrium landings of the directed fleets", "t a year"),
    "F_multiplier": IndicatorDefinition(
        "multiple of the directed F of the last year of real fishing that gives MSY", ""
    ),
    "U_current": IndicatorDefinition("directed landings over vulnerable biomass, in the last fitted year", ""),
    "U_projected": IndicatorDefinition("directed landings over vulnerable biomass, in the last projected year", ""),
    "B0": IndicatorDefinition("vulnerable biomass with no fishing, at a recruitment of R0", "t"),
    "B0_now": IndicatorDefinition("vulnerable biomass with no fishing, at today's biology and recent recruitment", "t"),
    "SSB": IndicatorDefinition("spawning biomass in the last fitted year", "t"),
    "SSB0": IndicatorDefinition("spawning biomass with no fishing, at a recruitment of R0", "t"),
    "SSB0_now": IndicatorDefinition("spawning biomass with no fishing, at today's biology and recent recruitment", "t"),
    "SSB_msy": IndicatorDefinition("spawning biomass at MSY, or the target that stands for it", "t"),
    "SSB_projected": IndicatorDefinition("spawning biomass in the last projected year", "t"),
    "SSB_next": IndicatorDefinition("spawning biomass in the year after the last, if the OFL is taken", "t"),
    "F_msy": IndicatorDefinition("the directed F that stands for that at MSY", "a year"),
    "F_ofl": IndicatorDefinition(
        "the directed F that the sloping control rule allows in the year after the last", "a year"
    ),
    "OFL": IndicatorDefinition("overfishing limit: the weight that all fleets kill at F_ofl", "t"),
    "OFL_landings": IndicatorDefinition("the part of the OFL that the directed fleets land", "t"),
    "ABC": IndicatorDefinition("acceptable biological catch: the stated share of the OFL", "t"),
}
_INDICATOR_NAMES = list(INDICATORS | PRODUCTION_INDICATORS | GENERAL_INDICATORS)

# For these, results also give the probability that the indicator is above the level.
RATIOS_WITH_PROBABILITIES = (
    Ratio("B_current", "B_ref"),
    Ratio("B_current", "B_min"),
    Ratio("B_current", "B_msy"),
    Ratio("B_projected", "B_current"),
    Ratio("B_projected", "B_ref"),
    Ratio("B_projected", "B_min"),
    Ratio("B_projected", "B_msy"),
    Ratio("B_after", "B_current"),
    Ratio("B_after", "B_ref"),
    Ratio("B_after", "B_min"),
    Ratio("B_after", "B_msy"),
    Ratio("U_projected", "U_current"),
    Ratio("SSB", "SSB_msy"),
    Ratio("SSB_next", "SSB_msy"),
    Ratio("SSB_projected", "SSB_msy"),
)
_RATIOS = (
    *RATIOS_WITH_PROBABILITIES,
    Ratio("B_current", "B0"),
    Ratio("B_current", "B0_now"),
    Ratio("B_last", "B0"),
    Ratio("B_last", "B_min"),
    Ratio("B_last", "B_msy"),
    Ratio("B_recruited_current", "B_recruited_ref"),
    Ratio("B_recruited_current", "B_recruited_min"),
    Ratio("B_recruited_projected", "B_recruited_current"),
    Ratio("SSB", "SSB0"),
    Ratio("SSB", "SSB0_now"),
    Ratio("SSB_projected", "SSB0"),
    Ratio("SSB_projected", "SSB0_now"),
    Ratio("SSB_projected", "SSB"),
)

# Each indicator that is taken from the last year of a projection, and the projected quantity that gives it.
_PROJECTED = {
    "B_projected": "vulnerable_biomass",
    "B_after": "end_biomass",
    "U_projected": "exploitation_rate",
    "SSB_projected": "spawning_biomass",
    "B_recruited_projected": "recruited_biomass",
    "U_total_projected": "total_exploitation_rate",
}
_LEVELS_WITH_RESERVES = ("B0", "SSB0")  # These count the whole ground, and not only the part that is open.
_EQUILIBRIUM_LEVELS = (*_LEVELS_WITH_RESERVES, "B0_now", "SSB0_now", "B_msy", "SSB_msy")
_NOTABLE_CHANGE = 0.25  # In an unfished level, as a share of its first value.


class OpenGround(NamedTuple):
    """How much of the ground is open to fishing."""

    open_share: float = 1.0  # The share outside the stock's own reserves, in the last fitted year.
    new_reserve: float = 0.0  # The share of that which a projection closes.

    def share(self, indicator: str, level: str) -> float:
        """Return the share of `level` that lies on the ground where `indicator` is counted."""
        share = self.open_share if level in _LEVELS_WITH_RESERVES else 1.0
        if indicator in _PROJECTED and level in _EQUILIBRIUM_LEVELS:
            share *= 1 - self.new_reserve
        return share


def status_indicators(outputs: xr.Dataset, ground: OpenGround, projection: xr.Dataset | None = None) -> xr.Dataset:
    """Return every indicator and ratio that the outputs allow, in the order in which results list them.

    Parameters
    ----------
    outputs
        A model's outputs, at one point or by chain and draw.
    ground
        How much of the ground is open to fishing.
    projection
        The projection of the same draws. Without it, only the indicators of the present are returned.
    """
    available = {name: outputs[name] for name in _INDICATOR_NAMES if name in outputs and name not in _PROJECTED}
    if projection is not None:
        available |= _projected_indicators(projection)
    ordered = {name: available[name] for name in _INDICATOR_NAMES if name in available}
    return xr.Dataset(with_ratios(ordered, available_ratios(available), ground))


def _projected_indicators(projection: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the indicators that come from a projection, without its axis of years."""
    indicators = {}
    for name, quantity in _PROJECTED.items():
        if quantity in projection:
            indicators[name] = projection[quantity].isel(year=-1, drop=True)
    if "total_exploitation_rate" in projection:
        indicators["U_total_current"] = projection.total_exploitation_rate.isel(year=0, drop=True)
    return indicators


def available_ratios(values: Mapping[str, IndicatorValues]) -> list[Ratio]:
    """Return the ratios whose two parts are among the values. None is taken to a level that is 0, as U can be."""
    with_both_parts = [ratio for ratio in _RATIOS if ratio.indicator in values and ratio.level in values]
    return [ratio for ratio in with_both_parts if (values[ratio.level] > 0).all()]


def with_ratios(
    values: Mapping[str, IndicatorValues], ratios: Sequence[Ratio], ground: OpenGround
) -> dict[str, IndicatorValues]:
    """Return the values followed by the ratios, each taken to the share of its level that is on the same ground."""
    extended = dict(values)
    for ratio in ratios:
        level = ground.share(ratio.indicator, ratio.level) * values[ratio.level]
        extended[ratio.name] = values[ratio.indicator] / level
    return extended


def meaning_of_ratio(name: str, ground: OpenGround) -> str:
    """Return what the table of indicators says of a ratio, such as `SSB_over_SSB0`."""
    indicator, _, level = name.partition("_over_")
    share = ground.share(indicator, level)
    if share == 1:
        return "the ratio of the two"
    return f"the ratio to the {share:.0%} of {level} that is on open ground"


def unfished_level_warnings(outputs: xr.Dataset, open_share: float) -> list[str]:
    """Return a warning if the unfished stock of today differs much from the one on which fishing began.

    Parameters
    ----------
    outputs
        A model's outputs, at one point or for many draws. Their medians are compared.
    open_share
        The share of the ground that is outside marine reserves.
    """
    differences = []
    for name in _LEVELS_WITH_RESERVES:
        if f"{name}_now" not in outputs:
            continue
        first_level = open_share * float(outputs[name].median())
        todays_level = float(outputs[f"{name}_now"].median())
        if abs(todays_level - first_level) > _NOTABLE_CHANGE * first_level:
            where = " on open ground" if open_share < 1 else ""
            differences.append(f"{name}_now is {todays_level:,.0f} t, against {first_level:,.0f} t for {name}{where}")
    if not differences:
        return []
    return [
        "With today's growth and recent recruitment, the stock would not return to its first level if fishing stopped: "
        f"{', and '.join(differences)}. Judge status against both."
    ]

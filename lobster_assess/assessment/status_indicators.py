"""The indicators of stock status, their ratios, and the probabilities that managers ask for."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
INDICATORS = {
    "B_current": ("vulnerable biomass at the start of the year after the last fitted year", "t"),
    "B_ref": ("mean vulnerable biomass over the reference years", "t"),
    "B_min": ("lowest vulnerable biomass of the fitted years", "t"),
    "B_msy": ("vulnerable biomass at MSY", "t"),
    "B_projected": ("vulnerable biomass at the start of the last projected year", "t"),
    "B_after": ("vulnerable biomass after the catch of the last projected year", "t"),
    "B0": ("vulnerable biomass before fishing began, with reserves included", "t"),
    "B0_now": ("vulnerable biomass with no fishing, at today's growth, open ground and recent recruitment", "t"),
    "B_recruited_current": (
        "all biomass above the size limits, at the start of the year after the last fitted year",
        "t",
    ),
    "B_recruited_ref": ("mean biomass above the size limits over the reference years", "t"),
    "B_recruited_min": ("lowest biomass above the size limits of the fitted years", "t"),
    "B_recruited_projected": ("biomass above the size limits at the start of the last projected year", "t"),
    "U_total_current": ("all catch over biomass above the size limits, in the first projected year", ""),
    "U_total_projected": ("all catch over biomass above the size limits, in the last projected year", ""),
    "MSY": ("largest equilibrium size-limited catch", "t a year"),
    "F_multiplier": ("multiple of the size-limited F of the last year of real fishing that gives MSY", ""),
    "U_current": ("season 1 size-limited catch over vulnerable biomass, in the last fitted year", ""),
    "U_projected": ("season 1 size-limited catch over vulnerable biomass, in the last projected year", ""),
    "SSB": ("biomass of mature females at the start of the last fitted year", "t"),
    "SSB0": ("biomass of mature females before fishing began, with reserves included", "t"),
    "SSB0_now": (
        "biomass of mature females with no fishing, at today's growth, open ground and recent recruitment",
        "t",
    ),
    "SSB_msy": ("biomass of mature females at MSY", "t"),
    "SSB_projected": ("biomass of mature females at the start of the last projected year", "t"),
}
OF_PRODUCTION_MODELS = {
    "B0": ("vulnerable biomass with no fishing", "t"),
    "B_last": ("vulnerable biomass at the start of the last fitted year", "t"),
    "P_current": ("the model's production in the last fitted year", "t a year"),
    "B_min": ("lowest observed biomass: CPUE over its catchability", "t"),
    "MSY": ("largest equilibrium catch", "t a year"),
    "U_current": ("all catch over biomass, in the last fitted year", ""),
    "U_projected": ("all catch over biomass, in the last projected year", ""),
}
_NAMES = list(INDICATORS | OF_PRODUCTION_MODELS)
_ABOVE = (
    *(("B_current", base) for base in ("B_ref", "B_min", "B_msy")),
    *(("B_projected", base) for base in ("B_current", "B_ref", "B_min", "B_msy")),
    *(("B_after", base) for base in ("B_current", "B_ref", "B_min", "B_msy")),
    ("U_projected", "U_current"),
    ("SSB", "SSB_msy"),
    ("SSB_projected", "SSB_msy"),
)
_RATIOS = (
    *_ABOVE,
    ("B_current", "B0"),
    ("B_current", "B0_now"),
    *(("B_last", base) for base in ("B0", "B_min", "B_msy")),
    ("B_recruited_current", "B_recruited_ref"),
    ("B_recruited_current", "B_recruited_min"),
    ("B_recruited_projected", "B_recruited_current"),
    ("SSB", "SSB0"),
    ("SSB", "SSB0_now"),
    ("SSB_projected", "SSB0"),
    ("SSB_projected", "SSB0_now"),
    ("SSB_projected", "SSB"),
)
_PROJECTED = {
    "B_projected": "vulnerable_biomass",
    "B_after": "end_biomass",
    "U_projected": "exploitation_rate",
    "SSB_projected": "spawning_biomass",
    "B_recruited_projected": "recruited_biomass",
    "U_total_projected": "total_exploitation_rate",
}
_SPAWNING_LIMITS = (20, 10)  # Percentages of SSB0: New Zealand's soft and hard limits.
_FAR_FROM_UNFISHED = 0.25
_OF_ALL_GROUND = ("B0", "SSB0")
_EQUILIBRIA = (*_OF_ALL_GROUND, "B0_now", "SSB0_now", "B_msy", "SSB_msy")


class Ground(NamedTuple):
    """How much of the ground is open to fishing. A biomass is compared with an equilibrium of the same ground."""

    open_share: float = 1.0  # Outside the stock's own reserves, in the last fitted year.
    new_reserve: float = 0.0  # The share of that which a projection closes.

    def share(self, biomass: str, level: str) -> float:
        """Return the share of the indicator `level` that lies on the ground where `biomass` is counted."""
        share = self.open_share if level in _OF_ALL_GROUND else 1.0
        if biomass in _PROJECTED and level in _EQUILIBRIA:
            share *= 1 - self.new_reserve
        return share


def indicators(status: xr.Dataset, ground: Ground, projection: xr.Dataset | None = None) -> xr.Dataset:
    """Every indicator and ratio that can be had. Without a projection, those of the present alone."""
    found = {name: status[name] for name in _NAMES if name in status and name not in _PROJECTED}
    if projection is not None:
        found |= {
            name: projection[path].isel(year=-1, drop=True) for name, path in _PROJECTED.items() if path in projection
        }
    if projection is not None and "total_exploitation_rate" in projection:
        found["U_total_current"] = projection.total_exploitation_rate.isel(year=0, drop=True)
    ordered = {name: found[name] for name in _NAMES if name in found}
    return xr.Dataset(with_ratios(ordered, ratios_of(found), ground))


def ratios_of(found: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """The ratios that exist, each with its two parts. None is taken to something that is 0, as U can be."""
    return {f"{a}_over_{b}": (a, b) for a, b in _RATIOS if a in found and b in found and (found[b] > 0).all()}


def with_ratios(found: Mapping[str, Any], ratios: Mapping[str, tuple[str, str]], ground: Ground) -> dict[str, Any]:
    quotients = {name: found[a] / (ground.share(a, b) * found[b]) for name, (a, b) in ratios.items()}
    return {**found, **quotients}


def meaning_of_ratio(name: str, ground: Ground) -> str:
    biomass, _, level = name.partition("_over_")
    share = ground.share(biomass, level)
    return "the ratio of the two" if share == 1 else f"the ratio to the {share:.0%} of {level} that is on open ground"


def unfished_levels(status: xr.Dataset, open_share: float) -> list[str]:
    """Return a warning if the unfished stock of today differs much from the one that fishing began on."""
    differences = []
    for name in _OF_ALL_GROUND:
        if f"{name}_now" in status:
            then, now = open_share * float(status[name].median()), float(status[f"{name}_now"].median())
            if abs(now - then) > _FAR_FROM_UNFISHED * then:
                ground = " on open ground" if open_share < 1 else ""
                differences.append(f"{name}_now is {now:,.0f} t, against {then:,.0f} t for {name}{ground}")
    if not differences:
        return []
    return [
        "With today's growth and recent recruitment, the stock would not return to its first level if fishing stopped: "
        f"{', and '.join(differences)}. Judge status against both."
    ]


def meaning_of_event(name: str) -> str:
    event = name.removeprefix("p_").replace("_percent_", "% of ")
    return event.replace("_above_", " is above ").replace("_below_", " is below ")


def probabilities(draws: xr.Dataset, ground: Ground) -> xr.Dataset:
    """The share of draws in which each event holds. It is NaN where the two sides are one and the same quantity."""
    events = {}
    for a, b in _ABOVE:
        if a in draws and b in draws:
            events[f"p_{a}_above_{b}"] = draws[a] > ground.share(a, b) * draws[b]
    for level, name, limit in product(("SSB0", "SSB0_now"), ("SSB", "SSB_projected"), _SPAWNING_LIMITS):
        if level in draws:
            threshold = limit / 100 * ground.share(name, level) * draws[level]
            events[f"p_{name}_below_{limit}_percent_{level}"] = draws[name] < threshold
    shares = xr.Dataset(events).mean(("chain", "draw"))
    # A projection of one year ends before its first catch, where rounding alone would decide which side is larger.
    is_same = (abs(draws.B_projected / draws.B_current - 1) < 1e-9).all(("chain", "draw"))
    return shares.assign(p_B_projected_above_B_current=shares.p_B_projected_above_B_current.where(~is_same))


def quantiles(draws: xr.DataArray) -> xr.Dataset:
    return xr.Dataset(
        {name: draws.quantile(q, ("chain", "draw")).drop_vars("quantile") for name, q in QUANTILES.items()}
    )


def decision_table(status: xr.Dataset, projection: xr.Dataset, unrestricted: float, ground: Ground) -> pd.DataFrame:
    """A row for each size-limited catch."""
    draws, asked = indicators(status, ground, projection), projection.size_limited
    columns = {
        "unrestricted": xr.full_like(asked, unrestricted, float),
        "year": xr.full_like(asked, projection.year[-1], int),
    }
    columns["mean_catch_taken"] = projection.catch_taken.mean(("chain", "draw", "year"))
    columns["p_catch_not_taken"] = (projection.catch_taken < 0.99 * asked).any("year").mean(("chain", "draw"))
    for name in ("B_projected", "B_projected_over_B_current", "B_projected_over_B_ref", "U_projected"):
        if name in draws:
            columns |= {f"{name}_{quantile}": values for quantile, values in quantiles(draws[name]).items()}
    shares = {str(name): p for name, p in probabilities(draws, ground).items() if np.ndim(p)}
    columns |= {name: p for name, p in shares.items() if "B_after" not in name and "_now" not in name}
    columns["years_of_catch"] = xr.full_like(asked, len(projection.year) - 1, int)
    columns |= {f"B_after_{quantile}": values for quantile, values in quantiles(draws.B_after).items()}
    columns |= shares
    return xr.Dataset(columns).to_dataframe().reset_index()


def projection_table(projection: xr.Dataset) -> pd.DataFrame:
    """Quantiles of each projected quantity by catch and year."""
    parts = {name: quantiles(values).to_dataframe() for name, values in projection.items()}
    return pd.concat(parts, names=["quantity"]).reset_index()

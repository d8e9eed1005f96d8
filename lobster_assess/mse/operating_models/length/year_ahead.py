"""What an assessment would tell the sloping control rule of the coming year, before any error.

It knows the stock at the start of that year, and the reference points of its own posterior draw. Like the real one, it
assumes mean recruitment, the last fitted year's regulations, and the other fleets' recent F.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.design import ModelDesign
from lobster_assess.models.length.dynamics.future import FutureProcesses, RecentFishing
from lobster_assess.models.length.reference_points.control_rule import FishingAtOneRate
from lobster_assess.models.length.size_axis import Numbers
from lobster_assess.mse.rules.observations import (
    LANDINGS_AT_F_MSY,
    LANDINGS_AT_HALF_F_MSY,
    STATUS_AT_F_MSY,
    STATUS_IF_CLOSED,
)
from lobster_assess.stock.structure.structure import Structure, years_in


class RuleTarget(NamedTuple):
    """The reference points of one draw, or with a leading axis, of several."""

    f: Float[Array, "*future"]  # F_msy.
    spawning_biomass: Float[Array, "*future"]  # SSB_msy.
    pattern: Float[Array, "*future season fleet"]  # The F of each directed fleet, for each unit of the rule's F.
    mean_recruits: Float[Array, "*future"]  # Of the recent years.


def rule_targets(structure: Structure, draws: xr.Dataset) -> RuleTarget:
    """Return the reference points of draws that have one leading axis."""
    recent_recruits = draws.recruitment.sel(recruitment_year=list(years_in(structure.future.recruitment)))
    return RuleTarget(
        f=draws.F_msy.to_numpy(),
        spawning_biomass=draws.SSB_msy.to_numpy(),
        pattern=draws.directed_pattern.to_numpy(),
        mean_recruits=recent_recruits.mean("recruitment_year").to_numpy(),
    )


def year_ahead_outlook(
    numbers: Numbers,
    target: RuleTarget,
    recent: RecentFishing,
    processes: FutureProcesses,
    design: ModelDesign,
) -> dict[str, Array | float]:
    """Return the coming year's spawning biomass over SSB_msy, and its directed landings, at a few values of F."""
    structure = design.structure
    is_other_fleet = ~np.isin(np.arange(len(structure.fleets)), structure.limited_fleets)
    fishing = FishingAtOneRate(
        pattern=target.pattern,
        other_f=recent.f * is_other_fleet,
        recruits=target.mean_recruits,
        future=processes,
        design=design,
    )
    at_f_msy = fishing.year_ahead(numbers, target.f)
    return {
        STATUS_IF_CLOSED: fishing.year_ahead(numbers, 0 * target.f).spawning_biomass / target.spawning_biomass,
        STATUS_AT_F_MSY: at_f_msy.spawning_biomass / target.spawning_biomass,
        LANDINGS_AT_F_MSY: at_f_msy.landed,
        LANDINGS_AT_HALF_F_MSY: fishing.year_ahead(numbers, target.f / 2).landed,
    }

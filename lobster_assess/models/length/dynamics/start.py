"""The stock at the start of its first year: unfished, in equilibrium with a harvest rate, or with free numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.equilibrium import SteadySeason, steady_numbers
from lobster_assess.models.length.dynamics.step import StockState
from lobster_assess.models.length.processes.biology import Biology
from lobster_assess.models.length.processes.fleets import FleetCurves
from lobster_assess.models.length.processes.stock_recruit import steady_recruitment
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.length.size_axis import Numbers
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT
from lobster_assess.stock.structure.structure import Structure


class FirstYear(NamedTuple):
    """The processes of each season of the first year, which are taken to have held before it."""

    natural_mortality: Sequence[Array]
    biology: Sequence[Biology]
    curves: FleetCurves  # With a leading axis of seasons.


class Start(NamedTuple):
    """The stock at its start, and the unfished stock with which it is compared."""

    state: StockState
    unfished_numbers: Numbers  # At the start of a year.
    unfished_spawning_biomass: Scalar  # SSB0.


def recruits_by_region(recruits: Array, structure: Structure) -> Float[Array, "... region"]:
    """Return a number of recruits, or one for each year, shared equally among the regions."""
    regions = len(structure.regions)
    return recruits[..., None] * np.full(regions, 1 / regions)


def starting_stock(first_year: FirstYear, values: Values, data: DynamicsData, design: ModelDesign) -> Start:
    """Return the stock at the start of its first year."""
    structure = design.structure
    spawning_weight = data.weight[0] * data.spawning_share
    spawning_season = int(design.spawning_periods[0])
    r0 = jnp.exp(value_by_year("ln_R0", [structure.first_year], values, structure.variation))

    def equilibrium_under(mortality: Sequence[Array]) -> list[Numbers]:
        seasons = [SteadySeason(z, biology) for z, biology in zip(mortality, first_year.biology, strict=True)]
        return steady_numbers(seasons, recruits_by_region(r0, structure), structure.classes, len(design.bins.midpoint))

    unfished = equilibrium_under(first_year.natural_mortality)
    unfished_spawning_biomass = (unfished[spawning_season] * spawning_weight).sum()

    numbers = unfished[0]
    depletion: Scalar = 1.0
    if structure.start == "free":
        numbers = _free_numbers(values, design)
        # Free numbers are those of the year's start, so they are compared with the unfished stock at that same time.
        depletion = (numbers * spawning_weight).sum() / (unfished[0] * spawning_weight).sum()
    elif structure.start == "fished":
        fished = equilibrium_under(_mortality_at_initial_rate(first_year, values, data, structure))
        numbers = fished[0]
        depletion = (fished[spawning_season] * spawning_weight).sum() / unfished_spawning_biomass
        if structure.recruitment.has_beverton_holt:
            steepness = value_by_year("steepness", [structure.first_year], values, structure.variation)
            relative_recruitment = steady_recruitment(depletion, steepness)
            numbers = numbers * relative_recruitment
            depletion = depletion * relative_recruitment

    recent_depletion = None
    if structure.recruitment.has_beverton_holt:
        recent_depletion = depletion * jnp.ones(structure.recruitment.spawning_lag + 1)
    return Start(StockState(numbers, recent_depletion), unfished[0], unfished_spawning_biomass)


def _free_numbers(values: Values, design: ModelDesign) -> Numbers:
    """Return exp(ln N) for each class and bin, shared equally among the regions."""
    structure = design.structure
    numbers = jnp.exp(jnp.array([[values[name] for name in by_bin] for by_bin in structure.first_numbers]))
    padded = jnp.pad(numbers, ((0, 0), (0, len(design.bins.midpoint) - structure.bins)))
    return jnp.moveaxis(recruits_by_region(padded, structure), -1, 0)


def _mortality_at_initial_rate(
    first_year: FirstYear, values: Values, data: DynamicsData, structure: Structure
) -> list[Array]:
    """Return Z in each season, when the main fleet takes `initial_U` a year, equally in the seasons it fishes."""
    seasons = structure.seasons_by_year[structure.first_year]
    fished = set(structure.fleets[structure.main_fleet].seasons_fished)
    is_fished = [bool(fished.intersection(season.covers)) for season in seasons]
    f = jnp.atleast_1d(data.equation.leaving((1 - values["initial_U"]) ** (1 / sum(is_fished))))

    by_season = []
    for position, natural_mortality in enumerate(first_year.natural_mortality):
        exposure = first_year.curves.of(position).exposure({structure.main_fleet: LANDED_WEIGHT})
        by_season.append(data.equation.total_mortality(f * is_fished[position], exposure, natural_mortality))
    return by_season

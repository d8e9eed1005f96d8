"""What a future takes from the length model's posterior draws. Each result has the leading axes of the draws."""

import jax
import numpy as np
import xarray as xr

from lobster_assess.models.length.dynamics.catches import recorded_season_shares
from lobster_assess.models.length.dynamics.future import FutureStart, RecentFishing
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.structure.structure import Structure


def _leading_shape(draws: xr.Dataset) -> tuple[int, ...]:
    return draws.current_numbers.shape[:-2]  # All but class and size.


def parameter_values(stock: BaseStock, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Return every parameter, fixed ones too."""
    values = {}
    for parameter in stock.parameters:
        if parameter.free:
            values[parameter.name] = draws[parameter.name].to_numpy()
        elif parameter.years:
            values[parameter.name] = np.full((*_leading_shape(draws), len(parameter.years)), parameter.initial)
        else:
            values[parameter.name] = np.full(_leading_shape(draws), parameter.initial)
    return values


def starting_states(draws: xr.Dataset) -> FutureStart:
    """Return the state from which each draw's future starts."""
    return FutureStart(
        numbers=draws.current_numbers.to_numpy(),
        spawning_biomass=draws.spawning_biomass.to_numpy(),
        unfished_spawning_biomass=draws.SSB0.to_numpy(),
    )


def recent_fishing_of(structure: Structure, draws: xr.Dataset) -> RecentFishing:
    """Return how each fleet has lately fished. New Zealand's two fleets need only the seasons of their catches."""
    if structure.reports_by_fleet:
        return RecentFishing(
            f=draws.recent_f.to_numpy(),
            catch=draws.recent_catch.to_numpy(),
            last_landings=draws.last_landings.to_numpy(),
        )
    shares = recorded_season_shares(structure)
    return jax.tree.map(lambda array: np.broadcast_to(array, (*_leading_shape(draws), *array.shape)), shares)

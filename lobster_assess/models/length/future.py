"""The stock as it goes on from the last fitted year, for MSY, projections and the evaluation of rules."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import Scalar
from lobster_assess.models.length.biology import Life, exposure, lives
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.history import State, spawning_of
from lobster_assess.models.length.mortality import Exposure
from lobster_assess.models.length.spawning import Spawning
from lobster_assess.models.protocol import Values
from lobster_assess.stock.calendar import open_share
from lobster_assess.stock.length.schema import LengthSettings


class Start(NamedTuple):
    """What a posterior draw holds of where its future starts."""

    numbers: Any  # Without padding.
    spawning_biomass: Any  # At the start of each year, up to the first future one.
    unfished_spawning_biomass: Any


class Future(NamedTuple):
    last_seasons: Exposure  # Reference biomass in any year is under the first of these.
    seasons: Exposure  # With the future's size limits.
    lives: tuple[Life, ...]  # One for each season, or one for all.
    spawning: Spawning | None


def ground_open(settings: LengthSettings) -> float:
    return float(open_share(settings, np.array(settings.years.last)))


def future_of(unfished_spawning_biomass: Scalar, values: Values, data: Data, settings: LengthSettings) -> Future:
    seasons = settings.years.seasons
    return Future(
        last_seasons=exposure(data.last_rules, values, data, settings),
        seasons=exposure(data.future_rules, values, data, settings),
        lives=lives(seasons, len(settings.growth.suffixes) - 1, values, data, settings),
        spawning=spawning_of(unfished_spawning_biomass, values, data, settings),
    )


def first_state(start: Start, data: Data, settings: LengthSettings) -> State:
    numbers = jnp.pad(start.numbers, ((0, 0), (0, len(data.size) - start.numbers.shape[1])))
    if settings.recruitment.stock_recruit == "none":
        return State(numbers)
    years = np.maximum(settings.years.last - np.arange(settings.recruitment.spawning_lag, -1, -1), settings.years.first)
    before = start.spawning_biomass[years - settings.years.first] / open_share(settings, years)
    return State(numbers, before / start.unfished_spawning_biomass)

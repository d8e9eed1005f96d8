"""Projections of the length model at given catches. Each draw takes the same step as in the fit.

The trials of settlement, of the split between seasons and of a new reserve follow Breen et al. (2002, New Zealand
Fisheries Assessment Report 2002/27).
"""

from collections.abc import Mapping
from functools import partial
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Float, Integer

from lobster_assess.assessment.projections.length_draws import parameter_values, recent_fishing_of, starting_states
from lobster_assess.assessment.projections.protocol import PROJECTION_AXES
from lobster_assess.assessment.projections.recruitment import (
    RecruitmentModel,
    future_recruits,
    recruitment_autocorrelation_warnings,
)
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.io.errors import InputError
from lobster_assess.models.length.design import DynamicsData
from lobster_assess.models.length.dynamics.future import (
    FutureFleets,
    FutureProcesses,
    FutureStart,
    RecentFishing,
    first_future_state,
    future_processes,
    season_inputs,
)
from lobster_assess.models.length.dynamics.step import StockState, step
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.outputs.status import recruited_biomass
from lobster_assess.models.length.size_axis import sum_over_animals
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT
from lobster_assess.stock.structure.structure import Structure, StructuredStock


class _Settlement(NamedTuple):
    """An observed value of a puerulus index."""

    catchability: str  # The name of its ln q.
    value: float


class _ProjectedDraw(NamedTuple):
    """What differs from one draw's projection to the next."""

    values: Values
    start: FutureStart
    recent: RecentFishing
    recruits: Float[Array, " year"]


class LengthProjector:
    """Projects the posterior draws of a length model. It meets the protocol `Projector`.

    Raises `InputError` if the settings ask for a trial that does not apply to this stock.
    """

    def __init__(self, model: LengthModel, settings: ProjectionSettings) -> None:
        structure = model.structure
        self._model = model
        self._settings = settings
        self._years = np.arange(structure.last_year + 1, settings.last_year + 1)
        self._fleets = FutureFleets.of(structure)
        _check_catches(settings, self._fleets)
        kind = settings.recruitment or structure.future.recruitment_kind
        self._recruitment = RecruitmentModel(kind, structure.future.recruitment)
        self._settlement = _settlement_by_year(model.stock, self._years) if settings.from_settlement else {}
        self._project = compiled(self._project_draw)

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """Return each projected quantity by chain, draw, catch under the limit and year.

        `draws` has the axes chain and draw. It holds every free parameter, and all that `length_draws.py` reads.
        """
        all_values = parameter_values(self._model.stock, draws)
        starts = starting_states(draws)
        recent = recent_fishing_of(self._model.structure, draws)
        if self._settings.season_1_share is not None:
            shares = np.array([[self._settings.season_1_share], [1 - self._settings.season_1_share]])
            recent = recent._replace(
                catch=shares * recent.catch.sum(axis=-2, keepdims=True),
                last_landings=shares * recent.last_landings.sum(axis=-2, keepdims=True),
            )
        chains_and_draws = draws.current_numbers.shape[:2]
        repeats = [0]  # Each draw is projected once.
        keys = np.array(list(product(draws.chain.data, draws.draw.data, repeats)))
        all_normals = keyed_normals((self._settings.seed,), Stream.RECRUITMENT, keys, len(self._years))

        limits = np.array(self._settings.size_limited, float)
        paths = []
        for index, normals in zip(np.ndindex(chains_and_draws), all_normals, strict=True):
            values = {name: array[index] for name, array in all_values.items()}
            draw = _ProjectedDraw(
                values=values,
                start=jax.tree.map(itemgetter(index), starts),
                recent=jax.tree.map(itemgetter(index), recent),
                recruits=self.recruits(values, normals),
            )
            paths.append(self._project(draw, limits, self._settings.unrestricted, self._model.data.dynamics))

        shape = (*chains_and_draws, -1, len(self._years))
        variables = {name: (PROJECTION_AXES, np.reshape([path[name] for path in paths], shape)) for name in paths[0]}
        coordinates = {
            "chain": draws.chain,
            "draw": draws.draw,
            "size_limited": list(self._settings.size_limited),
            "year": self._years,
        }
        return xr.Dataset(variables, coords=coordinates)

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return a warning if the estimated recruitment is autocorrelated, and these projections ignore that."""
        remedy = 'Compare project --recruitment autocorrelated, or set projection.recruitment = "autocorrelated".'
        return recruitment_autocorrelation_warnings(self._model.stock, draws, [self._recruitment], remedy)

    def recruits(
        self, values: Mapping[str, Array | float], normals: Float[np.ndarray, " year"]
    ) -> Float[np.ndarray, " year"]:
        """Return one draw's recruits in each projected year, given a standard normal number for each.

        In a year that observed settlement reaches, and if the settings ask for it, R = index / q.
        """
        recruits = np.asarray(future_recruits(values, self._model.stock, self._years, self._recruitment, normals))
        for year, settlement in self._settlement.items():
            recruits[self._years == year] = settlement.value / np.exp(values[settlement.catchability])
        return recruits

    def _project_draw(
        self, draw: _ProjectedDraw, limits: Float[Array, " catch"], other_catch: Scalar | None, data: DynamicsData
    ) -> dict[str, Float[Array, "catch year"]]:
        """Return the projected quantities of one draw at each catch limit. All limits see the same recruitment."""
        design = self._model.design
        future = future_processes(draw.start.unfished_spawning_biomass, draw.values, data, design)
        outside_new_reserve = 1 - self._settings.reserve
        future = future._replace(unfished_spawning_biomass=outside_new_reserve * future.unfished_spawning_biomass)
        state = first_future_state(draw.start, design)
        state = state._replace(numbers=outside_new_reserve * state.numbers)
        recruits = outside_new_reserve * design.structure.open_share_now * draw.recruits

        def at_limit(limit: Scalar) -> dict[str, Array]:
            catch = limit * self._fleets.shares_of_limit(draw.recent) + self._fleets.held_catch(
                draw.recent, other_catch
            )
            one_year = partial(_project_year, catch, future, draw.recent, self._fleets, data)
            _, by_year = jax.lax.scan(one_year, state, recruits)
            return by_year

        return jax.lax.map(at_limit, limits)


def _project_year(
    catch: Float[Array, "season fleet"],
    future: FutureProcesses,
    recent: RecentFishing,
    fleets: FutureFleets,
    data: DynamicsData,
    state: StockState,
    recruits: Scalar,
) -> tuple[StockState, dict[str, Array]]:
    """Return the stock a year on, having sought this `catch`, and the year's projected quantities."""
    structure = fleets.structure
    numbers = []  # At the start of each season.
    taken = jnp.zeros(catch.shape)
    for season in range(len(structure.seasons)):
        solved = np.array(fleets.solved_in(season), int)
        inputs = season_inputs(season, future, recent, fleets)
        inputs = inputs._replace(catch=catch[season, solved], recruits=jnp.reshape(recruits, 1))
        state, record = step(state, inputs, data.equation, structure.classes)
        numbers.append(record.numbers)
        if record.f is not None:
            taken = taken.at[season, solved].set(catch[season, solved] * (1 - data.equation.shortfall(record.f)))

    landings = taken[:, np.array(fleets.limited)].sum(axis=1)
    # Vulnerable biomass is under the size limits of the last fitted year, so that it compares with B_current.
    quantities = {
        "vulnerable_biomass": future.vulnerable_biomass(numbers[0]),
        "end_biomass": future.vulnerable_biomass(state.numbers),
        "spawning_biomass": future.spawning_biomass(numbers[structure.spawning_season]),
        "catch_taken": landings.sum(),
    }
    if structure.reports_by_fleet:
        return state, quantities | {"exploitation_rate": landings.sum() / (quantities["vulnerable_biomass"] + TINY_64)}

    # New Zealand's rate is that of season 1, under the size limits that apply then.
    landable = sum_over_animals(numbers[0], future.curves.of(0).counted(structure.main_fleet, LANDED_WEIGHT))
    recruited = recruited_biomass(numbers[0], data)
    return state, quantities | {
        "exploitation_rate": landings[0] / (landable + TINY_64),
        "recruited_biomass": recruited,
        "total_exploitation_rate": taken.sum() / recruited,
    }


def _check_catches(settings: ProjectionSettings, fleets: FutureFleets) -> None:
    """Raise `InputError` if the settings state a catch, or a split between seasons, that the stock cannot have."""
    if settings.unrestricted and not fleets.holding_catch:
        raise InputError('unrestricted is given, but no fleet of this stock has future = "catch"; leave it out.')
    if settings.season_1_share is not None and not _fishes_in_two_seasons(fleets.structure, fleets):
        cause = "has one season" if len(fleets.structure.seasons) == 1 else "is not fished in just two seasons"
        raise InputError(f"season_1_share is given, but this stock {cause}; leave it out.")


def _fishes_in_two_seasons(structure: Structure, fleets: FutureFleets) -> bool:
    """Return whether the year has two seasons, and every fleet whose catch is given fishes in both."""
    given = (*fleets.limited, *fleets.holding_catch)
    return len(structure.seasons) == 2 and fleets.solved_in(0) == fleets.solved_in(1) == given


def _settlement_by_year(stock: StructuredStock, years: Integer[np.ndarray, " year"]) -> dict[int, _Settlement]:
    """Return the observed settlement that recruits in each of these years, for those that any reaches."""
    if stock.structure.recruitment.has_beverton_holt:
        raise InputError("from_settlement would count stock-recruitment twice in this stock; leave it out.")
    by_year = {}
    for name, series in stock.structure.indices.items():
        if series.recruitment_lag is None:
            continue
        indices = stock.tables["indices"]
        for row in indices[indices.series == name].itertuples():
            if row.year + series.recruitment_lag in years:
                catchability = stock.structure.variation.source(series.catchability, row.year).parameter
                by_year[row.year + series.recruitment_lag] = _Settlement(catchability, row.value)
    if not by_year:
        raise InputError(
            "from_settlement is given, but no fitted settlement recruits in a projected year; fit a puerulus "
            "series, with recruitment deviations up to its last year plus its lag."
        )
    return by_year

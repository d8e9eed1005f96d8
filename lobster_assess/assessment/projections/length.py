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

from lobster_assess.assessment.projections.protocol import PROJECTION_AXES
from lobster_assess.assessment.projections.recruitment import (
    RecruitmentModel,
    future_recruits,
    recruitment_autocorrelation_warnings,
)
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.io.errors import InputError
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.future import Future, Start, first_state, future_of, ground_open
from lobster_assess.models.length.history import Schedule, State, follow
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.observations import index_rows
from lobster_assess.models.length.outputs import exploitation_rate, recruited_biomass
from lobster_assess.models.length.spawning import spawning_biomass
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.fishing_history import last_year_fished
from lobster_assess.stock.length.stock import LengthStock

_FISHERIES = ("size_limited", "unrestricted")  # In the order of the axis `fishery`.
_SIZE_LIMITED = _FISHERIES.index("size_limited")


class _Settlement(NamedTuple):
    """An observed value of a puerulus index."""

    series: str
    value: float


class LengthProjector:
    """Projects the posterior draws of a length model. It meets the protocol `Projector`.

    Raises `InputError` if the settings ask for a trial that does not apply to this stock.
    """

    def __init__(self, model: LengthModel, settings: ProjectionSettings) -> None:
        self._model = model
        self._settings = settings
        self._years = np.arange(model.settings.years.last + 1, settings.last_year + 1)
        self._catches = _catches_by_period(model.stock, settings, len(self._years))
        defaults = model.settings.projection
        self._recruitment = RecruitmentModel(settings.recruitment or defaults.recruitment, defaults.resample_years)
        self._settlement = _settlement_by_year(model.stock, self._years) if settings.from_settlement else {}
        self._data = model.data._replace(indices={}, tags={}, lengths=None)  # A projection needs no observations.
        self._project = compiled(self._project_draw)

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """Return each projected quantity by chain, draw, size-limited catch and year.

        `draws` has the axes chain and draw. It holds every free parameter, and all that `starting_states` reads.
        """
        all_values = parameter_values(self._model, draws)
        starts = starting_states(draws)
        chains_and_draws = draws.current_numbers.shape[:2]
        repeats = [0]  # Each draw is projected once.
        keys = np.array(list(product(draws.chain.data, draws.draw.data, repeats)))
        all_normals = keyed_normals((self._settings.seed,), Stream.RECRUITMENT, keys, len(self._years))

        paths = []
        for index, normals in zip(np.ndindex(chains_and_draws), all_normals, strict=True):
            values = {name: array[index] for name, array in all_values.items()}
            start = jax.tree.map(itemgetter(index), starts)
            paths.append(self._project(values, start, self.recruits(values, normals), self._catches, self._data))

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
        self, values: Mapping[str, np.ndarray | float], normals: Float[np.ndarray, " year"]
    ) -> Float[np.ndarray, " year"]:
        """Return one draw's recruits in each projected year, given a standard normal number for each.

        In a year that observed settlement reaches, and if the settings ask for it, R = index / q.
        """
        recruits = np.asarray(future_recruits(values, self._model.stock, self._years, self._recruitment, normals))
        for year, settlement in self._settlement.items():
            recruits[self._years == year] = settlement.value / np.exp(values[f"ln_q_{settlement.series}"])
        return recruits

    def _project_draw(
        self,
        values: Values,
        start: Start,
        recruits: Float[Array, " year"],
        catches: Float[Array, "catch period fishery"],
        data: Data,
    ) -> dict[str, Float[Array, "catch year"]]:
        """Return the projected quantities of one draw at each catch. All catches see the same recruitment."""
        model_settings = self._model.settings
        seasons = model_settings.years.seasons
        future = future_of(start.unfished_spawning_biomass, values, data, model_settings)
        outside_new_reserve = 1 - self._settings.reserve
        open_share = outside_new_reserve * ground_open(model_settings)
        season = np.arange(seasons * len(recruits)) % seasons  # Of each period, from 0.
        schedule_with = partial(
            Schedule,
            recruits=open_share * jnp.repeat(recruits, seasons),
            regime=season,
            blend=np.eye(len(future.lives))[season % len(future.lives)],
            starts_year=season == 0,
            open_share=np.full(len(season), open_share),
        )
        state = first_state(start, data, model_settings)
        state = state._replace(numbers=outside_new_reserve * state.numbers)
        return jax.lax.map(
            lambda catch: _project_schedule(state, schedule_with(catch=catch), future, data, seasons), catches
        )


def _project_schedule(
    state: State, schedule: Schedule, future: Future, data: Data, seasons: int
) -> dict[str, Float[Array, " year"]]:
    """Take the stock through a schedule of catches and recruits, and return the projected quantities by year."""
    final_state, periods = follow(state, schedule, future.seasons, future.lives, data.removals, future.spawning)
    taken = schedule.catch * (1 - data.removals.shortfall(periods.f))  # By period and fishery.
    numbers = periods.numbers[::seasons]  # At the start of each year.
    recruited = recruited_biomass(numbers, data)
    # Vulnerable biomass is under the size limits of the last fitted year, so that it compares with B_current.
    vulnerable = future.last_seasons.of(0).vulnerable_biomass(jnp.concatenate([numbers, final_state.numbers[None]]))
    spawning = spawning_biomass(numbers, data.weight)
    rates = exploitation_rate(taken[:, _SIZE_LIMITED], periods.numbers, future.seasons.of(schedule.regime))
    return {
        "vulnerable_biomass": vulnerable[:-1],
        "end_biomass": vulnerable[1:],
        "spawning_biomass": spawning,
        "recruited_biomass": recruited,
        "exploitation_rate": rates[::seasons],  # Of season 1.
        "total_exploitation_rate": taken.reshape(len(numbers), -1).sum(1) / recruited,
        "catch_taken": taken[:, _SIZE_LIMITED].reshape(-1, seasons).sum(1),
    }


def _catches_by_period(
    stock: LengthStock, settings: ProjectionSettings, years: int
) -> Float[np.ndarray, "catch period fishery"]:
    """Return the tonnes that each fishery seeks in each projected period, for each size-limited catch."""
    yearly = np.array([[catch, settings.unrestricted] for catch in settings.size_limited])
    shares = season_shares(stock)
    if settings.season_1_share is not None:
        if len(shares) == 1:
            raise InputError("season_1_share is given, but this stock has one season; leave it out.")
        shares = np.array([[settings.season_1_share], [1 - settings.season_1_share]])
    return np.tile(yearly[:, None] * shares, (1, years, 1))


def _settlement_by_year(stock: LengthStock, years: Integer[np.ndarray, " year"]) -> dict[int, _Settlement]:
    """Return the observed settlement that recruits in each of these years, for those that any reaches."""
    if stock.settings.recruitment.stock_recruit != "none":
        raise InputError("from_settlement would count stock-recruitment twice in this stock; leave it out.")
    by_year = {}
    for series, index in stock.settings.indices.items():
        if index.lag is None:
            continue
        for row in index_rows(stock, series).itertuples():
            if row.year + index.lag in years:
                by_year[row.year + index.lag] = _Settlement(series, row.value)
    if not by_year:
        raise InputError(
            "from_settlement is given, but no fitted settlement recruits in a projected year; fit a puerulus "
            "series, with recruitment deviations up to its last year plus its lag."
        )
    return by_year


def season_shares(stock: LengthStock) -> Float[np.ndarray, "season fishery"]:
    """Return the share of each fishery's catch that was taken in each season, in its last year of real fishing.

    The split is even if that was a year of one step.
    """
    if stock.settings.years.seasons == 1:
        return np.ones((1, len(_FISHERIES)))
    catch = stock.tables["catch"]
    shares = np.full((2, len(_FISHERIES)), 0.5)
    for column, fishery in enumerate(_FISHERIES):
        by_season = catch[fishery][catch.year == last_year_fished(catch, fishery)]
        if len(by_season) == 2:
            shares[:, column] = by_season / by_season.sum()
    return shares


def parameter_values(model: LengthModel, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Return every parameter, fixed ones too, with the leading axes of the draws."""
    leading_shape = draws.current_numbers.shape[:-2]  # All but sex and size.
    values = {}
    for parameter in model.parameters:
        if parameter.free:
            values[parameter.name] = draws[parameter.name].to_numpy()
        elif parameter.years:
            values[parameter.name] = np.full((*leading_shape, len(parameter.years)), parameter.initial)
        else:
            values[parameter.name] = np.full(leading_shape, parameter.initial)
    return values


def starting_states(draws: xr.Dataset) -> Start:
    """Return the state from which each draw's future starts, with the leading axes of the draws."""
    return Start(
        numbers=draws.current_numbers.to_numpy(),
        spawning_biomass=draws.spawning_biomass.to_numpy(),
        unfished_spawning_biomass=draws.SSB0.to_numpy(),
    )

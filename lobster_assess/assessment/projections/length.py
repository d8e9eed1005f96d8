"""Projects each draw of the length model at given catches, through the step that the fit took."""

from collections.abc import Mapping
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Float

from lobster_assess.assessment.projections.recruitment import RecruitmentModel, future_recruits, ignored_autocorrelation
from lobster_assess.assessment.projections.settings import Outlook
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.io.errors import InputError
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.future import Start, first_state, future_of, ground_open
from lobster_assess.models.length.history import Schedule, follow
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.observations import index_rows
from lobster_assess.models.length.outputs import exploitation_rate, recruited_biomass
from lobster_assess.models.length.spawning import spawning_biomass
from lobster_assess.models.protocol import Values
from lobster_assess.stock.fishing_history import last_year_fished
from lobster_assess.stock.stock import Stock


def season_shares(stock: Stock) -> np.ndarray:
    """Return each fishery's split between seasons, by season and fishery, in its last year of real fishing.

    The split is even if that was a year of one step.
    """
    if stock.settings.years.seasons == 1:
        return np.ones((1, 2))
    catch, shares = stock.tables["catch"], np.full((2, 2), 0.5)
    for at, fishery in enumerate(("size_limited", "unrestricted")):
        by_season = catch[fishery][catch.year == last_year_fished(catch, fishery)]
        if len(by_season) == 2:
            shares[:, at] = by_season / by_season.sum()
    return shares


def parameter_values(model: LengthModel, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Every parameter, fixed ones too, with the leading axes of the draws."""
    leading = draws.current_numbers.shape[:-2]
    return {
        p.name: draws[p.name].to_numpy() if p.free else np.full(leading + (len(p.years),) * bool(p.years), p.initial)
        for p in model.parameters
    }


def starts_of(draws: xr.Dataset) -> Start:
    """With the leading axes of the draws."""
    return Start(*(draws[name].to_numpy() for name in ("current_numbers", "spawning_biomass", "SSB0")))


class Projector:
    def __init__(self, model: LengthModel, outlook: Outlook) -> None:
        self._model, self._outlook = model, outlook
        self._years = np.arange(model.settings.years.last + 1, outlook.last_year + 1)
        yearly = np.array([[catch, outlook.unrestricted] for catch in outlook.size_limited])
        shares = season_shares(model.stock)
        if (first := outlook.season_1_share) is not None:
            if len(shares) == 1:
                raise InputError("season_1_share is given, but this stock has one season; leave it out.")
            shares = np.array([[first], [1 - first]])
        stated = model.settings.projection
        self._recruitment = RecruitmentModel(outlook.recruitment or stated.recruitment, stated.resample_years)
        self._settled = self._settlement() if outlook.from_settlement else {}
        self._catches = np.tile(yearly[:, None] * shares, (1, len(self._years), 1))
        self._data = model.data._replace(indices={}, tags={}, lengths=None)
        self._project = compiled(self._one_draw)

    def _settlement(self) -> dict[int, tuple[str, float]]:
        """For each future year that an observed settlement reaches: the series, and its index."""
        known = {
            row.year + index.lag: (series, row.value)
            for series, index in self._model.settings.indices.items()
            if index.lag is not None
            for row in index_rows(self._model.stock, series).itertuples()
        }
        if self._model.settings.recruitment.stock_recruit != "none":
            raise InputError("from_settlement would count stock-recruitment twice in this stock; leave it out.")
        if not set(known).intersection(self._years):
            raise InputError(
                "from_settlement is given, but no fitted settlement recruits in a projected year; fit a puerulus "
                "series, with recruitment deviations up to its last year plus its lag."
            )
        return known

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """`draws` has the axes chain and draw, every free parameter, and the current numbers."""
        by_draw = parameter_values(self._model, draws)
        starts, numbers = starts_of(draws), draws.current_numbers
        keys, rows = np.array(list(product(draws.chain.data, draws.draw.data, [0]))), []
        normals = keyed_normals((self._outlook.seed,), Stream.RECRUITMENT, keys, len(self._years))
        for at, own in zip(np.ndindex(numbers.shape[:2]), normals, strict=True):
            values = {name: array[at] for name, array in by_draw.items()}
            recruits = self.recruits(values, own)
            start = Start(*(part[at] for part in starts))
            rows.append(self._project(values, start, recruits, self._catches, self._data))
        axes = ("chain", "draw", "size_limited", "year")
        return xr.Dataset(
            {
                name: (axes, np.reshape([row[name] for row in rows], (*numbers.shape[:2], -1, len(self._years))))
                for name in rows[0]
            },
            coords={
                "chain": draws.chain,
                "draw": draws.draw,
                "size_limited": list(self._outlook.size_limited),
                "year": self._years,
            },
        )

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return what these projections ignore of the draws."""
        remedy = 'Compare project --recruitment autocorrelated, or set projection.recruitment = "autocorrelated".'
        return ignored_autocorrelation(self._model.stock, draws, [self._recruitment], remedy)

    def recruits(self, values: Mapping[str, np.ndarray], normals: np.ndarray) -> np.ndarray:
        recruits = future_recruits(values, self._model.stock, self._years, self._recruitment, normals)
        for at, year in enumerate(self._years.tolist()) if self._settled else ():
            if year in self._settled:
                series, index = self._settled[year]
                recruits[at] = index / np.exp(values[f"ln_q_{series}"])
        return recruits

    def _one_draw(
        self,
        values: Values,
        start: Start,
        recruits: Float[Array, " year"],
        catches: Float[Array, "scenario period fishery"],
        data: Data,
    ) -> dict[str, Array]:
        settings, left = self._model.settings, 1 - self._outlook.reserve
        future, count = future_of(start.unfished_spawning_biomass, values, data, settings), settings.years.seasons
        season, ground = np.arange(count * len(recruits)) % count, left * ground_open(settings)
        steps = {
            "recruits": ground * jnp.repeat(recruits, count),
            "regime": season,
            "blend": np.eye(len(future.lives))[season % len(future.lives)],
            "starts_year": season == 0,
            "open_share": np.full(len(season), ground),
        }
        state = first_state(start, data, settings)
        state = state._replace(numbers=left * state.numbers)

        def scenario(catch: Array) -> dict[str, Array]:
            schedule = Schedule(catch, **steps)
            end, periods = follow(state, schedule, future.seasons, future.lives, data.removals, future.spawning)
            taken, numbers = catch * (1 - data.removals.shortfall(periods.f)), periods.numbers[::count]
            recruited = recruited_biomass(numbers, data)
            biomass = future.last_seasons.of(0).vulnerable_biomass(jnp.concatenate([numbers, end.numbers[None]]))
            return {
                "vulnerable_biomass": biomass[:-1],
                "end_biomass": biomass[1:],
                "spawning_biomass": spawning_biomass(numbers, data.weight),
                "recruited_biomass": recruited,
                "exploitation_rate": exploitation_rate(taken[:, 0], periods.numbers, future.seasons.of(season))[
                    ::count
                ],
                "total_exploitation_rate": taken.reshape(len(recruits), -1).sum(1) / recruited,
                "catch_taken": taken[:, 0].reshape(-1, count).sum(1),
            }

        return jax.lax.map(scenario, catches)

"""Projects each draw at given catches, through the step that the fit took."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from lobster_assess.inference.streams import Stream, random_numbers
from lobster_assess.models.compilation import compiled
from lobster_assess.models.length.biology import exposure, life
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.history import Schedule, follow
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.mortality import shortfall
from lobster_assess.models.length.outputs import exploitation_rate, last_year_seasons, spawning_biomass
from lobster_assess.models.protocol import Values
from lobster_assess.stock.parameters import DEVIATIONS
from lobster_assess.stock.schema import Settings

_CATCH_MULTIPLES = (0.5, 0.75, 1.25, 1.5)


@dataclass(frozen=True)
class Outlook:
    """The assumptions of a set of projections."""

    size_limited: Sequence[float]
    unrestricted: float
    last_year: int
    recruitment: Literal["resample", "lognormal"]
    seed: int


def default_outlook(settings: Settings, seed: int) -> Outlook:
    """The stock's own projection, among lower and higher catches."""
    stated = settings.projection
    catches = {stated.size_limited, *(float(f"{stated.size_limited * multiple:.3g}") for multiple in _CATCH_MULTIPLES)}
    return Outlook(sorted(catches), stated.unrestricted, stated.last_year, stated.recruitment, seed)


def season_shares(data: Data) -> np.ndarray:
    """Each fishery's split between seasons in the last two-season year that it fished; else even."""
    two_season = data.catch[data.rules.season[data.regime] > 0].reshape(-1, 2, 2)
    shares = np.full((2, 2), 0.5)
    for year in two_season:
        fished = year.sum(0) > 0
        shares[:, fished] = year[:, fished] / year[:, fished].sum(0)
    return shares


def parameter_values(model: LengthModel, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Every parameter, fixed ones too, with the leading axes of the draws."""
    leading = draws.current_numbers.shape[:-2]
    return {
        p.name: draws[p.name].to_numpy() if p.free else np.full(leading + (len(p.years),) * bool(p.years), p.initial)
        for p in model.parameters
    }


def future_recruits(
    values: Mapping[str, np.ndarray],
    settings: Settings,
    years: np.ndarray,
    kind: str,
    resample_years: tuple[int, int],
    random: np.random.Generator,
) -> np.ndarray:
    """R0 exp(dev - sigma_R^2 / 2) in each year. A year with an estimated deviation keeps it."""
    first, last = settings.recruitment.deviation_years
    estimated, sigma = np.asarray(values[DEVIATIONS]), float(values["sigma_R"])
    if kind == "lognormal":
        drawn = sigma * random.standard_normal(len(years))
    else:
        drawn = estimated[random.integers(resample_years[0], resample_years[1] + 1, len(years)) - first]
    deviations = np.where(years <= last, estimated[np.minimum(years, last) - first], drawn)
    return np.exp(values["ln_R0"] + deviations - sigma**2 / 2)


class Projector:
    def __init__(self, model: LengthModel, outlook: Outlook) -> None:
        self._model, self._outlook = model, outlook
        self._years = np.arange(model.settings.years.last + 1, outlook.last_year + 1)
        yearly = np.array([[catch, outlook.unrestricted] for catch in outlook.size_limited])
        self._catches = np.tile(yearly[:, None] * season_shares(model.data), (1, len(self._years), 1))
        self._data = model.data._replace(indices={}, tags={}, lengths=None)
        self._project = compiled(self._one_draw)

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """`draws` has the axes chain and draw, every free parameter, and the current numbers."""
        by_draw = parameter_values(self._model, draws)
        numbers = draws.current_numbers.to_numpy()
        rows = []
        for at in np.ndindex(numbers.shape[:2]):
            values = {name: array[at] for name, array in by_draw.items()}
            where = (int(draws.chain.data[at[0]]), int(draws.draw.data[at[1]]))
            recruits = self.recruits(values, random_numbers(self._outlook.seed, Stream.RECRUITMENT, *where))
            rows.append(self._project(values, numbers[at], recruits, self._catches, self._data))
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

    def recruits(self, values: Mapping[str, np.ndarray], random: np.random.Generator) -> np.ndarray:
        settings = self._model.settings
        years = settings.projection.resample_years
        return future_recruits(values, settings, self._years, self._outlook.recruitment, years, random)

    def _one_draw(
        self,
        values: Values,
        numbers: Float[Array, "sex bins"],
        recruits: Float[Array, " year"],
        catches: Float[Array, "scenario period fishery"],
        data: Data,
    ) -> dict[str, Array]:
        settings, cap = self._model.settings, data.max_fishing_mortality
        start = jnp.pad(numbers, ((0, 0), (0, len(data.size) - numbers.shape[1])))
        seasons, half_year = exposure(data.future_rules, values, data, settings), life(0.5, values, data, settings)
        reference, regime = last_year_seasons(values, data, settings).of(0), jnp.arange(2 * len(recruits)) % 2

        def scenario(catch: Array) -> dict[str, Array]:
            periods = follow(start, Schedule(catch, jnp.repeat(recruits, 2), regime), seasons, half_year, cap).periods
            taken = catch[:, 0] * (1 - shortfall(periods.f[:, 0], cap))
            return {
                "vulnerable_biomass": reference.vulnerable_biomass(periods.numbers[::2]),
                "spawning_biomass": spawning_biomass(periods.numbers[::2], data),
                "exploitation_rate": exploitation_rate(taken, periods.numbers, seasons.of(regime))[::2],
                "catch_taken": taken.reshape(-1, 2).sum(1),
            }

        return jax.lax.map(scenario, catches)

"""The posterior draws of a production model as an operating model, with what the plan leaves out from the stock."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lobster_assess.assessment.projections.production import (
    Deviations,
    deviations_to_resample,
    ignored_process_autocorrelation,
    scalar_values,
)
from lobster_assess.compute.random_streams import Stream, keyed_normals, resampled
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.mse.operating_models.error_distributions import continued_errors
from lobster_assess.mse.operating_models.fitted_stock import catches_in_use, keys_of, observed_past, real_past
from lobster_assess.mse.operating_models.production import fishery
from lobster_assess.mse.operating_models.protocol import ObservedPast, Reference, Replicates
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.production import LONGEST_LAG, StatedModel
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS, ProductionStock, production_years

_SIGNS = {"observed_minus_model": 1, "model_minus_observed": -1, "none": 0}
_LEVELS = {"b_ref": "B_ref", "b_min": "B_min", "b_msy": "B_msy", "msy": "MSY"}
_AUTOCORRELATION = "process_autocorrelation"
_MIRRORED = (
    "Production deviations are model less observed, as published for CRA 6. That mirrors their skew and their mean, "
    'and can understate risk several times over. Decide by deviations = "observed_minus_model".'
)
_CONSTANT = (
    "Production in this model does not fall with biomass, so a depleted stock always recovers. Judge rules by how "
    "seldom they deplete it, and on a surplus-production run too."
)


class _ProcessError(NamedTuple):
    sd: np.ndarray
    last: np.ndarray  # The log of the multiplier of production in the last fitted year.


class ProductionOperatingModel(fishery.ProductionFishery):
    def __init__(self, stock: ProductionStock, draws: xr.Dataset, plan: Plan) -> None:
        self._stock, self._plan, settings = stock, plan.settings, stock.settings
        self._draws = draws.stack(sample=("chain", "draw")).transpose("sample", ...)
        self._series = self._plan.observation.series or stock.main_series
        self._years = self._plan.production.resample_years or settings.projection.resample_years
        self._is_constant = settings.production.form == "constant"
        self._is_lognormal = settings.production.process_error
        self.unused = (
            *fishery.OTHERS_KEYS,
            "scenario.production",
            *(f"production.{n}" for n in StatedModel.model_fields if n != _AUTOCORRELATION or not self._is_lognormal),
        )
        self.unused += (
            "scenario.capacity_cycle",
            "scenario.capacity_shift",
            "scenario.production_lag",
        ) * self._is_constant
        self.unused += ("production.deviations", "production.resample_years") * self._is_lognormal
        raise_if_any([*plan.unused(self.unused, f"a {settings.production.form}-production run"), *self._problems(plan)])
        self.available_draws, self.first_year = self._draws.sizes["sample"], settings.years.last + 1
        # Here the stock's projected catch is all commercial, so recreational catch comes out of the rest.
        usual, recreational = settings.projection, self._plan.catches.recreational
        usual = usual.model_copy(
            update={
                "size_limited": usual.size_limited + recreational,
                "unrestricted": usual.unrestricted - recreational,
            }
        )
        self.first_limit, self._customary, self._illegal = catches_in_use(plan, usual)
        self._max_exploitation = settings.production.max_exploitation
        self._values = scalar_values(stock, self._draws)
        self._q = np.exp(self._values[f"ln_q_{self._series}"])
        self._biomasses = self._draws.vulnerable_biomass.to_numpy()[:, ::-1].T[: 1 + LONGEST_LAG]
        self._where = np.column_stack([self._draws.chain, self._draws.draw])

        self._known = deviations_to_resample(stock, self._draws, self._years) * _SIGNS[self._plan.production.deviations]
        self._levels = {name: self._draws[stored].to_numpy() for name, stored in _LEVELS.items() if stored in draws}
        self._levels["b0"] = self._values["B0"]
        stated = self._plan.observation
        sd = settings.projection.index_sd if stated.sd is None else stated.sd
        self._sd = self._values[f"sigma_{self._series}"] if sd is None else np.full(self.available_draws, sd)
        index = stock.tables["indices"].query("series == @self._series").set_index("year").value
        last_year, last_seen = settings.years.last, int(index.index.max())
        predicted = self._q[:, None] * self._draws.vulnerable_biomass.sel(year=[last_seen, last_year]).to_numpy()
        self.observed_past: ObservedPast | None = observed_past(
            plan, index, float(np.median(predicted[:, 1])), last_year
        )
        self.index_today: float | None = self.observed_past.today
        remaining_share = (stated.autocorrelation or 0.0) ** (last_year - last_seen)
        self._last_residual = remaining_share * np.log(index[last_seen] / predicted[:, 0])
        self.extra_indicators: tuple[str, ...] = (*fishery.INDICATORS, "p_below_b_min")
        self.extra_indicators += fishery.MSY_INDICATORS * ("MSY" in draws) + ("p_below_b_ref",) * ("B_ref" in draws)
        name = "B_ref" if "B_ref" in draws else "B_min"
        self.reference = Reference(name, float(draws[name].median()))
        self.cautions: tuple[str, ...] = (_CONSTANT,) * self._is_constant
        self.cautions += (_MIRRORED,) * (self._plan.production.deviations == "model_minus_observed")
        if self._plan.production.process_autocorrelation is None:
            self.cautions += tuple(ignored_process_autocorrelation(draws))
        self._past = real_past(plan, index, stock.tables["catch"].set_index("year").size_limited)

    def past(self, world: Any) -> Archive:
        return self._past

    def _problems(self, plan: Plan) -> Iterator[str]:
        series = self._stock.settings.series_of("cpue")
        if self._series not in series:
            text = f"this stock has no CPUE series {self._series}; {suggestion(self._series, series)}"
            yield plan.places.of("observation", "series").says(text)
        if not self._is_lognormal and not production_years(self._stock.observed, self._years):
            text = "none of these years has CPUE in it and the next, so none has a deviation; widen them."
            yield plan.places.of("production", "resample_years").says(text)

    @property
    def assumed(self) -> dict[str, Any]:
        years = production_years(self._stock.observed, self._years)
        return {
            "observation.series": self._series,
            "observation.sd": float(np.median(self._sd)),
            "observation.autocorrelation": 0.0,
            "catches.first_limit": self.first_limit,
            "catches.customary": self._customary,
            "catches.illegal": self._illegal,
            "catches.max_exploitation": self._max_exploitation,
            "production.resample_years": years[:1] + years[-1:],
        }

    def draws(self, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        at, keys = keys_of(numbers, self._where)
        values, zeros = {name: array[at] for name, array in self._values.items()}, np.zeros(len(at))
        dynamic = {name: own for name, own in values.items() if name in ("B0", "P", "r", "shape")}
        return Replicates(
            fishery.Draw(dynamic, self._q[at], tuple(self._biomasses[:, at]), zeros, zeros + self.first_limit, zeros),
            self._process_error(at) if self._is_lognormal else self._known[at],
            {name: level[at] for name, level in self._levels.items()},
            (self._sd[at], zeros + (self._plan.observation.autocorrelation or 0)),
            keys,
            self._last_residual[at],
        )

    def _process_error(self, at: np.ndarray) -> _ProcessError:
        sd = self._values["process_sd"][at]
        if PROCESS_DEVIATIONS not in self._draws:
            return _ProcessError(sd, last=0 * sd)
        return _ProcessError(sd, last=self._draws[PROCESS_DEVIATIONS].to_numpy()[at, -1] - sd**2 / 2)

    def chance(self, futures: Replicates, scenario: Scenario, years: int, seed: tuple[int, ...]) -> fishery.Chance:
        normals, scale = keyed_normals(seed, Stream.PRODUCTION, futures.keys, years), scenario.process_error_multiplier
        if self._is_lognormal:
            rho = self._plan.production.process_autocorrelation or 0.0
            factor = continued_errors(futures.chance.last, normals, scale * futures.chance.sd, rho)
            deviations = Deviations(factor, 0 * normals)
        else:
            deviations = Deviations(1 + 0 * normals, scale * resampled(futures.chance, normals))
        return self._chance(futures.draw, deviations, scenario, futures.keys, seed)

"""The posterior draws of a production model as an operating model. What a plan leaves out is taken from the stock."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float, Integer

from lobster_assess.assessment.projections.production import (
    ProductionDeviations,
    deviations_to_resample,
    process_autocorrelation_warnings,
    scalar_values,
)
from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.compute.random_streams import resampled
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.mse.operating_models.error_distributions import continued_errors
from lobster_assess.mse.operating_models.plan_inputs import observed_past, real_archive, starting_catches
from lobster_assess.mse.operating_models.posterior_draws import PosteriorDraws
from lobster_assess.mse.operating_models.production.fishery import (
    OTHER_MODELS_KEYS,
    SECTOR_STATISTICS,
    ProductionConstants,
    ProductionDraw,
    ProductionFishery,
    ProductionState,
)
from lobster_assess.mse.operating_models.protocol import ObservedPast, ReferenceLevel, Replicates, Seed, SettingValue
from lobster_assess.mse.performance.groups import MSY_STATISTICS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.production import LONGEST_LAG, StatedProduction
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.observations import CPUE
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.production.stock import ProductionStock, production_years

_SIGN_OF_DEVIATIONS = {"observed_minus_model": 1, "model_minus_observed": -1, "none": 0}
_PARAMETERS_OF_PRODUCTION = ("B0", "P", "r", "shape")
_MIRRORED_DEVIATIONS = (
    "Production deviations are model less observed, as published for CRA 6. That mirrors their skew and their mean, "
    'and can understate risk several times over. Decide by deviations = "observed_minus_model".'
)
_CONSTANT_PRODUCTION = (
    "Production in this model does not fall with biomass, so a depleted stock always recovers. Judge rules by how "
    "seldom they deplete it, and on a surplus-production run too."
)


class FittedProductionModel(ProductionFishery):
    """Each future carries on from one posterior draw of a constant- or surplus-production model.

    If the fit estimated process error, future production has lognormal error. Otherwise it has deviations that are
    resampled from the past ones that the CPUE implies (Breen 2009, section 6).

    Parameters
    ----------
    stock
        The stock that was fitted.
    draws
        Its posterior, by chain and draw.
    plan
        The evaluation's plan, which is checked against the stock.
    """

    indices = (CPUE,)

    def __init__(self, stock: ProductionStock, draws: xr.Dataset, plan: Plan) -> None:
        settings = stock.settings
        self._stock = stock
        self._series = plan.settings.observation.series or stock.main_series
        self._resample_years = plan.settings.production.resample_years or settings.projection.resample_years
        self.unused_keys = _unused_keys(stock)
        what_it_is = f"a {settings.production.form}-production run"
        raise_if_any([*plan.unused_key_problems(self.unused_keys, what_it_is), *self._plan_problems(plan)])

        # Here the stock's projected catch is all commercial, so the recreational catch comes out of the rest.
        recreational = plan.settings.catches.recreational
        catches = starting_catches(
            plan,
            size_limited=settings.projection.size_limited + recreational,
            unrestricted=settings.projection.unrestricted - recreational,
        )
        super().__init__(plan.settings, catches, settings.production.max_exploitation)

        self._draws = PosteriorDraws(draws)
        self._values = scalar_values(stock, self._draws.pooled)
        self._q = np.exp(self._values[f"ln_q_{self._series}"])
        self._biomass = self._draws.pooled.vulnerable_biomass.to_numpy()
        sign = _SIGN_OF_DEVIATIONS[self._plan.production.deviations]
        self._past_deviations = deviations_to_resample(stock, self._draws.pooled, self._resample_years) * sign
        self.available_draws = self._draws.count
        self.first_year = settings.years.last + 1

        self._levels = self._draws.reference_levels("b_ref", "b_min", "b_msy", "msy") | {"b0": self._values["B0"]}
        self.extra_statistics = self._supported_statistics()
        reference_name = "B_ref" if "B_ref" in draws else "B_min"
        self.reference = ReferenceLevel(reference_name, float(draws[reference_name].median()))

        indices = stock.tables["indices"]
        index = indices[indices.series == self._series].set_index("year").value
        predicted_today = float(np.median(self._predicted_cpue(settings.years.last)))
        self.observed_past: ObservedPast | None = observed_past(plan, index, predicted_today, settings.years.last)
        self.index_today = self.observed_past.today
        self._index_sd = self._sd_of_index()
        self._last_residual = self._residual_of_last_year(index)
        self._archive = real_archive(plan, index, stock.tables["catch"].set_index("year").size_limited)
        self.warnings = tuple(self._warnings(draws))

    def _plan_problems(self, plan: Plan) -> Iterator[str]:
        """Yield each way in which the plan does not suit the stock."""
        settings = self._stock.settings
        available = settings.series_of("cpue")
        if self._series not in available:
            text = f"this stock has no CPUE series {self._series}; {suggestion(self._series, available)}"
            yield plan.places.of("observation", "series").says(text)
        if not settings.production.process_error and not production_years(self._stock.observed, self._resample_years):
            text = "none of these years has CPUE in it and the next, so none has a deviation; widen them."
            yield plan.places.of("production", "resample_years").says(text)

    def _warnings(self, draws: xr.Dataset) -> Iterator[str]:
        """Yield the ways in which these futures may understate risk."""
        if self._stock.settings.production.form == "constant":
            yield _CONSTANT_PRODUCTION
        if self._plan.production.deviations == "model_minus_observed":
            yield _MIRRORED_DEVIATIONS
        if self._plan.production.process_autocorrelation is None:
            yield from process_autocorrelation_warnings(draws)

    def _supported_statistics(self) -> tuple[str, ...]:
        """Return the performance statistics that the run's reference levels allow, beyond those of every model."""
        names = [*SECTOR_STATISTICS, "p_below_b_min"]
        if "msy" in self._levels:
            names += MSY_STATISTICS
        if "b_ref" in self._levels:
            names.append("p_below_b_ref")
        return tuple(names)

    def _predicted_cpue(self, year: int) -> Float[np.ndarray, " draw"]:
        return self._q * self._draws.pooled.vulnerable_biomass.sel(year=year).to_numpy()

    def _sd_of_index(self) -> Float[np.ndarray, " draw"]:
        """Return the SD of log CPUE: from the plan, or else the stock's projection, or else each draw's sigma."""
        for sd in (self._plan.observation.sd, self._stock.settings.projection.index_sd):
            if sd is not None:
                return np.full(self.available_draws, sd)
        return self._values[f"sigma_{self._series}"]

    def _residual_of_last_year(self, index: pd.Series) -> Float[np.ndarray, " draw"]:
        """Return ln(observed / predicted) CPUE in the last fitted year. If the series ends earlier, it has faded."""
        last_observed = int(index.index.max())
        years_since = self._stock.settings.years.last - last_observed
        share_remaining = (self._plan.observation.autocorrelation or 0.0) ** years_since
        return share_remaining * np.log(index[last_observed] / self._predicted_cpue(last_observed))

    @property
    def assumed_settings(self) -> dict[str, SettingValue]:
        """The value in use of each key whose default comes from the stock. The SD is the median over draws."""
        years = production_years(self._stock.observed, self._resample_years)
        return {
            "observation.series": self._series,
            "observation.sd": float(np.median(self._index_sd)),
            "observation.autocorrelation": 0.0,
            "catches.first_limit": self._catches.first_limit,
            "catches.customary": self._catches.customary,
            "catches.illegal": self._catches.illegal,
            "catches.max_exploitation": self._default_max_exploitation,
            "production.resample_years": years[:1] + years[-1:],
        }

    def replicates(
        self, numbers: Integer[np.ndarray, " future"], scenario: Scenario, seed: Seed
    ) -> Replicates[ProductionDraw]:
        """Return the posterior draw of each future, with that draw's reference levels and error in CPUE."""
        positions = self._draws.positions(numbers)
        zeros = np.zeros(len(numbers))
        biomass_today, *earlier_biomass = self._biomass[positions].T[::-1][: 1 + LONGEST_LAG]
        draw = ProductionDraw(
            values={name: self._values[name][positions] for name in _PARAMETERS_OF_PRODUCTION if name in self._values},
            q=self._q[positions],
            start=ProductionState(biomass_today, tuple(earlier_biomass)),
            target_index=zeros,
            opening_tonnes=zeros + self.first_limit,
            opening_rate=zeros,
        )
        return Replicates(
            numbers=numbers,
            keys=self._draws.keys(numbers),
            draw=draw,
            reference_levels={name: level[positions] for name, level in self._levels.items()},
            index_sd=self._index_sd[positions],
            index_autocorrelation=zeros + (self._plan.observation.autocorrelation or 0),
            last_index_residual=self._last_residual[positions],
        )

    def production_deviations(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, normals: Float[Array, "future year"]
    ) -> ProductionDeviations:
        """Return lognormal multipliers that carry on from the last fitted one, or else resampled past deviations."""
        xp = array_module(normals)
        positions = self._draws.positions(replicates.numbers)
        multiplier = scenario.process_error_multiplier
        if not self._stock.settings.production.process_error:
            past_deviations = xp.asarray(self._past_deviations)[positions]
            return ProductionDeviations(factor=1 + 0 * normals, added=multiplier * resampled(past_deviations, normals))

        sd = xp.asarray(self._values["process_sd"])[positions]
        last_log_error = 0 * sd
        if PROCESS_DEVIATIONS in self._draws.pooled:
            last_deviation = self._draws.pooled[PROCESS_DEVIATIONS].to_numpy()[:, -1]
            last_log_error = xp.asarray(last_deviation)[positions] - sd**2 / 2
        autocorrelation = self._plan.production.process_autocorrelation or 0.0
        factor = continued_errors(last_log_error, normals, multiplier * sd, autocorrelation)
        return ProductionDeviations(factor=factor, added=0 * normals)

    def archive(self, constants: ProductionConstants) -> Archive:
        return self._archive


def _unused_keys(stock: ProductionStock) -> tuple[str, ...]:
    """Return the keys of a plan that mean nothing to this form of the model, or that only a stated model has."""
    production = stock.settings.production
    keys = [
        *OTHER_MODELS_KEYS,
        "scenario.production",
        *(f"production.{name}" for name in StatedProduction.model_fields),
    ]
    if production.form == "constant":
        keys += ["scenario.capacity_cycle", "scenario.capacity_shift", "scenario.production_lag"]
    if production.process_error:
        keys.remove("production.process_autocorrelation")
        keys += ["production.deviations", "production.resample_years"]
    return tuple(keys)

"""Refits the length model within the closed loop, to its real data and to those of one simulated future."""

from functools import cached_property
from threading import Lock
from typing import NamedTuple

from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.warm_start import WarmStart, fit_afresh, fit_again
from lobster_assess.models.length.model import LengthModel, LengthModelData
from lobster_assess.models.length.outputs.status import stock_status
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.length.assessment_data import (
    AssessmentData,
    CompiledPredictions,
    RefitAssumptions,
    SimulatedFuture,
    extended_stock,
)
from lobster_assess.mse.operating_models.length.fishing_year import LengthDraw, LengthSamples
from lobster_assess.mse.operating_models.protocol import Assessor, FutureData, Replicates, Seed
from lobster_assess.mse.plans.schema import PlanSettings, Scenario
from lobster_assess.mse.rules.kinds.assessment_based import LengthAssessment
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import AssessedStock
from lobster_assess.stock.length.size_regulations import future_size_limits
from lobster_assess.stock.length.stock import LengthStock


class _FittedBiomass(NamedTuple):
    """Vulnerable biomass at the mode of a refit."""

    by_year: Float[Array, " year"]
    reference: Scalar  # B_ref.


class _CompiledCode:
    """The compiled functions that all refits of one structure share."""

    def __init__(self, model: LengthModel) -> None:
        def fitted_biomass(values: Values, data: LengthModelData) -> _FittedBiomass:
            quantities = stock_status(model.history(values, data), values, data.dynamics, model.design)
            return _FittedBiomass(quantities["vulnerable_biomass"], quantities["B_ref"])

        self.density = Density(model)
        self.fitted_biomass = compiled(fitted_biomass)
        self.predictions = CompiledPredictions(model)


class SharedRefits:
    """All that the futures of one rule in one scenario share: the model, and its mode on the real data."""

    def __init__(
        self, stock: LengthStock, plan: PlanSettings, series: str | None, model: LengthModel, code: _CompiledCode
    ) -> None:
        """`stock` is the real one, and `model` is that of the same stock extended over the simulated years."""
        self.settings = stock.settings
        self.code = code
        self.density = Density(model, like=code.density)
        self.data = AssessmentData(model, stock.settings, plan, series, code.predictions)

    def last_estimated_deviation(self, years_simulated: int) -> int:
        """Return the last year whose recruitment deviation is estimated, after so many simulated years."""
        _, last_of_real_fit = self.settings.recruitment.deviation_years
        return max(self.settings.years.last + years_simulated, last_of_real_fit)

    @cached_property
    def real_mode(self) -> WarmStart:
        """The mode on the real data, from which each future's first refit starts."""
        return fit_afresh(self.density, self.data.known_in(None), self.last_estimated_deviation(0)).warm_start


class _FutureAssessor:
    """Assesses one future under one rule. Each refit is warm-started from the last that converged."""

    def __init__(self, shared: SharedRefits, true_values: Values, key: Seed) -> None:
        self._shared = shared
        self._true_values = true_values
        self._key = key
        self._last_mode = shared.real_mode

    def __call__(self, future_data: FutureData[LengthSamples]) -> AssessedStock:
        """Return vulnerable biomass at the start of the coming year, and that over B_ref."""
        shared = self._shared
        data = shared.data.known_in(SimulatedFuture(future_data, self._true_values, self._key))
        refit = fit_again(shared.density, data, shared.last_estimated_deviation(future_data.years), self._last_mode)
        if not refit.converged:
            return AssessedStock(gradients=refit.gradients)

        self._last_mode = refit.warm_start
        biomass = shared.code.fitted_biomass(shared.density.named(refit.warm_start.x) | shared.density.fixed, data)
        coming_year = shared.settings.years.last + 1 + future_data.years
        coming_biomass = biomass.by_year[coming_year - shared.settings.years.first]
        return AssessedStock(
            status=coming_biomass / biomass.reference, biomass=coming_biomass, converged=1.0, gradients=refit.gradients
        )


class LengthAssessors:
    """Makes the assessor of each future, sharing models and compiled code wherever rules and scenarios allow."""

    def __init__(self, stock: LengthStock, plan: PlanSettings, series: str | None) -> None:
        self._stock = stock
        self._plan = plan
        self._series = series
        self._lock = Lock()
        self._shared: dict[tuple[object, ...], SharedRefits] = {}
        self._code: dict[tuple[object, ...], _CompiledCode] = {}

    def for_future(
        self, rule: Rule, scenario: Scenario, future: Replicates[LengthDraw], seed: Seed
    ) -> Assessor[LengthSamples]:
        """Return the function that assesses one future under one rule."""
        shared = self.shared_refits(rule, scenario)
        with self._lock:  # So that only one thread makes the fit to the real data.
            return _FutureAssessor(shared, future.draw.values, key=(*seed, *future.keys.tolist()))

    def shared_refits(self, rule: Rule, scenario: Scenario) -> SharedRefits:
        """Return what all the futures of this rule share in this scenario."""
        parameters = rule.parameters
        assert isinstance(parameters, LengthAssessment)
        assumptions = RefitAssumptions(parameters.natural_mortality, parameters.drift)
        key = (assumptions, scenario.male_size_limits, scenario.female_size_limits)
        with self._lock:
            if key not in self._shared:
                self._shared[key] = self._new_shared_refits(assumptions, scenario)
            return self._shared[key]

    def _new_shared_refits(self, assumptions: RefitAssumptions, scenario: Scenario) -> SharedRefits:
        """Return the refits of an extended stock. A fixed M and size limits are only data, so they share code."""
        size_limits = future_size_limits(
            self._stock.tables["size_limits"],
            self._stock.settings,
            scenario.male_size_limits,
            scenario.female_size_limits,
        )
        model = LengthModel(extended_stock(self._stock, self._plan.all_years, size_limits, self._series, assumptions))
        structure = (assumptions.natural_mortality is None, assumptions.drift)
        if structure not in self._code:
            self._code[structure] = _CompiledCode(model)
        return SharedRefits(self._stock, self._plan, self._series, model, self._code[structure])

"""A Pella-Tomlinson operating model that a plan states, with no fit (Breen et al. 2003, section 3)."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.assessment.projections.production import ProductionDeviations
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.io.errors import raise_if_any
from lobster_assess.models.production.dynamics import at_msy
from lobster_assess.mse.operating_models.error_distributions import draw_uncertain, lognormal_errors
from lobster_assess.mse.operating_models.plan_inputs import FITTED_TO_NO_DATA, StartingCatches
from lobster_assess.mse.operating_models.production.fishery import (
    OTHER_MODELS_KEYS,
    SECTOR_STATISTICS,
    ProductionDraw,
    ProductionFishery,
    ProductionState,
)
from lobster_assess.mse.operating_models.protocol import ReferenceLevel, Replicates, Seed, SettingValue
from lobster_assess.mse.performance.groups import MSY_STATISTICS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.production import LONGEST_LAG, PlanProduction, UncertainValue
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.observations import CPUE, TARGET_INDEX

DRAWN_PARAMETERS = ("B0", "r", "shape", "q", "first_biomass")  # Each may differ from one future to the next.
_MAX_EXPLOITATION = 0.75
_HIGHEST_R = 2.0  # Above this, biomass cycles or is chaotic without any fishing.


class StatedProductionModel(ProductionFishery):
    """Each future draws its parameters from the distributions under the plan's [production]."""

    available_draws = 1000
    first_year = 1
    extra_statistics = (*SECTOR_STATISTICS, *MSY_STATISTICS)
    warnings = (FITTED_TO_NO_DATA,)
    unused_keys = (*OTHER_MODELS_KEYS, "observation.series", "production.deviations", "production.resample_years")

    def __init__(self, plan: Plan) -> None:
        raise_if_any([*plan.unused_key_problems(self.unused_keys, "a model stated in the plan"), *_plan_problems(plan)])
        production = plan.settings.production
        catches = plan.settings.catches
        observation = plan.settings.observation
        middle = {name: getattr(production, name).central_value for name in DRAWN_PARAMETERS}

        starting_catches = StartingCatches(
            first_limit=(catches.first_limit or 0) + (production.opening_rate or 0) * middle["first_biomass"],
            customary=catches.customary or 0.0,
            illegal=catches.illegal or 0.0,
        )
        super().__init__(plan.settings, starting_catches, _MAX_EXPLOITATION)
        self.index_today = observation.intercept + observation.slope * middle["q"] * middle["first_biomass"]
        self.indices = (CPUE, TARGET_INDEX) if production.target_over_b_msy else (CPUE,)
        self.reference = ReferenceLevel("B_msy", float(at_msy(middle).biomass))

    @property
    def assumed_settings(self) -> dict[str, SettingValue]:
        """Nothing: the plan states it all."""
        return {}

    def _production_in(self, scenario: Scenario) -> PlanProduction:
        """Return the plan's [production], with the scenario's changes."""
        changes = {name: value for name, value in scenario.production or () if value is not None}
        return self._plan.production.model_copy(update=changes)

    def replicates(
        self, numbers: Integer[np.ndarray, " future"], scenario: Scenario, seed: Seed
    ) -> Replicates[ProductionDraw]:
        """Return a draw of the parameters for each future. The stock has long been at its first biomass."""
        production = self._production_in(scenario)
        observation = self._plan.observation
        zeros = np.zeros(len(numbers))
        keys = np.column_stack([0 * numbers, numbers, 0 * numbers])

        normals = keyed_normals(seed, Stream.OPERATING_MODEL, keys, len(DRAWN_PARAMETERS))
        values = {
            name: draw_uncertain(getattr(production, name), normals[:, position])
            for position, name in enumerate(DRAWN_PARAMETERS)
        }
        q = values.pop("q")
        biomass = values.pop("first_biomass")
        peak = at_msy(values)
        b_msy = np.asarray(peak.biomass)

        opening_tonnes = self._plan.catches.first_limit if production.opening_rate is None else None
        draw = ProductionDraw(
            values=values,
            q=q,
            start=ProductionState(biomass, earlier_biomass=(biomass,) * LONGEST_LAG),
            target_index=observation.intercept + observation.slope * q * b_msy * (production.target_over_b_msy or 0),
            opening_tonnes=zeros + (opening_tonnes or 0),
            opening_rate=zeros + (production.opening_rate or 0),
        )
        return Replicates(
            numbers=numbers,
            keys=keys,
            draw=draw,
            reference_levels={"b0": values["B0"], "b_msy": b_msy, "msy": np.asarray(peak.catch)},
            index_sd=zeros + (observation.sd or 0),
            index_autocorrelation=zeros + (observation.autocorrelation or 0),
        )

    def production_deviations(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, normals: Float[Array, "future year"]
    ) -> ProductionDeviations:
        """Return autocorrelated lognormal multipliers of production."""
        production = self._production_in(scenario)
        sd = scenario.process_error_multiplier * (production.process_sd or 0)
        factor = lognormal_errors(normals, sd, production.process_autocorrelation or 0)
        return ProductionDeviations(factor=factor, added=0 * factor)


def _plan_problems(plan: Plan) -> Iterator[str]:
    """Yield what the plan lacks for a whole model, or states that cannot be simulated."""
    production = plan.settings.production
    place = plan.places.of("production")
    if missing := [name for name in DRAWN_PARAMETERS if getattr(production, name) is None]:
        yield place.says(f"the stated model lacks {', '.join(missing)}; add that under [production].")
    if plan.settings.observation.sd is None:
        yield plan.places.of("observation").says("a stated model has no residuals; give observation.sd, or 0.")
    if (production.opening_rate is None) == (plan.settings.catches.first_limit is None):
        yield place.says("give the limit before the rule's first as one of opening_rate and catches.first_limit.")

    too_fast = f"r is above {_HIGHEST_R:g}, where an unfished stock never settles; give it a year."
    if _grows_too_fast(production.r):
        yield place.says(too_fast)
    for position, scenario in enumerate(plan.settings.scenario):
        if scenario.production is not None and _grows_too_fast(scenario.production.r):
            yield plan.places.of("scenario", str(position), "production").says(too_fast)


def _grows_too_fast(r: UncertainValue | None) -> bool:
    return r is not None and r.central_value > _HIGHEST_R

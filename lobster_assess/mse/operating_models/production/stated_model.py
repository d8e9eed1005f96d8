"""A Pella-Tomlinson operating model that a plan states, with no fit (Breen et al. 2003, section 3)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lobster_assess.assessment.projections.production import Deviations
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.io.errors import raise_if_any
from lobster_assess.models.production.dynamics import at_msy
from lobster_assess.mse.operating_models.error_distributions import lognormal_errors, value_of
from lobster_assess.mse.operating_models.production import fishery
from lobster_assess.mse.operating_models.protocol import Reference, Replicates
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.production import LONGEST_LAG
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.protocol import CPUE, TARGET

DRAWN = ("B0", "r", "shape", "q", "first_biomass")
_FASTEST = 2.0  # Above this r, biomass cycles or is chaotic without any fishing.


class StatedOperatingModel(fishery.ProductionFishery):
    available_draws, first_year = 1000, 1
    extra_indicators: tuple[str, ...] = (*fishery.INDICATORS, *fishery.MSY_INDICATORS)
    cautions: tuple[str, ...] = ("This model is stated in the plan. It is fitted to no data.",)
    unused: tuple[str, ...] = (
        *fishery.OTHERS_KEYS,
        "observation.series",
        "production.deviations",
        "production.resample_years",
    )

    def __init__(self, plan: Plan) -> None:
        self._plan, stated, catches = plan.settings, plan.settings.production, plan.settings.catches
        raise_if_any([*plan.unused(self.unused, "a model stated in the plan"), *self._problems(plan)])
        self._customary, self._illegal = catches.customary or 0.0, catches.illegal or 0.0
        usual = {name: getattr(stated, name).middle for name in DRAWN}
        self.first_limit = (catches.first_limit or 0) + (stated.opening_rate or 0) * usual["first_biomass"]
        observation = self._plan.observation
        self.index_today: float | None = observation.intercept + observation.slope * usual["q"] * usual["first_biomass"]
        self.indices = (CPUE, TARGET) if stated.target_over_b_msy else (CPUE,)
        self.reference = Reference("B_msy", float(at_msy(usual)[0]))

    def _problems(self, plan: Plan) -> Iterator[str]:
        stated, place = self._plan.production, plan.places.of("production")
        if missing := [name for name in DRAWN if getattr(stated, name) is None]:
            yield place.says(f"the stated model lacks {', '.join(missing)}; add that under [production].")
        if self._plan.observation.sd is None:
            yield plan.places.of("observation").says("a stated model has no residuals; give observation.sd, or 0.")
        if (stated.opening_rate is None) == (self._plan.catches.first_limit is None):
            yield place.says("give the limit before the rule's first as one of opening_rate and catches.first_limit.")
        for at, own in enumerate([stated, *(scenario.production for scenario in self._plan.scenario)]):
            where = plan.places.of("scenario", str(at - 1), "production") if at else place
            if own is not None and own.r is not None and own.r.middle > _FASTEST:
                yield where.says(f"r is above {_FASTEST:g}, where an unfished stock never settles; give it a year.")

    @property
    def assumed(self) -> dict[str, Any]:
        return {}

    def _in(self, scenario: Scenario) -> Any:
        changes = {name: value for name, value in scenario.production or () if value is not None}
        return self._plan.production.model_copy(update=changes)

    def draws(self, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        stated, zeros = self._in(scenario), np.zeros(len(numbers))
        keys = np.column_stack([0 * numbers, numbers, 0 * numbers])
        normals = keyed_normals(seed, Stream.OPERATING_MODEL, keys, len(DRAWN)).T
        values = {name: value_of(getattr(stated, name), own) for name, own in zip(DRAWN, normals, strict=True)}
        q, biomass, (b_msy, msy) = values.pop("q"), values.pop("first_biomass"), at_msy(values)
        target = self._plan.observation.intercept + self._plan.observation.slope * q * b_msy * (
            stated.target_over_b_msy or 0
        )
        limit = 0 if stated.opening_rate is not None else self._plan.catches.first_limit or 0
        draw = fishery.Draw(
            values, q, (biomass,) * (1 + LONGEST_LAG), target, zeros + limit, zeros + (stated.opening_rate or 0)
        )
        return Replicates(
            draw,
            (),
            {"b0": values["B0"], "b_msy": b_msy, "msy": msy},
            (zeros + (self._plan.observation.sd or 0), zeros + (self._plan.observation.autocorrelation or 0)),
            keys,
        )

    def chance(self, futures: Replicates, scenario: Scenario, years: int, seed: tuple[int, ...]) -> fishery.Chance:
        stated, keys = self._in(scenario), futures.keys
        factor = lognormal_errors(
            keyed_normals(seed, Stream.PRODUCTION, keys, years),
            scenario.process_error_multiplier * (stated.process_sd or 0),
            stated.process_autocorrelation or 0,
        )
        return self._chance(futures.draw, Deviations(factor, 0 * factor), scenario, keys, seed)

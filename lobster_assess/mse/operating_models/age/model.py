"""The age-structured operating model that a plan states (Wayte 2009, section 11)."""

from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

from lobster_assess.compute.arrays import Scalar
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.mse.operating_models.age import fishing_year as fishery
from lobster_assess.mse.operating_models.age.assessor import AgeAssessors
from lobster_assess.mse.operating_models.age.history import history_of
from lobster_assess.mse.operating_models.age.process_error import Future
from lobster_assess.mse.operating_models.fitted_stock import shift_problems
from lobster_assess.mse.operating_models.protocol import Assessor, Outcome, Reference, Replicates
from lobster_assess.mse.performance.statistics import OF_SPAWNERS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario, keys_only_of
from lobster_assess.mse.rules.archive import AGES, CATCH, DISCARDS, Archive
from lobster_assess.mse.rules.kinds.assessment_based import AGE_FIT, DEPLETION, FISHABLE
from lobster_assess.mse.rules.kinds.tier_3 import TRUE_F
from lobster_assess.mse.rules.protocol import CPUE, Rule

MAX_EXPLOITATION, INDEX_SD, TARGET = 0.95, 0.2, 0.48


class AgeOperatingModel:
    available_draws, futures_at_once, fitted_to = 100, 1, AGE_FIT
    indices: tuple[str, ...] = (CPUE, DISCARDS, AGES, DEPLETION, FISHABLE, TRUE_F)
    extra_indicators: tuple[str, ...] = OF_SPAWNERS
    cautions: tuple[str, ...] = ("This model is stated in the plan. It is fitted to no data.",)
    unused: tuple[str, ...] = keys_only_of("length", "production", "lobsters")
    reference = Reference(f"{TARGET:.0%} of unfished", TARGET, "depletion")

    def __init__(self, plan: Plan) -> None:
        assert plan.settings.age is not None
        self._plan, self._stated, observation = plan.settings, plan.settings.age, plan.settings.observation
        self._gears = [gear.name for gear in self._stated.gears]
        self.first_year = self._stated.catch_years.stop
        raise_if_any([*plan.unused(self.unused, "the age model"), *self._problems(plan)])
        self._cap = self._plan.catches.max_exploitation or MAX_EXPLOITATION
        self._fits = any(f.kind.fits for f in plan.families)
        places = {
            own.name: plan.places.of("scenario", str(at), "age")
            for at, own in enumerate(self._plan.scenario)
            if own.age
        }
        self._histories = {
            own.name: history_of(
                self._stated.tried(own.age), self._cap, places.get(own.name, plan.places.of("age", "depletion"))
            )
            for own in self._plan.scenarios
        }
        base, stated_limit = self.conditions(self._plan.scenarios[0]), self._plan.catches.first_limit
        self.first_limit = float(base.history.catch[-1].sum()) if stated_limit is None else stated_limit
        surveys = {survey.name: survey.sd for survey in self._stated.survey}
        self._sd = surveys.get(observation.series or "", INDEX_SD) if observation.sd is None else observation.sd
        self.index_today: float | None = float(self._past_index(base)[-1])
        self._assessors = AgeAssessors(self._plan, self._sd)

    def _problems(self, plan: Plan) -> Iterator[str]:
        stated, places, series = self._stated, plan.places, self._plan.observation.series
        if not any(any(fleet.catch.values()) for fleet in stated.fleet):
            yield places.of("age", "fleet").says("there is no past; give a fleet its catch, as { YEAR = tonnes, ... }.")
        if any(stated.tried(scenario.age).depletion is None for scenario in self._plan.scenarios):
            yield places.of("age").says(
                "age.depletion is missing; give the share of unfished that the future starts at."
            )
        if series is not None and series not in self._gears:
            text = f"there is no fleet or survey {series}; {suggestion(series, self._gears)}"
            yield places.of("observation", "series").says(text)
        if (stated.data_from or 0) >= self.first_year > 0:
            yield places.of("age", "data_from").says(
                f"this must be a year of the catches, up to {self.first_year - 1}."
            )
        for keys, recruitment in self._plan.recruitment_tables.items():
            if recruitment.kind == "resample" or (recruitment.resample_years and len(keys) > 1):
                yield places.of(*keys).says("the age model has no estimated deviations to resample; remove this.")
        for scenario in self._plan.scenarios:
            recruitment = self._plan.recruitment.in_scenario(scenario)
            if recruitment.kind == "autocorrelated" and recruitment.autocorrelation is None:
                yield places.of("recruitment").says(
                    f"in the scenario {scenario.name}, recruitment is autocorrelated, but the age model has no "
                    "estimate of that; give recruitment.autocorrelation."
                )
        yield from shift_problems(plan, self.first_year)

    @property
    def assumed(self) -> dict[str, Any]:
        return {
            "observation.series": "all fleets",
            "observation.sd": self._sd,
            "observation.autocorrelation": 0.0,
            "catches.first_limit": self.first_limit,
            "catches.max_exploitation": self._cap,
        }

    def conditions(self, scenario: Scenario) -> fishery.Conditions:
        history, series, fleets = self._histories[scenario.name], self._plan.observation.series, self._stated.fleet
        chosen = [name == series if series else at < len(fleets) for at, name in enumerate(self._gears)]
        weights = history.unfished_vulnerable * chosen + 1e-100 * np.array(chosen)
        power = [own.cpue_power for own in fleets]
        return fishery.Conditions(history, weights / weights.sum(), np.append(power, np.ones(len(self._stated.survey))))

    def _past_index(self, conditions: fishery.Conditions) -> np.ndarray:
        line = self._plan.observation
        return np.maximum(line.intercept + line.slope * fishery.index(conditions.history.vulnerable, conditions), 0)

    def _future(self, number: int, scenario: Scenario, seed: tuple[int, ...]) -> Future:
        rho = self._plan.recruitment.in_scenario(scenario).autocorrelation or 0.0
        return Future(self._stated.tried(scenario.age), scenario, self._histories[scenario.name], (*seed, number), rho)

    def replicates(self, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Replicates:
        conditions, rho, each = self.conditions(scenario), self._plan.observation.autocorrelation or 0.0, []
        history, ones, index = conditions.history, np.ones(len(numbers)), self._past_index(conditions)
        for future in (self._future(number, scenario, seed) for number in numbers.tolist()):
            selectivity, chance = future.chance(years, self._fits)
            ages = future.past_counts(0)[:, : len(history.shares)].sum(2)
            each.append((fishery.Draw(index * future.past_index_errors(self._sd, rho), ages, selectivity), chance))
        draws, chances = jax.tree.map(lambda *parts: np.stack(parts), *each)
        levels = {"ssb0": history.stock.unfished_spawning.sum(), "b0": history.unfished_fishable}
        keys = np.outer(numbers, [0, 1, 0])
        return Replicates(
            draws, chances, {n: ones * own for n, own in levels.items()}, (ones * self._sd, ones * rho), keys
        )

    def start(self, draw: Any, conditions: Any) -> tuple[Any, Any, Mapping[str, Scalar]]:
        return (draw, conditions), *fishery.start(draw, conditions)

    def past(self, world: Any) -> Archive:
        draw, history = world[0], world[1].history
        series = {CPUE: draw.cpue, AGES: draw.ages, CATCH: history.catch.sum(1), DISCARDS: history.discards.sum(1)}
        return Archive(np.array(self._stated.catch_years), self.first_year - 1, series, history.life)

    def opening_limit(self, world: Any, state: Any) -> Any:
        return self.first_limit

    def step(self, world: Any, state: Any, catch: Scalar, chance: Any) -> tuple[Any, Outcome]:
        return fishery.fish_a_year(world[1], state, catch, chance)

    def observe(self, world: Any, outcome: Outcome) -> Mapping[str, Scalar]:
        return {name: outcome.extras[name] for name in self.indices}

    def assessor(self, rule: Rule, scenario: Scenario, future: Replicates, seed: tuple[int, ...]) -> Assessor:
        return self._assessors.of(rule, self._future(int(future.keys[1]), scenario, seed), future.draw.cpue)

"""The age-structured operating model that a plan states (Wayte 2009, section 11)."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import jax
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.io.errors import raise_if_any
from lobster_assess.mse.operating_models.age import fishing_year
from lobster_assess.mse.operating_models.age.assessor import AgeAssessor, SharedAgeCode
from lobster_assess.mse.operating_models.age.fishing_year import (
    AgeConstants,
    AgeDraw,
    AgeProcessError,
    AgeSamples,
    AgeScenarioInputs,
    AgeState,
)
from lobster_assess.mse.operating_models.age.history import AgeHistory, history_of
from lobster_assess.mse.operating_models.age.plan_checks import plan_problems
from lobster_assess.mse.operating_models.age.process_error import AgeFuture
from lobster_assess.mse.operating_models.plan_inputs import FITTED_TO_NO_DATA
from lobster_assess.mse.operating_models.protocol import (
    Assessor,
    Beginning,
    OperatingModel,
    Outcome,
    ReferenceLevel,
    Replicates,
    Seed,
    SettingValue,
)
from lobster_assess.mse.performance.groups import SPAWNER_STATISTICS
from lobster_assess.mse.plans.model_keys import keys_specific_to
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.kinds.assessment_based import Tier1Assessment
from lobster_assess.mse.rules.observations import AGE_FIT, AGES, CATCH, CPUE, DEPLETION, DISCARDS, FISHABLE, TRUE_F
from lobster_assess.mse.rules.rule import Rule

_MAX_EXPLOITATION = 0.95
_CPUE_SD = 0.2
_TARGET_DEPLETION = 0.48
_Arrays = TypeVar("_Arrays")


class AgeOperatingModel(OperatingModel[AgeDraw, AgeScenarioInputs, AgeConstants, AgeProcessError, AgeState]):
    """Stocks, regions, fleets and surveys as the plan's [age] states them. Every future has the same past."""

    available_draws = 100
    futures_at_once = 1
    runs_on_devices = False
    assessment_data = AGE_FIT
    indices = (CPUE, DISCARDS, AGES, DEPLETION, FISHABLE, TRUE_F)
    extra_statistics = SPAWNER_STATISTICS
    warnings = (FITTED_TO_NO_DATA,)
    unused_keys = keys_specific_to("length", "production", "lobsters")
    reference = ReferenceLevel(f"{_TARGET_DEPLETION:.0%} of unfished", _TARGET_DEPLETION, "depletion")

    def __init__(self, plan: Plan) -> None:
        assert plan.settings.age is not None
        self._plan = plan.settings
        self._table = plan.settings.age
        raise_if_any([*plan.unused_key_problems(self.unused_keys, "the age model"), *plan_problems(plan, self._table)])

        self.first_year = self._table.catch_years.stop
        self._max_exploitation = self._plan.catches.max_exploitation or _MAX_EXPLOITATION
        self._histories = {scenario.name: self._history(plan, scenario) for scenario in self._plan.scenarios}
        self._some_rule_fits = any(family.kind.fits for family in plan.families)
        self._shared_code = SharedAgeCode()

        observation = self._plan.observation
        survey_sds = {survey.name: survey.sd for survey in self._table.survey}
        self._index_sd = (
            survey_sds.get(observation.series or "", _CPUE_SD) if observation.sd is None else observation.sd
        )
        self._index_autocorrelation = observation.autocorrelation or 0.0

        base_case = self.scenario_inputs(self._plan.scenarios[0])
        first_limit = self._plan.catches.first_limit
        self.first_limit = float(base_case.history.catch[-1].sum()) if first_limit is None else first_limit
        self.index_today = float(self._true_past_index(base_case)[-1])

    def _history(self, plan: Plan, scenario: Scenario) -> AgeHistory:
        """Return the stock's past in a scenario. If there can be none, the error names what the scenario changed."""
        place = plan.places.of("age", "depletion")
        if scenario.age:
            place = plan.places.of("scenario", str(self._plan.scenario.index(scenario)), "age")
        return history_of(self._table.in_scenario(scenario.age), self._max_exploitation, place)

    @property
    def assumed_settings(self) -> dict[str, SettingValue]:
        """The value in use of each key whose default comes from the model."""
        return {
            "observation.series": "all fleets",
            "observation.sd": self._index_sd,
            "observation.autocorrelation": 0.0,
            "catches.first_limit": self.first_limit,
            "catches.max_exploitation": self._max_exploitation,
        }

    def scenario_inputs(self, scenario: Scenario) -> AgeScenarioInputs:
        """Return the scenario's past, and an index of the plan's series, or else of all fleets by unfished biomass."""
        history = self._histories[scenario.name]
        series = self._plan.observation.series
        names_in_index = [series] if series else [fleet.name for fleet in self._table.fleet]
        is_in_index = np.array([gear.name in names_in_index for gear in self._table.gears])
        weights = (history.unfished_vulnerable + TINY_64) * is_in_index
        powers = [fleet.cpue_power for fleet in self._table.fleet] + [1.0 for _ in self._table.survey]
        return AgeScenarioInputs(history, index_weights=weights / weights.sum(), index_power=np.array(powers))

    def _true_past_index(self, inputs: AgeScenarioInputs) -> Float[np.ndarray, " year"]:
        observation = self._plan.observation
        index = fishing_year.cpue_index(inputs.history.vulnerable, inputs)
        return np.maximum(observation.intercept + observation.slope * np.asarray(index), 0)

    def _future(self, number: int, scenario: Scenario, seed: Seed) -> AgeFuture:
        """Return the source of one future's random events."""
        return AgeFuture(
            table=self._table.in_scenario(scenario.age),
            scenario=scenario,
            history=self._histories[scenario.name],
            key=(*seed, number),
            recruitment_autocorrelation=self._plan.recruitment.in_scenario(scenario).autocorrelation or 0.0,
        )

    def replicates(
        self, numbers: Integer[np.ndarray, " future"], scenario: Scenario, seed: Seed
    ) -> Replicates[AgeDraw]:
        """Return futures that differ in what was observed of the past, and in the first year's selectivity."""
        inputs = self.scenario_inputs(scenario)
        true_index = self._true_past_index(inputs)
        draws = []
        for number in numbers.tolist():
            future = self._future(number, scenario, seed)
            draw = AgeDraw(
                past_cpue=true_index * future.past_index_errors(self._index_sd, self._index_autocorrelation),
                past_ages=future.past_ages()[:, : len(self._table.fleet)].sum(2),
                selectivity_deviation=future.selectivity_deviations(years=1)[0],
            )
            draws.append(draw)

        ones = np.ones(len(numbers))
        return Replicates(
            numbers=numbers,
            keys=np.outer(numbers, [0, 1, 0]),
            draw=_stacked(draws),
            reference_levels={
                "ssb0": ones * inputs.history.stock.unfished_spawning.sum(),
                "b0": ones * inputs.history.unfished_fishable,
            },
            index_sd=ones * self._index_sd,
            index_autocorrelation=ones * self._index_autocorrelation,
        )

    def process_error(
        self, replicates: Replicates[AgeDraw], scenario: Scenario, years: int, seed: Seed
    ) -> AgeProcessError:
        futures = [self._future(number, scenario, seed) for number in replicates.numbers.tolist()]
        return _stacked([future.process_error(years, measures_lengths=self._some_rule_fits) for future in futures])

    def start(self, draw: AgeDraw, inputs: AgeScenarioInputs) -> Beginning[AgeConstants, AgeState]:
        return fishing_year.start(draw, inputs)

    def opening_limit(self, constants: AgeConstants, state: AgeState) -> Scalar:
        return self.first_limit

    def step(
        self, constants: AgeConstants, state: AgeState, catch: Scalar, error: AgeProcessError
    ) -> tuple[AgeState, Outcome]:
        return fishing_year.fish_one_year(constants.inputs, state, catch, error)

    def observe(self, constants: AgeConstants, outcome: Outcome) -> Mapping[str, Array | float]:
        return {name: outcome.quantities[name] for name in self.indices}

    def archive(self, constants: AgeConstants) -> Archive:
        """Return what was observed of the past in this future, and the stock's true life history."""
        history = constants.inputs.history
        series = {
            CPUE: constants.draw.past_cpue,
            AGES: constants.draw.past_ages,
            CATCH: history.catch.sum(1),
            DISCARDS: history.discards.sum(1),
        }
        return Archive(np.array(self._table.catch_years), self.first_year - 1, series, history.life)

    def assessor(self, rule: Rule, scenario: Scenario, future: Replicates[AgeDraw], seed: Seed) -> Assessor[AgeSamples]:
        """Return the function that assesses one future under one rule."""
        assert isinstance(rule.parameters, Tier1Assessment)
        return AgeAssessor(
            rule=rule.parameters,
            future=self._future(int(future.numbers), scenario, seed),
            past_cpue=future.draw.past_cpue,
            plan=self._plan,
            index_sd=self._index_sd,
            shared_code=self._shared_code,
        )


def _stacked(by_future: Sequence[_Arrays]) -> _Arrays:
    """Return the arrays of several futures as one set, with a leading axis of futures."""
    return jax.tree.map(lambda *arrays: np.stack(arrays), *by_future)

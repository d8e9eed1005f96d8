"""What a plan asks of the closed loop, wherever that is run: which statistics, which programs, and which blocks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from lobster_assess.io.errors import InputError
from lobster_assess.mse.operating_models.protocol import SomeOperatingModel
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.performance.lookup import available_statistics, parse_statistic_name
from lobster_assess.mse.performance.statistics import STATISTICS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.block import RuleBlock, build_block
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.user_function import explain_no_limit
from lobster_assess.mse.simulation.batches import BatchScores
from lobster_assess.mse.simulation.observation import IndexRelationship
from lobster_assess.mse.simulation.program import Program, SharedInputs, SomeProgram


class RuleGroup(NamedTuple):
    """Rules that are simulated together, in one call of one compiled program."""

    positions: list[int]  # Where they stand in the caller's list of rules.
    rules: list[Rule]  # With the scenario's changes.
    kinds: tuple[RuleKind, ...]  # All that the program is compiled for.
    block: RuleBlock  # The rules as arrays, filled to a fixed width with repeats of the last.

    def refuse_if_any(self, gave_no_limit: Bool[np.ndarray, " rule"]) -> None:
        """Raise an error that names the first rule that gave no limit, if any did."""
        if gave_no_limit.any():
            rule = self.rules[gave_no_limit.argmax()]
            raise InputError(explain_no_limit(rule.kind, rule.label))


class ModelAndScenario(NamedTuple):
    """One operating model in one scenario."""

    model_position: int
    scenario_position: int
    scenario: Scenario


class Experiment:
    """A plan and its operating models, as every engine needs them.

    Attributes
    ----------
    mean_statistics
        The statistics that any of the models supports, in the order of the scores.
    shared_statistics
        Those that all of them support. Only these can be objectives or constraints.
    percentile_statistics
        The names, such as `min_biomass_q20`, of the percentiles over futures that the plan asks for.
    percentile_columns
        For each of those, the position of its statistic among `mean_statistics`.
    index_today
        The mean over the models of today's index, or None if one has no CPUE.
    """

    def __init__(self, models: Sequence[SomeOperatingModel], plan: Plan, precision: int) -> None:
        self.models = models
        self.plan = plan.settings
        self.precision = precision
        self.futures_at_once = min(model.futures_at_once for model in models)

        by_model = [available_statistics(model, self.plan) for model in models]
        self.mean_statistics = [name for name in STATISTICS if any(name in names for names in by_model)]
        self.shared_statistics = [name for name in STATISTICS if all(name in names for names in by_model)]
        self.percentile_statistics: list[str] = []
        self.percentile_columns: list[int] = []
        for name in dict.fromkeys(self.plan.named_statistics.values()):
            statistic = parse_statistic_name(name).statistic
            if name not in STATISTICS and statistic in self.shared_statistics:
                self.percentile_statistics.append(name)
                self.percentile_columns.append(self.mean_statistics.index(statistic))

        indices_today = [model.index_today for model in models]
        self.index_today = None if None in indices_today else float(np.mean(np.array(indices_today)))
        self._given_parameters = _given_parameters(plan)
        self._compiled_with = _kinds_compiled_together(plan)

    def models_and_scenarios(self) -> Iterator[ModelAndScenario]:
        """Yield each operating model with each scenario."""
        for model_position in range(len(self.models)):
            for scenario_position, scenario in enumerate(self.plan.scenarios):
                yield ModelAndScenario(model_position, scenario_position, scenario)

    def program(
        self, model_position: int, kinds: tuple[RuleKind, ...], series: Sequence[str], assessment_data: bool = False
    ) -> SomeProgram:
        """Return the closed loop of one model for these kinds of rule. It keeps the `series` named, and no others."""
        return Program(
            model=self.models[model_position],
            plan=self.plan,
            statistics=self.mean_statistics,
            kinds=kinds,
            kept_series=series,
            keeps_assessment_data=assessment_data,
            precision=np.dtype(f"float{self.precision}"),
        )

    def groups(self, rules: Sequence[Rule], scenario: Scenario, width: int) -> Iterator[RuleGroup]:
        """Yield the rules in groups of at most `width`, each of which one program can simulate."""
        rules = [rule.retuned(scenario.retuned) for rule in rules]
        for kinds in dict.fromkeys(self._compiled_with[rule.kind] for rule in rules):
            members = [position for position, rule in enumerate(rules) if rule.kind in kinds]
            for start in range(0, len(members), width):
                positions = members[start : start + width]
                group = [rules[position] for position in positions]
                padding = [group[-1]] * (width - len(group))
                yield RuleGroup(positions, group, kinds, build_block(group + padding, kinds, self._given_parameters))

    def shared_inputs(self, model_position: int, scenario: Scenario) -> SharedInputs[object]:
        """Return the arrays that all the futures of one model share in one scenario."""
        any_hyperstability = any(other.hyperstability != 1 for other in self.plan.scenarios)
        relationship = IndexRelationship(
            hyperstability=np.float64(scenario.hyperstability) if any_hyperstability else None,
            intercept=np.float64(self.plan.observation.intercept),
            slope=np.float64(self.plan.observation.slope),
        )
        thresholds = {
            name: np.float64(value or 0) for name, value in self.plan.indicators if not isinstance(value, tuple)
        }
        return SharedInputs(self.models[model_position].scenario_inputs(scenario), relationship, thresholds)

    def empty_scores(self, rules: int, futures: int) -> BatchScores:
        """Return zeros of the shapes that a batch of this many futures gives, for this many rules."""
        shape = (len(self.models), len(self.plan.scenarios), rules)
        return BatchScores(
            sums=np.zeros((*shape, len(self.mean_statistics))),
            by_future=np.zeros((futures, *shape, len(self.percentile_columns))),
            index_counts=np.zeros((rules, index_histogram.BINS), np.int32),
        )


def _given_parameters(plan: Plan) -> set[str]:
    """Return the name of every parameter that the plan gives to any rule. The others are compiled in at defaults."""
    names: set[str] = set()
    for family in plan.families:
        names.update(family.values)
    for scenario in plan.settings.scenarios:
        for changes in scenario.retuned.values():
            names.update(changes)
    return names


def _kinds_compiled_together(plan: Plan) -> dict[RuleKind, tuple[RuleKind, ...]]:
    """Return, for each kind of rule in the plan, all the kinds that share its program.

    A program works out every one of its kinds for every rule. The built-in formulas are cheap, and share one. A
    user's function or a refit must be called for no other rule, and so has its own.
    """
    kinds = [family.kind for family in plan.families]
    formulas = tuple(dict.fromkeys(kind for kind in kinds if not kind.source_hash and not kind.fits))
    return {kind: formulas if kind in formulas else (kind,) for kind in kinds}

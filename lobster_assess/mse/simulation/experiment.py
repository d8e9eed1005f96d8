"""What a plan asks of the closed loop, wherever that is run."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lobster_assess.io.errors import InputError
from lobster_assess.mse.operating_models.protocol import OperatingModel
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.performance.statistics import INDICATORS, available, percentile_of
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.decision import Block, block_of
from lobster_assess.mse.rules.protocol import Kind, Rule
from lobster_assess.mse.rules.user_function import failure_of
from lobster_assess.mse.simulation.batches import Scored
from lobster_assess.mse.simulation.closed_loop import Setting
from lobster_assess.mse.simulation.program import Program


class Group(NamedTuple):
    rules: list[int]  # Where its rules stand in the caller's list.
    tuned: list[Rule]
    kinds: tuple[Kind, ...]
    block: Block  # Filled with repeats of the last.

    def refuse_if_any(self, gave_no_limit: Any) -> None:
        if gave_no_limit.any():
            rule = self.tuned[gave_no_limit.argmax()]
            raise InputError(failure_of(rule.kind, rule.label))


class Experiment:
    def __init__(self, models: Sequence[OperatingModel], stated: Plan, precision: int) -> None:
        plan, kinds = stated.settings, [family.kind for family in stated.families]
        retuned = (changes for scenario in plan.scenarios for changes in scenario.retuned.values())
        self._stated = {name for own in (*(family.values for family in stated.families), *retuned) for name in own}
        self.models, self.plan, self.precision = models, plan, precision
        supplied = [available(model, plan) for model in models]
        self.shared = [name for name in INDICATORS if all(name in own for own in supplied)]
        self.means = [name for name in INDICATORS if any(name in own for own in supplied)]
        asked = dict.fromkeys(plan.named_indicators.values())
        self.percentiles = [name for name in asked if name not in INDICATORS and percentile_of(name)[0] in self.shared]
        self.columns = [self.means.index(percentile_of(name)[0]) for name in self.percentiles]
        self.at_once = min(model.futures_at_once for model in models)
        today = [model.index_today for model in models]
        self.index_today = None if None in today else float(np.mean(np.array(today)))
        # Kinds share one program, but for a user's function or a fit, which must be called for no other rule.
        built_in = tuple(dict.fromkeys(kind for kind in kinds if not (kind.source or kind.fits)))
        self._company = {kind: built_in if kind in built_in else (kind,) for kind in kinds}

    @property
    def cases(self) -> list[tuple[int, int]]:
        """Each model, with each scenario."""
        return list(np.ndindex(len(self.models), len(self.plan.scenarios)))

    def program(self, which: int, kinds: tuple[Kind, ...], kept: tuple[str, ...]) -> Program:
        return Program(self.models[which], self.plan, self.means, kinds, kept, np.dtype(f"float{self.precision}"))

    def groups(self, rules: Sequence[Rule], scenario: Scenario, width: int) -> Iterator[Group]:
        rules = [rule.retuned(scenario.retuned) for rule in rules]
        for kinds in dict.fromkeys(self._company[rule.kind] for rule in rules):
            members = [at for at, rule in enumerate(rules) if rule.kind in kinds]
            for start in range(0, len(members), width):
                tuned = [rules[at] for at in members[start : start + width]]
                block = block_of(tuned + tuned[-1:] * (width - len(tuned)), kinds, self._stated)
                yield Group(members[start : start + width], tuned, kinds, block)

    def shared_by(self, which: int, scenario: Scenario) -> Any:
        """The arrays that all futures of one model share in one scenario."""
        plan, stated = self.plan, self.plan.observation
        bends = any(own.hyperstability != 1 for own in plan.scenarios)
        setting = Setting(
            np.float64(scenario.hyperstability) if bends else None, *np.array([stated.intercept, stated.slope])
        )
        thresholds = {name: np.float64(value or 0) for name, value in plan.indicators if type(value) is not tuple}
        return self.models[which].conditions(scenario), setting, thresholds

    def nothing_scored(self, rules: int, futures: int) -> Scored:
        shape = (len(self.models), len(self.plan.scenarios), rules)
        counts = np.zeros((rules, index_histogram.BINS), np.int32)
        return Scored(np.zeros((*shape, len(self.means))), np.zeros((futures, *shape, len(self.columns))), counts)

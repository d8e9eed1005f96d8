"""One harvest control rule: a kind of rule, with a value for each of its parameters."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import BIOMASS
from lobster_assess.mse.rules.parameters import RuleParameters

ParameterValue: TypeAlias = float | int | bool | str | None


@runtime_checkable
class RefitParameters(Protocol):
    """The parameters of a rule that fits a model."""

    @property
    def every(self) -> int:
        """Years from one fit to the next."""


@dataclass(frozen=True)
class Rule:
    """A kind of rule, and its validated parameters."""

    kind: RuleKind
    parameters: RuleParameters

    @property
    def non_default_values(self) -> dict[str, ParameterValue]:
        """What a plan must say, beside the kind, to give this rule: its function, own parameters and modifiers."""
        values = self.parameters.model_dump(exclude_defaults=True)
        modifiers = {name: value for name, value in values.items() if name in RuleParameters.model_fields}
        formula_parameters = {name: value for name, value in values.items() if name not in modifiers}
        return {**self.kind.function_entry, **formula_parameters, **modifiers}

    @property
    def label(self) -> str:
        """A text that is the same only for the same rule, such as "constant(catch = 300)"."""
        entries = [f"{name} = {_as_text(value)}" for name, value in self.non_default_values.items()]
        return f"{self.kind.name}({', '.join(entries)})"

    @property
    def reads_truth(self) -> bool:
        """Whether the rule reads the true state of the stock, and so serves only in simulation, as a yardstick."""
        return BIOMASS in self.kind.reads or self.parameters.reads_truth

    @property
    def data_delay(self) -> int:
        """Years by which the formula's data trail the latest index: 1 under a post-assessment rule, or else 0."""
        return int(self.parameters.post_assessment != "none")

    @property
    def refit_interval(self) -> int:
        """Years from one fit to the next, for a rule that fits a model."""
        assert isinstance(self.parameters, RefitParameters), f"{self.kind.name} fits no model"
        return self.parameters.every

    def lag_within(self, plan_lag: int) -> int:
        """Return the years from an index to its limit: the rule's own lag or the plan's, whichever is shorter."""
        return min(self.parameters.lag or plan_lag, plan_lag)

    def retuned(self, changes: Mapping[str, Mapping[str, object]]) -> "Rule":
        """Return the rule with a scenario's changes, which are by the name of the kind and then by parameter."""
        if self.kind.name not in changes:
            return self
        values = self.parameters.model_dump(exclude_unset=True) | dict(changes[self.kind.name])
        return Rule(self.kind, self.kind.schema.model_validate(values))


def _as_text(value: ParameterValue) -> str:
    return f"{value:.12g}" if type(value) is float else json.dumps(value)

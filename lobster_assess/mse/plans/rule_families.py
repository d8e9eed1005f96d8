"""A family of rules: what one [[rule]] entry of a plan stands for. It is one rule, a grid, or a space to search."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from jaxtyping import Float
from pydantic import ValidationError

from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.mse.plans.schema import SearchRange
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.rule import Rule

# The values that a plan allows one parameter: a list, whose items are validated as each rule is built, or a range.
ParameterChoices: TypeAlias = Sequence[object] | SearchRange

# A space to search is tested at two opposite corners and this many random points. It is refused if nearly all fail.
_TEST_POINTS = 200
_MOST_INVALID_POINTS = 190


@dataclass(frozen=True)
class RuleFamily:
    """The rules of one kind whose parameters take the given values.

    A search sees the family as the unit cube, with one coordinate for each free parameter.
    """

    kind: RuleKind
    values: Mapping[str, ParameterChoices]  # By the name of the parameter. A single value is a list of one.
    places: KeyPlaces  # Where each parameter was written.

    @property
    def is_searched(self) -> bool:
        """Whether any parameter has a range, so that the family is searched and not listed in full."""
        return any(isinstance(choices, SearchRange) for choices in self.values.values())

    @property
    def size(self) -> int:
        """The number of combinations of the listed values."""
        return math.prod(len(choices) for choices in self._value_lists)

    @property
    def free_parameters(self) -> list[str]:
        """The names of the parameters that can take more than one value."""
        return [name for name, choices in self.values.items() if isinstance(choices, SearchRange) or len(choices) > 1]

    @property
    def _value_lists(self) -> list[Sequence[object]]:
        return [choices for choices in self.values.values() if not isinstance(choices, SearchRange)]

    def grid(self) -> Iterator[Rule]:
        """Yield every rule of a family that is not searched, with the last parameter changing fastest."""
        for combination in itertools.product(*self._value_lists):
            yield self._build_rule(dict(zip(self.values, combination, strict=True)))

    def rule_at(self, point: Float[np.ndarray, " parameter"]) -> Rule:
        """Return the rule at a point of the unit cube, or raise `InputError` if its parameters are not valid."""
        return self._build_rule(self._values_at(point))

    def check_searchable(self) -> None:
        """Raise `InputError` unless the space can be searched.

        Each parameter's values must be allowed. Thresholds may be out of order in part of the space, but not in nearly
        all of it.
        """
        dimensions = len(self.free_parameters)
        corners = [np.zeros(dimensions), np.ones(dimensions)]
        random_points = np.random.default_rng(0).random((_TEST_POINTS, dimensions))
        invalid_points = 0
        for point in (*corners, *random_points):
            try:
                self.kind.schema.model_validate(self._values_at(point))
            except ValidationError as failure:
                invalid_points += 1
                # An error has a location if one parameter is at fault, and none if several are out of order.
                is_one_parameter = any(error["loc"] for error in failure.errors())
                if is_one_parameter or invalid_points > _MOST_INVALID_POINTS:
                    self.rule_at(point)  # Raises the same error, worded for the user and with its line.

    def _build_rule(self, values: Mapping[str, object]) -> Rule:
        parameters = validate(self.kind.schema, values, self.places, whole=self.kind.name)
        return Rule(self.kind, parameters)

    def _values_at(self, point: Float[np.ndarray, " parameter"]) -> dict[str, object]:
        """Return the value of every parameter at a point of the unit cube."""
        coordinates = dict(zip(self.free_parameters, point, strict=True))
        return {name: self._value_at(name, coordinates.get(name, 0.0)) for name in self.values}

    def _value_at(self, name: str, coordinate: float) -> object:
        """Return one parameter's value at a coordinate from 0 to 1. Discrete values have equal shares of that span."""
        choices = self.values[name]
        if not isinstance(choices, SearchRange):
            position = min(int(coordinate * len(choices)), len(choices) - 1)
            return choices[position]
        if self._is_whole_number(name):
            lowest = math.ceil(choices.min)
            highest = math.floor(choices.max)
            return min(lowest + int(coordinate * (highest - lowest + 1)), highest)
        # Rounded to between a hundredth and a thousandth of the range, so that the rule can be written down.
        width = choices.max - choices.min
        decimals = 2 - math.floor(math.log10(width))
        value = round(float(choices.min + coordinate * width), decimals)
        return min(max(value, choices.min), choices.max)

    def _is_whole_number(self, name: str) -> bool:
        field = self.kind.schema.model_fields.get(name)
        return field is not None and (field.annotation is int or name == "lag")  # A lag's type is `int | None`.

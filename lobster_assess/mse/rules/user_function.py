"""A user's own Python function as a kind of rule: the checks of its arguments, and its parameter class."""

import inspect
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeAlias  # noqa: TID251

import numpy as np
from pydantic import create_model

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_fields import Number
from lobster_assess.mse.rules.function_hash import hash_function
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.observations import CPUE, PRERECRUITS
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.user_formula import UserFormula, UserFunction, UserMemory

PYTHON = "python"  # What a plan gives as the `kind` of such a rule.

_SUPPLIED_ARGUMENTS = (CPUE, PRERECRUITS, "limit", "memory")
_PLAN_KEYS = ("kind", "function", "traced", "table")

# A field's type and default. pydantic's `create_model` takes these among its other keywords, and types them as Any.
_FieldDefinition: TypeAlias = Any


def kind_from_function(
    function: UserFunction,
    function_name: str,
    source: bytes | None,
    given_parameters: Collection[str],
    traced: bool,
    place: Place,
) -> RuleKind[RuleParameters, UserMemory]:
    """Return the kind of rule whose formula is a user's function.

    Parameters
    ----------
    function
        The function. Its arguments that no operating model supplies are the rule's parameters.
    function_name
        Its file and name, as in "my_rules.py:my_rule".
    source
        The content of that file, or None if the plan holds the function itself.
    given_parameters
        The names of the parameters that the plan gives.
    traced
        Whether to compile the function into the closed loop.
    place
        Where the plan names the function, for messages.

    Raises
    ------
    InputError
        If the function's arguments cannot be those of a rule.
    """
    formula = UserFormula(function, place, traced)
    if not formula.arguments:
        raise place.error(f"{formula.name} takes no arguments; use a constant rule, or give it cpue.")

    fields: dict[str, _FieldDefinition] = {}
    for name, argument in formula.arguments.items():
        if problem := _argument_problem(formula.name, argument, given_parameters):
            raise place.error(problem)
        if name not in _SUPPLIED_ARGUMENTS:
            is_required = argument.default is argument.empty
            fields[name] = (Number, ... if is_required else float(argument.default))

    return RuleKind(
        name=PYTHON,
        schema=create_model(formula.name, __base__=RuleParameters, **fields),
        formula=formula,
        branches=("the function gives",),
        reads=tuple(name for name in (CPUE, PRERECRUITS) if name in formula.arguments),
        needs_limit="limit" in formula.arguments,
        initial_memory=_initial_memory(formula, place),
        function=function_name,
        source_hash=hash_function(function, source),
    )


def _argument_problem(function: str, argument: inspect.Parameter, given_parameters: Collection[str]) -> str | None:
    """Return why a rule's function cannot take this argument, or None if it can."""
    name = argument.name
    has_default = argument.default is not argument.empty
    if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY) or name.startswith("_"):
        return f"{function} takes {argument}; give it plain named arguments only."
    if name in RuleParameters.model_fields or name in _PLAN_KEYS:
        return f"{function} takes {name}, a name that plans use; rename that argument."
    if name == "memory" and not has_default:
        return f"the memory of {function} has no default; give its first value, such as memory=0.0."
    if name in _SUPPLIED_ARGUMENTS:
        return None
    if not has_default and name not in given_parameters:
        return (
            f"{function} reads {name}, which no model supplies (they supply {', '.join(_SUPPLIED_ARGUMENTS)}); "
            "if it is a parameter, give it a value."
        )
    if has_default and not isinstance(argument.default, Real):
        return f"the parameter {name} of {function} must be a number; change its default."
    return None


def _initial_memory(formula: UserFormula, place: Place) -> UserMemory:
    """Return the default of the function's `memory` argument as an array, or None if it has no such argument."""
    if "memory" not in formula.arguments:
        return None
    try:
        return np.asarray(formula.arguments["memory"].default, float)
    except (TypeError, ValueError):
        raise place.error(f"the memory of {formula.name} must be a number or a list of numbers; change it.") from None


def calls_python(kind: RuleKind) -> bool:
    """Return whether a kind of rule calls back from compiled code to Python, which only a CPU can do."""
    return isinstance(kind.formula, UserFormula) and not kind.formula.traced


def explain_no_limit(kind: RuleKind, label: str) -> str:
    """Return the message for a rule, with this label, that gave NaN in place of a limit."""
    if isinstance(kind.formula, UserFormula) and kind.formula.first_error:
        return kind.formula.first_error
    return f"{label} gave a limit that is negative or not finite; make it return 0 or more at every index."

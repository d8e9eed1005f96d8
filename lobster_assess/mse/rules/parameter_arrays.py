"""A rule's parameters as arrays, and how a formula reads them.

Rules with different parameters share one compiled program, so the parameters are arguments of that program. A formula
is given an instance of its own parameter class, but each field then holds a JAX array in place of a Python value:

| The field is declared as | It holds | A formula writes |
| --- | --- | --- |
| `float`, `int` or `bool` | That value, as a float | `rule.slope * index` |
| `Literal["a", "b"]` | An `EncodedOption`: the word's position among the choices | `is_chosen(rule.method, "a")` |
| `float | None` | That value, or infinity for None | `given_or(rule.cap, 1.0)`, `is_given(rule.cap)` |

The values are not known while the formula is compiled, so it chooses with `jnp.where` or `either`, and never with `if`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Flag, Scalar, WholeNumber
from lobster_assess.mse.rules.parameters import RuleParameters

Parameters = TypeVar("Parameters", bound=RuleParameters)
Alternative = TypeVar("Alternative")

# A truth value that is never a Python bool, so that `~` negates it.
ArrayFlag: TypeAlias = Bool[Array, ""] | np.bool_

_NOT_GIVEN = np.float64(np.inf)  # No plan can give this value: a schema refuses infinity.
_NO_CHOICE = -1.0


class EncodedOption(NamedTuple):
    """The value of an option inside compiled code, which cannot hold words."""

    position: Scalar  # Of the chosen word among the choices, from 0.
    choices: tuple[str, ...]  # In the order of the field's `Literal`.


def is_chosen(option: str | EncodedOption, word: str) -> ArrayFlag:
    """Return whether an option is set to a word. Raise a ValueError if the word is not among the option's choices."""
    if isinstance(option, str):
        return np.bool_(option == word)
    if word not in option.choices:
        raise ValueError(f"{word!r} is not among this option's choices, which are {', '.join(option.choices)}")
    return option.position == np.float64(option.choices.index(word))


def is_given(parameter: Scalar | None) -> ArrayFlag:
    """Return whether a parameter that may be left out has a value."""
    return np.False_ if parameter is None else parameter < _NOT_GIVEN


def given_or(parameter: Scalar | None, otherwise: Float[Array, "..."] | float | WholeNumber) -> Float[Array, "..."]:
    """Return a parameter's value if it has one, or else `otherwise`."""
    if parameter is None:
        return jnp.asarray(otherwise, float)
    return jnp.where(is_given(parameter), parameter, otherwise)


def either(condition: Flag, then: Callable[[], Alternative], otherwise: Callable[[], Alternative]) -> Alternative:
    """Return `then()` where a condition holds, and `otherwise()` where it does not.

    Use this in place of `jnp.where` if an alternative is costly. A parameter that no rule of the plan states is known
    before compiling, and for a condition on such parameters only the alternative that applies is compiled.
    """
    if isinstance(condition, jax.core.Tracer):
        return jax.tree.map(partial(jnp.where, condition), then(), otherwise())
    return then() if condition else otherwise()


def _choices_of(schema: type[RuleParameters], name: str) -> tuple[str, ...]:
    """Return the words that an option can take, or none if the parameter is not an option."""
    annotation = schema.model_fields[name].annotation
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _encode(schema: type[RuleParameters], name: str, value: float | str | None) -> np.float64:
    """Return the number that stands for one value of a parameter."""
    if value is None:
        return _NOT_GIVEN
    if isinstance(value, str):
        return np.float64(_choices_of(schema, name).index(value))
    return np.float64(value)


def encode_parameters(parameters: RuleParameters) -> dict[str, np.float64]:
    """Return each of a rule's parameters as a number, by name."""
    return {name: _encode(type(parameters), name, value) for name, value in parameters}


def placeholder_for(schema: type[RuleParameters], name: str) -> float:
    """Return a harmless value of a parameter, for a formula whose result will be discarded.

    An option is set to none of its choices, so that it starts no costly fit.
    """
    return _NO_CHOICE if _choices_of(schema, name) else 1.0


def parameters_from_arrays(schema: type[Parameters], numbers: Mapping[str, Scalar]) -> Parameters:
    """Return an instance of a parameter class whose fields hold arrays, for a formula to read.

    Parameters
    ----------
    schema
        The class.
    numbers
        Encoded parameters, by name. One that is missing takes its default, which is then known before compiling.

    Returns
    -------
    The instance. It is not validated, since each rule's values were checked when its plan was read.
    """
    fields: dict[str, Scalar | EncodedOption] = {}
    for name, field in schema.model_fields.items():
        number = numbers[name] if name in numbers else _encode(schema, name, field.default)
        choices = _choices_of(schema, name)
        fields[name] = EncodedOption(number, choices) if choices else number
    blank = schema.model_construct()
    assert isinstance(blank, schema)
    return blank.model_copy(update=fields)

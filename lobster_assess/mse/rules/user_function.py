"""A user's own Python function as a kind of rule."""

import hashlib
import inspect
import traceback
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import create_model

from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import Place
from lobster_assess.io.schema_fields import Number
from lobster_assess.mse.rules.protocol import CPUE, PRERECRUITS, Kind, Modifiers, Proposal, Situation

PYTHON = "python"
_SUPPLIED = (CPUE, PRERECRUITS, "limit", "memory")


class UserRule:
    """Calls the function from the compiled loop as ordinary Python, or if the plan asks, traces it into the loop.

    Tracing is never tried unasked: ordinary Python can trace without error and yet mean something else.
    """

    def __init__(self, function: Callable[..., Any], place: Place, traced: bool) -> None:
        self._function, self._place, self.traced = function, place, traced
        self.name = getattr(function, "__name__", "function")
        self.arguments = inspect.signature(function).parameters
        self.failure: str | None = None  # An error cannot cross compiled code, so it is kept, and gives NaN.

    def __call__(self, p: Any, now: Situation) -> Proposal:
        known = {**vars(p), **now.observed, "limit": now.limit, "memory": now.memory}
        inputs = {name: jnp.asarray(known[name], float) for name in self.arguments}
        try:
            limit, memory = self._answer(inputs, jnp) if self.traced else self._untraced(inputs)
        except Exception as error:
            text = f"{self.name} cannot be traced ({type(error).__name__}); write it with jax.numpy, or remove traced."
            raise self._place.error(text) from error
        return Proposal(jnp.where((limit >= 0) & jnp.isfinite(limit), limit, jnp.nan), memory=memory)

    def _answer(self, inputs: dict[str, Any], arrays: Any) -> tuple[Any, Any]:
        answer = self._function(**inputs)
        limit, memory = answer if "memory" in inputs else (answer, ())
        return arrays.asarray(limit, float).reshape(()), arrays.asarray(memory, float).reshape(
            np.shape(inputs.get("memory", ()))
        )

    def _untraced(self, inputs: dict[str, Any]) -> tuple[Any, Any]:
        """Numbers cross as pairs of 32-bit words, since the callback's thread may not have 64-bit JAX."""
        shapes = ((), np.shape(inputs.get("memory", ())))

        @in_double_precision  # The callback's thread has JAX's defaults, and the rule may call jax.numpy.
        def call(words: dict[str, Any]) -> list[np.ndarray]:
            values = {name: np.ascontiguousarray(part).view(float)[..., 0] for name, part in words.items()}
            first = next(iter(values))
            lanes = values[first].shape[: values[first].ndim - inputs[first].ndim]
            answers = [np.full((*lanes, *shape), np.nan) for shape in shapes]
            for lane in np.ndindex(lanes) if self.failure is None else ():
                given = {
                    name: self._like_its_default(value[lane]) if inputs[name].ndim else float(value[lane])
                    for name, value in values.items()
                }
                try:
                    answers[0][lane], answers[1][lane] = self._answer(given, np)
                except Exception as error:
                    self.failure = self.failure or self._failed(error, given)
            return [answer[..., None].view(np.uint32) for answer in answers]

        words = {name: jax.lax.bitcast_convert_type(value, jnp.uint32) for name, value in inputs.items()}
        expected = [jax.ShapeDtypeStruct((*shape, 2), jnp.uint32) for shape in shapes]
        limit, memory = jax.pure_callback(call, expected, words, vmap_method="broadcast_all")
        return jax.lax.bitcast_convert_type(limit, jnp.float64), jax.lax.bitcast_convert_type(memory, jnp.float64)

    def _like_its_default(self, memory: np.ndarray) -> Any:
        default = self.arguments["memory"].default
        return type(default)(memory.tolist()) if type(default) in (list, tuple) else memory.copy()

    def _failed(self, error: Exception, given: dict[str, Any]) -> str:
        shown = ", ".join(f"{name} = {value}" for name, value in given.items())
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == self.name]
        place = Place(frames[-1].filename, frames[-1].lineno) if frames else self._place
        returns = "a limit and its memory" if "memory" in given else "one number"
        return place.says(f"{self.name} failed at {shown} ({type(error).__name__}: {error}); it must return {returns}.")


def custom_kind(
    function: Callable[..., Any], named: str, source: bytes | None, stated: Collection[str], traced: bool, place: Place
) -> Kind:
    """Arguments that the model does not supply are the rule's parameters. `stated` are those that the plan gives."""
    rule, fields = UserRule(function, place, traced), {}
    for name, argument in rule.arguments.items():
        has_default = argument.default is not argument.empty
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY) or name.startswith("_"):
            raise place.error(f"{rule.name} takes {argument}; give it plain named arguments only.")
        if name in Modifiers.model_fields or name in ("kind", "function", "traced", "table"):
            raise place.error(f"{rule.name} takes {name}, a name that plans use; rename that argument.")
        if name == "memory" and not has_default:
            raise place.error(f"the memory of {rule.name} has no default; give its first value, such as memory=0.0.")
        if name in _SUPPLIED:
            continue
        if not has_default and name not in stated:
            raise place.error(
                f"{rule.name} reads {name}, which no model supplies (they supply {', '.join(_SUPPLIED)}); "
                "if it is a parameter, give it a value."
            )
        if has_default and not isinstance(argument.default, Real):
            raise place.error(f"the parameter {name} of {rule.name} must be a number; change its default.")
        fields[name] = (Number, float(argument.default) if has_default else ...)
    if not rule.arguments:
        raise place.error(f"{rule.name} takes no arguments; use a constant rule, or give it cpue.")
    return Kind(
        name=PYTHON,
        schema=create_model(rule.name, __base__=Modifiers, **fields),  # type: ignore[call-overload]
        formula=rule,
        branches=("the function gives",),
        reads=tuple(name for name in (CPUE, PRERECRUITS) if name in rule.arguments),
        needs_limit="limit" in rule.arguments,
        initial_memory=_first_memory(rule, place),
        function=named,
        source_hash=hashlib.sha256(source if source is not None else _essence(function)).hexdigest(),
    )


def _first_memory(rule: UserRule, place: Place) -> np.ndarray | None:
    try:
        return np.asarray(rule.arguments["memory"].default, float) if "memory" in rule.arguments else None
    except (TypeError, ValueError):
        raise place.error(f"the memory of {rule.name} must be a number or a list of numbers; change it.") from None


def _essence(function: Callable[..., Any], within: tuple[Any, ...] = ()) -> bytes:
    """What tells a function from an edited one: its code and defaults, and the functions and values that it uses."""
    if not inspect.isfunction(function):
        return repr(function).encode()
    if within and (function in within or function.__module__ != within[0].__module__):
        return function.__qualname__.encode()

    def spelt(code: Any) -> Any:
        return (code.co_code, code.co_names, [*map(spelt, code.co_consts)]) if inspect.iscode(code) else code

    def names(code: Any) -> list[str]:
        return [*code.co_names, *(name for inner in code.co_consts if inspect.iscode(inner) for name in names(inner))]

    outside = {name: function.__globals__[name] for name in names(function.__code__) if name in function.__globals__}
    values = {
        name: _essence(value, (*within, function)) if inspect.isfunction(value) else np.asarray(value, object).tolist()
        for name, value in {**outside, **inspect.getclosurevars(function).nonlocals}.items()
        if inspect.isfunction(value) or isinstance(value, Real | str | list | tuple | dict | np.ndarray)
    }
    return repr((spelt(function.__code__), function.__defaults__, function.__kwdefaults__, values)).encode()


def calls_python(kind: Kind) -> bool:
    return isinstance(kind.formula, UserRule) and not kind.formula.traced


def failure_of(kind: Kind, label: str) -> str:
    """Why a rule gave no limit."""
    kept = kind.formula.failure if isinstance(kind.formula, UserRule) else None
    return kept or f"{label} gave a limit that is negative or not finite; make it return 0 or more at every index."

"""A user's own Python function, called as the formula of a rule."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias  # noqa: TID251

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import Place
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.situation import Proposal, Situation

# The user writes this function, so what it takes and returns is found only by inspecting it and calling it.
UserFunction: TypeAlias = Callable[..., Any]
UserMemory: TypeAlias = Float[Array, "..."] | None
_Argument: TypeAlias = Array | float | list[float] | tuple[float, ...]
_Shape: TypeAlias = tuple[int, ...]

_WORDS_PER_FLOAT = 2  # A 64-bit float is two 32-bit words.


class _Answer(NamedTuple):
    """What the function returned. The memory is empty if the function keeps none."""

    limit: Array
    memory: Array


class UserFormula:
    """Calls a user's function from the compiled loop as ordinary Python, or traces it into the loop if the plan asks.

    Tracing is never tried unasked: ordinary Python can trace without error and yet mean something else.

    Parameters
    ----------
    function
        The user's function.
    place
        Where the plan names it, for messages.
    traced
        Whether to compile it into the loop.
    """

    def __init__(self, function: UserFunction, place: Place, traced: bool) -> None:
        self._function = function
        self._place = place
        self.traced = traced
        self.name: str = getattr(function, "__name__", "function")
        self.arguments = inspect.signature(function).parameters
        self.first_error: str | None = None  # An error cannot cross compiled code, so it is kept here, and gives NaN.

    def __call__(self, rule: RuleParameters, situation: Situation[UserMemory]) -> Proposal[UserMemory]:
        """Propose the limit that the function returns, or NaN if that is negative or not finite."""
        # A parameter prevails over an observation of the same name, such as catch, which the function cannot ask for.
        available = {**situation.observed, **vars(rule), "limit": situation.limit, "memory": situation.memory}
        inputs = {name: jnp.asarray(available[name], float) for name in self.arguments}
        memory_shape = np.shape(inputs.get("memory", ()))
        try:
            if self.traced:
                answer = self._call(inputs, memory_shape, jnp)
            else:
                answer = self._call_from_compiled_code(inputs, memory_shape)
        except Exception as error:
            text = f"{self.name} cannot be traced ({type(error).__name__}); write it with jax.numpy, or remove traced."
            raise self._place.error(text) from error
        is_valid = (answer.limit >= 0) & jnp.isfinite(answer.limit)
        return Proposal(limit=jnp.where(is_valid, answer.limit, jnp.nan), memory=answer.memory)

    def _call(self, inputs: Mapping[str, _Argument], memory_shape: _Shape, array_module: ModuleType) -> _Answer:
        """Call the function once, and return its results as arrays of `array_module`: NumPy or jax.numpy."""
        returned = self._function(**inputs)
        limit, memory = returned if "memory" in inputs else (returned, ())
        limit = array_module.asarray(limit, float).reshape(())
        memory = array_module.asarray(memory, float).reshape(memory_shape)
        return _Answer(limit, memory)

    def _call_from_compiled_code(self, inputs: Mapping[str, jax.Array], memory_shape: _Shape) -> _Answer:
        """Return the function's results, through a callback from compiled code to Python.

        Numbers cross as pairs of 32-bit words, since the callback's thread may not have 64-bit JAX.
        """
        shapes = {name: value.shape for name, value in inputs.items()}
        expected = [jax.ShapeDtypeStruct((*shape, _WORDS_PER_FLOAT), jnp.uint32) for shape in ((), memory_shape)]
        words = {name: jax.lax.bitcast_convert_type(value, jnp.uint32) for name, value in inputs.items()}
        callback = partial(self._call_for_each, shapes, memory_shape)
        limit, memory = jax.pure_callback(callback, expected, words, vmap_method="broadcast_all")
        return _Answer(
            limit=jax.lax.bitcast_convert_type(limit, jnp.float64),
            memory=jax.lax.bitcast_convert_type(memory, jnp.float64),
        )

    @in_double_precision  # The callback's thread has JAX's defaults, and the rule may call jax.numpy.
    def _call_for_each(
        self, shapes: Mapping[str, _Shape], memory_shape: _Shape, words: Mapping[str, Array]
    ) -> list[np.ndarray]:
        """Call the function for each rule and future of a batch, and return the limits and the memories as words.

        `shapes` are those of the arguments of one call. In `words`, the batch's axes come before them.
        """
        values = {name: np.ascontiguousarray(part).view(float)[..., 0] for name, part in words.items()}
        name, value = next(iter(values.items()))
        batch_shape = value.shape[: value.ndim - len(shapes[name])]
        limits = np.full(batch_shape, np.nan)
        memories = np.full((*batch_shape, *memory_shape), np.nan)
        if self.first_error is None:
            for position in np.ndindex(batch_shape):
                inputs = {
                    name: self._like_default_memory(value[position]) if shapes[name] else float(value[position])
                    for name, value in values.items()
                }
                try:
                    answer = self._call(inputs, memory_shape, np)
                except Exception as error:
                    self.first_error = self.first_error or self._describe_error(error, inputs)
                else:
                    limits[position] = answer.limit
                    memories[position] = answer.memory
        return [results[..., None].view(np.uint32) for results in (limits, memories)]

    def _like_default_memory(self, memory: np.ndarray) -> _Argument:
        """Return a memory of several numbers in the same type as its default: a list, a tuple or an array."""
        default = self.arguments["memory"].default
        return type(default)(memory.tolist()) if type(default) in (list, tuple) else memory.copy()

    def _describe_error(self, error: Exception, inputs: Mapping[str, _Argument]) -> str:
        """Return a message that gives the line at which the function failed, its arguments and its error."""
        shown = ", ".join(f"{name} = {value}" for name, value in inputs.items())
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == self.name]
        place = Place(frames[-1].filename, frames[-1].lineno) if frames else self._place
        returns = "a limit and its memory" if "memory" in inputs else "one number"
        return place.says(f"{self.name} failed at {shown} ({type(error).__name__}: {error}); it must return {returns}.")

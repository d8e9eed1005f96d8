"""The types of the arrays that models and rules work with, and the guards against dividing by zero.

The same formula often runs on NumPy arrays while it is being set up, and on JAX arrays inside compiled code. So `Array`
here is either kind, with the axes named in jaxtyping's notation: `Float[Array, "year sex size"]`. The tests
check these shapes in most numerical code.
"""

from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar  # noqa: TID251

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Integer

if TYPE_CHECKING:
    Array: TypeAlias = jax.Array | np.ndarray
else:  # An element of a NumPy array is a NumPy scalar, though NumPy's annotations let it pass as an array.
    Array = jax.Array | np.ndarray | np.generic
# For a function that returns the kind of array that it is given.
ArrayKind = TypeVar("ArrayKind", bound=Array)

# Arrays nested in tuples, lists and dicts. JAX takes any such tree, and Python's types cannot describe them all. Use
# this only in code that passes a tree on without looking inside it.
PyTree: TypeAlias = Any

# One number, one whole number and one truth value. Inside compiled code, each is an array with no axes.
Scalar: TypeAlias = Float[Array, ""] | float
WholeNumber: TypeAlias = Integer[Array, ""] | int | np.integer
Flag: TypeAlias = Bool[Array, ""] | bool | np.bool_

# Added to a divisor, or to the argument of a logarithm, that can be 0.
TINY = 1e-30  # For code that may run in 32 bits, where the next would round to 0.
TINY_64 = 1e-100  # For code that always runs in 64 bits, on values that can themselves be below 1e-30.


def array_module(array: Array | float | np.generic) -> ModuleType:
    """Return `jax.numpy` for a JAX array, so that the work stays on its device, and `numpy` for anything else."""
    return jnp if isinstance(array, jax.Array) else np

"""How model code is compiled. Every setting here is local: none changes JAX for the rest of a user's program."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar  # noqa: TID251

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from lobster_assess.compute.arrays import PyTree

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
CompilerOptions: TypeAlias = dict[str, Any]  # XLA takes whole numbers too, but JAX's own annotation leaves them out.

_JAX_TESTED_WITH_KERNELS = ((0, 10), (0, 12))
_TRACING_FOR_DEVICES = ContextVar("tracing_for_devices", default=False)

# Arrays of a hundred numbers are too small for XLA's library calls and its thread pool to pay.
_CPU_OPTIONS: CompilerOptions = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Return `function` as tuned 64-bit code for the CPU, which is compiled at its first call.

    Parameters
    ----------
    function
        A pure function that JAX can trace. Its arguments and its result are arrays, or tuples and dicts of them.

    Returns
    -------
    Callable
        A function with the same arguments. Every array in its result is NumPy's, with no axes if it is one number.
    """
    # Finding the options starts JAX, so that waits for the first call too.
    jitted = cache(lambda: jax.jit(function, compiler_options=compiler_options()))

    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        return jax.tree.map(np.asarray, jitted()(*arguments, **keywords))

    return in_double_precision(call)


def in_double_precision(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Return `function` so that JAX works in 64 bits and on the CPU during each call.

    The CPU is used even where there is a GPU. Only code that is vectorised for a GPU runs there: see `for_devices`.
    """

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            return function(*arguments, **keywords)

    return wrapped


def for_devices(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Return `function` so that JAX works in 64 bits, and traces nothing that only a CPU's compiler knows.

    The work runs on whichever devices hold the arguments.
    """

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        token = _TRACING_FOR_DEVICES.set(True)
        try:
            with jax.enable_x64(True):
                return function(*arguments, **keywords)
        finally:
            _TRACING_FOR_DEVICES.reset(token)

    return wrapped


@cache
def compiler_options(quick_extremes: bool = False) -> CompilerOptions:
    """Return the options that tune XLA for small models on a CPU, less any that this version of XLA refuses.

    With `quick_extremes`, a minimum or a maximum is faster, but may drop a NaN.
    """
    wanted = _CPU_OPTIONS | {"xla_cpu_enable_fast_min_max": quick_extremes}
    return {name: value for name, value in wanted.items() if _is_accepted({name: value})}


def _is_accepted(options: CompilerOptions) -> bool:
    """Return whether XLA compiles a trivial function with these options."""
    try:
        trivial = in_double_precision(jax.jit(lambda: 0).lower)()
        trivial.compile(compiler_options=options)
    except jax.errors.JaxRuntimeError:
        return False
    return True


def as_one_kernel(loop: Callable[..., Returned]) -> Callable[..., Returned]:
    """On a CPU, compile a loop of small operations as one machine function, and its gradient as another.

    XLA otherwise dispatches each operation of each iteration on its own, which costs more than the arithmetic.
    `loop` must take all that is traced as arguments, and call no LAPACK routine. The attribute that asks for this is
    undocumented, and XLA can abort on it, so any version of JAX that it has not been tested on gets the plain loop.
    """
    if jax.__version_info__[:2] not in _JAX_TESTED_WITH_KERNELS:
        return loop
    if _TRACING_FOR_DEVICES.get() or _default_platform() != "cpu":
        return loop
    forward_pass = _marked_as_kernel(lambda *inputs: jax.vjp(loop, *inputs))
    backward_pass = _marked_as_kernel(lambda pull_back, cotangent: pull_back(cotangent))
    kernel = jax.custom_vjp(_marked_as_kernel(loop))
    kernel.defvjp(forward_pass, backward_pass)
    return kernel


def _default_platform() -> str:
    return getattr(jax.default_device.value, "platform", jax.default_backend())


def _marked_as_kernel(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Return `function` with the attributes that XLA gives to the loops that it compiles whole of its own accord.

    XLA aborts on such a call if an argument goes unread. So a witness reads every argument, and barriers stop the
    witness from being dropped and constant arguments from being folded in.
    """

    def with_witness(*inputs: PyTree) -> tuple[Returned, jax.Array]:
        outputs = function(*inputs)
        witness = jnp.zeros(())
        for leaf in jax.tree.leaves(inputs):
            witness = witness + leaf.ravel()[:1].sum()
        return outputs, witness

    def call(*inputs: PyTree) -> Returned:
        outputs, witness = jax.jit(with_witness)(*jax.lax.optimization_barrier(inputs))
        witness = set_xla_metadata(witness, xla_cpu_small_call="true", inlineable="false")
        return jax.tree.map(lambda output: jax.lax.optimization_barrier((output, witness))[0], outputs)

    return call

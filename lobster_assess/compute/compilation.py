"""How model code is compiled. Every setting here is local: none changes JAX for the rest of a user's program."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_JAX_TESTED_WITH_KERNELS = ((0, 10), (0, 12))
_PORTABLE = ContextVar("portable", default=False)

# Arrays of a hundred numbers are too small for XLA's library calls and its thread pool to pay.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


@cache
def compiler_options(quick_extremes: bool = False) -> dict[str, Any]:
    """Those of the options that this version of XLA knows. With `quick_extremes`, a minimum or maximum may drop NaN."""
    accepted, wanted = {}, _CPU_OPTIONS | {"xla_cpu_enable_fast_min_max": quick_extremes}
    for name, value in wanted.items():
        try:
            in_double_precision(jax.jit(lambda: 0).lower)().compile(compiler_options={name: value})
        except jax.errors.JaxRuntimeError:
            continue
        accepted[name] = value
    return accepted


def in_double_precision(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """And on the CPU, even where there is a GPU: only what is vectorised for one runs there."""

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            return function(*arguments, **keywords)

    return wrapped


def for_devices(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """In double precision, with nothing traced that only a CPU's compiler knows. Its arguments say which devices."""

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        before = _PORTABLE.set(True)
        try:
            with jax.enable_x64(True):
                return function(*arguments, **keywords)
        finally:
            _PORTABLE.reset(before)

    return wrapped


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as tuned 64-bit code, compiled at its first call. It returns NumPy arrays."""
    jitted = cache(lambda: jax.jit(function, compiler_options=compiler_options()))
    return in_double_precision(lambda *arguments: jax.tree.map(np.asarray, jitted()(*arguments)))


def as_one_kernel(loop: Callable[..., Result]) -> Callable[..., Result]:
    """On a CPU, compile a loop of small operations as one machine function, and its gradient as another.

    XLA otherwise dispatches each operation of each iteration on its own, which costs more than the arithmetic.
    `loop` must take all that is traced as arguments, and call no LAPACK routine. The attribute that asks for this is
    undocumented, and XLA can abort on it, so any version of JAX that it has not been tested on gets the plain loop.
    """
    if jax.__version_info__[:2] not in _JAX_TESTED_WITH_KERNELS:
        return loop
    if _PORTABLE.get() or getattr(jax.default_device.value, "platform", jax.default_backend()) != "cpu":
        return loop
    kernel = jax.custom_vjp(_marked(loop))
    kernel.defvjp(_marked(lambda *inputs: jax.vjp(loop, *inputs)), _marked(lambda pull, change: pull(change)))
    return kernel


def _marked(function: Callable[..., Result]) -> Callable[..., Result]:
    """Call `function` with the attributes that XLA gives to the loops that it compiles whole of its own accord.

    XLA aborts on such a call if an argument goes unread. So a witness reads every argument, and barriers stop the
    witness from being dropped and constant arguments from being folded in.
    """

    def with_witness(*inputs: Any) -> tuple[Result, jax.Array]:
        return function(*inputs), sum((leaf.ravel()[:1].sum() for leaf in jax.tree.leaves(inputs)), jnp.zeros(()))

    def call(*inputs: Any) -> Result:
        outputs, witness = jax.jit(with_witness)(*jax.lax.optimization_barrier(inputs))
        witness = set_xla_metadata(witness, xla_cpu_small_call="true", inlineable="false")
        return jax.tree.map(lambda output: jax.lax.optimization_barrier((output, witness))[0], outputs)

    return call

"""One NUTS transition, from NumPyro, with the metric and step size as arguments."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from lobster_assess.inference.adaptation import Metric
from lobster_assess.inference.density import Density, Inputs
from lobster_assess.models.compilation import compiler_options, in_double_precision

MAX_TREE_DEPTH = 10


class Draw(NamedTuple):
    """One transition of one chain, or with leading axes, many."""

    position: Any
    potential: Any
    gradient: Any
    energy: Any
    acceptance: Any
    steps: Any
    diverging: Any
    step_size: Any


Kernel = Callable[[Draw, np.ndarray, Metric, float], Draw]


def at_rest(position: np.ndarray, potential: float, gradient: np.ndarray) -> Draw:
    zero = np.float64(0)
    return Draw(position, np.float64(potential), gradient, zero, zero, np.int64(0), np.False_, zero)


_COMPILED: WeakKeyDictionary[Density, Any] = WeakKeyDictionary()


def compile_kernel(density: Density) -> Kernel:
    """A function of the last draw, two random words, the metric and the step size."""
    if density.code not in _COMPILED:
        _COMPILED[density.code] = _compile(density.code)
    return partial(_call, _COMPILED[density.code], density.inputs)


@in_double_precision
def _compile(density: Density) -> Any:
    """The trajectory runs in whitened coordinates z, with warp(position) = warp(the last position) + root z."""

    def transition(last: Draw, words: jax.Array, metric: Metric, step_size: jax.Array, inputs: Inputs) -> Draw:
        (warp, root), (origin, gradient) = metric, metric.warp.carried(last.position, last.gradient, jnp)

        def jacobian(position: jax.Array) -> jax.Array:
            return jnp.log(warp.forward(position, jnp)[1]).sum()

        def potential(z: jax.Array) -> jax.Array:
            position = warp.inverse(origin + root @ z, jnp)
            return density.potential(position, inputs) + jacobian(position)

        start, sample = hmc(potential_fn=potential, algo="NUTS")
        state = start(
            ParamInfo(jnp.zeros_like(last.position), last.potential + jacobian(last.position), gradient @ root),
            num_warmup=0,
            step_size=step_size,
            adapt_step_size=False,
            adapt_mass_matrix=False,
            max_tree_depth=MAX_TREE_DEPTH,
            rng_key=jax.random.wrap_key_data(words, impl="threefry2x32"),
        )
        state = sample(state)
        position = warp.inverse(origin + root @ state.z, jnp)
        _, slope, bend = warp.forward(position, jnp)
        return Draw(
            position=position,
            potential=state.potential_energy - jacobian(position),
            gradient=jnp.linalg.solve(root.T, state.z_grad) * slope - bend,
            energy=state.energy,
            acceptance=state.accept_prob,
            steps=state.num_steps.astype(jnp.int64),
            diverging=state.diverging,
            step_size=step_size,
        )

    size = len(density.labels)
    shapes = (
        at_rest(np.zeros(size), 0, np.zeros(size)),
        np.zeros(2, np.uint32),
        Metric.plain(np.zeros(size), np.eye(size)),
        np.float64(1),
    )
    return jax.jit(transition).lower(*shapes, density.inputs).compile(compiler_options())


@in_double_precision
def _call(executable: Any, inputs: Inputs, last: Draw, words: np.ndarray, metric: Metric, step_size: float) -> Draw:
    return jax.device_get(executable(last, words, metric, np.float64(step_size), inputs))

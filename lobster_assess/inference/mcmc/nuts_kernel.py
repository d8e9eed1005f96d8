"""One NUTS transition, from NumPyro, with the metric and step size as arguments."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from lobster_assess.compute.compilation import compiler_options, for_devices, in_double_precision
from lobster_assess.compute.devices import Devices
from lobster_assess.inference.density import Density, Inputs
from lobster_assess.inference.mcmc.adaptation import Metric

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


class Kernel(NamedTuple):
    """A function of each chain's last draw and two random words, the metric, and each chain's step size."""

    step: Callable[[list[Draw], np.ndarray, Metric, np.ndarray], list[Draw]]
    chains: int


def stacked(draws: Iterable[Draw]) -> Draw:
    return Draw(*map(np.stack, zip(*draws, strict=True)))


def at_rest(position: np.ndarray, potential: float, gradient: np.ndarray) -> Draw:
    zero = np.float64(0)
    return Draw(position, np.float64(potential), gradient, zero, zero, np.int64(0), np.False_, zero)


def transition(
    density: Density, last: Draw, words: jax.Array, metric: Metric, step_size: jax.Array, inputs: Inputs
) -> Draw:
    """The trajectory runs in whitened coordinates z, with warp(position) = warp(the last position) + root z."""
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


_COMPILED: WeakKeyDictionary[Density, Any] = WeakKeyDictionary()


def compile_kernel(density: Density, devices: Devices = (), chains: int = 1) -> Kernel:
    """On a CPU it takes one chain at a time, so that each can have a thread. On devices it takes all the `chains`."""
    if devices:
        return Kernel(partial(_together, vectorised(density, devices, chains), density.inputs), chains)
    if density.code not in _COMPILED:
        _COMPILED[density.code] = _compile(density.code)
    return Kernel(partial(_alone, _COMPILED[density.code], density.inputs), 1)


@in_double_precision
def _compile(density: Density) -> Any:
    zeros = np.zeros(size := len(density.labels))
    shapes = (at_rest(zeros, 0, zeros), np.zeros(2, np.uint32), Metric.plain(zeros, np.eye(size)), np.float64(1))
    return jax.jit(partial(transition, density)).lower(*shapes, density.inputs).compile(compiler_options())


@in_double_precision
def _alone(
    executable: Any, inputs: Inputs, last: list[Draw], words: np.ndarray, metric: Metric, steps: np.ndarray
) -> list[Draw]:
    return [Draw(*map(np.asarray, executable(last[0], words[0], metric, steps[0], inputs)))]


def vectorised(density: Density, devices: Devices, chains: int) -> Any:
    """Chains are sharded over as many of the devices as can have the same number."""
    count = max(count for count in range(1, len(devices) + 1) if chains % count == 0)
    each, all_ = PartitionSpec("chains"), PartitionSpec()
    together = jax.vmap(partial(transition, density), (0, 0, None, 0, None))
    mesh, specs = Mesh(np.array(devices[:count]), ("chains",)), (each, each, all_, each, all_)
    return jax.jit(jax.shard_map(together, mesh=mesh, in_specs=specs, out_specs=each, check_vma=False))


@for_devices
def _together(
    function: Any, inputs: Inputs, last: list[Draw], words: np.ndarray, metric: Metric, steps: np.ndarray
) -> list[Draw]:
    found = jax.device_get(function(stacked(last), words, metric, steps, inputs))
    return [Draw(*own) for own in zip(*found, strict=True)]

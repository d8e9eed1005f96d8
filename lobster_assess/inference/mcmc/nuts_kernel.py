"""One transition of NumPyro's No-U-Turn Sampler, with the metric and the step size as arguments.

See Hoffman and Gelman (2014, Journal of Machine Learning Research 15), and Betancourt (2017, A Conceptual Introduction
to Hamiltonian Monte Carlo).
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Bool, Float, Integer, UInt32
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.compilation import compiler_options, for_devices, in_double_precision
from lobster_assess.compute.devices import Devices
from lobster_assess.compute.random_streams import random_key
from lobster_assess.inference.density import CompiledDensity, Density, DensityInputs
from lobster_assess.inference.mcmc.metric import Metric
from lobster_assess.inference.vectors import Vector

MAX_TREE_DEPTH = 10


class Transition(NamedTuple):
    """One transition of one chain, or with leading axes, many. Its fields are a checkpoint's keys."""

    position: Float[Array, "*draws sampled"]  # Where it ended, which is the draw.
    potential: Float[Array, "*draws"]  # The potential energy there.
    gradient: Float[Array, "*draws sampled"]  # Of the potential energy.
    energy: Float[Array, "*draws"]  # Potential and kinetic together.
    acceptance: Float[Array, "*draws"]  # The mean acceptance probability along the trajectory.
    steps: Integer[Array, "*draws"]  # Leapfrog steps, each of which evaluates one gradient.
    diverging: Bool[Array, "*draws"]  # Whether the trajectory ended in a divergence.
    step_size: Float[Array, "*draws"]

    def select(self, *index: int) -> "Transition":
        """Return the transitions at this index of the leading axes."""
        return jax.tree.map(lambda field: field[index], self)


# `nuts_transition` for one density, compiled for one chain or for a leading axis of chains.
_CompiledTransition: TypeAlias = Callable[[Transition, Array, Metric, Scalar, DensityInputs], Transition]


class Kernel(NamedTuple):
    """Compiled code that advances a group of chains by one transition."""

    # A function of each chain's last transition, two random words for each, the metric, and each chain's step size.
    step: Callable[[list[Transition], np.ndarray, Metric, np.ndarray], list[Transition]]
    chains: int  # How many are in a group.


_compiled_for_cpu: WeakKeyDictionary[CompiledDensity, _CompiledTransition] = WeakKeyDictionary()


def stack_transitions(transitions: Iterable[Transition]) -> Transition:
    """Return the transitions as one, with a new leading axis."""
    return jax.tree.map(lambda *fields: np.stack(fields), *transitions)


def initial_transition(position: Vector, potential: float, gradient: Vector) -> Transition:
    """Return the record of a chain that is at its start, and has not yet moved."""
    return Transition(
        position=position,
        potential=np.array(potential, np.float64),
        gradient=gradient,
        energy=np.zeros(()),
        acceptance=np.zeros(()),
        steps=np.zeros((), np.int64),
        diverging=np.array(False),
        step_size=np.zeros(()),
    )


def nuts_transition(
    density: Density,
    last: Transition,
    key_words: UInt32[Array, "2"],
    metric: Metric,
    step_size: Float[Array, ""],
    inputs: DensityInputs,
) -> Transition:
    """Return one chain's next transition.

    The trajectory runs with a unit mass matrix in coordinates z, where R is the root of the inverse mass matrix and

        transform(position) = transform(the last position) + R z.
    """
    transform = metric.transform
    root = metric.inverse_mass_root
    origin = transform.forward_with_gradients(last.position, last.gradient)

    def position_at(z: Array) -> Array:
        return transform.inverse(origin.points + root @ z)

    def log_jacobian(position: Array) -> Array:
        return jnp.log(transform.forward(position).slope).sum()

    def potential(z: Array) -> Scalar:
        position = position_at(z)
        return density.potential(position, inputs) + log_jacobian(position)

    initialise, sample = hmc(potential_fn=potential, algo="NUTS")
    start = ParamInfo(
        z=jnp.zeros_like(last.position),
        potential_energy=last.potential + log_jacobian(last.position),
        z_grad=origin.gradients @ root,
    )
    state = initialise(
        start,
        num_warmup=0,
        step_size=step_size,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=MAX_TREE_DEPTH,
        rng_key=random_key(key_words),
    )
    state = sample(state)
    position = position_at(state.z)
    transformed = transform.forward(position)
    return Transition(
        position=position,
        potential=state.potential_energy - log_jacobian(position),
        gradient=jnp.linalg.solve(root.T, state.z_grad) * transformed.slope - transformed.log_slope_gradient,
        energy=state.energy,
        acceptance=state.accept_prob,
        steps=state.num_steps.astype(jnp.int64),
        diverging=state.diverging,
        step_size=step_size,
    )


def compile_kernel(density: Density, devices: Devices = (), chains: int = 1) -> Kernel:
    """Return the NUTS kernel for a density.

    Parameters
    ----------
    density
        The posterior to sample. On a CPU, densities that share their compiled code share one kernel too.
    devices
        With none, the kernel runs on the CPU and takes one chain at a time, so that each can have a thread.
    chains
        How many chains there are. On devices, the kernel takes them all at once.
    """
    if devices:
        vectorised = _vectorise_over_chains(density, devices, chains)
        return Kernel(step=partial(_step_on_devices, vectorised, density.inputs), chains=chains)
    if density.code not in _compiled_for_cpu:
        _compiled_for_cpu[density.code] = _compile_for_cpu(density.code.density)
    return Kernel(step=partial(_step_on_cpu, _compiled_for_cpu[density.code], density.inputs), chains=1)


@in_double_precision
def _compile_for_cpu(density: Density) -> _CompiledTransition:
    """Return one chain's transition, compiled now from examples of its arguments."""
    size = len(density.labels)
    zeros = np.zeros(size)
    last = initial_transition(zeros, 0.0, zeros)
    key_words = np.zeros(2, np.uint32)
    metric = Metric.linear(zeros, np.eye(size))
    step_size = np.float64(1)
    lowered = jax.jit(partial(nuts_transition, density)).lower(last, key_words, metric, step_size, density.inputs)
    return lowered.compile(compiler_options())


@in_double_precision
def _step_on_cpu(
    transition: _CompiledTransition,
    inputs: DensityInputs,
    last: list[Transition],
    key_words: UInt32[np.ndarray, "1 2"],
    metric: Metric,
    step_sizes: Float[np.ndarray, "1"],
) -> list[Transition]:
    """Advance a group that is one chain."""
    return [jax.tree.map(np.asarray, transition(last[0], key_words[0], metric, step_sizes[0], inputs))]


def _vectorise_over_chains(density: Density, devices: Devices, chains: int) -> _CompiledTransition:
    """Return the transition of all the chains, sharded over as many of the devices as can have the same number."""
    devices_used = max(count for count in range(1, len(devices) + 1) if chains % count == 0)
    mesh = Mesh(np.array(devices[:devices_used]), ("chains",))
    by_chain = PartitionSpec("chains")
    shared = PartitionSpec()
    # The arguments are the last transition, the random words, the metric, the step size and the inputs.
    vectorised = jax.vmap(partial(nuts_transition, density), in_axes=(0, 0, None, 0, None))
    in_specs = (by_chain, by_chain, shared, by_chain, shared)
    return jax.jit(jax.shard_map(vectorised, mesh=mesh, in_specs=in_specs, out_specs=by_chain, check_vma=False))


@for_devices
def _step_on_devices(
    transition: _CompiledTransition,
    inputs: DensityInputs,
    last: list[Transition],
    key_words: UInt32[np.ndarray, "chain 2"],
    metric: Metric,
    step_sizes: Float[np.ndarray, " chain"],
) -> list[Transition]:
    """Advance all the chains together."""
    together = jax.device_get(transition(stack_transitions(last), key_words, metric, step_sizes, inputs))
    return [together.select(chain) for chain in range(len(last))]

"""The sampler, which runs chains side by side, a block of draws at a time, and adapts during warm-up.

All that the sampler knows follows from the seed and the blocks so far. A run that takes its blocks from storage
therefore goes on exactly as one that was never stopped, on any number of cores.

Warm-up is in stages, like Stan's windows. Within a stage each chain adapts its own step size. After it, the chains
share their mean step size, and the metric is adapted to the draws of them all.
"""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Event

import jax
import numpy as np

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import until_stopped
from lobster_assess.inference.coordinates import to_position, unbounded_objective
from lobster_assess.inference.density import Density
from lobster_assess.inference.mcmc.metric import Metric, adapt_metric
from lobster_assess.inference.mcmc.nuts_kernel import Kernel, Transition, initial_transition, stack_transitions
from lobster_assess.inference.mcmc.step_size import DualAveraging
from lobster_assess.inference.optimisation.mode import Mode
from lobster_assess.inference.vectors import Vector

_STAGES = (25, 40, 60, 100, 50)  # Warm-up draws for each of four chains. The last tunes the step size to the target.
_CHAINS_FOR_STAGES = 4
_FIRST_STEP_SIZE = 0.1
_EARLY_ACCEPTANCE = 0.7  # While the metric is learnt, long steps are cheaper and divergences do no harm.
_STEP_SIZE_CUT = 0.6  # What the step size is multiplied by when too many transitions diverge.
_MOST_CUTS = 2

# The SD of each try at a start, in standard errors from the mode. The later tries are for where the model is undefined.
_START_SPREADS = np.linspace(2.0, 0, 100)
# A start's potential energy lacks the kernel's own constant. Set far too high, it makes the chain leave.
_EXTRA_START_POTENTIAL = 1e6


def warm_up_stages(chains: int) -> list[int]:
    """Return the length of each stage. Fewer chains take longer, as the metric needs a number of draws in all."""
    return [max(length, length * _CHAINS_FOR_STAGES // chains) for length in _STAGES]


def join_blocks(blocks: Sequence[Transition]) -> Transition:
    """Return blocks of transitions, each with the axes chain and draw, end to end."""
    return jax.tree.map(lambda *fields: np.concatenate(fields, axis=1), *blocks)


class Sampler:
    """Chains of NUTS. The caller asks for each block with `draw`, or loads it, and then hands it to `add`.

    Parameters
    ----------
    density, mode
        The posterior, and its mode, whose covariance is the first inverse mass matrix.
    chains
        How many chains to run.
    seed
        The user's seed.
    target_accept
        The mean acceptance probability that the last stage of warm-up aims at.
    starts
        The parameters at which each chain starts. Without them, the chains start at random around the mode.

    Attributes
    ----------
    stages
        The length of each block of warm-up.
    blocks
        Every block so far, with those of warm-up first. Each has the axes chain and draw.
    cuts_left
        How many more times `shorten_steps` may be called.
    """

    def __init__(
        self, density: Density, mode: Mode, chains: int, seed: int, target_accept: float, starts: Sequence[Vector] = ()
    ) -> None:
        self._density = density
        self._mode = mode
        self._chains = chains
        self._seed = seed
        self._target_accept = target_accept
        self._starts = starts
        self._dual_averaging = DualAveraging()
        self._step_size = _FIRST_STEP_SIZE
        self.metric = Metric.linear(mode.position, mode.position_root)
        self.stages = warm_up_stages(chains)
        self.blocks: list[Transition] = []
        self.cuts_left = _MOST_CUTS
        self._first_kept = len(self.stages)

    @property
    def warming_up(self) -> bool:
        """Whether the next block is a stage of warm-up."""
        return len(self.blocks) < len(self.stages)

    @property
    def kept(self) -> list[Transition]:
        """The blocks that count as draws from the posterior."""
        return self.blocks[self._first_kept :]

    @property
    def warm_up(self) -> int:
        """How many of each chain's draws are not kept."""
        return sum(block.position.shape[1] for block in self.blocks[: self._first_kept])

    def draw(self, kernel: Kernel, length: int, on_draw: Callable[[int], None]) -> Transition:
        """Return the next block, of `length` draws a chain. `on_draw` is told the chain's number after each draw.

        Each group of chains that the kernel takes together has a thread, which runs outside Python's lock.
        """
        groups = np.arange(self._chains).reshape(-1, kernel.chains).tolist()
        by_group = until_stopped(partial(self._advance, kernel, length, on_draw), groups, threads=len(groups))
        return stack_transitions(chain for group in by_group for chain in group)

    def add(self, block: Transition) -> None:
        """Take in the next block, new or stored, and adapt to it during warm-up."""
        if self.warming_up:
            self._step_size = float(np.exp(np.log(_later_half(block).step_size).mean()))
        self.blocks.append(block)
        if self.warming_up:  # The metric stays as it is after the last stage, whose step size suits it.
            self._adapt_metric()

    def shorten_steps(self) -> None:
        """Count all the draws so far as warm-up, and go on with a smaller step size."""
        self._first_kept = len(self.blocks)
        self.cuts_left -= 1
        self._step_size *= _STEP_SIZE_CUT
        self._adapt_metric()

    def _adapt_metric(self) -> None:
        """Adapt the metric to the draws so far. The first stage starts far out, so it serves only until the second."""
        draws = join_blocks(self.blocks[1:]) if len(self.blocks) > 1 else _later_half(self.blocks[0])
        size = draws.position.shape[-1]
        positions = np.reshape(draws.position, (-1, size))
        gradients = np.reshape(draws.gradient, (-1, size))
        self.metric = adapt_metric(self.metric, positions, gradients)

    def _advance(
        self, kernel: Kernel, length: int, on_draw: Callable[[int], None], group: list[int], stop: Event
    ) -> list[Transition]:
        """Return the next `length` transitions of each chain in a group, or fewer if `stop` is set."""
        generators = [random_numbers(self._seed, Stream.SAMPLER, chain, len(self.blocks)) for chain in group]
        last = [self._last_transition(chain, random) for chain, random in zip(group, generators, strict=True)]
        key_words = [random.integers(2**32, size=(length, 2), dtype=np.uint32) for random in generators]
        is_last_stage = len(self.blocks) == len(self.stages) - 1
        target_accept = self._target_accept if is_last_stage else _EARLY_ACCEPTANCE
        step_sizes = np.full(len(group), self._step_size)
        states = [self._dual_averaging.start(self._step_size) for _ in group]
        by_draw = []
        for words in np.stack(key_words, axis=1):
            last = kernel.step(last, words, self.metric, step_sizes.copy())
            by_draw.append(last)
            for index, chain in enumerate(group):
                if self.warming_up:
                    states[index] = self._dual_averaging.update(states[index], target_accept - last[index].acceptance)
                    step_sizes[index] = states[index].step_size
                on_draw(chain)
            if stop.is_set():
                break
        return [stack_transitions(chain) for chain in zip(*by_draw, strict=True)]

    def _last_transition(self, chain: int, random: np.random.Generator) -> Transition:
        """Return where a chain is now: at the end of the last block, or at its start."""
        if self.blocks:
            return self.blocks[-1].select(chain, -1)
        if self._starts:
            return self._start_at(to_position(self._density, self._starts[chain]))
        return self._random_start(random)

    def _random_start(self, random: np.random.Generator) -> Transition:
        """Return a start from the widened normal approximation at the mode, drawn in until the model is defined."""
        mode = self._mode
        for spread in _START_SPREADS:
            offset = spread * mode.position_root @ random.standard_normal(len(mode.position))
            start = self._start_at(mode.position + offset)
            if np.isfinite(start.potential):
                break
        return start

    def _start_at(self, position: Vector) -> Transition:
        potential, gradient = unbounded_objective(self._density, position)
        return initial_transition(position, potential + _EXTRA_START_POTENTIAL, gradient)


def _later_half(block: Transition) -> Transition:
    length = block.position.shape[1]
    return jax.tree.map(lambda field: field[:, length // 2 :], block)

"""Runs chains side by side, a block of draws at a time.

All that the sampler knows follows from the seed and the blocks so far. A run that takes its blocks from storage
therefore goes on exactly as one that was never stopped, on any number of cores.
"""

from collections.abc import Callable, Sequence
from threading import Event

import numpy as np

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import until_stopped
from lobster_assess.inference.coordinates import to_position, unbounded_objective
from lobster_assess.inference.density import Density, Vector
from lobster_assess.inference.mcmc.adaptation import Metric, StepSizeTuner, improved
from lobster_assess.inference.mcmc.nuts_kernel import Draw, Kernel, at_rest, stacked
from lobster_assess.inference.optimisation.mode import Mode

_STAGES = (25, 40, 60, 100, 50)  # Warm-up draws for each of four chains. The last tunes only the step size.
_EARLY_ACCEPTANCE = 0.7  # While the metric is learnt, long steps are cheaper and divergences do no harm.
_CUT, _MOST_CUTS = 0.6, 2  # What a step is multiplied by when too many draws diverge, and how often.
_DISPERSION = 2.0  # Starts are this many standard errors from the mode.
_MOVE_ON = 1e6  # A start's potential lacks the kernel's own constant. Set far too high, it makes the chain leave.


def warm_up_stages(chains: int) -> list[int]:
    """Fewer chains take longer stages, as the metric needs a number of draws in all."""
    return [max(length, length * 4 // chains) for length in _STAGES]


def joined(blocks: Sequence[Draw]) -> Draw:
    """Blocks, each with the axes chain and draw, end to end."""
    return Draw(*(np.concatenate(parts, axis=1) for parts in zip(*blocks, strict=True)))


class Sampler:
    def __init__(
        self, density: Density, mode: Mode, chains: int, seed: int, target_accept: float, starts: Sequence[Vector] = ()
    ) -> None:
        """`starts` has the parameters at which each chain starts. Without it, they start at random around the mode."""
        self._starts = starts
        self._density, self._mode, self._chains, self._seed = density, mode, chains, seed
        self._target_accept = target_accept
        self._tuner = StepSizeTuner()
        self.metric, self._step_size = Metric.plain(mode.position, mode.position_root), 0.1
        self.stages = warm_up_stages(chains)
        self.blocks: list[Draw] = []
        self._first_kept, self.cuts_left = len(self.stages), _MOST_CUTS

    @property
    def warming_up(self) -> bool:
        return len(self.blocks) < len(self.stages)

    @property
    def kept(self) -> list[Draw]:
        return self.blocks[self._first_kept :]

    @property
    def warm_up(self) -> int:
        return sum(block.position.shape[1] for block in self.blocks[: self._first_kept])

    def shorten_steps(self) -> None:
        """Count all draws so far as warm-up, and go on with shorter steps."""
        self._first_kept, self.cuts_left = len(self.blocks), self.cuts_left - 1
        self._step_size *= _CUT
        self._learn_metric()

    def add(self, block: Draw) -> None:
        """Take in the next block, new or stored, and learn from it during warm-up."""
        if self.warming_up:
            self._step_size = float(np.exp(np.log(_later_half(block.step_size)).mean()))
        self.blocks.append(block)
        if self.warming_up:
            self._learn_metric()

    def _learn_metric(self) -> None:
        # The first stage starts far out, so its draws serve only until there are better ones.
        draws = joined(self.blocks[1:]) if len(self.blocks) > 1 else Draw(*map(_later_half, self.blocks[0]))
        positions, gradients = (part.reshape(-1, len(self.metric.root)) for part in (draws.position, draws.gradient))
        self.metric = improved(self.metric, positions, gradients)

    def draw(self, kernel: Kernel, length: int, on_draw: Callable[[int], None]) -> Draw:
        """The next block. The chains that the kernel takes together have a thread, outside Python's lock."""
        teams = np.arange(self._chains).reshape(-1, kernel.chains).tolist()
        found = until_stopped(lambda team, stop: self._advance(team, kernel, length, on_draw, stop), teams, len(teams))
        return stacked(chain for team in found for chain in team)

    def _advance(
        self, team: list[int], kernel: Kernel, length: int, on_draw: Callable[[int], None], stop: Event
    ) -> list[Draw]:
        randoms = [random_numbers(self._seed, Stream.SAMPLER, chain, len(self.blocks)) for chain in team]
        last = [
            Draw(*(part[chain, -1] for part in self.blocks[-1])) if self.blocks else self._start(chain, random)
            for chain, random in zip(team, randoms, strict=True)
        ]
        target = self._target_accept if len(self.blocks) == len(self.stages) - 1 else _EARLY_ACCEPTANCE
        draws, steps, tuning = [], np.full(len(team), self._step_size), [self._tuner.start(self._step_size)] * len(team)
        keys = [random.integers(2**32, size=(length, 2), dtype=np.uint32) for random in randoms]
        for words in np.stack(keys, axis=1):
            draws.append(last := kernel.step(last, words, self.metric, steps.copy()))
            for at, chain in enumerate(team):
                if self.warming_up:
                    tuning[at], steps[at] = self._tuner.update(tuning[at], target - last[at].acceptance)
                on_draw(chain)
            if stop.is_set():
                break
        return [stacked(chain) for chain in zip(*draws, strict=True)]

    def _start(self, chain: int, random: np.random.Generator) -> Draw:
        """A draw from the normal approximation at the mode, widened, and drawn in again if the model is undefined."""
        mode = self._mode
        if self._starts:
            position = to_position(self._density, self._starts[chain])
            value, gradient = unbounded_objective(self._density, position)
            return at_rest(position, value + _MOVE_ON, gradient)
        for spread in np.linspace(_DISPERSION, 0, 100):
            position = mode.position + spread * mode.position_root @ random.standard_normal(len(mode.position))
            value, gradient = unbounded_objective(self._density, position)
            if np.isfinite(value):
                break
        return at_rest(position, value + _MOVE_ON, gradient)


def _later_half(draws: np.ndarray) -> np.ndarray:
    return draws[:, draws.shape[1] // 2 :]

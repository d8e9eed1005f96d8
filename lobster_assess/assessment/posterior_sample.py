"""The posterior sample, drawn in blocks until it has converged or reached its cap.

Each block is saved as a checkpoint, and a stored block takes the place of a new one. So a run that was stopped carries
on to the same result. After each block, its draws are projected and convergence is tested. If too many have diverged,
they all count as warm-up, and sampling restarts with shorter steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lobster_assess.assessment.derived_quantities import DerivedQuantities, values_by_label
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.projections.settings import ProjectionSettings, default_projection_settings
from lobster_assess.assessment.status_indicators import OpenGround, status_indicators
from lobster_assess.inference.coordinates import to_parameters
from lobster_assess.inference.mcmc.convergence import Convergence
from lobster_assess.inference.mcmc.draw_statistics import diagnostics
from lobster_assess.inference.mcmc.nuts_kernel import Kernel, Transition
from lobster_assess.inference.mcmc.sampler import Sampler, join_blocks
from lobster_assess.inference.optimisation.mode import Mode
from lobster_assess.inference.optimisation.profile_starts import along_profile
from lobster_assess.io.progress import Progress
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_options import Sampling
from lobster_assess.results.summaries.assessment import RestartSummary

_BLOCK_LENGTH = 200  # Draws a chain between checkpoints, and between tests of convergence.
_FEW_DIVERGENCES = 2
_RESTARTS_CHECKPOINT = "cuts"


@dataclass(frozen=True)
class Restart:
    """Draws that were discarded because too many diverged, before sampling began again with shorter steps."""

    draws: xr.Dataset  # The free parameters and the indicators, with `diverging`.
    step_size: float  # Of those draws.

    @property
    def record(self) -> RestartSummary:
        """What the summary says of this restart."""
        diverging = self.draws.diverging
        return {"draws": diverging.size, "divergences": int(diverging.sum()), "step_size": self.step_size}


@dataclass(frozen=True, kw_only=True)
class PosteriorSample:
    """The draws since warm-up or the last restart, with all that is derived from them."""

    draws: xr.Dataset  # Every parameter and output, by chain and draw.
    indicators: xr.Dataset  # The status indicators, with the projection at the stock file's catch.
    projection: xr.Dataset  # At each catch of the decision table.
    projection_settings: ProjectionSettings
    projection_warnings: list[str]
    transitions: Transition  # The sampler's record of each draw.
    convergence: Convergence
    warm_up: int  # Draws a chain, including any that a restart discarded.
    gradient_evaluations: int  # In all, including the search for the mode.
    restarts: list[Restart]


@dataclass(frozen=True, kw_only=True)
class _SampleSoFar:
    """The draws as they stand after a block. The fields are as in `PosteriorSample`."""

    draws: xr.Dataset
    indicators: xr.Dataset
    projection: xr.Dataset
    transitions: Transition
    convergence: Convergence

    @property
    def length(self) -> int:
        """The number of draws in each chain."""
        return self.draws.sizes["draw"]


def sample_posterior(
    quantities: DerivedQuantities,
    mode: Mode,
    kernel: Callable[[], Kernel],
    options: Sampling,
    folder: ResultFolder,
    progress: Progress,
) -> PosteriorSample:
    """Warm up, then sample with NUTS until the chains have converged or reached the length that the options allow.

    Parameters
    ----------
    quantities
        The model, with its posterior density.
    mode
        The posterior mode, around which the chains start.
    kernel
        Returns the compiled NUTS kernel. It is called only for a block that is not stored, since it may have to wait.
    options
        The seed, the number of chains, and when to stop.
    folder
        Where the blocks are saved, and where those of an earlier attempt are found.
    progress
        Where progress is shown.
    """
    run = _SamplingRun(quantities, mode, kernel, options, folder, progress)
    run.warm_up()
    return run.sample()


class _SamplingRun:
    """The state of `sample_posterior` between blocks. It takes the same arguments."""

    def __init__(
        self,
        quantities: DerivedQuantities,
        mode: Mode,
        kernel: Callable[[], Kernel],
        options: Sampling,
        folder: ResultFolder,
        progress: Progress,
    ) -> None:
        self._quantities = quantities
        self._mode = mode
        self._kernel = kernel
        self._options = options
        self._folder = folder
        self._progress = progress

        self._stock = quantities.model.stock
        self._free_parameters = [parameter for parameter in quantities.model.parameters if parameter.free]
        family = family_of(self._stock)
        self._projection_settings = default_projection_settings(self._stock, options.seed)
        self._projector = family.projector(quantities.model, self._projection_settings)

        density = quantities.density
        starts = along_profile(density, mode, family.size_parameter, options.chains) if options.profile_starts else []
        self._sampler = Sampler(density, mode, options.chains, options.seed, options.target_accept, starts)

        # The number of blocks that came before each restart. They are stored, so that a run that is extended to a fixed
        # length keeps the draws that it had.
        stored = folder.saved(_RESTARTS_CHECKPOINT)
        self._restart_points: list[int] = stored["after"].tolist() if stored else []
        self._restarts: list[Restart] = []
        # The outputs and the projection of each block since warm-up or the last restart.
        self._draw_blocks: list[xr.Dataset] = []
        self._projection_blocks: list[xr.Dataset] = []

    def warm_up(self) -> None:
        """Take a block for each stage of warm-up."""
        stages = self._sampler.stages
        self._progress.say(f"Warming up: {sum(stages)} draws in each of {self._options.chains} chains.")
        done = 0
        for length in stages:
            self._next_block("Warm-up", length, done=done, total=sum(stages))
            done += length

    def sample(self) -> PosteriorSample:
        """Take blocks until sampling is finished, and return the draws since the last restart."""
        while True:
            self._extend_chains()
            sample = self._sample_so_far()
            self._progress.say(f"{sample.length} draws a chain: {sample.convergence}.")
            if self._needs_restart(sample):
                self._restart(sample)
            elif self._is_finished(sample):
                break

        leapfrog_steps = sum(int(block.steps.sum()) for block in self._sampler.blocks)
        return PosteriorSample(
            draws=sample.draws,
            indicators=sample.indicators,
            projection=sample.projection,
            projection_settings=self._projection_settings,
            projection_warnings=self._projector.warnings(sample.draws),
            transitions=sample.transitions,
            convergence=sample.convergence,
            warm_up=self._sampler.warm_up,
            gradient_evaluations=self._mode.gradient_evaluations + leapfrog_steps,
            restarts=self._restarts,
        )

    def _next_block(self, phase: str, length: int, done: int, total: int) -> Transition:
        """Return the next block, stored or newly drawn and saved. `phase`, `done` and `total` are for the display."""
        name = f"block_{len(self._sampler.blocks):04d}"
        if stored := self._folder.saved(name):
            block = Transition(**stored)
        else:
            with self._progress.chains(phase, self._options.chains, done, total) as on_draw:
                block = self._sampler.draw(self._kernel(), length, on_draw)
            self._folder.save(name, block._asdict())
        self._sampler.add(block)
        return block

    def _extend_chains(self) -> None:
        """Take one more block, and derive and project its draws."""
        done = sum(block.sizes["draw"] for block in self._draw_blocks)
        length = max(min(_BLOCK_LENGTH, self._options.limit - done), 1)
        block = self._next_block("Sampling", length, done=done, total=self._options.draws or done + length)
        x = to_parameters(self._quantities.density, block.position)
        draws = self._quantities.evaluate_draws(x, done, self._options.seed)
        self._draw_blocks.append(draws)
        self._projection_blocks.append(self._projector(draws))

    def _sample_so_far(self) -> _SampleSoFar:
        """Join the blocks, and test the convergence of every free parameter and every indicator."""
        draws = xr.concat(self._draw_blocks, "draw")
        projection = xr.concat(self._projection_blocks, "draw")
        at_default_catch = projection.sel(size_limited=self._stock.projected_catches.limited, drop=True)
        indicators = status_indicators(draws, OpenGround(self._stock.open_share), at_default_catch)
        transitions = join_blocks(self._sampler.kept)

        monitored = values_by_label(self._free_parameters, draws)
        # An indicator can be a constant, as U is at a catch of 0. It then has nothing to converge to.
        monitored |= {str(name): values.to_numpy() for name, values in indicators.items() if not _is_constant(values)}
        convergence = Convergence(
            table=diagnostics(monitored),
            divergences=int(transitions.diverging.sum()),
            draws=draws.sizes["draw"] * self._options.chains,
        )
        return _SampleSoFar(
            draws=draws, indicators=indicators, projection=projection, transitions=transitions, convergence=convergence
        )

    def _needs_restart(self, sample: _SampleSoFar) -> bool:
        """Return whether an earlier attempt restarted here, or too many draws diverged and a restart is allowed."""
        if len(self._sampler.blocks) in self._restart_points:
            return True
        convergence = sample.convergence
        # One or two early divergences may be chance, so they wait to be judged until the chains have mixed.
        can_be_judged = convergence.divergences > _FEW_DIVERGENCES or not convergence.needs_more_draws
        is_allowed = self._options.draws is None and sample.length < self._options.limit and self._sampler.cuts_left > 0
        return convergence.too_divergent and can_be_judged and is_allowed

    def _restart(self, sample: _SampleSoFar) -> None:
        """Set the draws so far aside, and go on with shorter steps."""
        self._restart_points = sorted({*self._restart_points, len(self._sampler.blocks)})
        self._folder.save(_RESTARTS_CHECKPOINT, {"after": self._restart_points})
        self._progress.say("Too many draws diverged. Counting them as warm-up, and starting again with shorter steps.")

        free_names = [parameter.name for parameter in self._free_parameters]
        discarded = xr.merge([sample.draws[free_names], sample.indicators], compat="override")
        discarded["diverging"] = (("chain", "draw"), sample.transitions.diverging)
        self._restarts.append(Restart(discarded, float(sample.transitions.step_size[0, 0])))

        self._sampler.shorten_steps()
        self._draw_blocks = []
        self._projection_blocks = []

    def _is_finished(self, sample: _SampleSoFar) -> bool:
        """Return whether the chains have reached their limit or, if their length is not fixed, need no more draws."""
        if len(self._sampler.blocks) < max(self._restart_points, default=0):
            return False  # A stored restart is still to come, and will discard these draws.
        if sample.length >= self._options.limit:
            return True
        return self._options.draws is None and not sample.convergence.needs_more_draws


def _is_constant(values: xr.DataArray) -> bool:
    return bool(np.allclose(values, values[0, 0], rtol=1e-10, atol=0))

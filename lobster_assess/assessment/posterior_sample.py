"""Samples in blocks, saving each, until the draws have converged or reached their cap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lobster_assess.assessment.derived_quantities import Describer
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.projections.settings import Outlook, default_outlook
from lobster_assess.assessment.status_indicators import Ground, indicators
from lobster_assess.inference.coordinates import to_parameters
from lobster_assess.inference.mcmc.convergence import Convergence
from lobster_assess.inference.mcmc.draw_statistics import diagnostics
from lobster_assess.inference.mcmc.nuts_kernel import Draw, Kernel
from lobster_assess.inference.mcmc.sampler import Sampler, joined
from lobster_assess.inference.optimisation.mode import Mode
from lobster_assess.inference.optimisation.profile_starts import along_profile
from lobster_assess.io.progress import Progress
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_options import Sampling
from lobster_assess.stock.parameters import Parameter

_BLOCK = 200  # Draws a chain between checkpoints, and between tests of convergence.


@dataclass(frozen=True)
class Restart:
    """Draws that were discarded because too many diverged, before sampling began again with shorter steps."""

    draws: xr.Dataset  # The free parameters and the indicators, with `diverging`.
    step_size: float

    @property
    def record(self) -> dict[str, float]:
        diverging = self.draws.diverging
        return {"draws": diverging.size, "divergences": int(diverging.sum()), "step_size": self.step_size}


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset  # Every parameter and output.
    indicators: xr.Dataset  # With the projection at the stock's own catch.
    projection: xr.Dataset
    outlook: Outlook
    transitions: Draw
    convergence: Convergence
    warm_up: int
    gradient_evaluations: int
    restarts: list[Restart]
    projection_warnings: list[str]


def by_label(parameters: Sequence[Parameter], values: xr.Dataset) -> dict[str, np.ndarray]:
    """The values of each element of some parameters."""
    return {
        label: values[p.name].to_numpy()[..., at] if p.years else values[p.name].to_numpy()
        for p in parameters
        for at, label in enumerate(p.labels)
    }


def sample(
    describer: Describer,
    mode: Mode,
    kernel: Callable[[], Kernel],
    options: Sampling,
    folder: ResultFolder,
    progress: Progress,
) -> Posterior:
    model, density = describer.model, describer.density
    size = family_of(model.stock).size_parameter
    starts = along_profile(density, mode, size, options.chains) if options.profile_starts else []
    sampler = Sampler(density, mode, options.chains, options.seed, options.target_accept, starts)
    # Where steps were shortened is stored, so that a run extended to a fixed length keeps the draws that it had.
    cuts: list[int] = (folder.saved("cuts") or {"after": np.zeros(0, int)})["after"].tolist()

    def next_block(phase: str, done: int, length: int, total: int) -> Draw:
        name = f"block_{len(sampler.blocks):04d}"
        if stored := folder.saved(name):
            block = Draw(**stored)
        else:
            with progress.chains(phase, options.chains, done, total) as on_draw:
                block = sampler.draw(kernel(), length, on_draw)
            folder.save(name, block._asdict())
        sampler.add(block)
        return block

    progress.say(f"Warming up: {sum(sampler.stages)} draws in each of {options.chains} chains.")
    for at, length in enumerate(sampler.stages):
        next_block("Warm-up", sum(sampler.stages[:at]), length, sum(sampler.stages))
    outlook = default_outlook(model.stock.settings, options.seed)
    project, done = family_of(model.stock).projector(model, outlook), 0
    ground, stated_catch = Ground(model.stock.open_share), model.stock.settings.projection.size_limited
    described, projected, restarts = [], [], []
    while True:
        length = max(min(_BLOCK, options.limit - done), 1)
        block = next_block("Sampling", done, length, options.draws or done + length)
        described.append(describer.draws(to_parameters(density, block.position), done, options.seed))
        projected.append(project(described[-1]))
        done += block.position.shape[1]
        draws, projection = xr.concat(described, "draw"), xr.concat(projected, "draw")
        found = indicators(draws, ground, projection.sel(size_limited=stated_catch, drop=True))
        transitions = joined(sampler.kept)
        watched = by_label([p for p in model.parameters if p.free], draws)
        # An indicator can be a constant, as U is at a catch of 0. It then has nothing to converge to.
        watched |= {str(name): values.to_numpy() for name, values in found.items() if not _is_constant(values)}
        convergence = Convergence(diagnostics(watched), int(transitions.diverging.sum()), done * options.chains)
        progress.say(f"{done} draws a chain: {convergence}.")
        # One or two early divergences may be chance, so they wait to be judged until the chains have mixed.
        is_clear = convergence.divergences > 2 or not convergence.needs_more_draws
        may_cut = options.draws is None and done < options.limit and sampler.cuts_left
        if len(sampler.blocks) in cuts or (convergence.too_divergent and is_clear and may_cut):
            folder.save("cuts", {"after": (cuts := sorted({*cuts, len(sampler.blocks)}))})
            progress.say("Too many draws diverged. Counting them as warm-up, and starting again with shorter steps.")
            discarded = xr.merge([draws[[p.name for p in model.parameters if p.free]], found], compat="override")
            discarded["diverging"] = (("chain", "draw"), transitions.diverging)
            restarts.append(Restart(discarded, float(transitions.step_size[0, 0])))
            sampler.shorten_steps()
            described, projected, done = [], [], 0
        elif len(sampler.blocks) < max(cuts, default=0):
            continue
        elif done >= options.limit or (options.draws is None and not convergence.needs_more_draws):
            break
    gradients = mode.gradient_evaluations + sum(int(block.steps.sum()) for block in sampler.blocks)
    return Posterior(
        draws=draws,
        indicators=found,
        projection=projection,
        outlook=outlook,
        transitions=transitions,
        convergence=convergence,
        warm_up=sampler.warm_up,
        gradient_evaluations=gradients,
        restarts=restarts,
        projection_warnings=project.warnings(draws),
    )


def _is_constant(values: xr.DataArray) -> bool:
    return bool(np.allclose(values, values[0, 0], rtol=1e-10, atol=0))

"""A fit or a run from start to end. Each takes from its folder whatever work has been done before.

With one thread, linear algebra this small is quicker, and rounds the same on any number of cores. That is the reason
for `threadpool_limits(1)`.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.growth_fit import fit_growth
from lobster_assess.assessment.mode_estimate import ModeEstimate, estimate_at_mode
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.posterior_sample import PosteriorSample, sample_posterior
from lobster_assess.assessment.summary import fit_summary, run_summary
from lobster_assess.assessment.tables import result_tables
from lobster_assess.compute.devices import Devices
from lobster_assess.compute.threads import wait_for_result
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.optimisation.mode import Mode, find_mode
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files
from lobster_assess.results.layout import GROWTH, POSTERIOR
from lobster_assess.results.netcdf import posterior_file
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import Sampling
from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.stock.base_stock import BaseStock

_MODE_CHECKPOINT = "mode"
# The trajectories whose draws go into posterior.nc, where the model has them.
_STORED_SERIES = (
    "vulnerable_biomass",
    "spawning_biomass",
    "recruited_biomass",
    "total_biomass",
    "recruitment",
    "production",
    "exploitation_rate",
)


class AssessmentResults(NamedTuple):
    """All that a fit or a run writes to its folder, apart from the report."""

    summary: AssessmentSummary
    tables: dict[str, pd.DataFrame]
    other_files: Files


def fit_stock(stock: BaseStock, folder: RunFolder, progress: Progress, tags_only: bool) -> AssessmentResults:
    """Find the posterior mode of a stock, and return the results there.

    Parameters
    ----------
    stock
        The stock to fit.
    folder
        Where the mode is saved, and where that of an earlier attempt is found.
    progress
        Where progress is shown.
    tags_only
        Whether to fit growth to the tags alone, for a model that has growth.
    """
    growth_model = family_of(stock).growth_model
    if tags_only and growth_model is not None:
        growth = fit_growth(stock, growth_model(stock), progress)
        summary = fit_summary(stock, growth.estimate, growth.tables)
        summary["kind"] = GROWTH
        return AssessmentResults(summary, growth.tables, other_files={})

    quantities = DerivedQuantities(model_of(stock))
    with threadpool_limits(1), ThreadPoolExecutor(1) as background:
        background.submit(quantities.evaluate, quantities.density.initial)  # Compiles it while the search runs.
        estimate = _find_estimate(quantities, folder, progress)
        tables = result_tables(quantities.model, estimate, None)
        return AssessmentResults(fit_summary(stock, estimate, tables), tables, other_files={})


def run_stock(
    stock: BaseStock, options: Sampling, folder: RunFolder, progress: Progress, devices: Devices
) -> AssessmentResults:
    """Find the posterior mode of a stock, sample its posterior and project the draws, and return the results.

    Parameters
    ----------
    stock
        The stock to assess.
    options
        The seed, the number of chains, and when to stop.
    folder
        Where the mode and the draws are saved, and where those of an earlier attempt are found.
    progress
        Where progress is shown.
    devices
        The JAX devices for the chains. If there are none, each chain has a thread on the CPU.
    """
    quantities = DerivedQuantities(model_of(stock))
    with threadpool_limits(1), ThreadPoolExecutor(1) as background:
        kernel = background.submit(compile_kernel, quantities.density, devices, options.chains)
        estimate = _find_estimate(quantities, folder, progress)
        wait_for_kernel = partial(wait_for_result, kernel)
        posterior = sample_posterior(quantities, estimate.mode, wait_for_kernel, options, folder, progress)
    other_files = {POSTERIOR: _posterior_netcdf(stock, posterior)}
    tables = result_tables(quantities.model, estimate, posterior)
    return AssessmentResults(run_summary(stock, estimate, posterior, options, tables), tables, other_files)


def _find_estimate(quantities: DerivedQuantities, folder: RunFolder, progress: Progress) -> ModeEstimate:
    """Return the estimates at the mode, which is searched for and saved unless the folder already holds it."""
    if stored := folder.saved(_MODE_CHECKPOINT):
        progress.say("Carrying on from the work saved in the folder.")
        evaluations = int(stored.pop("gradient_evaluations"))
        mode = Mode(**stored, gradient_evaluations=evaluations)
    else:
        progress.say("Compiling the model, and finding the mode.")
        mode = find_mode(quantities.density)
        folder.save(_MODE_CHECKPOINT, mode._asdict())
    return estimate_at_mode(quantities, mode)


def _posterior_netcdf(stock: BaseStock, posterior: PosteriorSample) -> bytes:
    """Return the content of posterior.nc: the free parameters, the main trajectories and the indicators."""
    free = [parameter.name for parameter in stock.parameters if parameter.free]
    series = [name for name in _STORED_SERIES if name in posterior.draws]
    draws = xr.merge([posterior.draws[[*free, *series]], posterior.indicators], compat="override")
    draws.attrs = {"stock": stock.settings.name, "simulated": str(stock.settings.simulated).lower()}
    state = posterior.draws[[name for name in family_of(stock).state if name in posterior.draws]]
    discarded = [restart.draws for restart in posterior.restarts]
    return posterior_file(draws, state, posterior.transitions, discarded)

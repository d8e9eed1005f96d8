"""One assessment from start to end, taking from its folder whatever has been done before."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from lobster_assess.assessment.derived_quantities import Describer
from lobster_assess.assessment.mode_estimate import Estimate, estimate_at
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.posterior_sample import sample
from lobster_assess.assessment.summary import mode_summary, with_posterior
from lobster_assess.assessment.tables import result_tables
from lobster_assess.compute.devices import Devices
from lobster_assess.compute.threads import result_of
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.optimisation.mode import Mode, find_mode
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files
from lobster_assess.results.layout import POSTERIOR
from lobster_assess.results.netcdf import posterior_file
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import Sampling
from lobster_assess.stock.stock import BaseStock

_STORED_SERIES = (
    "vulnerable_biomass",
    "spawning_biomass",
    "recruited_biomass",
    "total_biomass",
    "recruitment",
    "production",
    "exploitation_rate",
)


def assess(
    stock: BaseStock, options: Sampling | None, folder: RunFolder, progress: Progress, devices: Devices
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], Files]:
    """The summary, the tables and any other files. Without `options`, of the mode alone."""
    model = model_of(stock)
    describer = Describer(model)
    # With one thread, linear algebra this small is quicker, and rounds the same on any number of cores.
    with threadpool_limits(1), ThreadPoolExecutor(1) as background:
        if options is None:
            background.submit(describer.at, describer.density.initial)  # Compiles it while the search runs.
            estimate = _estimate(describer, folder, progress)
            tables = result_tables(model, estimate, None)
            return mode_summary(stock, estimate, tables), tables, {}
        kernel = background.submit(compile_kernel, describer.density, devices, options.chains)
        estimate = _estimate(describer, folder, progress)
        posterior = sample(describer, estimate.mode, partial(result_of, kernel), options, folder, progress)
    free = [parameter.name for parameter in stock.parameters if parameter.free]
    series = [name for name in _STORED_SERIES if name in posterior.draws]
    stored = xr.merge([posterior.draws[[*free, *series]], posterior.indicators], compat="override")
    stored.attrs = {"stock": stock.settings.name, "simulated": str(stock.settings.simulated).lower()}
    state, discarded = posterior.draws[list(family_of(stock).state)], [restart.draws for restart in posterior.restarts]
    files = {POSTERIOR: posterior_file(stored, state, posterior.transitions, discarded)}
    tables = result_tables(model, estimate, posterior)
    return with_posterior(mode_summary(stock, estimate, tables), stock, posterior, options, tables), tables, files


def _estimate(describer: Describer, folder: RunFolder, progress: Progress) -> Estimate:
    if stored := folder.saved("mode"):
        progress.say("Carrying on from the work saved in the folder.")
        mode = Mode(**stored)
    else:
        progress.say("Compiling the model, and finding the mode.")
        mode = find_mode(describer.density)
        folder.save("mode", mode._asdict())
    return estimate_at(describer, mode)

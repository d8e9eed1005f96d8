"""Sensitivity trials that are sampled in full by MCMC, on this machine or on a cluster."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import pandas as pd

from lobster_assess.assessment.posterior_sample import sample_posterior
from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.assessment.warnings import convergence_warnings
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.cluster_dispatch import run_on_cluster
from lobster_assess.diagnostics.findings import ReviewPart
from lobster_assess.diagnostics.refits.refitter import checkpoint_digest
from lobster_assess.diagnostics.refits.variant_fit import VariantFit
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.schema import BASE_CASE
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.optimisation.mode import mode_from
from lobster_assess.io.progress import Progress


class _SampledTrial(NamedTuple):
    """What is kept of a trial's posterior. The checkpoint of a cluster's task holds these two, as a JSON list."""

    rows: list[dict[str, str | float]]  # For each indicator: its name, its quantiles, and the run's discarded draws.
    convergence_warnings: list[str]


def review_sampled_trials(
    base: BaseCase, fits: Mapping[str, VariantFit], names: Collection[str], progress: Progress
) -> ReviewPart:
    """Sample the named trials, each from its fit, and return a table of their quantiles beside the base case's."""
    failures = [f"{name}, by MCMC: it has no mode to start from." for name in names if name not in fits]
    chosen = {name: fits[name] for name in names if name in fits}
    if base.client is not None and chosen:
        results = _sample_on_cluster(base, chosen, progress)
    else:
        results = _sample_locally(base, chosen, progress)

    tables = [_base_case_quantiles(base)]
    for name, result in zip(chosen, results, strict=True):
        tables.append(pd.DataFrame(result.rows).assign(trial=name, converged=not result.convergence_warnings))
        failures += [f"{name}, by MCMC. {warning}" for warning in result.convergence_warnings]
    return ReviewPart(tables={"sampled_trials": pd.concat(tables)}, failures=failures)


def _base_case_quantiles(base: BaseCase) -> pd.DataFrame:
    """Return the base case's rows of the table, from the run's summary."""
    posterior = base.summary["posterior"]
    convergence = base.summary["convergence"]
    names = [name for name in base.followed.in_trials + base.followed.in_projections if name in posterior]
    rows = pd.DataFrame({"name": name, **posterior[name]} for name in names)
    discarded = sum(restart["draws"] for restart in convergence.get("restarts", ()))
    return rows.assign(discarded=discarded, trial=BASE_CASE, converged=convergence["converged"])


def _sample_locally(base: BaseCase, fits: Mapping[str, VariantFit], progress: Progress) -> list[_SampledTrial]:
    """Sample the trials one after another, and return their results."""
    results = []
    for name, fit in fits.items():
        progress.say(f"Sampling the trial {name}.")
        results.append(_sample_trial(base, fit, progress))
    return results


def _sample_on_cluster(base: BaseCase, fits: Mapping[str, VariantFit], progress: Progress) -> list[_SampledTrial]:
    """Sample each trial as one task of the cluster, and return their results."""
    progress.say(f"Sampling {len(fits)} trials on the cluster.")
    tasks = {}
    for name, fit in fits.items():
        tasks[f"sampled_{checkpoint_digest(name, _checkpoint_folder_name(base, fit))}"] = fit.variant
    results = run_on_cluster(base, _sample_on_worker, tasks)
    return [_SampledTrial(rows, warnings) for rows, warnings in results]  # One from a checkpoint is a plain list.


def _sample_on_worker(base: BaseCase, variant: Variant) -> _SampledTrial:
    return _sample_trial(base, base.refitter.fit(variant), Progress(quiet=True))


def _checkpoint_folder_name(base: BaseCase, fit: VariantFit) -> str:
    """Return a name for a trial's blocks of draws, which changes with its stock, its data or the sampler's options."""
    inputs = base.refitter.models.quantities(fit.variant).density.inputs
    return "mcmc_" + checkpoint_digest(fit.variant.stock.fingerprint, inputs, str(base.run.sampling()))


def _sample_trial(base: BaseCase, fit: VariantFit, progress: Progress) -> _SampledTrial:
    """Sample one trial with the run's own seed, chains and rule for stopping, and return its quantiles."""
    options = base.run.sampling()
    # The sampler's vector holds only the free parameters, so the mode is found again for that density.
    quantities = base.refitter.models.quantities(fit.variant)
    density = quantities.density
    mode = mode_from(density, density.vector(fit.values))
    folder = base.folder.part(_checkpoint_folder_name(base, fit))
    posterior = sample_posterior(quantities, mode, lambda: compile_kernel(density), options, folder, progress)

    names = list(base.followed.in_trials)
    if not fit.variant.dropped or base.specifics.projects_with_data_dropped:
        names += base.followed.in_projections
    discarded = sum(restart.record["draws"] for restart in posterior.restarts)
    rows: list[dict[str, str | float]] = []
    for name in names:
        if name in posterior.indicators:
            draws = posterior.indicators[name]
            quantiles = {column: float(draws.quantile(probability)) for column, probability in QUANTILES.items()}
            rows.append({"name": name, **quantiles, "discarded": discarded})

    # A warning's remedy ("Try ...") names options of `run`, which a trial cannot be given.
    warnings = [warning.partition(" Try ")[0] for warning in convergence_warnings(posterior, options)]
    return _SampledTrial(rows, warnings)

"""Fits each trial, at the mode and if asked by MCMC, and sets them out as in Table 8 of Breen et al. (2002)."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.assessment.posterior_sample import sample
from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.assessment.warnings import about_convergence
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.cluster_dispatch import spread
from lobster_assess.diagnostics.findings import Part
from lobster_assess.diagnostics.fit.residual_statistics import SEX_RATIO, by_data_set, sdnr
from lobster_assess.diagnostics.refits.refitter import Fit, FitError, digest
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.schema import BASE
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.optimisation.mode import mode_from
from lobster_assess.io.progress import Progress
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.schema import LENGTHS

_INDICATORS = (
    *("B_current", "B_ref", "B_msy", "B0", "MSY", "P_current", "U_current"),
    *("B_current_over_B_ref", "B_current_over_B_msy", "B_current_over_B0", "SSB_over_SSB0"),
)
_Posterior = tuple[list[dict[str, Any]], list[str]]  # Rows of quantiles, and faults of convergence.
_PROJECTED = ("B_projected", "B_projected_over_B_current")


def review_trials(base: BaseCase, trials: Mapping[str, Variant], sampled: Collection[str], progress: Progress) -> Part:
    found = dict(zip(trials, in_threads(base.refitter.attempt, trials.values()), strict=True))
    fits = {BASE: base.fit} | {name: fit for name, fit in found.items() if isinstance(fit, Fit)}
    part = Part(failures=[f"{name}: {fit}." for name, fit in found.items() if isinstance(fit, FitError)])
    part.effects = [base.effect(name, fit) for name, fit in fits.items() if name != BASE]
    rows = [(name, *row) for name, fit in fits.items() for row in _column(fit)]
    part.tables = {
        "sensitivities": pd.DataFrame(rows, columns=["trial", "kind", "name", "value"]),
        "trajectories": pd.concat(trajectory(base, fit).assign(trial=name) for name, fit in fits.items()),
    }
    part.notes += [note for name, fit in fits.items() for note in base.doubts(name, fit)]
    part.failures += [f"{name}, by MCMC: it has no mode to start from." for name in sampled if name not in fits]
    posteriors = [_base_posterior(base)] if sampled else []
    chosen = {name: fits[name] for name in sampled if name in fits}
    for name, (quantiles, faults) in zip(chosen, _posteriors(base, chosen, progress), strict=True):
        posteriors.append(pd.DataFrame(quantiles).assign(trial=name, converged=not faults))
        part.failures += [f"{name}, by MCMC. {fault}" for fault in faults]
    if posteriors:
        part.tables["sampled_trials"] = pd.concat(posteriors)
    return part


def trajectory(base: BaseCase, fit: Fit) -> pd.DataFrame:
    biomass, years = fit.values["vulnerable_biomass"], fit.variant.stock.settings.years
    relative = biomass / fit.values.get("B_ref" if "B_ref" in base.fit.values else "B0", np.nan)
    return pd.DataFrame({"year": years.first + np.arange(len(biomass)), "biomass": biomass, "relative": relative})


def _column(fit: Fit) -> Iterator[tuple[str, str, float]]:
    dropped, stock = fit.variant.dropped, fit.variant.stock
    dropped += (SEX_RATIO,) * (LENGTHS in dropped)
    unfitted = {*fit.held, *(f"ln_q_{name}" for name in dropped)}
    derived = fit.values.keys() - stock.meanings.keys()
    yield from (("indicator", name, float(fit.values[name])) for name in _INDICATORS if name in derived)
    for p in (p for p in stock.parameters if not p.years and p.name not in unfitted):
        yield "parameter" if p.free else "fixed", p.name, float(fit.values[p.name])
    yield from (("likelihood", name, value) for name, value in fit.components.items() if name not in dropped)
    yield "likelihood", "total", fit.objective
    yield from (("sdnr", name, sdnr(own)) for name, own in by_data_set(fit.tables).items() if name not in dropped)


def _base_posterior(base: BaseCase) -> pd.DataFrame:
    known = base.summary["posterior"]
    rows = pd.DataFrame({"name": name, **known[name]} for name in (*_INDICATORS, *_PROJECTED) if name in known)
    convergence = base.summary["convergence"]
    discarded = sum(restart["draws"] for restart in convergence.get("restarts", ()))
    return rows.assign(discarded=discarded, trial=BASE, converged=convergence["converged"])


def _posteriors(base: BaseCase, fits: Mapping[str, Fit], progress: Progress) -> Iterator[_Posterior]:
    if base.client is not None and fits:
        progress.say(f"Sampling {len(fits)} trials on the cluster.")
        names = (f"sampled_{digest(name, _checkpoints(base, fit))}" for name, fit in fits.items())
        yield from spread(
            base, _on_a_worker, {name: fit.variant for name, fit in zip(names, fits.values(), strict=True)}
        )
        return
    for name, fit in fits.items():
        progress.say(f"Sampling the trial {name}.")
        yield _posterior(base, fit, progress)


def _on_a_worker(base: BaseCase, variant: Variant) -> _Posterior:
    return _posterior(base, base.refitter.fit(variant), Progress(quiet=True))


def _checkpoints(base: BaseCase, fit: Fit) -> str:
    inputs = base.refitter.describer(fit.variant).density.inputs
    return "mcmc_" + digest(fit.variant.stock.fingerprint, inputs, str(base.run.sampling()))


def _posterior(base: BaseCase, fit: Fit, progress: Progress) -> _Posterior:
    """With the run's own seed, chains and rule for stopping."""
    describer, options = base.refitter.describer(fit.variant), base.run.sampling()
    density = describer.density
    mode = mode_from(density, density.vector(fit.values))
    folder = base.folder.part(_checkpoints(base, fit))
    posterior = sample(describer, mode, lambda: compile_kernel(density), options, folder, progress)
    # A production model projects with deviations from its CPUE, which mean nothing for a series that it does not fit.
    found, is_blind = posterior.indicators, isinstance(fit.variant.stock, ProductionStock) and fit.variant.dropped
    rows = [
        {"name": name, **{key: float(found[name].quantile(share)) for key, share in QUANTILES.items()}}
        for name in _INDICATORS + (() if is_blind else _PROJECTED)
        if name in found
    ]
    discarded = sum(restart.record["draws"] for restart in posterior.restarts)
    return [row | {"discarded": discarded} for row in rows], [
        fault.partition(" Try ")[0] for fault in about_convergence(posterior, options)
    ]

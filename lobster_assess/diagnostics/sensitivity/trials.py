"""The fits of the sensitivity trials, set out beside the base case as in Table 8 of Breen et al. (2002)."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.data_sets import length_sets, unused_catchabilities
from lobster_assess.diagnostics.findings import ReviewPart
from lobster_assess.diagnostics.fit.residual_series import residuals_by_data_set, sex_ratio_name
from lobster_assess.diagnostics.fit.residual_statistics import sdnr
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.schema import BASE_CASE
from lobster_assess.diagnostics.sensitivity.sampled_trials import review_sampled_trials
from lobster_assess.io.progress import Progress


def review_trials(
    base: BaseCase, trials: Mapping[str, Variant], names_to_sample: Collection[str], progress: Progress
) -> ReviewPart:
    """Fit each trial at the mode, and sample those that are asked for.

    Parameters
    ----------
    base
        The run under review.
    trials
        The variant that each trial fits, by name.
    names_to_sample
        The trials that are also to be sampled by MCMC.
    progress
        Where to say how the sampling is going.

    Returns
    -------
    ReviewPart
        Each trial's effect on stock status, and tables of its estimates and its biomass. A trial that fails is
        reported as such, and the rest go on.
    """
    part = ReviewPart()
    fits = {BASE_CASE: base.fit}
    outcomes = in_threads(base.refitter.try_fit, trials.values())
    for name, outcome in zip(trials, outcomes, strict=True):
        if isinstance(outcome, FitFailure):
            part.failures.append(f"{name}: {outcome.reason}.")
        else:
            fits[name] = outcome
            part.effects.append(base.effect_of(name, outcome))

    for name, fit in fits.items():
        part.notes += base.notes_on_fit(name, fit)
    part.tables["sensitivities"] = _estimate_table(base, fits)
    part.tables["trajectories"] = pd.concat(_trajectory(base, fit).assign(trial=name) for name, fit in fits.items())
    if names_to_sample:
        part.extend(review_sampled_trials(base, fits, names_to_sample, progress))
    return part


def _trajectory(base: BaseCase, fit: VariantFit) -> pd.DataFrame:
    """Return a fit's biomass by year, and its ratio to the fit's own reference level."""
    trajectory = fit.biomass_by_year(base.followed.trajectory)
    return trajectory.assign(relative=trajectory.biomass / fit.values.get(base.followed.level, np.nan))


def _estimate_table(base: BaseCase, fits: Mapping[str, VariantFit]) -> pd.DataFrame:
    """Return a row for each indicator, parameter, term of the objective and SDNR of each trial."""
    rows = []
    for trial, fit in fits.items():
        rows += [{"trial": trial, **row} for row in _estimate_rows(base, fit)]
    return pd.DataFrame(rows, columns=["trial", "kind", "name", "value"])


def _estimate_rows(base: BaseCase, fit: VariantFit) -> list[dict[str, str | float]]:
    """Return the kind, name and value of each figure of one fit, without those of the data that it leaves out."""
    stock = fit.variant.stock
    dropped = set(fit.variant.dropped)
    unfitted = {*fit.uninformed, *unused_catchabilities(stock, dropped)}
    dropped |= {sex_ratio_name(name) for name in length_sets(stock) if name in dropped}

    rows: list[dict[str, str | float]] = []
    for name in base.followed.in_trials:
        if name in fit.values and name not in stock.meanings:  # A production model's B0 is a parameter.
            rows.append({"kind": "indicator", "name": name, "value": float(fit.values[name])})
    for parameter in stock.parameters:
        if not parameter.years and parameter.name not in unfitted:
            kind = "parameter" if parameter.free else "fixed"
            rows.append({"kind": kind, "name": parameter.name, "value": float(fit.values[parameter.name])})
    for name, value in fit.components.items():
        if name not in dropped:
            rows.append({"kind": "likelihood", "name": name, "value": value})
    rows.append({"kind": "likelihood", "name": "total", "value": fit.objective})
    for name, residuals in residuals_by_data_set(fit.tables).items():
        if name not in dropped:
            rows.append({"kind": "sdnr", "name": name, "value": sdnr(residuals)})
    return rows

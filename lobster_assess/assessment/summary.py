"""The content of the `summary.json` of a fit or a run. Its keys are explained in `results/summaries/assessment.py`."""

from typing import cast  # pydantic's `model_dump` does not tell mypy which keys it gives.

import numpy as np
import pandas as pd

from lobster_assess.assessment import warnings
from lobster_assess.assessment.mode_estimate import ModeEstimate
from lobster_assess.assessment.posterior_sample import PosteriorSample
from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.results.layout import ASSESSMENT, FORMAT, Tables, package_versions
from lobster_assess.results.run_options import Sampling
from lobster_assess.results.summaries.assessment import (
    AssessmentSummary,
    ConvergenceSummary,
    ModeSummary,
    ProjectionSummary,
)
from lobster_assess.results.summaries.common import YearsSummary
from lobster_assess.stock.base_stock import BaseStock

# Every summary lists these, as 0 if the stock has no such data.
_STANDARD_LIKELIHOODS = ("cpue", "catch_rate", "puerulus", "tags", "length_frequency")


def fit_summary(stock: BaseStock, estimate: ModeEstimate, tables: Tables) -> AssessmentSummary:
    """Return the summary of the posterior mode alone, given the tables of the same fit."""
    settings = stock.settings
    return {
        "format": FORMAT,
        "kind": ASSESSMENT,
        "name": settings.name,
        "description": settings.description,
        "simulated": settings.simulated,
        "model": settings.model,
        "years": cast(YearsSummary, stock.years_summary()),
        "open_share": stock.open_share,
        "last_year_fished": stock.last_year_fished,
        "mode": _mode_summary(stock, estimate),
        "warnings": [*warnings.mode_warnings(estimate, stock), *warnings.residual_warnings(tables), *stock.warnings],
        "notes": stock.notes,
        "dropped": [
            {"file": rule.file, "why": rule.why, "records": rule.records, "first_line": rule.first_line}
            for rule in stock.dropped
        ],
        "seed": None,
        "versions": package_versions(),
        "inputs": {"fingerprint": stock.fingerprint, "sha256": dict(stock.file_hashes)},
    }


def _mode_summary(stock: BaseStock, estimate: ModeEstimate) -> ModeSummary:
    """Return the terms of the objective at the mode, and each scalar parameter and indicator with its error."""
    likelihoods = dict(estimate.components)
    priors = likelihoods.pop("priors")
    catch_penalty = likelihoods.pop("catch_penalty", 0.0)
    # A fit to the tags alone has only some of the stock's parameters.
    scalars = [p.name for p in stock.parameters if not p.years and p.name in estimate.values]
    indicators = [str(name) for name in estimate.indicators]
    return {
        "converged": estimate.mode.converged,
        "objective": estimate.objective,
        "max_gradient": np.abs(estimate.mode.gradient).max(),
        "priors": priors,
        "catch_penalty": catch_penalty,
        "likelihoods": dict.fromkeys(_STANDARD_LIKELIHOODS, 0.0) | likelihoods,
        "parameters": {name: float(estimate.values[name]) for name in scalars},
        "indicators": {name: float(estimate.values[name]) for name in indicators},
        "standard_errors": {name: float(estimate.errors[name]) for name in [*scalars, *indicators]},
        "standard_errors_hold": estimate.taken_as_known,
        "on_bounds": estimate.on_bounds,
        "unidentified": estimate.unidentified,
    }


def run_summary(
    stock: BaseStock, estimate: ModeEstimate, posterior: PosteriorSample, options: Sampling, tables: Tables
) -> AssessmentSummary:
    """Return the summary of a run, which is that of its mode with the posterior added, given the run's tables."""
    summary = fit_summary(stock, estimate, tables)
    summary["warnings"] = [
        *warnings.convergence_warnings(posterior, options),
        *warnings.posterior_warnings(posterior, stock),
        *warnings.atypical_mode_warnings(tables["indicators"]),
        *posterior.projection_warnings,
        *summary["warnings"],
    ]
    summary["seed"] = options.seed

    parameters = tables["parameters"]
    scalars = parameters[parameters.name.isin(list(summary["mode"]["parameters"]))]
    # B0 of a production model is both a parameter and an indicator.
    rows = pd.concat([scalars, tables["indicators"]]).drop_duplicates("name").set_index("name")
    summary["posterior"] = rows[list(QUANTILES)].to_dict("index")
    summary["probabilities"] = tables["probabilities"].set_index("name").probability.to_dict()
    summary["projection"] = cast(ProjectionSummary, stock.projection_summary())
    summary["convergence"] = _convergence_summary(posterior, options)
    return summary


def _convergence_summary(posterior: PosteriorSample, options: Sampling) -> ConvergenceSummary:
    """Return the worst of each convergence diagnostic, and the settings and cost of sampling."""
    convergence = posterior.convergence
    return {
        "converged": convergence.converged,
        "needs_more_draws": convergence.needs_more_draws,
        "max_rhat": convergence.table.rhat.max(),
        "min_ess_bulk": convergence.table.ess_bulk.min(),
        "min_ess_tail": convergence.table.ess_tail.min(),
        "divergences": convergence.divergences,
        "draws": convergence.draws,
        "restarts": [restart.record for restart in posterior.restarts],
        "chains": options.chains,
        "warm_up": posterior.warm_up,
        "target_accept": options.target_accept,
        "gradient_evaluations": posterior.gradient_evaluations,
    }

"""The content of `summary.json`."""

from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.assessment import warnings
from lobster_assess.assessment.mode_estimate import Estimate
from lobster_assess.assessment.posterior_sample import Posterior
from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.results.layout import ASSESSMENT, FORMAT, Tables, versions
from lobster_assess.results.run_options import Sampling
from lobster_assess.stock.fishing_history import last_year_fished
from lobster_assess.stock.stock import BaseStock

_STANDARD_LIKELIHOODS = ("cpue", "catch_rate", "puerulus", "tags", "length_frequency")


def mode_summary(stock: BaseStock, estimate: Estimate, tables: Tables) -> dict[str, Any]:
    settings, components = stock.settings, dict(estimate.components)
    scalars = [p.name for p in stock.parameters if not p.years and p.name in estimate.values]
    found = list(estimate.indicators)
    return {
        "format": FORMAT,
        "kind": ASSESSMENT,
        "name": settings.name,
        "description": settings.description,
        "simulated": settings.simulated,
        "model": settings.model,
        "years": settings.years.model_dump(),
        "open_share": stock.open_share,
        "last_year_fished": last_year_fished(stock.tables["catch"]),
        "mode": {
            "converged": estimate.mode.converged,
            "objective": estimate.objective,
            "max_gradient": np.abs(estimate.mode.gradient).max(),
            "priors": components.pop("priors"),
            "catch_penalty": components.pop("catch_penalty", 0.0),
            "likelihoods": dict.fromkeys(_STANDARD_LIKELIHOODS, 0.0) | components,
            "parameters": {name: float(estimate.values[name]) for name in scalars},
            "indicators": {name: float(estimate.values[name]) for name in found},
            "standard_errors": {name: float(estimate.errors[name]) for name in [*scalars, *found]},
            "standard_errors_hold": estimate.held,
            "on_bounds": estimate.on_bounds,
            "unidentified": estimate.unidentified,
        },
        "warnings": [*warnings.about_mode(estimate, stock), *warnings.about_residuals(tables), *stock.warnings],
        "notes": stock.notes,
        "dropped": [rule._asdict() for rule in stock.dropped],
        "seed": None,
        "versions": versions(),
        "inputs": {"fingerprint": stock.fingerprint, "sha256": dict(stock.file_hashes)},
    }


def with_posterior(
    summary: dict[str, Any], stock: BaseStock, posterior: Posterior, options: Sampling, tables: dict[str, pd.DataFrame]
) -> dict[str, Any]:
    convergence, projection = posterior.convergence, stock.settings.projection
    scalars = tables["parameters"][tables["parameters"].name.isin(list(summary["mode"]["parameters"]))]
    return summary | {
        "warnings": [
            *warnings.about_convergence(posterior, options),
            *warnings.about_draws(posterior, stock),
            *warnings.about_mode_and_draws(tables["indicators"]),
            *posterior.projection_warnings,
            *summary["warnings"],
        ],
        "seed": options.seed,
        "posterior": pd.concat([scalars, tables["indicators"]])
        .drop_duplicates("name")
        .set_index("name")[list(QUANTILES)]
        .to_dict("index"),
        "probabilities": tables["probabilities"].set_index("name").probability.to_dict(),
        "projection": projection.model_dump(),
        "convergence": {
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
        },
    }

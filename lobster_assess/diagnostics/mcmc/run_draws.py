"""The checks of the draws that a run has stored: of its chains, and of its mode against its posterior."""

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.assessment.derived_quantities import values_by_label
from lobster_assess.assessment.warnings import atypical_mode_warnings
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.mcmc.chains import review_chains
from lobster_assess.results.netcdf import read_discarded, read_sampler_record


def review_chains_of_run(base: BaseCase, draws: xr.Dataset) -> ReviewPart:
    """Return the checks of a run's chains, with each quantity's unit and the run's table of priors and posteriors."""
    free_labels = [label for parameter in base.stock.parameters if parameter.free for label in parameter.labels]
    discarded = [
        _parameters_and_indicators(base, restart) | {"diverging": restart.diverging.to_numpy()}
        for restart in read_discarded(base.run)
    ]
    part = review_chains(_parameters_and_indicators(base, draws), free_labels, read_sampler_record(base.run), discarded)

    chain_summary = part.tables["chain_summary"]
    units = pd.concat([base.estimates, base.run.table("indicators")]).groupby("name").unit.first()
    chain_summary.insert(1, "unit", chain_summary.name.map(units))

    worst_first = pd.Index(chain_summary.name)
    prior_posterior = base.run.table("prior_posterior")
    part.tables["prior_posterior"] = prior_posterior.sort_values("name", key=worst_first.get_indexer, kind="stable")
    return part


def check_mode_against_posterior(base: BaseCase) -> Finding:
    """Return whether the mode, at which every trial is made, is typical of the posterior."""
    check = "Mode and posterior"
    indicators = base.run.table("indicators")
    warnings = list(atypical_mode_warnings(indicators))
    if not warnings:
        text = "For each main indicator, the mode is within the posterior's 90% interval."
        return Finding(check=check, passed=True, text=text)
    status = indicators.set_index("name").loc[base.status_names]
    changes = (status["median"] / status["mode"] - 1).to_dict()
    effect = Effect("At the posterior's median in place of the mode", changes)
    return Finding(check=check, passed=False, text=warnings[0], effect=effect)


def _parameters_and_indicators(base: BaseCase, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Return the draws of each element of every free parameter, and of every indicator."""
    parameters = values_by_label([parameter for parameter in base.stock.parameters if parameter.free], draws)
    indicators = {name: draws[name].to_numpy() for name in base.run.table("indicators").name}
    return parameters | indicators

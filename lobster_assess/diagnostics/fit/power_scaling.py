"""How the posterior answers to more weight on the priors or on a data set, from the one run."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, listed
from lobster_assess.inference.mcmc.draw_statistics import power_sensitivity
from lobster_assess.inference.priors import prior_density

PRIORS, ALL_DATA = "priors", "all data"
_SENSITIVE = 0.05  # The threshold of Kallioinen et al. (2024), Statistics and Computing 34: 57.


def power_scaling(
    base: BaseCase, draws: xr.Dataset, likelihoods: Mapping[str, np.ndarray]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The priors of yearly deviations are part of the model, and are not scaled."""
    scalars = [p for p in base.stock.parameters if p.free and not p.years]
    watched = {name: draws[name].to_numpy() for name in (*base.status, *(p.name for p in scalars))}
    parts = {ALL_DATA: np.sum(list(likelihoods.values()), axis=0), **likelihoods}
    if informed := [p for p in scalars if p.prior is not None]:
        log_priors = [np.log(prior_density(p, watched[p.name]).clip(min=1e-300)) for p in informed]
        parts = {PRIORS: np.sum(log_priors, axis=0), **parts}
    table = sensitivities(watched, parts)
    return table, [prior_finding(table, watched, base.status)] if informed else []


def sensitivities(watched: Mapping[str, np.ndarray], parts: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return how far each watched quantity's posterior moves with the power of each part of the log density."""
    return pd.concat(
        pd.DataFrame(
            {
                "name": list(watched),
                "data_set": part,
                "sensitivity": power_sensitivity(watched, np.asarray(log_density)),
                "shift": [np.cov(own.ravel(), np.ravel(log_density))[0, 1] / own.std() for own in watched.values()],
            }
        )
        for part, log_density in parts.items()
    )


def prior_finding(table: pd.DataFrame, watched: Mapping[str, np.ndarray], status: Sequence[str]) -> Finding:
    """Return the verdict on the priors. They conflict with the data where a quantity is sensitive to both."""
    to_priors = table[table.data_set == PRIORS].set_index("name").sort_values("sensitivity", ascending=False)
    to_data = table[table.data_set == ALL_DATA].set_index("name").sensitivity
    sensitive = to_priors.index[to_priors.sensitivity >= _SENSITIVE].tolist()
    conflicting = [name for name in sensitive if to_data[name] >= _SENSITIVE]
    if not sensitive:
        return Finding("Priors", "", True, "Nothing is sensitive to the priors.")
    if not conflicting:
        found = f"The priors bear on {listed(sensitive)}, of which the data say little. That is no conflict."
        return Finding("Priors", "", True, found)

    changes = {
        name: float(math.log(2) * to_priors["shift"][name] * watched[name].std() / watched[name].mean())
        for name in status
    }
    found = f"The weight of the priors and that of the data both move {listed(conflicting)}, so the two may conflict."
    effect = Effect("With twice the weight on the priors, to a first approximation", changes)
    return Finding("Priors", "", False, found, effect)

"""How the posterior answers to more weight on the priors or on a data set, from the one run."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.inference.diagnostics import power_sensitivity
from lobster_assess.inference.priors import prior_density
from lobster_assess.reviewing.base_case import BaseCase
from lobster_assess.reviewing.findings import Effect, Finding, listed

PRIORS, ALL_DATA = "priors", "all data"
_SENSITIVE = 0.05
# Where a normal prior agrees with the data, the shift that it causes has an SD of a half at most.
_CONFLICT = 1.0


def power_scaling(
    base: BaseCase, draws: xr.Dataset, likelihoods: Mapping[str, np.ndarray]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The priors of yearly deviations are part of the model, and are not scaled."""
    scalars = [p for p in base.stock.parameters if p.free and not p.years]
    watched = {name: draws[name].to_numpy() for name in (*base.status, *(p.name for p in scalars))}
    parts = {ALL_DATA: sum(likelihoods.values()), **likelihoods}
    if informed := [p for p in scalars if p.prior is not None]:
        parts = {PRIORS: sum(np.log(prior_density(p, watched[p.name]).clip(min=1e-300)) for p in informed), **parts}
    table = pd.concat(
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
    return table, [_finding(base, table[table.data_set == PRIORS].set_index("name"), watched)] if informed else []


def _finding(base: BaseCase, rows: pd.DataFrame, watched: Mapping[str, np.ndarray]) -> Finding:
    sensitive = rows[rows.sensitivity >= _SENSITIVE].sort_values("sensitivity", ascending=False)
    pulled = sensitive.index[sensitive["shift"].abs() >= _CONFLICT].tolist()
    if not pulled:
        found = f"The priors bear on {listed(sensitive.index.tolist())}, and do not conflict with the data."
        return Finding("Priors", "", True, found if len(sensitive) else "Nothing is sensitive to the priors.")
    changes = {n: float(math.log(2) * rows["shift"][n] * watched[n].std() / watched[n].mean()) for n in base.status}
    found = f"The priors and the data pull {listed(pulled)} in opposite directions."
    return Finding(
        "Priors", "", False, found, Effect("With twice the weight on the priors, to a first approximation", changes)
    )

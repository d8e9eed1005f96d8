"""The check of the priors, by power-scaling (Kallioinen et al. 2024, Statistics and Computing 34: 57).

The priors, or the likelihood of a data set, are raised to a power near 1. Reweighting the run's own draws then shows
how far the posterior would move, with no refit.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.wording import join_names
from lobster_assess.inference.mcmc.draw_statistics import Draws, power_sensitivity
from lobster_assess.inference.priors import prior_density

# Two of the terms of the log density that are scaled. Each data set is another.
PRIORS = "priors"
ALL_DATA = "all data"

_SENSITIVITY_THRESHOLD = 0.05  # That of Kallioinen et al. (2024).
_SMALLEST_DENSITY = 1e-300  # So that its logarithm is finite.


def review_priors(base: BaseCase, draws: xr.Dataset, log_likelihoods: Mapping[str, np.ndarray]) -> ReviewPart:
    """Return the table of power-scaling sensitivities and, if any prior is informative, the check of the priors.

    `log_likelihoods` holds each data set's total, by chain and draw. The priors of yearly deviations are part of the
    model, and are not scaled.
    """
    scalars = [parameter for parameter in base.stock.parameters if parameter.free and not parameter.years]
    names = [*base.status_names, *(parameter.name for parameter in scalars)]
    quantities = {name: draws[name].to_numpy() for name in names}

    log_priors = [
        np.log(prior_density(parameter, quantities[parameter.name]).clip(min=_SMALLEST_DENSITY))
        for parameter in scalars
        if parameter.prior is not None
    ]
    terms = {}
    if log_priors:
        terms[PRIORS] = np.sum(log_priors, axis=0)
    terms[ALL_DATA] = np.sum(list(log_likelihoods.values()), axis=0)
    terms |= log_likelihoods

    table = sensitivity_table(quantities, terms)
    findings = [check_priors(table, quantities, base.status_names)] if log_priors else []
    return ReviewPart(findings=findings, tables={"power_scaling": table})


def sensitivity_table(quantities: Draws, terms: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return how far each quantity's posterior moves with the power of each term of the log density.

    `sensitivity` measures the change in its whole distribution. `shift` is the rate of change of its mean, in SDs:

        shift = cov(quantity, term) / SD(quantity)
    """
    tables = []
    for name, term in terms.items():
        columns = {
            "name": list(quantities),
            "data_set": name,
            "sensitivity": power_sensitivity(quantities, np.asarray(term)),
            "shift": [np.cov(draws.ravel(), np.ravel(term))[0, 1] / draws.std() for draws in quantities.values()],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def check_priors(table: pd.DataFrame, quantities: Draws, status_names: Sequence[str]) -> Finding:
    """Return the verdict on a `sensitivity_table`. The priors may conflict with the data where both move a quantity."""
    to_priors = table[table.data_set == PRIORS].set_index("name").sort_values("sensitivity", ascending=False)
    to_data = table[table.data_set == ALL_DATA].set_index("name")
    sensitive = to_priors.index[to_priors.sensitivity >= _SENSITIVITY_THRESHOLD].tolist()
    conflicting = [name for name in sensitive if to_data.sensitivity[name] >= _SENSITIVITY_THRESHOLD]
    if not sensitive:
        return Finding(check="Priors", passed=True, text="Nothing is sensitive to the priors.")
    if not conflicting:
        text = f"The priors bear on {join_names(sensitive)}, of which the data say little. That is no conflict."
        return Finding(check="Priors", passed=True, text=text)

    # The mean is taken as linear in the logarithm of the power, which doubling raises by log(2).
    changes = {
        name: float(math.log(2) * to_priors["shift"][name] * quantities[name].std() / quantities[name].mean())
        for name in status_names
    }
    effect = Effect("With twice the weight on the priors, to a first approximation", changes)
    text = (
        f"The weight of the priors and that of the data both move {join_names(conflicting)}, so the two may conflict."
    )
    return Finding(check="Priors", passed=False, text=text, effect=effect)

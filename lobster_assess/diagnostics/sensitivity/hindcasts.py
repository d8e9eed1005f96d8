"""Hindcast skill: how well each retrospective peel predicts the next year's indices, given that year's catch.

The measure is the mean absolute scaled error (Hyndman and Koehler 2006, International Journal of Forecasting 22:
679-688), as applied to stock assessments by Carvalho et al. (2021), Fisheries Research 240: 105959:

    MASE = mean |log(observed / predicted)| / mean |log(observed / naive)|

The naive prediction is the last value observed in the same season.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Peel
from lobster_assess.stock.base_stock import cpue_series

_COLUMNS = ["series", "year", "season", "observed", "predicted", "naive"]
_FEWEST_PREDICTIONS = 3
_PAIRED_TEST_LEVEL = 0.05


def review_hindcasts(base: BaseCase, peels: Sequence[Peel], fits: Mapping[int, VariantFit]) -> ReviewPart:
    """Return the table of hindcasts and the check of each series, from the fit of each peel by its last year."""
    part = ReviewPart()
    tables = []
    for peel in peels:
        series = [name for name in cpue_series(base.stock) if name not in peel.unpredictable]
        if not series:
            continue
        fit = _with_next_catch_taken(base, peel, fits[peel.last_year])
        if isinstance(fit, FitFailure):
            part.failures.append(f"The hindcast from {peel.last_year}: {fit.reason}.")
        else:
            tables += [_next_values(base, fit, name, peel.last_year) for name in series]

    hindcasts = pd.DataFrame(columns=_COLUMNS)
    if tables:
        hindcasts = pd.concat(tables)[_COLUMNS].sort_values(["series", "year", "season"])
    part.tables["hindcasts"] = hindcasts
    for name, rows in hindcasts.groupby("series"):
        if finding := _check_skill(name, rows, biomass_name=base.status_names[0]):
            part.findings.append(finding)
    return part


def _with_next_catch_taken(base: BaseCase, peel: Peel, fit: VariantFit) -> VariantFit | FitFailure:
    """Return a peel's fit, with each estimated F of the next year fitted to that year's catches and all else held.

    Those catches are kept out of the peel itself, because landings and discards together say something of the stock.
    """
    next_f = []
    for parameter in peel.variant.stock.parameters:
        is_estimated_f = parameter.free and not parameter.prior_sd_parameter
        if is_estimated_f and peel.last_year + 1 in parameter.years:
            next_f.append(parameter.labels[parameter.years.index(peel.last_year + 1)])
    if not next_f:
        return fit
    start = {**fit.values_by_label, **{label: base.fit.values_by_label[label] for label in next_f}}
    held = tuple(label for label in start if label not in next_f)
    return base.refitter.try_fit(replace(peel.variant, keeps_next_catch=True, held=held), [start])


def _next_values(base: BaseCase, fit: VariantFit, series: str, last_year: int) -> pd.DataFrame:
    """Return a series' values that became known in the year after a peel, with its predictions and the naive ones."""
    indices = fit.tables["fit_indices"]
    rows = indices[indices.series == series]
    rows = rows.assign(naive=rows.groupby("season")["observed"].shift())
    observations = base.observations.rows
    known_in = observations.year[observations.data_set == series].to_numpy()
    return rows[known_in == last_year + 1].dropna()


def _check_skill(series: str, hindcasts: pd.DataFrame, biomass_name: str) -> Finding | None:
    """Return whether the model predicts a series no worse than the naive prediction does, or None if it cannot be said.

    So few predictions often give a MASE above 1 by chance, so the check fails only if a paired t test agrees.
    """
    log_errors = np.log(hindcasts.observed / hindcasts.predicted)
    model_errors = np.abs(log_errors)
    naive_errors = np.abs(np.log(hindcasts.observed / hindcasts.naive))
    if len(hindcasts) < _FEWEST_PREDICTIONS or not naive_errors.any():
        return None

    mase = model_errors.mean() / naive_errors.mean()
    failed = stats.ttest_rel(model_errors, naive_errors, alternative="greater").pvalue < _PAIRED_TEST_LEVEL
    effect = None
    if failed:
        verdict = "clearly worse than"
        bias = np.exp(log_errors.mean()) - 1
        effect = Effect("If biomass is out by as much as those predictions were", {biomass_name: bias})
    elif mase < 1:
        verdict = "better than"
    else:
        verdict = "no better than"
    text = (
        f"A year ahead, the model predicts {series} {verdict} last year's value does: its MASE is {mase:.2f}, "
        f"from {len(hindcasts)} values."
    )
    return Finding(check="Hindcast skill", subject=series, passed=not failed, text=text, effect=effect)

"""Hindcast skill: how well each retrospective peel predicts the next year's CPUE, given that year's catch.

The measure is the mean absolute scaled error (Hyndman and Koehler 2006, International Journal of Forecasting 22:
679-688), as applied to stock assessments by Carvalho et al. (2021), Fisheries Research 240: 105959:

    MASE = mean |log(observed / predicted)| / mean |log(observed / naive)|

The naive prediction is the last value observed in the same season.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import VariantFit
from lobster_assess.stock.base_stock import BaseStock, cpue_series

_FEWEST_PREDICTIONS = 3
_PAIRED_TEST_LEVEL = 0.05


def review_hindcasts(stock: BaseStock, fits: Mapping[int, VariantFit]) -> ReviewPart:
    """Return the table of hindcasts and the check of each CPUE series, from the fit of each peel by its last year."""
    hindcasts = _hindcast_table(stock, fits)
    part = ReviewPart(tables={"hindcasts": hindcasts})
    for series, rows in hindcasts.groupby("series"):
        if finding := _check_skill(series, rows):
            part.findings.append(finding)
    return part


def _hindcast_table(stock: BaseStock, fits: Mapping[int, VariantFit]) -> pd.DataFrame:
    """Return each CPUE value in the year after a peel, with the peel's prediction and the naive one."""
    columns = ["series", "year", "season", "observed", "predicted", "naive"]
    cpue = cpue_series(stock)
    if not cpue:
        return pd.DataFrame(columns=columns)
    tables = []
    for last_year, fit in fits.items():
        indices = fit.tables["fit_indices"]
        rows = indices[indices.series.isin(cpue)]
        rows = rows.assign(naive=rows.groupby(["series", "season"])["observed"].shift())
        tables.append(rows[rows.year == last_year + 1].dropna())
    return pd.concat(tables)[columns].sort_values(["series", "year", "season"])


def _check_skill(series: str, hindcasts: pd.DataFrame) -> Finding | None:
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
        effect = Effect("If biomass is out by as much as those predictions were", {"B_current": bias})
    elif mase < 1:
        verdict = "better than"
    else:
        verdict = "no better than"
    text = (
        f"A year ahead, the model predicts {series} {verdict} last year's value does: its MASE is {mase:.2f}, "
        f"from {len(hindcasts)} values."
    )
    return Finding(check="Hindcast skill", subject=series, passed=not failed, text=text, effect=effect)

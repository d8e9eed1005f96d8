"""Calibration, or a simulation self-test: the bias of estimates and the coverage of their intervals.

The base mode is taken as the truth. Data are simulated from it many times, and each data set is refitted.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.cluster_dispatch import run_on_cluster
from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Effect, Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import FitFailure
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.general.tidy_tables import sorted_rows

_NOMINAL_COVERAGE = 0.9
_LARGEST_BIAS = 0.1
_LARGEST_SHARE_FAILED = 0.1
_FEWEST_FITS = 2  # Fewer give no standard error of the mean estimate.


class _ReplicateEstimates(TypedDict):
    """The estimates from one simulated data set. Each list has an entry for each indicator and parameter."""

    replicate: int  # Counted from 1.
    name: list[str]
    truth: list[float]
    estimate: list[float]
    se: list[float]


def review_calibration(base: BaseCase, count: int) -> ReviewPart:
    """Refit `count` simulated data sets, and return the check of each main indicator's bias and coverage."""
    indicators = _checked_indicators(base)
    outcomes = _refit_all(base, count)
    replicates = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    failure_counts = Counter(outcome for outcome in outcomes if isinstance(outcome, str))

    part = ReviewPart()
    for reason, times in failure_counts.items():
        part.failures.append(f"{times} of {count} simulated data sets: {reason}.")
    failed = failure_counts.total()
    if failed > _LARGEST_SHARE_FAILED * count:
        text = f"{failed} of {count} fits to simulated data failed, so such data may not determine the stock."
        part.findings.append(Finding(check="Calibration", subject="refits", passed=False, text=text))
    if len(replicates) < _FEWEST_FITS:
        return part

    estimates = _estimates_with_z(replicates, indicators)
    summary = _bias_and_coverage(estimates)
    part.tables = {"calibration": summary.reset_index(), "calibration_fits": estimates}
    level = SIGNIFICANCE_LEVEL / len(indicators)
    for name in indicators:
        part.findings.append(_check_indicator(name, summary.loc[name], level, is_status=name in base.status_names))
    return part


def _checked_indicators(base: BaseCase) -> list[str]:
    """Return the status indicators, and the other main ones that the base case has above 0."""
    others = [name for name in base.followed.in_calibration if base.fit.values.get(name, 0) > 0]
    return [*base.status_names, *others]


def _refit_all(base: BaseCase, count: int) -> list[_ReplicateEstimates | str]:
    """Return the outcome of each simulation and refit, done on the cluster if there is one."""
    if base.client is not None:
        return run_on_cluster(base, _simulate_and_refit, {f"calibration_{index}": index for index in range(count)})
    first = _simulate_and_refit(base, 0)  # The first compiles the model for the rest.
    return [first, *in_threads(partial(_simulate_and_refit, base), range(1, count))]


def _simulate_and_refit(base: BaseCase, index: int) -> _ReplicateEstimates | str:
    """Return the estimates from one simulated data set, or the reason that there are none. JSON can hold either."""
    truth = base.fit.values
    true_parameters = {parameter.name: truth[parameter.name] for parameter in base.stock.parameters}
    tables = base.simulator(true_parameters, random_numbers(base.seed, Stream.CALIBRATION, index))
    sort = sorted_rows if isinstance(base.stock, GeneralStock) else sort_table_rows
    stock = replace(base.stock, tables={name: sort(name, rows) for name, rows in tables.items()})
    fit = base.refitter.try_fit(Variant(stock, is_simulation=True))
    if isinstance(fit, FitFailure):
        return fit.reason

    scalar_parameters = [label for label in base.fit.free.labels if label in truth]  # Not the yearly deviations.
    names = [*_checked_indicators(base), *scalar_parameters]
    return _ReplicateEstimates(
        replicate=index + 1,
        name=names,
        truth=[float(truth[name]) for name in names],
        estimate=[float(fit.values[name]) for name in names],
        se=fit.standard_errors(names).tolist(),
    )


def _estimates_with_z(replicates: Sequence[_ReplicateEstimates], indicators: Sequence[str]) -> pd.DataFrame:
    """Return a row for each estimate of each replicate, with its error z in standard errors.

    The intervals under test are those that `fit` gives, normal for a parameter and lognormal for an indicator:

        parameter:  z = (estimate - truth) / se
        indicator:  z = log(estimate / truth) / (se / estimate)
    """
    rows = pd.concat((pd.DataFrame(replicate) for replicate in replicates), ignore_index=True)
    is_indicator = rows.name.isin(indicators)
    lognormal_error = np.log((rows.estimate / rows.truth).where(is_indicator)) * rows.estimate
    error = lognormal_error.where(is_indicator, rows.estimate - rows.truth)
    return rows.assign(z=error / rows.se.where(rows.se > 0))


def _bias_and_coverage(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return each quantity's mean estimate and relative bias, and the share of its intervals that cover the truth."""
    critical_z = stats.norm.isf((1 - _NOMINAL_COVERAGE) / 2)
    # An estimate with no standard error has no interval, and is not counted.
    covered = (estimates.z.abs() < critical_z).where(estimates.z.notna()).astype(float)
    groups = estimates.assign(covered=covered).groupby("name", sort=False)
    columns = {
        "truth": groups.truth.first(),
        "mean": groups.estimate.mean(),
        "mean_se": groups.estimate.sem(),
        "intervals": groups.covered.count(),
        "coverage": groups.covered.mean(),
    }
    table = pd.DataFrame(columns)
    return table.assign(bias=table["mean"] / table.truth.where(table.truth != 0) - 1)


def _check_indicator(name: str, row: pd.Series, level: float, *, is_status: bool) -> Finding:
    """Return whether an indicator's intervals cover the truth often enough, and it has no large, significant bias."""
    times_covered = round(np.nan_to_num(row.coverage) * row.intervals)
    covers_too_seldom = stats.binom.cdf(times_covered, row.intervals, _NOMINAL_COVERAGE) < level
    bias_is_significant = abs(row["mean"] - row.truth) > stats.norm.isf(level / 2) * row.mean_se
    is_biased = abs(row.bias) > _LARGEST_BIAS and bias_is_significant
    failed = covers_too_seldom or is_biased

    text = (
        f"In simulated data, {name} has a bias of {row.bias:+.1%}, and {row.coverage:.0%} of {row.intervals:.0f} "
        f"{_NOMINAL_COVERAGE:.0%} intervals cover its true value."
    )
    effect = None
    if failed and is_status:
        effect = Effect("Corrected for that bias", {name: 1 / (1 + row.bias) - 1})
    return Finding(check="Calibration", subject=name, passed=not failed, text=text, effect=effect)

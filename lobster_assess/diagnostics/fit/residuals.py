"""The review of residuals at the mode: their spread, their runs, and their pattern by size."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Finding, ReviewPart
from lobster_assess.diagnostics.fit import residual_tables
from lobster_assess.diagnostics.fit.residual_series import normal_residuals, residuals_by_data_set
from lobster_assess.diagnostics.fit.residual_statistics import mar, sdnr, spread_p_value
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.stock.length.schema import TAGS

# With thousands of observations, a smaller departure than these is significant and yet harmless.
_LARGEST_SDNR = 1.25
_LARGEST_MEAN_AT_SIZE = 0.25

_FEWEST_FOR_SPREAD_TEST = 3


def review_residuals(base: BaseCase) -> ReviewPart:
    """Return the checks of the base case's residuals, and the tables behind their figures."""
    residuals = residual_tables.residual_table(base)
    by_data_set = residuals_by_data_set(base.fit.tables)
    runs = residual_tables.runs_table(base.fit.tables)
    tables = {
        "residuals": residuals,
        "residual_spread": residual_tables.spread_table(by_data_set),
        "runs_tests": runs,
        "residual_bands": residual_tables.band_table(residuals),
        "residual_quantiles": residual_tables.normal_quantile_table(residuals),
    }
    findings = [
        *_check_spread(base, normal_residuals(base.fit.tables)),
        *_check_runs(base, runs),
        *_check_pattern_by_size(base, residuals[(residuals.group != "") & (residuals.data_set != TAGS)]),
    ]
    return ReviewPart(findings=findings, tables=tables)


def _check_spread(base: BaseCase, by_data_set: Mapping[str, pd.Series]) -> Iterator[Finding]:
    """Yield, for each series and for tags, whether the residuals are no wider than the likelihood assumes.

    Length samples are not judged here, as their Pearson residuals have long tails. Their weights are judged by mean
    size.
    """
    judged = {name: residuals for name, residuals in by_data_set.items() if len(residuals) >= _FEWEST_FOR_SPREAD_TEST}
    for name, residuals in judged.items():
        failed = sdnr(residuals) > _LARGEST_SDNR and spread_p_value(residuals) < SIGNIFICANCE_LEVEL / len(judged)
        text = f"The residuals of {name} have an SDNR of {sdnr(residuals):.2f} and an MAR of {mar(residuals):.2f}."
        effect = None
        if failed:
            text += " They should be near 1 and 0.67, so it has outliers or too much weight."
            effect = base.effect_of_downweighting(name)
        yield Finding(check="Spread of residuals", subject=name, passed=not failed, text=text, effect=effect)


def _check_runs(base: BaseCase, runs: pd.DataFrame) -> Iterator[Finding]:
    """Yield, for each row of the table of runs tests, whether the residuals change sign often enough."""
    for row in runs.itertuples():
        level = SIGNIFICANCE_LEVEL / len(runs)
        title = data_set_title(row.data_set, row.group)
        failed = row.p < level
        text = (
            f"The residuals of {title} fall in {row.runs} runs, where chance gives about {row.expected:.0f} "
            f"(p = {row.p:.1g}; limit {level:.2g})."
        )
        effect = None
        if failed:
            text += " The model misses a trend in them."
            effect = base.effect_of_downweighting(row.data_set)
        yield Finding(check="Runs of residuals", subject=title, passed=not failed, text=text, effect=effect)


def _check_pattern_by_size(base: BaseCase, length_residuals: pd.DataFrame) -> Iterator[Finding]:
    """Yield, for each sex in each set of samples, whether the residuals have the right spread and no bias by size."""
    kind = "standardised" if base.specifics.has_independent_size_bins else "one-step-ahead"
    groups = length_residuals.groupby(["data_set", "group"], sort=False)
    for (data_set, sex), rows in groups:
        title = data_set_title(data_set, sex)
        sd = rows.residual.std()
        is_too_wide = sd > _LARGEST_SDNR and spread_p_value(rows.residual) < SIGNIFICANCE_LEVEL
        biased_sizes = [f"{size:g}" for size in _sizes_off_centre(rows, groups.ngroups)]

        text = f"The {kind} residuals of {title} have an SD of {sd:.2f}"
        text += ", which is too large." if is_too_wide else "."
        if biased_sizes:
            text += f" They are off centre at {join_names(biased_sizes)} mm, which points to selectivity or growth."
        failed = bool(biased_sizes or is_too_wide)
        effect = base.effect_of_downweighting(data_set) if failed else None
        yield Finding(check="Residuals by size", subject=title, passed=not failed, text=text, effect=effect)


def _sizes_off_centre(rows: pd.DataFrame, group_count: int) -> pd.Index:
    """Return the sizes at which one sex's mean residual is both large and, by a two-sided z test, significant."""
    by_size = rows.groupby("size").residual
    absolute_means = by_size.mean().abs()
    p_values = 2 * stats.norm.sf(absolute_means * np.sqrt(by_size.size()))
    is_significant = p_values < SIGNIFICANCE_LEVEL / len(absolute_means) / group_count
    return absolute_means.index[is_significant & (absolute_means > _LARGEST_MEAN_AT_SIZE)]

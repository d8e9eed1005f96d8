"""Posterior predictive checks: are the residuals of the data like those of data simulated from the posterior?

Each draw gives a statistic of the real residuals, and the same statistic of the residuals of data simulated from that
draw. The p-value is the share of draws in which the simulated one is at least as large (Gelman, Meng and Stern 1996,
Statistica Sinica 6: 733-760).
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.compute.arrays import Array
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.data_sets import TAG_DATA_SETS
from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Finding, ReviewPart
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.models.protocol import ReplicatedResiduals

_FEWEST_RESIDUALS = 5  # Fewer give no statistics.
_HARMLESS_SPREAD_RATIO = 1.2  # Residuals up to this much larger than simulated ones are harmless, however significant.

_Group = tuple[str, str]  # A data set, and a group within it such as a sex. The group of an index is "".


class _ResidualStatistics(NamedTuple):
    """The statistics of one series of residuals that are checked. Both are NaN if the series is too short."""

    spread: float  # The mean absolute residual.
    autocorrelation: float  # The correlation of each residual with the next.


class ReplicateRecord:
    """What the checks keep of the data that are simulated from each draw: for each group, a list over draws."""

    def __init__(self) -> None:
        self.observed: dict[_Group, list[_ResidualStatistics]] = defaultdict(list)
        self.simulated: dict[_Group, list[_ResidualStatistics]] = defaultdict(list)
        self.index_values: dict[_Group, list[Array]] = defaultdict(list)  # The simulated values themselves.

    def add_draw(self, replicates: Mapping[_Group, ReplicatedResiduals]) -> None:
        """Record the real and simulated residuals of one draw."""
        for group, replicate in replicates.items():
            self.observed[group].append(_residual_statistics(replicate.observed))
            self.simulated[group].append(_residual_statistics(replicate.simulated))
            if replicate.values is not None:
                self.index_values[group].append(replicate.values)


def review_replicates(base: BaseCase, record: ReplicateRecord) -> ReviewPart:
    """Return the posterior predictive check of each group of data, and the predictive interval of each index value."""
    checks = _p_value_table(record)
    tables = {"predictive_checks": checks}
    if "fit_indices" in base.fit.tables:
        tables["predictive_indices"] = _index_intervals(base.fit.tables["fit_indices"], record)
    return ReviewPart(findings=list(_check_groups(base, checks)), tables=tables)


def _residual_statistics(residuals: Float[Array, " observation"]) -> _ResidualStatistics:
    """Return the spread and the lag-1 autocorrelation of standardised residuals, whose mean is taken as 0."""
    if len(residuals) < _FEWEST_RESIDUALS:
        return _ResidualStatistics(spread=np.nan, autocorrelation=np.nan)
    autocorrelation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    return _ResidualStatistics(spread=float(np.abs(residuals).mean()), autocorrelation=float(autocorrelation))


def _p_value_table(record: ReplicateRecord) -> pd.DataFrame:
    """Return a row for each statistic of each group, with its observed and simulated means and its p-value."""
    rows = []
    for data_set, group in record.observed:
        # Each has a row for each draw, and a column for each statistic.
        observed = pd.DataFrame(record.observed[data_set, group])
        simulated = pd.DataFrame(record.simulated[data_set, group])
        is_usable = observed.spread.notna().to_numpy()
        if is_usable.mean() <= 0.5:
            continue
        # Tags have no order.
        statistics = ["spread"] if data_set in TAG_DATA_SETS else ["spread", "autocorrelation"]
        for statistic in statistics:
            observed_values = observed[statistic].to_numpy()[is_usable]
            simulated_values = simulated[statistic].to_numpy()[is_usable]
            row = {
                "data_set": data_set,
                "group": group,
                "statistic": statistic,
                "observed": observed_values.mean(),
                "simulated": simulated_values.mean(),
                "p": (simulated_values >= observed_values).mean(),
            }
            rows.append(row)
    return pd.DataFrame(rows, columns=["data_set", "group", "statistic", "observed", "simulated", "p"])


def _check_groups(base: BaseCase, checks: pd.DataFrame) -> Iterator[Finding]:
    """Yield, for each group in the table of p-values, whether its residuals are like the simulated ones."""
    is_significant = checks.p < SIGNIFICANCE_LEVEL / max(len(checks), 1)
    is_harmless = (checks.statistic == "spread") & (checks.observed < _HARMLESS_SPREAD_RATIO * checks.simulated)
    checks = checks.assign(failed=is_significant & ~is_harmless)
    for (data_set, group), rows in checks.groupby(["data_set", "group"], sort=False):
        title = data_set_title(data_set, group)
        failed = rows.failed.any()
        quoted = rows[rows.failed] if failed else rows
        figures = [f"{row.statistic} {row.observed:z.2f} against {row.simulated:z.2f}" for row in quoted.itertuples()]
        text = (
            f"The residuals of {title} are {'unlike' if failed else 'near enough to'} those of data simulated from "
            f"the posterior: {join_names(figures)}."
        )
        effect = base.effect_of_downweighting(data_set) if failed else None
        yield Finding(check="Posterior predictive", subject=title, passed=not failed, text=text, effect=effect)


def _index_intervals(fitted_indices: pd.DataFrame, record: ReplicateRecord) -> pd.DataFrame:
    """Return each observed index value, beside quantiles of its posterior predictive distribution."""
    by_series = [np.stack(record.index_values[series, ""]) for series in fitted_indices.series.unique()]
    simulated = np.concatenate(by_series, axis=1)  # By draw and observation.
    quantiles = {column: np.quantile(simulated, probability, axis=0) for column, probability in QUANTILES.items()}
    return fitted_indices[["series", "year", "season", "observed"]].assign(**quantiles)

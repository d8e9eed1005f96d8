"""Each rule's differences from the benchmark rule and from the base scenario, and its sums of ranks.

These are Tables 12 to 29 of Breen et al. (2003, New Zealand Fisheries Assessment Report 2003/20).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lobster_assess.mse.performance.lookup import parse_statistic_name, statistic_named
from lobster_assess.mse.plans.cases import ALL_RUNS
from lobster_assess.mse.plans.schema import BASE, ComparisonSettings
from lobster_assess.mse.rules.kinds.harvest_rates import BENCHMARK

_CASE = ["scenario", "run"]  # The columns that identify a case.


def comparison_tables(rules_table: pd.DataFrame, settings: ComparisonSettings) -> dict[str, pd.DataFrame]:
    """Return the tables "comparison" and "rank_sums".

    Parameters
    ----------
    rules_table
        The table "rules", with a row for each case and rule.
    settings
        The plan's [comparison].

    Returns
    -------
    dict
        "comparison" has a row for each case, rule and performance statistic, with its differences and its rank. A
        difference is a share of the value that it is taken from, and is negative if the rule does worse. "rank_sums"
        has a row for each rule, with its ranks summed over cases. Only rules that pass are ranked, and 1 is best.
    """
    rules_table = rules_table.assign(run=rules_table.get("run", ""))
    rows = _rows_by_statistic(rules_table, settings.indicators)
    benchmark_rows = rows[rows.kind == BENCHMARK.name]
    base_rows = rows[rows.scenario == BASE]
    rows = rows.assign(
        against_benchmark=_relative_gain(rows, benchmark_rows, matched_on=[*_CASE, "indicator"]),
        against_base=_relative_gain(rows, base_rows, matched_on=["run", "rule", "indicator"]),
        rank=_ranks(rows, settings.target_biomass),
    )
    unwanted_columns = ["passes"] if rows.run.any() else ["passes", "run"]
    return {
        "comparison": rows.drop(columns=unwanted_columns),
        "rank_sums": _rank_sums(rows, rules_table, settings.indicators),
    }


def _rows_by_statistic(rules_table: pd.DataFrame, statistic_names: Sequence[str]) -> pd.DataFrame:
    """Return a row for each case, rule and performance statistic that is to be compared."""
    rows = rules_table.melt(
        id_vars=[*_CASE, "rule", "kind", "passes"],
        value_vars=list(statistic_names),
        var_name="indicator",
        value_name="value",
    )
    if "mean_non_commercial" not in rules_table:
        return rows
    # In a case that has only commercial catch, the statistics of each sector would count the total again.
    has_both_sectors = rules_table.groupby(_CASE).mean_non_commercial.max() > 0
    row_has_both_sectors = rows.join(has_both_sectors, on=_CASE).mean_non_commercial
    is_of_one_sector = _underlying_statistics(rows).str.endswith("commercial")
    return rows[~is_of_one_sector | row_has_both_sectors]


def _underlying_statistics(rows: pd.DataFrame) -> pd.Series:
    """Return the name of each row's statistic, or if that is a percentile, of the statistic that it summarises."""
    return rows.indicator.map(_without_percentile)


def _without_percentile(name: str) -> str:
    return parse_statistic_name(name).statistic


def _signs(rows: pd.DataFrame) -> pd.Series:
    """Return 1 for each row in which a higher value is better, and -1 for the others."""
    return rows.indicator.map(lambda name: 1 if statistic_named(name).more_is_better else -1)


def _relative_gain(rows: pd.DataFrame, reference_rows: pd.DataFrame, matched_on: list[str]) -> pd.Series:
    """Return how much better each row is than the first reference row that matches it, as a share of that row's value.

    The result is missing where no row matches, or where the reference value is 0.
    """
    first_references = reference_rows.drop_duplicates(matched_on).set_index(matched_on)
    reference = rows.join(first_references.value.rename("reference"), on=matched_on).reference
    gain = _signs(rows) * (rows.value - reference) / reference.where(reference != 0)
    return gain + 0.0  # This turns -0.0 into 0.0.


def _ranks(rows: pd.DataFrame, target_biomass: float | None) -> pd.Series:
    """Return the rank of each rule that passes, within its case and statistic."""
    merit = _signs(rows) * rows.value
    if target_biomass is not None:
        # Those at or above the target come first, the nearest leading; then those below it, the highest leading.
        merit_above = target_biomass - rows.value
        merit_below = rows.value - target_biomass - rows.value.max()
        nearness = np.where(rows.value >= target_biomass, merit_above, merit_below)
        merit = merit.mask(_underlying_statistics(rows) == "mean_biomass", nearness)
    groups = [rows[column] for column in (*_CASE, "indicator")]
    return merit.where(rows.passes).groupby(groups).rank(ascending=False)


def _rank_sums(rows: pd.DataFrame, rules_table: pd.DataFrame, statistic_names: Sequence[str]) -> pd.DataFrame:
    """Return each rule's mean probability of collapse, its sum of ranks on each statistic, and the total of those."""
    ranks = rows[rows.run != ALL_RUNS].groupby(["rule", "indicator"], sort=False)["rank"]
    sums = ranks.sum(min_count=1).unstack()
    sums = sums.reindex(columns=[name for name in statistic_names if name in sums])
    sums = sums.assign(total=sums.sum(axis=1, min_count=1))
    sums = sums.rename(columns={"p_collapse": "p_collapse_rank"})  # The probability itself has that name.
    by_rule = rules_table[rules_table.run != ALL_RUNS].groupby("rule").agg({"kind": "first", "p_collapse": "mean"})
    return by_rule.join(sums).reset_index()

"""Rules beside the benchmark and the base case, and their sums of ranks, as in Breen et al. (2003, Tables 12 to 29)."""

import numpy as np
import pandas as pd

from lobster_assess.mse.performance.statistics import indicator_of, percentile_of
from lobster_assess.mse.plans.cases import TOGETHER
from lobster_assess.mse.plans.schema import BASE, Comparison
from lobster_assess.mse.rules.kinds.harvest_rates import BENCHMARK


def comparisons(rules: pd.DataFrame, stated: Comparison) -> dict[str, pd.DataFrame]:
    """`rules` is the table of that name. A difference is a share of what it is from, and is negative if worse."""
    rules, case = rules.assign(run=rules.get("run", "")), ["scenario", "run"]
    rows = rules.melt([*case, "rule", "kind", "passes"], list(stated.indicators), "indicator", "value")
    measure = rows.indicator.map(lambda name: percentile_of(name)[0])
    if "mean_non_commercial" in rules:  # With one kind of catch, its parts would count it again.
        has_parts = rules.groupby(case).mean_non_commercial.max() > 0
        rows = rows[~measure.str.endswith("commercial") | rows.join(has_parts, on=case).mean_non_commercial]
    sign = rows.indicator.map(lambda name: 1 if indicator_of(name).more_is_better else -1)

    def against(others: pd.DataFrame, shared: list[str]) -> pd.Series:
        first = rows.join(others.drop_duplicates(shared).set_index(shared).value.rename("first"), on=shared)["first"]
        return sign * (rows.value - first) / first.where(first != 0) + 0.0

    merit = sign * rows.value
    if (target := stated.target_biomass) is not None:
        # Those at or above the target come first, the nearest leading; then those below it, the highest leading.
        near = np.where(rows.value >= target, target - rows.value, rows.value - target - rows.value.max())
        merit = merit.mask(measure[rows.index] == "mean_biomass", near)
    rows = rows.assign(
        against_benchmark=against(rows[rows.kind == BENCHMARK.name], [*case, "indicator"]),
        against_base=against(rows[rows.scenario == BASE], ["run", "rule", "indicator"]),
        rank=merit.where(rows.passes).groupby([rows[key] for key in (*case, "indicator")]).rank(ascending=False),
    )
    sums = rows[rows.run != TOGETHER].groupby(["rule", "indicator"], sort=False)["rank"].sum(min_count=1).unstack()
    sums = sums.reindex(columns=[name for name in stated.indicators if name in sums])
    by_rule = rules[rules.run != TOGETHER].groupby("rule").agg({"kind": "first", "p_collapse": "mean"})
    sums = sums.assign(total=sums.sum(axis=1, min_count=1)).rename(columns={"p_collapse": "p_collapse_rank"})
    sums = by_rule.join(sums)
    unused = ["passes", *(["run"] if not rows.run.any() else [])]
    return {"comparison": rows.drop(columns=unused), "rank_sums": sums.reset_index()}

"""Published values beside ours: `python -m benchmarks.published DIR`, from the top of the checkout.

It covers Breen (2009) and Breen et al. (2003). Each cell reads "published/ours". A * marks one outside its tolerance,
and a ? one for which nothing is asserted. Exits 1 if a cell misses that docs/validation.md does not account for.
"""

import sys
from pathlib import Path

import pandas as pd

import lobster_assess as la
from lobster_assess.mse.plans.plan import load_plan
from tests.support import published

FORMS = ("surplus", "constant")


def show(title: str, rows: pd.DataFrame, *by: str) -> int:
    missed = rows.index.isin(published.misses(rows).index)
    marks = ["*" if miss else "?" if free else " " for miss, free in zip(missed, rows.allowed.isna(), strict=True)]
    cells = [f"{a:.5g}/{b:.5g}{mark}" for a, b, mark in zip(rows.published, rows.ours, marks, strict=True)]
    wide = rows.assign(cell=cells, line=rows.get("line", ""))
    wide = wide.pivot_table("cell", list(by) or "name", "name" if by else "line", "first", sort=False).fillna("")
    print(f"\n{title}: {missed.sum()} of {rows.allowed.count()} miss\n{wide.to_string()}", flush=True)
    return int(missed.sum())


def cra6(folder: Path) -> int:
    runs, missed = [folder / form for form in FORMS], 0
    for form, run in zip(FORMS, runs, strict=True):
        missed += not la.run(f"cra6-{form}", run, draws=published.DRAWS).converged
        missed += show(f"2009, Tables 4 and 5, {form} production", published.posterior(form, run))
    as_published = la.evaluate("cra6-explorations", folder / "explorations", run=runs).table("rules")
    for form in FORMS:
        rows = published.cra6_rules(form, as_published[as_published.run == form])
        missed += show(f"2009, {form} production", rows, "table", "kind", "level")
    plan = published.plan("cra6-explorations", production={"deviations": "observed_minus_model"})
    by_default = la.evaluate(plan, folder / "default sign", run=runs).table("rules")
    both = pd.concat({"published sign": as_published, "default sign": by_default}, names=["sign", ""]).reset_index()
    both = both.assign(level=both.catch.fillna(both.target_catch), years_below_b_min=50 * both.p_below_b_min)
    both = both[both.run.isin(FORMS) & both.level.between(200, 400)]
    table = both.pivot_table(["p_collapse", "years_below_b_min", "mean_catch"], ["run", "kind", "level"], "sign")
    print(f"\nThe effect of the sign of deviations\n{table.round(3).to_string()}")
    return missed


def study_2003(folder: Path) -> int:
    per_recruit = published.per_recruit(load_plan("breen-2003-rules").settings.per_recruit.table())
    missed = show("2003, Table 4", per_recruit.assign(name="f"), "n")
    result = la.evaluate(published.plan("breen-2003-tuned", futures=published.FUTURES_2003), folder / "2003")
    rows = published.rules_2003(result.table("rules"))
    for (table, scenario), own in rows.groupby(["table", "scenario"]):
        show(f"2003, Table {table}, {scenario}; the benchmark's row is that of Table 13", own, "kind")
    sums = result.table("rank_sums").set_index("kind").total
    print(f"\n2003, Table 29\n{pd.DataFrame({'published': published.RANK_SUMS, 'ours': sums}).dropna()}")
    return missed + len(published.unexplained(rows))


if __name__ == "__main__":
    sys.exit(bool(cra6(Path(sys.argv[1])) + study_2003(Path(sys.argv[1]))))

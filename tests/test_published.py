"""The bundled stocks and plans against the tables of Breen (2009) and Breen et al. (2003)."""

import numpy as np
import pytest
import xarray as xr

from lobster_assess import Result, evaluate
from lobster_assess.mse.plans.plan import load_plan
from tests.support import published

FORMS = ("surplus", "constant")


@pytest.fixture(scope="module")
def runs(result_of):
    return {form: result_of(form, "run", f"cra6-{form}", "--draws", published.DRAWS) for form in FORMS}


@pytest.fixture(scope="module")
def explorations(result_of, runs):
    both = [part for run in runs.values() for part in ("--run", run)]
    return Result(result_of("explorations", "evaluate", "cra6-explorations", *both)).table("rules")


@pytest.mark.study
@pytest.mark.parametrize("form", FORMS)
def test_cra6_converges_to_the_published_mode_and_medians(runs, form):
    summary = Result(runs[form]).summary
    assert summary["convergence"]["converged"]
    assert not summary["simulated"]
    assert xr.load_dataset(runs[form] / "posterior.nc", group="sample_stats").n_steps.mean() < 64
    assert published.misses(published.posterior(form, runs[form])).empty


@pytest.mark.study
@pytest.mark.parametrize("form", FORMS)
def test_tables_7_to_10_of_2009(explorations, form):
    rows = published.cra6_rules(form, explorations[explorations.run == form])
    assert rows.allowed.notna().sum() > 40
    assert published.misses(rows).empty


@pytest.mark.study
def test_several_runs_count_equally_and_a_rule_must_pass_on_each(explorations):
    by_run = explorations.pivot(index="rule", columns="run", values="mean_catch")
    np.testing.assert_allclose(by_run["all runs"], (by_run.surplus + by_run.constant) / 2, rtol=1e-5)
    safe = ((explorations.p_below_b_min <= 0.05) & (explorations.p_collapse <= 0.01)).groupby(explorations.rule)
    assert (safe.all() != safe.any()).any()
    assert explorations.groupby("rule").passes.all().equals(safe.all())


def test_the_final_plan_has_60_rules():
    assert len({rule.label for rule in load_plan("cra6-final").rules}) == 60


def test_table_4_of_2003():
    rows = published.per_recruit(load_plan("breen-2003-rules").settings.per_recruit.table())
    assert len(rows) == 7
    assert published.misses(rows).empty


@pytest.mark.study
def test_tables_12_and_13_and_the_order_of_table_29_of_2003(tmp_path):
    result = evaluate(published.plan("breen-2003-tuned", futures=published.FUTURES_2003), tmp_path, quiet=True)
    rows = published.rules_2003(result.table("rules"))
    assert rows.allowed.count() == 7 * 8 + 11 * 8 + 4 * 12  # Table 12; the benchmark without and with other catch.
    assert published.unexplained(rows).empty
    totals = result.table("rank_sums").set_index("kind").total
    assert totals[sorted(published.RANK_SUMS, key=published.RANK_SUMS.get)].is_monotonic_increasing

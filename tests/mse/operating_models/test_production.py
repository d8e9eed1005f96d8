import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, Result, evaluate, project
from lobster_assess.mse.operating_models.production.fitted_model import FittedProductionModel
from lobster_assess.mse.operating_models.production.stated_model import StatedProductionModel
from lobster_assess.mse.performance.lookup import is_risk
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.plans.schema import ComparisonSettings
from lobster_assess.mse.selection.comparisons import comparison_tables
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from tests.support.production import produced
from tests.support.stocks import PRODUCTION_EVALUATION, PRODUCTION_PLAN, PRODUCTION_RUN, SMALL_RUN
from tests.support.toy_fishery import paths_of, process_error_of, scores_of, simulator_of

MODEL = {"B0": 7000, "r": 0.25, "shape": 0.4, "q": 0.001, "first_biomass": 3000}
CONSTANT = {"years": 6, "rule": [{"kind": "constant", "catch": 400}]}
STATED = CONSTANT | {"production": MODEL, "observation": {"sd": 0}, "catches": {"first_limit": 300}}


def fitted(plan):
    return FittedProductionModel(RunFolder(PRODUCTION_RUN).stock(), read_draws(RunFolder(PRODUCTION_RUN)), plan)


def test_a_constant_catch_equals_project():
    plan, simulator = simulator_of(fitted, CONSTANT)
    biomass = paths_of(simulator, plan.rules, plan.settings.scenarios[0], 40)[0, 0]
    expected = project(PRODUCTION_RUN, catch=400, years=7, quiet=True).iloc[0]
    quantiles = expected[["B_projected_q05", "B_projected_median", "B_projected_q95"]]
    np.testing.assert_allclose(np.quantile(biomass[:, -1], [0.05, 0.5, 0.95]), quantiles, rtol=1e-9)


@pytest.mark.parametrize(("stated", "sign"), [({}, 1), ({"deviations": "model_minus_observed"}, -1)])
def test_the_sign_of_deviations(stated, sign):
    plan = load_plan(CONSTANT | {"production": stated | {"resample_years": [2000, 2000]}})
    model, draw = fitted(plan), read_draws(RunFolder(PRODUCTION_RUN)).isel(chain=0, draw=0)
    added = process_error_of(model, np.array([0]), plan.settings.scenarios[0], 3).deviations.added
    data = pd.read_csv(PRODUCTION_RUN.with_name("production-stock") / "data.csv", index_col="year")
    observed = (data.cpue[2001] - data.cpue[2000]) / np.exp(draw.ln_q_cpue.item()) + data.catch[2000]
    np.testing.assert_allclose(added, sign * (observed - draw.production.sel(fished_year=2000).item()))
    assert any("understate risk" in text for text in model.warnings) == (sign < 0)


@pytest.mark.slow
def test_the_steady_trials_against_a_plain_loop():
    scenario = {"name": "base", "production_lag": 2, "production_multiplier": 0.9, "catchability_trend": 0.01}
    scenario |= {"capacity_cycle": {"amplitude": 0.4, "period": 9, "phase": 0.6}, "catch_multiplier": 1.1}
    scenario |= {"mortality_probability": 1, "mortality_share": 0.05}
    scenario |= {"extra_catch": {"tonnes": 75, "share_of_biomass": 0.07, "growth": 0.01}}
    changes = {"scenario": [scenario], "settling_years": 3, "observation": {"sd": 0, "lag": 2}}
    changes |= {"rule": [{"kind": "power", "target_catch": 150, "target_index": 1}]}
    plan, simulator = simulator_of(StatedProductionModel, STATED | changes | {"indicators": {"low_biomass": 2000}})
    biomass, limits, catches = [3000] * 3, [300, 300], []
    for year in range(1, 10):
        values = MODEL | {"B0": 7000 * (1 + 0.4 * np.cos(0.6 + 2 * np.pi * year / 9))}
        limits.append(150 * 0.001 * biomass[-1] * 1.01**year)
        catches.append(1.1 * limits[year - 1] + (75 + 0.07 * biomass[-1]) * 1.01**year)
        biomass.append(0.95 * (biomass[-1] + 0.9 * produced(biomass[-3], values) - catches[-1]))
    found = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[:3, 0, 0]
    np.testing.assert_allclose(found, [biomass[2:-1], catches, limits[:9]])
    scores, scored = scores_of(simulator, plan.rules), np.array(biomass[5:-1])
    expected = {"min_biomass": scored.min(), "biomass_range": np.ptp(scored), "mean_catch": np.mean(catches[3:])}
    expected |= {"low_biomass_index": (np.maximum(2 - scored / 1000, 0) ** 2).sum()}
    expected |= {"mean_commercial": 1.1 * np.mean(limits[3:9]), "min_catch": min(catches[3:])}
    assert {name: scores.means[0, 0, scores.names.index(name)] for name in expected} == pytest.approx(expected)
    assert expected["low_biomass_index"] > 0


def test_a_percentile_is_over_futures():
    changes = {"production": MODEL | {"first_biomass": {"min": 2000, "max": 4000}, "process_sd": 0.2}}
    plan, simulator = simulator_of(
        StatedProductionModel, STATED | changes | {"objective": [{"indicator": "min_biomass_q20"}]}
    )
    lowest = paths_of(simulator, plan.rules, plan.settings.scenarios[0], 200)[0, 0, :, 1:].min(axis=1)
    scores = scores_of(simulator, plan.rules, 200)
    assert scores.names[-1] == "min_biomass_q20"
    assert scores.means[0, 0, -1] == pytest.approx(np.percentile(lowest, 20))


def test_rules_are_compared_and_ranked_as_in_table_29():
    rules = pd.DataFrame({"rule": [1, 2, 3, 4], "kind": ["benchmark", *"abc"], "passes": [False, True, True, True]})
    rules = rules.assign(mean_biomass=[100, 99, 130, 110], aav=[0.1, 0.2, 0.05, 0.05], p_collapse=0)
    rules = pd.concat([rules.assign(scenario="base"), rules.assign(scenario="r1", aav=2 * rules.aav)])
    tables = comparison_tables(rules, ComparisonSettings(indicators=("mean_biomass", "aav"), target_biomass=100))
    rows = tables["comparison"].set_index(["scenario", "indicator", "rule"]).sort_index()
    assert rows.against_benchmark["base", "aav"].tolist() == pytest.approx([0, -1, 0.5, 0.5])
    assert rows.against_benchmark["base", "mean_biomass"].tolist() == pytest.approx([0, -0.01, 0.3, 0.1])
    assert rows.against_base["r1", "aav"].tolist() == pytest.approx([-1] * 4)
    sums = tables["rank_sums"].dropna()
    assert sums[["mean_biomass", "aav", "total"]].to_numpy().tolist() == [[6, 6, 12], [4, 3, 7], [2, 3, 5]]


@pytest.mark.slow
def test_a_stored_evaluation_is_reproduced(tmp_path):
    result, stored = evaluate(PRODUCTION_PLAN, tmp_path, run=PRODUCTION_RUN, quiet=True), Result(PRODUCTION_EVALUATION)
    for name in ("comparison", "rank_sums"):
        pd.testing.assert_frame_equal(result.table(name)[stored.table(name).columns], stored.table(name))

    # Release 0.1.0 understated the standard error of a risk near 0 or 1.
    expected, least = stored.table("rules"), 3 / stored.summary["futures"]
    for name in filter(is_risk, stored.summary["indicators"]):
        from_the_edge = np.minimum(expected[name], 1 - expected[name])
        expected[f"{name}_se"] = np.maximum(expected[f"{name}_se"], (least - from_the_edge) / 2)
    pd.testing.assert_frame_equal(result.table("rules")[expected.columns], expected)


@pytest.mark.parametrize(
    ("plan", "run", "cause"),
    [
        (CONSTANT | {"recruitment": {"kind": "lognormal"}}, PRODUCTION_RUN, "recruitment.kind"),
        (CONSTANT | {"production": {"B0": 5}}, PRODUCTION_RUN, "production.B0"),
        (CONSTANT | {"scenario": [{"name": "a", "production_lag": 1}]}, SMALL_RUN, "production_lag"),
        (CONSTANT | {"objective": [{"indicator": "diversity"}]}, PRODUCTION_RUN, "diversity"),
        (CONSTANT, [SMALL_RUN, PRODUCTION_RUN], "end in different years"),
        (STATED | {"production": {"B0": 5}}, None, "lacks r, shape, q, first_biomass"),
        (STATED | {"observation": {}}, None, "give observation.sd"),
        (STATED | {"rule": [{"kind": "bentley_gradient", "response": 0.1}]}, None, "give the rule a target_index"),
    ],
)
def test_what_a_model_cannot_honour_is_refused(tmp_path, plan, run, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(plan, tmp_path / "out", run=run)
    assert not (tmp_path / "out").exists()

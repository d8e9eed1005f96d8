from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import stats

from lobster_assess import project
from lobster_assess.compute.compilation import for_devices
from lobster_assess.diagnostics.refits.variants import with_settings
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.mse.simulation.program import future_inputs
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from tests.support.plain import Plain
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import paths_of, process_error_of, scores_of, simulator_of

STOCK, DRAWS = RunFolder(SMALL_RUN).stock(), read_draws(RunFolder(SMALL_RUN))
VALUES = {p.name: DRAWS[p.name][0, 0].to_numpy()[()] if p.free else p.initial for p in STOCK.parameters}
CONSTANT = {"years": 6, "rule": [{"kind": "constant", "catch": 60}]}


def operating(plan):
    return LengthOperatingModel(STOCK, DRAWS, plan)


def test_a_constant_catch_without_error_equals_project():
    plan, simulator = simulator_of(operating, CONSTANT)
    biomass, catch, *_ = paths_of(simulator, plan.rules, plan.settings.scenarios[0], 40)[:, 0]
    expected = project(SMALL_RUN, catch=60, years=7, quiet=True).iloc[0]
    quantiles = expected[["B_projected_q05", "B_projected_median", "B_projected_q95"]]
    np.testing.assert_allclose(np.quantile(biomass[:, -1], [0.05, 0.5, 0.95]), quantiles, rtol=1e-9)
    assert catch.mean() == pytest.approx(expected.mean_catch_taken)


def test_every_option_and_scenario_against_the_plain_model():
    catches = {"first_limit": 50, "recreational": 8, "recreational_follows_biomass": True, "customary": 2, "illegal": 5}
    catches |= {"max_exploitation": 0.25, "season_1_share": 0.3, "season_1_share_slope": 0.5}
    scenario = {"name": "base", "recruitment_multiplier": 0.5, "recruitment_shift_year": 2015, "illegal_multiplier": 3}
    scenario |= {
        "mortality_probability": 1,
        "mortality_share": 0.1,
        "male_size_limits": [48, 60],
        "female_size_limits": 54,
    }
    plan = {"catches": catches, "scenario": [scenario], "recruitment": {"resample_years": [2006, 2006]}}
    plan |= {"observation": {"sd": 0, "prerecruit_sd": 0}, "indicators": {"grades": [0.5, 0.9]}, "years": 6}
    rule = {"kind": "python", "function": lambda cpue, prerecruits: 60 * cpue + 30 * prerecruits}
    plan, simulator = simulator_of(operating, plan | {"rule": [rule]})
    found = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[:, 0, 0]
    scores = scores_of(simulator, plan.rules)

    past, future, q = Plain(STOCK, VALUES), Plain(STOCK, VALUES), np.exp(VALUES["ln_q_cpue"])
    future.limits = future.limits.assign(male=[48, 60] * 10, female=54)
    n, limit, cpue, rows, capped = (
        past.final,
        50,
        [STOCK.tables["indices"].query("series == 'cpue'").value.iloc[-1]],
        [],
        0,
    )

    def undersized(n):
        return (n * future.rules(2012, 1)[0] * (future.size < [[48], [54], [54]])).sum()

    for year in range(2013, 2020):
        biomass, spawners, small, taken, kept = past.reference_biomass(n), n[2] @ past.weight[2], undersized(n), 0, 0
        recreational = 8 * biomass / past.reference_biomass(past.final)
        first = 0.3 + 0.5 * q * future.reference_biomass(n)
        for season, share, unrestricted in ((1, first, 17 * 0.3), (2, 1 - first, 17 * 0.7)):
            v, legal = future.rules(year, season)
            most = 0.25 * (n * past.weight * v * legal).sum()
            catch, capped = min(share * (limit + recreational), most), capped + (share * (limit + recreational) > most)
            future.p = VALUES | {"M": VALUES["M"] - 2 * np.log(0.9) * (season == 1)}
            n, seen = future.step(
                n, year, season, [catch, unrestricted], past.recruits(2006) * (0.5 if year >= 2015 else 1)
            )
            taken, kept = taken + catch, kept + seen["f"][0] * seen["pots"] * legal
            cpue.append(q * seen["biomass"])
        index, grades = np.mean(cpue[-3:-1]), np.histogram(1000 * past.weight, [0, 0.5, 0.9, 99], weights=kept)[0]
        commercial = taken * limit / (limit + recreational)
        rows.append((biomass, commercial, limit, index, stats.entropy(grades), taken - commercial, spawners))
        limit = 60 * index + 30 * small / undersized(past.final)
    expected = np.array(rows).T
    assert 0 < capped < 14
    np.testing.assert_allclose(found, expected[:4], rtol=1e-7)
    first_draw, ruled = DRAWS.isel(chain=0, draw=0), expected[:, 1:]
    indicators = {
        "diversity": ruled[4].mean(),
        "mean_recreational": ruled[5].mean(),
        "p_below_b_ref": (ruled[0] < float(first_draw.B_ref)).mean(),
        "p_below_b_min": (ruled[0] < float(first_draw.B_min)).mean(),
        "p_below_b_msy": (ruled[0] < float(first_draw.B_msy)).mean(),
        "p_below_20_percent_ssb0": (ruled[6] < 0.2 * float(first_draw.SSB0)).mean(),
        "mean_catch_over_msy": (ruled[1] + ruled[5]).mean() / float(first_draw.MSY),
    }
    assert {name: scores.sums[0, 0, 0, 0, scores.names.index(name)] for name in indicators} == pytest.approx(indicators)


def test_by_default_each_draws_error_comes_from_its_own_residuals():
    plan = load_plan(CONSTANT)
    plain, rows = Plain(STOCK, VALUES), STOCK.tables["indices"].query("series == 'cpue'")
    predicted = np.exp(VALUES["ln_q_cpue"]) * np.array(
        [plain.periods[key]["biomass"] for key in zip(rows.year, rows.season, strict=True)]
    )
    # Season 2 of one year with season 1 of the next.
    residuals = np.log(rows.value.to_numpy()[1:-1].reshape(-1, 2).sum(1) / predicted[1:-1].reshape(-1, 2).sum(1))
    centred = residuals - residuals.mean()
    futures = operating(plan).replicates(np.array([0, 9]), plan.settings.scenarios[0], (1,))
    first, second = zip(futures.index_sd, futures.index_autocorrelation, strict=True)
    assert first == pytest.approx((residuals.std(ddof=1), (centred[1:] * centred[:-1]).mean() / centred.var()))
    assert second != first


def test_episodes_come_as_often_as_stated_and_a_search_has_other_random_numbers():
    plan = load_plan(CONSTANT | {"scenario": [{"name": "base", "mortality_probability": 0.2, "mortality_share": 0.5}]})
    model, (scenario,) = operating(plan), plan.settings.scenarios
    usual, searching = (process_error_of(model, np.arange(80), scenario, 100, seed) for seed in ((1,), (1, 1)))
    assert np.mean(usual.extra_mortality > 0) == pytest.approx(0.2, abs=0.015)
    assert len(set(map(tuple, [*usual.recruits, *searching.recruits]))) == 160


def test_the_first_index_uses_the_season_already_observed_and_its_error_starts_from_the_last_residual():
    rows = STOCK.tables["indices"]
    rows = rows.assign(value=rows.value.mask((rows.series == "cpue") & (rows.year > 2010), 1.5 * rows.value))
    stock, cpue = replace(STOCK, tables=STOCK.tables | {"indices": rows}), rows[rows.series == "cpue"].value.to_numpy()

    def first_indices(observation):
        plan, simulator = simulator_of(lambda plan: LengthOperatingModel(stock, DRAWS, plan), CONSTANT | observation)
        assert simulator.experiment.index_today == pytest.approx(cpue[-3:-1].mean())
        return paths_of(simulator, plan.rules, plan.settings.scenarios[0])[3, 0, 0, :2]

    exact, steady = (first_indices({"observation": {"sd": sd, "autocorrelation": 0.8}}) for sd in (0, 1e-9))
    plain, q = Plain(STOCK, VALUES), np.exp(VALUES["ln_q_cpue"])
    last_error = cpue[-3:-1].sum() / (q * (plain.periods[2011, 2]["biomass"] + plain.periods[2012, 1]["biomass"]))
    assert last_error > 1.3
    simulated_season = 2 * exact[0] - cpue[-1]
    assert steady[0] == pytest.approx((cpue[-1] + simulated_season * last_error**0.8) / 2)
    assert steady[1] == pytest.approx(exact[1] * last_error**0.64)


def test_a_drift_in_catchability_that_stops_is_warned_of():
    drifting = {"indices.cpue.drift": True, "parameters.q_drift_cpue": {"fixed": np.log(1.02)}}
    stock = with_settings(STOCK, drifting)
    for scenarios, is_warned in (([], True), ([{"name": "drift", "catchability_trend": 0.02}], False)):
        model = LengthOperatingModel(stock, DRAWS, load_plan(CONSTANT | {"scenario": scenarios}))
        assert any("catchability_trend = 0.02" in text for text in model.warnings) == is_warned


def test_unfished_levels_are_those_of_the_open_ground():
    stock, plan = with_settings(STOCK, {"fishery.reserves": [{"year": 2005, "share": 0.4}]}), load_plan(CONSTANT)
    levels = (
        LengthOperatingModel(stock, DRAWS, plan)
        .replicates(np.arange(1), plan.settings.scenarios[0], (1,))
        .reference_levels
    )
    assert [levels["ssb0"][0], levels["b0"][0]] == pytest.approx(
        [0.6 * DRAWS.SSB0[0, 0].item(), 0.6 * DRAWS.B0[0, 0].item()]
    )


def test_in_32_bits_every_matrix_product_asks_for_full_precision():
    plan = load_plan(CONSTANT)
    model, scenario = operating(plan), plan.settings.scenarios[0]
    experiment = Experiment([model], plan, 32)
    (group,) = experiment.groups(plan.rules, scenario, 2)
    futures = model.replicates(np.arange(2), scenario, (1,))
    inputs = future_inputs(model, futures, plan.settings, scenario, (1,))
    arguments = (group.block, inputs, experiment.shared_inputs(0, scenario))
    text = for_devices(jax.jit(experiment.program(0, group.kinds, ()).every_rule_on_every_future).lower)(
        *arguments
    ).as_text()
    products = [line for line in text.splitlines() if "dot_general" in line and "f32>" in line]
    assert len(products) > 5
    assert all("precision = [HIGHEST, HIGHEST]" in line for line in products)

import numpy as np
import pytest
from scipy import stats

from lobster_assess import project
from lobster_assess.management.fisheries.length_operating import LengthOperatingModel
from lobster_assess.management.plans.loading import load_plan
from lobster_assess.runs.assessments import RunFolder
from lobster_assess.runs.netcdf import read_draws
from tests.support.plain import Plain
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import paths_of, scores_of, simulator_of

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
    n, limit, cpue, rows, capped = past.final, 50, [q * past.periods[2012, 2]["biomass"]], [], 0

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
        "mean_catch_over_msy": ruled[1].mean() / float(first_draw.MSY),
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
    first, second = zip(
        *operating(plan).replicates(np.array([0, 9]), plan.settings.scenarios[0], 5, (1,)).index_error, strict=True
    )
    assert first == pytest.approx((residuals.std(ddof=1), (centred[1:] * centred[:-1]).mean() / centred.var()))
    assert second != first


def test_episodes_come_as_often_as_stated_and_a_search_has_other_random_numbers():
    plan = load_plan(CONSTANT | {"scenario": [{"name": "base", "mortality_probability": 0.2, "mortality_share": 0.5}]})
    model, (scenario,) = operating(plan), plan.settings.scenarios
    usual, searching = (model.replicates(np.arange(80), scenario, 100, seed) for seed in ((1,), (1, 1)))
    assert np.mean(usual.chance.extra_mortality > 0) == pytest.approx(0.2, abs=0.015)
    assert len(set(map(tuple, [*usual.chance.recruits, *searching.chance.recruits]))) == 160

"""Rules that fit a model within the loop."""

import jax
import numpy as np
import pytest

from lobster_assess.inference.optimisation import warm_start
from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from lobster_assess.mse.operating_models.length import assessor
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from tests.support.age_plans import FLEET, SIMPLE, STOCK
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import paths_of, scores_of, simulator_of

pytestmark = pytest.mark.slow
RUN = RunFolder(SMALL_RUN)
FLAT = {"kind": "length_assessment", "exploitation_rate": 0.2, "limit_status": 0, "break_status": 0.01, "every": 3}


def means(simulator, rules, futures):
    scores = scores_of(simulator, rules, futures)
    return dict(zip(scores.names, np.moveaxis(scores.means, -1, 0), strict=True))


@pytest.fixture(scope="module")
def lobsters():
    rules = [FLAT, FLAT | {"every": 6}, {"kind": "tier_4", "reference_first": 2005, "reference_last": 2008}]
    trials = [{"name": "drift", "catchability_trend": 0.1}]
    plan = {"years": 9, "observation": {"sd": 0.05}, "rule": rules, "scenario": trials}
    return simulator_of(lambda plan: LengthOperatingModel(RUN.stock(), read_draws(RUN), plan), plan)


@pytest.mark.study
def test_refits_follow_the_true_biomass_unless_catchability_drifts(lobsters):
    plan, simulator = lobsters
    (biomass, _, limit, *_), drifting = (paths_of(simulator, plan.rules, own, 8) for own in plan.settings.scenarios)
    ratio = limit[0, :, 1::3] / 0.2 / biomass[0, :, 1::3]
    assert np.abs(np.log(ratio)).mean() < 0.15
    assert np.corrcoef(limit[0, :, 7], biomass[0, :, 7])[0, 1] > 0.6
    assert (drifting[2, 0, :, 7] / 0.2 / drifting[0, 0, :, 7]).mean() > 1.15 * ratio[:, 2].mean()
    assert (limit[0, :, 1:4] == limit[0, :, 1:2]).all()  # The limit stays between fits.
    np.testing.assert_allclose(limit[0, :, :4], limit[1, :, :4])  # Both rules met the same data.


def test_tier_4_reads_the_real_stocks_past(lobsters):
    (plan, simulator), tables = lobsters, RUN.stock().tables
    seasons = tables["indices"].query("series == 'cpue'").set_index(["year", "season"]).value
    past = {
        year: (seasons[year - 1, 2] + seasons[year, 1]) / 2
        for year in range(2006, simulator.experiment.models[0].first_year)
    }
    _, _, limit, index = paths_of(simulator, plan.rules[2:], plan.settings.scenarios[0])[:, 0, 0]
    relative = np.mean([*list(past.values())[-3:], index[0]]) / np.mean(list(past.values())[:3])
    catch = tables["catch"].query("2005 <= year <= 2008").size_limited.sum() / 4
    assert limit[1] == pytest.approx(catch * np.clip((relative - 0.4) / 0.6, 0, 1.25))


@pytest.mark.study
def test_a_refit_finds_a_cold_fits_mode_sees_no_later_data_and_compiles_nothing(lobsters, monkeypatch, caplog):
    (plan, simulator), fits = lobsters, []
    paths_of(simulator, plan.rules[:1], plan.settings.scenarios[0], 1)

    def spied(density, data, year, last):
        fits.append(
            (
                data,
                year,
                found := warm_start.fit_again(density, data, year, last),
                warm_start.fit_afresh(density, data, year),
            )
        )
        return found

    monkeypatch.setattr(assessor, "fit_again", spied)
    jax.config.update("jax_log_compiles", True)  # For every thread.
    try:
        paths_of(simulator, plan.rules[:1], plan.settings.scenarios[1], 1)
    finally:
        jax.config.update("jax_log_compiles", False)
    assert "Compiling" not in caplog.text
    real_years = [period.year for period in RUN.stock().structure.periods]
    for data, year, warm, cold in fits:
        assert np.abs((warm.warm_start.x - cold.warm_start.x) / cold.warm_start.scale).max() < 0.1
        assert warm.gradients < cold.gradients / 3
        cpue, catch, (lengths,) = data.indices["cpue"], data.dynamics.catch, data.lengths.values()
        period_year = np.append(real_years, real_years[-1] + 1 + np.arange(len(catch) - len(real_years)) // 2)
        last_seen = cpue.position[cpue.used > 0].max()
        assert (period_year[last_seen], period_year[last_seen + 1]) == (year, year)  # Season 1 of the decision's year.
        assert lengths.period[lengths.class_n > 0].max() <= last_seen
        assert catch[period_year == year].all()
        assert not catch[period_year > year].any()
    assert np.diff([sum(own.times_counted.sum() for own in data.tags.values()) for data, *_ in fits]).tolist() == [
        300,
        300,
    ]


@pytest.mark.study
def test_a_fit_that_fails_keeps_the_limit_and_is_counted(lobsters, monkeypatch):
    plan, simulator = lobsters
    second = simulator.experiment.models[0].first_year + 3

    def failing(density, data, year, last):
        return warm_start.fit_again(density, data, year, last)._replace(converged=year != second)

    monkeypatch.setattr(assessor, "fit_again", failing)
    limit = paths_of(simulator, plan.rules[:1], plan.settings.scenarios[0])[2, 0, 0]
    assert np.flatnonzero(np.diff(limit)).tolist() == [0, 6]
    found = means(simulator, plan.rules, 2)
    assert (found["refits"][0].tolist(), found["fallbacks"][0].tolist()) == ([3, 2, 0], [1, 0, 0])


def test_a_fitted_model_may_have_another_m_and_a_drift(lobsters):
    plan, simulator = lobsters
    rule = plan.rules[0].retuned({"length_assessment": {"natural_mortality": 0.5, "drift": True}})
    density = simulator.experiment.models[0].assessors.shared_refits(rule, plan.settings.scenarios[0]).density
    assert density.fixed["M"] == 0.5
    assert "q_drift_cpue" in density.labels


@pytest.mark.study
def test_a_real_age_structured_fit_gives_the_limits_of_a_perfect_assessment_unless_m_is_wrong():
    survey = {"name": "survey", "selectivity": {"length_25": 12, "length_50": 15}, "sd": 0.05}
    fleet = FLEET | {"retention": {"length_25": 26, "length_50": 28}}
    stock = SIMPLE | {"stock": [STOCK | {"recruitment_sd": 0.3}], "fleet": [fleet], "survey": [survey]}
    rules = [{"kind": "tier_1"}, {"kind": "tier_1_assessment"}, {"kind": "tier_1_assessment", "natural_mortality": 0.4}]
    plan = {"age": stock | {"length_samples": 1000}, "years": 8, "observation": {"sd": 0.05, "assessment_sd": 0}}
    plan, simulator = simulator_of(AgeOperatingModel, plan | {"rule": rules})
    perfect, fitted, wrong = paths_of(simulator, plan.rules, plan.settings.scenarios[0], 4)[2, :, :, 1:]
    assert np.abs(np.log(fitted / perfect)).mean() < 0.08
    assert (wrong[:, 0] > 1.5 * perfect[:, 0]).all()
    found = means(simulator, plan.rules[1:2], 2)
    assert (found["refits"][0, 0], found["fallbacks"][0, 0]) == (8, 0)

"""Autocorrelated recruitment, in projections, plans and scenarios."""

import numpy as np
import pytest

from lobster_assess import InputError, project
from lobster_assess.assessment.projections.length import LengthProjector
from lobster_assess.assessment.projections.recruitment import RecruitmentModel, future_recruits
from lobster_assess.assessment.projections.settings import default_projection_settings
from lobster_assess.models.length.model import LengthModel
from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import load_stock
from tests.support import published
from tests.support.stocks import SMALL, SMALL_RUN, change, truth_of
from tests.support.toy_fishery import paths_of, simulator_of

STOCK, DRAWS = load_stock(SMALL), read_draws(RunFolder(SMALL_RUN))
IN_RUNS = np.array([0.0, 0.1, 0.4, 0.6, 0.7, 0.3, 0.1, -0.2, -0.5])  # Deviations of 2003 to 2011.
RECENT = IN_RUNS[1:-1]
CONSTANT = {"years": 6, "rule": [{"kind": "constant", "catch": 60}]}


def deviations(stock, estimated, rho, years=40):
    values = truth_of(SMALL) | {"recruitment_deviation": estimated}
    normals = np.random.default_rng(0).standard_normal((20_000, years))
    model = RecruitmentModel("autocorrelated", (2004, 2010), rho)
    return np.log(future_recruits(values, stock, 2013 + np.arange(years), model, normals)) - values["ln_R0"] + 0.08


@pytest.mark.parametrize("stated", [None, 0.3])
def test_deviations_start_from_the_last_and_settle_at_the_recent_mean_sd_and_correlation(stated):
    rho = stated or np.corrcoef(RECENT[1:], RECENT[:-1])[0, 1]
    found = deviations(STOCK, IN_RUNS, stated)
    expected = RECENT.mean() + rho ** np.arange(1, 41) * (IN_RUNS[-1] - RECENT.mean())
    np.testing.assert_allclose(found.mean(0), expected, atol=0.01)
    np.testing.assert_allclose(found.std(0), RECENT.std() * np.sqrt(1 - rho ** np.arange(2, 82, 2)), rtol=0.03)
    assert np.corrcoef(found[:, -2:].T)[0, 1] == pytest.approx(rho, abs=0.02)


def test_an_estimated_future_deviation_is_kept_and_the_series_starts_from_it(small):
    stock = load_stock(change(small, {"recruitment.deviation_years": [2003, 2014]}))
    found = deviations(stock, np.append(IN_RUNS, [0.2, 0.5, 1.0]), 0.5, years=3)
    np.testing.assert_allclose(found.mean(0), [0.5, 1.0, (1.0 + RECENT.mean()) / 2], atol=0.01)


@pytest.mark.slow
def test_a_scenario_and_a_projection_have_the_same_autocorrelated_futures():
    scenario = {"name": "runs", "recruitment": {"kind": "autocorrelated"}}
    plan, simulator = simulator_of(
        lambda plan: LengthOperatingModel(STOCK, DRAWS, plan), CONSTANT | {"scenario": [scenario]}
    )
    base, runs = (np.median(paths_of(simulator, plan.rules, own, 40)[0, 0, :, -1]) for own in plan.settings.scenarios)
    expected = project(SMALL_RUN, catch=60, years=7, recruitment="autocorrelated", quiet=True)
    assert runs == pytest.approx(expected.B_projected_median[0], rel=1e-9)
    assert runs != pytest.approx(base, rel=1e-3)


def test_ignoring_a_high_correlation_is_warned_of():
    draws = DRAWS.assign(recruitment_deviation=0 * DRAWS.recruitment_deviation + IN_RUNS)
    alternating = DRAWS.assign(recruitment_deviation=0 * DRAWS.recruitment_deviation + (-1.0) ** np.arange(9))
    projector = LengthProjector(LengthModel(STOCK), default_projection_settings(STOCK, 1))
    assert f"lag-1 correlation of {np.corrcoef(RECENT[1:], RECENT[:-1])[0, 1]:.2f}" in projector.warnings(draws)[0]
    assert projector.warnings(alternating) == []
    for recruitment, is_warned in (({}, True), ({"autocorrelation": 0.7}, False)):
        model = LengthOperatingModel(STOCK, draws, load_plan(CONSTANT | {"recruitment": recruitment}))
        assert any("lag-1 correlation" in text for text in model.warnings) == is_warned


def test_runs_that_show_only_in_the_posterior_means_are_warned_of_until_a_plan_states_a_correlation():
    """As on CRA 3. Pairs of draws lie either side of a smooth series, in a zigzag."""
    deviations = DRAWS.recruitment_deviation.isel(chain=[0], draw=[0, 1])
    zigzags = np.outer([1, -1], (-1.0) ** np.arange(9))
    draws = DRAWS.isel(chain=[0], draw=[0, 1]).assign(
        recruitment_deviation=0 * deviations + np.linspace(-0.4, 0.4, 9) + zigzags
    )
    for recruitment, is_warned in (({}, True), ({"kind": "autocorrelated"}, True), ({"autocorrelation": 0.7}, False)):
        model = LengthOperatingModel(STOCK, draws, load_plan(CONSTANT | {"recruitment": recruitment}))
        assert any("in their posterior means" in text for text in model.warnings) == is_warned


def test_the_age_model_takes_a_stated_correlation_and_starts_from_its_last_deviation():
    plan = load_plan(published.plan("sessf-whiting", recruitment={"autocorrelation": 0.8}, scenario=[]))
    model = AgeOperatingModel(plan)
    futures = [model._future(number, plan.settings.scenarios[0], (1,)) for number in range(2000)]
    found = np.log([future._recruitment(30).ravel() for future in futures])
    assert found[:, 0].mean() == pytest.approx(0.8 * -0.25 - 0.2 * 0.37**2 / 2, abs=0.015)
    assert np.exp(found[:, -1]).mean() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(found[:, -2:].T)[0, 1] == pytest.approx(0.8, abs=0.03)


def test_a_correlation_that_would_be_ignored_or_is_missing_is_refused():
    with pytest.raises(InputError, match="autocorrelation acts only with"):
        load_plan(CONSTANT | {"recruitment": {"kind": "resample", "autocorrelation": 0.5}})
    with pytest.raises(InputError, match=r"give recruitment\.autocorrelation"):
        AgeOperatingModel(load_plan(published.plan("sessf-whiting", recruitment={"kind": "autocorrelated"})))

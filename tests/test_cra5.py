"""The real CRA 5 assessment, against the results of the team who made it."""

import numpy as np
import pandas as pd
import pytest

from lobster_assess import Result, init, review
from lobster_assess import evaluate as evaluate_rules
from lobster_assess.diagnostics.fit import residual_statistics as statistics
from lobster_assess.diagnostics.fit.residual_series import residuals_by_data_set, with_data_set_names
from lobster_assess.models.length.model import LengthModel
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import load_stock
from tests.support import published, team
from tests.support.evaluating import evaluate
from tests.support.reviewing import only

# Each is the team's value and the tolerance. Their solver for F stops early, and ours does not.
LIKELIHOODS = {
    "tags": (7741.59, 0.01),
    "length_frequency": (4127.6, 0.75),
    "cpue": (-129.685, 0.5),
    "catch_rate": (-23.116, 0.05),
    "puerulus": (0.113, 0.01),
}
INDICATORS = {
    "B_ref": (757.7, 0.015),
    "B_min": (393.9, 0.015),
    "B_current": (1843.9, 0.015),
    "MSY": (541.7, 0.005),
    "B_msy": (499.5, 0.005),
    "F_multiplier": (5.63, 0.015),
}
POSTERIOR = {
    "B_current": (1672, 2074, 2585),
    "B_ref": (720, 870, 1067),
    "M": (0.159, 0.185, 0.214),
    "MSY": (474, 537, 610),
    "B_projected_over_B_current": (0.81, 0.92, 1.08),
    "B_min": (363, 439, 536),
    "B_msy": (443, 505, 575),
    "SSB": (2569, 2930, 3431),
    "U_current": (0.0914, 0.1128, 0.1394),
    "U_projected": (0.0958, 0.1229, 0.1616),
}


@pytest.fixture(scope="module")
def at_their_parameters(cra5):
    return evaluate(LengthModel(load_stock(cra5)), team.parameters())


@pytest.fixture(scope="module")
def our_fit(cra5, result_of):
    return Result(result_of("cra5 fit", "fit", cra5))


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_likelihoods_at_their_parameters(at_their_parameters, name):
    value, tolerance = LIKELIHOODS[name]
    assert at_their_parameters[0][name] == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("name", INDICATORS)
def test_indicators_at_their_parameters(at_their_parameters, name):
    value, tolerance = INDICATORS[name]
    assert at_their_parameters[1][name] == pytest.approx(value, rel=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", INDICATORS)
def test_indicators_at_our_mode(our_fit, name):
    value, tolerance = INDICATORS[name]
    assert our_fit.summary["mode"]["indicators"][name] == pytest.approx(value, rel=tolerance)


def test_index_biomass_in_every_period(at_their_parameters):
    ours = at_their_parameters[1]["index_biomass"]
    np.testing.assert_allclose(ours, team.table("CRA5Biomass.out").Bindex[: len(ours)], rtol=0.02)


@pytest.mark.slow
def test_our_mode_from_the_initial_values(our_fit):
    mode = our_fit.summary["mode"]
    assert mode["max_gradient"] < 1e-3
    assert mode["parameters"]["M"] == pytest.approx(0.184, abs=0.003)
    assert mode["parameters"]["ln_R0"] == pytest.approx(14.361, abs=0.02)
    assert mode["likelihoods"]["cpue"] == pytest.approx(-129.67, abs=0.02)
    assert mode["likelihoods"]["length_frequency"] == pytest.approx(4127.62, abs=0.02)
    assert mode["on_bounds"] == ["selectivity_peak_female_1"]


@pytest.mark.slow
def test_our_standard_errors(our_fit):
    theirs = pd.read_csv(team.CRA5 / "rlmod_v10.std", sep=r"\s+", skiprows=1, names=["n", "name", "value", "se"])
    errors = theirs.drop_duplicates("name").set_index("name").se
    for ours, name in {"ln_R0": "lnR0_r", "M": "Mpars", "ln_q_cpue": "qCPUE", "ln_q_puerulus": "qPoo"}.items():
        assert our_fit.summary["mode"]["standard_errors"][ours] == pytest.approx(errors[name], rel=0.03)


def their_sensitivity_file():
    lines = (line.split() for line in (team.CRA5 / "sensitivity.out").read_text().splitlines())
    return {words[0]: words[1] for words in lines if len(words) == 2}


@pytest.mark.slow
def test_sdnr_and_mar(our_fit):
    folder = RunFolder(our_fit)
    residuals = residuals_by_data_set(with_data_set_names(folder.contents().tables, folder.stock()))
    theirs = their_sensitivity_file()
    names = {"cpue": "CPUE", "catch_rate": "CR", "puerulus": "Poo", "tags": "Tags", "length_frequency": "LFs"}
    for ours, name in (names | {"sex_ratio": "SexRatio"}).items():
        assert statistics.sdnr(residuals[ours]) == pytest.approx(float(theirs[f"{name}-sdnr"]), rel=0.03)
        assert statistics.mar(residuals[ours]) == pytest.approx(float(theirs[f"{name}-MAR"]), rel=0.03)


@pytest.mark.study
def test_one_step_of_francis(our_fit, tmp_path):
    steps = review(our_fit, tmp_path, trials=only("weights"), quiet=True).table("weights")
    assert steps.query("method == 'francis' and step == 0").next_weight.tolist() == pytest.approx(
        [0.951, 0.272, 0.870], rel=0.05
    )


@pytest.mark.study
def test_the_folder_written_by_init_gives_the_same_fit(cra5, our_fit, result_of, tmp_path):
    again = Result(result_of("cra5 folder fit", "fit", init(tmp_path, cra5)))
    assert again.summary["mode"] == our_fit.summary["mode"]


@pytest.mark.study
def test_a_plan_of_plateau_rules(cra5, result_of, tmp_path):
    result = evaluate_rules(published.plan("cra5-plateau", futures=250), tmp_path, run=result_of("cra5", "run", cra5))
    rules = result.table("rules")
    assert len(rules) == 48 * 5
    assert result.summary["index_today"] == pytest.approx((1.851 + 1.468) / 2, rel=0.15)  # The last offset year.
    by_catch = rules[rules.scenario == "base"].groupby("plateau_catch").mean(numeric_only=True)
    assert by_catch.mean_catch.is_monotonic_increasing
    assert by_catch.mean_cpue.is_monotonic_decreasing
    assert by_catch.p_below_b_ref.is_monotonic_increasing


@pytest.mark.study
def test_the_posterior(cra5, result_of):
    summary = Result(result_of("cra5", "run", cra5)).summary
    for name, (low, median, high) in POSTERIOR.items():
        ours = summary["posterior"][name]
        assert ours["median"] == pytest.approx(median, rel=0.04), name
        assert (ours["q05"], ours["q95"]) == pytest.approx((low, high), rel=0.06), name
    state = summary["convergence"]
    assert state["converged"]
    assert state["gradient_evaluations"] / state["min_ess_bulk"] <= 800

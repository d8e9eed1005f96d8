"""Each check catches a fault that is planted in simulated data, and is quiet without it."""

import numpy as np
import pytest

from lobster_assess import fit, init, review, run
from lobster_assess.models.production.model import ProductionModel
from tests.support import production
from tests.support.reviewing import failed, only
from tests.support.stocks import EXAMPLE, change, edit_table, truth_of

pytestmark = [pytest.mark.slow, pytest.mark.study]


def reviewed(stock, *steps, **others):
    return review(fit(stock, stock / "out", quiet=True), trials=only(*steps, **others), quiet=True)


def checks_of(result):
    return {check for check, _ in failed(result)}


def test_the_whole_review_is_quiet_on_the_example(example_review):
    assert failed(example_review) == {}
    assert example_review.summary["warnings"] == []
    assert len({check["check"] for check in example_review.summary["checks"]}) == 18


def test_a_drift_in_catchability(tmp_path):
    def drifting(rows):
        return rows.assign(value=rows.value * np.where(rows.series == "cpue", 1.02 ** (rows.year - 2024), 1))

    edit_table(init(tmp_path) / "indices.csv", drifting)
    result = reviewed(tmp_path, profile=[{"parameter": "catchability_trend"}])
    totals = result.table("profiles").query("data_set == 'total'")
    assert totals.value[totals.change.idxmin()] == 0.02
    assert failed(result)["Drift in catchability", "catchability_trend"]["effect"]["changes"]["B_current"] < -0.1


def test_overweighted_lengths(tmp_path):
    edit_table(init(tmp_path) / "length_frequencies.csv", lambda rows: rows.assign(weight=5 * rows.weight))
    result = reviewed(tmp_path, "residuals", "weights")
    assert checks_of(result) == {"Weight of length frequencies", "Residuals by size"}
    for method in ("francis", "sdnr"):
        last = result.table("weights").set_index("method").loc[method].groupby("name").last()
        assert last.sd.to_numpy() == pytest.approx(1, abs=0.01)
        assert last.weight["length_frequencies.male.weight"] == pytest.approx(1 / 5, rel=0.3)
    again = fit(result.folder / "reweighted" / "francis", tmp_path / "again", quiet=True).summary["mode"]
    trials = result.table("sensitivities").query("name == 'B_current'").set_index("trial").value
    assert again["indicators"]["B_current"] == pytest.approx(trials["Reweighted by Francis's method"], rel=1e-4)


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_wrong_fixed_m(tmp_path, share):
    stock = change(init(tmp_path), {"parameters.M": {"fixed": share * float(truth_of(EXAMPLE)["M"])}})
    found = failed(reviewed(stock, profile=[{"parameter": "M"}]))
    assert list(found) == [("Profile", "M")] * (share < 1)
    assert all(check["effect"]["matters"] == "much" for check in found.values())


def production_stock(folder, factors=1, changes=()):
    stock = change(production.write_stock(folder), {"indices.cpue.likelihood": "lognormal", **dict(changes)})
    edit_table(stock / "data.csv", lambda rows: rows.assign(cpue=rows.cpue * factors))
    return stock


def sampled_review(stock, **others):
    sampled = run(stock, stock / "out", draws=300, quiet=True)
    return review(sampled, trials=only("residuals", "predictions", **others), quiet=True)


def test_a_sound_production_model_is_quiet(tmp_path):
    prior = {"parameters.r.prior": {"kind": "lognormal", "mean": 0.25, "cv": 0.1}}
    result = sampled_review(production_stock(tmp_path, changes=prior), peels=5, jitters=5, calibrate=40)
    assert failed(result) == {}
    assert result.table("calibration").coverage.mean() == pytest.approx(0.9, abs=0.08)


def test_an_outlier_and_a_prior_that_conflicts(tmp_path):
    changes = {
        "parameters.r.prior": {"kind": "lognormal", "mean": 0.6, "cv": 0.15},
        "parameters.sigma_cpue": {"fixed": 0.1},
    }
    found = failed(sampled_review(production_stock(tmp_path, np.where(production.YEARS == 2020, 5, 1), changes)))
    assert "leans hard on cpue 2020" in found["Influential observations", ""]["found"]
    assert ("Spread of residuals", "cpue") in found
    assert ("Priors", "") in found


def test_catchability_that_has_lately_run_away(tmp_path):
    stock = production_stock(tmp_path, 0.65 ** (production.YEARS - 2013).clip(min=0))
    expected = {"Runs of residuals", "Posterior predictive", "Retrospective pattern", "Hindcast skill"}
    assert checks_of(sampled_review(stock, peels=5)) >= expected


def test_a_better_mode(tmp_path, monkeypatch):
    """A third of the index is ten times too high, and the base case starts at the mode that fits only those."""
    changes = {"indices.cpue.likelihood": "robust", "parameters.sigma_cpue": {"fixed": 0.1}}
    changes |= {"parameters.B0": {"fixed": 8000}, "parameters.r.initial": 0.25, "parameters.ln_q_cpue.initial": -5.7}
    monkeypatch.setattr(ProductionModel, "other_starts", lambda _: ())
    base = fit(production_stock(tmp_path, np.where(production.YEARS % 3, 1, 10), changes), tmp_path / "out", quiet=True)
    found = failed(review(base, trials=only(jitters=5), quiet=True))
    assert "another mode, whose objective is lower" in found["Other modes", ""]["found"]


@pytest.mark.parametrize(
    ("mean", "cv", "subjects"), [(0.5, 0.15, ["B_current_over_B_msy", "MSY"]), (0.8, 0.1, ["refits"])]
)
def test_a_prior_that_biases_the_estimates_or_drives_them_to_the_cap(tmp_path, mean, cv, subjects):
    changes = {"parameters.r.prior": {"kind": "lognormal", "mean": mean, "cv": cv}}
    found = failed(reviewed(production_stock(tmp_path, changes=changes), calibrate=40))
    assert list(found) == [("Calibration", subject) for subject in subjects]

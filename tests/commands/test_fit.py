import json

import numpy as np
import pytest

from lobster_assess import Result, fit
from lobster_assess.stock.loading import load_stock
from tests.support.cli import lobster_assess
from tests.support.plain import Plain
from tests.support.stocks import SMALL, change


def test_the_summary_is_true_of_the_plain_model(small_fit):
    result = Result(small_fit)
    mode, rows = result.summary["mode"], result.table("parameters")
    deviations = rows["mode"][rows.name.str.endswith("]")].to_numpy()
    plain = Plain(load_stock(small_fit / "inputs"), mode["parameters"] | {"recruitment_deviation": deviations})
    assert result.converged
    assert mode["max_gradient"] < 1e-3
    assert mode["likelihoods"] == pytest.approx(plain.likelihoods())
    assert mode["objective"] == pytest.approx(sum(mode["likelihoods"].values()) + mode["priors"])
    assert {name: mode["indicators"][name] for name in plain.indicators()} == pytest.approx(plain.indicators())
    json.loads((small_fit / "summary.json").read_text(), parse_constant=pytest.fail)


def test_the_same_fit_finds_its_work_done(small_fit):
    written = (small_fit / "summary.json").stat().st_mtime_ns
    finished = lobster_assess("fit", SMALL, "--out", small_fit)
    assert "already done" in finished.stderr
    assert "B_current" in finished.stdout
    assert (small_fit / "summary.json").stat().st_mtime_ns == written


def test_a_bound_and_a_binding_cap_are_named_in_the_summary_and_report(small, tmp_path):
    change(
        small,
        {"parameters.ln_R0": {"initial": 11.0, "lower": 10.0, "upper": 11.3}, "fishery.max_fishing_mortality": 0.4},
    )
    result = fit(small, tmp_path / "out", quiet=True)
    assert "ln_R0" in result.summary["mode"]["on_bounds"]
    assert result.summary["mode"]["standard_errors"]["ln_R0"] is None
    for text in ("\n".join(result.summary["warnings"]), (tmp_path / "out" / "report.html").read_text()):
        assert "without a standard error: ln_R0" in text
        assert "the cap on F binds in 20" in text
    assert np.isfinite(result.table("biomass").estimate).all()


def test_a_singular_hessian_is_named(small, tmp_path):
    """With the peak below every bin, the left width touches nothing."""
    free = {"initial": 7.0, "lower": 1.0, "upper": 30.0}
    change(small, {"parameters.selectivity_peak_male_1": {"fixed": 30.0}, "parameters.selectivity_left_male_1": free})
    summary = fit(small, tmp_path / "out", quiet=True).summary
    assert summary["mode"]["unidentified"] == ["selectivity_left_male_1"]
    assert any("singular" in text and "selectivity_left_male_1" in text for text in summary["warnings"])

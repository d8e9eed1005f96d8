"""The real CRA 3 data, with two growth eras and a reserve, against the team's results at their parameters."""

import numpy as np
import pytest

from lobster_assess import check, fit
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.support import cra3, team
from tests.support.evaluating import evaluate


@pytest.mark.slow
def test_at_their_parameters(cra5, tmp_path):
    likelihoods, outputs, _ = evaluate(LengthModel(load_stock(cra3.control_file(tmp_path))), cra3.team_parameters())
    assert likelihoods["tags"] == pytest.approx(5136.41, abs=0.01)
    assert likelihoods["catch_rate"] == pytest.approx(-18.1946, abs=0.05)
    assert np.array([outputs["B_ref"], outputs["MSY"], outputs["B_msy"]]) == pytest.approx(
        [1013.26, 217.62, 202.3], rel=0.005
    )
    assert outputs["B_current"] == pytest.approx(0.891514 * 1013.26, rel=0.015)
    assert outputs["B0"] == pytest.approx(4292.6, rel=0.002)
    # With today's growth and R0 it would settle near 1,730 t. Recruitment in 2002 to 2011 was above R0.
    recent = np.exp(cra3.team_parameters()["recruitment_deviation"][2002 - 1945 : 2012 - 1945] - 0.4**2 / 2).mean()
    assert outputs["B0_now"] == pytest.approx(1730 * recent, rel=0.005)


@pytest.mark.slow
def test_with_the_catches_that_their_solver_took_every_period_agrees(cra5, tmp_path):
    stock, taken = load_stock(cra3.control_file(tmp_path)), team.table("CRA3Catches.out", cra3.CRA3)
    model = LengthModel(stock)
    dynamics = model.data.dynamics._replace(catch=taken[["P_SLC", "P_NSLC"]].to_numpy())
    model.data = model.data._replace(dynamics=dynamics)
    _, outputs, history = evaluate(model, cra3.team_parameters())
    theirs = team.table("CRA3Biomass.out", cra3.CRA3)
    assert len(theirs) == 104
    np.testing.assert_allclose(outputs["index_biomass"], theirs.Bindex, rtol=0.002)
    # Season 1 has been closed to females since 1993. Those above season 2's limit are still recruited.
    last_year = theirs.query("Year == 2013 and Season == 1").iloc[0]
    males = (history.numbers[-2, 0, 0] * dynamics.weight[-2, 0])[model.design.bins.midpoint > 52].sum()
    assert outputs["recruited_biomass"][-2] - males == pytest.approx(last_year.Brect2 + last_year.Brect3, rel=0.002)


@pytest.mark.study
def test_our_mode_lies_on_a_kink_and_still_has_standard_errors(cra5, tmp_path):
    mode = fit(cra3.control_file(tmp_path), tmp_path / "out", quiet=True).summary["mode"]
    assert mode["converged"]
    assert mode["unidentified"] == []
    assert mode["parameters"]["M"] == pytest.approx(0.245, abs=0.005)
    assert mode["standard_errors"]["growth_ratio_male_2"] == pytest.approx(0.095, rel=0.15)  # The SD of their draws.


def test_the_data_cut_at_2000_make_a_stock_of_the_2002_form(cra5, tmp_path):
    found = check(cra3.form_2002(tmp_path))
    assert found["years"]["periods"] == 112
    assert found["tables"]["length_frequencies"]["years"] == [1986, 2000]

"""The real CRA 3 data, with two growth eras and a reserve, against the team's results at their parameters."""

import numpy as np
import pytest

from lobster_assess import check, fit
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.loading import load_stock
from tests.support import cra3, team
from tests.support.evaluating import evaluate


@pytest.mark.slow
def test_at_their_parameters(cra5, tmp_path):
    likelihoods, outputs, path = evaluate(LengthModel(load_stock(cra3.control_file(tmp_path))), cra3.team_parameters())
    assert likelihoods["tags"] == pytest.approx(5136.41, abs=0.01)
    assert likelihoods["catch_rate"] == pytest.approx(-18.1946, abs=0.05)
    assert np.array([outputs["B_ref"], outputs["MSY"], outputs["B_msy"]]) == pytest.approx(
        [1013.26, 217.62, 202.3], rel=0.005
    )
    assert outputs["B_current"] == pytest.approx(0.891514 * 1013.26, rel=0.015)
    # How they passed from one era to the next is not recorded, so the years between, and just after, are left out.
    theirs = team.table("CRA3Biomass.out", cra3.CRA3)
    settled = ~theirs.Year.between(1982, 2009)
    np.testing.assert_allclose(path.periods.mid_biomass[settled], theirs.Bindex[settled], rtol=0.02)


@pytest.mark.slow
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

"""Blocks and covariates in New Zealand's short form of stock file, which the drawn general stocks do not reach."""

import numpy as np
import pytest

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import change

YEARS = range(2001, 2013)


@pytest.mark.slow
def test_a_block_of_m_and_a_covariate_on_q_act_in_their_own_years(small):
    temperature = {year: (year % 3) - 1.0 for year in YEARS}
    rows = "".join(f"temperature,{year},{value}\n" for year, value in temperature.items())
    (small / "covariates.csv").write_text(f"covariate,year,value\n{rows}", encoding="utf-8")
    changes = {"tables.covariates": "covariates.csv", "parameters.ln_q_cpue.covariate": "temperature"}
    model = LengthModel(load_stock(change(small, changes | {"parameters.M.blocks": [[2008, 2009]]})))

    @compiled
    def evaluate(values, data):
        history = model.history(values, data)
        return history, model.predict(history, values, data).indices["cpue"].log_abundance

    values = {p.name: np.full(len(p.years), p.initial) if p.years else np.float64(p.initial) for p in model.parameters}
    _, plain_cpue = evaluate(values, model.data)
    _, cpue = evaluate(values | {"ln_q_cpue_temperature": np.float64(0.2)}, model.data)
    np.testing.assert_allclose(cpue - plain_cpue, 0.2 * model.indices["cpue"].rows.year.map(temperature), atol=1e-12)

    no_catch = model.data._replace(dynamics=model.data.dynamics._replace(catch=0 * model.data.dynamics.catch))
    history, _ = evaluate(values | {"M_2008": np.float64(0.3)}, no_catch)
    yearly_z = np.bincount(model.design.year_of_period, history.total_mortality[:, 0, 0, 5])
    np.testing.assert_allclose(yearly_z, [0.3 if year in (2008, 2009) else 0.12 for year in YEARS])

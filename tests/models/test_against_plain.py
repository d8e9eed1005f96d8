"""The compiled model against the plain one, on stocks of different shapes."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from lobster_assess.assessment.derived_quantities import labelled
from lobster_assess.assessment.projections.length import LengthProjector
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.models.length.model import LengthModel
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.stock.files.loader import load_stock
from tests.support import shapes
from tests.support.evaluating import evaluate
from tests.support.plain import Plain
from tests.support.stocks import SMALL, change
from tests.support.toy_fishery import paths_of, simulator_of

SLOW_SHAPES = ("form_2002", "todays_options", "one_season", "forms_mixed", "partly_measured", "cpue_alone")
SHAPES = ("as_it_is", *(pytest.param(shape, marks=pytest.mark.slow) for shape in SLOW_SHAPES))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_two_models_agree(small, shape):
    values = getattr(shapes, shape)(small, SMALL)
    stock = load_stock(change(small, {"projection.resample_years": [2006, 2006]}))
    likelihoods, outputs, history = evaluate(model := LengthModel(stock), values)
    plain = Plain(stock, values)
    assert likelihoods.pop("catch_penalty") == 0
    assert likelihoods == pytest.approx(plain.likelihoods(), rel=1e-6)
    np.testing.assert_allclose(outputs["current_numbers"], plain.final, rtol=1e-6)
    np.testing.assert_allclose(history.f, [period["f"] for period in plain.periods.values()], atol=1e-7)
    for name, expected in plain.indicators().items():
        assert outputs[name] == pytest.approx(expected, rel=1e-6), name

    # Fishing for centuries at the multiplier settles at B_msy and yields MSY. A little less or more yields less.
    best, peak = float(outputs["F_multiplier"]), bool(outputs["msy_is_peak"])
    assert plain.steady(best) == pytest.approx(np.array([outputs["MSY"], outputs["B_msy"]]), rel=1e-4)
    assert peak or stock.settings.fishery.mortality == "finite"
    assert all(plain.steady(best * step)[0] < plain.steady(best)[0] for step in (0.99, 1.01)[: 1 + peak])

    if shape in ("form_2002", "todays_options", "one_season", "partly_measured"):
        assert_futures_agree(model, plain, xr.concat([labelled(values | outputs, stock)], "draw"))


def assert_futures_agree(model, plain, draw):
    """A projection with every trial, and the closed loop at a constant catch."""
    draw, two_seasons = draw.expand_dims(chain=[0]).assign_coords(draw=[0]), model.stock.settings.years.seasons == 2
    recruits, outlook = [plain.expected_recruits(2006)] * 6, ProjectionSettings([60.0], 10.0, 2018, 1)
    trial = replace(outlook, reserve=0.2, season_1_share=0.8 if two_seasons else None)
    found = LengthProjector(model, trial)(draw).squeeze()
    starts = plain.project([60, 10], recruits, [0.8, 0.2] if two_seasons else None, reserve=0.2)
    recruited = np.array([(n * plain.weight * plain.above_limit(2012, 1)).sum() for n in starts])
    np.testing.assert_allclose(found.vulnerable_biomass, list(map(plain.reference_biomass, starts)), rtol=1e-6)
    np.testing.assert_allclose(found.total_exploitation_rate, 70 / recruited, rtol=1e-6)
    plan = {"years": 5, "rule": [{"kind": "constant", "catch": 60}], "observation": {"sd": 0}}
    plan, simulator = simulator_of(lambda plan: LengthOperatingModel(model.stock, draw, plan), plan)
    biomass = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[0, 0, 0]
    np.testing.assert_allclose(
        biomass, list(map(plain.reference_biomass, plain.project([60, 10], recruits))), rtol=1e-6
    )

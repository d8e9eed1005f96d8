"""Fitting data simulated under each option finds the true values again."""

import numpy as np
import pytest

from lobster_assess import init
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length.schema import LENGTHS
from lobster_assess.stock.length.stock import LengthStock
from tests.support import shapes
from tests.support.stocks import EXAMPLE


def with_normal_errors(model, truth, random):
    """Length samples with the errors that the 2002 likelihood assumes. No file can hold their negative shares."""
    samples = model.data.lengths[LENGTHS]
    fit = compiled(model.outputs)(truth, model.data).predictions.lengths[LENGTHS]
    shares = fit.by_size * fit.by_class[..., None]
    sd = np.exp(truth["ln_sigma"]) / (samples.size_n[..., None] * np.sqrt(shares + 0.1))
    observed = samples.is_fitted * (shares + sd * random.standard_normal(shares.shape))
    return {LENGTHS: samples._replace(by_size=observed, by_class=np.ones_like(samples.by_class))}


@pytest.mark.parametrize("shape", ["form_2002", "todays_options", "one_season"])
@pytest.mark.slow
@pytest.mark.study
def test_the_mode_is_within_its_standard_errors_of_the_truth(tmp_path, shape):
    truth = getattr(shapes, shape)(init(tmp_path), EXAMPLE)
    design = LengthModel(load_stock(tmp_path))
    tables = LengthSimulator(design)(truth, np.random.default_rng(1))
    model = LengthModel(
        LengthStock(design.stock.settings, {name: sort_table_rows(name, rows) for name, rows in tables.items()})
    )
    if shape == "form_2002":
        model.data = model.data._replace(lengths=with_normal_errors(model, truth, np.random.default_rng(1)))
    density = Density(model)
    assert density.at(density.vector(truth)).evaluation.components["catch_penalty"] == 0
    mode = find_mode(density)
    assert mode.converged
    assert not (mode.on_bound | mode.unidentified).any()
    errors = np.sqrt(np.diag(mode.covariance))
    scores = (mode.x - density.vector(truth)) / errors
    assert {label: z for label, z in zip(density.labels, scores.round(1), strict=True) if abs(z) > 3.5} == {}
    assert np.sqrt(np.mean(scores**2)) < 1.35
    # The data, not the bounds, must be what holds each estimate.
    assert (errors < (density.upper - density.lower) / 4).all()
    # The gradient, along a direction that moves every parameter.
    x = mode.x + errors / 3
    step = 1e-4 * errors * np.resize([1, -0.7, 0.4], len(errors))
    change = density.at(x + step).evaluation.objective - density.at(x - step).evaluation.objective
    assert 2 * density.at(x).gradient @ step == pytest.approx(change, rel=1e-4)

"""The standard errors at the mode have their stated coverage."""

import jax
import numpy as np
import pytest
from scipy import stats

from lobster_assess.assessment.simulated_stock import true_values
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length.stock import LengthStock
from tests.support.stocks import EXAMPLE, truth_of


@pytest.mark.slow
@pytest.mark.study
def test_over_many_simulated_data_sets_the_modes_intervals_cover_the_truth():
    model = LengthModel(load_stock("example"))
    random = np.random.default_rng(0)
    density = Density(model)
    draw = LengthSimulator(model)
    scores = []
    for _ in range(20):
        truth = truth_of(EXAMPLE)
        # With the example's own deviations in its years of decline, the stock can always yield its catches.
        truth["recruitment_deviation"][20:] = true_values(model.stock, {}, random)["recruitment_deviation"][20:]
        stock = LengthStock(
            model.stock.settings, {name: sort_table_rows(name, rows) for name, rows in draw(truth, random).items()}
        )
        with jax.enable_x64(True):
            density.inputs = density.inputs._replace(data=jax.device_put(LengthModel(stock).data))
        mode = find_mode(density)
        assert mode.converged
        scores.append((mode.x - density.vector(truth)) / np.sqrt(np.diag(mode.covariance)))
    covered = np.abs(scores) < stats.norm.ppf(0.95)
    scalar = np.array([not label.endswith("]") for label in density.labels])
    assert 0.85 < covered[:, scalar].mean() < 0.95
    assert 0.85 < covered[:, ~scalar].mean() < 0.95

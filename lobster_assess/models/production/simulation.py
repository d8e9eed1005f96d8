"""New indices for a production stock, drawn from the model with the same catches and years."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production import likelihood
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.production.schema import EXPLOITATION_RATE

_HIGHEST_RATE = 0.999
_SIGNIFICANT_DIGITS = 6


def simulator(
    model: ProductionModel,
) -> Callable[[Mapping[str, Array | float], np.random.Generator], dict[str, pd.DataFrame]]:
    """Return a function that takes the true parameters and a generator, and returns the stock's tables by name."""
    outputs = compiled(model.outputs)

    def simulate(truth: Mapping[str, Array | float], random: np.random.Generator) -> dict[str, pd.DataFrame]:
        """Return the stock's tables, with new indices."""
        values = {name: np.asarray(value) for name, value in truth.items()}
        fits = outputs(values, model.data).predictions
        series = [_simulate_series(model, name, fits[name], random) for name in model.index_rows]
        return {**model.stock.tables, "indices": pd.concat(series)}

    return simulate


def _simulate_series(model: ProductionModel, name: str, fit: SeriesFit, random: np.random.Generator) -> pd.DataFrame:
    """Return the rows of one series, with new values that are rounded as they would be in a file."""
    settings = model.settings
    rows = model.index_rows[name]
    simulated = likelihood.simulate(fit, random)
    if settings.indices[name].kind == EXPLOITATION_RATE:
        # A rate that gives the starting biomass is taken as exact.
        is_start = (rows.year == settings.years.first) & (settings.production.start == EXPLOITATION_RATE)
        simulated = np.where(is_start, rows.value, np.minimum(simulated, _HIGHEST_RATE))
    return rows.assign(value=[float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in simulated])

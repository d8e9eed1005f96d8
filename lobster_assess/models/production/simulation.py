"""Draws new indices for a production stock, with the same catches and years."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production import likelihood
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.production.schema import EXPLOITATION_RATE

_HIGHEST_RATE = 0.999


def simulator(model: ProductionModel) -> Callable[[Mapping[str, Any], np.random.Generator], dict[str, pd.DataFrame]]:
    """A function from true values to the stock's tables."""
    outputs, settings = compiled(model.outputs), model.settings

    def simulate(values: Mapping[str, Any], random: np.random.Generator) -> dict[str, pd.DataFrame]:
        fits, parts = outputs(dict(values), model.data)[1], []
        for name, rows in model.rows.items():
            drawn = likelihood.simulate(fits[name], random)
            if settings.indices[name].kind == EXPLOITATION_RATE:
                # A rate that gives the starting biomass is taken as exact.
                is_start = (rows.year == settings.years.first) & (settings.production.start == EXPLOITATION_RATE)
                drawn = np.where(is_start, rows.value, np.minimum(drawn, _HIGHEST_RATE))
            parts.append(rows.assign(value=[float(f"{value:.6g}") for value in drawn]))
        return {**model.stock.tables, "indices": pd.concat(parts)}

    return simulate

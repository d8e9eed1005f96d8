"""The mode of growth from the tags alone, as the summary and tables of a result folder."""

from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.assessment.derived_quantities import labelled
from lobster_assess.assessment.mode_estimate import Estimate, errors_at, labels_where, on_kinks
from lobster_assess.assessment.status_indicators import Ground
from lobster_assess.assessment.summary import mode_summary
from lobster_assess.assessment.tables import likelihood_table, parameter_table, series_table
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density, Vector
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files
from lobster_assess.models.length.fits import tag_fits
from lobster_assess.models.length.growth_model import GrowthModel
from lobster_assess.models.length.model import Predictions
from lobster_assess.models.length.outputs import growth_curves
from lobster_assess.results.layout import GROWTH
from lobster_assess.stock.stock import Stock


def assess_growth(stock: Stock, progress: Progress) -> tuple[dict[str, Any], dict[str, pd.DataFrame], Files]:
    model = GrowthModel(stock)
    density = Density(model)
    progress.say(f"Finding the mode of {len(density.labels)} parameters from the tags alone.")
    mode, curves = find_mode(density), compiled(lambda values: growth_curves(values, stock.settings))

    def described(x: Vector) -> dict[str, np.ndarray]:
        values = density.named(x) | density.fixed
        return values | curves(values)

    evaluation, _ = density.at(mode.x)
    fits = compiled(model.predict)(density.named(mode.x) | density.fixed, model.data)
    estimate = Estimate(
        mode=mode,
        values=labelled(described(mode.x), stock),
        errors=labelled(errors_at(described, density, mode), stock),
        predictions=Predictions({}, fits, None),
        objective=float(evaluation.objective),
        components={name: float(value) for name, value in evaluation.components.items()},
        on_bounds=labels_where(density, mode.on_bound),
        unidentified=labels_where(density, mode.unidentified),
        on_kinks=on_kinks(density, mode),
        ground=Ground(),
    )
    tables = {
        "parameters": parameter_table(model.parameters, estimate, None),
        "likelihoods": likelihood_table(estimate),
        "growth": series_table("growth", estimate, None),
        "fit_tags": tag_fits(model.data, fits),
    }
    return mode_summary(stock, estimate, tables) | {"kind": GROWTH}, tables, {}

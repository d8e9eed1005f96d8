"""The posterior mode of growth, fitted to a stock's tags alone."""

from typing import NamedTuple

import pandas as pd

from lobster_assess.assessment.derived_quantities import labelled
from lobster_assess.assessment.mode_estimate import ModeEstimate, delta_method_errors, labels_on_kinks, labels_where
from lobster_assess.assessment.status_indicators import OpenGround
from lobster_assess.assessment.tables import likelihood_table, parameter_estimates_table, series_table
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.inference.vectors import Vector
from lobster_assess.io.progress import Progress
from lobster_assess.models.length.growth_model import GrowthModel
from lobster_assess.models.length.model import Predictions
from lobster_assess.models.length.outputs.curves import growth_curves
from lobster_assess.models.length.outputs.fit_tables import tag_fits
from lobster_assess.stock.base_stock import BaseStock


class GrowthFit(NamedTuple):
    """The results of a fit to the tags alone."""

    estimate: ModeEstimate  # Of the growth parameters and curves.
    tables: dict[str, pd.DataFrame]


def fit_growth(stock: BaseStock, model: GrowthModel, progress: Progress) -> GrowthFit:
    """Find the posterior mode of a stock's growth model, and return the estimates there with their tables."""
    density = Density(model)
    progress.say(f"Finding the mode of {len(density.labels)} parameters from the tags alone.")
    mode = find_mode(density)
    curves = compiled(lambda values: growth_curves(values, model.structure))

    def parameters_and_curves(x: Vector) -> dict[str, Array]:
        parameters = density.named(x) | density.fixed
        return parameters | curves(parameters)

    evaluation, _ = density.at(mode.x)
    recaptures = compiled(model.predict)(density.named(mode.x) | density.fixed, model.data)
    estimate = ModeEstimate(
        mode=mode,
        values=labelled(parameters_and_curves(mode.x), stock),
        errors=labelled(delta_method_errors(parameters_and_curves, density, mode), stock),
        predictions=Predictions(log_catches={}, indices={}, tags=recaptures, tag_shares=None, lengths={}),
        objective=float(evaluation.objective),
        components={name: float(value) for name, value in evaluation.components.items()},
        on_bounds=labels_where(density, mode.on_bound),
        unidentified=labels_where(density, mode.unidentified),
        on_kinks=labels_on_kinks(density, mode),
        ground=OpenGround(),
    )
    tables = {
        "parameters": parameter_estimates_table(model.parameters, estimate, None),
        "likelihoods": likelihood_table(estimate),
        "growth": series_table("growth", estimate, None),
        "fit_tags": tag_fits(model.tags, model.data, recaptures),
    }
    return GrowthFit(estimate, tables)

"""The yearly index that rules read on a stock that states its own fleets: its real past, and its error in each draw.

It is the mean of a series over the seasons that its latest year has. A series that ends with a survey at the start of
the year after the last is read at the end of each year, so that with a lag of 1 it sets the limit of the fishing that
follows it. Its values then belong to the year before their own.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.likelihoods.indices import abundance
from lobster_assess.models.length.model import LengthModel, LengthModelData
from lobster_assess.models.length.processes.time_varying import value_in_year
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.length.cpue_index import (
    YearlyIndex,
    checked_past,
    index_error,
    index_of_biomass,
)
from lobster_assess.mse.plans.plan import Plan


class _Predicted(NamedTuple):
    """What each posterior draw says of a series."""

    rows: Float[Array, "*draw row"]  # The prediction of each observation.
    last_year: Float[Array, "*draw season"]  # The biomass or numbers that it follows, in each season of the last year.


def fleet_index(
    model: LengthModel, series: str | None, values: Mapping[str, np.ndarray], draws: int, plan: Plan
) -> YearlyIndex:
    """Return the index that rules read. `values` has every parameter, with a leading axis of `draws`."""
    structure = model.structure
    seasons = len(structure.seasons)
    if series is None:
        return index_of_biomass(np.eye(seasons + 1)[-1], np.ones((draws, seasons)), structure)

    rows = model.indices[series].rows.reset_index(drop=True)
    latest_year = int(rows.year.max())
    ends_year = latest_year > structure.last_year
    seasons_read = rows.season[rows.year == latest_year].tolist()
    is_read = np.isin(np.arange(seasons + 1), [seasons] if ends_year else seasons_read)
    weights = is_read / is_read.sum()

    design = structure.indices[series]
    predicted = _predictions(model, series, values, ends_year)
    catchability = value_in_year(design.catchability, latest_year, values, structure.variation)
    q = np.exp(catchability) if design.catchability.startswith("ln_") else np.asarray(catchability)
    power = np.ones(draws)
    if design.power is not None:
        power = np.asarray(value_in_year(design.power, latest_year, values, structure.variation))
    last_by_season = q[:, None] * predicted.last_year ** power[:, None]

    observed = {}
    residuals = {}
    for year, of_year in rows[rows.season.isin(seasons_read)].groupby("year"):
        if len(of_year) == len(seasons_read):
            year_read = int(year) - ends_year
            observed[year_read] = float(of_year.value.mean())
            residuals[year_read] = np.log(observed[year_read] / predicted.rows[:, of_year.index].mean(axis=1))

    by_year = pd.Series(observed, dtype=float)
    return YearlyIndex(
        series=design,
        ends_year=ends_year,
        season_weights=weights,
        q=q,
        power=power,
        last_by_season=last_by_season,
        error=index_error(residuals, draws, structure, series, plan),
        observed=by_year,
        past=checked_past(plan, by_year, last_by_season @ weights[1:], structure.last_year),
    )


def _predictions(model: LengthModel, series: str, values: Mapping[str, np.ndarray], ends_year: bool) -> _Predicted:
    """Return what each draw predicts of a series, by running the fitted history again."""
    likelihood = model.indices[series]
    seasons = len(model.structure.seasons)
    periods = len(model.structure.periods) + np.arange(-seasons, 0)
    if ends_year:
        periods[-1] += 1
    as_last_row = replace(likelihood.series, timing=likelihood.series.timing[-1:] * seasons)

    def of_one_draw(draw: Values, data: LengthModelData) -> _Predicted:
        history = model.history(draw, data)
        fit = likelihood.predict(history, data.indices[series], draw, data.dynamics)
        return _Predicted(
            rows=jax.numpy.exp(likelihood.log_catchability(draw) + fit.log_abundance),
            last_year=abundance(as_last_row, history, periods, data.dynamics, model.design),
        )

    def of_every_draw(draws: Values, data: LengthModelData) -> _Predicted:
        return jax.lax.map(lambda draw: of_one_draw(draw, data), draws)

    return compiled(of_every_draw)(dict(values), model.data)

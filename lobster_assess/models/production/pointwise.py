"""A production model's data, one index value at a time."""

from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Array
from lobster_assess.models.production import likelihood
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.model import Data, ProductionModel
from lobster_assess.models.protocol import Replicate, Values


class ProductionObservations:
    def __init__(self, model: ProductionModel) -> None:
        self._model = model
        parts = (
            rows[["year"]].assign(data_set=name, at=np.arange(len(rows)), observation=rows.year.astype(str))
            for name, rows in model.rows.items()
        )
        self.rows = pd.concat(parts, ignore_index=True)

    def weighted(self, weights: pd.Series, last_year: int) -> Data:
        data = self._model.data
        return data._replace(
            catch_required=1.0 * (self._model.settings.years.first + np.arange(len(data.catch)) <= last_year),
            indices={
                name: seen._replace(weight=seen.weight * weights[self.rows.data_set == name].to_numpy())
                for name, seen in data.indices.items()
            },
        )

    def pointwise(self, values: Values, data: Data) -> tuple[dict[str, Array], dict[str, SeriesFit]]:
        fits = self._model.predict(self._model.history(values, data), values, data)
        series = self._model.settings.indices
        terms = {
            name: seen.weight * likelihood.negative_log_likelihoods(seen.value, fits[name], series[name])
            for name, seen in data.indices.items()
        }
        return terms, fits

    def replicate(
        self, values: Values, predictions: Any, random: np.random.Generator
    ) -> dict[tuple[str, str], Replicate]:
        found = {}
        for name, fit in predictions.items():
            drawn = likelihood.simulate(fit, random)
            both = ((np.log(own) - fit.log_median) / fit.sigma for own in (self._model.data.indices[name].value, drawn))
            found[name, ""] = Replicate(*both)._replace(values=drawn)
        return found

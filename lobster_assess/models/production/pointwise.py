"""A production model's data, one index value at a time."""

import numpy as np
import pandas as pd

from lobster_assess.models.production import likelihood
from lobster_assess.models.production.data import ProductionData
from lobster_assess.models.production.model import ProductionModel, ProductionPredictions
from lobster_assess.models.protocol import PointwiseLikelihood, ReplicatedResiduals, Values


class ProductionObservations:
    """The `ModelObservations` of a production model. Each series is a data set."""

    def __init__(self, model: ProductionModel) -> None:
        self._model = model
        parts = [
            rows[["year"]].assign(data_set=name, at=np.arange(len(rows)), observation=rows.year.astype(str))
            for name, rows in model.index_rows.items()
        ]
        self.rows = pd.concat(parts, ignore_index=True)

    def weighted(self, weights: pd.Series, last_year: int) -> ProductionData:
        """Return the data with each row's weight multiplied, and no penalty on the catches after `last_year`."""
        data = self._model.data
        years = self._model.settings.years.first + np.arange(len(data.catch))
        indices = {}
        for name, index in data.indices.items():
            multipliers = weights[self.rows.data_set == name].to_numpy()
            indices[name] = index._replace(weight=index.weight * multipliers)
        return data._replace(catch_required=1.0 * (years <= last_year), indices=indices)

    def pointwise(self, values: Values, data: ProductionData) -> PointwiseLikelihood[ProductionPredictions]:
        """Return the negative log likelihood of each index value, and the predictions."""
        model = self._model
        fits = model.predict(model.history(values, data), values, data)
        negative_logs = {name: model.weighted_likelihoods(name, fits[name], data) for name in data.indices}
        return PointwiseLikelihood(negative_logs=negative_logs, predictions=fits)

    def replicate(
        self, values: Values, predictions: ProductionPredictions, random: np.random.Generator
    ) -> dict[tuple[str, str], ReplicatedResiduals]:
        """Draw new values of each series, and return their residuals beside the real ones. A series is one group."""
        replicates = {}
        for name, fit in predictions.items():
            simulated = likelihood.simulate(fit, random)
            replicates[name, ""] = ReplicatedResiduals(
                observed=fit.residuals(self._model.data.indices[name].value),
                simulated=fit.residuals(simulated),
                values=simulated,
            )
        return replicates

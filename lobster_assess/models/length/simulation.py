"""Draws new data for a stock, with the same catches and the same sampling design."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.compute.compilation import compiled
from lobster_assess.io.errors import InputError
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.fits import by_sample
from lobster_assess.models.length.history import history
from lobster_assess.models.length.likelihoods import indices, lengths, tags
from lobster_assess.models.length.model import LengthModel, Predictions
from lobster_assess.models.length.observations import index_rows, length_samples, tag_data, tags_by_growth
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.schema import SEXES
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import sexes_measured

Simulator = Callable[[Mapping[str, Any], np.random.Generator], dict[str, pd.DataFrame]]
_SMALLEST_SIZE = 0.01  # mm


def simulator(model: LengthModel) -> Simulator:
    """A function from true values to the stock's tables."""
    stock = model.stock
    # Identical tag records count once in the fit, but each needs its own recapture here.
    released = {
        key: rows.sort_values([name for name in rows if name != "recapture_size"])
        for key, rows in tags_by_growth(stock).items()
    }
    data = model.data._replace(
        tags={key: tag_data(rows, stock.settings, together=False) for key, rows in released.items()}
    )

    @compiled
    def predict(values: Values, data: Data) -> tuple[Predictions, Any]:
        path = history(values, data, model.settings)
        return model.predict(path, values, data), path.defined

    def simulate(values: Mapping[str, Any], random: np.random.Generator) -> dict[str, pd.DataFrame]:
        predictions, defined = predict(dict(values), data)
        if not (defined and all(fit.defined for fit in predictions.tags.values())):
            raise InputError("truth: growth is undefined at these values; lower its shape, or raise its ratio.")
        tables = dict(stock.tables)
        if predictions.indices:
            tables["indices"] = pd.concat(
                index_rows(stock, series).assign(
                    value=_rounded(indices.simulate(values[f"ln_q_{series}"], fit, random))
                )
                for series, fit in predictions.indices.items()
            )
        if predictions.tags:
            tables["tags"] = pd.concat(
                released[sex].assign(
                    recapture_size=tags.simulate(fit, stock.settings, random).round(2).clip(_SMALLEST_SIZE)
                )
                for sex, fit in predictions.tags.items()
            )
        if predictions.lengths is not None and data.lengths is not None:
            shares = lengths.simulate(data.lengths, predictions.lengths, values, stock.settings, random)
            tables["length_frequencies"] = _length_frequencies(model, shares)
        return tables

    return simulate


def _length_frequencies(model: LengthModel, shares: np.ndarray) -> pd.DataFrame:
    """Return simulated shares as a table of samples, with the size classes and the sexes of the real ones."""
    rows = by_sample(model, by_size=True, frequency=shares)
    rows["frequency"] = _rounded(rows.frequency)
    lower, upper = rows.pop("lower"), rows.pop("upper")
    if upper.notna().any():
        rows = rows.assign(size=lower.fillna(rows["size"]), size_to=upper)
        rows = rows[rows.size_to.notna() | (rows.frequency > 0)]

    real_samples = model.stock.tables["length_frequencies"].groupby(SAMPLE_KEY, sort=False)
    measured = [sorted(sexes_measured(sample)) for _, sample in real_samples]
    if "size_to" in rows or any(len(sexes) < len(SEXES) for sexes in measured):
        stated = ["all" if len(sexes) == len(SEXES) else " ".join(sexes) for sexes in measured]
        rows = rows.merge(length_samples(model.stock)[SAMPLE_KEY].assign(sexes_measured=stated), on=SAMPLE_KEY)
    return rows


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.6g}") for value in values]

"""Draws new data for a stock, with the same sampling design, and the same catches where F is solved from them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.io.errors import InputError
from lobster_assess.models.length.likelihoods import catches, indices
from lobster_assess.models.length.likelihoods.length_samples import LengthData
from lobster_assess.models.length.likelihoods.lengths import LengthFit, LengthLikelihood
from lobster_assess.models.length.likelihoods.tag_counts import TAG_COUNTS
from lobster_assess.models.length.model import LengthModel, LengthModelData, Predictions
from lobster_assess.models.length.outputs.fit_tables import by_sample
from lobster_assess.models.protocol import Values
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_SMALLEST_SIZE = 0.01  # mm
_SIGNIFICANT_DIGITS = 6
_VERY_MANY_ANIMALS = 1e6  # A sample of this size has almost no sampling error.


class _Expected(NamedTuple):
    """What the model predicts at the true values."""

    predictions: Predictions
    defined: Array


class LengthSimulator:
    """A function from true values and a random generator to the stock's tables, with simulated observations."""

    def __init__(self, model: LengthModel) -> None:
        self._model = model
        # Identical tag records count once in the fit, but each needs its own recapture here.
        self._released = {
            name: group.rows.sort_values([column for column in group.rows if column != "recapture_size"])
            for name, group in model.tags.items()
        }
        tags = {
            name: model.tags[name].records(rows, merges_identical=False).data for name, rows in self._released.items()
        }
        self._data = model.data._replace(tags=tags)
        self._expected = compiled(self._expect)

    def _expect(self, values: Values, data: LengthModelData) -> _Expected:
        history = self._model.history(values, data)
        return _Expected(self._model.predict(history, values, data), history.defined)

    @in_double_precision
    def __call__(self, values: Values, random: np.random.Generator) -> dict[str, pd.DataFrame]:
        """Return the stock's tables, with new observations."""
        model = self._model
        predictions, defined = self._expected(dict(values), self._data)
        if not (defined and all(fit.defined for fit in predictions.tags.values())):
            raise InputError("truth: growth is undefined at these values; lower its shape, or raise its ratio.")

        tables = dict(model.stock.tables)
        if model.catches:
            tables["catch"] = self._catches(predictions, random)
        if model.indices:
            tables["indices"] = self._indices(values, predictions, random)
        if model.tags:
            tables["tags"] = self._tags(predictions, random)
        if model.tag_counts is not None and self._data.tag_counts is not None and predictions.tag_shares is not None:
            counts = model.tag_counts.simulate(self._data.tag_counts, predictions.tag_shares, random)
            rows = model.tag_counts.as_table(count=counts)
            tables[TAG_COUNTS] = rows[rows["count"] > 0][list(tables[TAG_COUNTS].columns)]
        if model.lengths:
            tables["length_frequencies"] = self._length_frequencies(predictions, random)
        return tables

    def _catches(self, predictions: Predictions, random: np.random.Generator) -> pd.DataFrame:
        """Return the table of catches, with new values for the fleets whose F is estimated."""
        table = self._model.stock.tables["catch"].copy()
        for name, likelihood in self._model.catches.items():
            drawn = catches.simulate(self._data.catches[name], predictions.log_catches[name], random)
            column = "catch" if likelihood.measure.unit == "weight" else "numbers"
            table[column] = table[column].astype(float)
            table.loc[likelihood.rows.index, column] = _rounded(drawn)
        return table

    def _indices(self, values: Values, predictions: Predictions, random: np.random.Generator) -> pd.DataFrame:
        """Return the table of indices, with new values."""
        by_series = []
        for name, fit in predictions.indices.items():
            index = self._model.indices[name]
            drawn = indices.simulate(np.asarray(index.log_catchability(values)), fit, random)
            by_series.append(index.rows.assign(value=_rounded(drawn)))
        return pd.concat(by_series)

    def _tags(self, predictions: Predictions, random: np.random.Generator) -> pd.DataFrame:
        """Return the table of tags, with new sizes at recapture."""
        by_group = []
        for name, fit in predictions.tags.items():
            sizes = self._model.tags[name].simulate(fit, random)
            by_group.append(self._released[name].assign(recapture_size=sizes.round(2).clip(_SMALLEST_SIZE)))
        return pd.concat(by_group)

    def _length_frequencies(self, predictions: Predictions, random: np.random.Generator) -> pd.DataFrame:
        """Return the table of length frequencies, with new shares."""
        structure = self._model.structure
        by_set = []
        for name, fit in predictions.lengths.items():
            likelihood = self._model.lengths[name]
            samples = self._data.lengths[name]
            if structure.reports_by_fleet:
                shares = _general_shares(likelihood, samples, fit, random)
                by_set.append(_rows_of_every_cell(likelihood, shares))
            else:
                shares = likelihood.simulate(samples, fit, random)
                by_set.append(_rows_with_sexes_measured(likelihood, shares, classes=len(structure.classes)))
        return pd.concat(by_set, ignore_index=True)


def _general_shares(
    likelihood: LengthLikelihood, samples: LengthData, fit: LengthFit, random: np.random.Generator
) -> np.ndarray:
    """Return new shares of each whole sample of a general stock, by class and size.

    They are drawn without the set's offset, which a fit adds to them again. A ratio of classes that has no weight is
    kept at its expected value: drawn from one animal, it would leave only one class with any sizes.
    """
    by_size = fit.by_size
    if likelihood.options.likelihood != "multinomial":  # Its predicted shares have no offset.
        offsets = likelihood.options.offset * np.asarray(samples.is_fitted)
        by_size = by_size * (1 + offsets.sum(-1, keepdims=True)) - offsets
    has_weight = np.asarray(samples.class_n) > 0
    return likelihood.simulate(
        samples._replace(class_n=np.where(has_weight, samples.class_n, _VERY_MANY_ANIMALS)),
        fit._replace(by_size=by_size, class_n=np.where(has_weight, fit.class_n, _VERY_MANY_ANIMALS)),
        random,
    )


def _sample_rows(likelihood: LengthLikelihood, shares: np.ndarray, **columns: Array) -> pd.DataFrame:
    """Return simulated shares as a table with a row for each bin, and with the size classes of the real samples."""
    rows = by_sample(likelihood, by_size=True, frequency=shares, **columns)
    rows["frequency"] = _rounded(rows.frequency.to_numpy())
    lower = rows.pop("lower")
    upper = rows.pop("upper")
    if upper.notna().any():
        return rows.assign(size=lower.fillna(rows["size"]), size_to=upper)
    return rows


def _rows_of_every_cell(likelihood: LengthLikelihood, shares: np.ndarray) -> pd.DataFrame:
    """Return the samples of a general stock. Empty cells keep their rows, which show what each sample measured."""
    rows = _sample_rows(likelihood, shares, is_cell=np.array([design.is_fitted for design in likelihood.designs]))
    return rows[rows.is_cell].drop(columns="is_cell")


def _rows_with_sexes_measured(likelihood: LengthLikelihood, shares: np.ndarray, classes: int) -> pd.DataFrame:
    """Return the samples of a New Zealand stock, which state what each measured if their rows would not show it."""
    rows = _sample_rows(likelihood, shares)
    if "size_to" in rows:
        rows = rows[rows.size_to.notna() | (rows.frequency > 0)]

    measured = [sorted(design.classes_measured) for design in likelihood.designs]
    if "size_to" in rows or any(len(names) < classes for names in measured):
        statements = ["all" if len(names) == classes else " ".join(names) for names in measured]
        rows = rows.merge(likelihood.samples[SAMPLE_KEY].assign(sexes_measured=statements), on=SAMPLE_KEY)
    return rows


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in values]

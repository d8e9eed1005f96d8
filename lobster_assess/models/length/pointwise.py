"""The length model's data one observation at a time: an index value, a recapture or a length sample."""

import datetime as dt
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from lobster_assess.models.length.data import Data
from lobster_assess.models.length.history import history
from lobster_assess.models.length.likelihoods import indices, lengths, tags
from lobster_assess.models.length.model import LengthModel, Predictions
from lobster_assess.models.length.observations import index_rows, length_samples, tag_records, tags_by_growth
from lobster_assess.models.protocol import PointwiseLikelihood, ReplicatedResiduals, Values
from lobster_assess.stock.calendar import half_year_of
from lobster_assess.stock.length.schema import LENGTHS, SEXES, TAGS


class LengthObservations:
    def __init__(self, model: LengthModel) -> None:
        self._model, stock = model, model.stock
        parts = [self._dated(series, index_rows(stock, series)) for series in model.settings.indices]
        if model.data.lengths is not None:
            parts.append(self._dated(LENGTHS, length_samples(stock)))
        self._tag_starts, start = {}, 0
        for key, rows in tags_by_growth(stock).items():
            self._tag_starts[key], which = start, tag_records(rows, model.settings, model.tags_together)[1]
            parts.append(self._recaptures(rows).assign(at=start + which).sort_values("at", kind="stable"))
            start += which.max() + 1
        self.rows = pd.concat(parts, ignore_index=True)

    def _dated(self, data_set: str, rows: pd.DataFrame) -> pd.DataFrame:
        names = rows.year.astype(str)
        names += " season " + rows.season.astype(str) if (rows.season > 1).any() else ""
        names += ", " + rows.source if "source" in rows else ""
        return rows[["year"]].assign(data_set=data_set, at=np.arange(len(rows)), observation=names)

    def _recaptures(self, rows: pd.DataFrame) -> pd.DataFrame:
        def year_of(released: str, days: float) -> float:
            when = dt.date.fromisoformat(released) + dt.timedelta(days) if released else None
            return np.nan if when is None else half_year_of(when, self._model.settings.years)[0]

        name = "{}, {:g} to {:g} mm in {:g} days".format
        return pd.DataFrame(
            {
                "year": list(map(year_of, rows.get("release_date", [""] * len(rows)), rows.days_at_liberty)),
                "data_set": TAGS,
                "observation": list(map(name, rows.sex, rows.release_size, rows.recapture_size, rows.days_at_liberty)),
            }
        )

    def weighted(self, weights: pd.Series, last_year: int) -> Data:
        data = self._model.data

        def counts(data_set: str) -> np.ndarray:
            own = self.rows.data_set == data_set
            return np.bincount(self.rows["at"][own], weights[own])

        samples = data.lengths
        if samples is not None:
            weight = counts(LENGTHS)
            used = weight > 0
            samples = samples._replace(
                likelihood_weight=weight, size_n=samples.size_n * used[:, None], sex_n=samples.sex_n * used
            )
        return data._replace(
            catch_required=1.0 * (self._model.settings.years.first + data.year <= last_year),
            indices={series: index._replace(used=counts(series)) for series, index in data.indices.items()},
            tags={
                key: records._replace(times_counted=counts(TAGS)[self._tag_starts[key] :][: len(records.times_counted)])
                for key, records in data.tags.items()
            },
            lengths=samples,
        )

    def pointwise(self, values: Values, data: Data) -> PointwiseLikelihood[Predictions]:
        settings = self._model.settings
        fits = self._model.predict(history(values, data, settings), values, data)
        terms = {
            series: indices.negative_log_likelihoods(data.indices[series].log_value, values[f"ln_q_{series}"], fit)
            for series, fit in fits.indices.items()
        }
        if data.lengths is not None and fits.lengths is not None:
            terms[LENGTHS] = lengths.negative_log_likelihood(data.lengths, fits.lengths, values, settings, True)
        if data.tags:
            each = [tags.negative_log_likelihoods(data.tags[key], fits.tags[key], settings) for key in self._tag_starts]
            terms[TAGS] = jnp.concatenate(each)
        return PointwiseLikelihood(terms, fits)

    def replicate(
        self, values: Values, predictions: Predictions, random: np.random.Generator
    ) -> dict[tuple[str, str], ReplicatedResiduals]:
        """The residuals of a length sample are those of each sex's mean size."""
        data, settings, found = self._model.data, self._model.settings, {}
        for series, index in predictions.indices.items():
            ln_q: Any = values[f"ln_q_{series}"]
            drawn = indices.simulate(ln_q, index, random)
            both = (indices.residuals(own, ln_q, index) for own in (data.indices[series].log_value, np.log(drawn)))
            found[series, ""] = ReplicatedResiduals(*both)._replace(values=drawn)
        for key, grown in predictions.tags.items():
            sizes = (data.tags[key].recapture, tags.simulate(grown, settings, random))
            both = ((own - grown.size) / np.sqrt(grown.variance) for own in sizes)
            found[TAGS, key] = ReplicatedResiduals(
                *(own.repeat(data.tags[key].times_counted.astype(int)) for own in both)
            )
        if (fit := predictions.lengths) is not None and data.lengths is not None:
            shares = lengths.simulate(data.lengths, fit, values, settings, random)
            mean, totals = fit.by_size @ data.size, shares.sum(-1)
            variance = fit.by_size @ data.size**2 - mean**2
            means = (data.lengths.by_size @ data.size, shares @ data.size / np.where(totals > 0, totals, 1))
            # A sample of under one effective animal is simulated as one, so it cannot be compared.
            usable = (data.lengths.by_sex > 0) & (totals > 0) & (fit.size_n >= 1) & (variance > 1e-6)
            scale = np.sqrt(fit.size_n / np.where(usable, variance, 1))
            for at, sex in enumerate(SEXES):
                found[LENGTHS, sex] = ReplicatedResiduals(*(((own - mean) * scale)[usable[:, at], at] for own in means))
        return found

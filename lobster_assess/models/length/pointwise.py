"""The length model's data one observation at a time: a catch, an index value, a recapture, or a sample."""

import datetime as dt
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.models.length.likelihoods import catches, indices
from lobster_assess.models.length.likelihoods.tag_counts import TAG_COUNTS
from lobster_assess.models.length.likelihoods.tag_increments import DAYS_A_YEAR
from lobster_assess.models.length.model import LengthModel, LengthModelData, Predictions
from lobster_assess.models.protocol import PointwiseLikelihood, ReplicatedResiduals, Values
from lobster_assess.stock.length.schema import TAGS
from lobster_assess.stock.structure.fleets import Timing

_LEAST_VARIANCE = 1e-6  # mm^2. The mean of a sample whose predicted sizes vary less than this cannot be tested.


class LengthObservations:
    """Every observation of a length model. `rows` has one for each, as `ModelObservations` describes.

    Catches, indices and length samples also have an `observed_year`, which is the year that their table gives.
    """

    def __init__(self, model: LengthModel) -> None:
        self._model = model
        parts = [_dated_rows(name, likelihood.rows) for name, likelihood in model.catches.items()]
        for name, index in model.indices.items():
            parts.append(self._survey_rows(name, index.rows, index.series.timing))
        for name, length_set in model.lengths.items():
            parts.append(self._survey_rows(name, length_set.samples, [length_set.options.timing]))
        if model.tag_counts is not None:
            samples = model.tag_counts.samples
            names = [
                f"{row.sex} from bin {row.release_bin + 1}, {row.years_at_liberty:g} years to {row.year}"
                for row in samples.itertuples()
            ]
            parts.append(samples[["year"]].assign(data_set=TAG_COUNTS, at=np.arange(len(samples)), observation=names))

        self._first_record: dict[str, int] = {}  # The position of each group of tags among all the records.
        records_so_far = 0
        for name, group in model.tags.items():
            self._first_record[name] = records_so_far
            record_of_row = group.records(group.rows, model.merges_identical_tags).record_of_row
            recaptures = self._recapture_rows(group.rows).assign(at=records_so_far + record_of_row)
            parts.append(recaptures.sort_values("at", kind="stable"))
            records_so_far += record_of_row.max() + 1
        self.rows = pd.concat(parts, ignore_index=True)
        self._class_labels = {name: self._labels_of_classes(name) for name in model.lengths}

    def _labels_of_classes(self, length_set: str) -> tuple[str, ...]:
        """Return the name of each class in a set of samples, or that of its pool if every sample pools it alike."""
        structure = self._model.structure
        labels = {design.labels for design in self._model.lengths[length_set].designs}
        if structure.reports_by_fleet and len(labels) == 1:
            return labels.pop()
        return tuple(animal_class.name for animal_class in structure.classes)

    def _survey_rows(self, data_set: str, rows: pd.DataFrame, timings: Sequence[Timing]) -> pd.DataFrame:
        """Return a row for each value of an index, or each length sample. There is one timing for each, or for all.

        A stock may be assessed with a survey at the start of the year after its last. Whatever is observed at the start
        of any year then counts as known in the year before, so that a peel ends as the assessment does.
        """
        dated = _dated_rows(data_set, rows)
        if not self._model.design.observes_next_year:
            return dated
        reaches_next_year = (rows.year > self._model.structure.last_year).any()
        is_at_start = (rows.season == 1) & (reaches_next_year | np.array([timing == 0 for timing in timings]))
        return dated.assign(year=dated.year - is_at_start)

    def _recapture_rows(self, tags: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each recapture, with the fishing year in which it became known if its release is dated.

        Where only the year of release is given, that is the latest year in which it can have been recaptured.
        """
        years = []
        for released, days in zip(tags.get("release_date", [""] * len(tags)), tags.days_at_liberty, strict=True):
            recaptured = dt.date.fromisoformat(released) + dt.timedelta(days) if released else None
            years.append(np.nan if recaptured is None else self._model.structure.fishing_year_of(recaptured))
        if "year" in tags:
            latest = tags.year.astype(float) + np.ceil(tags.days_at_liberty / DAYS_A_YEAR)
            years = np.where(np.isnan(years), latest, years).tolist()
        names = [
            f"{tag.sex}, {tag.release_size:g} to {tag.recapture_size:g} mm in {tag.days_at_liberty:g} days"
            for tag in tags.itertuples()
        ]
        return pd.DataFrame({"year": years, "data_set": TAGS, "observation": names})

    def weighted(self, weights: pd.Series, last_year: int) -> LengthModelData:
        """Return the data with each row's log likelihood multiplied. Catches after `last_year` need not be taken."""
        model = self._model
        data = model.data

        def summed_weights(data_set: str) -> Float[np.ndarray, " _position"]:
            is_in_set = self.rows.data_set == data_set
            return np.bincount(self.rows["at"][is_in_set], weights[is_in_set])

        lengths = {}
        for name, samples in data.lengths.items():
            weight = summed_weights(name)
            is_used = weight > 0
            lengths[name] = samples._replace(
                used=weight, size_n=samples.size_n * is_used[:, None], class_n=samples.class_n * is_used
            )
        tags = {}
        for name, records in data.tags.items():
            tags[name] = records._replace(
                times_counted=summed_weights(TAGS)[self._first_record[name] :][: len(records.release)]
            )
        is_required = model.structure.first_year + model.design.year_of_period <= last_year
        return LengthModelData(
            dynamics=data.dynamics._replace(catch_required=1.0 * is_required),
            catches={name: rows._replace(used=summed_weights(name)) for name, rows in data.catches.items()},
            indices={name: rows._replace(used=summed_weights(name)) for name, rows in data.indices.items()},
            tags=tags,
            tag_counts=None if data.tag_counts is None else data.tag_counts._replace(used=summed_weights(TAG_COUNTS)),
            lengths=lengths,
        )

    def pointwise(self, values: Values, data: LengthModelData) -> PointwiseLikelihood[Predictions]:
        """Return the negative log likelihood of each observation, by data set, and the predictions."""
        model = self._model
        fits = model.predict(model.history(values, data), values, data)
        terms = {
            name: catches.negative_log_likelihoods(rows, fits.log_catches[name]) for name, rows in data.catches.items()
        }
        for name, index in model.indices.items():
            terms[name] = index.negative_log_likelihoods(
                data.indices[name], fits.indices[name], index.log_catchability(values)
            )
        for name, length_set in model.lengths.items():
            terms[name] = data.lengths[name].used * length_set.negative_log_likelihoods(
                data.lengths[name], fits.lengths[name]
            )
        if model.tag_counts is not None and data.tag_counts is not None and fits.tag_shares is not None:
            terms[TAG_COUNTS] = model.tag_counts.negative_log_likelihoods(data.tag_counts, fits.tag_shares)
        if model.tags:
            by_group = [
                group.negative_log_likelihoods(data.tags[name], fits.tags[name]) for name, group in model.tags.items()
            ]
            terms[TAGS] = jnp.concatenate(by_group)
        return PointwiseLikelihood(terms, fits)

    @in_double_precision
    def replicate(
        self, values: Values, predictions: Predictions, random: np.random.Generator
    ) -> dict[tuple[str, str], ReplicatedResiduals]:
        """Draw new data, and return their residuals beside the real ones. Those of a sample are of its mean size."""
        model = self._model
        data = model.data
        replicated = {}
        for name, observed in data.catches.items():
            log_predicted = predictions.log_catches[name]
            drawn = catches.simulate(observed, log_predicted, random)
            replicated[name, ""] = ReplicatedResiduals(
                observed=catches.residuals(observed.log_value, log_predicted, observed),
                simulated=catches.residuals(np.log(drawn), log_predicted, observed),
            )
        for name, fit in predictions.indices.items():
            ln_q = np.asarray(model.indices[name].log_catchability(values))
            drawn = indices.simulate(ln_q, fit, random)
            replicated[name, ""] = ReplicatedResiduals(
                observed=indices.residuals(data.indices[name].log_value, ln_q, fit),
                simulated=indices.residuals(np.log(drawn), ln_q, fit),
                values=drawn,
            )
        for name, grown in predictions.tags.items():
            records = data.tags[name]
            animals = records.times_counted.astype(int)
            sigma = np.sqrt(grown.variance)
            replicated[TAGS, name] = ReplicatedResiduals(
                observed=((records.recapture - grown.size) / sigma).repeat(animals),
                simulated=((model.tags[name].simulate(grown, random) - grown.size) / sigma).repeat(animals),
            )
        if model.tag_counts is not None and data.tag_counts is not None and predictions.tag_shares is not None:
            counts = data.tag_counts.counts
            drawn = model.tag_counts.simulate(data.tag_counts, predictions.tag_shares, random)
            replicated[TAG_COUNTS, ""] = self._mean_size_residuals(counts, drawn, predictions.tag_shares, counts.sum(1))
        for name, length_fit in predictions.lengths.items():
            samples = data.lengths[name]
            drawn = model.lengths[name].simulate(samples, length_fit, random)
            for position, label in enumerate(self._class_labels[name]):
                of_class = np.s_[:, position]
                replicated[name, label] = self._mean_size_residuals(
                    samples.by_size[of_class],
                    drawn[of_class],
                    length_fit.by_size[of_class],
                    length_fit.size_n[of_class],
                )
        return replicated

    def _mean_size_residuals(self, observed: Array, drawn: Array, predicted: Array, n: Array) -> ReplicatedResiduals:
        """Return the standardised residuals of mean size. `n` is by sample, and the rest by sample and bin."""
        size = self._model.design.bins.midpoint
        mean = predicted @ size
        variance = predicted @ size**2 - mean**2
        # A sample of under one effective animal is simulated as one, so it cannot be compared.
        is_usable = (observed.sum(1) > 0) & (drawn.sum(1) > 0) & (n >= 1) & (variance > _LEAST_VARIANCE)

        def residuals(by_bin: Array) -> Array:
            usable = by_bin[is_usable]
            return (usable @ size / usable.sum(1) - mean[is_usable]) * np.sqrt(n[is_usable] / variance[is_usable])

        return ReplicatedResiduals(residuals(observed), residuals(drawn))


def _dated_rows(data_set: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each observation that has a year and a season, and perhaps a source."""
    names = rows.year.astype(str)
    if (rows.season > 1).any():
        names += " season " + rows.season.astype(str)
    if "source" in rows:
        names += ", " + rows.source
    return rows[["year"]].assign(data_set=data_set, at=np.arange(len(rows)), observation=names, observed_year=rows.year)

"""The data of a simulated stock assessment: a stock's real data, and what one future has added to them.

The stock that is refitted runs to the last simulated year from the start. What is still to come has no weight and no
catch, so every fit has data of one shape, and nothing is compiled again.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.models.length.likelihoods.indices import IndexData
from lobster_assess.models.length.likelihoods.length_samples import LengthData
from lobster_assess.models.length.likelihoods.lengths import LengthFit
from lobster_assess.models.length.likelihoods.tag_increments import TagData
from lobster_assess.models.length.model import LengthModel, LengthModelData
from lobster_assess.models.length.processes.growth_curves import Grown
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.length.cpue_index import index_rows
from lobster_assess.mse.operating_models.length.fishing_year import LengthSamples
from lobster_assess.mse.operating_models.protocol import FutureData, Seed
from lobster_assess.mse.plans.schema import PlanSettings
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.length.schema import LENGTHS, LengthSettings
from lobster_assess.stock.length.stock import LengthStock

_WIDEST_DRIFT = 0.2  # A year, where the rule estimates a drift in catchability that the stock does not.
_TAG_STREAM = 0
_LENGTH_STREAM = 1
_BySample = TypeVar("_BySample", LengthData, LengthFit)


class RefitAssumptions(NamedTuple):
    """How a rule's assessment departs from the one that was fitted. None leaves a thing as it was."""

    natural_mortality: float | None  # Fixed at this.
    drift: bool | None  # Whether a drift in catchability is estimated.


class SimulatedFuture(NamedTuple):
    """One future under one rule, as far as it has got."""

    data: FutureData[LengthSamples]
    true_values: Values  # The parameters of the operating model.
    key: Seed  # The seed, and then the future's own key.

    def random(self, *purpose: int) -> np.random.Generator:
        """Return the random numbers of one sample, which are the same in every fit that has that sample."""
        seed, *rest = self.key
        return random_numbers(seed, Stream.SAMPLES, *rest, *purpose)


def extended_stock(
    stock: LengthStock, years: int, size_limits: pd.DataFrame, series: str | None, assumptions: RefitAssumptions
) -> LengthStock:
    """Return the stock with more years, each of which has no catch and is sampled as the last sampled year was."""
    settings = stock.settings
    new_years = range(settings.years.last + 1, settings.years.last + 1 + years)

    patterns = {"catch": stock.tables["catch"].assign(size_limited=0.0, unrestricted=0.0), "size_limits": size_limits}
    if "length_frequencies" in stock.tables:
        patterns["length_frequencies"] = stock.tables["length_frequencies"]
    if series is not None:
        rows = index_rows(stock, series)
        latest_of_each_season = rows[rows.year >= rows.year.max() - 1].drop_duplicates("season", keep="last")
        patterns["indices"] = latest_of_each_season.assign(year=settings.years.last)

    tables = dict(stock.tables)
    for name, rows in patterns.items():
        last_year = rows[rows.year == rows.year.max()]
        tables[name] = pd.concat(
            [tables[name], *(last_year.assign(year=year) for year in new_years)], ignore_index=True
        )
    return LengthStock(_extended_settings(settings, new_years[-1], series, assumptions), tables)


def _extended_settings(
    settings: LengthSettings, last_year: int, series: str | None, assumptions: RefitAssumptions
) -> LengthSettings:
    """Return the settings with a later last year, deviations up to it, and the rule's own assumptions."""
    parameters = {
        name: _with_last_block_extended(entry, settings.years.last, last_year)
        for name, entry in settings.parameters.items()
    }
    indices = dict(settings.indices)
    if series is not None and assumptions.drift is not None:
        indices[series] = indices[series].model_copy(update={"drift": assumptions.drift})
        drift = ParameterEntry(initial=0.0, lower=-_WIDEST_DRIFT, upper=_WIDEST_DRIFT)
        parameters.setdefault(f"q_drift_{series}", drift)
    if assumptions.natural_mortality is not None:
        parameters["M"] = ParameterEntry(fixed=assumptions.natural_mortality)

    first_deviation, last_deviation = settings.recruitment.deviation_years
    deviation_years = (first_deviation, max(last_deviation, last_year))
    changes = {
        "years": settings.years.model_copy(update={"last": last_year}),
        "recruitment": settings.recruitment.model_copy(update={"deviation_years": deviation_years}),
        "parameters": parameters,
        "indices": indices,
    }
    return settings.model_copy(update=changes)


def _with_last_block_extended(entry: ParameterEntry, real_last_year: int, last_year: int) -> ParameterEntry:
    """Return a parameter's entry in which a block that holds the real last year goes on, as it does in the future."""
    blocks = tuple((first, last_year if first <= real_last_year <= last else last) for first, last in entry.blocks)
    return entry.model_copy(update={"blocks": blocks})


class CompiledPredictions:
    """The operating model's predictions of new tags and length samples, compiled once for all futures."""

    def __init__(self, model: LengthModel) -> None:
        def predict_tags(values: Values, records: Mapping[str, TagData]) -> dict[str, Grown]:
            return {group: model.tags[group].predict(released, values) for group, released in records.items()}

        def predict_lengths(values: Values, samples: LengthData, catch_at_size: Array) -> LengthFit:
            return model.lengths[LENGTHS].predict(catch_at_size[samples.period], samples, values)

        self.tags = compiled(predict_tags)
        self.lengths = compiled(predict_lengths)


@dataclass(frozen=True)
class _NewTags:
    """The recaptures of one sex in all the simulated years."""

    records: TagData
    year: Integer[np.ndarray, " record"]  # In which each is recaptured, counted from 0.


class AssessmentData:
    """Builds the data of each refit of an extended stock.

    Parameters
    ----------
    model
        The model of the extended stock.
    real_settings
        The settings of the real stock, before it was extended.
    plan
        It gives the timing of the index, and the number of tags a year.
    series
        The CPUE series that rules read, or None.
    predictions
        These may be shared with another model of the same structure.
    """

    def __init__(
        self,
        model: LengthModel,
        real_settings: LengthSettings,
        plan: PlanSettings,
        series: str | None,
        predictions: CompiledPredictions,
    ) -> None:
        self._model = model
        self._series = series
        self._predictions = predictions
        self._real_periods = len(periods(real_settings.years))
        self._seasons = real_settings.years.seasons
        # The decision is made before season 2 is over, unless the index waits for it.
        self._unobserved_seasons = int(self._seasons == 2 and plan.observation.timing != "fishing_year")
        self._index_is_offset = self._seasons == 2 and plan.observation.timing == "offset_year"
        self._new_tags = _new_tags(model, plan.observation.tags_a_year, plan.all_years)

    def known_in(self, future: SimulatedFuture | None) -> LengthModelData:
        """Return the data that are known at the end of the future's latest year. With None, they are the real data."""
        data = self._model.data
        years = 0 if future is None else future.data.years
        periods_fished = self._real_periods + self._seasons * years
        periods_observed = max(periods_fished - self._unobserved_seasons, self._real_periods)

        indices = dict(data.indices)
        if self._series is not None:
            indices[self._series] = self._cpue(indices[self._series], future, periods_observed)
        catch = data.dynamics.catch
        if future is not None:
            catch = catch + self._by_period(future.data.samples.catch)
        return data._replace(
            dynamics=data.dynamics._replace(catch=catch),
            indices=indices,
            lengths={name: self._length_samples(rows, future, periods_observed) for name, rows in data.lengths.items()},
            tags=self._tags(future),
        )

    def _by_period(self, simulated: Float[Array, "year season *other"]) -> Float[np.ndarray, "period *other"]:
        """Return simulated values at their places among all the periods of the extended stock, with 0 elsewhere."""
        by_period = simulated.reshape(-1, *simulated.shape[2:])
        every_period = np.zeros((len(self._model.structure.periods), *by_period.shape[1:]))
        every_period[self._real_periods : self._real_periods + len(by_period)] = by_period
        return every_period

    def _cpue(self, index: IndexData, future: SimulatedFuture | None, periods_observed: int) -> IndexData:
        """Return the series with its simulated values. A season has the error of the yearly index it is part of."""
        index = index._replace(used=1.0 * (index.position < periods_observed))
        if future is None:
            return index
        errors = np.repeat(future.data.cpue_error, self._seasons)
        if self._index_is_offset:
            errors = np.roll(errors, -1)
        observed = future.data.samples.cpue * errors.reshape(future.data.years, self._seasons)
        simulated = self._by_period(np.log(observed + TINY_64))[index.position]
        is_real = index.position < self._real_periods
        return index._replace(log_value=np.where(is_real, index.log_value, index.used * simulated))

    def _length_samples(self, samples: LengthData, future: SimulatedFuture | None, periods_observed: int) -> LengthData:
        """Return the samples with the new ones drawn from the model's own likelihood. Later ones have no weight."""
        is_observed = samples.period < periods_observed
        by_size = np.array(samples.by_size)
        by_class = np.array(samples.by_class)
        if future is not None:
            catch_at_size = self._by_period(future.data.samples.catch_at_size)
            expected = self._predictions.lengths(future.true_values, samples, catch_at_size)
            for position in np.flatnonzero(is_observed & (samples.period >= self._real_periods)).tolist():
                [shares] = self._model.lengths[LENGTHS].simulate(
                    _one_sample(samples, position),
                    _one_sample(expected, position),
                    future.random(_LENGTH_STREAM, position),
                )
                by_class[position] = shares.sum(1)
                by_size[position] = shares / np.maximum(shares.sum(1, keepdims=True), TINY_64)
        return samples._replace(
            by_size=by_size,
            by_class=by_class,
            size_n=samples.size_n * is_observed[:, None],
            class_n=samples.class_n * is_observed,
        )

    def _tags(self, future: SimulatedFuture | None) -> dict[str, TagData]:
        """Return the real recaptures followed by the simulated ones. Those of years to come count 0 times."""
        records = {group: new.records for group, new in self._new_tags.items()}
        if future is not None:
            growth = self._predictions.tags(future.true_values, records)
            for position, group in enumerate(records):
                sizes = self._model.tags[group].simulate(growth[group], future.random(_TAG_STREAM, position))
                records[group] = records[group]._replace(recapture=sizes)

        years = 0 if future is None else future.data.years
        all_tags = dict(self._model.data.tags)
        for group, new in self._new_tags.items():
            counted = records[group]._replace(times_counted=1.0 * (new.year < years))
            all_tags[group] = jax.tree.map(_joined_records, all_tags[group], counted)
        return all_tags


def _new_tags(model: LengthModel, tags_a_year: int, years: int) -> dict[str, _NewTags]:
    """Return each year's recaptures: an even selection of the latest era's real sizes and times at liberty."""
    last_era = len(model.structure.growth_years) - 1
    real = {name: model.data.tags[name] for name, group in model.tags.items() if group.era == last_era}
    total = sum(records.times_counted.sum() for records in real.values())
    new_tags = {}
    for group, records in real.items():
        count = round(tags_a_year * float(records.times_counted.sum()) / float(total))
        evenly_spaced = (np.arange(count) + 0.5) * records.times_counted.sum() / max(count, 1)
        chosen = np.tile(np.searchsorted(records.times_counted.cumsum(), evenly_spaced), years)
        new_tags[group] = _NewTags(_chosen_records(records, chosen), year=np.arange(years).repeat(count))
    return new_tags


def _chosen_records(records: TagData, positions: Integer[np.ndarray, " record"]) -> TagData:
    return jax.tree.map(lambda field: field[..., positions] if np.ndim(field) else field, records)


def _joined_records(first: Array | float, second: Array | float) -> Array | float:
    """Return one field of two sets of tag records, end to end. A field that is one number for all is the first's."""
    return np.concatenate([first, second], axis=-1) if np.ndim(first) else first


def _one_sample(samples: _BySample, position: int) -> _BySample:
    """Return the arrays of one length sample, keeping their leading axis."""
    fields = [field[position : position + 1] if isinstance(field, np.ndarray) else field for field in samples]
    return type(samples)._make(fields)

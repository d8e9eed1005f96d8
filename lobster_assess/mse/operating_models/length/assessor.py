"""Fits the length model again, to its real data and to those that one future of it has let be observed.

The fitted stock runs to the last simulated year from the start. What is still to come has no weight and no catch, so
every fit has data of one shape.
"""

from collections.abc import Mapping
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

import jax
import numpy as np
import pandas as pd

from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.warm_start import Footing, fit_afresh, fit_again
from lobster_assess.models.length.data import Data, future_limits
from lobster_assess.models.length.history import history
from lobster_assess.models.length.likelihoods import lengths, tags
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.observations import LengthData, TagData, index_rows
from lobster_assess.models.length.outputs import status
from lobster_assess.mse.operating_models.protocol import Assessor, Replicates, Sampled
from lobster_assess.mse.plans.schema import Scenario, Settings
from lobster_assess.mse.rules.kinds.assessment_based import Estimate
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.schema import GROWTH_SEXES, ParameterEntry
from lobster_assess.stock.stock import Stock

_WIDEST_DRIFT = 0.2  # A year, where the rule estimates one that the stock does not.
_TAGS, _LENGTHS = 0, 1
Rows = TypeVar("Rows", bound=tuple[Any, ...])


def _lengthened(stock: Stock, years: int, limits: pd.DataFrame, series: str | None, rule: Any) -> Stock:
    """Each new year has no catch, and is sampled as the last one that was."""
    settings, tables, last = stock.settings, dict(stock.tables), stock.settings.years.last

    def again(name: str, rows: pd.DataFrame) -> None:
        rows = rows[rows.year == rows.year.max()]
        tables[name] = pd.concat(
            [tables[name], *(rows.assign(year=last + 1 + n) for n in range(years))], ignore_index=True
        )

    again("catch", tables["catch"].assign(size_limited=0.0, unrestricted=0.0))
    again("size_limits", limits)
    if "length_frequencies" in tables:
        again("length_frequencies", tables["length_frequencies"])
    parameters, indices = dict(settings.parameters), dict(settings.indices)
    if series is not None:
        rows = index_rows(stock, series)
        again(
            "indices", rows[rows.year >= rows.year.max() - 1].drop_duplicates("season", keep="last").assign(year=last)
        )
        if rule.drift is not None:
            indices[series] = indices[series].model_copy(update={"drift": rule.drift})
            parameters.setdefault(
                f"q_drift_{series}", ParameterEntry(initial=0.0, lower=-_WIDEST_DRIFT, upper=_WIDEST_DRIFT)
            )
    if rule.natural_mortality is not None:
        parameters["M"] = ParameterEntry(fixed=rule.natural_mortality)
    first, final = settings.recruitment.deviation_years
    changes = {
        "years": settings.years.model_copy(update={"last": last + years}),
        "recruitment": settings.recruitment.model_copy(update={"deviation_years": (first, max(final, last + years))}),
    }
    return Stock(settings.model_copy(update=changes | {"parameters": parameters, "indices": indices}), tables)


def _records(own: TagData, at: np.ndarray) -> TagData:
    return TagData(*(part[..., at] if np.ndim(part) else part for part in own))


def _sample(samples: Rows, at: int) -> Rows:
    return type(samples)(*(own[at : at + 1] if isinstance(own, np.ndarray) else own for own in samples))


class Refits:
    """All that the futures of one rule in one scenario share."""

    def __init__(
        self, stock: Stock, plan: Settings, series: str | None, rule: Rule, scenario: Scenario, like: Any
    ) -> None:
        limits = future_limits(stock, scenario.male_size_limits, scenario.female_size_limits)
        self._model = model = LengthModel(_lengthened(stock, plan.all_years, limits, series, rule.parameters))
        self._series, self._first_year = series, stock.settings.years.last + 1
        self._past, self._seasons = len(periods(stock.settings.years)), stock.settings.years.seasons
        self._last_deviation = stock.settings.recruitment.deviation_years[1]
        self._first_fitted = stock.settings.years.first
        # The decision is made before season 2 is over, unless the index waits for it.
        self._unseen = int(self._seasons == 2 and plan.observation.timing != "fishing_year")
        self._offset = int(self._seasons == 2 and plan.observation.timing == "offset_year")
        self._new_tags, self._tag_year = self._tagging(plan)
        self.density = Density(model, like and like.density)
        self.status = like.status if like else compiled(self._status)
        self.predicted_tags = like.predicted_tags if like else compiled(self._predicted_tags)
        self.predicted_lengths = like.predicted_lengths if like else compiled(self._predicted_lengths)

    def _tagging(self, plan: Settings) -> tuple[dict[str, TagData], dict[str, np.ndarray]]:
        """Each year's recaptures are an even selection of the latest era's real sizes and times at liberty."""
        data, era = self._model.data, self._model.settings.growth.suffixes[-1]
        real = {sex + era: data.tags[sex + era] for sex in GROWTH_SEXES if sex + era in data.tags}
        total, records, years = sum(own.count.sum() for own in real.values()), {}, {}
        for key, own in real.items():
            count = round(plan.observation.tags_a_year * own.count.sum() / total)
            at = np.searchsorted(own.count.cumsum(), (np.arange(count) + 0.5) * own.count.sum() / max(count, 1))
            records[key], years[key] = (
                _records(own, np.tile(at, plan.all_years)),
                np.arange(plan.all_years).repeat(count),
            )
        return records, years

    def _status(self, values: Any, data: Data) -> Any:
        found = status(history(values, data, self._model.settings), values, data, self._model.settings)
        return found["vulnerable_biomass"], found["B_ref"]

    def _predicted_tags(self, truth: Any, records: Mapping[str, TagData]) -> Any:
        return {key: tags.predict(key, own, truth, self._model.settings) for key, own in records.items()}

    def _predicted_lengths(self, truth: Any, samples: LengthData, in_pots: Any) -> Any:
        return lengths.predict(samples, truth, in_pots, self._model.settings)

    def data(self, seen: Sampled | None, truth: Any = None, key: tuple[int, ...] = ()) -> Data:
        """With what has been seen by the end of some year. A sample is the same in every fit that has it."""
        data, years = self._model.data, 0 if seen is None else len(seen.distortion)
        fished = self._past + self._seasons * years
        known = max(fished - self._unseen, self._past)

        def by_period(own: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(data.catch), *own.shape[2:]))
            whole[self._past : fished] = own.reshape(-1, *own.shape[2:])
            return whole

        def random(*which: int) -> np.random.Generator:
            return random_numbers(key[0], Stream.SAMPLES, *key[1:], *which)

        indices, samples, tagged = dict(data.indices), data.lengths, dict(data.tags)
        if self._series is not None:
            own = indices[self._series]
            indices[self._series] = own = own._replace(used=1.0 * (own.at < known))
            if seen is not None:
                # A season's CPUE has the error of the yearly index that it is part of.
                errors = np.roll(seen.distortion.repeat(self._seasons), -self._offset).reshape(years, -1)
                logs = by_period(np.log(seen.samples["cpue"] * errors + 1e-100))[own.at]
                indices[self._series] = own._replace(
                    log_value=np.where(own.at < self._past, own.log_value, own.used * logs)
                )
        if samples is not None:
            used, by_size, by_sex = samples.period < known, samples.by_size.copy(), samples.by_sex.copy()
            if seen is not None:
                fit = self.predicted_lengths(truth, samples, by_period(seen.samples["in_pots"]))
                for at in np.flatnonzero(used & (samples.period >= self._past)).tolist():
                    one = (_sample(samples, at), _sample(fit, at), truth, self._model.settings, random(_LENGTHS, at))
                    shares = lengths.simulate(*one)[0]
                    by_sex[at], by_size[at] = shares.sum(1), shares / np.maximum(shares.sum(1, keepdims=True), 1e-100)
            weights = {"size_n": samples.size_n * used[:, None], "sex_n": samples.sex_n * used}
            samples = samples._replace(by_size=by_size, by_sex=by_sex, **weights)
        grown = {} if seen is None else self.predicted_tags(truth, self._new_tags)
        for at, (name, new) in enumerate(self._new_tags.items()):
            sizes = tags.simulate(grown[name], self._model.settings, random(_TAGS, at)) if grown else new.recapture
            new = new._replace(recapture=sizes, count=1.0 * (self._tag_year[name] < years))
            tagged[name] = jax.tree.map(lambda a, b: np.concatenate([a, b], -1) if np.ndim(a) else a, tagged[name], new)
        catch = data.catch if seen is None else data.catch + by_period(seen.samples["catch"])
        return data._replace(catch=catch, indices=indices, lengths=samples, tags=tagged)

    def last_free_year(self, years_seen: int) -> int:
        return max(self._first_year - 1 + years_seen, self._last_deviation)

    @cached_property
    def today(self) -> Footing:
        """The mode on the real data, from which each future's first fit starts."""
        return fit_afresh(self.density, self.data(None), self.last_free_year(0)).footing

    def assessor(self, truth: Any, key: tuple[int, ...]) -> Assessor:
        last = self.today

        def assess(seen: Sampled) -> Estimate:
            nonlocal last
            data, years = self.data(seen, truth, key), len(seen.distortion)
            found = fit_again(self.density, data, self.last_free_year(years), last)
            if not found.converged:
                return Estimate(gradients=found.gradients)
            last = found.footing
            biomass, reference = self.status(self.density.named(last.x) | self.density.fixed, data)
            coming = biomass[self._first_year + years - self._first_fitted]
            return Estimate(coming / reference, coming, converged=1.0, gradients=found.gradients)

        return assess


class LengthAssessors:
    def __init__(self, stock: Stock, plan: Settings, series: str | None) -> None:
        self._shared, self._lock = (stock, plan, series), Lock()
        self._refits: dict[Any, Refits] = {}
        self._code: dict[Any, Refits] = {}

    def refits(self, rule: Rule, scenario: Scenario) -> Refits:
        m, drift = (dict(rule.parameters)[name] for name in ("natural_mortality", "drift"))
        key, structure = (m, drift, scenario.male_size_limits, scenario.female_size_limits), (m is None, drift)
        with self._lock:
            if key not in self._refits:
                self._refits[key] = Refits(*self._shared, rule, scenario, self._code.get(structure))
                self._code.setdefault(structure, self._refits[key])
            return self._refits[key]

    def of(self, rule: Rule, scenario: Scenario, future: Replicates, seed: tuple[int, ...]) -> Assessor:
        refits = self.refits(rule, scenario)
        with self._lock:  # So that only one thread makes the first fit.
            return refits.assessor(future.draw.values, (*seed, *future.keys.tolist()))

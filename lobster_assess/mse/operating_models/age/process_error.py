"""The random events of one future of the age model. Each kind has its own numbers, year by year."""

from collections.abc import Callable
from enum import IntEnum, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lobster_assess.compute.autoregression import autoregression_from
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.models.age.biology import next_lengths
from lobster_assess.models.age.sampling import Compositions, shares
from lobster_assess.mse.operating_models.age.fishing_year import Chance, Samples
from lobster_assess.mse.operating_models.age.history import History
from lobster_assess.mse.operating_models.age.stock_arrays import between
from lobster_assess.mse.operating_models.error_distributions import autocorrelated, lognormal_errors
from lobster_assess.mse.plans.age import AgeModel
from lobster_assess.mse.plans.schema import Scenario


class _Of(IntEnum):
    RECRUITMENT = auto()
    EPISODES = auto()
    GROWTH = auto()
    MOVEMENT = auto()
    SELECTIVITY = auto()
    CATCHABILITY = auto()
    SURVEYS = auto()
    MORTALITY = auto()
    SAMPLES = auto()
    PAST_INDEX = auto()
    PAST_SURVEYS = auto()
    PAST_SAMPLES = auto()


class Future(NamedTuple):
    stated: AgeModel  # With the scenario's departures.
    scenario: Scenario
    history: History
    key: tuple[int, ...]  # The seed first.
    recruitment_autocorrelation: float = 0.0

    def _random(self, purpose: _Of, *which: int) -> np.random.Generator:
        return random_numbers(self.key[0], Stream.OPERATING_MODEL, *self.key[1:], purpose, *which)

    def _of_each(self, entries: Any, purpose: _Of, draw: Callable[[Any, Any], Any]) -> np.ndarray:
        """By year, and then by stock or gear."""
        return np.stack([draw(own, self._random(purpose, at)) for at, own in enumerate(entries)], axis=1)

    def _survey_errors(self, purpose: _Of, years: int) -> np.ndarray:
        sd = self.scenario.observation_error_multiplier * np.array([survey.sd for survey in self.stated.survey])
        return np.exp(sd * self._random(purpose).standard_normal((years, len(sd))) - sd**2 / 2)

    def _recruitment(self, years: int) -> np.ndarray:
        """Lognormal with a mean of 1, and one correlation between any two regions (equations 18 to 22)."""
        stocks, normal = self.stated.stock, self._random(_Of.RECRUITMENT).standard_normal
        usual, rare, chance, rho = np.array(
            [(own.recruitment_sd, own.episode_sd, own.episode_probability, own.region_correlation) for own in stocks]
        ).T[..., None]
        sd: Any = np.where(self._random(_Of.EPISODES).random((years, len(stocks), 1)) < chance, rare, usual)
        normals = normal((years, len(stocks), 1 + len(self.stated.regions)))
        calendar = self.stated.catch_years.stop + np.arange(years)
        scale = np.where(
            calendar >= (self.scenario.recruitment_shift_year or 0), self.scenario.recruitment_multiplier, 1
        )
        mixed = np.sqrt(rho) * normals[..., :1] + np.sqrt(1 - rho) * normals[..., 1:]
        last_year = np.array(self.stated.catch_years[-1])
        last = np.array([[between(stock.past_deviations, last_year, 0.0)] for stock in stocks])
        innovations = np.moveaxis(sd * mixed, 0, -1)
        deviations = autoregression_from(last + usual**2 / 2, innovations, self.recruitment_autocorrelation)
        return scale[:, None, None] * np.exp(np.moveaxis(deviations, -1, 0) - sd**2 / 2)

    def _lengths(self, years: int) -> np.ndarray:
        """At the start of the year after each."""
        biology, sd = self.history.stock.biology, np.array([[own.growth_sd] for own in self.stated.stock])
        lengths: list[Any] = [biology.first_length]
        for normals in self._random(_Of.GROWTH).standard_normal((years, len(sd), 2)):
            lengths.append(next_lengths(lengths[-1], np.exp(sd * normals - sd**2 / 2), biology))
        return np.array(lengths[1:])

    def chance(self, years: int, measures_lengths: bool) -> tuple[np.ndarray, Chance]:
        """With the first year's deviation in selectivity."""
        stated, biology, surveys = self.stated, self.history.stock.biology, len(self.stated.survey)

        def movement(stock: Any, random: np.random.Generator) -> np.ndarray:
            normals = random.standard_normal((years, *biology.movement.shape[1:])).swapaxes(0, 1)
            return np.exp(stock.movement.sd * autocorrelated(normals, stock.movement.age_correlation)).swapaxes(0, 1)

        def selectivity(fleet: Any, random: np.random.Generator) -> np.ndarray:
            normals = random.standard_normal((years + 1, len(biology.length)))
            return fleet.selectivity_sd * autocorrelated(normals.T, fleet.selectivity_correlation).T

        def catchability(fleet: Any, random: np.random.Generator) -> np.ndarray:
            return lognormal_errors(
                random.standard_normal(years), fleet.catchability_sd, fleet.catchability_autocorrelation
            )

        deviations = np.pad(self._of_each(stated.fleet, _Of.SELECTIVITY, selectivity), ((0, 0), (0, surveys), (0, 0)))
        sizes = (stated.age_samples, *[stated.length_samples * measures_lengths] * 2)
        uniforms = (self._random(_Of.SAMPLES, at).random((years, 1 + surveys, n)) for at, n in enumerate(sizes))
        struck = self._random(_Of.MORTALITY).random(years) < self.scenario.mortality_probability
        return deviations[0], Chance(
            self._recruitment(years),
            self._of_each(stated.stock, _Of.MOVEMENT, movement),
            np.pad(
                self._of_each(stated.fleet, _Of.CATCHABILITY, catchability), ((0, 0), (0, surveys)), constant_values=1
            ),
            self._survey_errors(_Of.SURVEYS, years),
            1 - self.scenario.mortality_share * struck,
            self._lengths(years),
            deviations[1:],
            Compositions(*map(partial(np.sort, axis=-1), uniforms)),
        )

    @property
    def sampled_years(self) -> np.ndarray:
        return np.array(self.stated.catch_years) >= (self.stated.data_from or 0)

    def past_index_errors(self, sd: float, autocorrelation: float) -> np.ndarray:
        """NaN before the data begin."""
        normals = self._random(_Of.PAST_INDEX).standard_normal(len(self.sampled_years))
        sd *= self.scenario.observation_error_multiplier
        return np.where(self.sampled_years, lognormal_errors(normals, sd, autocorrelation), np.nan)

    def past_counts(self, kind: int) -> np.ndarray:
        """Of one of the `Compositions`, by year, gear, sex and bin."""
        history, random = self.history, self._random(_Of.PAST_SAMPLES, kind)
        size = self.stated.length_samples if kind else self.stated.age_samples
        within, catch = shares(history.expected[kind]), (history.catch, history.catch, history.discards)[kind]
        fleets, counts = catch.shape[1], []
        for part in (within[:, :fleets] * catch[..., None, None], *within[:, fleets:, None].swapaxes(0, 1)):
            total = (flat := np.maximum(part, 0).reshape(len(part), -1)).sum(1)
            drawn = random.multinomial(
                size * (self.sampled_years & (total > 0)), flat / (total[:, None] * (1 + 1e-12) + 1e-300)
            )
            counts.append(drawn.reshape(part.shape))
        return np.concatenate(counts, axis=1, dtype=float)

    def past_samples(self) -> Samples:
        surveyed = self.history.vulnerable[:, len(self.stated.fleet) :]
        errors = np.where(self.sampled_years[:, None], self._survey_errors(_Of.PAST_SURVEYS, len(surveyed)), np.nan)
        return Samples(surveyed * errors, Compositions(*map(self.past_counts, range(len(Compositions._fields)))))

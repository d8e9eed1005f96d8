"""The random events of one future of the age model, and the errors in what was observed of its past.

Each kind of event has a random stream of its own, so that changing one leaves the others as they were. Equation
numbers are those of Wayte (2009, section 11).
"""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.autoregression import autoregression_from
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.models.age.biology import next_lengths
from lobster_assess.models.age.sampling import Compositions, shares
from lobster_assess.mse.operating_models.age.fishing_year import AgeProcessError, AgeSamples
from lobster_assess.mse.operating_models.age.history import AgeHistory
from lobster_assess.mse.operating_models.age.stock_arrays import interpolate_knots
from lobster_assess.mse.operating_models.error_distributions import autocorrelated, lognormal_errors
from lobster_assess.mse.operating_models.protocol import Seed
from lobster_assess.mse.plans.age import AgeModelSettings
from lobster_assess.mse.plans.schema import Scenario


class _Event(IntEnum):
    """The kinds of event. Their numbers key the random streams, so add new ones at the end."""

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


class _Sample(IntEnum):
    """The kinds of sample. These key random streams too."""

    AGES = 0
    LENGTHS = 1
    DISCARDED_LENGTHS = 2


@dataclass(frozen=True)
class AgeFuture:
    """One future of the age model in one scenario."""

    table: AgeModelSettings  # The plan's [age], with the scenario's changes.
    scenario: Scenario
    history: AgeHistory
    key: Seed  # The seed, and then the future's number.
    recruitment_autocorrelation: float = 0.0

    def _random(self, event: _Event, *which: int) -> np.random.Generator:
        seed, *rest = self.key
        return random_numbers(seed, Stream.OPERATING_MODEL, *rest, event, *which)

    # The simulated years

    def process_error(self, years: int, measures_lengths: bool) -> AgeProcessError:
        """Return the random events of each year. Lengths are sampled only if some rule fits to them."""
        length_samples = self.table.length_samples if measures_lengths else 0
        has_episode = self._random(_Event.MORTALITY).random(years) < self.scenario.mortality_probability
        return AgeProcessError(
            recruitment=self._recruitment(years),
            movement=self._movement(years),
            catchability=self._catchability(years),
            survey_error=self._survey_errors(_Event.SURVEYS, years),
            survival=1.0 - self.scenario.mortality_share * has_episode,
            next_lengths=self._mean_lengths(years),
            next_selectivity_deviation=self.selectivity_deviations(years + 1)[1:],
            uniforms=Compositions(
                ages=self._sorted_uniforms(_Sample.AGES, years, self.table.age_samples),
                lengths=self._sorted_uniforms(_Sample.LENGTHS, years, length_samples),
                discarded_lengths=self._sorted_uniforms(_Sample.DISCARDED_LENGTHS, years, length_samples),
            ),
        )

    def _recruitment(self, years: int) -> Float[np.ndarray, "year stock region"]:
        """Return lognormal multipliers with a mean of 1, and one correlation between regions (equations 18 to 22)."""
        stocks = self.table.stock
        usual_sd = np.array([[stock.recruitment_sd] for stock in stocks])
        episode_sd = np.array([[stock.episode_sd] for stock in stocks])
        episode_probability = np.array([[stock.episode_probability] for stock in stocks])
        has_episode = self._random(_Event.EPISODES).random((years, len(stocks), 1)) < episode_probability
        sd = np.where(has_episode, episode_sd, usual_sd)

        # One normal number is common to a stock's regions, and each region has another.
        correlation = np.array([[stock.region_correlation] for stock in stocks])
        normals = self._random(_Event.RECRUITMENT).standard_normal((years, len(stocks), 1 + len(self.table.regions)))
        correlated = np.sqrt(correlation) * normals[..., :1] + np.sqrt(1 - correlation) * normals[..., 1:]

        last_year = np.array(self.table.catch_years[-1])
        last_deviation = np.array([[interpolate_knots(stock.past_deviations, last_year, 0.0)] for stock in stocks])
        innovations = np.moveaxis(sd * correlated, 0, -1)
        deviations = autoregression_from(
            last_deviation + usual_sd**2 / 2, innovations, self.recruitment_autocorrelation
        )

        has_shifted = self.table.catch_years.stop + np.arange(years) >= (self.scenario.recruitment_shift_year or 0)
        shift = np.where(has_shifted, self.scenario.recruitment_multiplier, 1)
        return shift[:, None, None] * np.exp(np.moveaxis(deviations, -1, 0) - sd**2 / 2)

    def _mean_lengths(self, years: int) -> Float[np.ndarray, "year stock sex age"]:
        """Return mean length at the start of the year after each, with a lognormal error in each year's growth."""
        biology = self.history.stock.biology
        sd = np.array([[stock.growth_sd] for stock in self.table.stock])
        lengths = [biology.first_length]
        for normals in self._random(_Event.GROWTH).standard_normal((years, len(sd), 2)):
            lengths.append(next_lengths(lengths[-1], np.exp(sd * normals - sd**2 / 2), biology))
        return np.array(lengths[1:])

    def _movement(self, years: int) -> Float[np.ndarray, "year stock age region region"]:
        """Return lognormal multipliers of the movement rates, which are correlated from one age to the next."""
        _, ages, regions, _ = self.history.stock.biology.movement.shape
        by_stock = []
        for position, stock in enumerate(self.table.stock):
            normals = self._random(_Event.MOVEMENT, position).standard_normal((years, ages, regions, regions))
            by_age = autocorrelated(normals.swapaxes(0, 1), stock.movement.age_correlation)
            by_stock.append(np.exp(stock.movement.sd * by_age).swapaxes(0, 1))
        return np.stack(by_stock, axis=1)

    def selectivity_deviations(self, years: int) -> Float[np.ndarray, "year gear length"]:
        """Return normal deviations, correlated between adjacent lengths, from the first year on. Surveys have none."""
        lengths = len(self.history.stock.biology.length)
        deviations = np.zeros((years, len(self.table.gears), lengths))
        for position, fleet in enumerate(self.table.fleet):
            normals = self._random(_Event.SELECTIVITY, position).standard_normal((years, lengths))
            deviations[:, position] = fleet.selectivity_sd * autocorrelated(normals.T, fleet.selectivity_correlation).T
        return deviations

    def _catchability(self, years: int) -> Float[np.ndarray, "year gear"]:
        """Return autocorrelated lognormal multipliers of each fleet's catchability. A survey's is always 1."""
        multipliers = np.ones((years, len(self.table.gears)))
        for position, fleet in enumerate(self.table.fleet):
            normals = self._random(_Event.CATCHABILITY, position).standard_normal(years)
            multipliers[:, position] = lognormal_errors(
                normals, fleet.catchability_sd, fleet.catchability_autocorrelation
            )
        return multipliers

    def _survey_errors(self, event: _Event, years: int) -> Float[np.ndarray, "year survey"]:
        sd = self.scenario.observation_error_multiplier * np.array([survey.sd for survey in self.table.survey])
        return np.exp(sd * self._random(event).standard_normal((years, len(sd))) - sd**2 / 2)

    def _sorted_uniforms(self, sample: _Sample, years: int, fish: int) -> Float[np.ndarray, "year sampler fish"]:
        """Return a number for each fish of the fleets' one sample, and then of each survey's."""
        samplers = 1 + len(self.table.survey)
        return np.sort(self._random(_Event.SAMPLES, sample).random((years, samplers, fish)), axis=-1)

    # The past

    @property
    def _was_sampled(self) -> Bool[np.ndarray, " year"]:
        return np.array(self.table.catch_years) >= (self.table.data_from or 0)

    def past_index_errors(self, sd: float, autocorrelation: float) -> Float[np.ndarray, " year"]:
        """Return the multipliers of the past index, with NaN before the data begin."""
        normals = self._random(_Event.PAST_INDEX).standard_normal(len(self._was_sampled))
        errors = lognormal_errors(normals, sd * self.scenario.observation_error_multiplier, autocorrelation)
        return np.where(self._was_sampled, errors, np.nan)

    def past_ages(self) -> Float[np.ndarray, "year gear sex age"]:
        """Return the counts in the past samples of ages."""
        history = self.history
        return self._past_counts(_Sample.AGES, history.expected.ages, history.catch, self.table.age_samples)

    def past_samples(self) -> AgeSamples:
        """Return the past surveys, with NaN before the data begin, and the counts in all past samples."""
        history = self.history
        expected = history.expected
        fish = self.table.length_samples
        surveyed = history.vulnerable[:, len(self.table.fleet) :]
        errors = np.where(self._was_sampled[:, None], self._survey_errors(_Event.PAST_SURVEYS, len(surveyed)), np.nan)
        counts = Compositions(
            ages=self.past_ages(),
            lengths=self._past_counts(_Sample.LENGTHS, expected.lengths, history.catch, fish),
            discarded_lengths=self._past_counts(
                _Sample.DISCARDED_LENGTHS, expected.discarded_lengths, history.discards, fish
            ),
        )
        return AgeSamples(surveyed * errors, counts)

    def _past_counts(
        self, sample: _Sample, expected: Float[Array, "year gear sex bin"], catch: Float[Array, "year fleet"], fish: int
    ) -> Float[np.ndarray, "year gear sex bin"]:
        """Return multinomial counts. The fleets share one sample by their catches, and each survey has its own."""
        random = self._random(_Event.PAST_SAMPLES, sample)
        within_gear = shares(expected)
        fleets = catch.shape[1]
        samplers = [within_gear[:, :fleets] * catch[..., None, None]]
        samplers += [within_gear[:, gear : gear + 1] for gear in range(fleets, within_gear.shape[1])]

        counts = []
        for weights in samplers:
            by_cell = np.maximum(weights, 0).reshape(len(weights), -1)
            total = by_cell.sum(1)
            # NumPy refuses probabilities that sum to over 1 by rounding, and a year may have caught nothing.
            probabilities = by_cell / (total[:, None] * (1 + 1e-12) + 1e-300)
            drawn = random.multinomial(fish * (self._was_sampled & (total > 0)), probabilities)
            counts.append(drawn.reshape(weights.shape))
        return np.concatenate(counts, axis=1, dtype=float)

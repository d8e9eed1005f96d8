"""An age-structured assessment of one stock in one region with one fleet, through the operating model's own step."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.compute.compilation import as_one_kernel
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import AgeSchedules, Biology, Gears, Numbers, age_schedules, logistic
from lobster_assess.models.age.dynamics import Fished, Population, build_population, step
from lobster_assess.models.age.per_recruit import life_history, rate_for_depletion
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.models.protocol import CATCH_PENALTY, Terms, Values
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.parameter_table import Parameter

_LEAST_SD = 0.1  # Of recruitment, so that a fit to a steady stock still has room for its own errors.
_LOG_RANGE = 5  # How far ln R0 may move from its start, and a log deviation from 0.
_SPREAD_RANGE = 10  # The spread of selectivity may be this many times smaller or larger than its start.
_LEAST_CATCH = 1e-9  # Tonnes. Keeps the share not taken finite in a year with no catch.


class AgeAssessmentData(NamedTuple):
    """What the assessment takes as known, and the observations that it is fitted to."""

    biology: Biology
    gears: Gears  # The fleet's selectivity here is not read.
    ageing: Float[Array, "age age"]  # The probability that each true age is read as each age.
    per_recruit: Numbers  # Unfished.
    max_exploitation: Scalar
    recruitment_sd: Scalar
    corrected: Float[Array, " year"]  # 1 in the years whose mean recruitment is corrected for its variance.
    catch: Float[Array, " year"]
    log_index: Float[Array, "year gear"]
    precision: Float[Array, "year gear"]  # Of the log of each index. It is 0 where there is no index.
    counts: Compositions  # Each has a leading axis of years.


class AgeAssessmentStatus(NamedTuple):
    """What a harvest control rule needs from the assessment."""

    depletion: Float[Array, " year"]  # Spawning biomass over unfished.
    fishable_biomass: Float[Array, " year"]
    target_rate: Float[Array, ""]  # The exploitation rate that leads to the target depletion.


class _AssessedYear(NamedTuple):
    """What differs from one year of the fitted history to the next."""

    catch: Float[Array, "*year 1"]
    recruitment: Float[Array, "*year 1 1"]  # Multiplies the expected recruits.


class _AssessedHistory(NamedTuple):
    """The stock's history at one set of parameters."""

    fished: Fished  # With a leading axis of years.
    schedules: AgeSchedules
    population: Population


class AgeAssessment:
    """A `Model` that estimates unfished recruitment, deviations from it, and a logistic selectivity.

    All else is taken as known.

    Parameters
    ----------
    data
        The known biology and the observations.
    deviation_years
        The years whose recruitment is estimated. They are the last years of the data.
    recruits, length_50, spread
        Where the first search starts: unfished recruits, the length at which selectivity is a half, and the distance
        from there down to a quarter.
    """

    proxy = None
    quadratic_parameters: Mapping[str, str] = {}

    def __init__(
        self, data: AgeAssessmentData, deviation_years: range, recruits: float, length_50: float, spread: float
    ) -> None:
        self.data = data
        longest = float(data.biology.length[-1])
        sd = max(float(data.recruitment_sd), _LEAST_SD)
        ln_r0 = float(np.log(recruits))
        self.parameters = (
            Parameter(
                "ln_R0", "log of unfished recruits", "", ln_r0, lower=ln_r0 - _LOG_RANGE, upper=ln_r0 + _LOG_RANGE
            ),
            Parameter("length_50", "length of half selectivity", "cm", min(length_50, longest), lower=0, upper=longest),
            Parameter(
                "spread",
                "from there down to a quarter",
                "cm",
                initial=spread,
                lower=spread / _SPREAD_RANGE,
                upper=_SPREAD_RANGE * spread,
            ),
            Parameter("sigma_R", "SD of recruitment deviations", "", initial=sd, lower=sd, upper=sd),
            Parameter(
                RECRUITMENT_DEVIATIONS,
                "log deviation of recruitment",
                "",
                initial=0,
                lower=-_LOG_RANGE,
                upper=_LOG_RANGE,
                years=tuple(deviation_years),
                prior_sd_parameter="sigma_R",
            ),
        )

    def other_starts(self) -> tuple[Values, ...]:
        """Return no points, since the search starts only from the initial values."""
        return ()

    def terms(self, values: Values, data: AgeAssessmentData) -> Terms:
        """Return the likelihoods of lognormal indices, each at its best catchability, and of multinomial samples."""
        history = _history(values, data)
        fished = history.fished
        log_ratios = data.log_index - jnp.log(fished.vulnerable + TINY)
        best_ln_q = (log_ratios * data.precision).sum(0) / (data.precision.sum(0) + TINY)
        residuals = log_ratios - best_ln_q

        def expected_in_year(present: Array) -> Compositions:
            return sampling.expected(present, history.schedules, data.gears, data.ageing)

        expected = jax.vmap(expected_in_year)(fished.present)
        likelihoods: dict[str, Scalar] = {
            "ages": _multinomial_likelihood(data.counts.ages, expected.ages),
            "lengths": _multinomial_likelihood(data.counts.lengths, expected.lengths),
            "discarded_lengths": _multinomial_likelihood(data.counts.discarded_lengths, expected.discarded_lengths),
            "indices": (data.precision * residuals**2).sum() / 2,
        }
        share_not_taken = (data.catch - fished.catch[:, 0]) / (data.catch + _LEAST_CATCH)
        likelihoods["catch_penalty"] = CATCH_PENALTY * (share_not_taken**2).sum()
        return Terms(likelihoods=likelihoods, quadratics={}, defined=jnp.array(True))

    def status(self, values: Values, data: AgeAssessmentData, target: Scalar) -> AgeAssessmentStatus:
        """Return depletion and fishable biomass by year, and the exploitation rate for the `target` depletion."""
        history = _history(values, data)
        life = life_history(data.biology, history.schedules, data.gears, shares=jnp.ones(1))
        target_rate = rate_for_depletion(life, jnp.asarray(target)[None])[0]
        return AgeAssessmentStatus(
            depletion=history.fished.spawning.sum((1, 2)) / history.population.unfished_spawning.sum(),
            fishable_biomass=history.fished.vulnerable[:, 0],
            target_rate=target_rate,
        )


def _history(values: Values, data: AgeAssessmentData) -> _AssessedHistory:
    """Return the stock's history, from the unfished state through every year's catch."""
    biology = data.biology
    recruits = jnp.exp(values["ln_R0"])
    fleet_selectivity = logistic(biology.length, values["length_50"], values["spread"])
    selectivity = jnp.vstack([fleet_selectivity, data.gears.selectivity[1:]])
    schedules = age_schedules(biology.first_length, selectivity, biology, data.gears)
    population = build_population(
        recruits, data.per_recruit, schedules.fecundity, biology, data.gears, data.max_exploitation
    )
    years_without_deviations = len(data.catch) - len(values[RECRUITMENT_DEVIATIONS])
    deviations = jnp.pad(values[RECRUITMENT_DEVIATIONS], (years_without_deviations, 0))
    recruitment = jnp.exp(deviations - data.corrected * data.recruitment_sd**2 / 2)
    years = _AssessedYear(catch=data.catch[:, None], recruitment=recruitment[:, None, None])
    fished = as_one_kernel(_fish_every_year)(recruits * data.per_recruit, years, schedules, population)
    return _AssessedHistory(fished=fished, schedules=schedules, population=population)


def _fish_every_year(numbers: Numbers, years: _AssessedYear, schedules: AgeSchedules, population: Population) -> Fished:
    """Return what can be observed in each year, starting from these numbers."""
    _, fished = jax.lax.scan(
        lambda alive, year: step(alive, year.catch, year.recruitment, schedules, population), numbers, years
    )
    return fished


def _multinomial_likelihood(
    counts: Float[Array, "year gear sex bin"], expected: Float[Array, "year gear sex bin"]
) -> Scalar:
    """Return the negative log likelihood, -sum(n ln p), where p is in proportion to the `expected` numbers."""
    return -(counts * jnp.log(sampling.shares(expected + TINY))).sum()

"""Observation error in what a rule reads, and implementation error in what the fleet catches.

Both are drawn before the simulation, and are the same for every rule, so that rules are compared on equal terms. Each
error has a random stream of its own, so one that is 0 need not be drawn. They can be worked out on a device.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.random_streams import Stream, keyed_normals
from lobster_assess.mse.operating_models.error_distributions import (
    continued_errors,
    draw_uncertain,
    is_known_to_be_zero,
    lognormal_errors,
)
from lobster_assess.mse.operating_models.protocol import Draw, Replicates, Seed
from lobster_assess.mse.plans.schema import PlanSettings, Scenario
from lobster_assess.mse.rules.observations import BIOMASS, CATCHABILITY, CPUE, DEPLETION, PRERECRUITS, YEAR_AHEAD


class LoopErrors(NamedTuple):
    """Multipliers by future and year, or those of one future or one year."""

    implementation: Float[Array, "*shape"]  # The catch that the fleet tries to take, over the limit.
    observation: Mapping[str, Float[Array, "*shape"]]  # Observed over true, by name. An absent name has no error.


@dataclass(frozen=True)
class _RandomErrors:
    """The random numbers of some futures."""

    seed: Seed
    keys: Integer[Array, "future 3"]
    years: int

    def normals(self, stream: Stream, count: int) -> Float[Array, "future count"]:
        return keyed_normals(self.seed, stream, self.keys, count)

    def lognormal(
        self, stream: Stream, sd: Array | float, autocorrelation: Array | float = 0.0, every_year: bool = True
    ) -> Float[Array, "future year"]:
        """Return multipliers with a mean of 1. Unless they are drawn `every_year`, a future has one throughout."""
        no_error = np.ones((len(self.keys), self.years))
        if is_known_to_be_zero(sd):
            return no_error
        normals = self.normals(stream, self.years if every_year else 1)
        return no_error * lognormal_errors(normals, sd, autocorrelation)


def loop_errors(
    replicates: Replicates[Draw],
    indices: Collection[str],
    plan: PlanSettings,
    scenario: Scenario,
    years: int,
    seed: Seed,
) -> LoopErrors:
    """Return the observation and implementation errors of some futures, by future and year.

    Parameters
    ----------
    replicates
        The futures, which give the error of their CPUE.
    indices
        The names of what the operating model observes.
    plan, scenario
        These give the other errors, and any bias or trend.
    years
        The number of years simulated, with those that are not scored.
    seed
        With each future's key, this gives its random numbers.
    """
    random = _RandomErrors(seed, replicates.keys, years)
    return LoopErrors(
        implementation=_implementation_errors(random, plan, scenario),
        observation=_observation_errors(random, replicates, indices, plan, scenario),
    )


def _observation_errors(
    random: _RandomErrors,
    replicates: Replicates[Draw],
    indices: Collection[str],
    plan: PlanSettings,
    scenario: Scenario,
) -> dict[str, Float[Array, "future year"]]:
    """Return the multiplier of each thing that a rule can read, with the scenario's trend in catchability."""
    observation = plan.observation
    sd_multiplier = scenario.observation_error_multiplier
    trend = (1 + scenario.catchability_trend) ** np.arange(1, random.years + 1)

    errors: dict[str, Array] = {
        CPUE: trend * _cpue_errors(random, replicates, sd_multiplier),
        BIOMASS: np.tile(trend, (len(replicates.keys), 1)),
        CATCHABILITY: random.lognormal(Stream.CATCHABILITY_ERROR, observation.catchability_sd, every_year=False),
    }
    if PRERECRUITS in indices:
        errors[PRERECRUITS] = trend * random.lognormal(
            Stream.PRERECRUIT_ERROR, sd_multiplier * observation.prerecruit_sd, observation.prerecruit_autocorrelation
        )
    if assessed := [name for name in (DEPLETION, *YEAR_AHEAD) if name in indices]:
        assessment_error = random.lognormal(
            Stream.ASSESSMENT_ERROR, sd_multiplier * observation.assessment_sd, observation.assessment_autocorrelation
        )
        errors |= dict.fromkeys(assessed, assessment_error)
    return errors


def _cpue_errors(
    random: _RandomErrors, replicates: Replicates[Draw], sd_multiplier: float
) -> Float[Array, "future year"]:
    """Return the errors of CPUE, which carry on from the last residual of the fit if there is one."""
    sd = sd_multiplier * replicates.index_sd
    if replicates.last_index_residual is None:
        return random.lognormal(Stream.CPUE_ERROR, sd, replicates.index_autocorrelation)
    normals = random.normals(Stream.CPUE_ERROR, random.years)
    return continued_errors(replicates.last_index_residual, normals, sd, replicates.index_autocorrelation)


def _implementation_errors(
    random: _RandomErrors, plan: PlanSettings, scenario: Scenario
) -> Float[Array, "future year"]:
    """Return the scenario's yearly pattern, times each future's bias, times a lognormal error."""
    scored_pattern = np.resize(scenario.catch_pattern, plan.years)
    pattern = np.append(np.ones(plan.unscored_years), scored_pattern)[: random.years]

    bias: Array | float = 1.0
    if scenario.catch_multiplier is not None:
        bias = draw_uncertain(scenario.catch_multiplier, random.normals(Stream.CATCH_BIAS, 1))

    sd = scenario.catch_error_multiplier * plan.catches.error_sd
    return pattern * bias * random.lognormal(Stream.CATCH_ERROR, sd, plan.catches.error_autocorrelation)

"""The observation model of the closed loop: from what really happened in a year, to what a rule reads.

    CPUE_read = max(intercept + slope CPUE (CPUE / CPUE_today)^(hyperstability - 1), 0) error

A hyperstability below 1 makes CPUE fall more slowly than biomass (Hilborn and Walters 1992, Quantitative Fisheries
Stock Assessment). The intercept and slope turn the model's index into the one that the legal rule is written for.
"""

from typing import NamedTuple

import jax.numpy as jnp

from lobster_assess.compute.arrays import TINY_64, Array, Flag, Scalar
from lobster_assess.mse.operating_models.observation_error import LoopErrors
from lobster_assess.mse.operating_models.protocol import (
    Assessable,
    Beginning,
    Constants,
    Draw,
    OperatingModel,
    Outcome,
    ProcessError,
    ScenarioInputs,
    SomeOperatingModel,
    State,
)
from lobster_assess.mse.rules.observations import BIOMASS, CATCH, CATCHABILITY, CPUE


class IndexRelationship(NamedTuple):
    """How the CPUE that rules read is related to the operating model's."""

    hyperstability: Scalar | None  # None if no scenario has any, so that it costs nothing.
    intercept: Scalar
    slope: Scalar


class YearObservation(NamedTuple):
    """What was observed of one year."""

    values: dict[str, Array | float]  # By name, with their errors.
    cpue_error: Scalar  # The CPUE seen over the true one, before the intercept and slope.


def observable_names(model: SomeOperatingModel) -> set[str]:
    """Return the names of all that a rule can observe on this operating model."""
    names = {*model.indices, CATCH, BIOMASS}
    if CPUE in model.indices:
        names.add(CATCHABILITY)
    return names


def names_supplied_by(model: SomeOperatingModel) -> set[str]:
    """Return what a rule can observe on this operating model, and the kind of assessment data that it supplies."""
    names = observable_names(model)
    if isinstance(model, Assessable):
        names.add(model.assessment_data)
    return names


def observe_year(
    model: OperatingModel[Draw, ScenarioInputs, Constants, ProcessError, State],
    beginning: Beginning[Constants, State],
    relationship: IndexRelationship,
    outcome: Outcome,
    errors: LoopErrors,
    is_first_year: Flag,
) -> YearObservation:
    """Return what a rule can read of one year.

    Parameters
    ----------
    model, beginning
        The operating model, and this future as it stood at its start.
    relationship
        The plan's intercept and slope, and the scenario's hyperstability.
    outcome
        What really happened in the year.
    errors
        The year's multipliers.
    is_first_year
        Whether it is the first simulated year, whose index may include a season that has really been observed.
    """
    intercept = relationship.intercept
    slope = relationship.slope
    exact = {**model.observe(beginning.constants, outcome), CATCH: outcome.commercial_catch, BIOMASS: outcome.biomass}

    hyperstability_effect: Scalar = 1.0
    if CPUE in exact:
        if relationship.hyperstability is not None:
            log_relative_cpue = jnp.log(exact[CPUE] / beginning.cpue + TINY_64)
            hyperstability_effect = jnp.exp((relationship.hyperstability - 1) * log_relative_cpue)
        exact[CPUE] = jnp.maximum(intercept + slope * hyperstability_effect * exact[CPUE], 0.0)
        exact[CATCHABILITY] = (intercept + slope * beginning.cpue) / beginning.biomass

    observed = {name: value * errors.observation.get(name, 1.0) for name, value in exact.items()}

    if season := beginning.observed_season:
        # What was really observed of that season takes the place of its simulated value.
        simulated = (intercept + slope * hyperstability_effect * season.predicted_cpue) * errors.observation[CPUE]
        real = intercept + slope * season.observed_cpue
        observed[CPUE] = jnp.maximum(observed[CPUE] + is_first_year * season.share_of_index * (real - simulated), 0.0)

    return YearObservation(observed, cpue_error=hyperstability_effect * errors.observation[CPUE])

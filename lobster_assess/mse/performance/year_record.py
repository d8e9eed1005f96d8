"""What the closed loop records of one year, for the performance statistics to read."""

from collections.abc import Mapping
from typing import NamedTuple

from lobster_assess.compute.arrays import Array, Flag, Scalar, WholeNumber
from lobster_assess.mse.operating_models.protocol import Outcome


class LimitOrigin(NamedTuple):
    """How a catch limit came about."""

    on_plateau: Flag = False  # Whether the index was on the flat part of the rule.
    fell_back: Flag = False  # Whether the rule could make no estimate, and so kept the limit in force.
    fit_gradients: Scalar = 0.0  # The gradients that a refit evaluated for it, or 0 if there was no refit.


class YearRecord(NamedTuple):
    """One year of one future under one rule. Catches and limits are in tonnes."""

    number: WholeNumber  # Counted from 0 in the first simulated year.
    limit: Scalar  # The catch limit under which this year was fished.
    previous_limit: Scalar  # That of the year before, or 0 in the first year.
    limit_origin: LimitOrigin
    attempted_catch: Scalar  # The limit times the implementation error.
    observed: Mapping[str, Array | float]  # What the rule can read of this year, with observation error.
    cpue_error: Scalar  # The CPUE seen over the true one, before the plan's intercept and slope.
    outcome: Outcome  # What really happened.

"""The yearly values from which the performance statistics are made.

Each function takes the record of one year, and the future's reference levels by name. Those are the operating model's
(b0, b_ref, b_min, b_msy, msy, ssb0, ssb0_now, ssb_msy), and the plan's thresholds (low_cpue, low_biomass, collapse).
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import jax.numpy as jnp

from lobster_assess.compute.arrays import Flag, Scalar
from lobster_assess.mse.operating_models.protocol import RECREATIONAL_CATCH, SPAWNING_BIOMASS
from lobster_assess.mse.performance.accumulators import relative_change
from lobster_assess.mse.performance.year_record import YearRecord
from lobster_assess.mse.rules.arithmetic import differs
from lobster_assess.mse.rules.observations import CPUE

Levels: TypeAlias = Mapping[str, Scalar]
YearlyValue: TypeAlias = Callable[[YearRecord, Levels], Scalar | Flag]


# Catch and limit


def catch(year: YearRecord, levels: Levels) -> Scalar:
    """Return the catch that was taken, in tonnes."""
    return year.outcome.catch


def catch_over_msy(year: YearRecord, levels: Levels) -> Scalar:
    """Return the catch, with the recreational catch, over MSY."""
    # A production model's catch already includes the recreational catch. The length model gives that apart.
    recreational = year.outcome.quantities.get(RECREATIONAL_CATCH, 0.0)
    return (year.outcome.catch + recreational) / levels["msy"]


def catch_fell_short(year: YearRecord, levels: Levels) -> Flag:
    """Return whether the fleet took under 99% of what it tried to take."""
    return year.outcome.commercial_catch < 0.99 * year.attempted_catch


def limit(year: YearRecord, levels: Levels) -> Scalar:
    """Return the catch limit under which the year was fished, in tonnes."""
    return year.limit


def change_in_limit(year: YearRecord, levels: Levels) -> Scalar:
    """Return the change in the limit since last year, as a share of last year's."""
    return relative_change(year.limit, year.previous_limit)


def limit_changed(year: YearRecord, levels: Levels) -> Flag:
    """Return whether the limit differs from last year's, by more than rounding."""
    return differs(year.limit, year.previous_limit)


def model_quantity(name: str) -> YearlyValue:
    """Return the function that reads one of the operating model's own `Outcome.quantities`."""
    return lambda year, levels: year.outcome.quantities[name]


# The index


def observed_cpue(year: YearRecord, levels: Levels) -> Scalar:
    """Return the index as the rule saw it."""
    return year.observed[CPUE]


def cpue_is_low(year: YearRecord, levels: Levels) -> Flag:
    """Return whether the observed index is below the plan's low_cpue."""
    return year.observed[CPUE] < levels["low_cpue"]


# Vulnerable biomass


def biomass(year: YearRecord, levels: Levels) -> Scalar:
    """Return vulnerable biomass at the start of the year, in tonnes."""
    return year.outcome.biomass


def biomass_over_b_msy(year: YearRecord, levels: Levels) -> Scalar:
    """Return vulnerable biomass over B_msy."""
    return year.outcome.biomass / levels["b_msy"]


def biomass_is_below(level: str) -> YearlyValue:
    """Return the function that says whether vulnerable biomass is below the reference level of this name."""
    return lambda year, levels: year.outcome.biomass < levels[level]


def squared_biomass_shortfall(year: YearRecord, levels: Levels) -> Scalar:
    """Return the square of the amount, in thousands of tonnes, by which biomass is below the plan's low_biomass."""
    return jnp.maximum(levels["low_biomass"] - year.outcome.biomass, 0) ** 2 / 1e6


def fell_below_tenth_of_b0(year: YearRecord, levels: Levels) -> Flag:
    """Return whether biomass was below 10% of B0 at either end of the year."""
    return _lower_end(year) < levels["b0"] / 10


def collapsed(year: YearRecord, levels: Levels) -> Flag:
    """Return whether biomass was at or below the plan's level of collapse at either end of the year."""
    return _lower_end(year) <= levels["collapse"]


def _lower_end(year: YearRecord) -> Scalar:
    return jnp.minimum(year.outcome.biomass, year.outcome.next_biomass)


# Spawning biomass


def depletion(year: YearRecord, levels: Levels) -> Scalar:
    """Return spawning biomass over SSB0."""
    return year.outcome.quantities[SPAWNING_BIOMASS] / levels["ssb0"]


def depletion_now(year: YearRecord, levels: Levels) -> Scalar:
    """Return spawning biomass over SSB0_now, the unfished level under today's growth and recent recruitment."""
    return year.outcome.quantities[SPAWNING_BIOMASS] / levels["ssb0_now"]


def spawning_status(year: YearRecord, levels: Levels) -> Scalar:
    """Return spawning biomass over its target, SSB_msy."""
    return year.outcome.quantities[SPAWNING_BIOMASS] / levels["ssb_msy"]


def is_below(share: float, value: YearlyValue) -> YearlyValue:
    """Return the function that says whether another yearly value, such as `depletion`, is below `share`."""
    return lambda year, levels: value(year, levels) < share


# How the limit came about


def on_plateau(year: YearRecord, levels: Levels) -> Flag:
    """Return whether this year's limit came from the flat part of the rule."""
    return year.limit_origin.on_plateau


def fell_back(year: YearRecord, levels: Levels) -> Flag:
    """Return whether the rule could make no estimate for this year, and so kept the limit in force."""
    return year.limit_origin.fell_back


def was_refitted(year: YearRecord, levels: Levels) -> Flag:
    """Return whether a model was fitted to set this year's limit."""
    return year.limit_origin.fit_gradients > 0


def refit_gradients(year: YearRecord, levels: Levels) -> Scalar:
    """Return the number of gradients that were evaluated to set this year's limit."""
    return year.limit_origin.fit_gradients

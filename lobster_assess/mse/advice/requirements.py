"""The checks that a rule can run on real data, and that `advise` has been given all that the rule reads."""

import math
from collections.abc import Sequence

from lobster_assess.io.errors import InputError
from lobster_assess.mse.advice.history import FisheryYear
from lobster_assess.mse.rules.observations import (
    AGES,
    CATCH,
    CPUE,
    PRERECRUITS,
    SUPPLIED_PARAMETERS,
    TRUE_F,
    YEAR_AHEAD,
)
from lobster_assess.mse.rules.rule import Rule

_OBSERVABLE = (CPUE, PRERECRUITS, CATCH, AGES)


def require_real_data(rule: Rule) -> None:
    """Raise an `InputError` if a rule reads something that only a simulation can supply."""
    for name in rule.kind.required_observations(rule.non_default_values):
        if name in SUPPLIED_PARAMETERS:
            raise InputError(f"{name} is missing: outside a simulation, {rule.kind.name} needs it in the plan. Add it.")
        if name in YEAR_AHEAD:
            raise InputError(
                f"{rule.kind.name} reads a simulated assessment. For this year's limit, fit or run the stock, and take "
                "its OFL, OFL_landings or ABC."
            )
        if rule.reads_truth or name not in _OBSERVABLE:
            unobservable = TRUE_F if rule.parameters.reads_truth else name
            raise InputError(
                f"{rule.kind.name} reads {unobservable}, so it serves only in simulation; use another rule."
            )


def require_inputs(rule: Rule, years: Sequence[FisheryYear], has_history: bool) -> None:
    """Raise an `InputError` if a rule or its modifiers read something that the years do not hold."""
    modifiers = rule.parameters
    this_year = years[-1]
    last_year = years[-2] if len(years) > 1 else None
    has_latent_year = modifiers.latent_year != "none"

    if not has_history and rule.kind.archive_series:
        raise InputError(
            "history is missing: this rule reads earlier years. Give --history, a table of year, catch and index."
        )
    if not has_history and (rule.kind.has_memory or has_latent_year or rule.data_delay):
        raise InputError(
            "history is missing: this rule depends on earlier years. Give --history, a table of year, index and "
            "catch_limit since the rule began. In its first year, that is one row, and --index is left out."
        )

    reads_limit = rule.kind.needs_limit or modifiers.min_change or modifiers.max_change or has_latent_year
    if reads_limit and math.isnan(this_year.limit):
        raise InputError(
            "current is missing: this rule depends on the limit in force. Give it in tonnes, with --current."
        )
    if has_latent_year and last_year is not None and math.isnan(last_year.limit):
        raise InputError("history: a latent year needs last year's limit; give it in the column catch_limit.")
    if PRERECRUITS in rule.kind.reads and math.isnan(this_year.prerecruits):
        raise InputError("prerecruits is missing: this rule reads that index. Give it with --prerecruits.")

    has_both_indices = last_year is not None and last_year.cpue > 0 and this_year.cpue >= 0
    if rule.data_delay and not has_both_indices:
        raise InputError("history: post_assessment needs the index of the last two years; add them.")

"""This year's decision, from running a rule over the real years with the code that the simulations use."""

from collections.abc import Mapping, Sequence

import numpy as np

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.io.errors import InputError
from lobster_assess.io.tables.table import Table
from lobster_assess.mse.advice.age_samples import count_ages
from lobster_assess.mse.advice.history import FisheryYear
from lobster_assess.mse.operating_models.age.stock_arrays import life_history_of
from lobster_assess.mse.plans.age import AgeModelSettings
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.arithmetic import differs, ratio_or_one
from lobster_assess.mse.rules.decision import RuleDecision, decide
from lobster_assess.mse.rules.observations import AGES, CATCH, CPUE, DISCARDS, PRERECRUITS
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import Proposal, Situation
from lobster_assess.mse.rules.user_function import explain_no_limit


def build_archive(years: Sequence[FisheryYear], ages: Table | None, age_model: AgeModelSettings | None) -> Archive:
    """Return the archive of the real years. Given ages, it also holds their counts and the plan's biology."""
    calendar_years = np.array([year.year for year in years])
    series: dict[str, Array] = {
        CPUE: np.array([year.cpue for year in years]),
        CATCH: np.array([year.catch for year in years]),
        DISCARDS: np.array([year.discards for year in years]),
    }
    life = None
    if ages is not None and age_model is not None:
        series[AGES] = count_ages(ages, calendar_years, age_model.oldest_age)
        life = life_history_of(age_model)
    return Archive(years=calendar_years, latest=calendar_years[-1], series=series, life=life)


@in_double_precision
def replay(rule: Rule, years: Sequence[FisheryYear], archive: Archive, files: Mapping[str, str]) -> RuleDecision:
    """Return the rule's decision in the last year, with the memory that the years before it leave.

    Parameters
    ----------
    rule
        The rule.
    years
        Every year that is known, in order.
    archive
        The same years, for a rule that looks far back.
    files
        The file of each table, "history" and "ages", for messages.

    Raises
    ------
    InputError
        If the rule can give no limit from these data.
    """
    limits = np.nan_to_num([year.limit for year in years])  # A rule that reads a missing limit has been refused.
    memory = rule.kind.initial_memory
    first_position = rule.data_delay if rule.kind.has_memory else len(years) - 1
    for position in range(first_position, len(years)):
        data_year = years[position - rule.data_delay]
        situation = Situation(
            observed={CPUE: data_year.cpue, PRERECRUITS: data_year.prerecruits, CATCH: data_year.catch},
            limit=limits[position],
            changed=differs(limits[position], limits[max(position - 1, 0)]),
            memory=memory,
            archive=archive._replace(latest=data_year.year),
            index_ratio=ratio_or_one(years[position].cpue, data_year.cpue),
        )
        decision = decide(rule, situation)
        if rule.kind.function and np.isnan(decision.proposal.limit):
            raise InputError(explain_no_limit(rule.kind, rule.label))
        if rule.kind.has_memory:
            memory = decision.proposal.memory
    _require_limit(rule, decision.proposal, len(years), files)
    return decision


def _require_limit(rule: Rule, proposal: Proposal, year_count: int, files: Mapping[str, str]) -> None:
    """Raise an `InputError` that says why, if the rule's last proposal holds no usable limit."""
    if proposal.failure:
        failure = rule.kind.failures[int(proposal.failure) - 1]
        cause = failure.cause.format(**dict(rule.parameters))
        raise InputError(f"{files[failure.table]}: {cause}. {failure.remedy}")
    if np.isnan(proposal.limit):
        raise InputError("history: this rule reads the catch; give a column catch, with each past year's.")
    if not proposal.ready:
        raise InputError(f"history is too short: {year_count} years do not fill this rule's means. Add earlier years.")

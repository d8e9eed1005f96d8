"""The table `rules.csv`: every rule's performance statistics, utility and rank, in each case."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Integer

from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.performance.scores import ScoreArray, Scores, jackknife_error
from lobster_assess.mse.plans.cases import Case
from lobster_assess.mse.rules.observations import BIOMASS, TRUE_F
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.selection.pareto_front import on_pareto_front
from lobster_assess.mse.selection.utility import SelectionCriteria

TESTED_SHARE = 0.99  # A rule counts as tested over this central share of the indices that it met.
ERRORS_APART = 2.0  # Standard errors beyond which a difference is taken as real.
_TIE_TOLERANCE = 1e-12  # So that rules of equal utility tie even if their difference has no standard error.

# Columns of a table, by name. There is a row for each case and rule, with the rule changing fastest.
RuleColumns: TypeAlias = dict[str, np.ndarray]


def rank_rules(
    rules: Sequence[Rule], scores: Scores, criteria: SelectionCriteria, index_today: float | None, years: int
) -> RuleColumns:
    """Return the columns of `rules.csv` that hold each rule's scores and its standing among the others.

    Parameters
    ----------
    rules
        The rules that were scored.
    scores
        Their performance statistics in each case.
    criteria
        The plan's objectives and constraints.
    index_today
        The present value of the index that rules read, or None if the operating models have no such index.
    years
        The number of years that were scored.

    Returns
    -------
    RuleColumns
        Each statistic and its standard error; the scaled objectives; utility and rank; whether the rule passes, and
        if not why; and the range of the index over which it was tested.
    """
    means = scores.means
    errors = scores.errors
    disqualifications = _disqualifications(rules, scores, years)
    is_eligible = np.array(disqualifications) == ""
    passes = criteria.passes(means) & is_eligible
    may_pass = criteria.passes(means, -ERRORS_APART * errors)
    surely_passes = criteria.passes(means, ERRORS_APART * errors)

    same_in_every_case = {
        "passes": passes,
        "pass_in_doubt": is_eligible & may_pass & ~surely_passes,
        "fails": np.array(_failures(criteria, means, disqualifications)),
    }
    if index_today is not None:
        same_in_every_case |= _tested_index_range(scores, index_today)

    case_count = len(means)
    return {
        **statistic_columns(scores.names, means, errors),
        **_utility_columns(scores, criteria, passes),
        **{name: np.tile(values, case_count) for name, values in same_in_every_case.items()},
    }


def statistic_columns(names: Sequence[str], means: ScoreArray, errors: ScoreArray) -> RuleColumns:
    """Return a column for each performance statistic, each followed by one for its standard error."""
    columns = {}
    for position, name in enumerate(names):
        columns[name] = means[..., position].ravel()
        columns[f"{name}_se"] = errors[..., position].ravel()
    return columns


def tabulate_rules(rules: Sequence[Rule], cases: Sequence[Case], columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return a row for each case and rule, with its number, case and parameters, then `columns`, then its label."""
    identity_rows = []
    parameter_rows = []
    for case in cases:
        for number, rule in enumerate(rules, start=1):
            retuned = rule.retuned(case.scenario.retuned)
            identity_rows.append({"rule": number, **case.columns})
            parameter_rows.append({"kind": rule.kind.name, **rule.kind.function_entry, **dict(retuned.parameters)})

    parameters = pd.DataFrame(parameter_rows)
    modifiers_last = sorted(parameters.columns, key=lambda name: name in RuleParameters.model_fields)
    # A parameter of a user's function may have the name of another column.
    other_names = {*columns, "rule", "scenario", "run", "label"}
    new_names = {name: f"{name}_parameter" for name in parameters.columns if name in other_names}
    parameters = parameters[modifiers_last].rename(columns=new_names)

    labels = [rule.label for rule in rules] * len(cases)
    results = pd.DataFrame({**columns, "label": labels})
    return pd.concat([pd.DataFrame(identity_rows), parameters, results], axis=1)


def base_case_by_rank(rules_table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the first case, by which rules are ranked, from the best rule to the worst."""
    rule_count = rules_table.rule.max()
    return rules_table.iloc[:rule_count].sort_values("rank")


def _disqualifications(rules: Sequence[Rule], scores: Scores, years: int) -> list[str]:
    """Return why each rule cannot be chosen, whatever its scores, or empty text for a rule that can."""
    base_case = dict(zip(scores.names, scores.means[0].T, strict=True))
    refits = base_case.get("refits", np.zeros(len(rules)))
    fallbacks = base_case.get("fallbacks", np.zeros(len(rules)))
    attempts = np.where(refits > 0, refits, years)  # A rule that fits no model tries for an estimate every year.

    reasons = []
    for rule, mostly_falls_back in zip(rules, fallbacks > attempts / 2, strict=True):
        if rule.reads_truth:
            true_quantity = TRUE_F if rule.parameters.reads_truth else BIOMASS
            reasons.append(f"a rule must not read {true_quantity}")
        elif mostly_falls_back:
            reasons.append("a rule must not mostly fall back")
        else:
            reasons.append("")
    return reasons


def _failures(criteria: SelectionCriteria, means: ScoreArray, disqualifications: Sequence[str]) -> list[str]:
    """Return for each rule the text of every bound that it fails, and of any disqualification."""
    fails_bound = criteria.excess(means).T > 0
    failures = []
    for rule_fails_bound, disqualification in zip(fails_bound, disqualifications, strict=True):
        reasons = [bound.text for bound in compress(criteria.bounds, rule_fails_bound)]
        if disqualification:
            reasons.append(disqualification)
        failures.append("; ".join(reasons))
    return failures


def _utility_columns(scores: Scores, criteria: SelectionCriteria, passes: Bool[np.ndarray, " rule"]) -> RuleColumns:
    """Return the columns that compare each rule with the others of its case."""
    scaled = criteria.scale_objectives(scores.means)
    utility = criteria.utility(scaled)
    jackknife_utilities = [criteria.utility(criteria.scale_objectives(means)) for means in scores.without_each_batch()]
    best_first = np.array([criteria.order(case_scaled, passes) for case_scaled in scaled])

    # Rules share their random numbers, so the difference between two is surer than the utility of either.
    leaders = best_first[:, :1]
    gap = _gap_to_leader(utility, leaders)
    gap_error = jackknife_error((_gap_to_leader(values, leaders) for values in jackknife_utilities), gap)
    is_tied = passes & (gap <= ERRORS_APART * gap_error + _TIE_TOLERANCE)

    columns = {}
    for position, objective in enumerate(criteria.objectives):
        columns[f"scaled_{objective.indicator}"] = scaled[..., position].ravel()
    return columns | {
        "utility": utility.ravel(),
        "utility_se": jackknife_error(jackknife_utilities, utility).ravel(),
        "rank": best_first.argsort(axis=1).ravel() + 1,
        "tied_with_leader": is_tied.ravel(),
        "on_frontier": np.concatenate([on_pareto_front(case_scaled, passes) for case_scaled in scaled]),
    }


def _gap_to_leader(
    utility: Float[np.ndarray, "case rule"], leaders: Integer[np.ndarray, "case 1"]
) -> Float[np.ndarray, "case rule"]:
    return np.take_along_axis(utility, leaders, axis=1) - utility


def _tested_index_range(scores: Scores, index_today: float) -> dict[str, Float[np.ndarray, " rule"]]:
    """Return the ends of the central range of the indices that each rule met, over all years and cases."""
    counts = scores.index_counts
    cumulative_shares = counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
    tail = (1 - TESTED_SHARE) / 2
    lowest_bin = (cumulative_shares > tail).argmax(axis=1)
    highest_bin = (cumulative_shares >= 1 - tail).argmax(axis=1)
    edges = index_histogram.edges(index_today)
    return {"tested_index_low": edges[lowest_bin], "tested_index_high": edges[highest_bin + 1]}

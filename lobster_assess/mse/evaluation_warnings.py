"""The warnings of an evaluation: what a reader should distrust in its results."""

from collections.abc import Iterator, Mapping

import pandas as pd

from lobster_assess.mse.evaluation import RuleEvaluation
from lobster_assess.mse.operating_models.sources import ModelSource
from lobster_assess.mse.plans.cases import ALL_RUNS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.kinds.tier_3 import CatchCurveParameters
from lobster_assess.mse.rules.registry import KINDS
from lobster_assess.mse.selection.ranking import ERRORS_APART, base_case_by_rank

_NOTABLE_SHORTFALL = 0.01  # The share of years in which the limit cannot be caught, above which that is reported.
_FEW_FUTURES = 200
_OTHER_UNIT_RATIO = 2  # Runs whose indices differ by more than this factor may have them in different units.
_NOTABLE_MISFIT = 0.15  # As a share of the last observed index.
_MOST_RULES_NAMED = 8


def evaluation_warnings(
    evaluation: RuleEvaluation, rules_table: pd.DataFrame, sources: Mapping[str, ModelSource]
) -> list[str]:
    """Return an evaluation's warnings, each once, from its table "rules" and the sources of its operating models."""
    warnings = list(evaluation.plan.warnings)
    if not all(source.converged for source in sources.values()):
        warnings.append("The run that gave the draws has not converged, so nothing here is to be relied on.")
    warnings += _leader_warnings(evaluation, rules_table)
    warnings += _plan_size_warnings(evaluation, rule_count=rules_table.rule.max())
    warnings += _index_warnings(evaluation)
    warnings += _tier_3_bias_warnings(evaluation.plan)
    warnings += _operating_model_warnings(sources)
    warnings += _fallback_warnings(evaluation, rules_table)
    return list(dict.fromkeys(warnings))


def _leader_warnings(evaluation: RuleEvaluation, rules_table: pd.DataFrame) -> Iterator[str]:
    """Yield the reasons to doubt the rule that is ranked first."""
    ranked = base_case_by_rank(rules_table)
    leader = ranked.iloc[0]
    tied_count = int(ranked.tied_with_leader.sum()) - 1  # The leader ties with itself.
    if not leader.passes:
        yield "No rule meets every constraint. Try other rules, or ease a constraint."
    elif leader.utility == 0:
        yield (
            "Every rule that passes has a utility of 0, so the order means little. Lower a minimum, or try other rules."
        )
    elif tied_count:
        yield f"Rules that simulation noise cannot tell from the leader: {tied_count}. More futures may separate them."

    if leader.passes and leader.pass_in_doubt:
        close = "; ".join(_narrowly_met_bounds(evaluation, rules_table[rules_table.rule == leader.rule]))
        yield f"Rule {leader.rule} passes by under two standard errors, so other random numbers might fail it: {close}."
    if leader.p_catch_not_taken > _NOTABLE_SHORTFALL:
        yield f"Under rule {leader.rule}, the limit cannot be caught in {leader.p_catch_not_taken:.0%} of years."


def _narrowly_met_bounds(evaluation: RuleEvaluation, rule_by_case: pd.DataFrame) -> Iterator[str]:
    """Yield each bound that a rule does not meet by a safe margin, with its value, from the rule's row in each case."""
    for bound in evaluation.criteria.bounds:
        row = rule_by_case.iloc[bound.case]
        name = evaluation.simulator.names[bound.statistic]
        if bound.sign * (row[name] - bound.level) + ERRORS_APART * row[f"{name}_se"] > 0:
            yield f"{bound.text}, at {row[name]:.3g}"


def _plan_size_warnings(evaluation: RuleEvaluation, rule_count: int) -> Iterator[str]:
    """Yield a warning if the futures are few, and another if the plan asks for trajectories of a rule it lacks."""
    futures = evaluation.futures.size
    if futures < _FEW_FUTURES:
        yield f"With only {futures} futures, rare events may be missed, and standard errors are rough. Raise futures."
    missing_numbers = [number for number in evaluation.plan.settings.trajectories if number > rule_count]
    if missing_numbers:
        yield f"There is no rule {missing_numbers[0]}, so its trajectories are not kept."


def _index_warnings(evaluation: RuleEvaluation) -> Iterator[str]:
    """Yield a warning if the runs disagree on today's index, and one for each run that fits its last index badly."""
    indices_today = [model.index_today or 0 for model in evaluation.models.values()]
    if max(indices_today) > _OTHER_UNIT_RATIO * min(indices_today):
        yield f"Today's index differs over {_OTHER_UNIT_RATIO}-fold between the runs. Check that its unit is the same."
    for label, past in evaluation.observed_pasts.items():
        if abs(past.today - past.predicted_today) > _NOTABLE_MISFIT * past.today:
            prefix = f"{label}: " if len(evaluation.models) > 1 else ""
            yield (
                f"{prefix}The index observed in {past.last_year} was {past.today:.3g}, but the model predicts "
                f"{past.predicted_today:.3g}. The simulated index returns toward the model's, so a rule's early limits "
                "may differ from those that the real index will give."
            )


def _tier_3_bias_warnings(plan: Plan) -> Iterator[str]:
    """Yield a warning of the first Tier 3 rule whose fit by default assumes a fishery unlike the simulated one."""
    for number, rule in enumerate(plan.rules, start=1):
        parameters = rule.parameters
        fits_equilibrium = isinstance(parameters, CatchCurveParameters) and parameters.estimator == "equilibrium"
        if fits_equilibrium and parameters.model_fields_set.isdisjoint({"selectivity_by", "fishing"}):
            yield (
                f"Rule {number} fits selectivity by age and fishing all year, but this stock is selected by length and "
                'fished in mid-year. That biases F. Set selectivity_by = "length" and fishing = "mid_year" to remove '
                "the bias, or state the defaults to test a rule that has it."
            )
            return


def _operating_model_warnings(sources: Mapping[str, ModelSource]) -> Iterator[str]:
    """Yield each operating model's own warnings, with the label of its run unless every model has that warning."""
    for label, source in sources.items():
        for text in source.model.warnings:
            is_shared = all(text in other.model.warnings for other in sources.values())
            yield text if is_shared else f"{label}: {text}"


def _fallback_warnings(evaluation: RuleEvaluation, rules_table: pd.DataFrame) -> Iterator[str]:
    """Yield how often each rule kept the limit in force for want of an estimate, the most frequent first."""
    if "fallbacks" not in rules_table:
        return
    rows = rules_table[rules_table.run != ALL_RUNS] if "run" in rules_table else rules_table
    # A rule that fits no model tries for an estimate every year.
    years = evaluation.plan.settings.years
    attempts = rows.refits.replace(0, years) if "refits" in rows else years
    mean_counts = rows.assign(attempts=attempts).groupby(["rule", "kind"])[["fallbacks", "attempts"]].sum()
    counts = mean_counts * evaluation.futures.size
    failed = counts[counts.fallbacks > 0].sort_values("fallbacks", ascending=False)
    for (number, kind_name), row in failed.head(_MOST_RULES_NAMED).iterrows():
        if KINDS[kind_name].fits:
            occasions = "fits, which did not converge"
        else:
            occasions = "decisions, for want of data or of an estimate"
        how_often = f"{row.fallbacks:,.0f} of {row.attempts:,.0f}"
        yield f"Rule {number} fell back on the limit in force in {how_often} {occasions}."
    if len(failed) > _MOST_RULES_NAMED:
        yield f"So did {len(failed) - _MOST_RULES_NAMED} more rules; see fallbacks in rules.csv."

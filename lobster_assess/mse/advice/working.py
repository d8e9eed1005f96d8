"""The working of a catch limit: each step from the data to the limit, so that it can be checked by hand."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from lobster_assess.compute.arrays import Scalar
from lobster_assess.mse.advice.history import FisheryYear
from lobster_assess.mse.rules.arithmetic import differs
from lobster_assess.mse.rules.decision import RuleDecision
from lobster_assess.mse.rules.modifiers import ModifiedLimits
from lobster_assess.mse.rules.observations import PRERECRUITS
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import WorkingStep

_DECIMALS = 6  # Tonnes to the gram, which hides the last binary digits.


class WorkingLine(TypedDict):
    """One line of the working, as `advise` returns it."""

    step: str
    value: float


def show_working(rule: Rule, years: Sequence[FisheryYear], decision: RuleDecision) -> list[WorkingLine]:
    """Return each step of a decision that has a value. The last is the new catch limit."""
    proposal = decision.proposal
    branch = rule.kind.branches[int(proposal.branch)].format(**dict(rule.parameters))
    steps = [
        *_input_steps(rule, years),
        *proposal.working,
        WorkingStep(f"The rule's limit (t): {branch}", proposal.limit),
        *_modifier_steps(rule, decision),
        WorkingStep("Catch limit (t)", decision.limits.final),
    ]
    return [
        WorkingLine(step=step.label, value=round(float(step.value), _DECIMALS))
        for step in steps
        if not math.isnan(step.value)
    ]


def _input_steps(rule: Rule, years: Sequence[FisheryYear]) -> list[WorkingStep]:
    """Return the indices and limits from which the decision starts."""
    this_year = years[-1]
    steps = [WorkingStep("Index", this_year.cpue)]
    if rule.data_delay:
        steps.append(WorkingStep("Index of the year before, up to which the rule reads", years[-2].cpue))
    if PRERECRUITS in rule.kind.reads:
        steps.append(WorkingStep("Pre-recruit index", this_year.prerecruits))
    steps.append(WorkingStep("Limit in force (t)", this_year.limit))
    if len(years) > 1:
        steps.append(WorkingStep("Limit of the year before (t), from the history", years[-2].limit))
    return steps


class _ModifierResult(NamedTuple):
    """What one modifier did."""

    name: str
    is_used: bool  # Whether the rule has this modifier.
    limit: Scalar  # After it.
    effect: str  # What to say if it changed the limit.


def _modifier_results(rule: Rule, limits: ModifiedLimits) -> list[_ModifierResult]:
    """Return the result of every modifier, in the order in which they act."""
    modifiers = rule.parameters
    return [
        _ModifierResult(
            name="discount",
            is_used=modifiers.discount > 0,
            limit=limits.after_discount,
            effect=f"{100 * modifiers.discount:g}% is taken off",
        ),
        _ModifierResult(
            name="discard_allowance",
            is_used=modifiers.discard_allowance,
            limit=limits.after_discard_allowance,
            effect="the expected discards are taken off",
        ),
        _ModifierResult(
            name="post_assessment",
            is_used=modifiers.post_assessment != "none",
            limit=limits.after_post_assessment,
            effect="it follows the latest change in the index",
        ),
        _ModifierResult(
            name="min_change",
            is_used=modifiers.min_change > 0,
            limit=limits.after_min_change,
            effect=f"a change of under {100 * modifiers.min_change:g}% is not made",
        ),
        _ModifierResult(
            name="max_change",
            is_used=modifiers.max_change > 0,
            limit=limits.after_max_change,
            effect=f"the change is held to {100 * modifiers.max_change:g}%",
        ),
        _ModifierResult(
            name="catch_up",
            is_used=modifiers.catch_up,
            limit=limits.after_catch_up,
            effect="the limit is raised to half of the rule's",
        ),
        _ModifierResult(
            name="latent_year",
            is_used=modifiers.latent_year != "none",
            limit=limits.after_latent_year,
            effect="the limit changed last year, so it stays",
        ),
    ]


def _modifier_steps(rule: Rule, decision: RuleDecision) -> list[WorkingStep]:
    """Return the limit after each modifier that the rule has."""
    steps = []
    before = decision.proposal.limit
    for result in _modifier_results(rule, decision.limits):
        if result.is_used:
            effect = result.effect if differs(float(result.limit), float(before)) else "no effect"
            steps.append(WorkingStep(f"After {result.name} (t): {effect}", result.limit))
        before = result.limit
    return steps

"""The sentences that report a review: which checks failed, and what the result depends on."""

import math

from lobster_assess.reporting.text.formatting import format_change, format_number, quantity_label
from lobster_assess.results.summaries.review import CheckSummary, EffectSummary, ReviewSummary, StatusSummary

# For each value of an effect's `matters`, in the order in which they are counted.
_HOW_MUCH_IT_MATTERS = {
    "much": "This matters much to stock status.",
    "somewhat": "This matters somewhat to stock status.",
    "little": "This matters little to stock status.",
    None: "How much this matters is not known.",
}
_MOST_SENSITIVITIES_NAMED = 4


def failed_checks(summary: ReviewSummary) -> list[CheckSummary]:
    """Return the checks that failed, worst first.

    Draws that have not mixed come first, then faults whose effect cannot be measured, and then the largest effects.
    """
    failures = [check for check in summary["checks"] if not check["passed"]]
    return sorted(failures, key=lambda check: (check["check"] != "Mixing", -_effect_size(check)))


def _effect_size(check: CheckSummary) -> float:
    """Return the size of a failed check's effect on stock status, or infinity if it is not known."""
    effect = check["effect"]
    if effect is None or effect["size"] is None:
        return math.inf
    return effect["size"]


def verdict(summary: ReviewSummary) -> str:
    """Return the sentences that count the failed checks, and say how much they matter to stock status."""
    failures = failed_checks(summary)
    check_count = len(summary["checks"])
    if failures:
        sentences = [f"{len(failures)} of {check_count} checks failed."]
        if summary["status"]:
            sentences.append(f"For stock status, {_count_by_importance(failures)}.")
    elif check_count:
        sentences = [f"All {check_count} checks passed."]
    else:
        sentences = ["This review has no checks."]
    if summary["warnings"]:
        sentences.append(f"Fits that gave no result, and so count in no check: {len(summary['warnings'])}.")
    return " ".join(sentences)


def _count_by_importance(failures: list[CheckSummary]) -> str:
    """Return a phrase such as "1 matters much, 2 little, 1 by an unknown amount"."""
    levels = [check["effect"]["matters"] if check["effect"] else None for check in failures]
    phrases: list[str] = []
    for level in _HOW_MUCH_IT_MATTERS:
        count = levels.count(level)
        if count == 0:
            continue
        amount = level or "by an unknown amount"
        if phrases:
            phrases.append(f"{count} {amount}")
        else:
            verb = "matters" if count == 1 else "matter"
            phrases.append(f"{count} {verb} {amount}")
    return ", ".join(phrases)


def describe_check(check: CheckSummary) -> str:
    """Return what a check found and, if it has an effect on stock status, how much that matters."""
    effect = check["effect"]
    if effect is None:
        return check["found"]
    outcome = effect["how"]
    if effect["changes"]:
        outcome += f": {_list_changes(effect)}"
    return f"{check['found']} {_HOW_MUCH_IT_MATTERS[effect['matters']]} {outcome}."


def _list_changes(effect: EffectSummary) -> str:
    return ", ".join(f"{quantity_label(name)} {format_change(change)}" for name, change in effect["changes"].items())


def sensitivity_sentences(summary: ReviewSummary) -> list[str]:
    """Return a count of the sensitivity trials that move stock status, and then a line for each of the largest."""
    trials = summary["sensitivities"]
    if not trials:
        return []
    notable = [effect for effect in trials if effect["matters"] != "little"]
    opening = f"{len(notable)} of {len(trials)} sensitivities move stock status by 5% or more."
    if len(notable) > _MOST_SENSITIVITIES_NAMED:
        opening += f" These are the {_MOST_SENSITIVITIES_NAMED} largest."
    largest = notable[:_MOST_SENSITIVITIES_NAMED]
    return [opening, *(_describe_trial(effect, summary["notes"]) for effect in largest)]


def _describe_trial(effect: EffectSummary, notes: list[str]) -> str:
    """Return the changes in a sensitivity trial, followed by the first of the review's notes that is about it."""
    prefix = f"{effect['how']}:"
    text = f"{prefix} {_list_changes(effect)}."
    for note in notes:
        if note.startswith(prefix):
            return f"{text} But{note.removeprefix(prefix)}"
    return text


def describe_base_case(summary: ReviewSummary) -> str:
    """Return the sentences that give stock status in the run under review."""
    estimates = "; ".join(_describe_indicator(name, status) for name, status in summary["status"].items())
    text = f"At the base case's mode, {estimates}."
    taken_as_known = summary.get("standard_errors_hold")
    if taken_as_known and summary["draws"] is None:
        text += f" These standard errors take {', '.join(taken_as_known)} as known, and so may be far too small."
    return text


def _describe_indicator(name: str, status: StatusSummary) -> str:
    """Return an indicator's mode, with its posterior interval or else its standard error."""
    if "median" in status:
        spread = f"(posterior 90% interval {format_number(status['q05'])} to {format_number(status['q95'])})"
    else:
        spread = f"± {format_number(status['se'])}"
    return f"{quantity_label(name, status['unit'])} is {format_number(status['mode'])} {spread}"

"""The comparison of this year's index with the range in which a rule was tested.

An index outside that range is an exceptional circumstance: the evaluation says nothing of how the rule behaves there.
"""

import math
from pathlib import Path
from typing import NamedTuple

from lobster_assess.mse.rules.rule import Rule
from lobster_assess.results.evaluation_folder import EvaluationFolder


class EvaluationCheck(NamedTuple):
    """What a rule's evaluation says about using it this year. A field is None if the evaluation does not say."""

    lag: int | None = None  # The years from index to limit with which the rule was tested.
    tested_range: list[float] | None = None  # The lowest and highest index of its test.
    is_exceptional: bool | None = None  # Whether this year's index is outside that range.
    warnings: tuple[str, ...] = ()


def check_against_evaluation(rule: Rule, index: float, path: Path) -> EvaluationCheck:
    """Return what the evaluation in a folder says about using a rule at this index, which may be NaN."""
    folder = EvaluationFolder(path)
    summary = folder.summary()
    all_rules = folder.table("rules")
    rows = all_rules[all_rules.label == rule.label]
    if rows.empty or summary["inputs"]["functions"].get(rule.kind.function, "") != rule.kind.source_hash:
        warning = f"This rule is not among those tested in {path}, so the range of its test is not known."
        return EvaluationCheck(warnings=(warning,))

    base_case = rows.iloc[0]
    lag = rule.parameters.lag or summary["settings"]["observation.lag"]["value"]
    assert isinstance(lag, int)
    tested_range = None
    is_exceptional = None
    warnings = []
    if summary["index_today"] is not None and not math.isnan(index):
        low = float(base_case.tested_index_low)
        high = float(base_case.tested_index_high)
        tested_range = [low, high]
        is_exceptional = not low <= index <= high
        if is_exceptional:
            warnings.append(
                f"Exceptional circumstances: the index, {index:g}, is outside the range in which this rule was tested, "
                f"{low:.3g} to {high:.3g}. Review the assessment before using this limit."
            )
    if not summary["converged"]:
        warnings.append("This rule was evaluated on a run that had not converged.")
    if not base_case.passes:
        warnings.append(f"In its evaluation, this rule did not meet: {base_case.fails}.")
    return EvaluationCheck(lag=lag, tested_range=tested_range, is_exceptional=is_exceptional, warnings=tuple(warnings))

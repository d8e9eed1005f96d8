"""The table of every rule's scores and standing in each scenario."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.performance.scores import Scores, jackknife_error
from lobster_assess.mse.plans.cases import Case
from lobster_assess.mse.rules.kinds.tier_3 import TRUE_F
from lobster_assess.mse.rules.protocol import BIOMASS, Modifiers, Rule
from lobster_assess.mse.selection.utility import Chooser, on_frontier

TESTED_SHARE = 0.99
ERRORS_APART = 2.0  # Standard errors beyond which a difference is taken as real.


def indicator_columns(names: list[str], means: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
    return {
        name + suffix: values[..., at].ravel()
        for at, name in enumerate(names)
        for suffix, values in (("", means), ("_se", errors))
    }


def with_rules(rules: Sequence[Rule], cases: Sequence[Case], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each case and rule: what the rule is, then `columns`."""
    tuned = (rule.retuned(case.scenario.retuned) for case in cases for rule in rules)
    values = pd.DataFrame({"kind": rule.kind.name, **rule.kind.stated, **dict(rule.parameters)} for rule in tuned)
    values = values[sorted(values, key=lambda name: name in Modifiers.model_fields)]
    taken = {*columns, "rule", "scenario", "run", "label"}
    values = values.rename(columns=lambda name: f"{name}_parameter" if name in taken else name)
    which = pd.DataFrame({"rule": at + 1, **case.columns} for case in cases for at in range(len(rules)))
    labels = {"label": [rule.label for rule in rules] * len(cases)}
    return pd.concat([which, values, pd.DataFrame(columns | labels)], axis=1)


def _bars(rules: Sequence[Rule], scores: Scores, years: int) -> list[str]:
    """Why each rule cannot be chosen, whatever its scores, or nothing if it can."""
    base = dict(zip(scores.names, scores.means[0].T, strict=True))
    refits = base.get("refits", np.zeros(len(rules)))
    idle = base.get("fallbacks", 0) > np.where(refits > 0, refits, years) / 2
    return [
        f"a rule must not read {TRUE_F if rule.parameters.reads_truth else BIOMASS}"
        if rule.reads_truth
        else "a rule must not mostly fall back" * bool(own)
        for rule, own in zip(rules, idle, strict=True)
    ]


def standing(
    rules: Sequence[Rule], scores: Scores, chooser: Chooser, index_today: float | None, years: int
) -> dict[str, np.ndarray]:
    """Columns for each case and rule."""
    means, errors, bars = scores.means, scores.errors, _bars(rules, scores, years)
    usable = np.array(bars) == ""
    scaled, passes, cases = chooser.scaled(means), chooser.passes(means) & usable, len(means)
    utility = chooser.utility(scaled)
    orders = np.array([chooser.order(own, passes) for own in scaled])

    def behind_leader(utility: np.ndarray) -> np.ndarray:
        return np.take_along_axis(utility, orders[:, :1], axis=1) - utility

    # Rules share their random numbers, so a difference between two is surer than either's own utility.
    partial = [chooser.utility(chooser.scaled(part)) for part in scores.without_each_batch()]
    gap_error = jackknife_error(map(behind_leader, partial), behind_leader(utility))
    failed = chooser.excess(means).T > 0
    by_rule = {
        "passes": passes,
        "pass_in_doubt": usable
        & chooser.passes(means, -ERRORS_APART * errors)
        & ~chooser.passes(means, ERRORS_APART * errors),
        "fails": [
            "; ".join([bound.text for bound in compress(chooser.bounds, row)] + [own] * bool(own))
            for row, own in zip(failed, bars, strict=True)
        ],
    }
    if index_today is not None:
        shares = scores.index_counts.cumsum(1) / scores.index_counts.sum(1, keepdims=True)
        tail = (1 - TESTED_SHARE) / 2
        by_rule["tested_index_low"] = index_histogram.edges(index_today)[(shares > tail).argmax(1)]
        by_rule["tested_index_high"] = index_histogram.edges(index_today)[(shares >= 1 - tail).argmax(1) + 1]
    return {
        **indicator_columns(scores.names, means, errors),
        **{f"scaled_{objective.indicator}": scaled[..., at].ravel() for at, objective in enumerate(chooser.objectives)},
        "utility": utility.ravel(),
        "utility_se": jackknife_error(iter(partial), utility).ravel(),
        "rank": orders.argsort(axis=1).ravel() + 1,
        "tied_with_leader": (passes & (behind_leader(utility) <= ERRORS_APART * gap_error + 1e-12)).ravel(),
        "on_frontier": np.concatenate([on_frontier(own, passes) for own in scaled]),
        **{name: np.tile(values, cases) for name, values in by_rule.items()},
    }

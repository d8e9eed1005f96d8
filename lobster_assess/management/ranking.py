"""The table of every rule's scores and standing in each scenario."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lobster_assess.management.choosing import Chooser, on_frontier
from lobster_assess.management.plans.schema import Scenario
from lobster_assess.management.rules.base import Modifiers, Rule
from lobster_assess.management.simulator import INDEX_BINS, Scores, jackknife_error

TESTED_SHARE = 0.99
_ERRORS_APART = 2.0  # Standard errors beyond which a difference is taken as real.


def indicator_columns(names: list[str], means: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
    return {
        name + suffix: values[..., at].ravel()
        for at, name in enumerate(names)
        for suffix, values in (("", means), ("_se", errors))
    }


def with_rules(rules: Sequence[Rule], scenarios: Sequence[Scenario], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each scenario and rule: what the rule is, then `columns`."""
    values = pd.DataFrame({"kind": rule.kind.name, **rule.kind.stated, **dict(rule.parameters)} for rule in rules)
    values = values[sorted(values, key=lambda name: name in Modifiers.model_fields)]
    taken = {*columns, "rule", "scenario", "label"}
    values = values.rename(columns=lambda name: f"{name}_parameter" if name in taken else name)
    cases = pd.DataFrame({"scenario": [scenario.name for scenario in scenarios]}).merge(values, how="cross")
    cases.insert(0, "rule", np.tile(np.arange(len(rules)) + 1, len(scenarios)))
    return pd.concat(
        [cases, pd.DataFrame(columns | {"label": [rule.label for rule in rules] * len(scenarios)})], axis=1
    )


def standing(scores: Scores, chooser: Chooser, index_today: float | None) -> dict[str, np.ndarray]:
    """Columns for each scenario and rule."""
    means, errors = scores.means, scores.errors
    scaled, passes, cases = chooser.scaled(means), chooser.passes(means), len(means)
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
        "pass_in_doubt": chooser.passes(means, -_ERRORS_APART * errors)
        & ~chooser.passes(means, _ERRORS_APART * errors),
        "fails": [
            "; ".join(bound.text for bound, fails in zip(chooser.bounds, row, strict=True) if fails) for row in failed
        ],
    }
    if index_today is not None:
        shares = scores.index_counts.cumsum(1) / scores.index_counts.sum(1, keepdims=True)
        tail = (1 - TESTED_SHARE) / 2
        by_rule["tested_index_low"] = index_today * INDEX_BINS[(shares > tail).argmax(1)]
        by_rule["tested_index_high"] = index_today * INDEX_BINS[(shares >= 1 - tail).argmax(1) + 1]
    return {
        **indicator_columns(scores.names, means, errors),
        **{f"scaled_{objective.indicator}": scaled[..., at].ravel() for at, objective in enumerate(chooser.objectives)},
        "utility": utility.ravel(),
        "utility_se": jackknife_error(iter(partial), utility).ravel(),
        "rank": orders.argsort(axis=1).ravel() + 1,
        "tied_with_leader": (passes & (behind_leader(utility) <= _ERRORS_APART * gap_error + 1e-12)).ravel(),
        "on_frontier": np.concatenate([on_frontier(own, passes) for own in scaled]),
        **{name: np.tile(values, cases) for name, values in by_rule.items()},
    }

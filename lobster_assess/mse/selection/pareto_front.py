"""The Pareto front: the rules that cannot be improved on one objective without a loss on another."""

import numpy as np
from jaxtyping import Bool, Real


def on_pareto_front(
    objectives: Real[np.ndarray, "rule objective"], is_eligible: Bool[np.ndarray, " rule"]
) -> Bool[np.ndarray, " rule"]:
    """Return whether each rule is eligible, and is dominated by no other eligible rule.

    One rule dominates another if it is at least as good on every objective, and better on one.

    Parameters
    ----------
    objectives
        Each rule's value of each objective, where more is better.
    is_eligible
        Which rules are to be compared.
    """
    # The rules are taken from best to worst by the first objective, then by the second, and so on. So none can be
    # dominated by a later one. `lexsort` sorts by its last key first.
    sort_keys = -objectives[is_eligible].T[::-1]
    best_first = np.flatnonzero(is_eligible)[np.lexsort(sort_keys)]
    front: list[int] = []
    for rule in best_first:
        rivals = objectives[front]
        is_as_good = (rivals >= objectives[rule]).all(axis=1)
        is_better_somewhere = (rivals > objectives[rule]).any(axis=1)
        if not (is_as_good & is_better_somewhere).any():
            front.append(rule)
    return np.isin(np.arange(len(objectives)), front)

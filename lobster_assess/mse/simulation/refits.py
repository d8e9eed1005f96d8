"""The closed loop for rules that fit a model.

A fit cannot run inside compiled code, so its results go in as an array by year. The loop is run with those known so
far, which is right up to the next fit; that fit is given the years up to its own; and the loop is run again. A run
costs under a hundredth of a fit.
"""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from lobster_assess.mse.operating_models.protocol import Assessor
from lobster_assess.mse.rules.kinds.assessment_based import Estimate
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.simulation.program import SAMPLED, Simulated


def assessed(
    given: Callable[[Estimate], Simulated],
    rules: Sequence[Rule],
    assessors: Sequence[Assessor],
    shape: tuple[int, int],
    lag: int,
) -> Simulated:
    """`given` simulates one future, from estimates of this shape: by rule and year."""
    estimates, years = np.zeros((len(Estimate._fields), *shape)), shape[1]
    due = [range(0, years - min(rule.parameters.lag or lag, lag), dict(rule.parameters)["every"]) for rule in rules]
    for year in sorted(set().union(*due)):
        sampled = jax.device_get(given(Estimate(*estimates.copy())).series[SAMPLED])
        for at in (at for at, own in enumerate(due) if year in own):
            so_far = np.s_[: year + 1, ..., at, 0]
            estimates[:, at, year] = assessors[at](jax.tree.map(lambda own, cut=so_far: own[cut], sampled))
    return given(Estimate(*estimates))

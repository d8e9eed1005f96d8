"""The curve that shows how a rule's catch limit responds to the index of abundance."""

from collections.abc import Mapping
from functools import partial

import jax
import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Scalar, WholeNumber
from lobster_assess.compute.compilation import compiled
from lobster_assess.mse.rules.decision import decide
from lobster_assess.mse.rules.observations import CATCH, CPUE, PRERECRUITS
from lobster_assess.mse.rules.parameters import LONGEST_WINDOW
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import Memory, Proposal, Situation

_CURVE_POINTS = 300
# A curve runs a little past the highest index that was tested, but no further than a multiple of today's.
_BEYOND_TESTED = 1.1
_MOST_TIMES_TODAY = 6


def response_curves(
    rules: Mapping[int, Rule], index_today: float, highest_tested_index: float, limit_in_force: float
) -> pd.DataFrame:
    """Return the table "curves": the limit that each rule proposes, before its modifiers, over a range of the index.

    Each point is the response to an index that moved there in one year, after a long stay at today's value.

    Parameters
    ----------
    rules
        The rules, by number. One whose response depends on more than the index has no curve.
    index_today
        The present value of the index.
    highest_tested_index
        The top of the range of the index over which any of these rules was tested.
    limit_in_force
        The present catch limit, in tonnes. The catch is taken to equal it.
    """
    highest_index = min(_BEYOND_TESTED * highest_tested_index, _MOST_TIMES_TODAY * index_today)
    indices = np.linspace(0, highest_index, _CURVE_POINTS)
    tables = []
    for number, rule in rules.items():
        if _has_curve(rule):
            respond = partial(_proposed_limit, rule, limit_in_force, index_today)
            limits = compiled(jax.vmap(respond))(indices)
            tables.append(pd.DataFrame({"rule": number, "index": indices, "limit": limits}))
    return pd.concat(tables) if tables else pd.DataFrame(columns=["rule", "index", "limit"])


def _has_curve(rule: Rule) -> bool:
    """Return whether a rule reads neither the archive of past years nor anything that differs between futures."""
    needed = set(rule.kind.required_observations(rule.non_default_values))
    return needed <= {CPUE, PRERECRUITS, CATCH} and rule.kind.archive_series is None


def _proposed_limit(rule: Rule, limit_in_force: float, index_today: float, index: Scalar) -> Scalar:
    """Return the limit that a rule proposes at `index`, once its memory is full of years at today's index."""

    def remember_a_year(_: WholeNumber, memory: Memory | None) -> Memory | None:
        return _propose(rule, limit_in_force, index_today, memory).memory

    memory = rule.kind.initial_memory
    if memory is not None:
        memory = jax.lax.fori_loop(0, 1 + LONGEST_WINDOW, remember_a_year, memory)
    return _propose(rule, limit_in_force, index, memory).limit


def _propose(rule: Rule, limit_in_force: float, index: Scalar, memory: Memory) -> Proposal[Memory]:
    """Return a rule's proposal in a year when pre-recruits, the catch and the limit are all as they are today."""
    observed = {CPUE: index, PRERECRUITS: 1.0, CATCH: limit_in_force}
    situation = Situation(observed=observed, limit=limit_in_force, changed=False, memory=memory)
    return decide(rule, situation).proposal

"""The standard error of a risk that no future showed, and the floating-point precision of a user's rule."""

import numpy as np
import pytest

from lobster_assess import advise
from lobster_assess.mse.selection.ranking import rank_rules
from lobster_assess.mse.selection.utility import SelectionCriteria
from tests.support.toy_fishery import Toy, paths_of, scores_of, simulator_of

SAFE_CONSTANT_CATCH = {
    "years": 3,
    "rule": [{"kind": "constant", "catch": 100}],
    "constraint": [{"indicator": "p_below_b_min", "at_most": 0.05}],
}
RULE_THAT_CALLS_JAX = """\
import jax.numpy as jnp
SLOPE = jnp.array(1000.1)
def rule(cpue):
    return SLOPE * jnp.sqrt(cpue)
"""


@pytest.mark.parametrize(("futures", "is_in_doubt"), [(20, True), (100, False)])
def test_a_risk_seen_in_no_future_may_still_be_three_in_that_many(futures, is_in_doubt):
    plan, simulator = simulator_of(Toy([1000] * 4), SAFE_CONSTANT_CATCH)
    scores = scores_of(simulator, plan.rules, futures)
    criteria = SelectionCriteria(plan.settings, scores.names)
    columns = rank_rules(plan.rules, scores, criteria, index_today=1.0, years=3)
    assert columns["p_below_b_min"] == 0
    assert columns["p_below_b_min_se"] == pytest.approx(1.5 / futures)
    assert columns["p_change_se"] == 0
    assert columns["pass_in_doubt"] == is_in_doubt


def test_an_untraced_rule_that_calls_jax_has_64_bits(tmp_path):
    rule_file = tmp_path / "rule.py"
    rule_file.write_text(RULE_THAT_CALLS_JAX)
    document = {"years": 3, "rule": [{"kind": "python", "function": f"{rule_file}:rule"}]}
    expected_limit = 1000.1 * np.sqrt(2.1)
    assert advise(document, 2.1)["catch_limit"] == pytest.approx(expected_limit, abs=1e-6)

    plan, simulator = simulator_of(Toy([2100] * 4), document)
    limits = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[2, 0, 0, 1:]
    np.testing.assert_allclose(limits, expected_limit, rtol=1e-14)

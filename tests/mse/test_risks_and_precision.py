"""A risk that no future showed, and the arithmetic of a user's rule."""

import numpy as np
import pytest

from lobster_assess import advise
from lobster_assess.mse.selection import ranking, utility
from tests.support.toy_fishery import Toy, paths_of, scores_of, simulator_of

CONSTANT = {"years": 3, "rule": [{"kind": "constant", "catch": 100}]}


@pytest.mark.parametrize(("futures", "is_in_doubt"), [(20, True), (100, False)])
def test_a_risk_seen_in_no_future_may_still_be_three_in_that_many(futures, is_in_doubt):
    plan, simulator = simulator_of(
        Toy([1000] * 4), CONSTANT | {"constraint": [{"indicator": "p_below_b_min", "at_most": 0.05}]}
    )
    scores = scores_of(simulator, plan.rules, futures)
    found = ranking.standing(plan.rules, scores, utility.Chooser(plan.settings, scores.names), 1.0, 3)
    assert found["p_below_b_min"] == 0
    assert found["p_below_b_min_se"] == pytest.approx(1.5 / futures)
    assert found["p_change_se"] == 0
    assert found["pass_in_doubt"] == is_in_doubt


def test_an_untraced_rule_that_calls_jax_has_64_bits(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import jax.numpy as jnp\nSLOPE = jnp.array(1000.1)\ndef rule(cpue):\n    return SLOPE * jnp.sqrt(cpue)\n"
    )
    stated = {"years": 3, "rule": [{"kind": "python", "function": f"{tmp_path / 'rule.py'}:rule"}]}
    assert advise(stated, 2.1)["catch_limit"] == pytest.approx(1000.1 * np.sqrt(2.1), abs=1e-6)
    plan, simulator = simulator_of(Toy([2100] * 4), stated)
    limits = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[2, 0, 0, 1:]
    np.testing.assert_allclose(limits, 1000.1 * np.sqrt(2.1), rtol=1e-14)

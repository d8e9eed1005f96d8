import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.selection.ranking import standing
from lobster_assess.mse.selection.search import finalists, search
from lobster_assess.mse.selection.utility import Chooser, on_frontier

NAMES = ["mean_catch", "p_below_b_min"]
ANY_RULE = [{"kind": "constant", "catch": 1}]


def chooser_of(objectives, **plan):
    stated = [dict(zip(("indicator", "minimum", "satiation"), objective, strict=False)) for objective in objectives]
    return Chooser(load_plan({"rule": ANY_RULE, "objective": stated, **plan}).settings, NAMES)


def test_bentleys_utility_worked_by_hand():
    chooser = chooser_of([("mean_catch", 0.1, 0.9), ("p_below_b_min", 0.8, 1)])
    scaled = chooser.scaled(np.array([[[200, 0], [400, 0.05], [380, 0.25], [20, 0]]]))
    np.testing.assert_allclose(scaled[0], [[0.5, 1], [1, 0.95], [0.95, 0.75], [0.05, 1]])
    np.testing.assert_allclose(chooser.utility(scaled)[0], [0.5**0.5, 0.75**0.5, 0, 0])
    assert chooser.order(scaled[0], np.array([True, True, True, True])).tolist() == [1, 0, 2, 3]
    assert chooser.order(scaled[0], np.array([True, False, True, True])).tolist() == [0, 2, 3, 1]
    assert chooser_of([("mean_catch", 0.5, 0.5)]).utility(scaled[0, :, :1]).tolist() == [1, 1, 1, 0]


def test_a_constraint_holds_in_every_scenario_unless_it_names_one():
    means, risk = np.array([[[300, 0.01], [200, 0.05]], [[100, 0.2], [100, 0.05]]]), {"indicator": "p_below_b_min"}

    def passes(constraint):
        return chooser_of([], scenario=[{"name": "bad"}], constraint=[constraint]).passes(means).tolist()

    assert passes(risk | {"at_most": 0.05}) == [False, True]
    assert passes(risk | {"at_most": 0.05, "scenario": "base"}) == [True, True]
    assert passes({"indicator": "mean_catch", "at_least": 300, "scenario": "base"}) == [True, False]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 3), st.booleans()), min_size=1))
def test_the_frontier_is_the_rules_that_none_beats(rows):
    points, among = np.array(rows)[:, :3], np.array(rows)[:, 3] > 0
    beaten = [any((other >= own).all() and (other > own).any() for other in points[among]) for own in points]
    assert on_frontier(points, among).tolist() == (among & ~np.array(beaten)).tolist()


def scores_of(values):
    """By future, rule and indicator."""
    sums = values[:, None, None]
    return Scores(NAMES, sums, sums[..., :0], np.ones(len(sums), int), np.zeros(0))


def test_shared_noise_does_not_hide_a_difference_and_own_noise_does():
    shared, own = np.random.default_rng(1).normal(size=(2, 50))
    catches = np.stack([100 + 20 * shared, 99.9 + 20 * shared, 99.9 + 20 * shared + 9 * (own - own.mean())], axis=1)
    scores = scores_of(np.stack([catches, 0 * catches], axis=-1))
    rules = load_plan({"rule": [{"kind": "constant", "catch": [1, 2, 3]}]}).rules
    found = standing(rules, scores, chooser_of([("mean_catch",)]), None, 20)
    assert found["tied_with_leader"].tolist() == [True, False, True]


def searched(objectives, constraints):
    """Catch is x + 2y + z, and risk (x^2 + y^2 + z^2) / 100, in three parameters of a rule."""
    ranges = {name: {"min": 0.01, "max": 3} for name in ("target_catch", "target_index", "shape")}
    family = load_plan({"rule": [{"kind": "power", **ranges, "latent_year": ["none", "symmetric"]}]}).searches[0]

    def means(rules):
        x = np.array([[getattr(rule.parameters, name) for name in ranges] for rule in rules])
        latent = np.array([rule.parameters.latent_year != "none" for rule in rules])
        return np.stack([x @ [1, 2, 1] - 0.5 * latent, (x**2).sum(1) / 100], axis=-1)

    def score(rules, turn):
        return scores_of(np.tile(means(rules), (200, 1, 1)))

    chooser = chooser_of(objectives, constraint=constraints)
    trials = search(family, chooser, 128, score, np.random.default_rng(0))
    assert len({rule.label for rule in trials.rules}) == 128
    return means(finalists(trials, chooser))


def test_the_search_finds_a_known_constrained_optimum():
    catch, risk = searched([("mean_catch",)], [{"indicator": "p_below_b_min", "at_most": 0.06}]).T
    assert catch[risk <= 0.06].max() == pytest.approx(6, rel=0.005)  # At (1, 2, 1).


def test_the_search_spreads_along_a_known_frontier():
    catch, risk = searched([("mean_catch",), ("p_below_b_min",)], []).T
    inside = risk < 0.135  # Beyond this, the best y is on its bound.
    assert np.median(catch[inside] / np.sqrt(600 * risk[inside])) > 0.97
    assert catch.min() < 4
    assert catch.max() > 11.5


def test_a_space_smaller_than_the_budget_is_tried_once():
    rule = {"kind": "bentley_adaptive", "cpue_years": {"min": 1, "max": 3}, "prerecruit_years": 1, "trigger": 0.1}

    def score(rules, turn):
        return scores_of(np.ones((2, len(rules), 2)))

    trials = search(load_plan({"rule": [rule]}).searches[0], chooser_of([]), 64, score, np.random.default_rng(0))
    assert sorted(rule.parameters.cpue_years for rule in trials.rules) == [1, 2, 3]

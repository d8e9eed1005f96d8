"""Utility, constraints, the Pareto front and the search, on scores whose right answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.selection.pareto_front import on_pareto_front
from lobster_assess.mse.selection.ranking import rank_rules
from lobster_assess.mse.selection.search import choose_finalists, search_family
from lobster_assess.mse.selection.utility import SelectionCriteria

CATCH = {"indicator": "mean_catch"}
RISK = {"indicator": "p_below_b_min"}
STATISTIC_NAMES = ["mean_catch", "p_below_b_min"]


def make_criteria(**tables):
    """Return the criteria of a plan that has these tables."""
    plan = load_plan({"rule": [{"kind": "constant", "catch": 1}], **tables})
    return SelectionCriteria(plan.settings, STATISTIC_NAMES)


def make_scores(values):
    """Return the scores of one case, from values by future, rule and statistic. Each future is a batch."""
    sums = values[:, None, None]
    return Scores(
        names=STATISTIC_NAMES,
        sums=sums,
        by_future=sums[..., :0],
        batch_sizes=np.ones(len(sums), int),
        index_counts=np.zeros(0),
    )


def test_bentleys_utility_worked_by_hand():
    objectives = [CATCH | {"minimum": 0.1, "satiation": 0.9}, RISK | {"minimum": 0.8, "satiation": 1}]
    criteria = make_criteria(objective=objectives)
    (scaled,) = criteria.scale_objectives(np.array([[[200, 0], [400, 0.05], [380, 0.25], [20, 0]]]))
    np.testing.assert_allclose(scaled, [[0.5, 1], [1, 0.95], [0.95, 0.75], [0.05, 1]])
    np.testing.assert_allclose(criteria.utility(scaled), [0.5**0.5, 0.75**0.5, 0, 0])
    assert criteria.order(scaled, np.array([True, True, True, True])).tolist() == [1, 0, 2, 3]
    assert criteria.order(scaled, np.array([True, False, True, True])).tolist() == [0, 2, 3, 1]

    step_at_a_half = make_criteria(objective=[CATCH | {"minimum": 0.5, "satiation": 0.5}])
    assert step_at_a_half.utility(scaled[:, :1]).tolist() == [1, 1, 1, 0]


def test_a_constraint_holds_in_every_scenario_unless_it_names_one():
    in_base = [[300, 0.01], [200, 0.05]]
    in_bad = [[100, 0.2], [100, 0.05]]

    def passes(constraint):
        criteria = make_criteria(scenario=[{"name": "bad"}], constraint=[constraint])
        return criteria.passes(np.array([in_base, in_bad])).tolist()

    assert passes(RISK | {"at_most": 0.05}) == [False, True]
    assert passes(RISK | {"at_most": 0.05, "scenario": "base"}) == [True, True]
    assert passes(CATCH | {"at_least": 300, "scenario": "base"}) == [True, False]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 3), st.booleans()), min_size=1))
def test_the_pareto_front_is_the_rules_that_none_dominates(rows):
    objectives = np.array(rows)[:, :3]
    is_eligible = np.array(rows)[:, 3] > 0

    def is_dominated(rule):
        return any((rival >= rule).all() and (rival > rule).any() for rival in objectives[is_eligible])

    expected = is_eligible & ~np.array([is_dominated(rule) for rule in objectives])
    assert on_pareto_front(objectives, is_eligible).tolist() == expected.tolist()


def test_shared_noise_does_not_hide_a_difference_and_independent_noise_does():
    shared_noise, independent_noise = np.random.default_rng(1).normal(size=(2, 50))
    leader = 100 + 20 * shared_noise
    always_behind = 99.9 + 20 * shared_noise
    behind_on_average = always_behind + 9 * (independent_noise - independent_noise.mean())
    catches = np.stack([leader, always_behind, behind_on_average], axis=1)
    scores = make_scores(np.stack([catches, np.zeros_like(catches)], axis=-1))
    rules = load_plan({"rule": [{"kind": "constant", "catch": [1, 2, 3]}]}).rules
    columns = rank_rules(rules, scores, make_criteria(objective=[CATCH]), index_today=None, years=20)
    assert columns["tied_with_leader"].tolist() == [True, False, True]


def search_known_surface(objectives, constraints):
    """Return the catch and risk of each finalist of a search, where both are known functions of the rule.

    In three parameters of the rule, catch is x + 2y + z, less 0.5 with a latent year. Risk is (x^2 + y^2 + z^2) / 100.
    """
    ranges = {name: {"min": 0.01, "max": 3} for name in ("target_catch", "target_index", "shape")}
    (family,) = load_plan({"rule": [{"kind": "power", **ranges, "latent_year": ["none", "symmetric"]}]}).searches

    def catch_and_risk(rules):
        parameters = np.array([[getattr(rule.parameters, name) for name in ranges] for rule in rules])
        has_latent_year = np.array([rule.parameters.latent_year != "none" for rule in rules])
        catch = parameters @ [1, 2, 1] - 0.5 * has_latent_year
        risk = (parameters**2).sum(axis=1) / 100
        return np.stack([catch, risk], axis=-1)

    def score(rules, turn):
        return make_scores(np.tile(catch_and_risk(rules), (200, 1, 1)))

    criteria = make_criteria(objective=objectives, constraint=constraints)
    history = search_family(family, criteria, evaluations=128, score=score, random=np.random.default_rng(0))
    assert len({rule.label for rule in history.rules}) == 128
    return catch_and_risk(choose_finalists(history, criteria))


def test_the_search_finds_a_known_constrained_optimum():
    catch, risk = search_known_surface([CATCH], [RISK | {"at_most": 0.06}]).T
    assert catch[risk <= 0.06].max() == pytest.approx(6, rel=0.005)  # At (1, 2, 1).


def test_the_search_spreads_along_a_known_pareto_front():
    catch, risk = search_known_surface([CATCH, RISK], []).T
    is_interior = risk < 0.135  # Beyond this, the best y is on its bound.
    best_catch = np.sqrt(600 * risk[is_interior])
    assert np.median(catch[is_interior] / best_catch) > 0.97
    assert catch.min() < 4
    assert catch.max() > 11.5


def test_a_space_smaller_than_the_budget_is_tried_once():
    entry = {"kind": "bentley_adaptive", "cpue_years": {"min": 1, "max": 3}, "prerecruit_years": 1, "trigger": 0.1}
    (family,) = load_plan({"rule": [entry]}).searches

    def score(rules, turn):
        return make_scores(np.ones((2, len(rules), 2)))

    history = search_family(family, make_criteria(), evaluations=64, score=score, random=np.random.default_rng(0))
    assert sorted(rule.parameters.cpue_years for rule in history.rules) == [1, 2, 3]

"""Rules and modifiers, through `advise`, against worked values."""

import json

import pandas as pd
import pytest

from lobster_assess import InputError, advise
from tests.support.cli import lobster_assess
from tests.support.stocks import SMALL_EVALUATION
from tests.support.toy_fishery import Toy, scores_of, simulator_of

PLATEAU = {"shutdown": 0, "plateau_left": 0.3, "plateau_right": 0.5, "plateau_catch": 200}
STEP = {"kind": "plateau_step", **PLATEAU, "step_width": 0.1, "step_height": 0.1}
SLOPE = {"kind": "plateau_slope", **PLATEAU, "shutdown": 0.1, "slope_index": 0.9}
LINE = {"kind": "power", "target_catch": 100, "target_index": 1}
FULL = LINE | {"target_index": 2, "shape": 2, "shutdown": 1, "plateau_left": 3, "plateau_right": 4, "upper_slope": 60}
FIXED = {"kind": "bentley_fixed", "target_index": 1, "cpue_years": 2, "trigger": 0.2, "response": 0.1}
ADAPTIVE = {"kind": "bentley_adaptive", "cpue_years": 1, "prerecruit_years": 1, "trigger": 0.1}


def limit(rule, *arguments, **options):
    return advise({"rule": [rule]}, *arguments, **options)["catch_limit"]


def history(indices, limits, **others):
    return pd.DataFrame({"year": range(2001, 2001 + len(indices)), "index": indices, "catch_limit": limits, **others})


@pytest.mark.parametrize(
    ("rule", "limits"),
    [
        (STEP, {0: 0, 0.15: 100, 0.3: 200, 0.5: 200, 0.55: 220, 0.6: 242, 0.65: 242, 0.7: 266.2, 0.75: 266.2}),
        (STEP, {0.1 + 0.2: 200, 0.5000001: 220, 0.5999999: 220, 0.8: 292.82}),
        (SLOPE, {0.05: 0, 0.1: 0, 0.2: 100, 0.4: 200, 0.7: 250, 0.9: 300, 1.3: 400}),
        (LINE, {0: 0, 0.5: 50, 7: 700}),
        (FULL, {0.5: 0, 1: 0, 1.5: 25, 2: 100, 3: 400, 3.9: 400, 4.5: 430}),
        ({"kind": "constant", "catch": 300}, {0: 300, 9: 300}),
    ],
)
def test_each_curve(rule, limits):
    assert {index: limit(rule, index) for index in limits} == limits


@pytest.mark.parametrize(
    ("modifiers", "current", "index", "expected"),
    [
        ({"min_change": 0.1}, 100, 1.09, 100),
        ({"min_change": 0.1}, 100, 0.91, 100),
        ({"min_change": 0.1}, 100, 0.9, 90),  # Exactly the minimum is a change, whatever binary makes of it.
        ({"min_change": 0.07}, 100, 1.07, 107),
        ({"max_change": 0.25}, 100, 2, 125),
        ({"max_change": 0.25}, 100, 0, 75),
        ({"max_change": 0.25}, 0, 2, 200),
        ({"max_change": 0.5, "catch_up": True}, 10, 2, 100),
        ({"max_change": 0.5, "catch_up": True}, 100, 2, 150),
        ({"max_change": 0.5, "catch_up": True}, 0, 2, 100),
    ],
)
def test_limits_on_change(modifiers, current, index, expected):
    assert limit(LINE | modifiers, index, current) == expected


@pytest.mark.parametrize(
    ("kind", "last_years", "expected"),
    [
        ("symmetric", 90, (100, 100)),
        ("asymmetric", 90, (50, 100)),
        ("symmetric", 100, (50, 200)),
        ("none", 90, (50, 200)),
    ],
)
def test_latent_years(kind, last_years, expected):
    rule, earlier = LINE | {"latent_year": kind}, history([1], [last_years])
    assert tuple(limit(rule, index, 100, history=earlier) for index in (0.5, 2)) == expected


def test_bentleys_fixed_rule():
    assert limit(FIXED, history=history([0.7], [100])) == 90
    assert limit(FIXED, history=history([9, 0.7, 0.9], [100] * 3)) == 100  # The mean is on the trigger.
    assert limit(FIXED, history=history([1.1, 1.4], [100, 100])) == 110
    assert limit(FIXED, history=history([1.4, 1.4], [100, 110])) == 110  # A latent year.


def test_bentleys_adaptive_rule():
    def after(indices, prerecruits, limits):
        return limit(ADAPTIVE, history=history(indices, limits, prerecruits=prerecruits))

    assert after([2, 2, 2], [5, 5, 5], [100] * 3) == 100  # The paper's own formula would give 32.
    assert after([2, 1.28], [5, 5], [100] * 2) == 80
    assert after([2, 4], [5, 7.5], [100] * 2) == 150
    assert after([2, 2], [5, 12.5], [100] * 2) == 50  # The CPUE ratio is held at 0.1.
    assert after([2, 1.28, 1.28], [5, 5, 5], [100, 100, 80]) == 80  # The change has reset the base.
    assert after([2, 1.8, 1.28], [5, 5, 5], [100] * 3) == 80  # Without one, the base stays.


def test_a_users_function_with_memory_and_a_modifier():
    def follow_trend(cpue, limit, gain=1.0, memory=-1.0):
        if memory < 0:
            return limit, cpue
        return limit * (1 + gain * (cpue / memory - 1)), cpue

    rule = {"kind": "python", "function": follow_trend, "gain": 0.5}
    assert limit(rule, history=history([3, 1, 1.1], [300] * 3)) == 315
    assert limit(rule | {"max_change": 0.02}, history=history([1, 1.1], [300] * 2)) == 306


def test_a_users_function_means_what_it_means_in_python():
    def smooth(cpue, memory=[1.5, 1.5, 1.5]):  # noqa: B006
        recent = (memory + [cpue])[-3:]  # noqa: RUF005
        return 150 * sum(recent) / 3, recent

    def guarded(cpue):
        try:
            return 50 if cpue < 1 else 150
        except Exception:
            return 999

    assert limit({"kind": "python", "function": smooth}, history=history([1.5, 3], [9, 9])) == 300
    assert limit({"kind": "python", "function": guarded}, 0.5) == 50
    untraceable = {"kind": "python", "function": lambda cpue: min(cpue, 1), "traced": True}
    plan, simulator = simulator_of(Toy([1000] * 3), {"years": 2, "rule": [untraceable]})
    with pytest.raises(InputError, match="cannot be traced"):
        scores_of(simulator, plan.rules)


def test_likely_slips_draw_a_warning():
    assert "decimal point" in advise({"rule": [STEP]}, 55)["warnings"][0]
    assert "last row" in advise({"rule": [FIXED]}, 1.3, 100, history=history([1.3], [100]))["warnings"][0]
    assert advise({"rule": [FIXED]}, 1.2, 100, history=history([1.3], [100]))["warnings"] == []


@pytest.mark.parametrize(
    ("rule", "options", "cause"),
    [
        (STEP | {"min_change": 0.05}, {"index": 1}, "current is missing"),
        (FIXED, {"index": 1, "current": 100}, "history is missing"),
        (ADAPTIVE, {"history": history([1], [100])}, "line 2: this rule reads prerecruits"),
        (FIXED, {"history": history([1, 1], [9, 9]).assign(year=[2001, 2003])}, "line 3: there is a gap"),
        (STEP, {}, "index is missing"),
        (STEP, {"index": float("nan")}, "index is nan"),
        (STEP, {"index": 1, "current": -5}, "current is -5"),
        (STEP | {"plateau_catch": [1, 2]}, {"index": 1}, "holds 2 rules"),
        ({"kind": "python", "function": lambda cpue: cpue - 2}, {"index": 1}, "negative or not finite"),
    ],
)
def test_advice_is_refused_without_all_that_it_needs(rule, options, cause):
    with pytest.raises(InputError, match=cause):
        advise({"rule": [rule]}, **options)


@pytest.mark.slow
def test_the_command_shows_its_working(tmp_path):
    (tmp_path / "team.txt").write_text("4 0 0.3 0.5 200 0.1 0.1 0 0.1 0\n")
    (tmp_path / "plan.toml").write_text('[[rule]]\ntable = "team.txt"\n')
    arguments = ("advise", tmp_path / "plan.toml", "--index", 0.6, "--current", 200)
    found = json.loads(lobster_assess(*arguments, "--json").stdout)
    assert found["catch_limit"] == 220
    assert [line["value"] for line in found["working"]] == [0.6, 200, 2, 242, 220, 220]
    assert lobster_assess(*arguments).stdout.endswith("Catch limit: 220 t\n")


def test_an_index_outside_the_range_tested_is_exceptional():
    plan = SMALL_EVALUATION / "leading_rule.toml"
    for index, exceptional in ((0.6, False), (0.05, True), (5, True)):
        found = advise(plan, index, history=history([0.6], [50]), current=50, evaluation=SMALL_EVALUATION)
        assert found["exceptional_circumstances"] is exceptional
        assert any("Exceptional" in warning for warning in found["warnings"]) is exceptional
    assert "not among those tested" in advise({"rule": [STEP]}, 0.6, evaluation=SMALL_EVALUATION)["warnings"][0]
    failed = advise({"rule": [{"kind": "constant", "catch": 90}]}, 0.6, evaluation=SMALL_EVALUATION)
    assert "did not meet: p_below_b_min" in failed["warnings"][1]
    assert "had not converged" in failed["warnings"][0]

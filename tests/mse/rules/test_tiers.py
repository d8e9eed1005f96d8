"""The SESSF's rules and modifiers, by hand through `advise` and then in the loop."""

import json

import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, advise, evaluate
from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from lobster_assess.mse.plans.plan import load_plan
from tests.support import published
from tests.support.age_plans import FLEET, SIMPLE, STOCK
from tests.support.cli import lobster_assess
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import Toy, paths_of, scores_of, simulator_of, with_depletion

YEARS, AGE = np.arange(1981, 2011), np.arange(16)
REFERENCE = {"kind": "tier_4", "reference_first": 1986, "reference_last": 1995}
MULTIPLES = {"kind": "tier_3", "target_over_m": 0.5, "limit_over_m": 1.0}


def history(recent=2.0, **columns):
    return pd.DataFrame(
        {"year": YEARS, "index": np.where(YEARS > 2006, recent, 2.0), "catch": np.where(YEARS > 2000, 50, 80)} | columns
    )


def ages(f, fish=1000.0, **columns):
    """Five years of a stock in equilibrium, with logistic selectivity."""
    selectivity = 1 / (1 + 3 ** ((2 - np.minimum(np.arange(200), 15)) / 0.2))
    z = 0.3 + f * selectivity
    catch = np.exp(z - np.cumsum(z)) * selectivity / z * (1 - np.exp(-z))
    counts = fish * np.append(catch[:15], catch[15:].sum()) / catch.sum()
    return pd.concat(pd.DataFrame({"year": year, "age": AGE, "count": counts} | columns) for year in YEARS[-5:])


def advice(rule, **arguments):
    return advise({"age": SIMPLE, "observation": {"lag": 2}, "rule": [rule]}, **arguments)


def limit(rule, **arguments):
    return advice(rule, **arguments)["catch_limit"]


def steps(found):
    return {line["step"]: line["value"] for line in found["working"]}


@pytest.mark.parametrize(("index", "expected"), [(2.0, 80), (1.4, 40), (0.8, 0), (0.1, 0), (2.15, 90), (9, 100)])
def test_tier_4_gives_the_target_catch_at_target_none_at_the_limit_and_at_most_its_cap(index, expected):
    assert limit(REFERENCE, history=history(index)) == pytest.approx(expected)


def test_the_other_forms_of_tier_4():
    assert limit(REFERENCE | {"catch_period": "recent"}, history=history(1.4)) == 25
    assert limit(REFERENCE | {"target_share": 0.5}, history=history(1.0)) == 80
    assert limit({"kind": "tier_4", "target_index": 4, "target_catch": 300}, history=history(2.8)) == 150
    assert limit({"kind": "tier_4_old"}, history=history(0.1)) == 50  # The status quo, however low the stock.
    rising = history(index=np.append(np.ones(26), [1.7, 1.9, 2.1, 2.3]))
    assert limit({"kind": "tier_4_old", "response": 2}, history=rising) == pytest.approx(50 * (1 + 2 * 0.2 / 2))


def test_discards_raise_the_catch_and_are_allowed_for_after_the_discount():
    table = history(discards=np.append(np.full(26, np.nan), [0, 50, 12.5, 50 / 3]))
    rate = (8 * 0.25 + 4 * 0.2 + 2 * 0.5 + 0) / 15
    assert limit(REFERENCE | {"discard_allowance": False}, history=table) == pytest.approx(80 / (1 - rate))
    assert limit(REFERENCE | {"discount": 0.25}, history=table) == pytest.approx(60)
    assert limit(REFERENCE | {"max_change": 0.5}, history=table, current=40) == 60
    constant = {"kind": "constant", "catch": 100, "discard_allowance": True}
    assert limit(constant, history=table.assign(catch_limit=1)) == pytest.approx(100 * (1 - rate))


@pytest.mark.parametrize(
    ("form", "indices", "more", "percent"),
    [
        *(("linear", (0.32, 0.45), {}, 20), ("linear", (0.45, 0.32), {}, -14)),  # Table 10.1.
        *(("geometric", (0.32, 0.45), {}, 13), ("geometric", (0.45, 0.32), {}, -13)),
        *(("linear", (1, 3), {}, 25), ("geometric", (1, 0), {}, -25), ("linear", (1, 3), {"cap": 0}, 100)),
        *(("linear", (1, 0.8), {"direction": "up"}, 0), ("linear", (1, 1.2), {"direction": "down"}, 0)),
        ("linear", (1, 0.8), {"direction": "down", "response": 1}, -20),
    ],
)
def test_the_post_assessment_rules(form, indices, more, percent):
    rule = {"kind": "power", "target_catch": 100, "target_index": indices[0], "post_assessment": form}
    rule |= {f"post_assessment_{name}": value for name, value in more.items()}
    table = pd.DataFrame({"year": [2007, 2008], "index": indices, "catch_limit": 100})
    assert round(limit(rule, history=table)) == 100 + percent


@pytest.mark.parametrize(("f", "allowed"), [(0.1, 0.15), (0.15, 0.15), (0.2, 0.1), (0.31, 0)])
def test_tier_3_scales_the_matched_catch_to_the_f_that_it_allows(f, allowed):
    found = advice(MULTIPLES, history=history(), ages=ages(f))
    first, last = (steps(found)[f"{end} year of the catch period"] for end in ("First", "Last"))
    assert (first, last) == (2010 - 3 - (15 - 2), 2010 - 3)
    assert found["catch_limit"] == pytest.approx((7 * 80 + 7 * 50) / 14 * np.expm1(-allowed) / np.expm1(-f), rel=2e-3)
    assert not found["warnings"]


@pytest.mark.parametrize(("f", "multiplier"), [(0.1, 1.2), (0.3, 1.0), (0.45, 0.5), (0.7, 0)])
def test_the_old_tier_3_multiplies_the_recent_catch(f, multiplier):
    assert limit({"kind": "tier_3_old"}, history=history(), ages=ages(f)) == pytest.approx(50 * multiplier, rel=1e-4)


def test_each_way_of_combining_regions():
    table = pd.concat([ages(0.1, 3000, region="East"), ages(0.4, 1000, region="west"), ages(9, region="north")[2:4]])
    rule = MULTIPLES | {"estimator": "chapman_robson"}

    def estimated(rows, combine="pooled"):
        found = steps(advice(rule | {"combine": combine}, history=history(), ages=rows))
        return np.array([found["F as estimated"], found["Its standard error"] ** -2])

    east, west = (estimated(table[table.region == name]) for name in ("East", "west"))
    assert estimated(table, "largest")[0] == east[0] < estimated(table)[0] < west[0] == estimated(table, "highest")[0]
    weighted = np.average([east[0], west[0]], weights=[east[1], west[1]])
    assert estimated(table, "inverse_variance")[0] == pytest.approx(weighted, rel=1e-3)


@pytest.mark.parametrize(("name", "years"), [("flathead", 18), ("whiting", 3)])
def test_the_matched_period_is_as_long_as_the_reports(name, years):
    plan = {"age": published.plan(f"sessf-{name}")["age"], "rule": [MULTIPLES | {"estimator": "chapman_robson"}]}
    assert steps(advise(plan, history=history(), ages=ages(0.2)))["Years of it with a catch"] == years


@pytest.mark.parametrize(
    ("rule", "arguments", "message"),
    [
        (
            REFERENCE,
            {"history": history()[20:]},
            "the history data frame: the reference period, 1986 to 1995, has no index. Add",
        ),
        (REFERENCE, {"history": history(catch=np.where(YEARS < 2000, np.nan, 1))}, "1986 to 1995, has no catch"),
        (REFERENCE, {"history": history(np.nan)}, "none of the last 4 years has an index"),
        (REFERENCE, {"index": 1}, "history is missing"),
        (REFERENCE, {"history": history().drop(columns="catch")}, "there is no column catch"),
        (REFERENCE, {"history": history(), "ages": ages(0.1)}, "tier_4 does not read them"),
        (REFERENCE | {"max_change": 0.5}, {"history": history()}, "current is missing"),
        ({"kind": "tier_4"}, {}, "give reference_first and reference_last"),
        (
            {"kind": "tier_3_old"},
            {"history": history(), "ages": ages(0.1).query("age < 5")},
            "ages data frame: there are too few",
        ),
        (MULTIPLES, {"history": history(), "ages": ages(0.1).query("age < 3")}, "too few ages for a catch curve"),
        (MULTIPLES, {"history": history()}, "ages is missing"),
        (MULTIPLES, {"history": history()[:-1], "ages": ages(0.1)}, "2010 is not among the history's years"),
        (MULTIPLES, {"history": history(), "ages": pd.concat([ages(0.1)] * 2)}, "year 2006, age 0.0 is a duplicate"),
        (MULTIPLES, {"history": history()[-3:], "ages": ages(0.1).query("year > 2007")}, "no year of the catch period"),
        (MULTIPLES | {"estimator": "true"}, {}, "reads the true F, so it serves only in simulation"),
        ({"kind": "tier_1"}, {}, "serves only in simulation"),
        ({"kind": "length_assessment", "exploitation_rate": 0.1}, {}, "serves only in simulation"),
        (REFERENCE | {"post_assessment": "linear", "lag": 1}, {}, "set observation.lag to 2"),
        (REFERENCE | {"post_assessment_cap": 0.1}, {}, "acts only with a post_assessment"),
    ],
)
def test_refusals(rule, arguments, message):
    with pytest.raises(InputError, match=message):
        advice(rule, **arguments)


def test_doubts():
    (gaps,) = advice(REFERENCE, history=history()[8:].assign(catch=1.0), current=1)["warnings"][:1]
    assert "Of the years 1986 to 1995, 3 have no index, the first being 1986" in gaps
    few, found = (advice(MULTIPLES, history=history(), ages=table) for table in (ages(0.1, 1), ages(0.001)))
    assert "Only 5 fish were aged" in few["warnings"][0]
    assert "was raised to that" in found["warnings"][0]
    assert steps(found)["F used"] == 0.03


def test_in_the_loop_the_post_assessment_rule_adjusts_last_years_data_and_fallbacks_are_counted():
    path = [1000, 1000, 1000, 1200, 1200, 1200, 1200, 1200]
    power = {"kind": "power", "target_catch": 100, "target_index": 1, "post_assessment": ["none", "linear"]}
    late = {"kind": "tier_4", "reference_first": 2003, "reference_last": 2003, "cpue_years": 1, "discount": 0.5}
    plan, simulator = simulator_of(Toy(path), {"years": 6, "observation": {"lag": 2}, "rule": [power, late]})
    limits = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[2, :, 0]
    np.testing.assert_allclose(limits[0], [100, 100, 100, 100, 100, 120, 120, 120])
    np.testing.assert_allclose(limits[1], [100, 100, 100, 100, 110, 120, 120, 120])
    np.testing.assert_allclose(limits[2], [100, 100, 100, 100, 50, 62.5, 62.5, 62.5])
    scores = scores_of(simulator, plan.rules)
    np.testing.assert_array_equal(scores.means[0, :, scores.names.index("fallbacks")], [0, 0, 2])


@pytest.fixture(scope="module")
def steady():
    """A stock with no process error, assessed without error."""
    rules = [{"kind": "tier_1", "target_depletion": [0.48, 0.4]}, {"kind": "tier_3", "estimator": "true"}]
    rules += [{"kind": "tier_4", "reference_first": 1900, "reference_last": 1910}, {"kind": "constant", "catch": 60}]
    trial = {"name": "short", "catch_pattern": [1, 0.5, 0], "age": {"depletion": 0.1, "natural_mortality": 0.25}}
    plan = {"age": SIMPLE, "years": 120, "observation": {"assessment_sd": 0}, "rule": rules, "scenario": [trial]}
    return simulator_of(AgeOperatingModel, plan)


@pytest.mark.slow
def test_fishing_at_f48_settles_at_48_percent_of_unfished(steady):
    plan, simulator = steady
    depletion = with_depletion(simulator, plan.rules, plan.settings.scenarios[0])[4, :, 0]
    np.testing.assert_allclose(depletion[:, 0], 0.35)
    np.testing.assert_allclose(depletion[:3, -1], [0.48, 0.4, 0.48], atol=1e-3)


@pytest.mark.slow
def test_the_reports_measures_and_a_scenario_of_catches_short_of_the_limit(steady):
    plan, simulator = steady
    _, catch, limits, _, depletion = with_depletion(simulator, plan.rules, plan.settings.scenarios[1])[:, :, 0, 1:]
    assert limits[0, 0] == 0  # Tier 1 closes a stock below its limit.
    np.testing.assert_allclose(catch[4], np.tile([60, 30, 0], 40))
    scores = scores_of(simulator, plan.rules)
    found = dict(zip(scores.names, scores.means[1].T, strict=True))
    expected = {"early_catch": 36, "catch_cv": np.std(catch[4], ddof=1) / 30, "catch_aav": (40 * 1.5 + 39) / 119}
    expected |= {"final_depletion": depletion[4, -1], "min_depletion": depletion[4].min(), "fallbacks": 0}
    expected |= {"p_ever_below_20_percent_ssb0": 1, "p_ends_below_20_percent_ssb0": 0}
    assert {name: found[name][4] for name in expected} == pytest.approx(expected)
    assert found["fallbacks"][3] == 120


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fleet": [FLEET | {"region": "west"}]}, "there is no region west"),
        ({"fleet": [FLEET, FLEET]}, "the name trawl is used twice"),
        ({"fleet": [FLEET | {"catch": {}}]}, "there is no past"),
        ({"fleet": [FLEET | {"selectivity": {"length_25": 260, "length_50": 290}}]}, "give it in cm"),
        ({"stock": [STOCK | {"movement": {"rates": 0.2}}]}, "there is only one region"),
        ({"stock": [STOCK | {"maturity_age": 3}]}, "give one of maturity_length and maturity_age"),
        ({"depletion": None}, "age.depletion is missing"),
        ({"stock": [STOCK | {"maturity_length": 5}], "depletion": 0.02}, "no stock that could yield these catches"),
    ],
)
def test_a_stock_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        AgeOperatingModel(load_plan({"age": SIMPLE | changes, "rule": [{"kind": "tier_1"}]}))


def test_a_rule_is_refused_on_a_model_that_cannot_feed_it(tmp_path):
    for rule, message in (("tier_1", "which this model cannot supply"), ("tier_3", r"state them under \[age\]")):
        with pytest.raises(InputError, match=message):
            evaluate({"rule": [{"kind": rule}]}, tmp_path, run=SMALL_RUN)


@pytest.mark.study
def test_from_a_plan_to_its_leading_rules_advice_on_real_tables(tmp_path):
    rules = [{"kind": "tier_3"}, {"kind": "tier_4", "reference_first": 1900, "reference_last": 1910}]
    measures = {"percentiles": [f"final_depletion_{name}" for name in ("q25", "q75", "iqr")]}
    stock = SIMPLE | {"stock": [STOCK | {"recruitment_sd": 0.3}]}
    result = evaluate({"age": stock, "futures": 6, "indicators": measures, "rule": rules}, tmp_path, quiet=True)
    rows = result.table("rules")
    assert list(rows.passes) == [True, False]
    np.testing.assert_allclose(rows.final_depletion_iqr, rows.final_depletion_q75 - rows.final_depletion_q25, atol=1e-5)
    assert "Rule 2 fell back on the limit in force in 120 of 120 decisions" in (tmp_path / "report.html").read_text()
    history().drop(columns="index").to_csv(tmp_path / "history.csv", index=False)
    ages(0.1).to_csv(tmp_path / "ages.csv", index=False)
    tables = ("--history", tmp_path / "history.csv", "--ages", tmp_path / "ages.csv", "--evaluation", tmp_path)
    finished = lobster_assess("advise", tmp_path / "leading_rule.toml", *tables, "--json")
    assert json.loads(finished.stdout)["catch_limit"] == limit(rules[0], history=history(), ages=ages(0.1))


@pytest.mark.study
@pytest.mark.parametrize(("species", "by_age"), [("flathead", 0.43), ("whiting", 0.445)])
def test_on_exact_data_tier_3_settles_at_its_target_if_it_fits_selectivity_by_length(species, by_age):
    rule = {"kind": "tier_3", "max_change": 0.5, "selectivity_by": ["age", "length"], "fishing": "mid_year"}
    plan = published.plan(f"sessf-{species}", rule=[rule], years=100, scenario=[])
    plan["age"]["age_samples"], plan["age"]["stock"][0]["recruitment_sd"] = 20_000, 0.0
    plan, simulator = simulator_of(AgeOperatingModel, plan)
    depletion = with_depletion(simulator, plan.rules, plan.settings.scenarios[0])[4]
    assert depletion[..., -40:].mean((1, 2)) == pytest.approx([by_age, 0.48], abs=0.005)

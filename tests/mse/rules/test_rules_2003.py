"""The rules of Breen et al. (2003), through `advise` against values worked from its equations, and in the loop."""

import math

import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, advise
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.rules.kinds import harvest_rates, index_trends
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import paths_of, simulator_of

# The running mean is 1.3, and was 1.1. With this q, those are 2,600 t and 2,200 t.
HISTORY = pd.DataFrame({"year": range(2001, 2005), "index": [1.0, 1.2, 1.1, 1.6], "catch_limit": 400, "catch": 380})
Q = {"catchability": 0.0005}
SHARE = 0.2 / 0.3 * (1 - math.exp(-0.3))
BOUNDED = Q | {"f": 0.2, "lowest_limit": 50, "highest_limit": 800, "max_fall": 0.25}
HAIST = Q | {"kind": "haist", "response": 0.1, "inertia": 0.9, "shutdown": 0.3}
GRADIENT = (1.2 + 1.1 / 1.2 + 1.6 / 1.1) / 3 - 1
WORKED = [
    (Q | {"kind": "cooke", "intercept": -200, "slope": 0.2}, 320),
    (Q | {"kind": "cooke", "intercept": -900, "slope": 0.2}, 0.01),
    (Q | {"kind": "geromont_glazer", "f": 0.2, "inertia": 0.4}, 160 + 0.6 * SHARE * 2600),
    (Q | {"kind": "geromont_glazer", "f": 0.2, "inertia": 0, "cpue_years": 1}, SHARE * 3200),
    (Q | {"kind": "bentley_fn", "f": 0.2, "inertia": 0.5}, 200 + 0.5 * SHARE * 3400),
    (BOUNDED | {"kind": "punt_smith", "max_rise": 0.5}, SHARE * 2600),
    (BOUNDED | {"kind": "punt_smith", "max_rise": 0.1}, 440),
    (BOUNDED | {"kind": "punt_smith", "max_rise": 0.1, "f": 0.01}, 300),
    (BOUNDED | {"kind": "de_oliveira", "f": 2}, 800),
    (BOUNDED | {"kind": "de_oliveira", "f": 0.01, "lowest_limit": 350}, 350),
    (BOUNDED | {"kind": "baldursson", "intercept": -2200, "slope": 1, "max_rise": 0.5}, 400),
    (BOUNDED | {"kind": "baldursson", "intercept": -2000, "slope": 1, "max_rise": 0.1}, 440),
    (BOUNDED | {"kind": "baldursson", "intercept": -2000, "slope": 1, "max_rise": 0.5}, SHARE * 2600),
    ({"kind": "gradient"}, 400 * 1.3 / 1.1),
    ({"kind": "geromont", "response": 0.5}, 400 * (1 + 0.5 * 0.2 / 1.1)),
    (Q | {"kind": "fournier_warburton", "response": 0.01, "target_index": 1, "max_fall": 0.1, "max_rise": 0.1}, 406),
    (Q | {"kind": "fournier_warburton", "response": 0.1, "target_index": 3, "max_fall": 0.1, "max_rise": 0.5}, 360),
    ({"kind": "bentley_gradient", "response": 0.1, "target_index": 1}, 400 * 1.3 / 1.1 * 1.03),
    # In the fourth of seven years, the target is half way from the first index to 2.
    (
        {"kind": "bentley_gradient", "response": 0.1, "target_index": 2, "rebuild_years": 7},
        400 * 1.3 / 1.1 * (1 - 0.1 * 0.2 / 1.5),
    ),
    (
        {"kind": "bentley_hybrid", "response": 0.5, "status_weight": 0.4, "target_index": 1},
        400 * (1 + 0.5 * (0.4 * 0.3 + 0.6 * GRADIENT)),
    ),
    ({"kind": "bentley_hybrid", "response": 0.1, "status_weight": 0.4, "target_index": 1}, 400),
    ({"kind": "bentley_hybrid", "response": 2, "status_weight": 0.4, "target_index": 1}, 500),
    # Production is the rise of 400 t, plus the catch.
    (HAIST | {"target_index": 1.9}, 360 + 0.1 * 0.5 * 780),
    (HAIST | {"target_index": 1}, 360 + 0.1 * 1.11 * 780),
    (HAIST | {"target_index": 2, "shutdown": 1.5}, 360),
]


@pytest.mark.parametrize(("rule", "expected"), WORKED)
def test_worked_values(rule, expected):
    assert advise({"rule": [rule]}, history=HISTORY)["catch_limit"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "history", "cause"),
    [
        ({"kind": "benchmark", "f": 0.2}, HISTORY, "only in simulation"),
        ({"kind": "cooke", "intercept": 0, "slope": 0.2}, HISTORY, "catchability is missing"),
        ({"kind": "gradient"}, HISTORY[:3], "history is too short"),
        (HAIST | {"target_index": 1}, HISTORY.drop(columns="catch"), "line 2: this rule reads the catch"),
        ({"kind": "benchmark", "n": 0.06}, HISTORY, r"\[per_recruit\] table"),
    ],
)
def test_advice_is_refused_without_all_that_it_needs(rule, history, cause):
    with pytest.raises(InputError, match=cause):
        advise({"rule": [rule]}, history=history)


@pytest.mark.slow
def test_each_runs_on_the_length_model_and_gives_what_advise_gives():
    rules = {rule["kind"]: rule | ({"catchability": 0.004} if "catchability" in rule else {}) for rule, _ in WORKED}
    rules["haist"] |= {"shutdown": 0.1, "target_index": 0.8}
    rules["benchmark"] = {"kind": "benchmark", "f": 0.2}
    assert set(rules) == {kind.name for kind in (*harvest_rates.KINDS, *index_trends.KINDS)}
    stock, draws = RunFolder(SMALL_RUN).stock(), read_draws(RunFolder(SMALL_RUN))
    plan, simulator = simulator_of(
        lambda plan: LengthOperatingModel(stock, draws, plan), {"years": 8, "rule": list(rules.values())}
    )
    biomass, catch, limit, index = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[:, :, 0]
    np.testing.assert_allclose(limit[-1, 1:], SHARE * biomass[-1, :-1])
    for at, rule in enumerate(list(rules.values())[:-1]):
        years = {"year": range(2013, 2022), "index": index[at], "catch_limit": limit[at], "catch": catch[at]}
        advice = advise({"rule": [rule]}, history=pd.DataFrame(years)[:-1])
        assert advice["catch_limit"] == pytest.approx(limit[at, -1]), rule["kind"]

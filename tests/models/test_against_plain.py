"""The compiled model against the plain one, on stocks of different shapes."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.loading import load_stock
from tests.support.evaluating import evaluate
from tests.support.plain import Plain
from tests.support.stocks import SMALL, change, edit_table, truth_of


def as_it_is(folder, values):
    return values


def with_every_option(folder, values):
    second = {
        f"selectivity_{part}_{sex}_2": np.float64(value)
        for sex in ("male", "female")
        for part, value in (("peak", 59), ("left", 5), ("right", 25))
    }
    changes = {
        "fishery": {
            "handling_mortality": 0.3,
            "berried_seasons": [2],
            "size_limit_rule": "proportional",
            "selectivity_changes": [2008],
        },
        "growth.reference_sizes": [45, 75],
        "recruitment.deviation_years": [2001, 2014],
        "recruitment.bias_correct_first_year": False,
        "indices.cpue.weight": 1.7,
        "indices.cpue.later_process_error": {"from_year": 2009, "value": 0.3},
        "indices.puerulus.lag": 4,
        "tags.weight": 0.8,
        "length_frequencies.mature_female": {"weight": 0.4, "sizes": [51, 63]},
    }
    change(folder, changes | {f"parameters.{name}": {"fixed": float(value)} for name, value in second.items()})
    edit_table(folder / "size_limits.csv", lambda rows: rows.assign(male=51 + rows.season))
    edit_table(folder / "catch.csv", lambda rows: rows.assign(size_limited=rows.size_limited * (rows.year != 2006)))
    edit_table(folder / "length_frequencies.csv", lambda rows: rows[(rows.year != 2007) | (rows.sex != "male")])
    edit_table(folder / "tags.csv", lambda rows: pd.concat([rows, rows[:9]]))
    others = {"ln_sigma": 0.2, "cpue_power": 0.8, "recruitment_deviation": np.sin(np.arange(14)) / 2}
    return values | second | others


def with_two_seasons_throughout_and_cpue_alone(folder, values):
    gone = ["tables.tags", "tables.length_frequencies", "indices.catch_rate", "indices.puerulus"]
    gone += [f"parameters.{name}" for name in ("tag_sd", "ln_q_catch_rate", "ln_q_puerulus")]
    changes = {
        "years.first": 2005,
        "recruitment.deviation_years": [2005, 2013],
        "projection.resample_years": [2005, 2010],
    }
    change(folder, dict.fromkeys(gone) | changes | {"sizes.bins": 8})
    for name in ("catch", "size_limits"):
        edit_table(folder / f"{name}.csv", lambda rows: rows[rows.year >= 2005])
    edit_table(folder / "indices.csv", lambda rows: rows[rows.series == "cpue"])
    return values


@pytest.mark.parametrize("shape", [as_it_is, with_every_option, with_two_seasons_throughout_and_cpue_alone])
def test_the_two_models_agree(small, shape):
    values = shape(small, truth_of(SMALL))
    stock = load_stock(small)
    likelihoods, outputs, path = evaluate(LengthModel(stock), values)
    plain = Plain(stock, values)
    assert likelihoods.pop("catch_penalty") == 0
    assert likelihoods == pytest.approx(plain.likelihoods(), rel=1e-7)
    np.testing.assert_allclose(outputs["current_numbers"], plain.final, rtol=1e-7)
    np.testing.assert_allclose(path.periods.f, [period["f"] for period in plain.periods.values()], atol=1e-8)
    for name, expected in plain.indicators().items():
        assert outputs[name] == pytest.approx(expected, rel=1e-7), name

    # Fishing for centuries at the multiplier settles at B_msy and yields MSY, and no other multiplier yields more.
    assert plain.steady(outputs["F_multiplier"]) == pytest.approx(
        np.array([outputs["MSY"], outputs["B_msy"]]), rel=1e-4
    )
    best = optimize.minimize_scalar(lambda m: -plain.steady(m)[0], bounds=(0.2, 2 * outputs["F_multiplier"]))
    assert outputs["msy_is_peak"]
    assert outputs["F_multiplier"] == pytest.approx(best.x, rel=1e-3)

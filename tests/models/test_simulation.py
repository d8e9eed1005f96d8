import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, check, init, simulate
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.outputs.fit_tables import fit_tables
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.results.result import Result
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length.stock import LengthStock
from tests.support.stocks import EXAMPLE, SMALL, change, truth_of


@pytest.mark.slow
def test_the_example_is_what_simulate_makes_from_its_true_values(tmp_path):
    again = simulate("example", tmp_path, truth=EXAMPLE / "truth.csv", quiet=True)
    for file in EXAMPLE.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(again / file.name), pd.read_csv(file), rtol=1e-4)
    assert check(again)["simulated"]


@pytest.mark.slow
def test_by_default_the_truth_is_the_mode_and_the_stock_is_labelled(small, small_fit, tmp_path):
    folder = simulate(change(small, {"simulated": False}), tmp_path / "new", seed=5, quiet=True)
    mode, truth = Result(small_fit).summary["mode"]["parameters"], truth_of(folder)
    assert {name: truth[name] for name in mode} == pytest.approx(mode)
    assert check(folder)["simulated"]
    assert check(folder)["tables"]["indices"]["totals"] != check(SMALL)["tables"]["indices"]["totals"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("m", 0.1, "line 2: .*did you mean M"), ("M", -1, "above 0"), ("ln_R0", 8, "too small")],
)
@pytest.mark.slow
def test_a_truth_that_cannot_be_is_refused(tmp_path, name, value, cause):
    with pytest.raises(InputError, match=cause):
        simulate(SMALL, tmp_path / "new", truth=pd.DataFrame({"name": [name], "value": [value]}))
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("weight", [0.4, 3.0])
@pytest.mark.slow
def test_residuals_of_simulated_data_have_an_sd_near_one_at_any_weight(tmp_path, weight):
    parts = ["tags", *(f"indices.{series}" for series in ("cpue", "catch_rate", "puerulus"))]
    parts += [f"length_frequencies.{sex}" for sex in ("male", "immature_female", "mature_female")]
    weights = {f"{part}.weight": weight for part in parts} | {"length_frequencies.sex_ratio_weight": weight}
    model, truth = LengthModel(load_stock(change(init(tmp_path), weights))), truth_of(EXAMPLE)
    predict = compiled(lambda truth, data: model.predict(model.history(truth, data), truth, data))
    draw, random, tables = LengthSimulator(model), np.random.default_rng(0), []
    for _ in range(8):
        new = LengthModel(
            LengthStock(
                model.stock.settings, {name: sort_table_rows(name, rows) for name, rows in draw(truth, random).items()}
            )
        )
        tables.append(fit_tables(new, truth, predict(truth, new.data)))
    for name in ("fit_indices", "fit_tags", "fit_lengths", "fit_sex_ratio"):
        residuals = pd.concat(table[name] for table in tables).residual
        assert residuals.std() == pytest.approx(1, abs=0.1), name
        assert residuals.mean() == pytest.approx(0, abs=0.1), name

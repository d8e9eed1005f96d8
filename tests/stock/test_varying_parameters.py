"""Blocks and covariates in New Zealand's short stock file, and their refusal in a production model's."""

import pandas as pd
import pytest

from lobster_assess import InputError, init
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import change

pytestmark = pytest.mark.slow

WARMTH = pd.DataFrame({"covariate": "warmth", "year": range(1975, 2025), "value": [-0.5, 0.5] * 25})


@pytest.fixture
def folder(tmp_path):
    return init(tmp_path / "stock")


def test_blocks_and_a_covariate_act_on_their_years_and_are_written_back(folder, tmp_path):
    assert "blocks" not in (folder / "stock.toml").read_text(encoding="utf-8")
    changes = {
        "parameters.M.blocks": [[1998, 1999]],
        "parameters.M_1998": {"fixed": 0.4},
        "parameters.selectivity_peak_male_1.blocks": [[2010, 2024]],
        "parameters.ln_q_cpue.covariate": "warmth",
    }
    stock = load_stock(change(folder, changes), {"covariates": WARMTH})
    source = stock.structure.variation.source
    assert [source("M", year).parameter for year in range(1997, 2001)] == ["M", "M_1998", "M_1998", "M"]
    assert source("selectivity_peak_male", 2009).parameter == "selectivity_peak_male_1"
    assert source("selectivity_peak_male", 2010).parameter == "selectivity_peak_male_1_2010"
    assert source("ln_q_cpue", 2024).covariates == (("ln_q_cpue_warmth", 0.5),)
    [slope] = [parameter for parameter in stock.parameters if parameter.name == "ln_q_cpue_warmth"]
    assert (slope.initial, slope.lower, slope.upper) == (0, -6, 6)

    written = init(tmp_path / "copy", folder, tables={"covariates": WARMTH})
    assert load_stock(written).fingerprint == stock.fingerprint


@pytest.mark.parametrize(
    ("changes", "covariates", "says"),
    [
        ({"parameters.M.blocks": [[1990, 2000], [2000, 2005]]}, None, "overlap"),
        ({"parameters.ln_q_catch_rate.blocks": [[2020, 2024]]}, None, "of ln_q_catch_rate has no data"),
        ({"parameters.recruitment_deviation.blocks": [[1990, 2000]]}, None, "cannot vary by year"),
        ({"parameters.M.covariate": "warmth"}, None, "no table of them"),
        ({"parameters.M.covariate": "warmth"}, WARMTH.drop(index=20), "a gap: no value for 1995;"),
        ({"parameters.M.covariate": "warmth"}, WARMTH.tail(45), "a gap: no value for 1975 to 1979,"),
        ({"parameters.M.covariate": "warmth"}, WARMTH.assign(value=1), "its slope has no data"),
    ],
)
def test_the_short_form_has_the_same_checks(changes, covariates, says, folder):
    with pytest.raises(InputError, match=says):
        load_stock(change(folder, changes), {} if covariates is None else {"covariates": covariates})


def test_a_block_of_one_epochs_selectivity_has_no_data_in_another_epoch(folder):
    entries = load_stock(folder).settings.parameters
    changes = {
        f"parameters.{name.removesuffix('1')}2": entry.model_dump(exclude_defaults=True)
        for name, entry in entries.items()
        if name.startswith("selectivity_")
    }
    changes |= {"fishery.selectivity_changes": [2000], "parameters.selectivity_peak_male_1.blocks": [[2005, 2010]]}
    with pytest.raises(InputError, match="has no data, as those that bear on it are from 1975 to 1999"):
        load_stock(change(folder, changes))


def test_a_production_model_refuses_them(tmp_path):
    folder = init(tmp_path / "stock", "cra6-constant")
    name = next(iter(load_stock(folder).settings.parameters))
    with pytest.raises(InputError, match=rf"line \d+: {name} cannot vary by year in a production model"):
        load_stock(change(folder, {f"parameters.{name}.blocks": [[1990, 1995]]}))

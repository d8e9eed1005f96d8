import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from tests.support.production import CATCH, YEARS, write_stock
from tests.support.stocks import change, edit_table


@pytest.fixture
def stock(tmp_path):
    return write_stock(tmp_path / "stock")


def assert_same_tables(one, other):
    for name, rows in one.tables.items():
        pd.testing.assert_frame_equal(rows, other.tables[name], check_dtype=False)


def test_one_plain_table_reads_as_the_tidy_ones_that_init_writes(stock, tmp_path):
    plain = load_stock(stock)
    assert plain.tables["catch"].size_limited.tolist() == CATCH.tolist()
    assert plain.warnings == ()
    assert_same_tables(plain, load_stock(init(tmp_path / "tidy", stock)))


def test_each_series_may_be_a_column_with_blanks():
    tidy = load_stock("cra6-surplus")
    wide = tidy.tables["indices"].pivot(index="year", columns="series", values="value").reset_index()
    assert wide.day.isna().any()
    assert_same_tables(tidy, load_stock("cra6-surplus", {"indices": wide}))
    assert tidy.main_series == "pot"


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda rows: rows.drop(index=5), "data.csv.*1986"),
        (lambda rows: rows.assign(catch=0), "every catch is 0"),
        (lambda rows: rows.assign(cpue=rows.cpue.mask(rows.year == 1983, 0)), "data.csv, line 4"),
        (lambda rows: rows.rename(columns={"catch": "landings"}), "line 1: there is no column catch"),
        (lambda rows: rows.rename(columns={"cpue": "rate"}), "line 1: the series cpue needs one column"),
        (lambda rows: rows.assign(cpue=rows.cpue.mask(rows.year % 2 == 0)), "CPUE in a year and the next"),
    ],
)
def test_bad_tables(stock, edit, cause):
    edit_table(stock / "data.csv", edit)
    with pytest.raises(InputError, match=cause):
        check(stock)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"production.form": "constant"}, "r is not a parameter"),
        ({"production.start": "exploitation_rate"}, "with a value in 1981"),
        ({"indices.cpue.kind": "exploitation_rate"}, 'no series has kind = "cpue"'),
        ({"projection.resample_years": [1970, 2000]}, "the model's years"),
        ({"sizes": {"first": 30}}, "sizes"),
    ],
)
def test_bad_settings(stock, changes, cause):
    with pytest.raises(InputError, match=f"(?s)stock.toml.*{cause}"):
        check(change(stock, changes))


@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
def test_an_index_with_no_contrast_draws_a_warning(tmp_path, noise):
    flat = np.exp(noise * np.random.default_rng(0).standard_normal(len(YEARS)))
    assert "no contrast" in check(write_stock(tmp_path, cpue=flat))["warnings"][0]

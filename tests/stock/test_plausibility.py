"""Inputs that can be fitted, but would mislead without a word."""

from lobster_assess import check, init
from lobster_assess.stock.files.loader import load_stock
from tests.support import shapes
from tests.support.stocks import SMALL, change, closed_last_year, edit_table


def warned(folder, text):
    return any(text in warning for warning in check(folder)["warnings"])


def test_cpue_in_a_season_with_no_catch(small):
    edit_table(small / "catch.csv", lambda rows: rows.assign(size_limited=rows.size_limited * (rows.year != 2008)))
    assert warned(small, "cpue has a value in 2008 season 1, which has no catch (rows like this: 2)")


def test_cpue_in_a_year_with_no_catch_in_a_production_model(tmp_path):
    folder = init(tmp_path, "cra6-surplus")
    edit_table(folder / "catch.csv", lambda rows: rows.mul(rows.year != 1990, axis=0).assign(year=rows.year, season=1))
    assert warned(folder, "has a value in 1990 season 1, which has no catch")


def test_free_growth_for_a_sex_with_no_tags(small):
    edit_table(small / "tags.csv", lambda rows: rows[rows.sex == "male"])
    assert warned(small, "no tags of females, so the data say little of growth_increment_female;")
    assert not warned(change(small, {"parameters.growth_increment_female": {"fixed": 4.0}}), "no tags")


def test_a_token_last_catch_names_the_year_that_is_used(small):
    edit_table(small / "catch.csv", closed_last_year(0.01))
    assert warned(small, "pattern of fishing from 2011, the last year of real fishing")


def test_a_limit_beyond_the_bins_is_noted_as_a_closed_season(small):
    edit_table(small / "size_limits.csv", lambda rows: rows.assign(female=rows.female.mask(rows.year == 2012, 100)))
    assert any("closed to females (rows like this: 2)" in note for note in check(small)["notes"])


def test_an_old_stock_file_keeps_its_way_between_eras_and_a_new_one_gets_the_teams(small, tmp_path):
    shapes.todays_options(small, SMALL)
    assert warned(small, "Set growth.between_eras")
    assert load_stock(init(tmp_path / "copy", small)).settings.growth.between_eras == "matrices"

    new = init(tmp_path / "new", SMALL)
    assert load_stock(new).fingerprint == load_stock(SMALL).fingerprint
    shapes.todays_options(new, SMALL)
    assert load_stock(new).settings.growth.between_eras == "increments"
    assert not warned(new, "between_eras")

import pytest

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import SMALL, change, edit_table, replace_text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("handling_mortality =", "handling_mortalty =", "not a known key; did you mean handling_mortality"),
        ("maturity_50 =", "maturity_5 =", "not a parameter .*did you mean maturity_50"),
        ("initial = 0.12", "initial = 0.9", "outside its bounds"),
        ("bins = 7", 'bins = "7"', "without quotes"),
        ("bins = 7", "bins = ", "not valid TOML"),
        ("format = 1", "format = 2", "newer than this release"),
        ("reference = [2005, 2007]", "reference = [1990, 2007]", "outside the model's years"),
        ("resample_years = [2004, 2010]", "resample_years = [2004, 2012]", "outside the estimated deviations"),
        ('tags = "tags.csv"', 'tags = "lost.csv"', "is missing"),
        ("sigma_R = { fixed = 0.4 }", "sigma_R = { fixed = -0.4 }", "must be above 0"),
        ("deviation_groups = []", "deviation_groups = [[2003, 2006], [2005, 2007]]", "overlap"),
        ("market_sources = []", 'market_sources = ["shop"]', "no length sample has the source shop"),
    ],
)
def test_a_bad_setting_is_named_by_line(small, old, new, cause):
    line = replace_text(small / "stock.toml", old, new)
    with pytest.raises(InputError, match=f"^stock.toml, line {line}: .*{cause}"):
        check(small)


def test_a_size_limit_inside_a_bin_is_named_only_when_it_matters(small):
    assert check(small)["warnings"] == []
    edit_table(small / "size_limits.csv", lambda rows: rows.assign(male=53))
    assert "53 mm fall inside a bin" in check(small)["warnings"][0]
    assert check(change(small, {"fishery.size_limit_rule": "proportional"}))["warnings"] == []


def test_a_cv_given_as_a_percentage_draws_a_warning(small):
    assert "percentage" in check(change(small, {"parameters.M.prior.cv": 30}))["warnings"][0]


def test_any_change_of_meaning_changes_the_fingerprint(small):
    seen = {load_stock(small).fingerprint, load_stock(change(small, {"tags.weight": 2.0})).fingerprint}
    edit_table(small / "tags.csv", lambda rows: rows[1:])
    assert len(seen | {load_stock(small).fingerprint}) == 3


def test_the_faults_of_every_file_are_listed_at_once(small):
    replace_text(small / "stock.toml", "maturity_50 =", "maturity_5 =")
    edit_table(small / "catch.csv", lambda rows: rows[rows.year != 2006])
    edit_table(small / "length_frequencies.csv", lambda rows: rows.assign(frequency=-1))
    edit_table(small / "tags.csv", lambda rows: rows.assign(sex="both"))
    with pytest.raises(InputError) as caught:
        check(small)
    for part in ("stock.toml, line", "catch.csv, line", "length_frequencies.csv: and 64 more", "tags.csv, line 2"):
        assert part in str(caught.value)


def test_a_preset_changes_what_init_left_to_it_and_nothing_stated(small):
    change(small, {"preset": "2002", "growth.curve": "schnute_francis", "fishery.shared_right_width": False})
    settings = load_stock(small).settings
    assert (settings.growth.curve, settings.growth.maturation) == ("schnute_francis", "each_step")
    assert (settings.fishery.mortality, settings.indices["cpue"].predicts_mean) == ("finite", False)
    assert "sex_ratio_weight has no effect" in check(small)["warnings"][0]
    assert load_stock(init(small / "copy", small)).settings == settings


def test_free_growth_with_no_tags_and_no_prior_draws_a_warning(small):
    assert (
        "growth_increment_male" in check(change(small, {"tables.tags": None, "parameters.tag_sd": None}))["warnings"][0]
    )


def test_init_overwrites_nothing_unasked(tmp_path):
    folder = init(tmp_path, SMALL)
    assert init(tmp_path, SMALL) == folder
    change(folder, {"name": "Mine"})
    with pytest.raises(InputError, match="--force"):
        init(tmp_path, SMALL)
    assert check(folder)["name"] == "Mine"
    assert check(init(tmp_path, SMALL, force=True))["name"] == "Small"

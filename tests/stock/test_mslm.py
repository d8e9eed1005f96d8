import pandas as pd
import pytest

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from tests.support import mslm
from tests.support.stocks import replace_text


@pytest.mark.parametrize("version", [2014, 2015])
def test_each_file_version_is_read_as_written(tmp_path, version):
    stock = load_stock(mslm.write(tmp_path, version))
    settings, initial = stock.settings, {p.name: p.initial for p in stock.parameters}
    for part, values in mslm.GROWTH.items():
        assert (initial[f"growth_{part}_male"], initial[f"growth_{part}_female"]) == values
    assert settings.projection.resample_years == (2001, 2002)
    assert settings.projection.male_size_limits == (54, 54)
    assert settings.vulnerability.male == ("vulnerability_1", 1.0)
    assert [settings.indices["cpue"].process_error_in(year) for year in (2002, 2003)] == [0.2, 0.1]
    assert settings.length_frequencies.immature_female.sizes == (42.5, 57.5)
    assert settings.parameters["M"].prior.cv == 0.35
    assert stock.tables["catch"].size_limited.sum() == 238
    assert stock.tables["indices"].value.tolist() == [1.1, 1.3, 0.9]
    assert stock.tables["tags"].values.tolist() == [
        ["female", 58, 59, 245, "2001-05-15"],
        ["male", 50, 54.5, 396, "2001-03-15"],
    ]


@pytest.mark.parametrize("version", [2014, 2015])
def test_every_setting_with_an_equivalent_is_mapped(tmp_path, version):
    control = mslm.write(tmp_path, version)
    for old, new in {
        "1 # eras\n2000 2006\n1\n": "2\n2000 2001 2003 2006\n1\n" + "1 " * (version == 2014),
        "made.tag": "made.tag made.tag",
        "1 1 1 0 0 0 #": "1 1 1 1 0 0 #",
        "10 7 2 2 2 1": "6 9 1 2 2 1",
        "1 # dynamics": "0",
        "0 2 # stock": "1 3 #",
        "-1 -10 4": "1 -10 4",
        "-1 0 0.9 0 0 0 0": "1 0 0.9 0 0 0 0.2",
        "2 # selectivity type": "1",
        "-1 1 250 0 0 0 150\n-1 1 250 0 0 0 160\n": "",
    }.items():
        replace_text(control, old, new)
    replace_text(tmp_path / "made.dat", "0 # reserves", "1 2001 0.1")
    replace_text(tmp_path / "made.dat", "0.05 0 0 54", "0.05 0 4.5 54")
    stock = load_stock(control)
    settings, initial = stock.settings, {p.name: p.initial for p in stock.parameters}
    assert settings.growth.eras == ((2000, 2001), (2003, 2006))
    assert sorted(stock.tables["tags"].era) == [1, 1, 2, 2]
    assert stock.tables["indices"].values[-1].tolist() == ["prerecruit", 2002, 1, 4.5, 0.3]
    assert (settings.length_frequencies.likelihood, settings.length_frequencies.male.weight) == ("normal", 3)
    assert (settings.tags.likelihood, settings.indices["cpue"].predicts_mean) == ("normal", False)
    assert (settings.fishery.mortality, settings.fishery.max_exploitation) == ("finite", 0.98)
    assert (settings.recruitment.spawning_lag, settings.fishery.reserves[0].share) == (3, 0.1)
    expected = {"steepness": 0.7, "initial_U": 0.2, "growth_cv_female_2": 0.55, "selectivity_50_female_1": 6.5}
    assert {name: initial[name] for name in expected} == expected
    assert settings.parameters["ln_sigma"].fixed is None
    assert load_stock(init(tmp_path / "copy", control)).fingerprint == stock.fingerprint


def test_a_series_that_is_switched_off_has_no_q_and_is_named(tmp_path):
    stock = load_stock(mslm.write(tmp_path))
    assert [p.name for p in stock.parameters if p.name.startswith("ln_q")] == ["ln_q_cpue"]
    assert any("catch_rate is switched off" in note for note in stock.notes)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("made.ctl", "1 # regions", "2", "number of regions is 2, which is not supported"),
        ("made.ctl", "10 7 2 2 2 1", "4 7 2 2 2 1", "likelihood type for length_frequencies"),
        ("made.ctl", "1 # dynamics", "3", "fishing mortality dynamics"),
        ("made.ctl", "0 # growth model", "1", "growth model"),
        ("made.ctl", "0 # movement", "1", "movement"),
        ("made.ctl", "-1 0 1 0 0 0 0 #", "3 0 1 0 0 0 0 #", "density-dependent growth"),
        ("made.ctl", "2 # selectivity type", "3", "selectivity type"),
        ("made.ctl", "0.35 0.11", "0.35 0.5", "initial value 0.5 is outside its bounds"),
        ("made.ctl", "0.4 2 0.13", "0.4 4 0.13", "prior type 4"),
        ("made.ctl", "12345 # first check", "1234", "expected the check number 12345"),
        ("made.ctl", "made.tag", "lost.tag", "is missing"),
        ("made.dat", "2001 1 70", "2001 1 -70", "expected a catch of 0 or more"),
        ("made.dat", "2001 1 70 7 0 0 19 0 54 55\n", "", "gap in the years"),
        ("made.tag", "396 50", "396 5O", 'found "5O"'),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name_and_line(tmp_path, file, old, new, cause):
    control = mslm.write(tmp_path)
    line = replace_text(tmp_path / file, old, new)
    with pytest.raises(InputError, match=f"^{file}, line {line}: .*{cause}"):
        check(control)


def test_a_tag_file_needs_no_check_number_and_a_slip_in_it_is_still_found(tmp_path):
    control, path = mslm.write(tmp_path), tmp_path / "made.tag"
    expected, records = check(control)["tables"], path.read_text().rstrip().removesuffix("12345").rstrip()
    path.write_text(records)
    assert check(control)["tables"] == expected
    for slipped in (f"{records} 7", f"{records.rpartition(' ')[0]}\n12345"):
        path.write_text(slipped)
        with pytest.raises(InputError, match=r"^made.tag, line \d+: .*missing or extra value"):
            check(control)


@pytest.mark.parametrize("file", ["made.ctl", "made.dat", "made.tag"])
def test_a_file_cut_short_at_any_line_is_refused(tmp_path, file):
    control = mslm.write(tmp_path)
    lines = (tmp_path / file).read_text().splitlines()
    for kept in range(len(lines) - (file == "made.tag")):  # A tag file is whole without its check number.
        (tmp_path / file).write_text("\n".join(lines[:kept]))
        with pytest.raises(InputError, match=rf"^{file}, line \d+: .*truncated"):
            check(control)


def test_an_unchecked_spread_of_recruits_draws_a_warning(tmp_path):
    control = mslm.write(tmp_path)
    replace_text(control, "42 2 #", "42 3 #")
    assert any("unchecked" in warning for warning in check(control)["warnings"])


def test_a_peeled_year_is_left_out_and_named(tmp_path):
    control = mslm.write(tmp_path)
    replace_text(control, "2000 2003 2003", "2000 2002 2003")
    result = check(control)
    assert result["tables"]["indices"]["years"] == [2002, 2002]
    assert any("cpue after 2002" in warning for warning in result["warnings"])


def test_cra5_is_understood(cra5):
    result = check(cra5)
    assert result["tables"]["tags"]["rows"] == 7035
    assert result["parameters"]["free"] == 98  # The count at the head of the team's parameter file.
    assert any("53 mm fall inside a bin" in warning for warning in result["warnings"])


def test_the_folder_written_from_an_import_is_the_same_stock(cra5, tmp_path):
    imported, written = load_stock(cra5), load_stock(init(tmp_path, cra5))
    assert written.settings == imported.settings
    assert written.fingerprint == imported.fingerprint
    for name, rows in imported.tables.items():
        pd.testing.assert_frame_equal(written.tables[name], rows, check_exact=True)

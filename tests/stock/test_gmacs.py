"""The GMACS importer, on simulated files with the options that St Matthew lacks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lobster_assess import InputError, fit, init
from lobster_assess.inference.priors import prior_density
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.support import gmacs
from tests.support.evaluating import evaluate


@pytest.fixture(scope="module")
def files():
    return gmacs.files()


def write(folder, files, changes=None):
    """Write the files, with the values of some lines changed. Each of those is known by its comment."""
    places = {}
    for name, text in files.items():
        lines = text.split("\n")
        for number, line in enumerate(lines):
            comment = line.partition(" # ")[2]
            if comment in (changes or {}):
                lines[number] = changes[comment]
                places[comment] = f"{name}, line {number + 1}: "
        (folder / name).write_text("\n".join(lines))
    assert len(places) == len(changes or {})
    return places


@pytest.fixture
def load(tmp_path, files):
    def with_changes(changes=None):
        write(tmp_path, files, changes)
        return load_stock(tmp_path)

    return with_changes


def parameter(stock, name):
    return next(each for each in stock.parameters if each.name == name)


@pytest.fixture(scope="module")
def at_the_truth(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("gmacs")
    write(folder, files)
    stock = load_stock(folder)
    truth = gmacs.true_parameters()
    assert {each.name for each in stock.parameters if each.free} == set(truth)
    return evaluate(LengthModel(stock), {each.name: each.initial for each in stock.parameters} | truth)


@pytest.mark.slow
def test_numbers_agree_with_the_plain_version(at_the_truth):
    plain = [numbers for year in gmacs.history().values() for numbers in year.starts[:-1]]
    np.testing.assert_allclose(at_the_truth[2].numbers[:, 0, 0, :17], 1000 * np.array(plain), rtol=1e-8)


@pytest.mark.slow
def test_likelihoods_agree_with_the_plain_version(at_the_truth):
    terms = at_the_truth[0]
    ours = {
        "catch": sum(value for name, value in terms.items() if name.startswith("catch_")),
        "index 1": terms["pot_1"],
        "index 2": terms["pot_2"],
        "sizes 1": terms["lengths_pot_retained"],
        "sizes 0": terms["lengths_pot_total"],
        "tags": terms["tag_counts"],
        "f_penalty": terms["f_penalty"],
    }
    assert {name: float(value) for name, value in ours.items()} == pytest.approx(gmacs.likelihoods(), abs=1e-6)


@pytest.mark.slow
def test_tier_3_agrees_with_the_plain_version(at_the_truth):
    plain = gmacs.reference_points()
    assert {name: float(at_the_truth[1][name]) for name in plain} == pytest.approx(plain, rel=1e-7)


@pytest.mark.study
def test_a_fit_recovers_the_truth(tmp_path, files):
    write(tmp_path, files)
    mode = fit(tmp_path, tmp_path / "fit", quiet=True).summary["mode"]
    assert mode["converged"]
    for name, truth in gmacs.true_parameters().items():
        if np.ndim(truth) == 0 and name not in mode["on_bounds"]:
            assert abs(mode["parameters"][name] - truth) < 3.5 * mode["standard_errors"][name], name


def test_init_writes_the_same_stock(load, tmp_path):
    stock = load()
    assert stock.settings.name == "Simulated crab"
    assert load_stock(init(tmp_path / "copy", tmp_path / "gmacs.dat")).fingerprint == stock.fingerprint


def test_untidy_files_are_the_same_stock(load, tmp_path, files):
    tidy = load()
    untidy = tmp_path / "untidy"
    untidy.mkdir()
    changes = {
        "rows of indices": "13\n1 1999 3 1 1 0 1 0.1 2 0\n2 2013 3 1 1 0 1 0.1 2 0",
        "covariates": "0 1 2001 2002 1 2001 0.5 1 2002 0.7",
        "intercept": "22.0\t10 5e1#é\n0 0 20 +7 0 1 0 3 0 2 300",
        "M": "0.22 5 1 4 0 0 0",
        "at bin": "3 99",
        "retention flag": "1 1",
    }
    write(untidy, files, changes)
    for name in files:
        text = (untidy / name).read_text()
        (untidy / name).unlink()
        (untidy / name.upper()).write_bytes(f"{text}old notes\n".replace("\n", "\r\n").encode("cp1252"))
    stock = load_stock(untidy)
    assert stock.fingerprint == tidy.fingerprint
    assert any("2 rows (outside the model's years)" in note for note in stock.notes)


def test_weights_in_tonnes_leave_numbers_as_they_are(load):
    stock = load({"weights": "1 1.1e-10 3.28"})
    assert stock.settings.classes["male"].weight.a == 1.1e-7
    assert (parameter(stock, "ln_R0").initial, parameter(stock, "q_pot_1").initial) == (7.5, 0.0006)
    assert 1000 * stock.tables["catch"].numbers.sum() == pytest.approx(load().tables["catch"].numbers.sum())


def test_priors_have_the_density_of_gmacs(load):
    stock = load(
        {
            "M": "0.2 0 100 2 0.18 0.3 1",
            "R0": "7.5 -10 20 1 1 7 0.5",
            "q 1": "0.0006 0 1 1 0.0007 0.0001 1",
            "rho": "0.3 0 1 3 3 2 5",
        }
    )
    for name, x, density in [
        ("M", 0.25, stats.lognorm.pdf(0.25, 0.3, scale=0.18)),
        ("ln_R0", 7.2 + np.log(1000), stats.norm.pdf(7.2, 7, 0.5)),
        ("q_pot_1", 6e-7, 1000 * stats.norm.pdf(6e-4, 7e-4, 1e-4)),
        ("recruitment_autocorrelation", 0.4, stats.beta.pdf(0.4, 2, 5)),
    ]:
        assert prior_density(parameter(stock, name), np.array([x])) == pytest.approx(density)


@pytest.mark.parametrize(
    ("years", "first_corrected"),
    [("1940 1950 2050 2050", 2001), ("2001 2002 2050 2050", 2002), ("2002 2003 2050 2050", 2013), ("0 0 0 0", 2013)],
)
def test_the_second_years_bias_correction_serves_for_all(load, years, first_corrected):
    assert load({"bias": years}).settings.recruitment.bias_corrected_from == first_corrected


def test_a_block_of_all_years_replaces_the_base(load):
    stock = load({"settings of M": "0 0 0 0 0 2 0 0 0 0 0 0.3 0", "M": "0.9 0 1 0 0 0 1\n0.3 0 1 0 0 0 -1"})
    assert [(each.name, each.initial) for each in stock.parameters if each.name.startswith("M")] == [("M", 0.3)]


def test_a_given_matrix_has_columns_of_the_bin_before_the_moult(load):
    matrix = "\n".join(gmacs.words(column) for column in gmacs.TRANSITION.T)
    stock = load({"growth": "1 1 2", "settings of M": f"{matrix}\n0 0 0 0 0 0 0 0 0 0 0 0.3 0"})
    np.testing.assert_array_equal(stock.settings.growth["male"].matrix, gmacs.TRANSITION)
    assert not any(each.name.startswith("growth_") for each in stock.parameters)


def test_mirrors_share_a_parameter(load):
    changes = {"settings of q 2": "0 1 1 1 0 0 0 0 0 0.3", "q 2": "", "selectivity": "2 -1"}
    settings = load(changes).settings
    assert settings.indices["pot_2"].catchability_of == "pot_1"
    assert settings.fleets["trawl"].selectivity_of == "pot"


@pytest.mark.parametrize(
    ("rescaled", "at_bin", "size"),
    [("1 0", "4 0", 183), ("0 0", "4 4", 118), ("0 0", "0 0", None)],
)
def test_where_selectivity_is_1(load, rescaled, at_bin, size):
    assert load({"rescaled": rescaled, "at bin": at_bin}).settings.fleets["pot"].scaled_at == size


def test_sizes_that_are_not_fitted_are_left_out(load):
    stock = load({"likelihoods": "0 2"})
    assert [(each.fate, each.likelihood) for each in stock.settings.length_frequencies.values()] == [
        ("total", "robust_normal")
    ]
    assert any("11 rows (their likelihood is switched off)" in note for note in stock.notes)


def test_discard_mortality_is_0_in_a_recent_year_with_no_catch(load):
    stock = load({"catch trawl 2 2011": "1999 3 2 1 1 0.05 2 1 1 0 0.65"})
    assert stock.settings.parameters["discard_mortality_trawl"].blocks == ((2011, 2011),)
    assert parameter(stock, "discard_mortality_trawl_2011").initial == 0
    assert any("set discard_mortality_trawl_2011 to 0.65" in warning for warning in stock.warnings)


@pytest.mark.parametrize(
    ("comment", "values", "warning"),
    [("pin", "1", "pin file is not read"), ("last phase", "6", "after phase 6")],
)
def test_a_setting_that_may_alter_the_result_is_warned_of(load, comment, values, warning):
    assert any(warning in text for text in load({comment: values}).warnings)


def test_several_fleets_under_the_control_rule_are_warned_of(load):
    retention = "135 105 180 0 0 0 -1 0 0 0 0 0 0 0.3\n" * 2
    changes = {"retention": "2 2", "retention flag": "1 1", "settings of q 1": f"{retention}0 1 1 0 0 0 0 0 0 0.3"}
    assert any("shared by pot and trawl" in text for text in load(changes | {"fleets": "0 0"}).warnings)


def test_a_data_frame_replaces_a_table(load, tmp_path):
    indices = load().tables["indices"].assign(value=2.0)
    pd.testing.assert_frame_equal(load_stock(tmp_path, {"indices": indices}).tables["indices"], indices)


@pytest.mark.parametrize("name", ["made.dat", "made.ctl"])
def test_another_of_the_files_points_to_gmacs_dat(tmp_path, files, name):
    write(tmp_path, files)
    with pytest.raises(InputError, match=r"one of a GMACS run's files; give .*gmacs\.dat"):
        load_stock(tmp_path / name)


REFUSALS = [
    ("peel", "2", "retrospective peel"),
    ("sexes", "2", "two sexes"),
    ("shell conditions", "2", "new and old shell"),
    ("maturity states", "2", "immature and mature"),
    ("largest bin", "16", "largest bin"),
    ("continuous", "0 1 2 1 1 0", "kind of mortality"),
    ("layout of catches", "1", "the new format"),
    ("catch pot 1 2003", "2003 3 1 1 0 0.05 1 1 1 50 0.2", "from effort"),
    ("catch pot 1 2003", "2003 3 1 1 0 0.05 1 1 1 0 0.2", "catch of 0"),
    ("catch pot 1 2003", "2003 6 1 1 5 0.05 1 1 1 0 0.2", "instantaneous"),
    ("catch pot 1 2003", "2003 3 3 1 5 0.05 1 1 1 0 0.2", "a fleet, from 1 to 2"),
    ("catch pot 1 2003", "2003 3 1 2 5 0.05 1 1 1 0 0.2", "females"),
    ("catch pot 1 2003", "2003 3 1 1 5 0 1 1 1 0 0.2", "a CV above 0"),
    ("catch pot 0 2003", "2003 3 1 1 5 0.05 0 1 1 0 0.5", "0.2 in an earlier row"),
    ("index 2003", "1 2003 3 1 1 1 5 0.1 2 0.5", "mature animals only"),
    ("index 2003", "1 2003 3 1 1 0 5 0.1 1 0.5", "another fleet or unit"),
    ("columns", "17 16", "number of columns"),
    ("growth data", "1 5", "increments"),
    ("last deviation", "2011", "last year of recruitment deviations"),
    ("terminal moult", "1", "terminal moult"),
    ("start", "3", "relative to one bin"),
    ("lambda", "0.5", "lambda"),
    ("stock-recruit", "1", "Beverton-Holt"),
    ("bias", "2000 2004 2050 2050", "0.25 in the first year and 0.5 after"),
    ("R0", "7.5 1 20 1 2 7 0.5", "ln_R0 has prior 2 (lognormal)"),
    ("sigma", "-0.7 -10 0.75 1 1 0 1", "ln sigma_R has prior 1 (normal)"),
    ("growth", "3 1 0", "gamma increment"),
    ("growth", "8 4 0", "power law"),
    ("growth", "1 -1 1", "a growth matrix for each block"),
    ("moulting", "0 0", "given for each bin"),
    ("intercept", "22 10 50 0 0 20 7 0 0 1 1 0 0 0.3", "environmental link of growth_intercept_male"),
    ("settings of M", "0 1 0 0 0 0 0 0 0 0 0 0.3 0", "spline"),
    ("settings of M", "0 0 0 0 0 1 1 0 0 0 0 0.3 0", "exponential offset"),
    ("settings of M", "0 0 0 0 0 3 0 0 0 0 0 0.3 0", "block group of M, from 0 to 2"),
    ("M", "0.22 0.01 1 4 2 10 1", "M has prior 4 (gamma)"),
    ("M", "0.22 0.01 1 3 2 10 1", "beta prior with bounds other than"),
    ("M", "0.22 1 0.01 0 0 0 1", "must be below the upper bound"),
    ("selectivity", "4 5", "double normal"),
    ("selectivity", "2 6", "0 at every size"),
    ("nested", "0 1", "nesting"),
    ("retention flag", "0 0", "retention flag of 0"),
    ("asymptote", "1 0", "asymptote"),
    ("selectivity 50", "120 105 180 0 100 190 3 0 0 0 0 1 1 0.3", "random walk of selectivity_50_pot"),
    ("block", "130 105 180 0 100 190 3 1", "relative to the base"),
    ("settings of q 1", "1 1 1 0 0 0 0 0 0 0.3", "analytic q"),
    ("likelihoods", "1 5", "Dirichlet"),
    ("tails", "1 0", "tail compression"),
    ("aggregator", "1 1", "joined"),
    ("sample size", "1 0.1 5 0 0 999 4", "is estimated"),
    ("penalties 1 to 5", "10000 1 0 0 0", "on mean F"),
    ("penalties 6 to 13", "1 0 0 0 0 0 0 0", "smoothness of recruitment"),
    ("penalties 6 to 13", "0 0 0 0 0 0 0 0 0", "the 9999 that ends the file"),
    ("fleets", "1 1", "no fleet"),
    ("tier", "5", "the tier is 5"),
]


@pytest.mark.parametrize(("comment", "values", "cause"), REFUSALS)
def test_what_cannot_be_imported_is_refused_at_its_line(tmp_path, files, comment, values, cause):
    place = write(tmp_path, files, {comment: values})[comment]
    with pytest.raises(InputError) as refusal:
        load_stock(tmp_path)
    assert str(refusal.value).startswith(place)
    assert cause in str(refusal.value)

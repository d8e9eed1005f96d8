"""The real St Matthew Island blue king crab assessment, against the results of GMACS."""

import math

import numpy as np
import pandas as pd
import pytest

from lobster_assess import Result, init
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.support.evaluating import evaluate

HALF_LN_2_PI = math.log(2 * math.pi) / 2
FISHERIES = ("pot_fishery", "trawl_bycatch", "fixed_bycatch")
CATCH_ROWS = {
    "catch_pot_fishery": 27,
    "catch_pot_fishery_discarded": 18,
    "catch_trawl_bycatch_discarded": 33,
    "catch_fixed_bycatch_discarded": 33,
}
INDICATORS = {
    "SSB0_now": "SSSB/R(F=0)",
    "SSB_msy": "BMSY",
    "SSB_next_over_SSB_msy": "Bcurr/BMSY",
    "F_ofl": "Fofl (1)",
    "OFL": "OFL(tot)",
}


@pytest.fixture(scope="module")
def their_lines(st_matthew):
    return (st_matthew / "Gmacsall.out").read_text().splitlines()


def their_table(lines, title):
    """One of their tables, without the cells that have no heading."""
    start = lines.index(f"{title}: dataframe") + 1
    header = lines[start].split()
    rows = [line.split()[: len(header)] for line in lines[start + 1 : lines.index(">EOD<", start)]]
    return pd.DataFrame(rows, columns=header[: len(rows[0])]).astype(float)


def their_values(lines, label):
    """The numbers on each line that has this label."""
    parts = (line.partition(":") for line in lines)
    return [[float(word) for word in text.split()] for name, _, text in parts if name.strip() == label]


def their_parameters(folder):
    """Their mode under our names, by the map in docs/gmacs.md."""
    blocks = (block.split(":", 1) for block in (folder / "gmacs.par").read_text().split("#")[2:])
    par = {name.strip(): np.array(text.split(), float) for name, text in blocks}
    values = {"ln_R0": par["theta[3]"][0], "M_1998": par["M_pars_est[2]"][0], "q_adfg_pot": par["survey_q[2]"][0]}
    values |= {f"ln_N_male_{number}": par[f"theta[{8 + number}]"][0] for number in (1, 2, 3)}
    for curve, before in {"pot_fishery": 0, "pot_fishery_2009": 3, "nmfs_trawl": 10, "adfg_pot": 13}.items():
        values |= {f"selectivity_bin_{n}_{curve}": np.exp(par[f"S_pars_est[{before + n}]"][0]) for n in (1, 2)}
    values |= {f"ln_F_{name}": par[f"log_fbar[{n}]"] + par[f"log_fdev[{n}]"] for n, name in enumerate(FISHERIES, 1)}
    deviations = par["rec_dev_est"]
    carried_over = np.append(0, 0.01 * deviations[:-1] - np.exp(0.2) ** 2 / 2)
    return values | {"recruitment_deviation": deviations - carried_over}


def evaluate_at_their_mode(stock, folder):
    fixed = {parameter.name: parameter.initial for parameter in stock.parameters if not parameter.free}
    return evaluate(LengthModel(stock), fixed | their_parameters(folder))


@pytest.fixture(scope="module")
def at_their_mode(st_matthew):
    return evaluate_at_their_mode(load_stock(st_matthew), st_matthew)


@pytest.fixture(scope="module")
def our_fit(st_matthew, result_of):
    return Result(result_of("st matthew fit", "fit", st_matthew / "gmacs.dat"))


def test_the_same_parameters_are_estimated(st_matthew):
    stock = load_stock(st_matthew)
    ours = {parameter.name: len(parameter.labels) for parameter in stock.parameters if parameter.free}
    assert ours == {name: np.size(value) for name, value in their_parameters(st_matthew).items()}
    assert sum(ours.values()) == 159 - len(FISHERIES)
    assert any("set discard_mortality_pot_fishery_2019 to 0.2" in warning for warning in stock.warnings)


def test_init_writes_the_same_stock(st_matthew, tmp_path):
    assert load_stock(init(tmp_path, st_matthew)).fingerprint == load_stock(st_matthew).fingerprint


@pytest.mark.slow
def test_numbers_at_their_mode(at_their_mode, their_lines):
    history = at_their_mode[2]
    ours = np.concatenate([history.numbers[::5], history.final_numbers[None]])[:, 0, 0, :3]
    np.testing.assert_allclose(ours, their_table(their_lines, "N(total)")[["1", "2", "3"]], rtol=1e-6)


@pytest.mark.slow
def test_likelihoods_at_their_mode(at_their_mode, their_lines):
    ours = at_their_mode[0]
    catches, indices, sizes, _ = their_values(their_lines, "Net_likelihood")
    assert [ours[name] + rows * HALF_LN_2_PI for name, rows in CATCH_ROWS.items()] == pytest.approx(catches, abs=1e-4)
    assert [ours["nmfs_trawl"], ours["adfg_pot"]] == pytest.approx(indices, abs=1e-4)
    sources = ("pot_fishery", "nmfs_trawl", "adfg_pot")
    assert [ours[f"lengths_{source}"] for source in sources] == pytest.approx(sizes, abs=1e-4)


@pytest.mark.slow
def test_biomass_with_and_without_fishing_at_their_mode(at_their_mode, their_lines):
    theirs = their_table(their_lines, "Summary")
    np.testing.assert_allclose(at_their_mode[1]["spawning_biomass"], theirs.SSB, rtol=1e-6)
    np.testing.assert_allclose(at_their_mode[1]["unfished_spawning_biomass"], theirs.Dynamic_B0, rtol=1e-6)


@pytest.mark.study
def test_the_ofl_with_the_pots_dead_discards(st_matthew, tmp_path):
    stock_file = init(tmp_path, st_matthew) / "stock.toml"
    stock_file.write_text(stock_file.read_text().replace("_2019 = { fixed = 0.0 }", "_2019 = { fixed = 0.2 }"))
    assert evaluate_at_their_mode(load_stock(tmp_path), st_matthew)[1]["OFL"] == pytest.approx(141.64, abs=0.02)


@pytest.mark.slow
def test_our_objective_differs_only_by_constants(our_fit, their_lines):
    mode = our_fit.summary["mode"]
    assert mode["converged"]
    assert mode["on_bounds"] == ["selectivity_bin_2_pot_fishery_2009"]
    recruitment = their_values(their_lines, "Stock_recruitment")[0][1]
    assert mode["priors"] + 46 * HALF_LN_2_PI == pytest.approx(recruitment, abs=1e-4)
    constants = (sum(CATCH_ROWS.values()) + 46) * HALF_LN_2_PI + math.log(27 * 15**3 * 2 * 0.999**8 * 5)
    assert mode["objective"] + constants == pytest.approx(their_values(their_lines, "Total")[0][0], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", INDICATORS)
def test_reference_points_at_our_mode(our_fit, their_lines, name):
    ours = our_fit.table("indicators").set_index("name").loc[name]
    ((estimate, standard_error, _),) = their_values(their_lines, INDICATORS[name])
    assert ours["mode"] == pytest.approx(estimate, rel=0.001)
    assert ours.se == pytest.approx(standard_error, rel=0.02)


@pytest.mark.slow
def test_biomass_at_our_mode(our_fit, their_lines):
    ours = our_fit.table("biomass").query("quantity == 'spawning_biomass'")
    theirs = their_table(their_lines, "Summary")
    np.testing.assert_allclose(ours["mode"], theirs.SSB, rtol=0.001)
    np.testing.assert_allclose(np.log(ours.upper / ours["mode"]) / 1.6449, theirs["SD(log(SSB))"], rtol=0.02)


@pytest.mark.slow
def test_parameters_at_our_mode(our_fit, st_matthew, their_lines):
    mode = our_fit.summary["mode"]
    for name, value in their_parameters(st_matthew).items():
        if np.ndim(value) == 0:
            assert mode["parameters"][name] == pytest.approx(value, rel=1e-5), name
    for name, label in {
        "ln_R0": "3 Log(Rbar)",
        "ln_N_male_1": "9 Initial_logN",
        "ln_N_male_3": "11 Initial_logN",
        "M_1998": "15 M_male",
    }.items():
        *_, standard_error, _ = next(line for line in their_lines if line.startswith(label)).split()
        assert mode["standard_errors"][name] == pytest.approx(float(standard_error), rel=0.02), name


@pytest.mark.study
def test_the_folder_written_by_init_gives_the_same_fit(st_matthew, our_fit, result_of, tmp_path):
    again = Result(result_of("st matthew folder fit", "fit", init(tmp_path, st_matthew)))
    assert again.summary["mode"] == our_fit.summary["mode"]


@pytest.mark.study
def test_a_run_converges_with_the_default_settings(st_matthew, result_of):
    assert Result(result_of("st matthew", "run", st_matthew / "gmacs.dat")).converged

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lobster_assess import InputError, Result, project
from lobster_assess.assessment.projections.length import LengthProjector
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.cli.text import show_decisions
from lobster_assess.models.length.model import LengthModel
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import load_stock
from tests.support.plain import Plain
from tests.support.stocks import PRODUCTION_RUN, SMALL, SMALL_RUN, change, edit_table, truth_of

STOCK, TRUTH = load_stock(SMALL), truth_of(SMALL)
SETTINGS = ProjectionSettings([0.0, 80.0], unrestricted=12.0, last_year=2016, recruitment="resample", seed=1)


def one_draw(values, numbers, spawners=(1.0,), unfished=1.0):
    draw = {name: (("year_of",) * np.ndim(value), value) for name, value in values.items()}
    start = {
        "current_numbers": (("sex", "size"), numbers),
        "spawning_biomass": ("year", list(spawners)),
        "SSB0": unfished,
    }
    return xr.Dataset(draw | start).expand_dims(chain=[0], draw=[0])


def test_a_projection_agrees_with_the_plain_model(small):
    stock = load_stock(change(small, {"projection.resample_years": [2006, 2006]}))
    plain = Plain(stock, TRUTH)
    found = LengthProjector(LengthModel(stock), SETTINGS)(one_draw(TRUTH, plain.final)).squeeze()
    for catch in SETTINGS.size_limited:
        expected = list(map(plain.reference_biomass, plain.project([catch, 12.0], [plain.recruits(2006)] * 4)))
        np.testing.assert_allclose(found.vulnerable_biomass.sel(size_limited=catch), expected, rtol=1e-7)


def test_projecting_the_last_years_catch_and_deviation_replays_the_fit(small):
    """The stock is cut back by a year, with that year's deviation still estimated."""
    values = TRUTH | {"recruitment_deviation": np.append(TRUTH["recruitment_deviation"], 0.7)}
    change(small, {"recruitment.deviation_years": [2003, 2012]})
    edit_table(small / "catch.csv", lambda rows: rows.assign(size_limited=rows.size_limited.mask(rows.year > 2010, 35)))
    whole = Plain(load_stock(small), values)
    for name in ("catch", "size_limits", "indices", "length_frequencies"):
        edit_table(small / f"{name}.csv", lambda rows: rows[rows.year < 2012])
    model = LengthModel(load_stock(change(small, {"years.last": 2011})))
    projector = LengthProjector(model, ProjectionSettings([70.0], 10.0, 2013, 1, "lognormal"))
    found = projector(one_draw(values, whole.periods[2012, 1]["start"])).squeeze()
    assert float(found.vulnerable_biomass[-1]) == pytest.approx(whole.indicators()["B_current"], rel=1e-7)


def test_settlement_gives_the_recruitment_of_the_years_that_it_reaches(small):
    change(
        small,
        {
            "recruitment.deviation_years": [2003, 2014],
            "indices.puerulus.lag": 5,
            "projection.resample_years": [2006, 2006],
        },
    )
    stock, values = load_stock(small), TRUTH | {"recruitment_deviation": np.resize(TRUTH["recruitment_deviation"], 12)}
    recruits = LengthProjector(LengthModel(stock), replace(SETTINGS, from_settlement=True)).recruits(
        values, np.zeros(4)
    )
    settled = stock.tables["indices"].query("series == 'puerulus' and year >= 2008").value / np.exp(
        TRUTH["ln_q_puerulus"]
    )
    np.testing.assert_allclose(recruits, [*settled, *[Plain(stock, values).recruits(2006)] * 2])


def test_mean_recruitment_is_r0_or_that_of_the_years_resampled():
    plain, random = Plain(STOCK, TRUTH), np.random.default_rng(0)
    means = {"lognormal": np.exp(TRUTH["ln_R0"]), "resample": np.mean([plain.recruits(y) for y in range(2004, 2011)])}
    for kind, mean in means.items():
        projector = LengthProjector(LengthModel(STOCK), replace(SETTINGS, last_year=42012, recruitment=kind))
        assert projector.recruits(TRUTH, random.standard_normal(40_000)).mean() == pytest.approx(mean, rel=0.007)


def test_a_draws_projection_depends_on_neither_other_draws_nor_other_catches():
    draws, model = read_draws(RunFolder(SMALL_RUN)), LengthModel(STOCK)
    part = {"chain": [1], "draw": [7, 8]}
    alone = LengthProjector(model, replace(SETTINGS, size_limited=[80.0]))(draws.sel(part))
    xr.testing.assert_allclose(
        alone, LengthProjector(model, SETTINGS)(draws).sel(size_limited=[80.0], **part), rtol=1e-12
    )


def test_project_repeats_the_runs_own_table(tmp_path, capped):
    table = project(capped, tmp_path, quiet=True)
    pd.testing.assert_frame_equal(table, Result(capped).table("decisions"), check_like=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "decisions.csv"), table)
    with pytest.raises(InputError, match="--force"):
        project(capped, tmp_path, seed=2, quiet=True)


def test_a_catch_larger_than_the_stock_reports_what_was_taken():
    table = project(SMALL_RUN, catch=[0, 40, 1e5], years=10, recruitment="lognormal", quiet=True)
    assert table.year.tolist() == [2022] * 3
    assert table.mean_catch_taken[1] == pytest.approx(40)
    assert table.mean_catch_taken[2] < 300
    assert table.p_catch_not_taken.tolist() == [0, 0, 1]
    assert table.B_projected_median.is_monotonic_decreasing
    assert (table >= 0).all(axis=None)


@pytest.mark.parametrize(
    "option",
    [
        {"catch": -1},
        {"catch": []},
        {"unrestricted": np.nan},
        {"years": 0},
        {"seed": -1},
        {"reserve": 1},
        {"season_1_share": 2},
        {"from_settlement": True},
    ],
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))} is"):
        project(SMALL_RUN, **option)


def test_a_new_reserve_does_not_count_as_depletion():
    """With no fishing, the open ground is as near its unfished level as the whole would be."""
    usual, reserved = (project(SMALL_RUN, catch=0, unrestricted=0, reserve=share, quiet=True) for share in (0, 0.8))
    assert reserved.B_projected_median[0] == pytest.approx(0.2 * usual.B_projected_median[0])
    for event in ("p_SSB_projected_below_20_percent_SSB0", "p_B_projected_above_B_msy"):
        assert reserved[event][0] == usual[event][0]
    assert reserved.p_SSB_projected_below_20_percent_SSB0[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("run", [SMALL_RUN, PRODUCTION_RUN], ids=lambda path: path.name)
def test_a_projection_of_one_year_shows_the_biomass_after_its_catch(run, capsys):
    one, two = (project(run, catch=[0, 100], years=years, quiet=True) for years in (1, 2))
    assert one.years_of_catch.tolist() == [0, 0]
    assert one.p_B_projected_above_B_current.isna().all()
    assert one.B_after_median[0] > one.B_after_median[1]
    np.testing.assert_allclose(one.B_after_median, two.B_projected_median)
    np.testing.assert_allclose(one.p_B_after_above_B_current, two.p_B_projected_above_B_current)

    show_decisions(Result(run).summary, one)
    printed = capsys.readouterr().out
    assert f"at the start of {one.year[0] + 1}, after 1 year of each" in printed
    assert "nan" not in printed

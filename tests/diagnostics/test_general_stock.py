"""The review of a stock that states its own fleets, has estimated F, and is managed by a sloping control rule."""

import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, fit, review
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.compute.compilation import compiled
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.refits.variants import with_catch, with_settings
from lobster_assess.diagnostics.review_settings import load_review_settings
from lobster_assess.diagnostics.sensitivity.hindcasts import review_hindcasts
from lobster_assess.diagnostics.sensitivity.retrospectives import make_peels
from lobster_assess.diagnostics.sensitivity.standard_trials import standard_trials
from lobster_assess.inference.density import Density
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import load_stock
from tests.stock.general_stock import FILES, write_general_stock

pytestmark = pytest.mark.slow

RULE = '[reference_points]\ntarget = "mean_spawning_biomass"\n\n[parameters]'


def write_stock(folder, last=2006, *edits):
    """The stock as it was assessed in a year, with a survey at the start of the next. Spawners are counted mid-year."""
    survey = [f"autumn,{year},1,{300 + year % 3 * 20},0.2\n" for year in range(2001, last + 2)]
    cpue = [f"cpue,{year},1,1.{year - 2000},0.15\n" for year in range(2001, last + 1)]
    files = {"indices.csv": "".join(["series,year,season,value,se\n", *survey, *cpue])}
    for name in ("catch.csv", "length_frequencies.csv"):
        heading, *rows = FILES[name].splitlines(keepends=True)
        files[name] = "".join([heading, *(row for row in rows if int(row[:4]) <= last)])
    return write_general_stock(
        folder,
        ("stock.toml", "last = 2006", f"last = {last}"),
        ("stock.toml", "count = 2", "count = 2\nspawning = 2"),
        ("stock.toml", 'fleet = "survey"', 'fleet = "survey"\ntiming = 0'),
        ("stock.toml", 'retention = "none"', 'retention = "none"\nf_penalty = 2'),
        ("stock.toml", "[parameters]", RULE),
        ("stock.toml", 'initial = -1, lower = -10, upper = 2, covariate = "temperature"', "fixed = -1"),
        ("stock.toml", 'covariates = "covariates.csv"\n', ""),
        (
            "stock.toml",
            "upper = 1, blocks = [[2003, 2004]]",
            'upper = 1, prior = { kind = "lognormal", mean = 0.2, cv = 0.2 }',
        ),
        *edits,
        files=files,
    )


def peels_of(stock, count):
    return make_peels(stock, family_of(stock).observations(model_of(stock)).rows, count)


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return load_stock(write_stock(tmp_path_factory.mktemp("stock")))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    result = fit(write_stock(folder / "stock"), folder / "out", quiet=True)
    return BaseCase(RunFolder(result.folder), ResultFolder(folder / "refits"))


def test_the_standard_trials_drop_each_data_set_but_no_catch(stock):
    trials = standard_trials(stock)
    dropped = [variant.dropped for variant in trials.values() if variant.dropped]
    assert dropped == [("autumn",), ("cpue",), ("lengths_observers",), ("tags",), ("tag_counts",)]
    catch = trials["Twice the catch outside the limit"].stock.tables["catch"]
    assert catch.numbers.sum() == 2 * stock.tables["catch"].numbers.sum()
    assert catch.catch.sum() == stock.tables["catch"].catch.sum()


def test_a_stated_projected_catch_is_multiplied_only_with_the_fleets_under_the_limit(stock):
    stated = with_settings(stock, {"projection.catch": 50.0})
    assert with_catch(stated, {"trap": 3}).structure.future.catch == pytest.approx(150)
    assert with_catch(stated, {"trawl": 3}).structure.future.catch == 50


def test_an_observation_is_known_in_the_year_that_it_closes(stock):
    years = family_of(stock).observations(model_of(stock)).rows.groupby("data_set").year.agg(list)
    assert years["autumn"] == list(range(2000, 2007))
    assert years["cpue"] == years["catch_trawl_discarded"] == list(range(2001, 2007))
    assert sorted(years["tags"]) == [2004, 2005, 2006]  # The latest in which each can have been recaptured.


def test_a_peel_predicts_nothing_from_a_block_that_it_has_no_data_on(stock):
    later, earlier = peels_of(with_settings(stock, {"parameters.ln_q_cpue.blocks": [[2005, 2006]]}), 2)
    assert (later.unpredictable, earlier.unpredictable) == ((), ("cpue",))

    later, earlier = peels_of(with_settings(stock, {"parameters.M.blocks": [[2006, 2006]]}), 2)
    assert (later.unpredictable, earlier.unpredictable) == (("autumn", "cpue"), ())
    assert later.variant.held == earlier.variant.held == ("M_2006",)


def test_a_peel_keeps_its_selectivity_and_no_survey_under_a_later_catchability(stock):
    changes = {"parameters.selectivity_50_trap.blocks": [[2006, 2006]], "parameters.ln_q_autumn.blocks": [[2006, 2007]]}
    later, earlier = (peel.variant for peel in peels_of(with_settings(stock, changes), 2))
    assert (later.selectivity_year, earlier.selectivity_year) == (2005, 2004)
    rows = family_of(stock).observations(model_of(stock)).rows
    assert rows.loc[list(later.omitted_rows), ["data_set", "observation"]].to_numpy().tolist() == [["autumn", "2006"]]
    assert earlier.omitted_rows == ()


@pytest.mark.study
def test_a_peel_is_the_stock_as_it_was_assessed_then_and_its_hindcast_takes_the_next_catch(base, tmp_path):
    [peel] = make_peels(base.stock, base.observations.rows, 1)
    peeled = base.refitter.fit(peel.variant)
    assert peeled.unidentified == []

    then = load_stock(write_stock(tmp_path, 2005, ("tags.csv", "male,71,71,40,2005,0\n", "")))
    values = {
        p.name: peeled.values[p.name][: len(p.years)] if p.years else peeled.values[p.name] for p in then.parameters
    }
    density = Density(model_of(then))
    x = density.vector(values)
    evaluation, gradient = density.at(x)
    assert peeled.objective == pytest.approx(float(evaluation.objective), abs=1e-5)
    assert np.abs(gradient[(x > density.lower) & (x < density.upper)]).max() < 1e-2

    hindcasts = review_hindcasts(base, [peel], {2005: peeled}).tables["hindcasts"]
    assert hindcasts[["series", "year"]].to_numpy().tolist() == [["autumn", 2007], ["cpue", 2006]]


def test_pointwise_terms_add_up_and_every_data_set_is_replicated(base):
    model = base.fit.model
    values = {parameter.name: base.fit.values[parameter.name] for parameter in model.parameters}
    terms, predictions = compiled(base.observations.pointwise)(values, model.data)
    for name, rows in base.observations.rows.groupby("data_set"):
        assert terms[name][rows["at"]].sum() == pytest.approx(base.fit.components[name])
    replicates = base.observations.replicate(values, predictions, np.random.default_rng(0))
    assert {name for name, _ in replicates} == set(base.observations.rows.data_set)


def test_a_review_file_names_fleets_and_all_length_samples(base):
    trial = {"name": "x", "catch_multiplier": {"trawl": 2}, "drop": ["length_frequencies"]}
    variant = load_review_settings(base.run, {"trial": [trial]}, {}).trials["x"]
    assert variant.dropped == ("lengths_observers",)
    assert variant.stock.tables["catch"].numbers.sum() == 2 * base.stock.tables["catch"].numbers.sum()
    with pytest.raises(InputError, match="there is no fleet trawls with a catch"):
        load_review_settings(base.run, {"trial": [{"name": "x", "catch_multiplier": {"trawls": 2}}]}, {})


@pytest.mark.study
def test_a_whole_review_follows_spawning_biomass_and_the_ofl(base, tmp_path):
    trials = [{"name": "Half the gamma", "set": {"reference_points": {"gamma": 0.5}}}]
    result = review(
        base.run.path, tmp_path, trials={"peels": 2, "jitters": 1, "calibrate": 2, "trial": trials}, quiet=True
    )
    assert list(result.summary["status"]) == ["SSB", "SSB_over_SSB_msy", "OFL"]

    estimates = result.table("sensitivities").query("name == 'F_msy'").set_index("trial").value
    assert estimates["Half the gamma"] == pytest.approx(estimates["Base case"] / 2, rel=1e-4)

    # Spawners are counted within the year, so a peel's latest are those of its last year.
    spawners = pd.Series(base.fit.values["spawning_biomass"], range(2001, 2007))
    rho = result.table("mohns_rho").query("name == 'spawning_biomass'")
    assert rho.base.to_numpy() == pytest.approx(spawners[rho.last_year].to_numpy(), rel=1e-4)
    assert result.table("retrospectives").groupby("last_year").year.max().to_dict() == {
        2004: 2004,
        2005: 2005,
        2006: 2006,
    }
    assert {"catch_trawl_discarded", "tag_counts", "lengths_observers"} <= set(result.table("residuals").data_set)
    assert "OFL" in set(result.table("calibration").name)

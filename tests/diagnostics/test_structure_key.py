"""Two variants share a compiled program only if they differ in nothing but its arguments."""

from dataclasses import replace

import jax
import pytest

from lobster_assess.assessment.model_families import model_of
from lobster_assess.diagnostics.refits.structure_key import structure_key
from lobster_assess.diagnostics.refits.variants import with_catch, with_settings
from lobster_assess.stock.files.loader import load_stock
from tests.stock.general_stock import write_general_stock

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    stock = load_stock(write_general_stock(tmp_path_factory.mktemp("stock")))
    return with_settings(stock, {"reference_points.target": "mean_spawning_biomass"})


@pytest.fixture(scope="module")
def key(stock):
    return structure_key(model_of(stock))


def with_table(stock, name, edit):
    return replace(stock, tables={**stock.tables, name: edit(stock.tables[name])})


COMPILED_SETTINGS = {
    "parameters.M.blocks": [[2003, 2005]],
    "indices.autumn.timing": 0.2,
    "indices.autumn.emphasis": 0.5,
    "indices.autumn.unit": "numbers",
    "indices.autumn.bias_corrected": True,
    "length_frequencies.observers.emphasis": 2.0,
    "length_frequencies.observers.offset": 1e-4,
    "length_frequencies.observers.likelihood": "robust_normal",
    "tags.count_emphasis": 0.5,
    "fleets.trawl.f_penalty": 1.0,
    "fleets.trawl.future": "catch",
    "growth.female.matrix": [[0.4, 0.6, 0, 0], [0, 0.6, 0.4, 0], [0, 0, 0.7, 0.3], [0, 0, 0, 1]],
    "recruitment.sizes": [0.7, 0.3, 0, 0],
    "seasons.spawning": 2,
    "years.reference": [2002, 2003],
    "projection.fishing_years": [2005, 2006],
    "projection.mortality_years": [2003, 2003],
    "reference_points.alpha": 0.05,
    "reference_points.years": [2001, 2004],
}
COMPILED_TABLES = {
    "a covariate's values": ("covariates", lambda rows: rows.assign(value=rows.value + 1e-9)),
    "an index's own timing": ("indices", lambda rows: rows.assign(timing=0.9)),
    "the season of a fleet": ("catch", lambda rows: rows.assign(season=rows.season.mask(rows.fleet == "trawl", 1))),
    "the unit of a catch": ("catch", lambda rows: rows.assign(catch=rows.catch.fillna(2.0), numbers=float("nan"))),
    "the year of a sample": ("length_frequencies", lambda rows: rows.assign(year=rows.year + 1)),
    "the time at liberty of counts": ("tag_counts", lambda rows: rows.assign(years_at_liberty=2)),
}


@pytest.mark.parametrize("setting", COMPILED_SETTINGS)
def test_a_setting_that_is_compiled_in_changes_the_key(stock, key, setting):
    assert structure_key(model_of(with_settings(stock, {setting: COMPILED_SETTINGS[setting]}))) != key


@pytest.mark.parametrize("change", COMPILED_TABLES)
def test_a_table_that_is_compiled_in_changes_the_key(stock, key, change):
    assert structure_key(model_of(with_table(stock, *COMPILED_TABLES[change]))) != key


def with_other_arguments(stock):
    """The stock with a change in everything that the key leaves out."""
    changes = {
        "name": "Another",
        "indices.autumn.weight": 2.0,
        "indices.cpue.process_error": 0.3,
        "length_frequencies.observers.weight": 0.3,
        "length_frequencies.observers.sex_ratio_weight": 0.5,
        "length_frequencies.observers.sizes": [62, 78],
        "tags.weight": 0.7,
        "classes.male.weight": {"a": 2e-6, "b": 2.9},
        "projection.catch": 3.0,
        "projection.last_year": 2020,
        "projection.recruitment": "lognormal",
        "parameters.sigma_R": {"initial": 0.4, "lower": 0.1, "upper": 1},
    }
    stock = with_catch(with_settings(stock, changes), {"trap": 1.5, "trawl": 2})
    stock = with_table(stock, "catch", lambda rows: rows.assign(cv=2 * rows.cv, emphasis=0.5))
    stock = with_table(stock, "indices", lambda rows: rows.assign(value=rows.value + 1, se=2 * rows.se))
    stock = with_table(stock, "tags", lambda rows: rows.assign(recapture_size=rows.recapture_size + 1))
    return with_table(stock, "tag_counts", lambda rows: rows.assign(count=rows["count"] + 1))


def test_other_arguments_keep_the_key(stock, key):
    assert structure_key(model_of(with_other_arguments(stock))) == key


def test_models_of_one_key_trace_the_same_program_with_the_same_constants(stock):
    def program(model):
        values = {p.name: jax.numpy.full(len(p.years) or (), p.initial) for p in model.parameters}
        traced = jax.jit(lambda values, data: (model.terms(values, data), model.outputs(values, data)))
        return traced.lower(values, model.data).as_text()

    with jax.enable_x64():
        base = program(model_of(stock))
        is_same = [
            program(model_of(other)) == base
            for other in (with_other_arguments(stock), with_table(stock, *COMPILED_TABLES["a covariate's values"]))
        ]
    assert is_same == [True, False]

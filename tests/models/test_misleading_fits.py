"""Edits of the small stock that must leave its estimates where they were. Its own B_current is 198 t."""

import numpy as np
import pytest

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.model_families import family_of
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.design import future_regimes
from lobster_assess.models.length.dynamics.catches import recorded_season_shares
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length import schema
from lobster_assess.stock.length.stock import LengthStock
from tests.support import production, shapes
from tests.support.stocks import SMALL, change, closed_last_year, edit_table, in_classes, truth_of, without_females

LENGTHS = "length_frequencies.csv"


def mode_of(folder):
    quantities = DerivedQuantities(LengthModel(load_stock(folder)))
    mode = find_mode(quantities.density)
    assert mode.converged
    return quantities.evaluate(mode.x).values


def length_samples(stock):
    return LengthModel(stock).data.lengths[schema.LENGTHS]


@pytest.mark.slow
def test_a_sample_of_males_alone_is_not_a_catch_of_males_alone(small):
    edit_table(small / LENGTHS, without_females)
    assert mode_of(small)["B_current"] == pytest.approx(198, rel=0.15)  # Its standard error is 13%.


def test_a_count_of_zero_is_data_and_so_is_a_sample_that_says_it_measured_all(small):
    edit_table(small / LENGTHS, lambda rows: rows.assign(frequency=without_females(rows).frequency).fillna(0))
    with_zeros = length_samples(load_stock(small))
    assert with_zeros.class_n[-1] == 160
    assert with_zeros.by_class[-1].tolist() == [1, 0, 0]
    edit_table(small / LENGTHS, lambda rows: without_females(rows).assign(sexes_measured="all"))
    np.testing.assert_equal(length_samples(load_stock(small)), with_zeros)


@pytest.mark.slow
def test_size_classes_of_two_bins_give_the_same_stock(small):
    def with_a_column_for_each_class(rows):
        classed = in_classes(rows, [36, 48, 60, 72, 84])
        classed["size"] = classed["size"].astype(str) + "-" + classed.pop("size_to").astype(str)
        sample = [name for name in classed if name not in ("size", "frequency")]
        return classed.pivot(index=sample, columns="size", values="frequency").reset_index()

    edit_table(small / LENGTHS, with_a_column_for_each_class)
    assert mode_of(small)["B_current"] == pytest.approx(198, rel=0.07)


def test_a_class_narrower_than_a_bin_is_shared_between_the_bins_that_it_overlaps(small):
    def one_class(rows):
        return rows[rows["size"] == 57].assign(size=53, size_to=57, frequency=1)

    edit_table(small / LENGTHS, one_class)
    assert length_samples(load_stock(small)).by_size[0, 1].tolist() == [0, 0, 0.25, 0.75, 0, 0, 0, 0]


@pytest.mark.slow
def test_simulated_samples_keep_the_sexes_and_classes_of_the_real_ones(small):
    values = shapes.partly_measured(small, SMALL)
    stock = load_stock(small)
    tables = family_of(stock).simulator(LengthModel(stock))(values, np.random.default_rng(0))
    simulated = LengthStock(stock.settings, {name: sort_table_rows(name, rows) for name, rows in tables.items()})
    real, new = length_samples(stock), length_samples(simulated)
    for field in ("is_fitted", "visible", "cell_of_bin", "class_n"):
        np.testing.assert_equal(getattr(new, field), getattr(real, field))
    assert not np.allclose(new.by_size, real.by_size)


@pytest.mark.slow
def test_with_fixed_deviations_their_sd_changes_nothing(small):
    change(small, {"parameters.recruitment_deviation": {"fixed": 0.0}})
    steady, variable = (mode_of(change(small, {"parameters.sigma_R": {"fixed": sd}})) for sd in (0.001, 0.8))
    for name in ("MSY", "B_current", "ln_R0", "B0_now"):
        assert variable[name] == pytest.approx(steady[name], rel=1e-6)


def test_with_fixed_process_deviations_their_sd_changes_nothing(tmp_path):
    changes = {"production.process_error": True, "parameters.process_sd": {"fixed": 0.8}}
    stock = load_stock(
        change(production.write_stock(tmp_path), changes | {"parameters.process_deviation": {"fixed": 0}})
    )
    model = ProductionModel(stock)
    values = production.TRUTH | {"process_sd": 0.8, "process_deviation": np.zeros(len(production.YEARS))}
    biomass = compiled(model.history)(values, model.data).biomass
    np.testing.assert_allclose(biomass, production.plain_biomass(production.TRUTH, production.CATCH))


@pytest.mark.slow
def test_a_token_catch_in_a_closed_year_sets_no_pattern_of_fishing(small):
    found = []
    for token in (0, 0.01):
        edit_table(small / "catch.csv", closed_last_year(token))
        model = LengthModel(load_stock(small))
        found.append(compiled(model.outputs)(truth_of(SMALL), model.data)[0]["MSY"])
        shares = recorded_season_shares(model.structure).last_landings
        assert shares[0, 0] == pytest.approx(51.3 / (51.3 + 33.9))  # As in 2011.
    assert found[1] == pytest.approx(found[0], rel=1e-6)


def test_in_a_closed_season_animals_above_the_other_seasons_limit_are_recruited_and_not_undersized(small):
    design = LengthModel(load_stock(small)).design
    usual = future_regimes(design)
    for limits in ((100, 60), (100, 100)):
        closed = future_regimes(design, female_limits=limits)
        assert not closed.may_keep[0, 0, 1:].any()  # By season, fleet and class.
        np.testing.assert_equal(closed.above_limit, usual.above_limit)
        np.testing.assert_equal(closed.undersized, usual.undersized)

    edit_table(small / "size_limits.csv", lambda rows: rows.assign(female=100))
    never_fished = LengthModel(load_stock(small)).data.dynamics.regimes
    assert not never_fished.above_limit[:, 1:].any()
    assert not never_fished.undersized[:, 1:].any()

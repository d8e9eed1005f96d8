import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lobster_assess.models.length.biology import exposure, lives
from lobster_assess.models.length.data import prepare
from lobster_assess.models.length.equilibrium import unfished
from lobster_assess.models.length.growth import SchnuteFrancis as Growth
from lobster_assess.models.length.growth import transition
from lobster_assess.models.length.mortality import Fishing
from lobster_assess.models.length.removals import Finite
from lobster_assess.models.length.step import advance, step

from lobster_assess import init
from lobster_assess.compute.compilation import compiled
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import EXAMPLE, SMALL, change, truth_of

STOCK = load_stock(SMALL)
DATA, TRUTH = prepare(STOCK), truth_of(SMALL)
GROWTH = st.tuples(st.floats(1, 20), st.floats(0.001, 1), st.floats(0.1, 15), st.floats(0.01, 2), st.floats(1e-4, 5))


@compiled
def rows_and_gradient(parameters, size, edges):
    def matrix(parameters):
        grown = Growth((50.0, 80.0), *parameters).after(size, jax.numpy.log(size), 0.5)
        return transition(grown, edges), grown.defined

    return *matrix(parameters), jax.grad(lambda p: (matrix(p)[0] @ size).sum())(parameters)


@given(GROWTH, st.sampled_from([1.0, 2.0, 5.0]))
def test_each_row_of_a_transition_sums_to_one_and_nothing_is_nan(parameters, width):
    edges = 30 + width * np.arange(21)
    matrix, _, gradient = rows_and_gradient(np.array(parameters), edges[1:] - width / 2, edges[1:-1])
    np.testing.assert_allclose(matrix.sum(1), 1, atol=1e-12)
    assert (matrix >= 0).all()
    assert np.isfinite(gradient).all()


def test_growth_has_its_stated_increments_even_where_the_rate_is_zero():
    grow = compiled(lambda *p: Growth((50.0, 80.0), *p, 0.5, 1.0).after(np.array([50.0, 80.0]), np.log([50, 80]), 1.0))
    np.testing.assert_allclose(grow(4.0, 0.25, 5.0)[0], [54, 81])
    np.testing.assert_allclose(grow(4.0, 1.0, 1.0)[0], [54, 84], rtol=1e-6)
    assert not grow(35.0, 0.001, 1.0).defined


@compiled
def without_deaths_or_recruits(numbers, values):
    regime = exposure(DATA.rules, values, DATA, STOCK.settings).of(0)
    return advance(
        numbers, jnp.zeros(2), 0.0, regime, *lives(2, 0, values | {"M": 0.0}, DATA, STOCK.settings), DATA.removals
    )


@given(GROWTH, st.floats(30, 80))
def test_numbers_are_conserved_and_stay_out_of_the_padding(parameters, maturity):
    names = ("growth_increment_female", "growth_ratio_female", "growth_shape_female", "growth_cv_female")
    values = TRUTH | dict(zip([*names, "growth_min_sd", "maturity_50"], np.array([*parameters, maturity]), strict=True))
    numbers = np.arange(1.0, 25).reshape(3, 8) * (np.arange(8) < 7)
    after = without_deaths_or_recruits(numbers, values)
    assert after[0].sum() == pytest.approx(numbers[0].sum())
    assert after[1:].sum() == pytest.approx(numbers[1:].sum())
    assert not after[:, 7].any()


def test_halving_the_bins_changes_unfished_biomass_only_slightly(tmp_path):
    def biomass(folder):
        stock = load_stock(folder)
        data = prepare(stock)
        numbers = compiled(lambda values: unfished(1e6, lives(1, 0, values, data, stock.settings)))(truth_of(EXAMPLE))
        return (numbers * data.weight).sum()

    finer = change(init(tmp_path), {"sizes.width": 1.5, "sizes.bins": 40})
    assert biomass(finer) == pytest.approx(biomass(EXAMPLE), rel=0.03)


@compiled
def fished(catch, removals):
    (half_year,) = lives(2, 0, TRUTH, DATA, STOCK.settings)
    numbers, regime = unfished(1e5, (half_year,)), exposure(DATA.future_rules, TRUTH, DATA, STOCK.settings).of(0)

    def take(catch):
        return step(numbers, catch, 0.0, regime, half_year, removals)

    after, period = take(catch)
    taken = removals.caught(period.f, Fishing(numbers, regime, half_year.natural_mortality))
    reported = catch * (1 - removals.shortfall(period.f))
    return after, taken, reported, jax.grad(lambda catch: take(catch)[0].sum())(catch), (numbers * DATA.weight).sum()


CATCH = st.one_of(st.just(0.0), st.floats(0, 1500), st.floats(0, 1e6))


@given(CATCH, CATCH, st.sampled_from([DATA.removals, Finite(0.8)]))
def test_any_catch_leaves_numbers_sound_and_what_is_taken_is_reported(size_limited, unrestricted, removals):
    asked = np.array([size_limited, unrestricted])
    after, taken, reported, gradient, biomass = fished(asked, removals)
    assert (after >= 0).all()
    assert np.isfinite(gradient).all()
    assert taken.sum() < biomass
    np.testing.assert_allclose(reported, taken, rtol=1e-4, atol=1e-6)
    if asked.sum() < 200:
        np.testing.assert_allclose(taken, asked, rtol=1e-8, atol=1e-9)

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lobster_assess import init
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.dynamics.equilibrium import SteadySeason, steady_numbers
from lobster_assess.models.length.dynamics.future import future_processes
from lobster_assess.models.length.dynamics.step import SeasonInputs, StockState, advance, step
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.processes.catch_equations import DiscreteHarvest
from lobster_assess.models.length.processes.f_solver import Fishing
from lobster_assess.models.length.processes.growth import normal_transition
from lobster_assess.models.length.processes.growth_curves import SchnuteFrancis as Growth
from lobster_assess.models.length.size_axis import SizeBins
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT
from tests.support.stocks import EXAMPLE, SMALL, change, truth_of

MODEL = LengthModel(load_stock(SMALL))
DATA = MODEL.data.dynamics
CLASSES = MODEL.structure.classes
TRUTH = truth_of(SMALL)
GROWTH = st.tuples(st.floats(1, 20), st.floats(0.001, 1), st.floats(0.1, 15), st.floats(0.01, 2), st.floats(1e-4, 5))


@compiled
def rows_and_gradient(parameters, edges):
    size = (edges[:-1] + edges[1:]) / 2
    bins = SizeBins(len(size), size, lower=edges[:-1], upper=edges[1:])

    def matrix(parameters):
        grown = Growth((50.0, 80.0), *parameters).after(size, jax.numpy.log(size), 0.5)
        return normal_transition(grown, bins), grown.defined

    return *matrix(parameters), jax.grad(lambda p: (matrix(p)[0] @ size).sum())(parameters)


@given(GROWTH, st.sampled_from([1.0, 2.0, 5.0]))
def test_each_row_of_a_transition_sums_to_one_and_nothing_is_nan(parameters, width):
    edges = 30 + width * np.arange(21)
    matrix, _, gradient = rows_and_gradient(np.array(parameters), edges)
    np.testing.assert_allclose(matrix.sum(1), 1, atol=1e-12)
    assert (matrix >= 0).all()
    assert np.isfinite(gradient).all()


def test_growth_has_its_stated_increments_even_where_the_rate_is_zero():
    grow = compiled(lambda *p: Growth((50.0, 80.0), *p, 0.5, 1.0).after(np.array([50.0, 80.0]), np.log([50, 80]), 1.0))
    np.testing.assert_allclose(grow(4.0, 0.25, 5.0)[0], [54, 81])
    np.testing.assert_allclose(grow(4.0, 1.0, 1.0)[0], [54, 84], rtol=1e-6)
    assert not grow(35.0, 0.001, 1.0).defined


def first_season(values):
    """What acts on the small stock in the first half of a future year, with no catch and no recruits."""
    future = future_processes(1.0, values, DATA, MODEL.design)
    return SeasonInputs(
        other_mortality=future.natural_mortality[0],
        exposure=future.curves.of(0).exposure({0: LANDED_WEIGHT, 1: LANDED_WEIGHT}),
        catch=None,
        biology=future.biology[0],
        recruits=np.zeros(1),
    )


@compiled
def without_deaths_or_recruits(numbers, values):
    season = first_season(values | {"M": np.float64(0)})
    z = DATA.equation.total_mortality(jnp.zeros(2), season.exposure, season.other_mortality)
    return advance(numbers, z, season.recruits, season.biology, CLASSES)


@given(GROWTH, st.floats(30, 80))
def test_numbers_are_conserved_and_stay_out_of_the_padding(parameters, maturity):
    names = ("growth_increment_female", "growth_ratio_female", "growth_shape_female", "growth_cv_female")
    values = TRUTH | dict(zip([*names, "growth_min_sd", "maturity_50"], np.array([*parameters, maturity]), strict=True))
    numbers = np.arange(1.0, 25).reshape(3, 8) * (np.arange(8) < 7)
    [after] = without_deaths_or_recruits(numbers[None], values)
    assert after[0].sum() == pytest.approx(numbers[0].sum())
    assert after[1:].sum() == pytest.approx(numbers[1:].sum())
    assert not after[:, 7].any()


def test_halving_the_bins_changes_unfished_biomass_only_slightly(tmp_path):
    def biomass(folder):
        model = LengthModel(load_stock(folder))
        unfished = compiled(lambda values, data: model.history(values, data).start.unfished_numbers)
        return (unfished(truth_of(EXAMPLE), model.data) * model.data.dynamics.weight[0]).sum()

    finer = change(init(tmp_path), {"sizes.width": 1.5, "sizes.bins": 40})
    assert biomass(finer) == pytest.approx(biomass(EXAMPLE), rel=0.03)


@compiled
def fished(catch, equation):
    season = first_season(TRUTH)
    unfished = SteadySeason(season.other_mortality, season.biology)
    [numbers] = steady_numbers([unfished], jnp.array([1e5]), CLASSES, size=len(MODEL.design.bins.midpoint))

    def take(catch):
        state, record = step(StockState(numbers), season._replace(catch=catch), equation, CLASSES)
        return state.numbers, record.f

    after, f = take(catch)
    taken = equation.caught(f, Fishing(numbers, season.exposure, season.other_mortality))
    reported = catch * (1 - equation.shortfall(f))
    gradient = jax.grad(lambda catch: take(catch)[0].sum())(catch)
    return after, taken, reported, gradient, (numbers * DATA.weight[-1]).sum()


CATCH = st.one_of(st.just(0.0), st.floats(0, 1500), st.floats(0, 1e6))


@given(CATCH, CATCH, st.sampled_from([DATA.equation, DiscreteHarvest(0.8)]))
def test_any_catch_leaves_numbers_sound_and_what_is_taken_is_reported(size_limited, unrestricted, equation):
    asked = np.array([size_limited, unrestricted])
    after, taken, reported, gradient, biomass = fished(asked, equation)
    assert (after >= 0).all()
    assert np.isfinite(gradient).all()
    assert taken.sum() < biomass
    np.testing.assert_allclose(reported, taken, rtol=1e-4, atol=1e-6)
    if asked.sum() < 200:
        np.testing.assert_allclose(taken, asked, rtol=1e-8, atol=1e-9)

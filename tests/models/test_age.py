"""The age model and its estimators, against a plain implementation and closed forms."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.age import catch_curves, sampling
from lobster_assess.models.age.dynamics import moved
from lobster_assess.models.age.per_recruit import LifeHistory, f_for_depletion
from lobster_assess.mse.operating_models.age import stock_arrays
from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from lobster_assess.mse.plans.age import AgeModelSettings
from lobster_assess.mse.plans.plan import load_plan
from tests.support.age_plans import EVERYTHING, STOCK
from tests.support.plain_age import PlainAge
from tests.support.toy_fishery import process_error_of

AGE = np.arange(41)
regression = compiled(catch_curves.regression)


def life_of(m, h=1.0):
    """Every age from 1 is mature and of one weight, and every age is fished."""
    return LifeHistory(
        natural_mortality=m * np.ones((1, 2)),
        steepness=h,
        fecundity=1.0 * (AGE > 0)[None],
        selected=np.ones((1, 2, 41)),
        length=None,
        at_length=None,
        retention=None,
        recruit_share=None,
    )


def fit_by_age(counts, m):
    return catch_curves.equilibrium(counts, life_of(m), by_length=False, in_mid_year=False)


equilibrium = compiled(fit_by_age)


@pytest.fixture(scope="module")
def model():
    return AgeOperatingModel(load_plan({"age": EVERYTHING, "years": 4, "rule": [{"kind": "constant", "catch": 1}]}))


def test_every_option_against_the_plain_model(model):
    scenario, plain, limits = model._plan.scenarios[0], PlainAge(EVERYTHING), np.array([60.0, 0, 150, 5000, 20])
    future = model.replicates(np.array([3]), scenario, (1,)).single(0)
    errors = jax.tree.map(lambda by_future: by_future[0], process_error_of(model, np.array([3]), scenario, 5))
    inputs = model.scenario_inputs(scenario)

    @compiled
    def simulated(draw, errors, inputs):
        start = model.start(draw, inputs)
        return jax.lax.scan(lambda state, now: model.step(start.constants, state, *now), start.state, (limits, errors))[
            1
        ]

    ours = simulated(future.draw, errors, inputs)
    recruits = inputs.history.stock.recruits.sum()
    r0, numbers = plain.tuned(0.97 * recruits, 1.02 * recruits)
    assert recruits == pytest.approx(r0, rel=1e-7)
    lengths, deviations = (
        [plain.first_lengths, *errors.next_lengths],
        [future.draw.selectivity_deviation, *errors.next_selectivity_deviation],
    )
    unfished = plain.year(r0 * plain.per_recruit, r0, np.zeros(3), plain.tables(lengths[0]), np.ones(2))[1][
        "vulnerable"
    ]
    for step, limit in enumerate(limits):
        tables, catches = plain.tables(lengths[step]), limit * np.array([20, 50, 10]) / 80
        numbers, year = plain.year(
            numbers, r0, catches, tables, errors.recruitment[step], deviations[step], errors.movement[step]
        )
        index = (
            (year["vulnerable"] / unfished) ** [1, 0.6, 1] * errors.catchability[step, :3] @ unfished / unfished.sum()
        )
        selected = plain.selectivity(EVERYTHING["survey"][1])
        acoustic = sum(
            year["numbers"][j, :, s, a].sum()
            * np.exp(-0.2 * plain.m(j, s))
            * (selected * plain.weight(j, s))
            @ tables[0][j, s, a]
            for j, s, a in plain.cells
        )
        quantities = jax.tree.map(lambda by_year, step=step: by_year[step], ours.quantities)
        np.testing.assert_allclose(
            [
                ours.catch[step],
                quantities["discards"],
                quantities["cpue"],
                quantities["spawning_biomass"],
                *ours.samples.surveys[step],
            ],
            [year["catch"], year["discards"], index, year["spawning"].sum(), year["spawning"][:, 1].sum(), acoustic],
            rtol=1e-6,
        )
        if step == 0:
            assert year["depletion"] == pytest.approx(0.55)
            true = year["ages"].sum(1) / year["ages"].sum((1, 2))[:, None] * catches[:, None] / limit
            edges = [-np.inf, *np.arange(6) + 0.5, np.inf]
            read = true @ [np.diff(stats.norm.cdf(edges, age, 0.15 * age + 1e-9)) for age in range(7)]
            assert quantities["ages"].sum() == 20_000
            assert np.abs(quantities["ages"] - 20_000 * read).max() < 4 * np.sqrt(20_000 * read.max())
            assert np.abs(quantities["ages"] - 20_000 * true).max() > 4 * np.sqrt(20_000 * read.max())
    assert ours.catch[3] < 5000  # The cap acted.
    assert ours.quantities["ages"][1].sum() == 0  # With no catch there is nothing to age.


def test_the_lengths_expected_in_the_last_past_year_are_the_plain_models(model):
    history, plain = model.scenario_inputs(model._plan.scenarios[0]).history, PlainAge(EVERYTHING)
    r0, plain.years = history.stock.recruits.sum(), plain.years[:-1]
    year = plain.year(plain.past(r0)[0], r0, np.zeros(3), plain.tables(plain.first_lengths), np.ones(2))[1]
    np.testing.assert_allclose(history.expected.lengths[-1, :3], year["lengths"], rtol=1e-6, atol=1e-9)


def test_random_events_have_their_stated_means_spreads_and_correlations(model):
    errors = process_error_of(model, np.arange(12), model._plan.scenarios[0], 2)
    assert len(np.unique(errors.recruitment[:, 0, 0, 0])) == 12
    future = model._future(0, model._plan.scenarios[0], (1,))
    future = replace(future, table=future.table.model_copy(update={"age_samples": 0}))
    errors = future.process_error(20_000, measures_lengths=False)
    recruits = errors.recruitment[:, 0]
    assert recruits.mean() == pytest.approx(1, abs=0.02)
    variance = 0.8 * 0.4**2 + 0.2 * 1.0**2
    shift = 0.8 * 0.2 * (0.5 - 0.08) ** 2  # From the two bias corrections.
    expected = [[variance + shift, 0.6 * variance + shift], [0.6 * variance + shift, variance + shift]]
    np.testing.assert_allclose(np.cov(np.log(recruits).T), expected, rtol=0.07)
    assert (errors.recruitment[:, 1] == 1).all()
    np.testing.assert_allclose(
        np.cov(errors.next_selectivity_deviation[:, 0, 3:5].T), [[0.25, 0.2], [0.2, 0.25]], rtol=0.05
    )
    assert (errors.catchability[:, 1].mean(), np.log(errors.catchability[:, 1]).std()) == pytest.approx(
        (1, 0.3), rel=0.02
    )
    first = PlainAge(EVERYTHING).first_lengths[0, 0]
    pace = (errors.next_lengths[:, 0, 0, 1] - first[0]) / (first[1] - first[0])
    assert (pace.mean(), np.log(pace).std()) == pytest.approx((1, 0.3), rel=0.02)


@given(st.lists(st.floats(0, 0.5), min_size=6, max_size=6), st.floats(0, 1), st.integers(0, 100))
def test_movement_conserves_numbers(rates, young, seed):
    rates = iter(rates)
    movement = {"rates": {a: {b: next(rates) for b in "abc" if b != a} for a in "abc"}, "by_age": {0: young, 3: 1.0}}
    stated = AgeModelSettings.model_validate(
        EVERYTHING | {"regions": list("abc"), "stock": [STOCK | {"movement": movement}]}
    )
    numbers = np.random.default_rng(seed).random((1, 3, 2, 7))
    with jax.enable_x64(True):
        after = np.array(moved(numbers, stock_arrays.biology_of(stated).movement))
    np.testing.assert_allclose(after.sum(1), numbers.sum(1), rtol=1e-12)
    assert after.min() >= -1e-15


def test_samples_are_multinomial():
    weights, uniforms = np.array([1.0, 0, 3, 6]), np.sort(np.random.default_rng(0).random((4000, 50)))
    counts = compiled(jax.vmap(sampling.multinomial, (None, 0)))(weights, uniforms)
    np.testing.assert_allclose(counts.mean(0), 5 * weights, rtol=0.02)
    np.testing.assert_allclose(np.cov(counts.T), stats.multinomial(50, weights / 10).cov(), atol=0.6)


def caught(f, m, selectivity):
    """Baranov's catch from a stock in equilibrium, followed far past the plus group."""
    selectivity = np.append(selectivity, np.full(3000, selectivity[-1]))
    z = m + f * selectivity
    catch = np.exp(z - np.cumsum(z)) * f * selectivity / z * (1 - np.exp(-z))
    return np.append(catch[: AGE[-1]], catch[AGE[-1] :].sum())[None] / catch.sum()


@pytest.mark.parametrize(("f", "m"), [(0.3, 0.2), (0.05, 0.3), (1.0, 0.1)])
def test_a_catch_curve_on_an_equilibrium_age_structure_returns_z(f, m):
    sharp, gradual = 1e9 * caught(f, m, 1.0 * (AGE >= 4)), 1e6 * caught(f, m, 1 / (1 + 3 ** ((5 - AGE) / 1.2)))
    assert regression(sharp, 4, m).f == pytest.approx(f, rel=1e-9)
    assert compiled(catch_curves.chapman_robson)(sharp, m).f == pytest.approx(f, rel=1e-3)
    curve = equilibrium(gradual, m)
    assert curve.converged
    assert curve.f == pytest.approx(f, rel=1e-3)
    assert curve.selectivity[0, 0, 5] == pytest.approx(0.5, abs=1e-3)
    assert regression(gradual, 5, m).f < f  # It is blind to selectivity.


def test_chapman_robson_by_hand_with_years_weighted_by_their_precision():
    counts = np.array([[5, 60, 30, 10, 0], [0, 10, 200, 100, 100], [0, 0, 9, 1, 0.0]])
    n, mean = np.array([100, 400]), np.array([50 / 100, 300 / 400])
    z = np.log((1 + mean - 1 / n) / mean)
    precision = n * np.exp(-z) / (1 - np.exp(-z)) ** 2
    curve = compiled(catch_curves.chapman_robson)(counts, 0.1)
    assert (curve.f + 0.1, curve.variance) == pytest.approx((z @ precision / precision.sum(), 1 / precision.sum()))


def test_the_equilibrium_estimator_is_unbiased_and_knows_its_variance():
    shares = caught(0.2, 0.2, 1 / (1 + 3 ** ((5 - AGE) / 1.2)))[0]
    samples = 1.0 * np.random.default_rng(0).multinomial(2000, shares, (400, 1))
    curve = compiled(jax.vmap(fit_by_age, (0, None)))(samples, 0.2)
    assert curve.converged.all()
    assert curve.f.mean() == pytest.approx(0.2, rel=0.02)
    assert curve.f.std() == pytest.approx(np.sqrt(curve.variance.mean()), rel=0.1)


def test_too_few_ages_are_not_enough_and_give_no_nan():
    for counts in (np.zeros((2, 41)), np.outer([1, 1], 50.0 * np.isin(AGE, (4, 5)))):
        for curve in (
            regression(counts, 4, 0.2),
            compiled(catch_curves.chapman_robson)(counts, 0.2),
            equilibrium(counts, 0.2),
        ):
            assert not curve.enough
            assert np.isfinite(curve.f)


@pytest.mark.parametrize("h", [0.2, 0.5, 1.0])
def test_reference_points_against_a_closed_form(h):
    """With every age from 1 mature and of one weight, and every age fished, spawners per recruit are 1 / (e^Z - 1)."""
    life = life_of(0.2, h)

    def gap(f, depletion):
        spawners = depletion * np.expm1(0.2 + f) / np.expm1(0.2)  # Recruits that would leave this depletion.
        return spawners - 4 * h * depletion / (1 - h + depletion * (5 * h - 1))

    expected = [optimize.brentq(gap, -0.01, 3, (level,)) for level in (0.2, 0.4, 0.48)]
    np.testing.assert_allclose(compiled(f_for_depletion)(life, np.array([0.2, 0.4, 0.48])), expected, atol=1e-9)


def test_a_pulse_of_fishing_is_recovered_only_by_its_own_catch_equation():
    rate, m, selected = 0.5, 0.6, 1 / (1 + 3 ** ((3 - AGE) / 0.8))
    alive = np.append(1, np.cumprod(np.exp(-m) * (1 - rate * selected))[:-1])
    counts = 1e6 * (alive * selected)[None]
    in_mid_year = compiled(lambda counts: catch_curves.equilibrium(counts, life_of(m), False, True))(counts)
    assert -np.expm1(-in_mid_year.f) == pytest.approx(rate, rel=1e-3)
    assert in_mid_year.selectivity[0, 0, 3] == pytest.approx(0.5, abs=1e-3)
    assert equilibrium(counts, m).selectivity[0, 0, 3] != pytest.approx(0.5, abs=0.02)

"""The beta prior, against SciPy's distribution."""

import jax
import numpy as np
import pytest
from numpyro import handlers
from scipy import integrate, stats

from lobster_assess import InputError, check, init, numpyro_model
from lobster_assess.assessment.model_families import model_of
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.priors import negative_log_prior, prior_density, stack_priors
from lobster_assess.stock.common_schema import ParameterEntry, Prior
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.parameter_table import Parameter
from tests.support.stocks import change


def beta_prior(a, b):
    return {"kind": "beta", "mean": float(stats.beta.mean(a, b)), "sd": float(stats.beta.std(a, b))}


def share(a, b, lower=0.0, upper=1.0):
    return Parameter("share", "", "", 0.5, lower, upper, Prior(**beta_prior(a, b)))


def with_prior_on_r(folder, prior):
    init(folder, stock="cra6-surplus")
    return change(folder, {"parameters.r": {"initial": 0.3, "lower": 0.1, "upper": 0.5, "prior": prior}})


@pytest.mark.parametrize(("a", "b"), [(2, 5), (1, 3), (40, 1), (0.5, 0.7)])
def test_the_plotted_density_is_scipys_within_the_bounds(a, b):
    x = np.linspace(0.2, 0.9, 2001)
    density = prior_density(share(a, b, lower=0.2, upper=0.9), x)
    expected = stats.beta.pdf(x, a, b)
    np.testing.assert_allclose(density, expected / integrate.simpson(expected, x=x), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b", "x"), [(2, 5, 0.3), (0.5, 0.7, 0.9), (300, 200, 0.61), (1, 3, 0.0), (3, 1, 1.0)])
def test_the_objective_and_its_gradient_are_scipys_beside_other_priors(a, b, x):
    normal = Parameter("normal", "", "", 0, -9, 9, Prior(kind="normal", mean=1.0, sd=2.0))
    parameters = [normal, share(a, b), Parameter("uniform", "", "", 0, -9, 9)]
    objective = compiled(jax.value_and_grad(lambda values, priors: negative_log_prior(parameters, values, priors)))
    value, gradient = objective({"normal": -3.0, "share": x, "uniform": 7.0}, stack_priors(parameters))

    expected = -stats.beta.logpdf(x, a, b) - stats.norm.logpdf(-3, 1, 2) - np.log(2 * np.pi) / 2
    assert value == pytest.approx(expected, abs=1e-9)
    below, above = max(x - 1e-7, 0), min(x + 1e-7, 1)
    slope = (stats.beta.logpdf(below, a, b) - stats.beta.logpdf(above, a, b)) / (above - below)
    assert gradient == pytest.approx({"normal": -1, "share": slope, "uniform": 0}, rel=1e-5)


def test_a_stock_with_no_beta_prior_has_no_arrays_for_one():
    assert stack_priors(load_stock("cra6-constant").parameters).beta is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prior": {"kind": "beta", "mean": 1.0, "sd": 0.1}}, "a mean between 0 and 1, and sd"),
        ({"prior": {"kind": "beta", "mean": 0.3, "cv": 0.1}}, "a mean between 0 and 1, and sd"),
        ({"prior": {"kind": "beta", "mean": 0.2, "sd": 0.5}}, "cannot have an sd of 0.5: .* below 0.4"),
        ({"prior": {"kind": "beta", "mean": 0.2, "sd": 1e-200}}, "cannot have an sd of 1e-200"),
        ({"lower": -0.1}, "from 0 to 1, but the bounds are -0.1 to 1"),
        ({"upper": 1.5}, "from 0 to 1, but the bounds are 0 to 1.5"),
        ({"prior": beta_prior(0.5, 2)}, "shapes 0.5 and 2, so its density is infinite at 0"),
        ({"prior": beta_prior(2, 0.5)}, "shapes 2 and 0.5, so its density is infinite at 1"),
        ({"initial": 1.0}, "rules out the initial value 1"),
    ],
)
def test_an_impossible_beta_prior_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        ParameterEntry(**{"initial": 0.5, "lower": 0.0, "upper": 1.0, "prior": beta_prior(2, 5)} | changes)


def test_a_small_shape_is_allowed_where_the_density_stays_finite():
    for lower, (a, b) in ((0.01, (0.5, 2)), (0.0, (1, 1)), (0.0, (1, 7))):
        entry = ParameterEntry(initial=0.5, lower=lower, upper=1.0, prior=beta_prior(a, b))
        assert entry.prior.beta_shapes == pytest.approx((a, b))


def test_a_stock_file_states_one_and_its_faults_have_a_line(tmp_path):
    folder = with_prior_on_r(tmp_path, {"kind": "beta", "mean": 0.3, "sd": 0.1})
    assert "beta(mean 0.3, sd 0.1)" in [parameter.prior_text for parameter in load_stock(folder).parameters]
    with pytest.raises(InputError, match=r"stock.toml, line \d+.*a beta prior is for values from 0 to 1"):
        check(change(folder, {"parameters.r.upper": 2}))


@pytest.mark.slow
def test_code_compiled_for_another_prior_serves_a_beta_one(tmp_path):
    normal = {"kind": "normal", "mean": 0.2, "sd": 0.1}
    first = Density(model_of(load_stock(with_prior_on_r(tmp_path / "normal", normal))))
    second = Density(model_of(load_stock(with_prior_on_r(tmp_path / "beta", beta_prior(2, 5)))), like=first)
    with_normal, with_beta = (density.at(first.initial).evaluation.components["priors"] for density in (first, second))
    expected = stats.norm.logpdf(0.3, 0.2, 0.1) + np.log(2 * np.pi) / 2 - stats.beta.logpdf(0.3, 2, 5)
    assert with_beta - with_normal == pytest.approx(expected)


@pytest.mark.slow
def test_the_numpyro_site_has_the_truncated_density_and_draws_from_it(tmp_path):
    model = numpyro_model(with_prior_on_r(tmp_path, beta_prior(2, 5)))
    with jax.enable_x64(True):
        site = handlers.trace(handlers.seed(model, 1)).get_trace()["r"]["fn"]
        draws = np.asarray(site.sample(jax.random.key(1), (4000,)))
        log_density = float(site.log_prob(0.3))
    below_lower, below_upper = stats.beta.cdf([0.1, 0.5], 2, 5)
    assert (site.support.lower_bound, site.support.upper_bound) == (0.1, 0.5)
    assert log_density == pytest.approx(stats.beta.logpdf(0.3, 2, 5) - np.log(below_upper - below_lower))
    levels = (stats.beta.cdf(draws, 2, 5) - below_lower) / (below_upper - below_lower)
    assert stats.kstest(levels, "uniform").pvalue > 0.01

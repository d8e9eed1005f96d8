"""The posterior density of the length model, against a plain implementation, differences and quadrature."""

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density
from scipy import integrate, stats

from lobster_assess import numpyro_model
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.coordinates import to_position
from lobster_assess.inference.density import Density
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.support.plain import Plain
from tests.support.stocks import SMALL, change, edit_table, truth_of

STOCK = load_stock(SMALL)
TRUTH = truth_of(SMALL)


@pytest.fixture(scope="module")
def density():
    return Density(LengthModel(STOCK))


def plain_objective(stock, values):
    spread = np.sqrt(np.log(1 + 0.3**2))
    priors = stats.lognorm.logpdf(values["M"], spread, scale=0.14 * np.exp(-(spread**2) / 2))
    priors += stats.norm.logpdf(values["recruitment_deviation"], 0, values["sigma_R"]).sum()
    constants = (1 + len(values["recruitment_deviation"])) * np.log(2 * np.pi) / 2
    return sum(Plain(stock, values).likelihoods().values()) - priors - constants


def test_the_objective_is_the_plain_posterior_at_the_best_catchabilities(density):
    evaluation = density.at(density.vector(TRUTH)).evaluation
    best = TRUTH | {p.name: value for p, value in zip(density.solved, evaluation.solved, strict=True)}
    assert evaluation.objective == pytest.approx(plain_objective(STOCK, best), abs=1e-6)
    for shift in (-0.01, 0.01):
        assert plain_objective(STOCK, best | {"ln_q_cpue": best["ln_q_cpue"] + shift}) > evaluation.objective


@pytest.mark.parametrize("case", ["usual", "the cap binds", "no catch in some periods"])
def test_the_gradient_matches_finite_differences(small, case):
    if case == "no catch in some periods":
        edit_table(
            small / "catch.csv", lambda rows: rows * np.where(rows.year.to_numpy()[:, None] % 2, [1, 1, 0, 0], 1)
        )
    density = Density(LengthModel(load_stock(small)))
    x = density.vector(TRUTH | ({"ln_R0": 11.2} if case == "the cap binds" else {}))
    evaluation, gradient = density.at(x)
    assert (evaluation.components["catch_penalty"] > 0) == (case == "the cap binds")
    steps = 1e-5 * np.eye(len(x))
    above = np.array([density.at(x + step).evaluation.objective for step in steps])
    below = np.array([density.at(x - step).evaluation.objective for step in steps])
    differences = (above - below) / 2e-5
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)


def test_the_objective_and_gradient_are_finite_at_every_bound(density):
    for index, label in enumerate(density.labels):
        for bounds in (density.lower, density.upper):
            x = np.where(np.arange(len(bounds)) == index, bounds, density.vector(TRUTH))
            evaluation, gradient = density.at(x)
            assert np.isfinite(evaluation.objective), label
            assert gradient.any(), label


def test_undefined_growth_has_no_density_and_no_nan(density):
    evaluation, gradient = density.at(density.vector(TRUTH | {"growth_increment_male": 40, "growth_ratio_male": 0.05}))
    assert evaluation.objective == np.inf
    assert not gradient.any()


def test_the_sampler_integrates_catchability_out_within_its_bounds(small):
    """Against quadrature, with a prior and a bound that both matter."""
    entry = {"initial": -6.1, "lower": -6.5, "upper": -6.0, "prior": {"kind": "normal", "mean": -6.1, "sd": 0.05}}
    fixed = {f"parameters.ln_q_{name}": {"fixed": float(TRUTH[f"ln_q_{name}"])} for name in ("catch_rate", "puerulus")}
    stock = load_stock(change(small, fixed | {"parameters.ln_q_cpue": entry}))
    density = Density(LengthModel(stock))
    potential = compiled(density.potential)
    grid = np.linspace(-6.5, -6.0, 40_001)
    gaps = []
    for ln_r0 in (11.9, 12.0, 12.1):
        values = TRUTH | {"ln_R0": ln_r0}
        knots = [-6.5, -6.25, -6.0]
        parabola = np.polyfit(knots, [plain_objective(stock, values | {"ln_q_cpue": q}) for q in knots], 2)
        objective = np.polyval(parabola, grid) - stats.norm.logpdf(grid, -6.1, 0.05)
        log_mass = np.log(integrate.simpson(np.exp(objective.min() - objective), x=grid)) - objective.min()
        position = to_position(density, density.vector(values))
        gaps.append(potential(position, density.inputs) + log_mass + stats.norm.logpdf(position).sum())
    assert np.ptp(gaps) < 1e-4


def test_the_numpyro_model_has_the_same_density():
    model = numpyro_model(SMALL)
    free = [p.name for p in STOCK.parameters if p.free]
    other = TRUTH | {"M": 0.2, "ln_q_cpue": -5.9, "recruitment_deviation": TRUTH["recruitment_deviation"][::-1]}
    log_posterior = compiled(lambda values: log_density(model, (), {}, values)[0])
    first, second = (log_posterior({name: values[name] for name in free}) for values in (TRUTH, other))
    assert first - second == pytest.approx(plain_objective(STOCK, other) - plain_objective(STOCK, TRUTH), abs=1e-5)
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="enable_x64"):
        model()

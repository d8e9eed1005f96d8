"""The mode and the sampler, on a model whose posterior is known in closed form."""

from types import MappingProxyType

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from lobster_assess.inference.coordinates import to_parameters
from lobster_assess.inference.density import Density
from lobster_assess.inference.mcmc.convergence import Convergence
from lobster_assess.inference.mcmc.draw_statistics import diagnostics
from lobster_assess.inference.mcmc.metric import Metric, adapt_mass_matrix, adapt_metric
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.mcmc.sampler import Sampler, join_blocks
from lobster_assess.inference.mcmc.sinh_arcsinh import PointsWithGradients
from lobster_assess.inference.optimisation.mode import find_mode, standard_errors
from lobster_assess.models.protocol import Terms
from lobster_assess.stock.common_schema import Prior
from lobster_assess.stock.parameter_table import Parameter


class Toy:
    """a and b are correlated normals, c is exponential from its bound, d has its prior alone, and e nothing."""

    data = None
    proxy = None
    quadratic_parameters = MappingProxyType({})
    parameters = (
        Parameter("a", "", "", 30, -50, 50),
        Parameter("b", "", "", 0, -50, 50),
        Parameter("c", "", "", 5, 0, 40),
        Parameter("d", "", "", 1, 0, 50, Prior(kind="lognormal", mean=2.0, cv=0.4)),
        Parameter("e", "", "", 0.3, 0, 1),
    )
    marginals = (
        stats.norm(1, 2),
        stats.norm(1, np.hypot(2, 0.1)),
        stats.expon(),
        stats.lognorm(np.sqrt(np.log(1.16)), scale=2 / np.sqrt(1.16)),
        stats.uniform(),
    )

    def other_starts(self):
        return ()

    def terms(self, values, data):
        a, b, c = (values[name] for name in "abc")
        return Terms({"toy": ((a - 1) / 2) ** 2 / 2 + ((b - a) / 0.1) ** 2 / 2 + c}, {}, jnp.array(True))


@pytest.fixture(scope="module")
def toy():
    density = Density(Toy())
    return density, find_mode(density), compile_kernel(density)


def test_the_mode_is_on_the_natural_scale_and_names_what_it_cannot_estimate(toy):
    density, mode, _ = toy
    assert mode.converged
    np.testing.assert_allclose(mode.x[:4], [1, 1, 0, 2 / 1.16**1.5], atol=1e-4)
    assert mode.on_bound.tolist() == [False, False, True, False, False]
    assert mode.unidentified.tolist() == [False, False, False, False, True]
    np.testing.assert_allclose(standard_errors(lambda x: np.array([x[0], x[1] - x[0]]), density, mode), [2, 0.1], 1e-3)


def sampled(toy, lengths, stored=()):
    density, mode, kernel = toy
    sampler = Sampler(density, mode, chains=4, seed=3, target_accept=0.9)
    for index, length in enumerate([*sampler.stages, *lengths]):
        sampler.add(stored[index] if index < len(stored) else sampler.draw(kernel, length, lambda chain: None))
    return sampler


def test_the_draws_have_the_known_posterior(toy):
    sampler = sampled(toy, [1500])
    x = to_parameters(toy[0], join_blocks(sampler.kept).position).reshape(-1, 5)
    for values, marginal in zip(x.T, Toy.marginals, strict=True):
        np.testing.assert_allclose(np.quantile(marginal.cdf(values), [0.05, 0.5, 0.95]), [0.05, 0.5, 0.95], atol=0.025)
    assert len(np.unique(sampler.blocks[0].position[:, 0, 0])) == 4


def test_stored_blocks_carry_on_exactly(toy):
    whole = sampled(toy, [20, 20])
    np.testing.assert_array_equal(sampled(toy, [20, 20], whole.blocks[:3]).kept[-1].position, whole.kept[-1].position)


def test_each_rule_of_convergence_can_fail():
    mixed = np.random.default_rng(0).normal(size=(4, 1000))

    def verdict(draws, divergences=0):
        return Convergence(diagnostics({"x": draws}), divergences, draws.size)

    assert verdict(mixed, 8).converged
    assert not verdict(mixed, 9).converged
    assert "R-hat" in verdict(mixed + np.c_[[0, 0, 0, 0.5]]).mixing_faults[0]
    assert {"bulk", "tail"} <= {fault.split()[0] for fault in verdict(mixed[:, :60]).mixing_faults}
    assert verdict(mixed[:, :60]).needs_more_draws
    assert not verdict(mixed[:1]).converged
    assert not verdict(mixed[:1]).needs_more_draws
    assert not verdict(np.zeros((4, 1000))).converged


def test_warm_up_straightens_a_ridge_between_logarithms():
    """exp(a) + exp(b) is known closely, and a and b only loosely."""
    random = np.random.default_rng(0)
    share, total = random.normal(0.5, 0.1, 600), random.normal(1, 0.005, 600)
    parts = np.column_stack([share, total - share])
    by_total = (total - 1) / 0.005**2
    gradients = parts * np.column_stack([(share - 0.5) / 0.1**2 + by_total, by_total]) - 1
    positions = np.log(parts)

    def divergence(metric):
        draws = metric.transform.forward_with_gradients(positions, gradients)
        root = metric.inverse_mass_root
        return np.var(np.linalg.solve(root, draws.points.T).T - draws.gradients @ root, axis=0).sum()

    first = Metric.linear(np.zeros(2), np.eye(2) / 100)
    linear_root = adapt_mass_matrix(first.inverse_mass_root, PointsWithGradients(positions, gradients))
    linear = first._replace(inverse_mass_root=linear_root)
    adapted = adapt_metric(first, positions, gradients)
    assert divergence(adapted) < divergence(linear) / 5
    np.testing.assert_allclose(adapted.transform.inverse(adapted.transform.forward(positions).value), positions)

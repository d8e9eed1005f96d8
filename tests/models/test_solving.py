"""Both ways of finding F, against the catch equation written out in NumPy."""

import jax
import numpy as np
import pytest

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.processes.catch_equations import Baranov
from lobster_assess.models.length.processes.f_solver import Exposure, Fishing

CASES = 3000


def fisheries():
    """From no catch to a hundred times the stock, with some stocks that have no legal animal."""
    random, shape = np.random.default_rng(1), (CASES, 1, 3, 8)
    vulnerability = random.uniform(size=shape) ** random.choice([0, 1, 6], (CASES, 1, 1, 1))
    legal = random.uniform(size=shape) < random.choice([0, 0.2, 0.7, 1], (CASES, 1, 1, 1))
    weight, numbers = random.uniform(1e-4, 3e-3, shape), np.exp(random.normal(9, 3, shape))
    deaths = np.stack([vulnerability * np.where(legal, 1, 0.1), vulnerability], 1)
    landings = np.stack([vulnerability * weight * legal, vulnerability * weight], 1)
    rates = 10 ** random.uniform(-4, 2, (CASES, 2)) * (random.uniform(size=(CASES, 2)) > 0.1)
    catch = rates * (landings * numbers[:, None]).sum((2, 3, 4))
    natural, cap = 10 ** random.uniform(-2, 0, CASES), random.choice([1.0, 10.0, 50.0], CASES)
    return catch, Fishing(numbers, Exposure(deaths, landings), natural), cap


@pytest.mark.parametrize(("in_block", "bits", "tolerance"), [(False, 64, 2e-9), (True, 64, 2e-9), (True, 32, 1e-5)])
def test_f_takes_the_catch_less_its_shortfall(in_block, bits, tolerance):
    """A last step of 1e-5 leaves its square, times half the curvature of the shortfall: 12 at a cap of 1."""
    catch, (numbers, (deaths, landings), natural), cap = cases = fisheries()
    solve = compiled(jax.vmap(lambda catch, fishing, cap: Baranov(cap, in_block=in_block).solve(catch, fishing)))
    f = solve(*jax.tree.map(lambda own: own.astype(f"float{bits}"), cases))
    assert f.dtype.itemsize * 8 == bits
    z = natural[:, None, None, None] + np.einsum("nf,nfrcl->nrcl", f, deaths)
    taken = f * np.einsum("nfrcl,nrcl->nf", landings, numbers * -np.expm1(-z) / z)
    short = np.maximum(2 * f.astype(float) / cap[:, None] - 1, 0) ** 3
    assert ((f >= 0) & (f <= cap[:, None])).all()
    assert (short > 0.5).any()
    biomass = np.einsum("nfrcl,nrcl->nf", landings, numbers)  # The solver's tolerance is on F, so on a share of this.
    assert (abs(taken - catch * (1 - short)) <= tolerance * (biomass + catch)).all()

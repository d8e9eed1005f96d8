"""The numbers that a cycle of steps at fixed F leaves unchanged."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Array, Float

from lobster_assess.models.length.mortality import Numbers
from lobster_assess.models.protocol import Scalar

Cycle = Callable[[Float[Array, "... sex size"], Scalar], Float[Array, "... sex size"]]


def equilibrium(cycle: Cycle, recruits: Scalar, bins: int) -> Numbers:
    """Solve N = cycle(N, recruits), which is linear: N = N A + r.

    A comes from passing single animals through the cycle. Its only link between sexes is from immature to mature
    females, so the system falls into three small ones.
    """
    one = jnp.eye(bins)
    none = jnp.zeros_like(one)
    probes = jnp.stack([jnp.stack([one, none, one], axis=1), jnp.stack([none, one, none], axis=1)])
    adults, juveniles = jax.lax.stop_gradient(cycle(probes, jnp.zeros(())))
    maturing = juveniles[:, 2]
    male, immature, mature = (lu_factor((one - stay).T) for stay in (adults[:, 0], juveniles[:, 1], adults[:, 2]))

    def solve(_: object, arrivals: Numbers) -> Numbers:
        young = lu_solve(immature, arrivals[1])
        return jnp.stack([lu_solve(male, arrivals[0]), young, lu_solve(mature, arrivals[2] + young @ maturing)])

    def solve_transposed(_: object, value: Numbers) -> Numbers:
        adult = lu_solve(mature, value[2], trans=1)
        young = lu_solve(immature, value[1] + maturing @ adult, trans=1)
        return jnp.stack([lu_solve(male, value[0], trans=1), young, adult])

    arrivals = cycle(jnp.zeros((3, bins)), recruits)
    return jax.lax.custom_linear_solve(lambda n: n - cycle(n, jnp.zeros(())), arrivals, solve, solve_transposed)

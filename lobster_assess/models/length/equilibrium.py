"""The numbers that a cycle of steps at fixed F leaves unchanged."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.biology import Life
from lobster_assess.models.length.mortality import Exposure, Numbers
from lobster_assess.models.length.removals import Instantaneous, Removals
from lobster_assess.models.length.step import advance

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


def steady_numbers(
    f: Float[Array, "season fishery"], recruits: Scalar, seasons: Exposure, lives: tuple[Life, ...], removals: Removals
) -> Numbers:
    """At the start of a year whose seasons have these F."""

    def year(numbers: Array, recruits: Scalar) -> Array:
        for at, own in enumerate(f):
            numbers = advance(numbers, own, recruits, seasons.of(at), lives[at % len(lives)], removals)
        return numbers

    return equilibrium(year, recruits, len(lives[0].maturing))


def unfished(recruits: Scalar, lives: tuple[Life, ...]) -> Numbers:
    closed = Exposure(*jnp.zeros((2, len(lives), 2, 3, len(lives[0].maturing))))
    return steady_numbers(jnp.zeros((len(lives), 2)), recruits, closed, lives, Instantaneous(1.0))

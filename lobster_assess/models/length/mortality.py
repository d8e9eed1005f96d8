"""Baranov mortality from two fisheries, and the fishing mortalities that take given catches.

Z = M dt + V (F_SL (L + h (1 - L)) + F_NSL)
C_SL = F_SL sum(N W V L (1 - e^-Z) / Z),   C_NSL = F_NSL sum(N W V (1 - e^-Z) / Z)
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar, WholeNumber

Numbers = Float[Array, "sex size"]
ByFishery = Float[Array, "2"]  # Size-limited, then unrestricted.

CAP_STARTS = 0.5  # The share of the largest F at which the cap starts to act.
SOLVED = "fishing_mortality"  # Names the solution, so that a gradient can keep it and not solve again.
_TOLERANCE = {"float64": 1e-5, "float32": 1e-3}  # On the last Newton step; the error left is about its square.
_MOST_STEPS = 40


class Exposure(NamedTuple):
    """What a unit of each fishery's F does to an animal, under one regime or each of several."""

    deaths: Float[Array, "... 2 sex size"]  # V (L + h (1 - L)), then V.
    landings: Float[Array, "... 2 sex size"]  # W V L, then W V.

    @property
    def vulnerability(self) -> Float[Array, "... sex size"]:
        return self.deaths[..., 1, :, :]

    def of(self, regime: WholeNumber | Array) -> "Exposure":
        return Exposure(self.deaths[regime], self.landings[regime])

    def vulnerable_biomass(self, numbers: Float[Array, "... sex size"]) -> Float[Array, "..."]:
        """sum(N W V L), under one regime."""
        return numbers.reshape(*numbers.shape[:-2], -1) @ self.landings[0].ravel()


class Fishing(NamedTuple):
    """All that decides a period's deaths, apart from the two F."""

    numbers: Numbers
    exposure: Exposure
    natural_mortality: Scalar


class CatchRate(NamedTuple):
    """Each fishery's catch for each unit of its F, and the derivatives of that by each F."""

    level: ByFishery
    slope: Float[Array, "4"]


def _summed(weights: Float[Array, "rows sex size"], numbers: Numbers) -> Float[Array, " rows"]:
    """Sums over animals as a matrix product, which XLA vectorises where it would not a sum."""
    return weights.reshape(len(weights), -1) @ numbers.ravel()


def total_mortality(f: ByFishery, exposure: Exposure, natural_mortality: Scalar) -> Numbers:
    return natural_mortality + f[0] * exposure.deaths[0] + f[1] * exposure.deaths[1] + TINY


def mean_survival(z: Numbers) -> Numbers:
    """(1 - e^-Z) / Z: the share alive, averaged over the period."""
    return (1 - jnp.exp(-z)) * (1 / z)


def catch_taken(f: ByFishery, fishing: Fishing) -> ByFishery:
    z = total_mortality(f, fishing.exposure, fishing.natural_mortality)
    return f * _summed(fishing.exposure.landings, fishing.numbers * mean_survival(z))


def shortfall(f: Array, cap: Scalar) -> Array:
    """The share of a catch that is not taken: 0 until the cap starts to act, rising smoothly to 1 at the cap."""
    return jnp.maximum((f / cap - CAP_STARTS) / (1 - CAP_STARTS), 0.0) ** 3


def _excess(taken: ByFishery, f: ByFishery, catch: ByFishery, cap: Scalar) -> ByFishery:
    return taken - catch * (1 - shortfall(f, cap))


def overlap(exposure: Exposure) -> Float[Array, "4 sex size"]:
    """How each fishery's deaths fall on each fishery's landings."""
    return (exposure.landings[:, None] * exposure.deaths).reshape(4, *exposure.deaths.shape[1:])


def present(f: ByFishery, fishing: Fishing) -> tuple[Numbers, Numbers]:
    """The numbers alive, averaged over the period, and their derivative by Z."""
    z = total_mortality(f, fishing.exposure, fishing.natural_mortality)
    return fishing.numbers * mean_survival(z), fishing.numbers * (jnp.exp(-z) - mean_survival(z)) * (1 / z)


def _newton_step(excess: ByFishery, f: ByFishery, catch: ByFishery, rate: CatchRate, cap: Scalar) -> ByFishery:
    """The change in F that would remove `excess`, from the Jacobian of `_excess`."""
    level, slope = rate
    own = level + catch * jax.grad(lambda f: shortfall(f, cap).sum())(f) + TINY
    a, b, c, d = own[0] + f[0] * slope[0], f[0] * slope[1], f[1] * slope[2], own[1] + f[1] * slope[3]
    return (jnp.array([[-d, b], [c, -a]]) / (a * d - b * c) * excess).sum(1)


def improved(f: ByFishery, catch: ByFishery, rate: CatchRate, cap: Scalar) -> ByFishery:
    excess = _excess(f * rate.level, f, catch, cap)
    return jnp.clip(f + _newton_step(excess, f, catch, rate, cap), f / 2, cap)


def first_guess(catch: ByFishery, biomass: ByFishery, shared: Array, natural_mortality: Scalar) -> ByFishery:
    """Each fishery's exploitation rate, raised for the deaths that come before the average capture.

    `biomass` and `shared` are the sums of the landings and of their `overlap` over the first numbers.
    """
    rate = catch / biomass * jnp.exp(natural_mortality / 2)
    depletion = (shared.reshape(2, 2) * rate).sum(1) / biomass
    lift = 1 / jnp.maximum(1 - depletion[0] * (0.5 + depletion[0] / 7), 0.2)
    return rate * (1 + (lift - 1) * (depletion + TINY) / (depletion[0] + TINY))


def solved(guess: ByFishery, catch: ByFishery, rate_at: Callable[[ByFishery], CatchRate], cap: Scalar) -> ByFishery:
    def improve(state: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
        f, _, steps = state
        better = improved(f, catch, rate_at(f), cap)
        return better, jnp.abs(better - f).sum(), steps + 1

    def unfinished(state: tuple[Any, Any, Any]) -> Array:
        return (state[1] > _TOLERANCE[state[1].dtype.name]) & (state[2] < _MOST_STEPS)

    return jax.lax.while_loop(unfinished, improve, (guess, jnp.ones((), guess.dtype), jnp.int32(0)))[0]


def _catch_rate(f: ByFishery, fishing: Fishing, shared: Array) -> CatchRate:
    return CatchRate(*map(_summed, (fishing.exposure.landings, shared), present(f, fishing)))


@jax.custom_jvp
def fishing_mortality(catch: ByFishery, fishing: Fishing, cap: Scalar) -> ByFishery:
    """The F that take `catch * (1 - shortfall(F))`, by Newton's method. They always exist, below the cap."""
    shared, biomass = overlap(fishing.exposure), _summed(fishing.exposure.landings, fishing.numbers) + TINY
    guess = first_guess(catch, biomass, _summed(shared, fishing.numbers), fishing.natural_mortality)
    return solved(jnp.minimum(guess, cap), catch, lambda f: _catch_rate(f, fishing, shared), cap)


@fishing_mortality.defjvp
def _implicit_derivative(
    primals: tuple[ByFishery, Fishing, Scalar], tangents: tuple[ByFishery, Fishing, Scalar]
) -> tuple[ByFishery, ByFishery]:
    catch, fishing, cap = primals
    f = checkpoint_name(fishing_mortality(catch, fishing, cap), SOLVED)
    _, excess = jax.jvp(lambda catch, fishing, cap: _excess(catch_taken(f, fishing), f, catch, cap), primals, tangents)
    return f, _newton_step(excess, f, catch, _catch_rate(f, fishing, overlap(fishing.exposure)), cap)

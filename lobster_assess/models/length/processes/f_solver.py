"""Baranov's catch equation, and the fishing mortalities that take given catches.

    Z = other + sum over fleets of F deaths
    C_fleet = F_fleet sum(N landings_fleet (1 - exp(-Z)) / Z)

"Other" is natural mortality, and that from any fleet whose F is given. The F are found by Newton's method, and
differentiated implicitly (Baranov 1918; Quinn and Deriso 1999, Quantitative Fish Dynamics). A cap on F makes a
solution exist for any catch: as F nears the cap, a rising share of the catch is left untaken.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.length.size_axis import Numbers

ByFleet: TypeAlias = Float[Array, " fleet"]

CAP_STARTS = 0.5  # The share of the cap at which it starts to act.
SOLVED_F = "fishing_mortality"  # Names the solution, so that a gradient can keep it and not solve again.
_TOLERANCE = {"float64": 1e-5, "float32": 1e-3}  # On the last Newton step. The error left is about its square.
_MOST_NEWTON_STEPS = 40
_SMALL_Z = 1e-3  # Below this, a Taylor series gives the mean survival to 1e-14.


class Exposure(NamedTuple):
    """What a unit of F does to an animal, for each of some fleets. Leading axes are those of regimes."""

    deaths: Float[Array, "*regime fleet region class size"]
    landings: Float[Array, "*regime fleet region class size"]  # What it adds to the catch that is counted.


class Fishing(NamedTuple):
    """All that decides a season's deaths, apart from the F of the fleets in its exposure."""

    numbers: Numbers  # At its start.
    exposure: Exposure
    other_mortality: Array | float  # One number, or an array that broadcasts against the numbers.


class CatchRate(NamedTuple):
    """Each fleet's catch for each unit of its F, and the derivatives of that with respect to each fleet's F."""

    level: ByFleet
    slope: Float[Array, "fleet fleet"]


class MeanSurvival(NamedTuple):
    """The share of animals that are alive, averaged over a season, and its derivative with respect to Z."""

    value: Array
    slope: Array


def mean_survival(z: Array, z_may_vanish: bool) -> MeanSurvival:
    """Return (1 - exp(-Z)) / Z. That loses precision as Z nears 0, as it can in a season with no natural deaths."""
    if not z_may_vanish:
        value = (1 - jnp.exp(-z)) * (1 / z)
        return MeanSurvival(value, slope=(jnp.exp(-z) - value) * (1 / z))
    is_small = z < _SMALL_Z
    large = jnp.where(is_small, 1.0, z)
    value = -jnp.expm1(-large) / large
    return MeanSurvival(
        value=jnp.where(is_small, 1 - z * (1 / 2 - z * (1 / 6 - z / 24)), value),
        slope=jnp.where(is_small, -1 / 2 + z * (1 / 3 - z / 8), (jnp.exp(-large) - value) / large),
    )


def total_mortality(f: ByFleet, exposure: Exposure, other_mortality: Array | float) -> Numbers:
    """Return Z, which is kept just above 0."""
    z = other_mortality + f[0] * exposure.deaths[0]
    for fleet in range(1, len(f)):
        z = z + f[fleet] * exposure.deaths[fleet]
    return z + TINY


def sums_over_animals(weights: Float[Array, "*row region class size"], numbers: Numbers) -> Float[Array, "*row"]:
    """Return sum(N w) for each set of weights. It is a matrix product, which XLA vectorises better than a sum."""
    return (weights.reshape(-1, numbers.size) @ numbers.ravel()).reshape(weights.shape[:-3])


def catch_taken(f: ByFleet, fishing: Fishing, z_may_vanish: bool) -> ByFleet:
    """Return the catch that these F take."""
    z = total_mortality(f, fishing.exposure, fishing.other_mortality)
    mean_abundance = fishing.numbers * mean_survival(z, z_may_vanish).value
    return f * sums_over_animals(fishing.exposure.landings, mean_abundance)


def shortfall(f: Array, cap: Scalar) -> Array:
    """Return the share of a catch that is not taken: 0 until the cap starts to act, and rising smoothly to 1 at it."""
    return jnp.maximum((f / cap - CAP_STARTS) / (1 - CAP_STARTS), 0.0) ** 3


def jacobian_weights(exposure: Exposure) -> Float[Array, "fleet fleet region class size"]:
    """Return landings[i] * deaths[j] for each pair of fleets: the weights of the Baranov Jacobian dC_i/dF_j."""
    return exposure.landings[:, None] * exposure.deaths


def first_guess(
    catch: ByFleet, biomass: ByFleet, overlap: Float[Array, "fleet fleet"], other: Array | float
) -> ByFleet:
    """Return each fleet's exploitation rate, raised for the deaths that come before the average capture.

    Parameters
    ----------
    catch
        What each fleet is to take.
    biomass, overlap
        The sums, over the numbers at the season's start, of the landings and of the `jacobian_weights`.
    other
        The other mortality of the animals that each fleet takes.
    """
    rate = catch / biomass * jnp.exp(other / 2)
    depletion = (overlap * rate).sum(1) / biomass
    # The first fleet's depletion x gives a lift near -ln(1 - x) / x. The others' lifts are in proportion.
    lift = 1 / jnp.maximum(1 - depletion[0] * (0.5 + depletion[0] / 7), 0.2)
    return rate * (1 + (lift - 1) * (depletion + TINY) / (depletion[0] + TINY))


def mean_other_mortality(fishing: Fishing, biomass: ByFleet) -> Array | float:
    """Return the other mortality, as its mean over the `biomass` of each fleet if it differs among animals."""
    if jnp.ndim(fishing.other_mortality) == 0:
        return fishing.other_mortality
    return sums_over_animals(fishing.exposure.landings, fishing.numbers * fishing.other_mortality) / biomass


def newton_update(f: ByFleet, catch: ByFleet, rate: CatchRate, cap: Scalar) -> ByFleet:
    """Return the F after one Newton step, which may at most halve them or take them to the cap."""
    excess = _excess_catch(f * rate.level, f, catch, cap)
    return jnp.clip(f + _change_that_removes(excess, f, catch, rate, cap), f / 2, cap)


def _excess_catch(taken: ByFleet, f: ByFleet, catch: ByFleet, cap: Scalar) -> ByFleet:
    return taken - catch * (1 - shortfall(f, cap))


def _change_that_removes(excess: ByFleet, f: ByFleet, catch: ByFleet, rate: CatchRate, cap: Scalar) -> ByFleet:
    """Return -J^-1 excess, where J is the Jacobian of the excess catch with respect to the F."""
    diagonal = rate.level + catch * jax.grad(lambda f: shortfall(f, cap).sum())(f) + TINY
    jacobian = [[f[i] * rate.slope[i, j] for j in range(len(f))] for i in range(len(f))]
    for i in range(len(f)):
        jacobian[i][i] = diagonal[i] + jacobian[i][i]

    if len(f) == 2:
        (a, b), (c, d) = jacobian
        return (jnp.array([[-d, b], [c, -a]]) / (a * d - b * c) * excess).sum(1)

    # Gauss-Jordan elimination, written out because a loop that is compiled as one kernel cannot call LAPACK.
    # It needs no pivoting, as raising all F together always raises every catch.
    # The right side is kept apart from the rows, so that JAX sees that the result is linear in it.
    rows = [jnp.stack(row) for row in jacobian]
    right = [-excess[i] for i in range(len(f))]
    for pivot in range(len(f)):
        pivot_row = rows[pivot] / rows[pivot][pivot]
        pivot_right = right[pivot] / rows[pivot][pivot]
        right = [pivot_right if i == pivot else right[i] - row[pivot] * pivot_right for i, row in enumerate(rows)]
        rows = [pivot_row if i == pivot else row - row[pivot] * pivot_row for i, row in enumerate(rows)]
    return jnp.stack(right)


class _Newton(NamedTuple):
    """The state of the iteration."""

    f: jax.Array
    last_change: jax.Array
    steps: jax.Array


def solve_by_newton(guess: ByFleet, catch: ByFleet, rate_at: Callable[[ByFleet], CatchRate], cap: Scalar) -> ByFleet:
    """Return the F that take `catch * (1 - shortfall(F))`, from a guess and the function that gives the catch rates."""

    def improve(state: _Newton) -> _Newton:
        better = jnp.asarray(newton_update(state.f, catch, rate_at(state.f), cap))
        return _Newton(better, jnp.abs(better - state.f).sum(), state.steps + 1)

    def is_unfinished(state: _Newton) -> jax.Array:
        return (state.last_change > _TOLERANCE[guess.dtype.name]) & (state.steps < _MOST_NEWTON_STEPS)

    first = _Newton(jnp.asarray(guess), jnp.ones((), guess.dtype), jnp.int32(0))
    return jax.lax.while_loop(is_unfinished, improve, first).f


def _catch_rate(f: ByFleet, fishing: Fishing, weights: Array, z_may_vanish: bool) -> CatchRate:
    """Return the catch rates at these F. `weights` are the `jacobian_weights`."""
    survival = mean_survival(total_mortality(f, fishing.exposure, fishing.other_mortality), z_may_vanish)
    return CatchRate(
        level=sums_over_animals(fishing.exposure.landings, fishing.numbers * survival.value),
        slope=sums_over_animals(weights, fishing.numbers * survival.slope),
    )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def fishing_mortality(z_may_vanish: bool, catch: ByFleet, fishing: Fishing, cap: Scalar) -> ByFleet:
    """Return the F that take `catch * (1 - shortfall(F))`. They always exist, below the cap."""
    weights = jacobian_weights(fishing.exposure)
    biomass = sums_over_animals(fishing.exposure.landings, fishing.numbers) + TINY
    overlap = sums_over_animals(weights, fishing.numbers)
    guess = first_guess(catch, biomass, overlap, mean_other_mortality(fishing, biomass))
    return solve_by_newton(
        jnp.minimum(guess, cap), catch, lambda f: _catch_rate(f, fishing, weights, z_may_vanish), cap
    )


@fishing_mortality.defjvp
def _implicit_derivative(
    z_may_vanish: bool, primals: tuple[ByFleet, Fishing, Scalar], tangents: tuple[ByFleet, Fishing, Scalar]
) -> tuple[Array, Array]:
    """Return the F and their change: one Newton step, on the change in the excess catch at fixed F."""
    catch, fishing, cap = primals
    f = checkpoint_name(fishing_mortality(z_may_vanish, catch, fishing, cap), SOLVED_F)

    def excess_at_fixed_f(catch: ByFleet, fishing: Fishing, cap: Scalar) -> ByFleet:
        return _excess_catch(catch_taken(f, fishing, z_may_vanish), f, catch, cap)

    _, change_in_excess = jax.jvp(excess_at_fixed_f, primals, tangents)
    rate = _catch_rate(f, fishing, jacobian_weights(fishing.exposure), z_may_vanish)
    return f, _change_that_removes(change_in_excess, f, catch, rate, cap)

"""The largest equilibrium size-limited catch, over multiples of a year's seasonal F."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.equilibrium import steady_numbers
from lobster_assess.models.length.future import Future
from lobster_assess.models.length.mortality import Fishing, Numbers
from lobster_assess.models.length.removals import Removals
from lobster_assess.models.length.spawning import EXTINCT
from lobster_assess.models.length.step import advance

_TOLERANCE = 1e-5
_MOST_STEPS = 200
_LOWEST_F = 1e-4


class Msy(NamedTuple):
    catch: Float[Array, ""]
    multiplier: Float[Array, ""]
    numbers: Numbers  # At the start of the year.
    f: Float[Array, "season fishery"]
    is_peak: Bool[Array, ""]  # False if yield is still rising at the highest F that can be used.


class _Search(NamedTuple):
    point: Float[Array, " season+1"]  # The log multiplier, then F_NSL in each season.
    low: Scalar
    high: Scalar
    last: Float[Array, "2"]  # The last settled log multiplier, and the slope of log yield there.
    best: Msy
    done: Bool[Array, ""]
    steps: Array


def steady_year(
    f: Float[Array, "season fishery"], r0: Scalar, open_share: float, future: Future, removals: Removals
) -> tuple[Float[Array, "season fishery"], Numbers, Bool[Array, ""]]:
    """The catches of a year at equilibrium, the numbers at its start, and whether the stock sustains itself."""
    seasons, lives = future.last_seasons, future.lives
    starts = [steady_numbers(f, r0, seasons, lives, removals)]
    if len(f) == 2:
        starts.append(advance(starts[0], f[0], r0, seasons.of(0), lives[0], removals))
    level = jnp.ones(()) if future.spawning is None else future.spawning.steady_recruitment(starts[0])
    fishing = Fishing(open_share * level * jnp.stack(starts), seasons, jnp.full(len(f), lives[0].natural_mortality))
    return jax.vmap(removals.caught)(f, fishing), fishing.numbers[0], jnp.asarray(level > EXTINCT)


def maximum_sustainable_yield(
    f: Float[Array, "season fishery"],
    unrestricted: Float[Array, " season"],
    r0: Scalar,
    open_share: float,
    future: Future,
    removals: Removals,
) -> Msy:
    """Multiply the F_SL of `f`, while F_NSL adjusts to keep taking the `unrestricted` catch.

    Newton steps settle F_NSL at one multiplier; then a bracketed secant step moves toward a slope of 0. A multiplier
    at which the unrestricted catch cannot be taken counts as too high. No F goes where the cap would act.
    """
    highest = removals.highest
    ceiling = jnp.log(highest / f[:, 0].max())

    def outcome(point: Array) -> tuple[Array, tuple[Array, Msy, Array]]:
        at = jnp.stack([jnp.exp(point[0]) * f[:, 0], point[1:]], axis=1)
        catch, numbers, sustained = steady_year(at, r0, open_share, future, removals)
        found = Msy(catch[:, 0].sum(), jnp.exp(point[0]), numbers, at, jnp.array(False))
        excess = catch[:, 1] - unrestricted
        return jnp.concatenate([jnp.log(found.catch)[None], excess]), (excess, found, sustained)

    def improve(search: _Search) -> _Search:
        jacobian, (excess, found, sustained) = jax.jacfwd(outcome, has_aux=True)(search.point)
        log_multiplier, f_nsl = search.point[0], search.point[1:]
        correction, drift = -jnp.linalg.solve(jacobian[1:, 1:], jnp.stack([excess, jacobian[1:, 0]], axis=1)).T
        slope = jacobian[0, 0] + jacobian[0, 1:] @ drift
        settled = (jnp.abs(correction) <= _TOLERANCE * f_nsl).all()
        rising = (jnp.linalg.det(jacobian[1:, 1:]) > 0) & (jnp.diag(jacobian)[1:] > 0).all()
        impossible = ~(sustained & rising & (f_nsl + correction < highest).all())
        usable = settled & ~impossible
        low = jnp.where(usable & (slope > 0), log_multiplier, search.low)
        high = jnp.where(impossible | (usable & (slope <= 0)), log_multiplier, search.high)
        secant = log_multiplier - slope * (log_multiplier - search.last[0]) / (slope - search.last[1])
        following = jnp.where(usable & (secant > low) & (secant < high), secant, (low + high) / 2)
        is_peak = usable & (jnp.abs(slope) < _TOLERANCE / 10)
        # Newton's method is safe from below, so after a failure it starts under the last F_NSL that worked.
        guess = jnp.minimum(f_nsl + drift * (following - log_multiplier), 2 * f_nsl)
        restart = jnp.where(usable, jnp.maximum(guess, f_nsl / 4), search.best.f[:, 1] / 2)
        stay = jnp.concatenate([log_multiplier[None], jnp.maximum(f_nsl + correction, 0.0)])
        return _Search(
            point=jnp.where(usable | impossible, jnp.concatenate([following[None], restart]), stay),
            low=low,
            high=high,
            last=jnp.where(usable, jnp.stack([log_multiplier, slope]), search.last),
            best=jax.tree.map(
                lambda new, old: jnp.where(usable, new, old), found._replace(is_peak=is_peak), search.best
            ),
            done=is_peak | (high - low < _TOLERANCE),
            steps=search.steps + 1,
        )

    nothing = Msy(jnp.zeros(()), jnp.zeros(()), jnp.zeros_like(future.seasons.deaths[0, 0]), 0 * f, jnp.array(False))
    point = jnp.concatenate([ceiling[None] - 2, jnp.zeros(len(f))])
    floor = ceiling + jnp.log(_LOWEST_F / highest)
    first = _Search(point, floor, ceiling, jnp.full(2, jnp.nan), nothing, jnp.array(False), jnp.array(0))
    return jax.lax.while_loop(lambda search: ~search.done & (search.steps < _MOST_STEPS), improve, first).best

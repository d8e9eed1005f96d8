"""The largest equilibrium size-limited catch, over multiples of a pair of seasonal F."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from lobster_assess.models.length.biology import Life
from lobster_assess.models.length.equilibrium import equilibrium
from lobster_assess.models.length.mortality import CAP_STARTS, Exposure, Fishing, Numbers, catch_taken
from lobster_assess.models.length.step import advance
from lobster_assess.models.protocol import Scalar

_TOLERANCE = 1e-5
_MOST_STEPS = 200
_LOWEST_F = 1e-4


class Msy(NamedTuple):
    catch: Scalar
    multiplier: Scalar
    numbers: Numbers  # At the start of the year.
    f: Float[Array, "season fishery"]
    is_peak: Bool[Array, ""]  # False if yield is still rising at the highest F that can be used.


class _Search(NamedTuple):
    point: Float[Array, "3"]  # The log multiplier, then F_NSL in each season.
    low: Scalar
    high: Scalar
    last: Float[Array, "2"]  # The last settled log multiplier, and the slope of log yield there.
    best: Msy
    done: Bool[Array, ""]
    steps: Array


def steady_year(
    f: Float[Array, "season fishery"], recruits: Scalar, seasons: Exposure, life: Life
) -> tuple[Float[Array, "season fishery"], Numbers]:
    """The catches of a year at equilibrium, and the numbers at its start."""

    def through(season: int, numbers: Array, recruits: Scalar) -> Array:
        return advance(numbers, f[season], recruits, seasons.of(season), life)

    start = equilibrium(lambda n, r: through(1, through(0, n, r), r), recruits, len(life.maturing))
    fishing = Fishing(jnp.stack([start, through(0, start, recruits)]), seasons, jnp.full(2, life.natural_mortality))
    return jax.vmap(catch_taken)(f, fishing), start


def maximum_sustainable_yield(
    f: Float[Array, "season fishery"],
    unrestricted: Float[Array, " season"],
    recruits: Scalar,
    seasons: Exposure,
    life: Life,
    cap: Scalar,
) -> Msy:
    """Multiply the F_SL of `f`, while F_NSL adjusts to keep taking the `unrestricted` catch.

    Newton steps settle F_NSL at one multiplier; then a bracketed secant step moves toward a slope of 0. A multiplier
    at which the unrestricted catch cannot be taken counts as too high. No F goes where the cap would act.
    """
    highest = CAP_STARTS * cap
    ceiling = jnp.log(highest / f[:, 0].max())

    def outcome(point: Array) -> tuple[Array, tuple[Array, Msy]]:
        at = jnp.stack([jnp.exp(point[0]) * f[:, 0], point[1:]], axis=1)
        catch, numbers = steady_year(at, recruits, seasons, life)
        found = Msy(catch[:, 0].sum(), jnp.exp(point[0]), numbers, at, jnp.array(False))
        excess = catch[:, 1] - unrestricted
        return jnp.concatenate([jnp.log(found.catch)[None], excess]), (excess, found)

    def improve(search: _Search) -> _Search:
        jacobian, (excess, found) = jax.jacfwd(outcome, has_aux=True)(search.point)
        log_multiplier, f_nsl = search.point[0], search.point[1:]
        correction, drift = -jnp.linalg.solve(jacobian[1:, 1:], jnp.stack([excess, jacobian[1:, 0]], axis=1)).T
        slope = jacobian[0, 0] + jacobian[0, 1:] @ drift
        settled = (jnp.abs(correction) <= _TOLERANCE * f_nsl).all()
        rising = (jnp.linalg.det(jacobian[1:, 1:]) > 0) & (jnp.diag(jacobian)[1:] > 0).all()
        impossible = ~(rising & (f_nsl + correction < highest).all())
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

    nothing = Msy(jnp.zeros(()), jnp.zeros(()), jnp.zeros_like(seasons.deaths[0, 0]), 0 * f, jnp.array(False))
    point = jnp.concatenate([ceiling[None] - 2, jnp.zeros(2)])
    floor = ceiling + jnp.log(_LOWEST_F / highest)
    first = _Search(point, floor, ceiling, jnp.full(2, jnp.nan), nothing, jnp.array(False), jnp.array(0))
    return jax.lax.while_loop(lambda search: ~search.done & (search.steps < _MOST_STEPS), improve, first).best

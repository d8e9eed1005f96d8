"""Estimates of F from the ages in a catch, if the stock is in equilibrium (Wayte 2009, sections 7.2 and 8.3.3).

Each takes counts by year and age, from age 0 to a plus group.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.age.biology import logistic
from lobster_assess.models.age.per_recruit import HIGHEST_F, LifeHistory, survivors

Counts = Float[Array, "year age"]
Flag = bool | Bool[Array, ""]
FEWEST_AGES = 3
_LEAST_VARIANCE = 1e-12
_MOST_STEPS, _NO_GAIN = 60, 1e-6
_LEAST_F, _SHARPEST = 1e-4, 0.1
_DAMPING = (1e-9, 1e9)


class Curve(NamedTuple):
    f: Scalar
    variance: Any
    enough: Any  # Whether the sample has the ages that the method needs.
    converged: Any
    selectivity: Float[Array, "stock sex age"] | None = None  # If it is estimated.


def regression(counts: Counts, full_age: Any, natural_mortality: Scalar) -> Curve:
    """Z is minus the slope of log counts, summed over the years, from `full_age` to before the first age with none."""
    total, age = counts.sum(0), np.arange(counts.shape[1])
    used = (age >= full_age) & (age < age[-1])
    used &= jnp.cumsum(used & (total <= 0)) == 0
    n, y = used.sum(), jnp.log(total + TINY)
    x, y = ((own - (own * used).sum() / jnp.maximum(n, 1)) * used for own in (age, y))
    slope = x @ y / (x @ x + TINY)
    variance = ((y - slope * x) ** 2).sum() / jnp.maximum(n - 2, 1) / (x @ x + TINY)
    return Curve(-slope - natural_mortality, variance + _LEAST_VARIANCE, n >= FEWEST_AGES, True)


def chapman_robson(counts: Counts, natural_mortality: Scalar) -> Curve:
    """Z = ln((1 + a - 1 / n) / a) in each year, where a is the mean age beyond the commonest of those n fish.

    The years are weighted by the inverse of (1 - exp(-Z))^2 / (n exp(-Z)).
    """
    beyond = np.arange(counts.shape[1]) - counts.argmax(1)[:, None]
    counts = counts * (beyond >= 0)
    n, enough = jnp.maximum(counts.sum(1), 2), ((counts > 0).sum(1) >= FEWEST_AGES) & (counts.sum(1) > 1)
    mean = jnp.where(enough, (counts * beyond).sum(1) / n, 1)
    z = jnp.log((1 + mean - 1 / n) / mean)
    precision = enough * n * jnp.exp(-z) / jnp.expm1(-z) ** 2
    total = precision.sum() + TINY
    return Curve(z @ precision / total - natural_mortality, 1 / total, enough.any(), True)


def _inverse(matrix: Float[Array, "3 3"]) -> Float[Array, "3 3"]:
    """Of a symmetric matrix, with no call to LAPACK, which would cost more than the fit."""
    adjugate = jnp.cross(matrix[np.array([1, 2, 0])], matrix[np.array([2, 0, 1])])
    return adjugate / (adjugate[0] @ matrix[0])


class _SelectivityForm(NamedTuple):
    """A logistic selectivity of two parameters: where it is a half, and the log of the distance down to a quarter."""

    selected_and_kept: Callable[[Array], tuple[Array, Array]]  # The shares of each sex and age caught, and landed.
    natural_mortality: Array
    recruit_share: Array
    lower: Array
    upper: Array
    start: Array


def _by_age(total: Float[Array, " age"], life: LifeHistory) -> _SelectivityForm:
    """All sexes and stocks are taken as one, with their mean M."""
    age = np.arange(len(total))
    risen = 1.0 * (total >= total.max() / 2).argmax()

    def selected_and_kept(x: Array) -> tuple[Array, Array]:
        selected = logistic(age, x[0], jnp.exp(x[1]))[None, None]
        return selected, selected

    return _SelectivityForm(
        selected_and_kept,
        life.natural_mortality.mean(keepdims=True),
        recruit_share=jnp.ones(1),
        lower=jnp.array([-1.0, np.log(_SHARPEST)]),
        upper=jnp.array([age[-1], np.log(age[-1])]),
        start=jnp.stack([risen, jnp.log(0.5 + risen / 8)]),
    )


def _by_length(total: Float[Array, " age"], life: LifeHistory) -> _SelectivityForm:
    """Each sex has its own growth, and only the fish that are kept are aged. Growth and retention are known."""
    length, bin_width = life.length, life.length[1] - life.length[0]
    risen = life.at_length.mean((0, 1))[(total >= total.max() / 2).argmax()] @ length

    def selected_and_kept(x: Array) -> tuple[Array, Array]:
        selected = logistic(length, x[0], jnp.exp(x[1]))
        return life.at_length @ selected, life.at_length @ (selected * life.retention)

    return _SelectivityForm(
        selected_and_kept,
        life.natural_mortality,
        life.recruit_share,
        lower=jnp.stack([0 * bin_width, jnp.log(bin_width / 4)]),
        upper=jnp.stack([length[-1], jnp.log(length[-1] / 4)]),
        start=jnp.stack([risen, jnp.log(risen / 8)]),
    )


def equilibrium(counts: Counts, life: LifeHistory, by_length: bool, in_mid_year: Flag, wanted: Flag = True) -> Curve:
    """Return F and a logistic selectivity by age or by length, fitted to every age by multinomial likelihood.

    Fishing goes on all year, by Baranov's catch equation, or takes the share (1 - exp(-F)) s at once `in_mid_year`.
    A fit that is not `wanted` takes no steps, so that it does not hold up those vectorised with it.
    """
    total = counts.sum(0)
    form = (_by_length if by_length else _by_age)(total, life)
    m = form.natural_mortality[..., None]
    lower, upper = jnp.append(_LEAST_F, form.lower), jnp.append(HIGHEST_F, form.upper)

    def log_shares(x: Array) -> Array:
        selected, kept = form.selected_and_kept(x[1:])
        z = m + jnp.where(in_mid_year, -jnp.log1p(jnp.expm1(-x[0]) * selected), x[0] * selected)
        present = survivors(z) * jnp.where(in_mid_year, jnp.exp(-m / 2), -jnp.expm1(-z) / z)
        caught = form.recruit_share @ (present * kept).sum(1) + TINY
        return jnp.log(caught / caught.sum())

    def scored(x: Array) -> tuple[Array, Array, Array, Array]:
        """x, with the log likelihood, its gradient and Fisher's information. One that its bound holds has none."""
        value, slopes = log_shares(x), jax.jacfwd(log_shares)(x)
        gradient = total @ slopes
        free = ~(((x <= lower) & (gradient < 0)) | ((x >= upper) & (gradient > 0)))
        information = total.sum() * (slopes[:, :, None] * slopes[:, None] * jnp.exp(value)[:, None, None]).sum(0)
        held = np.eye(3) * jnp.where(free, 1e-6, jnp.diag(information) + 1e-6)
        return x, total @ value, gradient * free, information * jnp.outer(free, free) + held

    def gain(point: Any) -> Scalar:
        return point[2] @ _inverse(point[3]) @ point[2] / 2

    def improve(state: Any) -> Any:
        """A step of Levenberg and Marquardt."""
        point, damping, steps = state
        x, value, gradient, information = point
        trial = scored(jnp.clip(x + _inverse(information * (1 + damping * np.eye(3))) @ gradient, lower, upper))
        better = trial[1] > value
        point = jax.tree.map(lambda new, old: jnp.where(better, new, old), trial, point)
        return point, jnp.clip(jnp.where(better, damping / 4, damping * 8), *_DAMPING), steps + 1

    def unfinished(state: Any) -> Array:
        return wanted & (gain(state[0]) > _NO_GAIN) & (state[2] < _MOST_STEPS) & (state[1] < _DAMPING[1])

    start = jnp.clip(jnp.append(m.mean(), form.start), lower, upper)
    best = jax.lax.while_loop(unfinished, improve, (scored(start), 0.01, 0))[0]
    enough = (total > 0).sum() > FEWEST_AGES
    selected = jnp.broadcast_to(form.selected_and_kept(best[0][1:])[0], life.selected.shape)
    return Curve(best[0][0], _inverse(best[3])[0, 0], enough, gain(best) < 0.01, selected)

"""Estimates of F from the ages in a catch, if the stock is in equilibrium (Wayte 2009, sections 7.2 and 8.3.3).

Each estimator takes counts by year and age, from age 0 to a plus group.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Real

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar, WholeNumber
from lobster_assess.models.age.biology import logistic
from lobster_assess.models.age.per_recruit import HIGHEST_F, LifeHistory, survivors

Counts: TypeAlias = Float[Array, "year age"]
# What the equilibrium estimator fits: F, and then the two parameters of a `_SelectivityForm`.
_Estimates: TypeAlias = Float[jax.Array, "3"]

FEWEST_AGES = 3
_LEAST_VARIANCE = 1e-12
_LEAST_F = 1e-4
_SHARPEST = 0.1  # The fewest years in which selectivity by age can rise from a quarter to a half.

_MOST_STEPS = 60
_NO_GAIN = 1e-6  # The search stops when a scoring step would add less than this to the log likelihood.
_CONVERGED_GAIN = 0.01  # It has converged if that step would add less than this.
_LEAST_INFORMATION = 1e-6  # Added to the diagonal, so that the information can always be inverted.
_FIRST_DAMPING = 0.01
_LEAST_DAMPING = 1e-9
_MOST_DAMPING = 1e9
_DAMPING_FALL = 4  # Divides the damping after a step that gains.
_DAMPING_RISE = 8  # Multiplies it after a step that does not.


class CatchCurve(NamedTuple):
    """An estimate of fishing mortality."""

    f: Scalar
    variance: Scalar  # Of the estimate.
    enough: Flag  # Whether the sample has the ages that the method needs.
    converged: Flag
    selectivity: Float[Array, "stock sex age"] | None = None  # If it is estimated.


def regression(counts: Counts, full_age: WholeNumber | Scalar, natural_mortality: Scalar) -> CatchCurve:
    """Return F = Z - M, where Z is minus the slope of the log counts against age.

    The counts are summed over the years. The line is fitted from `full_age`, the first that is fully selected, up to
    the age before the first with no fish. The plus group is left out.
    """
    total = counts.sum(0)
    age = np.arange(counts.shape[1])
    in_range = (age >= full_age) & (age < age[-1])
    used = in_range & (jnp.cumsum(in_range & (total <= 0)) == 0)
    ages_used = used.sum()
    log_total = jnp.log(total + TINY)
    x = _centred(age, used)
    y = _centred(log_total, used)
    slope = x @ y / (x @ x + TINY)
    residual_variance = ((y - slope * x) ** 2).sum() / jnp.maximum(ages_used - 2, 1)
    slope_variance = residual_variance / (x @ x + TINY)
    return CatchCurve(
        f=-slope - natural_mortality,
        variance=slope_variance + _LEAST_VARIANCE,
        enough=ages_used >= FEWEST_AGES,
        converged=True,
    )


def _centred(values: Real[Array, " age"], used: Bool[Array, " age"]) -> Float[Array, " age"]:
    """Return the values that are `used` less their mean, and 0 for the others."""
    mean = (values * used).sum() / jnp.maximum(used.sum(), 1)
    return (values - mean) * used


def chapman_robson(counts: Counts, natural_mortality: Scalar) -> CatchCurve:
    """Return F = Z - M by the estimator of Chapman and Robson (1960, Biometrics 16).

    In each year Z = ln((1 + a - 1 / n) / a), where n fish are of the commonest age or older, and a is their mean age
    beyond it. The years are weighted by the inverse of their variance, (1 - exp(-Z))^2 / (n exp(-Z)).
    """
    years_beyond = np.arange(counts.shape[1]) - counts.argmax(1)[:, None]
    counts = counts * (years_beyond >= 0)
    n = jnp.maximum(counts.sum(1), 2)
    enough = ((counts > 0).sum(1) >= FEWEST_AGES) & (counts.sum(1) > 1)
    mean_age = jnp.where(enough, (counts * years_beyond).sum(1) / n, 1)
    z = jnp.log((1 + mean_age - 1 / n) / mean_age)
    precision = enough * n * jnp.exp(-z) / jnp.expm1(-z) ** 2
    total_precision = precision.sum() + TINY
    return CatchCurve(
        f=z @ precision / total_precision - natural_mortality,
        variance=1 / total_precision,
        enough=enough.any(),
        converged=True,
    )


def equilibrium(
    counts: Counts, life: LifeHistory, by_length: bool, in_mid_year: Flag, wanted: Flag = True
) -> CatchCurve:
    """Return F and a logistic selectivity, fitted to every age by multinomial likelihood.

    Parameters
    ----------
    counts
        They are summed over the years.
    life
        What is taken as known.
    by_length
        Whether selectivity is a function of length, and not of age.
    in_mid_year
        Whether fishing takes the share (1 - exp(-F)) s at once, in the middle of the year. Otherwise it goes on all
        year, by Baranov's catch equation.
    wanted
        A fit that is not wanted takes no steps, so that it does not hold up those that are vectorised with it.
    """
    total = counts.sum(0)
    form = _selectivity_by_length(total, life) if by_length else _selectivity_by_age(total, life)
    lower = jnp.append(_LEAST_F, form.lower)
    upper = jnp.append(HIGHEST_F, form.upper)
    log_shares = partial(_log_catch_shares, form, in_mid_year)
    start = jnp.clip(jnp.append(form.natural_mortality.mean(), form.start), lower, upper)
    best = _maximise(partial(_score, log_shares, total, lower, upper), start, lower, upper, wanted)
    return CatchCurve(
        f=best.estimates[0],
        variance=_inverse(best.information)[0, 0],
        enough=(total > 0).sum() > FEWEST_AGES,
        converged=best.expected_gain() < _CONVERGED_GAIN,
        selectivity=jnp.broadcast_to(form.at_age(best.estimates[1:]).caught, life.selected.shape),
    )


class _SelectivityAtAge(NamedTuple):
    """The relative shares of each sex and age that are caught, and that are landed."""

    caught: Float[Array, "#stock #sex age"]
    landed: Float[Array, "#stock #sex age"]


class _SelectivityForm(NamedTuple):
    """A logistic selectivity of two parameters: where it is a half, and the log of the distance down to a quarter."""

    at_age: Callable[[jax.Array], _SelectivityAtAge]  # A function of those two.
    natural_mortality: Float[Array, "#stock #sex 1"]
    recruit_share: Float[Array, " #stock"]
    lower: Float[Array, "2"]
    upper: Float[Array, "2"]
    start: Float[Array, "2"]


def _first_common_age(total: Float[Array, " age"]) -> WholeNumber:
    """Return the first age with half as many fish as the commonest. Selectivity is about a half there."""
    return (total >= total.max() / 2).argmax()


def _selectivity_by_age(total: Float[Array, " age"], life: LifeHistory) -> _SelectivityForm:
    """Return a selectivity by age. All sexes and stocks are taken as one, with their mean M."""
    age = np.arange(len(total))
    age_50 = 1.0 * jnp.asarray(_first_common_age(total))

    def at_age(parameters: jax.Array) -> _SelectivityAtAge:
        half, log_spread = parameters
        selected = logistic(age, half, jnp.exp(log_spread))[None, None]
        return _SelectivityAtAge(caught=selected, landed=selected)

    return _SelectivityForm(
        at_age=at_age,
        natural_mortality=life.natural_mortality.mean(keepdims=True)[..., None],
        recruit_share=jnp.ones(1),
        lower=jnp.array([-1.0, np.log(_SHARPEST)]),
        upper=jnp.array([age[-1], np.log(age[-1])]),
        start=jnp.stack([age_50, jnp.log(0.5 + age_50 / 8)]),
    )


def _selectivity_by_length(total: Float[Array, " age"], life: LifeHistory) -> _SelectivityForm:
    """Return a selectivity by length. Growth and retention are known, and only the fish that are kept are aged."""
    length = life.length
    bin_width = length[1] - length[0]
    length_50 = life.at_length.mean((0, 1))[_first_common_age(total)] @ length

    def at_age(parameters: jax.Array) -> _SelectivityAtAge:
        half, log_spread = parameters
        selected = logistic(length, half, jnp.exp(log_spread))
        return _SelectivityAtAge(caught=life.at_length @ selected, landed=life.at_length @ (selected * life.retention))

    return _SelectivityForm(
        at_age=at_age,
        natural_mortality=life.natural_mortality[..., None],
        recruit_share=life.recruit_share,
        lower=jnp.stack([0 * bin_width, jnp.log(bin_width / 4)]),
        upper=jnp.stack([length[-1], jnp.log(length[-1] / 4)]),
        start=jnp.stack([length_50, jnp.log(length_50 / 8)]),
    )


def _log_catch_shares(form: _SelectivityForm, in_mid_year: Flag, estimates: _Estimates) -> Float[jax.Array, " age"]:
    """Return the log of each age's share of the landings, in equilibrium."""
    f = estimates[0]
    m = form.natural_mortality
    selectivity = form.at_age(estimates[1:])
    z = m + jnp.where(in_mid_year, -jnp.log1p(jnp.expm1(-f) * selectivity.caught), f * selectivity.caught)
    # The numbers in the middle of the year, or else their mean over the year.
    present = survivors(z) * jnp.where(in_mid_year, jnp.exp(-m / 2), -jnp.expm1(-z) / z)
    landed = form.recruit_share @ (present * selectivity.landed).sum(1) + TINY
    return jnp.log(landed / landed.sum())


class _ScoredEstimates(NamedTuple):
    """Estimates, with the log likelihood and its derivatives there."""

    estimates: _Estimates
    log_likelihood: Float[jax.Array, ""]
    gradient: _Estimates
    information: Float[jax.Array, "3 3"]  # Fisher's expected information.

    def expected_gain(self) -> Float[jax.Array, ""]:
        """Return what an undamped scoring step would add to the log likelihood, if that were quadratic."""
        return self.gradient @ _inverse(self.information) @ self.gradient / 2


def _score(
    log_shares: Callable[[jax.Array], jax.Array],
    total: Float[Array, " age"],
    lower: _Estimates,
    upper: _Estimates,
    estimates: _Estimates,
) -> _ScoredEstimates:
    """Return the multinomial log likelihood of the `total` at each age, with its gradient and information.

    An estimate that its bound holds has no gradient, and shares no information with the others.
    """
    log_share = log_shares(estimates)
    slopes = jax.jacfwd(log_shares)(estimates)
    gradient = total @ slopes
    is_free = ~(((estimates <= lower) & (gradient < 0)) | ((estimates >= upper) & (gradient > 0)))
    information = total.sum() * (slopes[:, :, None] * slopes[:, None] * jnp.exp(log_share)[:, None, None]).sum(0)
    diagonal = np.eye(3) * jnp.where(is_free, _LEAST_INFORMATION, jnp.diag(information) + _LEAST_INFORMATION)
    return _ScoredEstimates(
        estimates=estimates,
        log_likelihood=jnp.asarray(total @ log_share),
        gradient=gradient * is_free,
        information=information * jnp.outer(is_free, is_free) + diagonal,
    )


class _ScoringState(NamedTuple):
    """Where the search has got to."""

    best: _ScoredEstimates
    damping: Scalar
    steps: WholeNumber


def _maximise(
    score: Callable[[jax.Array], _ScoredEstimates],
    start: _Estimates,
    lower: _Estimates,
    upper: _Estimates,
    wanted: Flag,
) -> _ScoredEstimates:
    """Return the maximum of the likelihood within bounds, by Fisher scoring with Levenberg-Marquardt damping."""

    def is_unfinished(state: _ScoringState) -> Flag:
        can_gain = state.best.expected_gain() > _NO_GAIN
        return can_gain & wanted & (state.steps < _MOST_STEPS) & (state.damping < _MOST_DAMPING)

    def take_step(state: _ScoringState) -> _ScoringState:
        """Return the state after one trial step, which is kept only if it gains."""
        best = state.best
        damped_information = best.information * (1 + state.damping * np.eye(3))
        trial = score(jnp.clip(best.estimates + _inverse(damped_information) @ best.gradient, lower, upper))
        is_better = trial.log_likelihood > best.log_likelihood
        damping = jnp.where(is_better, state.damping / _DAMPING_FALL, state.damping * _DAMPING_RISE)
        return _ScoringState(
            best=jax.tree.map(partial(jnp.where, is_better), trial, best),
            damping=jnp.clip(damping, _LEAST_DAMPING, _MOST_DAMPING),
            steps=state.steps + 1,
        )

    first = _ScoringState(best=score(start), damping=_FIRST_DAMPING, steps=0)
    return jax.lax.while_loop(is_unfinished, take_step, first).best


def _inverse(matrix: Float[jax.Array, "3 3"]) -> Float[jax.Array, "3 3"]:
    """Return the inverse of a symmetric matrix, with no call to LAPACK, which would cost more than the fit."""
    adjugate = jnp.cross(matrix[np.array([1, 2, 0])], matrix[np.array([2, 0, 1])])
    determinant = adjugate[0] @ matrix[0]
    return adjugate / determinant

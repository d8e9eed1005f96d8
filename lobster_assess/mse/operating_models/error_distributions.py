"""Errors of observation and implementation. They are the same for every rule, and can be worked out on a device."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from lobster_assess.compute.autoregression import autoregression_from
from lobster_assess.compute.random_streams import Stream, arrays_like, keyed_normals, uniform
from lobster_assess.mse.operating_models.protocol import Replicates
from lobster_assess.mse.plans.production import Uncertain
from lobster_assess.mse.plans.schema import Scenario, Settings
from lobster_assess.mse.rules.kinds.assessment_based import DEPLETION
from lobster_assess.mse.rules.protocol import BIOMASS, CATCHABILITY, CPUE, PRERECRUITS

_LEAST_SHARE = 0.01  # Of its mean, for a normal value, so that none is 0 or negative.


class Errors(NamedTuple):
    """Multipliers, by future and year."""

    catch: Any
    indices: Mapping[str, Any]


def _is_zero(value: Any) -> bool:
    return arrays_like(value) is np and not np.any(value)


def value_of(stated: Uncertain, normals: Any) -> Any:
    """At each standard normal deviate."""
    if stated.mean is not None:
        return arrays_like(normals).maximum(stated.mean + stated.sd * normals, _LEAST_SHARE * stated.mean)
    assert stated.min is not None and stated.max is not None
    return stated.min + (stated.max - stated.min) * uniform(normals)


def autocorrelated(normals: np.ndarray, rho: Any) -> np.ndarray:
    """e_t = rho e_(t-1) + sqrt(1 - rho^2) normal_t, along the first axis."""
    if _is_zero(rho):
        return normals
    xp = arrays_like(normals)
    e, fresh = [normals[0]], xp.sqrt(1 - rho**2)
    for normal in normals[1:]:
        e.append(rho * e[-1] + fresh * normal)
    return xp.stack(e)


def lognormal_errors(normals: np.ndarray, sd: Any, autocorrelation: Any = 0.0) -> np.ndarray:
    """exp(sd e - sd^2 / 2), which has a mean of 1, where e is autocorrelated over the years.

    The axes are future and year. The SD and autocorrelation are numbers, or have one for each future.
    """
    return arrays_like(normals).exp(sd * autocorrelated(normals.T, autocorrelation) - sd**2 / 2).T


def continued_errors(last: np.ndarray, normals: np.ndarray, sd: np.ndarray, rho: np.ndarray | float) -> np.ndarray:
    """Return lognormal errors with a long-run mean of 1, by future and year, that carry on from a known one.

    `last` is the log of the error in the year before the first. A future whose SD is 0 has no error at all.
    """
    departures = autoregression_from((last + sd**2 / 2) * (sd > 0), sd[:, None] * normals, rho)
    return arrays_like(normals).exp(departures - sd[:, None] ** 2 / 2)


def errors_of(
    futures: Replicates, indices: Collection[str], plan: Settings, scenario: Scenario, years: int, seed: tuple[int, ...]
) -> Errors:
    """Each error has random numbers of its own, so one that is 0 need not be drawn."""

    def normals(stream: Stream, count: int) -> np.ndarray:
        return keyed_normals(seed, stream, futures.keys, count)

    def errors(stream: Stream, sd: Any, autocorrelation: Any = 0.0, count: int = years) -> np.ndarray:
        steady = np.ones((len(futures.keys), years))
        return steady if _is_zero(sd) else steady * lognormal_errors(normals(stream, count), sd, autocorrelation)

    (sd, autocorrelation), stated, catches = futures.index_error, plan.observation, plan.catches
    scale, trend = scenario.observation_error_multiplier, (1 + scenario.catchability_trend) ** np.arange(1, years + 1)
    bias = (
        1.0 if scenario.catch_multiplier is None else value_of(scenario.catch_multiplier, normals(Stream.CATCH_BIAS, 1))
    )
    if futures.last_residual is None:
        cpue_errors = errors(Stream.CPUE_ERROR, scale * sd, autocorrelation)
    else:
        cpue_normals = normals(Stream.CPUE_ERROR, years)
        cpue_errors = continued_errors(futures.last_residual, cpue_normals, scale * sd, autocorrelation)
    found = {
        CPUE: trend * cpue_errors,
        BIOMASS: np.tile(trend, (len(futures.keys), 1)),
        CATCHABILITY: errors(Stream.CATCHABILITY_ERROR, stated.catchability_sd, count=1),
    }
    if PRERECRUITS in indices:
        sd, autocorrelation = scale * stated.prerecruit_sd, stated.prerecruit_autocorrelation
        found[PRERECRUITS] = trend * errors(Stream.PRERECRUIT_ERROR, sd, autocorrelation)
    if DEPLETION in indices:
        found[DEPLETION] = errors(
            Stream.ASSESSMENT_ERROR, scale * stated.assessment_sd, stated.assessment_autocorrelation
        )
    pattern = np.append(np.ones(plan.unscored_years), np.resize(scenario.catch_pattern, plan.years))[:years]
    sd = scenario.catch_error_multiplier * catches.error_sd
    return Errors(pattern * bias * errors(Stream.CATCH_ERROR, sd, catches.error_autocorrelation), found)

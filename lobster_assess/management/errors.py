"""Errors of observation and implementation. They are the same for every rule."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lobster_assess.inference.streams import Stream, keyed_normals
from lobster_assess.management.operating import Replicates
from lobster_assess.management.plans.schema import Scenario, Settings
from lobster_assess.management.rules.base import BIOMASS, CATCHABILITY, CPUE, PRERECRUITS


class Errors(NamedTuple):
    """Multipliers, by future and year."""

    catch: Any
    indices: Mapping[str, Any]


def lognormal_errors(normals: np.ndarray, sd: Any, autocorrelation: Any = 0.0) -> np.ndarray:
    """exp(sd e - sd^2 / 2), which has a mean of 1, where e_t = rho e_(t-1) + sqrt(1 - rho^2) normal_t.

    The axes are future and year. The SD and rho are numbers, or have one for each future.
    """
    e, fresh = normals.T.copy(), np.sqrt(1 - autocorrelation**2)
    for at in range(1, len(e)) if np.any(autocorrelation) else ():
        e[at] = autocorrelation * e[at - 1] + fresh * e[at]
    return np.exp(sd * e - sd**2 / 2).T


def errors_of(futures: Replicates, plan: Settings, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Errors:
    normals = keyed_normals(seed, Stream.ERRORS, futures.keys, 1 + years, 3)
    (catch_bias, catchability, _), (catch, cpue, prerecruits) = normals[:, 0].T, np.moveaxis(normals[:, 1:], -1, 0)
    (sd, autocorrelation), stated = futures.index_error, plan.observation
    scale, trend = scenario.observation_error_multiplier, (1 + scenario.catchability_trend) ** np.arange(1, years + 1)
    catch_sd, steady = scenario.catch_error_multiplier * plan.catches.error_sd, np.ones_like(catch)
    bias = 1.0 if scenario.catch_multiplier is None else scenario.catch_multiplier.at(catch_bias[:, None])
    return Errors(
        catch=bias * lognormal_errors(catch, catch_sd, plan.catches.error_autocorrelation),
        indices={
            CPUE: trend * lognormal_errors(cpue, scale * sd, autocorrelation),
            PRERECRUITS: trend
            * lognormal_errors(prerecruits, scale * stated.prerecruit_sd, stated.prerecruit_autocorrelation),
            BIOMASS: trend * steady,
            CATCHABILITY: steady * lognormal_errors(catchability[:, None], stated.catchability_sd),
        },
    )

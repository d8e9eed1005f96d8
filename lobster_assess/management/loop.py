"""The closed loop: fish, observe, decide, for a block of rules on one future of any operating model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.inference.streams import Stream, random_numbers
from lobster_assess.management.operating import OperatingModel, Outcome, Replicate
from lobster_assess.management.plans.schema import Scenario, Settings
from lobster_assess.management.rules.base import CPUE, PRERECRUITS, Kind, Situation, differs
from lobster_assess.management.rules.deciding import Block, decide_in_block, first_memory

_TINY = 1e-100


class Errors(NamedTuple):
    """Each year's multipliers, which are the same for every rule."""

    catch: Any
    indices: Mapping[str, Any]


class Setting(NamedTuple):
    """The numbers of a plan and a scenario that the loop itself uses."""

    first_limit: Any
    hyperstability: Any
    intercept: Any
    slope: Any


class Year(NamedTuple):
    limit: Any
    asked: Any  # The limit, with the error in catching it.
    on_plateau: Any  # Whether the index that set this year's limit was on a plateau.
    observed: Mapping[str, Any]
    outcome: Outcome


def lognormal_errors(normals: np.ndarray, sd: float, autocorrelation: float = 0.0) -> np.ndarray:
    """exp(sd e - sd^2 / 2), which has a mean of 1, where e_t = rho e_(t-1) + sqrt(1 - rho^2) normal_t."""
    e = normals.tolist()
    for at in range(1, len(e)):
        e[at] = autocorrelation * e[at - 1] + (1 - autocorrelation**2) ** 0.5 * e[at]
    return np.exp(sd * np.array(e) - sd**2 / 2)


def errors_of(replicate: Replicate, plan: Settings, scenario: Scenario, years: int, seed: int) -> Errors:
    catch, cpue, prerecruits = random_numbers(seed, Stream.ERRORS, *replicate.key).standard_normal((years, 3)).T
    (sd, autocorrelation), stated, scale = (
        replicate.index_error,
        plan.observation,
        scenario.observation_error_multiplier,
    )
    trend = (1 + scenario.catchability_trend) ** np.arange(1, years + 1)
    return Errors(
        catch=lognormal_errors(catch, plan.catches.error_sd),
        indices={
            CPUE: trend * lognormal_errors(cpue, scale * sd, autocorrelation),
            PRERECRUITS: trend
            * lognormal_errors(prerecruits, scale * stated.prerecruit_sd, stated.prerecruit_autocorrelation),
        },
    )


class _Carry(NamedTuple):
    state: Any
    limits: Any  # This year's, then those already decided for the years of the lag.
    plateaus: Any
    changed: Any
    memory: Any


def closed_loop(
    model: OperatingModel,
    kinds: Sequence[Kind],
    lag: int,
    rules: Block,
    draw: Any,
    chance: Any,
    errors: Errors,
    conditions: Any,
    setting: Setting,
) -> Year:
    """Every year, under each rule: the axes are rule and year.

    The indices of year y set the limit of year y + lag. The years before the first such limit have the first limit.
    """
    world, first_state, today = model.start(draw, conditions)

    def seen(outcome: Outcome, errors: Errors) -> dict[str, Any]:
        true = dict(model.observe(world, outcome))
        if CPUE in true:
            relative = jnp.log(true[CPUE] / today[CPUE] + _TINY)
            true[CPUE] = jnp.maximum(
                setting.intercept + setting.slope * today[CPUE] * jnp.exp(setting.hyperstability * relative), 0.0
            )
        return {name: value * errors.indices[name] for name, value in true.items()}

    def under(rule: Block) -> Year:
        def year(carry: _Carry, now: tuple[Any, Errors]) -> tuple[_Carry, Year]:
            limit, latest, (chance, errors) = carry.limits[0], carry.limits[-1], now
            # A rule that gave no limit is refused afterwards. Meanwhile its NaN must not slow the model's solver.
            asked = jnp.where(jnp.isnan(limit), 0.0, limit) * errors.catch
            state, outcome = model.step(world, carry.state, asked, chance)
            observed = seen(outcome, errors)
            new, on_plateau, memory = decide_in_block(
                kinds, rule, Situation(observed, latest, carry.changed, carry.memory)
            )
            limits, plateaus = jnp.append(carry.limits[1:], new), jnp.append(carry.plateaus[1:], on_plateau)
            return (
                _Carry(state, limits, plateaus, differs(new, latest), memory),
                Year(limit, asked, carry.plateaus[0], observed, outcome),
            )

        memory = tuple(first_memory(kind) for kind in kinds)
        first = _Carry(first_state, jnp.full(lag, setting.first_limit), jnp.zeros(lag, bool), jnp.array(False), memory)
        return jax.lax.scan(year, first, (chance, errors))[1]

    return jax.vmap(under)(rules)

"""The closed loop: fish, observe, decide, on a future of any operating model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.management.errors import Errors
from lobster_assess.management.operating import OperatingModel, Outcome
from lobster_assess.management.rules.base import BIOMASS, CATCH, CATCHABILITY, CPUE, Kind, Situation, differs
from lobster_assess.management.rules.deciding import Block, decide_in_block, first_memory

_TINY = 1e-100
_UNSET = -1.0  # A limit that no rule has decided.


class Setting(NamedTuple):
    """The numbers of a plan and a scenario that the loop itself uses."""

    hyperstability: Any  # None if no scenario has any.
    intercept: Any
    slope: Any


class Year(NamedTuple):
    limit: Any
    earlier_limit: Any
    asked: Any  # The limit, with the error in catching it.
    on_plateau: Any  # Whether the index that set this year's limit was on a plateau.
    observed: Mapping[str, Any]
    outcome: Outcome


class _Carry(NamedTuple):
    state: Any
    limits: Any  # This year's, then those already decided for the years of the lag.
    plateaus: Any
    earlier_limit: Any
    changed: Any
    memory: Any


class Recorder(NamedTuple):
    """What to keep of a future."""

    first: Any
    after: Callable[[Any, Year, Any], tuple[Any, Any]]  # From a tally, a year and its number, to a tally and a row.


def observable(model: OperatingModel) -> set[str]:
    """What rules can read on this model."""
    return {*model.indices, CATCH, BIOMASS, *([CATCHABILITY] if CPUE in model.indices else [])}


def closed_loop(
    model: OperatingModel,
    kinds: Sequence[Kind],
    lag: int,
    rule: Block,
    draw: Any,
    chance: Any,
    errors: Errors,
    conditions: Any,
    setting: Setting,
    recorder: Recorder,
) -> tuple[Any, Any]:
    """The recorder's tally and its rows, for one rule on one future.

    The indices of year y set the limit of year y + lag. The years before the first such limit have the opening limit.
    """
    world, first_state, today = model.start(draw, conditions)

    def seen(outcome: Outcome, errors: Errors) -> dict[str, Any]:
        true = {**model.observe(world, outcome), CATCH: outcome.commercial, BIOMASS: outcome.biomass}
        if CPUE in true:
            if setting.hyperstability is not None:
                true[CPUE] = today[CPUE] * jnp.exp(setting.hyperstability * jnp.log(true[CPUE] / today[CPUE] + _TINY))
            true[CPUE] = jnp.maximum(setting.intercept + setting.slope * true[CPUE], 0.0)
            true[CATCHABILITY] = (setting.intercept + setting.slope * today[CPUE]) / today[BIOMASS]
        return {name: value * errors.indices.get(name, 1.0) for name, value in true.items()}

    reached = [at + 1 >= jnp.minimum(rule.modifiers["lag"], lag) for at in range(lag)]

    def year(so_far: tuple[_Carry, Any], now: tuple[Any, Errors, Any]) -> tuple[tuple[_Carry, Any], Any]:
        (carry, tally), (chance, errors, number) = so_far, now
        limit = jnp.where(carry.limits[0] == _UNSET, model.opening_limit(world, carry.state), carry.limits[0])
        limits = [jnp.where(own == _UNSET, limit, own) for own in carry.limits]
        # A rule that gave no limit is refused afterwards. Meanwhile its NaN must not slow the model's solver.
        asked = jnp.where(jnp.isnan(limit), 0.0, limit) * errors.catch
        state, outcome = model.step(world, carry.state, asked, chance)
        observed = seen(outcome, errors)
        new = decide_in_block(kinds, rule, Situation(observed, limits[-1], carry.changed, carry.memory))

        def moved_on(pending: Sequence[Any], decided: Any) -> list[Any]:
            return [jnp.where(own, decided, later) for own, later in zip(reached, [*pending[1:], decided], strict=True)]

        following = [jnp.where(new.ready, own, _UNSET) for own in moved_on(limits, new.limit)]
        changed = new.ready & differs(new.limit, limits[-1])
        plateaus = moved_on(carry.plateaus, new.on_plateau)
        record = Year(limit, carry.earlier_limit, asked, carry.plateaus[0], observed, outcome)
        tally, row = recorder.after(tally, record, number)
        return (_Carry(state, following, plateaus, limit, changed, new.memory), tally), row

    memory, no = tuple(first_memory(kind) for kind in kinds), jnp.array(False)
    first = _Carry(first_state, [jnp.array(_UNSET)] * lag, [no] * lag, 0.0, no, memory)
    (_, tally), rows = jax.lax.scan(year, (first, recorder.first), (chance, errors, np.arange(len(errors.catch))))
    return tally, rows

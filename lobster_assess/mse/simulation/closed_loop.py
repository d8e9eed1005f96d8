"""The closed loop: fish, observe, decide, on a future of any operating model."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import TINY_64
from lobster_assess.mse.operating_models.error_distributions import Errors
from lobster_assess.mse.operating_models.protocol import (
    SEEN_CPUE,
    SEEN_PREDICTION,
    SEEN_SHARE,
    Assessable,
    OperatingModel,
    Outcome,
    Remembering,
)
from lobster_assess.mse.rules.archive import AGES, CATCH, DISCARDS, Archive
from lobster_assess.mse.rules.block import archived_series
from lobster_assess.mse.rules.decision import Block, decide_in_block, first_memory
from lobster_assess.mse.rules.protocol import BIOMASS, CATCHABILITY, CPUE, ESTIMATE, Kind, Situation, differs
from lobster_assess.mse.rules.recent_years import ratio

_UNSET = -1.0  # A limit that no rule has decided.


class Setting(NamedTuple):
    """The numbers of a plan and a scenario that the loop itself uses."""

    hyperstability: Any  # None if no scenario has any.
    intercept: Any
    slope: Any


class Marks(NamedTuple):
    """How a limit came about."""

    on_plateau: Any = False
    fell_back: Any = False
    gradients: Any = 0.0  # Evaluated by a fit.


class Year(NamedTuple):
    limit: Any
    earlier_limit: Any
    asked: Any  # The limit, with the error in catching it.
    marks: Marks
    observed: Mapping[str, Any]
    distortion: Any
    outcome: Outcome


class _Carry(NamedTuple):
    state: Any
    limits: Any  # This year's, then those already decided for the years of the lag.
    marks: Any  # Of each of those.
    earlier_limit: Any
    changed: Any
    memory: Any
    archived: Any
    last_observed: Any  # Under a post-assessment rule.


class Recorder(NamedTuple):
    """What to keep of a future."""

    first: Any
    after: Callable[[Any, Year, Any], tuple[Any, Any]]  # From a tally, a year and its number, to a tally and a row.


def observable(model: OperatingModel) -> set[str]:
    """What rules can read on this model."""
    return {*model.indices, CATCH, BIOMASS, *([CATCHABILITY] if CPUE in model.indices else [])}


def supplied(model: OperatingModel) -> set[str]:
    """That, and what they can fit."""
    return observable(model) | ({model.fitted_to} if isinstance(model, Assessable) else set())


def _in(precision: np.dtype, arrays: Any) -> Any:
    return jax.tree.map(lambda own: jnp.asarray(own, precision) if jnp.result_type(own).kind == "f" else own, arrays)


def _first_archive(model: OperatingModel, world: Any, kinds: Sequence[Kind], rule: Block, years: int) -> Archive | None:
    wanted = archived_series(kinds, rule)
    if wanted is None:
        return None
    past = model.past(world) if isinstance(model, Remembering) else Archive(np.zeros(0, int), model.first_year - 1, {})
    return past.with_room(
        [
            name
            for name in (CPUE, CATCH, DISCARDS, AGES)
            if name in observable(model) and name in wanted
        ],
        years,
    )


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
    precision: np.dtype,
) -> tuple[Any, Any]:
    """The recorder's tally and its rows, for one rule on one future.

    The indices of year y set the limit of year y + lag. The years before the first such limit have the opening limit.
    Only the stock's step has the `precision`: a rule's thresholds are legal quantities, and always have 64 bits.
    """
    world, first_state, today = model.start(draw, conditions)
    archive = _first_archive(model, world, kinds, rule, len(errors.catch))
    # Under a post-assessment rule, a rule decides a year later from the same data, and the new index adjusts that.
    may_wait = rule.may_adjust_after_assessment
    waits = rule.data_delay

    def seen(outcome: Outcome, errors: Errors, number: jax.Array) -> tuple[dict[str, Any], Any]:
        true = {**model.observe(world, outcome), CATCH: outcome.commercial, BIOMASS: outcome.biomass}
        bent: Any = 1.0
        if CPUE in true:
            if setting.hyperstability is not None:
                bent = jnp.exp((setting.hyperstability - 1) * jnp.log(true[CPUE] / today[CPUE] + TINY_64))
            true[CPUE] = jnp.maximum(setting.intercept + setting.slope * bent * true[CPUE], 0.0)
            true[CATCHABILITY] = (setting.intercept + setting.slope * today[CPUE]) / today[BIOMASS]
        observed = {name: value * errors.indices.get(name, 1.0) for name, value in true.items()}
        if SEEN_SHARE in today:
            # In the first year, what was really observed of a season takes the place of its simulated value.
            simulated = (setting.intercept + setting.slope * bent * today[SEEN_PREDICTION]) * errors.indices[CPUE]
            real = setting.intercept + setting.slope * today[SEEN_CPUE]
            observed[CPUE] = jnp.maximum(observed[CPUE] + (number == 0) * today[SEEN_SHARE] * (real - simulated), 0.0)
        return observed, bent * errors.indices[CPUE]

    def situation(carry: _Carry, observed: dict[str, Any], limit: Any, number: Any) -> Situation:
        now, year = Situation(observed, limit, carry.changed, carry.memory), model.first_year + number
        if archive is not None:
            fuller = archive._replace(series=carry.archived).after(observed, year)
            now = now._replace(archive=fuller._replace(latest=year - waits))
        if may_wait:
            observed = {name: jnp.where(waits, last, observed[name]) for name, last in carry.last_observed.items()}
            now = now._replace(index_ratio=ratio(now.observed[CPUE], carry.last_observed[CPUE]))
        if rule.estimates is not None:
            observed = observed | {ESTIMATE: jax.tree.map(lambda own: own[number - waits], rule.estimates)}
        return now._replace(observed=observed)

    reached = [at + 1 + waits >= rule.lag_within(lag) for at in range(lag)]

    def moved_on(pending: Sequence[Any], decided: Any) -> list[Any]:
        pairs = zip(reached, [*pending[1:], decided], strict=True)
        return [jax.tree.map(partial(jnp.where, own), decided, later) for own, later in pairs]

    def year(so_far: tuple[_Carry, Any], now: tuple[Any, Errors, Any]) -> tuple[tuple[_Carry, Any], Any]:
        (carry, tally), (chance, errors, number) = so_far, now
        limit = jnp.where(carry.limits[0] == _UNSET, model.opening_limit(world, carry.state), carry.limits[0])
        limits = [jnp.where(own == _UNSET, limit, own) for own in carry.limits]
        # A rule that gave no limit is refused afterwards. Meanwhile its NaN must not slow the model's solver.
        asked = jnp.where(jnp.isnan(limit), 0.0, limit) * errors.catch
        state, outcome = model.step(*_in(precision, (world, carry.state, asked, chance)))
        state, outcome = _in(precision, state), _in(np.dtype(float), outcome)
        observed, distortion = seen(outcome, errors, number)
        known = situation(carry, observed, limits[-1], number)
        new = decide_in_block(kinds, rule, known)
        if may_wait:
            memory = jax.tree.map(partial(jnp.where, number >= waits), new.memory, carry.memory)
            new = new._replace(ready=new.ready & (number >= waits), memory=memory)
        gradients = known.observed[ESTIMATE].gradients if ESTIMATE in known.observed else 0.0
        following = _Carry(
            state,
            [jnp.where(new.ready, own, _UNSET) for own in moved_on(limits, new.limit)],
            moved_on(carry.marks, Marks(new.on_plateau, new.failure > 0, gradients)),
            limit,
            new.ready & differs(new.limit, limits[-1]),
            new.memory,
            known.archive and known.archive.series,
            {name: observed[name] for name in carry.last_observed},
        )
        record = Year(limit, carry.earlier_limit, asked, carry.marks[0], observed, distortion, outcome)
        tally, row = recorder.after(tally, record, number)
        return (following, tally), row

    memory = tuple(first_memory(kind) for kind in kinds)
    unseen = dict.fromkeys(sorted(observable(model) - {AGES}) if may_wait else (), 1.0)
    first = _Carry(
        _in(precision, first_state),
        [_UNSET] * lag,
        [Marks()] * lag,
        0.0,
        False,
        memory,
        archive and archive.series,
        unseen,
    )
    (_, tally), rows = jax.lax.scan(year, (first, recorder.first), (chance, errors, np.arange(len(errors.catch))))
    return tally, rows

"""The rules of Breen et al. (2003, section 3.3) that follow the trend of the index, or its distance from a target."""

from typing import Annotated, Any

import jax.numpy as jnp
from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive, Share
from lobster_assess.mse.rules.archive import CATCH
from lobster_assess.mse.rules.protocol import CATCHABILITY, CPUE, TARGET, Kind, Proposal, Situation, stated_or_supplied
from lobster_assess.mse.rules.recent_years import NO_PAST, Past, Smoothed, Window, ratio


class Geromont(Smoothed):
    response: NonNegative


class Targeted(Geromont):
    target_index: Positive | None = None
    rebuild_years: Annotated[int, Field(strict=True, ge=1, le=200)] = 1


class FournierWarburton(Targeted):
    max_fall: Share
    max_rise: NonNegative
    catchability: Positive | None = None


class BentleyHybrid(Targeted):
    status_weight: Share
    min_change: Annotated[NonNegative, Field(lt=1)] = 0.05
    max_change: Annotated[NonNegative, Field(le=10)] = 0.25


class Haist(Targeted):
    inertia: Share
    shutdown: NonNegative
    status_years: Window = 3
    catchability: Positive | None = None


def _targets(p: Any, now: Situation, past: Past) -> Any:
    """Of each year remembered. From a first index below the target, they climb to it over `rebuild_years`."""
    target, years_gone = stated_or_supplied(p, now, TARGET), past.count - 1 - jnp.arange(len(past.indices))
    left = jnp.clip(1 - years_gone / jnp.maximum(p.rebuild_years - 1, 1), 0, 1) * (p.rebuild_years > 1)
    return target - left * jnp.maximum(target - past.first, 0)


def _by_trend(p: Any, now: Situation, response: Any) -> Proposal:
    """T = limit (1 + response (mean / last year's mean - 1))."""
    past = now.memory.after(now)
    trend = ratio(past.mean(p.cpue_years), past.mean(p.cpue_years, back=1))
    limit = now.limit * jnp.maximum(1 + response * (trend - 1), 0)
    return Proposal(limit, memory=past, working=(past.mean(p.cpue_years), trend), ready=past.count > p.cpue_years)


def _fournier_warburton(p: Any, now: Situation) -> Proposal:
    """T = limit + response (mean - target) / q, within the largest fall and rise."""
    past = now.memory.after(now)
    mean, target = past.mean(p.cpue_years), _targets(p, now, past)[0]
    limit = now.limit + p.response * (mean - target) / stated_or_supplied(p, now, CATCHABILITY)
    limit = jnp.clip(limit, now.limit * (1 - p.max_fall), now.limit * (1 + p.max_rise))
    return Proposal(limit, memory=past, working=(mean, target), ready=past.count >= p.cpue_years)


def _bentley_gradient(p: Any, now: Situation) -> Proposal:
    """T = limit (mean / the mean at the last change) (1 + response (mean / target - 1))."""
    past, base = now.memory[0].after(now), now.memory[1]
    mean, target = past.mean(p.cpue_years), _targets(p, now, past)[0]
    base = jnp.where(now.changed | (past.count <= p.cpue_years + 1), past.mean(p.cpue_years, back=1), base)
    limit = now.limit * ratio(mean, base) * jnp.maximum(1 + p.response * (mean / target - 1), 0)
    return Proposal(limit, memory=(past, base), working=(mean, target, base), ready=past.count > p.cpue_years)


def _bentley_hybrid(p: Any, now: Situation) -> Proposal:
    """T = limit (1 + response (w status + (1 - w) gradient)), each a mean of yearly values against the target."""
    past = now.memory.after(now)
    indices, targets = past.indices, _targets(p, now, past)
    counted = (jnp.arange(len(indices) - 1) < p.cpue_years) / p.cpue_years
    status = counted @ (ratio(indices, targets)[:-1] - 1)
    gradient = counted @ (ratio(indices[:-1], indices[1:]) - ratio(targets[:-1], targets[1:]))
    limit = now.limit * jnp.maximum(1 + p.response * (p.status_weight * status + (1 - p.status_weight) * gradient), 0)
    return Proposal(limit, memory=past, working=(status, gradient), ready=past.count > p.cpue_years)


def _haist(p: Any, now: Situation) -> Proposal:
    """T = inertia limit + (1 - inertia) f P, where P is last year's production and f follows last year's index."""
    past = now.memory.after(now)
    change = past.mean(p.cpue_years) - past.mean(p.cpue_years, back=1)
    produced = change / stated_or_supplied(p, now, CATCHABILITY) + now.memory.catch
    index, target = past.mean(p.status_years, back=1), _targets(p, now, past)[1]
    below = jnp.clip(ratio(index - p.shutdown, target - p.shutdown), 0, 1)
    share = jnp.where(index <= p.shutdown, 0, jnp.where(index < target, below, 1 + p.response * index / target))
    limit = p.inertia * now.limit + (1 - p.inertia) * share * jnp.maximum(produced, 0)
    ready = past.count > jnp.maximum(p.cpue_years, p.status_years)
    return Proposal(limit, memory=past, working=(produced, share), ready=ready)


def _kind(name: str, schema: Any, propose: Any, does: str, *working: str, memory: Any = NO_PAST, **others: Any) -> Kind:
    return Kind(name, schema, propose, (does,), working, needs_limit=True, memory=memory, **others)


_MEAN, _TARGET, _TREND = "Running mean of the index", "This year's target", "Its ratio to last year's"
KINDS = (
    _kind("gradient", Smoothed, lambda p, now: _by_trend(p, now, 1), "the ratio multiplies the limit", _MEAN, _TREND),
    _kind(
        "geromont",
        Geromont,
        lambda p, now: _by_trend(p, now, p.response),
        "the limit makes {response:g} of the index's change",
        _MEAN,
        _TREND,
    ),
    _kind(
        "fournier_warburton",
        FournierWarburton,
        _fournier_warburton,
        "the limit moves by {response:g} of the biomass above its target, within max_fall and max_rise",
        _MEAN,
        _TARGET,
    ),
    _kind(
        "bentley_gradient",
        Targeted,
        _bentley_gradient,
        "the limit follows the mean since the last change, and {response:g} of its distance from the target",
        _MEAN,
        _TARGET,
        "The mean at the last change",
        memory=(NO_PAST, 1.0),
    ),
    _kind(
        "bentley_hybrid",
        BentleyHybrid,
        _bentley_hybrid,
        "the limit moves by {response:g} times their weighted mean",
        "Status",
        "Gradient",
    ),
    _kind(
        "haist",
        Haist,
        _haist,
        "{inertia:g} of the limit in force, and the rest from that share of production",
        "Last year's estimated production (t)",
        "The share of it to take",
        reads=(CPUE, CATCH),
    ),
)

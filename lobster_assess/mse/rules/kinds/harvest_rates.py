"""The rules of Breen et al. (2003, section 3.3) that take a share of biomass, estimated as the index over q."""

from typing import Any

import jax.numpy as jnp

from lobster_assess.io.schema_fields import NonNegative, Number, Positive, Share
from lobster_assess.mse.rules.protocol import (
    BIOMASS,
    CATCHABILITY,
    Kind,
    Lag,
    Modifiers,
    Proposal,
    Situation,
    in_order,
    stated_or_supplied,
)
from lobster_assess.mse.rules.recent_years import NO_PAST, Past, Smoothed

_COOKES_LEAST = 0.01  # Tonnes.


class FixedRate(Modifiers):
    f: Positive
    natural_mortality: NonNegative = 0.1


class Benchmark(FixedRate):
    lag: Lag | None = 1


class Estimating(Smoothed):
    catchability: Positive | None = None


class Cooke(Estimating):
    intercept: Number
    slope: Positive


class Buffered(FixedRate, Estimating):
    inertia: Share


class DeOliveira(FixedRate, Estimating):
    lowest_limit: NonNegative
    highest_limit: Positive
    max_fall: Share

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        in_order(self, "lowest_limit", "highest_limit", strictly=False)


class PuntSmith(DeOliveira):
    max_rise: NonNegative


class Baldursson(PuntSmith):
    intercept: Number
    slope: Positive


def _share_caught(p: Any) -> Any:
    """F / (F + M) (1 - exp(-F - M))."""
    return p.f / (p.f + p.natural_mortality) * -jnp.expm1(-p.f - p.natural_mortality)


def _of_biomass(limit_at: Any, projected: bool = False) -> Any:
    """A rule from a function of its parameters, the estimated biomass and the limit in force."""

    def propose(p: Any, now: Situation) -> Proposal:
        past: Past = now.memory.after(now)
        mean = past.mean(p.cpue_years)
        index = jnp.maximum(3 * mean - 2 * past.mean(p.cpue_years, back=1), 0) if projected else mean
        biomass = index / stated_or_supplied(p, now, CATCHABILITY)
        ready = past.count >= p.cpue_years + projected
        return Proposal(limit_at(p, biomass, now.limit), memory=past, working=(mean, biomass), ready=ready)

    return propose


def _buffered(p: Any, biomass: Any, limit: Any) -> Any:
    return p.inertia * limit + (1 - p.inertia) * _share_caught(p) * biomass


def _bounded(p: Any, wanted: Any, limit: Any) -> Any:
    """Where the bounds cross, the upper one holds."""
    highest = jnp.minimum(p.highest_limit, limit * (1 + p.max_rise)) if hasattr(p, "max_rise") else p.highest_limit
    return jnp.minimum(jnp.maximum(wanted, jnp.maximum(p.lowest_limit, limit * (1 - p.max_fall))), highest)


def _bounded_rate(p: Any, biomass: Any, limit: Any) -> Any:
    return _bounded(p, _share_caught(p) * biomass, limit)


def _baldursson(p: Any, biomass: Any, limit: Any) -> Any:
    return jnp.minimum(_bounded(p, p.intercept + p.slope * biomass, limit), _share_caught(p) * biomass)


def _cooke(p: Any, biomass: Any, limit: Any) -> Any:
    return jnp.maximum(p.intercept + p.slope * biomass, _COOKES_LEAST)


def _kind(name: str, schema: Any, propose: Any, does: str) -> Kind:
    working = ("Running mean of the index", "Estimated biomass (t)")
    return Kind(name, schema, propose, (does,), working, needs_limit=schema is not Cooke, memory=NO_PAST)


_BUFFERED = "{inertia:g} of the limit in force, and the rest from the catch at F = {f:g}"
_BOUNDED = "the catch at F = {f:g}, within the rule's bounds"
BENCHMARK = Kind(
    "benchmark",
    Benchmark,
    lambda p, now: Proposal(_share_caught(p) * now.observed[BIOMASS]),
    ("the catch at F = {f:g} from the true biomass",),
    reads=(BIOMASS,),
)
KINDS = (
    BENCHMARK,
    _kind("cooke", Cooke, _of_biomass(_cooke), "{intercept:g} t, plus {slope:g} of biomass"),
    _kind("geromont_glazer", Buffered, _of_biomass(_buffered), _BUFFERED),
    _kind("bentley_fn", Buffered, _of_biomass(_buffered, projected=True), f"{_BUFFERED}, two years along the trend"),
    _kind("punt_smith", PuntSmith, _of_biomass(_bounded_rate), _BOUNDED),
    _kind("de_oliveira", DeOliveira, _of_biomass(_bounded_rate), _BOUNDED),
    _kind(
        "baldursson",
        Baldursson,
        _of_biomass(_baldursson),
        "{intercept:g} t plus {slope:g} of biomass, within the rule's bounds, and at most the catch at F = {f:g}",
    ),
)

"""The SESSF's Tier 3: F from the ages in the catch, and a limit that scales past catches (Wayte 2009, 7 and 8)."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import Field

from lobster_assess.io.schema_fields import Positive, Switch
from lobster_assess.models.age import catch_curves
from lobster_assess.models.age.catch_curves import FEWEST_AGES, Curve
from lobster_assess.models.age.per_recruit import LifeHistory, f_at, rate_at
from lobster_assess.mse.plans.age import Mortality
from lobster_assess.mse.rules.archive import AGES, CATCH
from lobster_assess.mse.rules.kinds.assessment_based import Targets, ramp
from lobster_assess.mse.rules.protocol import (
    NO_THRESHOLD,
    Failure,
    Kind,
    Modifiers,
    Proposal,
    Situation,
    in_order,
    says,
)
from lobster_assess.mse.rules.recent_years import Window

TRUE_F = "the true F"
LEAST_F = 0.1  # Of M. An estimate near or below 0 would otherwise multiply the catch without bound.
_FULL_SELECTIVITY = 0.9
_OLD_RULE = np.array([(0.5, 1.2), (1.0, 1.0), (2.0, 0.0)]).T  # F over M, and the multiplier there.
Estimator = Literal["equilibrium", "catch_curve", "chapman_robson", "true"]
CatchPeriod = Literal["matched", "recent"]


class FromAges(Modifiers):
    estimator: Estimator = "equilibrium"
    selectivity_by: Literal["age", "length"] = "age"
    fishing: Literal["continuous", "mid_year"] = "continuous"
    age_years: Window = 5
    full_age: Annotated[int, Field(strict=True, ge=0)] | None = None
    combine: Literal["pooled", "inverse_variance", "highest", "largest"] = "pooled"
    catch_period: CatchPeriod = "matched"
    catch_years: Window = 4
    natural_mortality: Mortality | None = None
    discard_allowance: Switch = True

    @property
    def reads_truth(self) -> bool:
        return self.estimator == "true"


class Tier3Old(FromAges):
    estimator: Estimator = "catch_curve"
    catch_period: CatchPeriod = "recent"


class Tier3(FromAges, Targets):
    target_over_m: Positive | None = None
    limit_over_m: Positive | None = None

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        if (self.target_over_m is None) != (self.limit_over_m is None):
            raise ValueError("target_over_m and limit_over_m act together; give both, or neither")
        in_order(self, "target_over_m", "limit_over_m")


def _either(condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """Where the condition is the same for every rule, only its own branch is compiled."""
    if isinstance(condition, jax.core.Tracer):
        return jax.tree.map(partial(jnp.where, condition), then(), otherwise())
    return then() if condition else otherwise()


def _first_age(selectivity: Any, level: float) -> Any:
    """One past the oldest, if it never gets there."""
    return (jnp.cumsum(selectivity >= level) == 0).sum()


def _curve(p: Any, life: LifeHistory, counts: Any, wanted: Any) -> Curve:
    m, stated = life.natural_mortality.mean(), life.selected.mean((0, 1))
    full_age = jnp.where(p.full_age < NO_THRESHOLD, p.full_age, _first_age(stated, _FULL_SELECTIVITY))
    is_fit, by_length = says(p.estimator, "equilibrium"), says(p.selectivity_by, "length")
    in_mid_year = says(p.fishing, "mid_year")
    return _either(
        is_fit,
        lambda: _either(
            by_length,
            lambda: catch_curves.equilibrium(counts, life, True, in_mid_year, wanted & is_fit & by_length),
            lambda: catch_curves.equilibrium(counts, life, False, in_mid_year, wanted & is_fit & ~by_length),
        ),
        lambda: _either(
            says(p.estimator, "chapman_robson"),
            lambda: catch_curves.chapman_robson(counts, m),
            lambda: catch_curves.regression(counts, full_age, m),
        )._replace(selectivity=life.selected),
    )


def _by_fleet(p: Any, life: LifeHistory, counts: Any) -> Curve:
    """Fleets whose samples give no estimate are left out."""
    each = jax.vmap(partial(_curve, p, life, wanted=~says(p.combine, "pooled")), in_axes=1)(counts)
    usable = each.enough & each.converged
    merit = jnp.where(usable, jnp.where(says(p.combine, "highest"), each.f, counts.sum((0, 2))), -np.inf)
    chosen = np.arange(len(merit)) == merit.argmax()
    weights = jnp.where(usable, jnp.where(says(p.combine, "inverse_variance"), 1 / each.variance, chosen), 0)
    weights /= weights.sum() + 1e-30
    f, variance = (jnp.where(usable, own, 0) for own in (each.f, each.variance))
    assert each.selectivity is not None
    selectivity = jnp.tensordot(weights, jnp.where(usable[:, None, None, None], each.selectivity, 0), 1)
    return Curve(weights @ f, weights**2 @ variance, each.enough.any(), usable.any(), selectivity)


class _Current(NamedTuple):
    f: Any
    catch: Any  # With discards.
    life: LifeHistory  # With the selectivity that the F applies to.
    failure: Any
    working: tuple[Any, ...]


def _current(p: Any, now: Situation) -> _Current:
    archive, is_true = now.archive, says(p.estimator, "true")
    life = archive.life.assuming(p.natural_mortality, getattr(p, "steepness", NO_THRESHOLD), NO_THRESHOLD)
    counts, stated = jnp.nan_to_num(archive.recent(AGES, p.age_years)), life.selected.mean((0, 1))
    curve = _either(
        is_true,
        lambda: Curve(now.observed[TRUE_F], 0.0, True, True, life.selected),
        lambda: _either(
            counts.shape[1] == 1 or says(p.combine, "pooled"),
            lambda: _curve(p, life, counts.sum(1), counts.shape[1] == 1 or says(p.combine, "pooled")),
            lambda: _by_fleet(p, life, counts),
        ),
    )
    # The matched period is that in which the sampled cohorts were fished, as seen from the middle of the samples.
    matched = says(p.catch_period, "matched")
    last = archive.latest - jnp.where(matched & ~is_true, p.age_years // 2 + 1, 0)
    fished = jnp.where(is_true, 1, jnp.maximum(len(stated) - _first_age(stated, 0.5), 1))
    first = last + 1 - jnp.where(matched, fished, p.catch_years)
    landed, years = archive.mean(CATCH, first, last)
    failure = jnp.where(curve.enough, jnp.where(curve.converged, 3 * (years == 0), 2), 1)
    f = jnp.where(is_true, jnp.maximum(curve.f, 1e-12), jnp.maximum(curve.f, LEAST_F * life.natural_mortality.mean()))
    life = life._replace(selected=curve.selectivity)
    working = (counts.sum(), curve.f, jnp.sqrt(curve.variance), f, first, last, years, landed, archive.discard_rate)
    return _Current(f, archive.with_discards(landed), life, failure, working)


def _new(p: Any, now: Situation) -> Proposal:
    """RBC = C (1 - exp(-F_RBC)) / (1 - exp(-F)). F_RBC is the target F, falling to 0 from the break to the limit."""
    current, levels = _current(p, now), jnp.stack([p.target_depletion, p.break_depletion, p.limit_depletion])
    target, bend, most = _either(
        p.target_over_m < NO_THRESHOLD,
        lambda: current.life.natural_mortality.mean() * jnp.stack([p.target_over_m, p.target_over_m, p.limit_over_m]),
        lambda: _either(
            says(p.estimator, "true") | says(p.fishing, "mid_year"),
            lambda: -jnp.log1p(-rate_at(current.life, levels)),
            lambda: f_at(current.life, levels),
        ),
    )
    allowed = target * jnp.where(current.f <= bend, 1, ramp(current.f, most, bend) * (most > bend))
    limit = current.catch * jnp.expm1(-allowed) / jnp.expm1(-current.f)
    part = 1 * (current.f > bend) + 1 * (current.f >= most)
    working = (*current.working, target, bend, most, allowed)
    return Proposal(limit, part, working=working, holds=current.failure > 0, failure=current.failure)


def _old(p: Any, now: Situation) -> Proposal:
    current = _current(p, now)
    multiplier = jnp.interp(current.f / current.life.natural_mortality.mean(), *_OLD_RULE)
    working = (*current.working, multiplier)
    return Proposal(multiplier * current.catch, working=working, holds=current.failure > 0, failure=current.failure)


AGED, ESTIMATED_F, F_USED = "Fish aged", "F as estimated", "F used"
PERIOD = ("First year of the catch period", "Last year of the catch period", "Years of it with a catch")
_WORKING = (AGED, ESTIMATED_F, "Its standard error", F_USED, *PERIOD, "Their mean catch (t)", "Discard rate")
_FAILURES = (
    Failure(
        "there are too few ages for a catch curve in the last {age_years} years",
        f"It needs fish of {FEWEST_AGES} ages that are fully selected, or for the estimator equilibrium, of any "
        f"{FEWEST_AGES + 1}. Add samples, raise age_years, or use another estimator.",
        AGES,
    ),
    Failure("the fit of the catch curve did not converge", "Check the ages, or use another estimator.", AGES),
    Failure("no year of the catch period has a catch", 'Add earlier years, or use catch_period = "recent".'),
)
_kind = partial(Kind, reads=(), recalls=(CATCH, AGES), failures=_FAILURES)
KINDS = (
    _kind(
        "tier_3",
        Tier3,
        _new,
        (
            "F is at or below the break, so the catch, with discards, is scaled to the target F",
            "F is between the break and the limit, so the catch, with discards, is scaled to less than the target F",
            "F is at or above the limit, so the fishery closes",
        ),
        (*_WORKING, "Target F", "F at the break", "Limit F", "F allowed"),
    ),
    _kind("tier_3_old", Tier3Old, _old, ("the multiplier times the catch, with discards",), (*_WORKING, "Multiplier")),
)

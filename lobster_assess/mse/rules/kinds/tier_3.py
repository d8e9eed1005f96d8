"""The SESSF's Tier 3: F from the ages in the catch, and a limit that scales past catches (Wayte 2009, sections 7, 8).

`assessment_based.py` gives the full reference. The estimators of F are in `models/age/catch_curves.py`.
"""

from functools import partial
from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from pydantic import Field

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar, WholeNumber
from lobster_assess.io.schema_fields import Positive, Switch
from lobster_assess.models.age import catch_curves
from lobster_assess.models.age.catch_curves import FEWEST_AGES, CatchCurve
from lobster_assess.models.age.per_recruit import LifeHistory, f_for_depletion, rate_for_depletion
from lobster_assess.mse.plans.age import Mortality
from lobster_assess.mse.rules.archive import Years
from lobster_assess.mse.rules.arithmetic import count_true, ramp
from lobster_assess.mse.rules.kind import RuleFailure, RuleKind
from lobster_assess.mse.rules.kinds.assessment_based import DepletionTargets, assumed_life_history
from lobster_assess.mse.rules.observations import AGES, CATCH, TRUE_F
from lobster_assess.mse.rules.parameter_arrays import either, given_or, is_chosen, is_given
from lobster_assess.mse.rules.parameters import RuleParameters, Window
from lobster_assess.mse.rules.situation import Proposal, Situation, WorkingStep, first_failure

LEAST_F_OVER_M = 0.1  # An estimate of F near or below 0 would otherwise multiply the catch without bound.
_LEAST_TRUE_F = 1e-12
_FULLY_SELECTED = 0.9
_HALF_SELECTED = 0.5

# The corners of the old rule's curve.
_OLD_RULE_F_OVER_M = np.array([0.5, 1.0, 2.0])
_OLD_RULE_MULTIPLIER = np.array([1.2, 1.0, 0.0])

# The labels of the steps in the working that `advise` checks for likely slips.
FISH_AGED = "Fish aged"
ESTIMATED_F = "F as estimated"
F_USED = "F used"
FIRST_CATCH_YEAR = "First year of the catch period"
LAST_CATCH_YEAR = "Last year of the catch period"

FEstimator = Literal["equilibrium", "catch_curve", "chapman_robson", "true"]
CatchPeriod = Literal["matched", "recent"]


class CatchCurveParameters(RuleParameters):
    """How both forms of Tier 3 estimate the current F, and which catches they scale."""

    estimator: FEstimator = "equilibrium"
    selectivity_by: Literal["age", "length"] = "age"  # What the equilibrium fit assumes.
    fishing: Literal["continuous", "mid_year"] = "continuous"  # What that fit and the reference points assume.
    age_years: Window = 5  # How many years of age samples are used.
    full_age: Annotated[int, Field(strict=True, ge=0)] | None = None  # The first age of a regression.
    combine: Literal["pooled", "inverse_variance", "highest", "largest"] = "pooled"  # Of several fleets' samples.
    catch_period: CatchPeriod = "matched"
    catch_years: Window = 4  # The length of the "recent" period.
    natural_mortality: Mortality | None = None  # If left out, the true value is assumed.
    discard_allowance: Switch = True

    @property
    def reads_truth(self) -> bool:
        """Whether the rule takes the operating model's F in place of an estimate."""
        return self.estimator == "true"


def _mean_selectivity(life: LifeHistory) -> Float[Array, " age"]:
    return life.selected.mean((0, 1))


def _first_age_selected(life: LifeHistory, level: float) -> WholeNumber:
    """Return the first age at which selectivity reaches a level, or one past the oldest if it never does."""
    return (jnp.cumsum(_mean_selectivity(life) >= level) == 0).sum()


def _fit_equilibrium(
    rule: CatchCurveParameters, life: LifeHistory, counts: Float[Array, "year age"], wanted: Flag
) -> CatchCurve:
    """Return F and selectivity from the equilibrium fit, with selectivity by length or by age as the rule says."""
    by_length = is_chosen(rule.selectivity_by, "length")
    in_mid_year = is_chosen(rule.fishing, "mid_year")
    return either(
        by_length,
        then=lambda: catch_curves.equilibrium(counts, life, True, in_mid_year, wanted & by_length),
        otherwise=lambda: catch_curves.equilibrium(counts, life, False, in_mid_year, wanted & ~by_length),
    )


def _fit_descending_limb(rule: CatchCurveParameters, life: LifeHistory, counts: Float[Array, "year age"]) -> CatchCurve:
    """Return F = Z - M from the fully selected ages, with the selectivity that the plan states."""
    natural_mortality = life.natural_mortality.mean()
    full_age = given_or(rule.full_age, _first_age_selected(life, _FULLY_SELECTED))
    curve = either(
        is_chosen(rule.estimator, "chapman_robson"),
        then=lambda: catch_curves.chapman_robson(counts, natural_mortality),
        otherwise=lambda: catch_curves.regression(counts, full_age, natural_mortality),
    )
    return curve._replace(selectivity=life.selected)


def _fit_one_sample(
    rule: CatchCurveParameters, life: LifeHistory, counts: Float[Array, "year age"], wanted: Flag
) -> CatchCurve:
    """Return F from one sample, by the rule's estimator. An iterative fit that is not `wanted` takes no steps."""
    is_equilibrium = is_chosen(rule.estimator, "equilibrium")
    return either(
        is_equilibrium,
        then=lambda: _fit_equilibrium(rule, life, counts, wanted & is_equilibrium),
        otherwise=lambda: _fit_descending_limb(rule, life, counts),
    )


def _fit_each_fleet(
    rule: CatchCurveParameters, life: LifeHistory, counts: Float[Array, "year fleet age"]
) -> CatchCurve:
    """Return a weighted mean of each fleet's estimate of F. A fleet whose sample gives none is left out."""
    fit = partial(_fit_one_sample, rule, life, wanted=~is_chosen(rule.combine, "pooled"))
    curves = jax.vmap(fit, in_axes=1)(counts)
    usable = jnp.asarray(curves.enough & curves.converged)

    # "highest" gives all the weight to the highest F, and "largest" to the largest sample.
    merit = jnp.where(is_chosen(rule.combine, "highest"), curves.f, counts.sum((0, 2)))
    merit = jnp.where(usable, merit, -np.inf)
    is_best = np.arange(len(merit)) == merit.argmax()
    weights = jnp.where(is_chosen(rule.combine, "inverse_variance"), 1 / curves.variance, is_best)
    weights = jnp.where(usable, weights, 0)
    weights /= weights.sum() + TINY

    assert curves.selectivity is not None
    return CatchCurve(
        f=weights @ jnp.where(usable, curves.f, 0),
        variance=weights**2 @ jnp.where(usable, curves.variance, 0),
        enough=jnp.any(curves.enough),
        converged=usable.any(),
        selectivity=jnp.tensordot(weights, jnp.where(usable[:, None, None, None], curves.selectivity, 0), 1),
    )


def _estimate_f(rule: CatchCurveParameters, life: LifeHistory, counts: Float[Array, "year fleet age"]) -> CatchCurve:
    """Return F from the fleets' samples, either pooled or fitted one by one."""
    is_pooled = counts.shape[1] == 1 or is_chosen(rule.combine, "pooled")
    return either(
        is_pooled,
        then=lambda: _fit_one_sample(rule, life, counts.sum(1), wanted=is_pooled),
        otherwise=lambda: _fit_each_fleet(rule, life, counts),
    )


class _CatchYears(NamedTuple):
    """The years whose mean catch is scaled, both included."""

    first: Years
    last: Years


def _catch_years(rule: CatchCurveParameters, life: LifeHistory, latest: WholeNumber) -> _CatchYears:
    """Return the rule's catch period.

    The matched period is that in which the sampled cohorts were fished, as seen from the middle of the samples. With
    the true F, it is the latest year.
    """
    is_matched = is_chosen(rule.catch_period, "matched")
    uses_true_f = is_chosen(rule.estimator, "true")
    last = latest - jnp.where(is_matched & ~uses_true_f, rule.age_years // 2 + 1, 0)
    ages_fished = jnp.maximum(life.selected.shape[-1] - _first_age_selected(life, _HALF_SELECTED), 1)
    matched_years = jnp.where(uses_true_f, 1, ages_fished)
    return _CatchYears(first=last + 1 - jnp.where(is_matched, matched_years, rule.catch_years), last=last)


class _CurrentFishing(NamedTuple):
    """The current F and the catch that goes with it, from which both forms of the rule start."""

    f: Scalar
    catch: Scalar  # In tonnes, with discards.
    life: LifeHistory  # With the selectivity that the F applies to.
    failure: WholeNumber  # As in a proposal.
    working: tuple[WorkingStep, ...]


def _current_fishing(rule: CatchCurveParameters, situation: Situation[None], life: LifeHistory) -> _CurrentFishing:
    """Return the current F and catch, given the biology that the rule assumes."""
    archive = situation.require_archive()
    counts = jnp.nan_to_num(archive.recent_values(AGES, rule.age_years))
    uses_true_f = is_chosen(rule.estimator, "true")
    curve = either(
        uses_true_f,
        then=lambda: CatchCurve(
            f=situation.observed[TRUE_F], variance=0.0, enough=True, converged=True, selectivity=life.selected
        ),
        otherwise=lambda: _estimate_f(rule, life, counts),
    )
    least_f = jnp.where(uses_true_f, _LEAST_TRUE_F, LEAST_F_OVER_M * life.natural_mortality.mean())
    f = jnp.maximum(curve.f, least_f)

    period = _catch_years(rule, life, archive.latest)
    landed = archive.period_mean(CATCH, period.first, period.last)
    assert curve.selectivity is not None
    return _CurrentFishing(
        f=f,
        catch=archive.add_discards(landed.mean),
        life=life._replace(selected=curve.selectivity),
        failure=first_failure(
            jnp.logical_not(curve.enough), jnp.logical_not(curve.converged), landed.years_with_data == 0
        ),
        working=(
            WorkingStep(FISH_AGED, counts.sum()),
            WorkingStep(ESTIMATED_F, curve.f),
            WorkingStep("Its standard error", jnp.sqrt(curve.variance)),
            WorkingStep(F_USED, f),
            WorkingStep(FIRST_CATCH_YEAR, period.first),
            WorkingStep(LAST_CATCH_YEAR, period.last),
            WorkingStep("Years of it with a catch", landed.years_with_data),
            WorkingStep("Their mean catch (t)", landed.mean),
            WorkingStep("Discard rate", archive.discard_rate()),
        ),
    )


class Tier3(CatchCurveParameters, DepletionTargets):
    """The parameters of the rule `tier_3`."""

    # If these two are given, the target and limit F are these multiples of M, and the break is at the target.
    target_over_m: Positive | None = None
    limit_over_m: Positive | None = None

    def _check(self) -> None:
        """Refuse one multiple of M without the other, or a limit that is not above the target."""
        super()._check()
        if (self.target_over_m is None) != (self.limit_over_m is None):
            raise ValueError("target_over_m and limit_over_m act together; give both, or neither")
        self._require_in_order("target_over_m", "limit_over_m")


def _reference_fs(rule: Tier3, life: LifeHistory) -> Float[Array, "3"]:
    """Return the F at the target, at the break and at the limit: multiples of M, or else from the three depletions."""
    target_over_m = given_or(rule.target_over_m, 0.0)
    multiples = jnp.stack([target_over_m, target_over_m, given_or(rule.limit_over_m, 0.0)])
    return either(
        is_given(rule.target_over_m),
        then=lambda: life.natural_mortality.mean() * multiples,
        otherwise=lambda: _fs_at_depletions(rule, life),
    )


def _fs_at_depletions(rule: Tier3, life: LifeHistory) -> Float[Array, "3"]:
    """Return the Fs that hold the stock at the target, break and limit depletions, from spawners per recruit."""
    depletions = jnp.stack([rule.target_depletion, rule.break_depletion, rule.limit_depletion])
    return either(
        is_chosen(rule.estimator, "true") | is_chosen(rule.fishing, "mid_year"),
        then=lambda: -jnp.log1p(-rate_for_depletion(life, depletions)),
        otherwise=lambda: f_for_depletion(life, depletions),
    )


def tier_3(rule: Tier3, situation: Situation[None]) -> Proposal[None]:
    """Propose the past catch C, scaled from the current F to the F that is allowed (Wayte 2009, section 7).

        RBC = C (1 - exp(-F_RBC)) / (1 - exp(-F))

    F_RBC is the target F while F is at most that of the break, and falls in a straight line to 0 at the limit F.
    """
    life = assumed_life_history(situation.require_archive(), rule.natural_mortality, rule.steepness)
    current = _current_fishing(rule, situation, life)
    target_f, break_f, limit_f = _reference_fs(rule, current.life)
    share_past_break = ramp(current.f, zero_at=limit_f, one_at=break_f) * (limit_f > break_f)
    allowed_f = target_f * jnp.where(current.f <= break_f, 1, share_past_break)
    return Proposal(
        limit=current.catch * jnp.expm1(-allowed_f) / jnp.expm1(-current.f),
        branch=count_true(current.f > break_f, current.f >= limit_f),
        working=(
            *current.working,
            WorkingStep("Target F", target_f),
            WorkingStep("F at the break", break_f),
            WorkingStep("Limit F", limit_f),
            WorkingStep("F allowed", allowed_f),
        ),
        keeps_limit=current.failure > 0,
        failure=current.failure,
    )


class Tier3Old(CatchCurveParameters):
    """The parameters of the rule `tier_3_old`."""

    estimator: FEstimator = "catch_curve"
    catch_period: CatchPeriod = "recent"


def tier_3_old(rule: Tier3Old, situation: Situation[None]) -> Proposal[None]:
    """Propose the past catch C times a multiplier that falls as F rises (Wayte 2009, section 7).

        RBC = m C

    m is 1.2 up to F = M / 2, 1 at M and 0 from 2 M, with straight lines between. The report gives that curve only as a
    figure, so M / 2 and the straight lines are assumed.
    """
    life = assumed_life_history(situation.require_archive(), rule.natural_mortality, steepness=None)
    current = _current_fishing(rule, situation, life)
    multiplier = jnp.interp(current.f / life.natural_mortality.mean(), _OLD_RULE_F_OVER_M, _OLD_RULE_MULTIPLIER)
    return Proposal(
        limit=multiplier * current.catch,
        working=(*current.working, WorkingStep("Multiplier", multiplier)),
        keeps_limit=current.failure > 0,
        failure=current.failure,
    )


_FAILURES = (
    RuleFailure(
        cause="there are too few ages for a catch curve in the last {age_years} years",
        remedy=f"It needs fish of {FEWEST_AGES} ages that are fully selected, or for the estimator equilibrium, of any "
        f"{FEWEST_AGES + 1}. Add samples, raise age_years, or use another estimator.",
        table=AGES,
    ),
    RuleFailure(
        cause="the fit of the catch curve did not converge",
        remedy="Check the ages, or use another estimator.",
        table=AGES,
    ),
    RuleFailure(
        cause="no year of the catch period has a catch",
        remedy='Add earlier years, or use catch_period = "recent".',
    ),
)
KINDS = (
    RuleKind(
        name="tier_3",
        schema=Tier3,
        formula=tier_3,
        branches=(
            "F is at or below the break, so the catch, with discards, is scaled to the target F",
            "F is between the break and the limit, so the catch, with discards, is scaled to less than the target F",
            "F is at or above the limit, so the fishery closes",
        ),
        reads=(),
        archive_series=(CATCH, AGES),
        failures=_FAILURES,
    ),
    RuleKind(
        name="tier_3_old",
        schema=Tier3Old,
        formula=tier_3_old,
        branches=("the multiplier times the catch, with discards",),
        reads=(),
        archive_series=(CATCH, AGES),
        failures=_FAILURES,
    ),
)

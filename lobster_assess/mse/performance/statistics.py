"""The indicators by which rules are judged. Each is a number for one future; results give its mean over futures."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp

from lobster_assess.mse.operating_models.protocol import OperatingModel
from lobster_assess.mse.performance.accumulators import (
    CV,
    HIGHEST,
    LAST,
    LOWEST,
    MEAN,
    MEAN_AFTER_FIRST,
    MEAN_CHANGE,
    MEAN_OF_FIRST_FIVE,
    RANGE,
    SUM,
    Tally,
    relative_change,
)
from lobster_assess.mse.plans.schema import Settings
from lobster_assess.mse.rules.decision import KINDS
from lobster_assess.mse.rules.protocol import CPUE, differs
from lobster_assess.mse.simulation.closed_loop import Marks, Year

Levels = Mapping[str, Any]
_PERCENTILE = re.compile(r"(.+)_(?:q(\d\d)|iqr)")
THRESHOLDS = {"p_low_cpue": "low_cpue", "low_biomass_index": "low_biomass"}  # Each needs this in the plan.
# The measures of Wayte (2009, sections 7.3.3 and 8.3.4), for the models that have spawners.
OF_SPAWNERS = (
    "early_catch",
    "catch_aav",
    "catch_cv",
    "final_depletion",
    "min_depletion",
    "p_below_20_percent_ssb0",
    "p_below_10_percent_ssb0",
    "p_ends_below_20_percent_ssb0",
    "p_ever_below_20_percent_ssb0",
)


OF_TODAYS_SPAWNERS = ("final_depletion_now", "p_below_20_percent_ssb0_now")


class Indicator(NamedTuple):
    meaning: str
    unit: str
    scaling: Literal["of_best", "of_least", "one_minus", "as_is"]  # To an index from 0 to 1, where 1 is best.
    over_years: Tally
    of: Callable[[Year, Levels], Any]  # Its value in one year.
    needs: str = ""  # An index of the model; "own" if the model must name this indicator; or a field of a rule's kind.

    @property
    def more_is_better(self) -> bool:
        return self.scaling in ("of_best", "as_is")


def _amount(
    meaning: str, unit: str, over_years: Tally, of: Callable[[Year, Levels], Any], needs: str = ""
) -> Indicator:
    return Indicator(meaning, unit, "of_best", over_years, of, needs)


def _risk(meaning: str, over_years: Tally, of: Callable[[Year, Levels], Any], needs: str = "") -> Indicator:
    return Indicator(meaning, "", "one_minus", over_years, of, needs)


def _catch(year: Year, _: Levels) -> Any:
    return year.outcome.catch


def _biomass(year: Year, _: Levels) -> Any:
    return year.outcome.biomass


def _index(year: Year, _: Levels) -> Any:
    return year.observed[CPUE]


def _extra(name: str) -> Callable[[Year, Levels], Any]:
    return lambda year, _: year.outcome.extras[name]


def _relative_change(year: Year, _: Levels) -> Any:
    return relative_change(year.limit, year.earlier_limit)


def depletion(year: Year, levels: Levels) -> Any:
    return year.outcome.extras["spawning_biomass"] / levels["ssb0"]


def _depletion_now(year: Year, levels: Levels) -> jax.Array:
    return year.outcome.extras["spawning_biomass"] / levels["ssb0_now"]


def _catch_over_msy(year: Year, levels: Levels) -> jax.Array:
    """A production model's catch already includes the recreational catch. The length model gives that apart."""
    return (year.outcome.catch + year.outcome.extras.get("recreational", 0.0)) / levels["msy"]


def _count(meaning: str, of: Callable[[Marks], Any], needs: str) -> Indicator:
    return Indicator(meaning, "", "of_least", SUM, lambda year, _: of(year.marks), needs)


def _years_below(level: str) -> Indicator:
    meaning = f"share of years with biomass below {level.capitalize()}"
    return _risk(meaning, MEAN, lambda year, levels: year.outcome.biomass < levels[level], "own")


def _spawners_below(
    percent: int, over_years: Tally = MEAN, what: str = "share of years with spawning biomass"
) -> Indicator:
    return _risk(f"{what} below {percent}% of SSB0", over_years, lambda y, at: depletion(y, at) < percent / 100, "own")


def _lowest(year: Year) -> Any:
    return jnp.minimum(year.outcome.biomass, year.outcome.next_biomass)


INDICATORS = {
    "mean_catch": _amount("mean yearly catch", "t", MEAN, _catch),
    "early_catch": _amount("mean catch of the first five years", "t", MEAN_OF_FIRST_FIVE, _catch, "own"),
    "min_catch": _amount("lowest yearly catch", "t", LOWEST, _catch),
    "min_limit": _amount("lowest catch limit", "t", LOWEST, lambda y, _: y.limit),
    "mean_catch_over_msy": _amount(
        "mean catch over MSY, both with recreational catch", "", MEAN, _catch_over_msy, "own"
    ),
    "mean_recreational": _amount("mean yearly recreational catch", "t", MEAN, _extra("recreational"), "own"),
    "mean_commercial": _amount("mean yearly commercial catch", "t", MEAN, _extra("commercial"), "own"),
    "min_commercial": _amount("lowest yearly commercial catch", "t", LOWEST, _extra("commercial"), "own"),
    "mean_non_commercial": _amount("mean yearly other catch", "t", MEAN, _extra("non_commercial"), "own"),
    "min_non_commercial": _amount("lowest yearly other catch", "t", LOWEST, _extra("non_commercial"), "own"),
    "mean_cpue": _amount("mean observed index", "", MEAN, _index, CPUE),
    "min_cpue": _amount("lowest observed index", "", LOWEST, _index, CPUE),
    "final_cpue": _amount("observed index of the last year", "", LAST, _index, CPUE),
    "mean_biomass": _amount("mean vulnerable biomass", "t", MEAN, _biomass),
    "min_biomass": _amount("lowest vulnerable biomass", "t", LOWEST, _biomass),
    "biomass_range": Indicator("highest less lowest biomass", "t", "of_least", RANGE, _biomass),
    "low_biomass_index": Indicator(
        "sum of the squares of each year's biomass below low_biomass, in thousands of tonnes",
        "",
        "of_least",
        SUM,
        lambda y, at: jnp.maximum(at["low_biomass"] - y.outcome.biomass, 0) ** 2 / 1e6,
    ),
    "final_biomass": _amount("vulnerable biomass in the last year", "t", LAST, _biomass),
    "final_biomass_over_b_msy": _amount(
        "biomass in the last year over B_msy", "", LAST, lambda y, at: y.outcome.biomass / at["b_msy"], "own"
    ),
    "final_depletion": _amount("spawning biomass in the last year over SSB0", "", LAST, depletion, "own"),
    "final_depletion_now": _amount("spawning biomass in the last year over SSB0_now", "", LAST, _depletion_now, "own"),
    "min_depletion": _amount("lowest spawning biomass over SSB0", "", LOWEST, depletion, "own"),
    "diversity": _amount("mean Shannon index of the catch's weight grades", "", MEAN, _extra("diversity"), "own"),
    "aav": _risk("mean yearly change in the limit, as a share of it", MEAN_AFTER_FIRST, _relative_change),
    "catch_aav": _risk("mean yearly change in the catch, as a share of it", MEAN_CHANGE, _catch, "own"),
    "catch_cv": Indicator("CV of the yearly catches", "", "of_least", CV, _catch, "own"),
    "p_change": _risk(
        "share of years in which the limit changes", MEAN_AFTER_FIRST, lambda y, _: differs(y.limit, y.earlier_limit)
    ),
    "p_on_plateau": Indicator(
        "share of years on the rule's plateau", "", "as_is", MEAN, lambda y, _: y.marks.on_plateau
    ),
    "p_catch_not_taken": _risk(
        "share of years with the catch over 1% short", MEAN, lambda y, _: y.outcome.commercial < 0.99 * y.asked
    ),
    "p_low_cpue": _risk(
        "share of years with the index below low_cpue", MEAN, lambda y, at: y.observed[CPUE] < at["low_cpue"], CPUE
    ),
    "p_below_b_ref": _years_below("b_ref"),
    "p_below_b_min": _years_below("b_min"),
    "p_below_b_msy": _years_below("b_msy"),
    "p_below_20_percent_ssb0": _spawners_below(20),
    "p_below_20_percent_ssb0_now": _risk(
        "share of years with spawning biomass below 20% of SSB0_now",
        MEAN,
        lambda y, at: _depletion_now(y, at) < 0.2,
        "own",
    ),
    "p_below_10_percent_ssb0": _spawners_below(10),
    "p_ends_below_20_percent_ssb0": _spawners_below(20, LAST, "chance that spawning biomass in the last year is"),
    "p_ever_below_20_percent_ssb0": _spawners_below(20, HIGHEST, "chance that spawning biomass is ever"),
    "p_ever_below_10_percent_b0": _risk(
        "chance that biomass ever falls below 10% of unfished", HIGHEST, lambda y, at: _lowest(y) < at["b0"] / 10
    ),
    "p_collapse": _risk(
        "chance that biomass ever falls to the level of collapse", HIGHEST, lambda y, at: _lowest(y) <= at["collapse"]
    ),
    "fallbacks": _count("times that no estimate could be made, so the limit stayed", lambda m: m.fell_back, "failures"),
    "refits": _count("times that a model was fitted", lambda marks: marks.gradients > 0, "fits"),
    "refit_gradients": _count("gradients that those fits evaluated", lambda marks: marks.gradients, "fits"),
}


def percentile_of(name: str) -> tuple[str, tuple[int, ...]]:
    """`min_biomass_q20` is the 20th percentile over futures, and `_iqr` the gap between two. Any other is a mean."""
    match = _PERCENTILE.fullmatch(name)
    return (match[1], (int(match[2]),) if match[2] else (25, 75)) if match else (name, ())


def is_risk(name: str) -> bool:
    """Return whether an indicator is the chance of a harmful event, which may be real though no future showed it."""
    return name.startswith("p_") and name in INDICATORS and name not in ("p_change", "p_on_plateau")


def indicator_of(name: str) -> Indicator:
    measure, percents = percentile_of(name)
    found = INDICATORS[measure]
    if len(percents) == 2:
        return found._replace(meaning=f"{found.meaning} (its interquartile range over futures)", scaling="of_least")
    return found._replace(meaning=f"{found.meaning} ({percents[0]}% of futures are lower)") if percents else found


def available(model: OperatingModel, plan: Settings) -> list[str]:
    kinds = [KINDS[entry["kind"]] for entry in plan.rule if entry.get("kind") in KINDS]
    met = {"", *model.indices, *(field for field in ("failures", "fits") if any(getattr(own, field) for own in kinds))}
    return [
        name
        for name, indicator in INDICATORS.items()
        if (indicator.needs in met or name in model.extra_indicators)
        and (name not in THRESHOLDS or getattr(plan.indicators, THRESHOLDS[name]) is not None)
    ]

"""The indicators by which rules are judged. Each is a number for one future; results give its mean over futures."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp

from lobster_assess.management.loop import Year
from lobster_assess.management.operating import OperatingModel
from lobster_assess.management.plans.schema import Settings
from lobster_assess.management.rules.base import CPUE, differs

Levels = Mapping[str, Any]
_PERCENTILE = re.compile(r"(.+)_q(\d\d)")
THRESHOLDS = {"p_low_cpue": "low_cpue", "low_biomass_index": "low_biomass"}  # Each needs this in the plan.
_TINY = 1e-100


class Indicator(NamedTuple):
    meaning: str
    unit: str
    scaling: Literal[
        "of_best", "of_least", "one_minus", "as_is"
    ]  # How it becomes an index from 0 to 1, where 1 is best.
    of: Callable[[Year, Levels], Any]  # From the years under the rule.
    needs: str = ""  # An index that the model must supply, or "own" if the model must name this indicator.

    @property
    def more_is_better(self) -> bool:
        return self.scaling in ("of_best", "as_is")


def _aav(years: Year, _: Levels) -> Any:
    """The mean of |T_t - T_(t-1)| / T_(t-1). Reopening from 0 counts as 1."""
    earlier, change = years.limit[:-1], abs(jnp.diff(years.limit))
    return jnp.where(earlier > 0, change / jnp.maximum(earlier, _TINY), change > 0).mean()


def _share(events: Any) -> Any:
    return events.mean(dtype=float)


def _years_below(level: str, meaning: str, needs: str = "") -> Indicator:
    def share(years: Year, levels: Levels) -> Any:
        return _share(years.outcome.biomass < levels[level])

    return Indicator(f"share of years with biomass below {meaning}", "", "one_minus", share, needs)


def _spawners_below(percent: int) -> Indicator:
    def share(years: Year, levels: Levels) -> Any:
        return _share(years.outcome.extras["spawning_biomass"] < percent / 100 * levels["ssb0"])

    return Indicator(f"share of years with spawning biomass below {percent}% of SSB0", "", "one_minus", share, "own")


def _ever_below(years: Year, level: Any) -> Any:
    return (jnp.minimum(years.outcome.biomass.min(), years.outcome.next_biomass[-1]) <= level) * 1.0


def _part_of_catch(summary: str, part: str) -> Indicator:
    meaning = f"{'lowest' if summary == 'min' else 'mean'} yearly {part.replace('_', '-')} catch"
    return Indicator(meaning, "t", "of_best", lambda y, _: getattr(jnp, summary)(y.outcome.extras[part]), "own")


INDICATORS = {
    "mean_catch": Indicator("mean yearly catch", "t", "of_best", lambda y, _: y.outcome.catch.mean()),
    "min_catch": Indicator("lowest yearly catch", "t", "of_best", lambda y, _: y.outcome.catch.min()),
    "min_limit": Indicator("lowest catch limit", "t", "of_best", lambda y, _: y.limit.min()),
    "mean_catch_over_msy": Indicator(
        "mean catch over MSY", "", "of_best", lambda y, at: y.outcome.catch.mean() / at["msy"], "own"
    ),
    "mean_recreational": Indicator(
        "mean yearly recreational catch", "t", "of_best", lambda y, _: y.outcome.extras["recreational"].mean(), "own"
    ),
    **{
        f"{summary}_{part}": _part_of_catch(summary, part)
        for part in ("commercial", "non_commercial")
        for summary in ("mean", "min")
    },
    "mean_cpue": Indicator("mean observed index", "", "of_best", lambda y, _: y.observed[CPUE].mean(), CPUE),
    "min_cpue": Indicator("lowest observed index", "", "of_best", lambda y, _: y.observed[CPUE].min(), CPUE),
    "final_cpue": Indicator("observed index of the last year", "", "of_best", lambda y, _: y.observed[CPUE][-1], CPUE),
    "mean_biomass": Indicator("mean vulnerable biomass", "t", "of_best", lambda y, _: y.outcome.biomass.mean()),
    "min_biomass": Indicator("lowest vulnerable biomass", "t", "of_best", lambda y, _: y.outcome.biomass.min()),
    "biomass_range": Indicator("highest less lowest biomass", "t", "of_least", lambda y, _: jnp.ptp(y.outcome.biomass)),
    "low_biomass_index": Indicator(
        "sum of the squares of each year's biomass below low_biomass, in thousands of tonnes",
        "",
        "of_least",
        lambda y, at: (jnp.maximum(at["low_biomass"] - y.outcome.biomass, 0) ** 2).sum() / 1e6,
    ),
    "final_biomass": Indicator(
        "vulnerable biomass in the last year", "t", "of_best", lambda y, _: y.outcome.biomass[-1]
    ),
    "final_biomass_over_b_msy": Indicator(
        "biomass in the last year over B_msy", "", "of_best", lambda y, at: y.outcome.biomass[-1] / at["b_msy"], "own"
    ),
    "diversity": Indicator(
        "mean Shannon index of the catch's weight grades",
        "",
        "of_best",
        lambda y, _: y.outcome.extras["diversity"].mean(),
        "own",
    ),
    "aav": Indicator("mean yearly change in the limit, as a share of it", "", "one_minus", _aav),
    "p_change": Indicator(
        "share of years in which the limit changes",
        "",
        "one_minus",
        lambda y, _: _share(differs(y.limit[1:], y.limit[:-1])),
    ),
    "p_on_plateau": Indicator("share of years on the rule's plateau", "", "as_is", lambda y, _: _share(y.on_plateau)),
    "p_catch_not_taken": Indicator(
        "share of years with the catch over 1% short",
        "",
        "one_minus",
        lambda y, _: _share(y.outcome.commercial < 0.99 * y.asked),
    ),
    "p_low_cpue": Indicator(
        "share of years with the index below low_cpue",
        "",
        "one_minus",
        lambda y, at: _share(y.observed[CPUE] < at["low_cpue"]),
        CPUE,
    ),
    "p_below_b_ref": _years_below("b_ref", "B_ref", "own"),
    "p_below_b_min": _years_below("b_min", "B_min", "own"),
    "p_below_b_msy": _years_below("b_msy", "B_msy", "own"),
    "p_below_20_percent_ssb0": _spawners_below(20),
    "p_below_10_percent_ssb0": _spawners_below(10),
    "p_ever_below_10_percent_b0": Indicator(
        "chance that biomass ever falls below 10% of unfished",
        "",
        "one_minus",
        lambda y, at: _ever_below(y, at["b0"] / 10),
    ),
    "p_collapse": Indicator(
        "chance that biomass ever falls to the level of collapse",
        "",
        "one_minus",
        lambda y, at: _ever_below(y, at["collapse"]),
    ),
}


def percentile_of(name: str) -> tuple[str, int | None]:
    """`min_biomass_q20` is the 20th percentile over futures of min_biomass. Any other name is a mean."""
    match = _PERCENTILE.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def indicator_of(name: str) -> Indicator:
    measure, percent = percentile_of(name)
    found = INDICATORS[measure]
    return found if percent is None else found._replace(meaning=f"{found.meaning} ({percent}% of futures are lower)")


def available(model: OperatingModel, plan: Settings) -> list[str]:
    return [
        name
        for name, indicator in INDICATORS.items()
        if (not indicator.needs or indicator.needs in model.indices or name in model.extra_indicators)
        and (name not in THRESHOLDS or getattr(plan.indicators, THRESHOLDS[name]) is not None)
    ]

"""Warnings of what may be a slip in the inputs of `advise`, or makes its limit less certain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lobster_assess.io.tables.table import Table
from lobster_assess.mse.advice.history import COLUMNS_IN_TONNES, VALUE_COLUMNS, FisheryYear
from lobster_assess.mse.rules.kinds import tier_3
from lobster_assess.mse.rules.kinds.tier_4 import CatchAndCpueParameters, Tier4
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import WorkingStep
from lobster_assess.stock.checks.outliers import outlying_catch_warnings, outlying_index_warnings
from lobster_assess.stock.checks.plausibility import LARGEST_LIKELY_CATCH

# How many times larger, and how many times smaller, a value may be than the rule leads one to expect.
_FAR_ABOVE = 10
_FAR_BELOW = 100
_RECENT_YEARS = 5
_FEWEST_FISH_AGED = 200  # The SESSF's provisional least sample (Wayte 2009, section 5.9.2).


def _typical_index(rule: Rule) -> float | None:
    """Return an index that the rule's parameters mark as ordinary, if they give one."""
    parameters = dict(rule.parameters)
    return parameters.get("plateau_right") or parameters.get("target_index")


def _typical_catch(rule: Rule) -> float | None:
    """Return a catch that the rule's parameters mark as ordinary, if they give one."""
    parameters = dict(rule.parameters)
    return parameters.get("plateau_catch") or parameters.get("target_catch")


def repeated_year_warnings(years: Sequence[FisheryYear]) -> Iterator[str]:
    """Yield a warning if this year, which was given apart from the history, looks like the history's last row."""
    if len(years) > 1 and years[-1].cpue == years[-2].cpue and years[-1].limit == years[-2].limit:
        yield (
            "--index and --current equal the history's last row, and have been taken as the year after it. If that row "
            "is this year, leave them out."
        )


def decision_warnings(rule: Rule, years: Sequence[FisheryYear], working: Sequence[WorkingStep]) -> Iterator[str]:
    """Yield warnings about the values that a rule read, given the working of its formula."""
    values = {step.label: float(step.value) for step in working}
    yield from _scale_warnings(rule, years[-1])
    if isinstance(rule.parameters, tier_3.CatchCurveParameters):
        yield from _catch_curve_warnings(values)
    for period in _averaged_periods(rule, years[-1].year, values):
        yield from _gap_warnings(period, years)

    asks_for_allowance = rule.parameters.discard_allowance and not rule.kind.allows_for_discards
    if asks_for_allowance and all(math.isnan(year.discards) for year in years):
        yield "The history has no discards, so no allowance was made for them."


def _scale_warnings(rule: Rule, this_year: FisheryYear) -> Iterator[str]:
    """Yield a warning if this year's index or limit is far above those for which the rule was written."""
    index = _typical_index(rule)
    if index and this_year.cpue > _FAR_ABOVE * index:
        yield (
            f"The index, {this_year.cpue:g}, is over {_FAR_ABOVE} times the rule's {index:g}. "
            "Check its unit and decimal point."
        )
    catch = _typical_catch(rule)
    if catch and this_year.limit > _FAR_ABOVE * catch:
        yield (
            f"The limit in force, {this_year.limit:g}, is over {_FAR_ABOVE} times the rule's {catch:g}. "
            "Give it in tonnes."
        )


def _catch_curve_warnings(working: Mapping[str, float]) -> Iterator[str]:
    """Yield a warning if Tier 3's estimate of F is at its floor, or rests on few fish."""
    if working[tier_3.ESTIMATED_F] < working[tier_3.F_USED]:
        yield (
            f"F is estimated at under {tier_3.LEAST_F_OVER_M:g} of M, and was raised to that. The limit is then many "
            "times the catch. Check M and the ages, and give the rule a max_change."
        )
    if working[tier_3.FISH_AGED] < _FEWEST_FISH_AGED:
        yield f"Only {working[tier_3.FISH_AGED]:g} fish were aged, so F is very uncertain. Counts must be of fish."


class _AveragedPeriod(NamedTuple):
    """The years over which a rule takes the mean of one column of the history."""

    column: str  # "index" or "catch".
    years: range


def _averaged_periods(rule: Rule, this_year: int, working: Mapping[str, float]) -> Iterator[_AveragedPeriod]:
    """Yield each period over which Tier 3 or Tier 4 takes a mean."""
    parameters = rule.parameters
    if isinstance(parameters, tier_3.CatchCurveParameters):
        first = int(working[tier_3.FIRST_CATCH_YEAR])
        last = int(working[tier_3.LAST_CATCH_YEAR])
        yield _AveragedPeriod("catch", range(first, last + 1))
    if not isinstance(parameters, CatchAndCpueParameters):
        return

    end = this_year - rule.data_delay + 1
    recent_catches = _AveragedPeriod("catch", range(end - parameters.catch_years, end))
    yield _AveragedPeriod("index", range(end - parameters.cpue_years, end))
    if not isinstance(parameters, Tier4):
        yield recent_catches
        return

    reference_years = range(parameters.reference_first or 0, (parameters.reference_last or 0) + 1)
    if parameters.target_index is None:
        yield _AveragedPeriod("index", reference_years)
    if parameters.target_catch is None:
        yield recent_catches if parameters.catch_period == "recent" else _AveragedPeriod("catch", reference_years)


def _gap_warnings(period: _AveragedPeriod, years: Sequence[FisheryYear]) -> Iterator[str]:
    """Yield a warning if some years of a period have no value."""
    values = {year.year: year.cpue if period.column == "index" else year.catch for year in years}
    missing = [year for year in period.years if math.isnan(values.get(year, math.nan))]
    if missing:
        yield (
            f"Of the years {period.years[0]} to {period.years[-1]}, {len(missing)} have no {period.column}, "
            f"the first being {missing[0]}. The rule used the others."
        )


def history_warnings(history: Table, rule: Rule, limit: float) -> Iterator[str]:
    """Yield warnings of values that may be codes, slips or in another unit. `limit` is that in force, or NaN."""
    rows = history.rows[list(VALUE_COLUMNS)].astype(float)
    yield from outlying_index_warnings(history, rows["index"], "index")
    yield from outlying_index_warnings(history, rows.prerecruits, "prerecruits", is_erratic=True)
    for column in COLUMNS_IN_TONNES:
        yield from outlying_catch_warnings(history, rows[column], column)

    yardstick = _catch_yardstick(rule, limit)
    for column in COLUMNS_IN_TONNES:
        yield from _unit_warnings(history, column, yardstick)


class _CatchYardstick(NamedTuple):
    """A catch that is known to be in tonnes, against which the history's catches are judged."""

    description: str
    tonnes: float


def _catch_yardstick(rule: Rule, limit: float) -> _CatchYardstick | None:
    """Return the limit in force, or else the rule's own catch, or None if neither is above 0."""
    if limit > 0:
        return _CatchYardstick("the limit in force", limit)
    catch = _typical_catch(rule) or 0
    return _CatchYardstick("the rule's catch", catch) if catch > 0 else None


def _unit_warnings(history: Table, column: str, yardstick: _CatchYardstick | None) -> Iterator[str]:
    """Yield a warning if the recent values of a column seem not to be in tonnes."""
    values = history.rows[column].astype(float)
    recent = values[values > 0].tail(_RECENT_YEARS)
    if recent.empty:
        return
    median = recent.median()
    place = history.at(recent.index[-1])
    if yardstick is None:
        if median > LARGEST_LIKELY_CATCH:
            yield place.says(f"{column} is lately about {median:,.0f}. Check that it is in tonnes, not kg.")
        return

    is_too_large = median > _FAR_ABOVE * yardstick.tonnes
    is_too_small = median < yardstick.tonnes / _FAR_BELOW and column != "discards"
    if is_too_large or is_too_small:
        yield place.says(
            f"{column} is lately about {median:,.6g}, which is {median / yardstick.tonnes:,.4g} times "
            f"{yardstick.description}, {yardstick.tonnes:,.6g} t. Give both in tonnes, not kg."
        )

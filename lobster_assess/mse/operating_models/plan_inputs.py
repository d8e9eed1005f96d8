"""What every operating model works out in the same way from a plan: catches, the real past, and a shift's year."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.mse.operating_models.protocol import ObservedPast
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.observations import CATCH, CPUE

FITTED_TO_NO_DATA = "This model is stated in the plan. It is fitted to no data."


class StartingCatches(NamedTuple):
    """The catches with which every future starts, in tonnes a year."""

    first_limit: float
    customary: float
    illegal: float


def starting_catches(plan: Plan, size_limited: float, unrestricted: float) -> StartingCatches:
    """Return the first limit, and the customary and illegal catch, as the plan gives them or else from the stock.

    Parameters
    ----------
    plan
        Its [catches] may give any of the three.
    size_limited
        The stock's projected commercial and recreational catch. The first limit is this less the recreational catch.
    unrestricted
        The stock's projected customary and illegal catch. It is all illegal, unless the plan says otherwise.
    """
    catches = plan.settings.catches

    first_limit = catches.first_limit
    if first_limit is None:
        first_limit = size_limited - catches.recreational
    if first_limit < 0:
        text = "the recreational catch is above the stock's whole size-limited catch; give a first_limit too."
        raise plan.places.of("catches", "recreational").error(text)

    illegal = catches.illegal
    if illegal is None:
        illegal = max(unrestricted - (catches.customary or 0), 0)
    customary = catches.customary
    if customary is None:
        customary = max(unrestricted - illegal, 0)
    return StartingCatches(float(first_limit), float(customary), float(illegal))


def real_archive(plan: Plan, index: pd.Series, commercial_catch: pd.Series) -> Archive:
    """Return the archive of a real stock, from its observed index and its commercial catch, each by year."""
    observation = plan.settings.observation
    years = commercial_catch.index.to_numpy()
    index_by_year = index.reindex(years).to_numpy(float)
    as_rules_read_it = np.maximum(observation.intercept + observation.slope * index_by_year, 0)
    return Archive(years, int(years[-1]), {CPUE: as_rules_read_it, CATCH: commercial_catch.to_numpy(float)})


def observed_past(plan: Plan, index: pd.Series, predicted_today: float, last_year: int) -> ObservedPast:
    """Return a stock's yearly index and the model's latest value, after the plan's intercept and slope."""
    observation = plan.settings.observation
    return ObservedPast(
        index=(observation.intercept + observation.slope * index).clip(lower=0),
        predicted_today=observation.intercept + observation.slope * predicted_today,
        last_year=last_year,
    )


def recruitment_shift_problems(plan: Plan, first_year: int) -> Iterator[str]:
    """Yield a problem for each scenario whose recruitment shifts in a year that is not simulated."""
    last_year = first_year + plan.settings.all_years - 1
    for position, scenario in enumerate(plan.settings.scenario):
        shift_year = scenario.recruitment_shift_year
        if shift_year and not first_year <= shift_year <= last_year:
            text = f"recruitment_shift_year is outside the years simulated; keep it within {first_year} to {last_year}."
            yield plan.places.of("scenario", str(position), "recruitment_shift_year").says(text)

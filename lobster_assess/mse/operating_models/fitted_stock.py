"""What operating models work out alike from a plan and a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.mse.operating_models.protocol import ObservedPast
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.archive import CATCH, Archive
from lobster_assess.mse.rules.protocol import CPUE


def keys_of(numbers: np.ndarray, chain_and_draw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior draw of each future, and its key. A draw's first future has the key that `project` gives it."""
    repeat, at = np.divmod(numbers, len(chain_and_draw))
    return at, np.column_stack([chain_and_draw[at], repeat])


def shift_problems(plan: Plan, first_year: int) -> Iterator[str]:
    final = first_year + plan.settings.all_years - 1
    for at, scenario in enumerate(plan.settings.scenario):
        if not first_year <= (scenario.recruitment_shift_year or final) <= final:
            text = f"recruitment_shift_year is outside the years simulated; keep it within {first_year} to {final}."
            yield plan.places.of("scenario", str(at), "recruitment_shift_year").says(text)


def real_past(plan: Plan, index: pd.Series, catch: pd.Series) -> Archive:
    """From a stock's observed index and commercial catch, each by year."""
    line, years = plan.settings.observation, catch.index.to_numpy()
    seen = np.maximum(line.intercept + line.slope * index.reindex(years).to_numpy(float), 0)
    return Archive(years, int(years[-1]), {CPUE: seen, CATCH: catch.to_numpy(float)})


def observed_past(plan: Plan, index: pd.Series, predicted_today: float, last_year: int) -> ObservedPast:
    """Return a stock's yearly index and the model's latest value, after the plan's regression."""
    line = plan.settings.observation
    return ObservedPast(
        (line.intercept + line.slope * index).clip(lower=0), line.intercept + line.slope * predicted_today, last_year
    )


def catches_in_use(plan: Plan, usual: Any) -> tuple[float, float, float]:
    """The first limit, and the customary and illegal catch. What the plan leaves out is from a stock's projection."""
    stated = plan.settings.catches
    first = usual.size_limited - stated.recreational if stated.first_limit is None else stated.first_limit
    if first < 0:
        text = "the recreational catch is above the stock's whole size-limited catch; give a first_limit too."
        raise plan.places.of("catches", "recreational").error(text)
    illegal = max(usual.unrestricted - (stated.customary or 0), 0) if stated.illegal is None else stated.illegal
    customary = max(usual.unrestricted - illegal, 0) if stated.customary is None else stated.customary
    return float(first), float(customary), float(illegal)

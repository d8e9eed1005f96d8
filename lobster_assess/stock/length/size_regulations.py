"""New Zealand's size limits and its ban on landing berried females, as shares by class and size bin."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lobster_assess.stock.length.fishing_history import recruiting_sizes
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, midpoints
from lobster_assess.stock.structure.fleets import SizeRegulations

_LIMIT_OF_EACH_CLASS = ["male", "female", "female"]


def share_above(limit: ArrayLike, settings: LengthSettings) -> NDArray[np.floating]:
    """Return the share of each bin that is above each limit, on a new last axis.

    By the midpoint rule, that is 1 where the midpoint is strictly above the limit, and otherwise 0.
    """
    limit = np.asarray(limit, float)[..., None]
    if settings.fishery.size_limit_rule == "midpoint":
        return (midpoints(settings.sizes) > limit) * 1.0
    return np.clip((bin_edges(settings.sizes)[1:] - limit) / settings.sizes.width, 0, 1)


def regulations_of(limits: pd.DataFrame, settings: LengthSettings) -> SizeRegulations:
    """Return the regulations of each row of a table of size limits. In a year of one step, no female is berried."""
    has_seasons = limits.year.map(settings.years.seasons_in) == 2
    is_berried = (has_seasons & limits.season.isin(settings.fishery.berried_seasons)).to_numpy()
    male = share_above(limits.male, settings)
    female = share_above(limits.female, settings)

    recruiting = recruiting_sizes(limits, settings)[_LIMIT_OF_EACH_CLASS]
    above_limit = share_above(recruiting.fillna(np.inf), settings)
    return SizeRegulations(
        legal=np.stack([male, female, female * ~is_berried[:, None]], axis=1),
        above_own_limit=np.stack([male, female, female], axis=1),
        above_limit=above_limit,
        undersized=(1 - above_limit) * recruiting.notna().to_numpy()[..., None],
    )


def future_size_limits(
    limits: pd.DataFrame, settings: LengthSettings, male: tuple[float, float] | None, female: tuple[float, float] | None
) -> pd.DataFrame:
    """Return size limits by season: those given, or else those of the stock's projection, or else the last year's."""
    seasons = settings.years.seasons
    future = limits.tail(seasons)
    replacements = {
        "male": male or settings.projection.male_size_limits,
        "female": female or settings.projection.female_size_limits,
    }
    for sex, by_season in replacements.items():
        if by_season is not None:
            future = future.assign(**{sex: list(by_season[:seasons])})
    return future


def future_regulations_of(
    limits: pd.DataFrame, settings: LengthSettings, male: tuple[float, float] | None, female: tuple[float, float] | None
) -> SizeRegulations:
    """Return the regulations of each season of a future year, under `future_size_limits`."""
    future = future_size_limits(limits, settings, male, female).assign(year=settings.years.last + 1)
    # The earlier years are needed too, as a closed season takes its recruiting size from them.
    every_period = regulations_of(pd.concat([limits, future], ignore_index=True), settings)
    return SizeRegulations._make(by_period[-len(future) :] for by_period in every_period)

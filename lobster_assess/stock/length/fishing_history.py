"""What a stock's catches and size limits say of how it is fished: its latest real fishing, and its closed seasons."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lobster_assess.stock.length.schema import GROWTH_SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, midpoints

TOKEN_SHARE = 0.1  # A year's catch is a token one below this share of the mean over the years that had a catch.


def is_real_fishing(yearly_catch: ArrayLike) -> NDArray[np.bool_]:
    """Return whether each year's catch is more than a token, such as the research catch of a closed year."""
    catch = np.asarray(yearly_catch, float)
    has_catch = catch > 0
    if not catch.any():
        return has_catch
    return catch >= TOKEN_SHARE * catch[has_catch].mean()


def last_year_fished(catch: pd.DataFrame, fishery: str = "size_limited") -> int | None:
    """Return the last year of real fishing in a table of catches, or None if this fishery never had a catch."""
    yearly_catch = catch.groupby("year")[fishery].sum()
    years_fished = yearly_catch.index[is_real_fishing(yearly_catch)]
    return int(years_fished[-1]) if len(years_fished) else None


def is_closed(limit: ArrayLike, settings: LengthSettings) -> NDArray[np.bool_]:
    """Return whether each size limit lies beyond the last bin, which closes the season to that sex."""
    if settings.fishery.size_limit_rule == "midpoint":
        largest_size = midpoints(settings.sizes)[-1]
    else:
        largest_size = bin_edges(settings.sizes)[-1]
    return np.asarray(limit, float) >= largest_size


def recruiting_sizes(limits: pd.DataFrame, settings: LengthSettings) -> pd.DataFrame:
    """Return the size at which each sex joins the recruited biomass, for each row of a table of size limits.

    That is its size limit. In a closed season it is the limit of that year's open season, or else of the nearest open
    period before, or else after. It is NaN for a sex that is never fished.
    """
    all_limits = limits[list(GROWTH_SEXES)].astype(float)
    open_limits = all_limits.mask(is_closed(all_limits, settings))
    limit_in_same_year = open_limits.groupby(limits.year.to_numpy()).transform("first")
    return open_limits.fillna(limit_in_same_year).ffill().bfill()

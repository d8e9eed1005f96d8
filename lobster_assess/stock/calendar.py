"""Where years, periods and dates fall: in which season, growth era or group of recruitment deviations."""

import datetime as dt
from itertools import pairwise

import numpy as np

from lobster_assess.stock.production import schema as production
from lobster_assess.stock.schema import Growth, LengthSettings, Recruitment, Years


def periods(years: Years | production.Years) -> list[tuple[int, int]]:
    """The year and season of each step. A whole-year step is season 1."""
    return [(year, at + 1) for year in range(years.first, years.last + 1) for at in range(years.seasons_in(year))]


def half_year_of(date: dt.date, years: Years) -> tuple[int, int]:
    """The fishing year and its half, whether or not that year is one step."""
    year, month = divmod(12 * date.year + date.month - years.start_month, 12)
    return year, 1 + month // 6


def period_of(date: dt.date, years: Years) -> tuple[int, int]:
    year, half = half_year_of(date, years)
    return year, min(half, years.seasons_in(year))


def moults_between(released: dt.date, days: float, seasons: tuple[int, ...], years: Years) -> int:
    """How many ends of these seasons fall within the time at liberty."""
    start, end = (2 * y + half - 1 for y, half in (half_year_of(released + dt.timedelta(d), years) for d in (0, days)))
    return sum(half % 2 + 1 in seasons for half in range(start, end))


def era_weights(growth: Growth, years: np.ndarray) -> np.ndarray:
    """By year and era. Between two eras, the weight passes from one to the next in a straight line."""
    if not growth.eras:
        return np.ones((len(years), 1))
    knots = np.ravel(growth.eras)
    return np.column_stack([np.interp(years, knots, np.repeat(own, 2)) for own in np.eye(len(growth.eras))])


def increment_weights(growth: Growth, years: np.ndarray) -> np.ndarray:
    """Return the weight of each era's growth increments, by year and era, as MSLM interpolates them.

    The later era's weight rises in a straight line from the last year of the earlier one, and reaches 1 in the last
    year of the gap between them.
    """
    position = np.zeros(len(years))
    for (_, gap_follows), (gap_precedes, _) in pairwise(growth.eras):
        gap = max(gap_precedes - gap_follows - 1, 1)
        position += np.clip((years - gap_follows) / gap, 0, 1)
    return np.maximum(1 - np.abs(position[:, None] - np.arange(len(growth.suffixes))), 0)


def open_share(settings: LengthSettings, years: np.ndarray) -> np.ndarray:
    """The share of the ground that is outside marine reserves in each year."""
    share = np.ones(np.shape(years))
    for reserve in settings.fishery.reserves:
        share = share * np.where(years >= reserve.year, 1 - reserve.share, 1)
    return share


def deviation_starts(recruitment: Recruitment) -> list[int]:
    """The first year of each estimated deviation."""
    first, last = recruitment.deviation_years
    groups = recruitment.deviation_groups
    return [year for year in range(first, last + 1) if not any(start < year <= end for start, end in groups)]


def deviation_of(recruitment: Recruitment, years: np.ndarray) -> np.ndarray:
    """Which estimated deviation each year uses: the first before them all, and the last after."""
    return np.maximum(np.searchsorted(deviation_starts(recruitment), years, side="right") - 1, 0)

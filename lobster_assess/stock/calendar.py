"""Where years, periods and dates fall: in which season, growth era or group of recruitment deviations."""

import datetime as dt
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobster_assess.stock.length.schema import GrowthSection, LengthSettings, LengthYearsSection, RecruitmentSection
from lobster_assess.stock.production.schema import ProductionYearsSection

MONTHS_IN_A_YEAR = 12
_MONTHS_IN_A_SEASON = 6


class YearSeason(NamedTuple):
    """A fishing year, and a season in it."""

    year: int  # Named for its first calendar year.
    season: int  # 1 or 2.


def periods(years: LengthYearsSection | ProductionYearsSection) -> list[YearSeason]:
    """Return the year and season of each of a model's time steps. A step of a whole year is season 1."""
    return [
        YearSeason(year, season)
        for year in range(years.first, years.last + 1)
        for season in range(1, years.seasons_in(year) + 1)
    ]


def half_year_of(date: dt.date, years: LengthYearsSection) -> YearSeason:
    """Return the fishing year of a date and the half that it falls in, even if that year is one time step."""
    months = MONTHS_IN_A_YEAR * date.year + date.month - years.start_month
    year, months_into_year = divmod(months, MONTHS_IN_A_YEAR)
    return YearSeason(year, 1 + months_into_year // _MONTHS_IN_A_SEASON)


def period_of(date: dt.date, years: LengthYearsSection) -> YearSeason:
    """Return the time step that a date falls in. That is season 1 throughout a year of one step."""
    half_year = half_year_of(date, years)
    return YearSeason(half_year.year, min(half_year.season, years.seasons_in(half_year.year)))


def moults_between(released: dt.date, days: float, seasons: tuple[int, ...], years: LengthYearsSection) -> int:
    """Return the number of moults that a tagged animal had while at liberty.

    Parameters
    ----------
    released
        The date of release.
    days
        The time at liberty.
    seasons
        The seasons at whose end the animal moults.
    years
        The stock's years, which give the month in which a fishing year starts.

    Returns
    -------
    The number of ends of those seasons that fall within the time at liberty.
    """
    recaptured = released + dt.timedelta(days)
    half_years_ended = range(_count_half_years(released, years), _count_half_years(recaptured, years))
    seasons_ended = [half_year % 2 + 1 for half_year in half_years_ended]
    return sum(season in seasons for season in seasons_ended)


def _count_half_years(date: dt.date, years: LengthYearsSection) -> int:
    """Return the number of whole half years from the start of the fishing year 0 to a date."""
    half_year = half_year_of(date, years)
    return 2 * half_year.year + half_year.season - 1


def era_weights(growth: GrowthSection, years: NDArray[np.integer]) -> NDArray[np.floating]:
    """Return the weight of each growth era in each year, as an array by year and era.

    An era has the weight 1 in its own years. Between two eras, the weight passes from one to the next in a straight
    line.
    """
    if not growth.eras:
        return np.ones((len(years), 1))
    knots = np.ravel(growth.eras)  # The first and the last year of each era in turn.
    columns = []
    for is_this_era in np.eye(len(growth.eras)):
        weight_at_knots = np.repeat(is_this_era, 2)
        columns.append(np.interp(years, knots, weight_at_knots))
    return np.column_stack(columns)


def increment_weights(growth: GrowthSection, years: NDArray[np.integer]) -> NDArray[np.floating]:
    """Return the weight of each era's growth increments, as an array by year and era, as MSLM interpolates them.

    The later era's weight rises in a straight line from the last year of the earlier one, and reaches 1 in the last
    year of the gap between them.
    """
    # A year's position is the index of its era, with a fraction in a gap.
    position = np.zeros(len(years))
    for (_, end_of_earlier), (start_of_later, _) in pairwise(growth.eras):
        gap = max(start_of_later - end_of_earlier - 1, 1)
        position += np.clip((years - end_of_earlier) / gap, 0, 1)
    distance_to_era = np.abs(position[:, None] - np.arange(len(growth.suffixes)))
    return np.maximum(1 - distance_to_era, 0)


def tag_eras(rows: pd.DataFrame, settings: LengthSettings) -> pd.Series:
    """Return the growth era of each row of a table of tags, counted from 1.

    That is the era that the row states, or else the one nearest to its release. It is NaN where neither is given.
    """
    if len(settings.growth.eras) < 2:
        return pd.Series(1, rows.index)
    stated_eras = rows.reindex(columns=["era"]).era
    dates = release_dates(rows)
    era_by_date = {date: _nearest_era(date, settings) for date in set(dates)}
    return stated_eras.astype(float).where(stated_eras.notna(), dates.map(era_by_date).to_numpy())


def release_dates(rows: pd.DataFrame) -> pd.Series:
    """Return the release date of each row of a table of tags as ISO text, which is empty where there is no date."""
    return rows.reindex(columns=["release_date"]).release_date.astype(object).fillna("")


def _nearest_era(iso_date: str, settings: LengthSettings) -> float:
    """Return the growth era nearest to a date, counted from 1, or NaN if the date is empty."""
    if not iso_date:
        return np.nan
    year = half_year_of(dt.date.fromisoformat(iso_date), settings.years).year
    return 1.0 + int(era_weights(settings.growth, np.array([year])).argmax())


def open_share(settings: LengthSettings, years: NDArray[np.integer]) -> NDArray[np.floating]:
    """Return the share of the ground that is outside marine reserves in each of these years."""
    share = np.ones(np.shape(years))
    for reserve in settings.fishery.reserves:
        share = share * np.where(years >= reserve.year, 1 - reserve.share, 1)
    return share


def deviation_starts(recruitment: RecruitmentSection) -> list[int]:
    """Return the first year of each estimated recruitment deviation. A group of years shares one deviation."""
    first_year, last_year = recruitment.deviation_years
    later_years_of_groups: set[int] = set()
    for group_start, group_end in recruitment.deviation_groups:
        later_years_of_groups.update(range(group_start + 1, group_end + 1))
    return [year for year in range(first_year, last_year + 1) if year not in later_years_of_groups]


def deviation_of(recruitment: RecruitmentSection, years: NDArray[np.integer]) -> NDArray[np.intp]:
    """Return the index of the estimated recruitment deviation that each year uses.

    Years before all of the deviations use the first, and years after them use the last.
    """
    deviations_started = np.searchsorted(deviation_starts(recruitment), years, side="right")
    return np.maximum(deviations_started - 1, 0)

"""The grooming of raw records of tag releases and recaptures, as in Breen et al. (2002)."""

import numpy as np
import pandas as pd

from lobster_assess.stock.calendar import half_year_of
from lobster_assess.stock.length.schema import LengthYearsSection, RecordsSection
from lobster_assess.stock.raw_records.record_filter import RecordFilter
from lobster_assess.stock.raw_records.size_conversions import TAIL_WIDTH_DECIMALS, as_tail_width

_DATE_COLUMNS = ["release_date", "recapture_date"]
_SIZE_COLUMNS = ["release_size", "recapture_size"]
_DAYS_IN_A_SEASON = 365 / 2


def groom_tag_records(records: RecordFilter, years: LengthYearsSection, options: RecordsSection) -> pd.DataFrame:
    """Return the sex, tail widths and dates of the tag records that pass every rule, in the order of their lines.

    Parameters
    ----------
    records
        The raw records. Those that break a rule are dropped from it.
    years
        The stock's years, which give the month in which a fishing year starts.
    options
        The stock file's `[records]`.
    """
    _drop_unusable_records(records)

    rows = records.rows.sort_values("recapture_date", kind="stable")
    tail_widths = [as_tail_width(rows[column], rows.measure, rows.sex) for column in _SIZE_COLUMNS]
    rows[_SIZE_COLUMNS] = np.column_stack(tail_widths)
    records.rows = rows
    records.drop("it repeats another of its tag", rows.tag.notna() & rows.duplicated(["tag", *_DATE_COLUMNS]))
    records.rows = _chain_recaptures(records.rows)

    _drop_implausible_increments(records, options)
    if options.excluded_releases:
        is_excluded = [half_year_of(date, years) in options.excluded_releases for date in records.rows.release_date]
        records.drop("the period of release is excluded", is_excluded, is_asked=True)
    return records.rows[["sex", *_SIZE_COLUMNS, *_DATE_COLUMNS]].sort_index()


def _drop_unusable_records(records: RecordFilter) -> None:
    """Drop the records that are incomplete, or that contradict themselves."""
    records.drop("a date is missing", records.rows[_DATE_COLUMNS].isna().any(axis=1))
    records.drop("a size is missing", records.rows[_SIZE_COLUMNS].isna().any(axis=1))
    records.drop("the sex is missing", records.rows.sex.isna())
    recapture_sex = records.rows.recapture_sex
    records.drop("the sex changed", recapture_sex.notna() & (recapture_sex != records.rows.sex))
    records.drop("the recapture is before the release", records.rows.recapture_date < records.rows.release_date)


def _chain_recaptures(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the records with the recaptures of one release made a chain, each starting where the one before ended.

    The rows must be in order of recapture.
    """
    rows = rows.copy()
    previous = rows.groupby(["tag", "release_date"])[["recapture_date", "recapture_size"]].shift().dropna()
    rows.loc[previous.index, "release_date"] = previous.recapture_date
    rows.loc[previous.index, "release_size"] = previous.recapture_size
    return rows


def _drop_implausible_increments(records: RecordFilter, options: RecordsSection) -> None:
    """Drop the records that shrank or grew by more than the stock file allows. Less than a season counts as one."""
    rows = records.rows
    days_at_liberty = np.array([interval.days for interval in rows.recapture_date - rows.release_date])
    records.rows = rows.assign(
        increment=(rows.recapture_size - rows.release_size).round(TAIL_WIDTH_DECIMALS),
        seasons=np.maximum(days_at_liberty / _DAYS_IN_A_SEASON, 1),
    )
    records.drop(f"the increment is below {options.min_increment:g} mm", records.rows.increment < options.min_increment)
    most_a_season = options.max_increment_per_season
    if most_a_season is not None:
        is_too_large = records.rows.increment > most_a_season * records.rows.seasons
        records.drop(f"the increment is above {most_a_season:g} mm a season", is_too_large)

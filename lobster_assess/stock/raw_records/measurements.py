"""Length frequencies made from measurements of single animals.

A stratum is one month and area of one sample. As in Breen et al. (2002), each has the weight

    w = (its share of the period's catch) * (animals measured * days sampled)^(1/3)

A sample's frequencies are the mean of its strata's proportions, weighted by w. Its own weight is the sum of w, clipped
to `records.weight_range`.
"""

import datetime as dt

import numpy as np
import pandas as pd

from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.calendar import MONTHS_IN_A_YEAR, period_of
from lobster_assess.stock.length.schema import LengthSettings, LengthYearsSection, RecordsSection, SizesSection
from lobster_assess.stock.length.size_bins import bin_edges, bin_of, midpoints
from lobster_assess.stock.raw_records.record_filter import USUAL_REMEDY, RecordFilter
from lobster_assess.stock.raw_records.size_conversions import as_tail_width
from lobster_assess.stock.tables.layouts import LAYOUTS, SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import contradicted_sex_problems

_STRATUM_KEY = ["calendar_year", "month", "area"]
_MOST_AREAS_NAMED = 6
_MOST_AREAS_SUGGESTED = 100
_FREQUENCY_DECIMALS = 12
_WEIGHT_DECIMALS = 9


def build_length_frequencies(
    records: RecordFilter, area_catch: Table | None, settings: LengthSettings, options: RecordsSection
) -> pd.DataFrame:
    """Return the rows of a table of length frequencies, each indexed by the first line that went into it.

    Parameters
    ----------
    records
        The measurements. Those that cannot be used are dropped from it, and warnings are added to it.
    area_catch
        The catch in each month and area. Without it, the months of a period have equal shares of its catch.
    settings
        The stock's settings, which give its periods and size bins.
    options
        The stock file's `[records]`.
    """
    for column in ("date", "sex", "size"):
        records.drop(f"the {column} is missing", records.rows[column].isna())
    _add_periods(records, settings.years)
    if area_catch is None:
        _add_equal_catch_shares(records, settings.years)
    else:
        _add_catch_shares(records, area_catch, settings.years)

    animal_counts = records.rows["count"].astype(float).fillna(1)
    rows = records.rows.assign(count=animal_counts, line=records.rows.index)
    offsets = rows.source.map(options.size_offsets).fillna(0)
    tail_widths = as_tail_width(rows["size"] + offsets, rows.measure, rows.sex)
    _check_sizes(records, tail_widths, settings.sizes)
    rows["size"] = midpoints(settings.sizes)[bin_of(tail_widths, settings.sizes)]

    rows["frequency"] = _weighted_frequencies(rows)
    raise_if_any(contradicted_sex_problems(Table(records.table.file, rows)))
    return _sum_into_samples(rows, options)


def _add_periods(records: RecordFilter, years: LengthYearsSection) -> None:
    """Give each record its period, month and a code for its day, and drop those outside the model's years."""
    day_codes, dates = pd.factorize(records.rows.date)
    timings = []
    for date in dates:
        period = period_of(date, years)
        timings.append([period.year, period.season, date.year, date.month])
    records.rows[["year", "season", "calendar_year", "month"]] = np.array(timings)[day_codes]
    records.rows["day"] = day_codes
    records.drop("the date is outside the model's years", ~records.rows.year.between(years.first, years.last))


def _add_equal_catch_shares(records: RecordFilter, years: LengthYearsSection) -> None:
    """Put all records in one area, and give each month an equal share of its period's catch."""
    seasons_by_year = {year: years.seasons_in(year) for year in range(years.first, years.last + 1)}
    share = records.rows.year.map(seasons_by_year) / MONTHS_IN_A_YEAR
    records.rows = records.rows.assign(area="", share=share)


def _add_catch_shares(records: RecordFilter, area_catch: Table, years: LengthYearsSection) -> None:
    """Give each record the share of its period's catch that its month and area took, and drop those with none."""
    records.drop("the area is missing", records.rows.area.isna())
    records.rows = records.rows.join(_catch_shares(area_catch, years), on=_STRATUM_KEY)

    remedy = USUAL_REMEDY
    areas_with_catch = sorted(set(area_catch.rows.area))
    unknown_areas = records.rows.area[~records.rows.area.isin(areas_with_catch)]
    if len(unknown_areas):
        names = unknown_areas.unique().tolist()
        remedy = (
            f"{area_catch.file} has no area {' or '.join(names[:_MOST_AREAS_NAMED])}, so {len(unknown_areas):,} "
            "records are dropped. Add the catches, or spell each area alike in both tables; "
            + suggestion(names[0], areas_with_catch[:_MOST_AREAS_SUGGESTED])
        )
        records.warnings.append(records.table.at(unknown_areas.index[0]).says(remedy))

    has_catch = records.rows.share > 0  # False also where the share is unknown.
    records.drop("its month and area have no catch", ~has_catch, remedy=remedy)


def _catch_shares(area_catch: Table, years: LengthYearsSection) -> pd.Series:
    """Return the share of its period's catch that each month and area took, indexed by stratum."""
    rows = area_catch.rows
    period_labels = []
    for calendar_year, month in zip(rows.calendar_year, rows.month, strict=True):
        first_day = dt.date(max(calendar_year, dt.MINYEAR), month, 1)
        period_labels.append(str(period_of(first_day, years)))
    catch_of_period = rows.catch.groupby(pd.Series(period_labels, rows.index)).transform("sum")
    return rows.assign(share=rows.catch / catch_of_period).set_index(_STRATUM_KEY).share


def _check_sizes(records: RecordFilter, tail_widths: pd.Series, sizes: SizesSection) -> None:
    """Raise an error if most sizes are far beyond the bins, and otherwise add a warning if any is beyond them."""
    is_far = ~tail_widths.between(sizes.first / 2, 2 * midpoints(sizes)[-1])
    if is_far.mean() > 0.5:
        raise records.table.at(tail_widths.index[is_far][0]).error(
            "most sizes are far beyond the bins; check units.size and measure."
        )
    edges = bin_edges(sizes)
    outside = tail_widths[~tail_widths.between(edges[0], edges[-1])]
    if len(outside):
        records.warnings.append(
            records.table.at(outside.index[0]).says(
                f"a size beyond the bins, counted in the nearest (rows like this: {len(outside)}, from "
                f"{outside.min():g} to {outside.max():g} mm); the bins run from {edges[0]:g} to {edges[-1]:g} mm, so "
                "check the value, units.size and measure."
            )
        )


def _weighted_frequencies(rows: pd.DataFrame) -> pd.Series:
    """Return each record's part of its stratum's weight: w * count / (animals measured in the stratum)."""
    strata = rows.groupby([*SAMPLE_KEY, *_STRATUM_KEY])
    animals_measured = strata["count"].transform("sum")
    days_sampled = strata.day.transform("nunique")
    stratum_weight = rows.share * np.cbrt(animals_measured * days_sampled)
    return stratum_weight * rows["count"] / animals_measured


def _sum_into_samples(rows: pd.DataFrame, options: RecordsSection) -> pd.DataFrame:
    """Return a row for each sample, sex and bin, with frequencies that sum to 1 in each sample."""
    sums = rows.groupby([*SAMPLE_KEY, "sex", "size"], as_index=False).agg(
        frequency=("frequency", "sum"), line=("line", "min"), sexes_measured=("sexes_measured", "first")
    )
    sample_weight = sums.groupby(SAMPLE_KEY).frequency.transform("sum")
    least_weight, most_weight = options.weight_range
    sums = sums.assign(
        frequency=(sums.frequency / sample_weight).round(_FREQUENCY_DECIMALS),
        weight=sample_weight.clip(least_weight, most_weight).round(_WEIGHT_DECIMALS),
    )
    return sums.set_index("line").filter(LAYOUTS["length_frequencies"].columns)

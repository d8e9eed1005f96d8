"""Warnings and notes about the tables of a length model, which can be fitted but may not be what was meant."""

from collections.abc import Iterator, Mapping

import pandas as pd

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.plausibility import warn_of_rows
from lobster_assess.stock.length.fishing_history import TOKEN_SHARE, is_closed, last_year_fished
from lobster_assess.stock.length.schema import GROWTH_SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, bin_of

_FEWEST_TAGS = 5  # Fewer say too little of mean growth to draw a warning.
_FASTEST_GROWTH = 40.0  # mm a year, in the mean over all tags.
_DAYS_IN_A_YEAR = 365
_SHORT_LIBERTY = 20  # Days. If nine tags in ten were out for less, the times are probably in another unit.
_LONGEST_LIKELY_LIBERTY = 9000  # Days.
_FIRST_TAGGING_YEAR = 1930


def size_range_warnings(settings: LengthSettings, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield warnings of size limits, measured sizes and tagged sizes that lie outside the bins."""
    edges = bin_edges(settings.sizes)
    smallest = edges[0]
    largest = edges[-1]
    remedy = f"the bins run from {smallest:g} to {largest:g} mm, so check the value and units.size"

    limits = tables["size_limits"]
    is_male_below = limits.rows.male.between(0, smallest, inclusive="neither")
    is_female_below = limits.rows.female.between(0, smallest, inclusive="neither")
    yield from warn_of_rows(limits, is_male_below | is_female_below, cause="a limit below the first bin", remedy=remedy)

    if samples := tables.get("length_frequencies"):
        is_beyond = (samples.rows.frequency > 0) & ~samples.rows["size"].between(smallest, largest)
        cause = "a size beyond the bins, counted in the nearest"
        yield from warn_of_rows(samples, is_beyond, cause=cause, remedy=remedy)

    if tags := tables.get("tags"):
        is_release_near = tags.rows.release_size.between(smallest / 2, 2 * largest, inclusive="neither")
        is_recapture_near = tags.rows.recapture_size.between(smallest / 2, 2 * largest, inclusive="neither")
        is_far = ~(is_release_near & is_recapture_near)
        yield from warn_of_rows(tags, is_far, cause="a size far beyond the bins", remedy=remedy)


def long_liberty_warnings(tags: Table) -> Iterator[str]:
    """Yield a warning if some tags were at liberty for longer than is likely."""
    yield from warn_of_rows(
        tags,
        tags.rows.days_at_liberty > _LONGEST_LIKELY_LIBERTY,
        cause="about 25 years or more at liberty",
        remedy="check the dates, or for a code such as 9999",
    )


def tag_growth_warnings(tags: Table) -> Iterator[str]:
    """Yield warnings of times at liberty that seem not to be in days, and of sizes that seem to be swapped."""
    rows = tags.rows
    days = rows.days_at_liberty
    increments = rows.recapture_size - rows.release_size
    has_enough_tags = len(rows) >= _FEWEST_TAGS

    is_too_fast = has_enough_tags and _DAYS_IN_A_YEAR * increments.sum() > _FASTEST_GROWTH * days.sum()
    if days.quantile(0.9) < _SHORT_LIBERTY or is_too_fast:
        yield tags.at(rows.index[0]).says(
            f"the tags were at liberty for a mean of only {days.mean():.3g} days, and grew by {increments.mean():.3g} "
            "mm; check that days_at_liberty is in days, not years, months or weeks."
        )

    shrank = increments < 0
    grew = increments > 0
    if has_enough_tags and shrank.mean() > 2 * grew.mean():
        yield tags.at(rows.index[shrank][0]).says(
            "most tagged animals shrank; check that release_size and recapture_size are not swapped."
        )


def release_year_warnings(settings: LengthSettings, tags: Table) -> Iterator[str]:
    """Yield a warning if some tags have release dates that seem to be in the wrong century."""
    if "release_date" not in tags.rows:
        return
    years = settings.years
    release_years = pd.to_numeric(tags.rows.release_date.str[:4], errors="coerce")
    last_calendar_year = years.last + 1  # A fishing year overlaps the next calendar year.
    unlikely_years = release_years[(release_years > last_calendar_year) | (release_years < _FIRST_TAGGING_YEAR)]
    if len(unlikely_years):
        yield tags.at(unlikely_years.index[0]).says(
            f"this tag was released in {unlikely_years.iloc[0]:.0f}, though the model's years are {years.first} to "
            f"{years.last} (rows like this: {len(unlikely_years)}); check the date, and give its year in four digits."
        )


def limit_inside_bin_warnings(settings: LengthSettings, size_limits: Table) -> Iterator[str]:
    """Yield a warning if size limits fall inside bins, and each such bin counts as wholly legal or wholly not."""
    if settings.fishery.size_limit_rule != "midpoint":
        return
    edges = bin_edges(settings.sizes)
    limits = size_limits.rows[["male", "female"]].stack()  # Indexed by line and sex.
    is_on_edge = limits == edges[bin_of(limits, settings.sizes)]
    limits_inside = limits[(limits > edges[0]) & (limits < edges[-1]) & ~is_on_edge]
    if len(limits_inside):
        first_line, _ = limits_inside.index[0]
        sizes = ", ".join(f"{size:g}" for size in sorted(set(limits_inside)))
        yield size_limits.at(first_line).says(
            f"size limits of {sizes} mm fall inside a bin, which counts as legal only if its midpoint is above the "
            'limit. This can move biomass by 10–20%; compare a fit with fishery.size_limit_rule = "proportional".'
        )


def token_last_catch_warnings(settings: LengthSettings, catch: Table) -> Iterator[str]:
    """Yield a warning that says which year gives the pattern of fishing, where that is not the last."""
    year_fished = last_year_fished(catch.rows)
    last_year = settings.years.last
    if year_fished != last_year:
        rows = catch.rows[catch.rows.year == last_year]
        yield catch.at(rows.index[0]).says(
            f"the size-limited catch of {last_year}, {rows.size_limited.sum():g} t, is under {TOKEN_SHARE:.0%} of the "
            f"mean. MSY, F_multiplier and projections take their pattern of fishing from {year_fished}, the last year "
            "of real fishing."
        )


def closed_season_notes(settings: LengthSettings, size_limits: Table) -> Iterator[str]:
    """Yield a note for each sex that a size limit beyond the bins protects altogether."""
    for sex in GROWTH_SEXES:
        rows = size_limits.rows[is_closed(size_limits.rows[sex], settings)]
        if len(rows):
            yield size_limits.at(rows.index[0]).says(
                f"a limit of {rows[sex].iloc[0]:g} mm is beyond the last bin, so it is taken as a season closed to "
                f"{sex}s (rows like this: {len(rows)})."
            )

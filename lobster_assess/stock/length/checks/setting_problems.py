"""What must hold among the settings of a length model, beyond what the schema checks of each alone."""

from collections.abc import Iterator
from itertools import pairwise

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import (
    AllowedRange,
    future_years,
    model_years,
    range_problems,
    reserved_name_problems,
)
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.length.schema import SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges

_MOST_DEVIATIONS_AFTER_LAST_YEAR = 50  # A puerulus series can inform recruitment after the last year of catch.


def setting_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of a stock's years, sizes and series. Its tables can be checked only if there are none."""
    years = settings.years
    allowed_last_years = AllowedRange(years.first + 1, years.first + MOST_YEARS, "the years allowed")
    yield from range_problems("years.last", [years.last], allowed_last_years, places)
    if years.last <= years.first:
        return
    all_years = model_years(years.first, years.last)

    if years.two_seasons_from is not None and years.two_seasons_from > years.last:
        yield places.of("years", "two_seasons_from").says("this is after the last year; for one season, leave it out.")
    reserve_years = [reserve.year for reserve in settings.fishery.reserves]
    yield from range_problems("fishery.reserves", reserve_years, all_years, places)
    yield from _span_problems(settings, places)
    for series, index in settings.indices.items():
        if index.drift and index.kind == "puerulus":
            yield places.of("indices", series, "drift").says("settlement has no catchability to drift; remove this.")
    yield from range_problems("years.reference", years.reference, all_years, places)
    yield from _selectivity_epoch_problems(settings, places)
    yield from _deviation_year_problems(settings, places)
    yield from range_problems("projection.last_year", [settings.projection.last_year], future_years(years.last), places)
    yield from _size_problems(settings, places)
    yield from reserved_name_problems(settings, places)


def _estimated_deviations(settings: LengthSettings) -> AllowedRange:
    first_year, last_year = settings.recruitment.deviation_years
    return AllowedRange(first_year, last_year, "the estimated deviations")


def _span_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the settings that are spans of years: growth eras, and groups of deviations."""
    years = settings.years
    eras = settings.growth.eras
    groups = settings.recruitment.deviation_groups

    # The first era may start before the model does, and the last may end after it.
    inner_starts = [start for start, _ in eras[1:]]
    inner_ends = [end for _, end in eras[:-1]]
    yield from range_problems("growth.eras", inner_starts, model_years(years.first + 1, years.last), places)
    yield from range_problems("growth.eras", inner_ends, model_years(years.first, years.last - 1), places)
    for group in groups:
        yield from range_problems("recruitment.deviation_groups", group, _estimated_deviations(settings), places)

    yield from _overlap_problems("growth.eras", eras, places)
    yield from _overlap_problems("recruitment.deviation_groups", groups, places)


def _overlap_problems(key: str, spans: tuple[tuple[int, int], ...], places: KeyPlaces) -> Iterator[str]:
    """Yield a problem unless each span of years ends before the next starts."""
    if any(end >= next_start for (_, end), (next_start, _) in pairwise(spans)):
        yield places.of(*key.split(".")).says(f"{key} overlap, or are out of order; give each year to one at most.")


def _selectivity_epoch_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the years in which selectivity changes."""
    changes = settings.fishery.selectivity_changes
    after_first_year = model_years(settings.years.first + 1, settings.years.last)
    yield from range_problems("fishery.selectivity_changes", changes, after_first_year, places)
    if any(earlier >= later for earlier, later in pairwise(changes)):
        yield places.of("fishery", "selectivity_changes").says("selectivity_changes must rise; list each year once.")


def _deviation_year_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the years whose recruitment deviations are estimated, and of those that are resampled."""
    years = settings.years
    first_year, last_year = settings.recruitment.deviation_years
    allowed_last_years = AllowedRange(years.first, years.last + _MOST_DEVIATIONS_AFTER_LAST_YEAR, "the years allowed")
    yield from range_problems("recruitment.deviation_years", [first_year], model_years(years.first, years.last), places)
    yield from range_problems("recruitment.deviation_years", [last_year], allowed_last_years, places)
    yield from range_problems(
        "projection.resample_years", settings.projection.resample_years, _estimated_deviations(settings), places
    )


def _size_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the settings that are sizes."""
    edges = bin_edges(settings.sizes)
    size_bins = AllowedRange(edges[0], edges[-1], "the size bins")
    yield from range_problems("recruitment.size_mean", [settings.recruitment.size_mean], size_bins, places)
    for sex in SEXES:
        fitted_sizes = getattr(settings.length_frequencies, sex).sizes or ()
        yield from range_problems(f"length_frequencies.{sex}.sizes", fitted_sizes, size_bins, places)
    small_size, large_size = settings.growth.reference_sizes
    if small_size == large_size:
        yield places.of("growth", "reference_sizes").says("growth.reference_sizes are equal; give two sizes.")

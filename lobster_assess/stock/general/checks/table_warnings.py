"""Warnings and notes about the tables of a general stock, which can be fitted but may not be what was meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import describe_years
from lobster_assess.stock.checks.outliers import outlying_catch_warnings, outlying_index_warnings
from lobster_assess.stock.checks.plausibility import warn_of_rows
from lobster_assess.stock.general.checks.catch_problems import catches_of
from lobster_assess.stock.general.checks.vocabulary import classes_by_word, classes_counted
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.fishing_history import TOKEN_SHARE
from lobster_assess.stock.length.schema import SizesSection
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.size_classes import coarse_size_warnings

_LARGEST_LIKELY_CATCH = 200_000.0  # Tonnes in a season: more than any lobster or crab stock has yielded in a year.
_LARGEST_LIKELY_ERROR = 2  # As a CV, or as the SD of a logarithm.
_FIRST_TAGGING_YEAR = 1930


def catch_warnings(stock: GeneralStock, catch: Table) -> Iterator[str]:
    """Yield warnings of catches that seem to be slips or in other units, that are missing, or whose cv is idle."""
    settings = stock.settings
    for name, fleet in settings.fleets.items():
        of_fleet = catches_of(name, catch)
        rows = of_fleet.rows
        yield from warn_of_rows(
            of_fleet,
            (rows.unit == "weight") & (rows.amount > _LARGEST_LIKELY_CATCH),
            cause=f"a catch above {_LARGEST_LIKELY_CATCH:,.0f} tonnes",
            remedy='if the table is in kg, set units.catch = "kg"',
        )
        if fleet.fishing == "solved":
            for _, alike in rows.sort_values("year").groupby("season"):
                yield from outlying_catch_warnings(catch, alike.amount, f"the catch of {name}")
            yield from _missing_catch_warnings(name, of_fleet, settings)
            yield from warn_of_rows(
                of_fleet,
                rows.cv.notna(),
                cause=f"the F of {name} is solved, so this catch is taken as exact, whatever its cv",
                remedy='remove the cv, or set fishing = "estimated"',
            )
        else:
            cause = f"a cv above {_LARGEST_LIKELY_ERROR}"
            remedy = "check that it is a fraction, not a percentage"
            yield from warn_of_rows(of_fleet, rows.cv > _LARGEST_LIKELY_ERROR, cause=cause, remedy=remedy)

    main_fleet = stock.structure.fleets[stock.structure.main_fleet].name
    if stock.last_year_fished != settings.years.last:
        yield catch.at(catches_of(main_fleet, catch).rows.year.idxmax()).says(
            f"the catch of {main_fleet} in {settings.years.last} is under {TOKEN_SHARE:.0%} of its mean. Reference "
            f"points and projections take their pattern of fishing from {stock.last_year_fished}, the last year of "
            "real fishing."
        )


def _missing_catch_warnings(name: str, of_fleet: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a warning for each season in which a fleet whose F is solved has rows, but not in every later year."""
    for season, rows in of_fleet.rows.groupby("season"):
        if lacking := set(range(rows.year.min(), settings.years.last + 1)) - set(rows.year):
            yield of_fleet.at(rows.index[0]).says(
                f"{name} has no row for season {season} of {describe_years(lacking)}, so it takes no catch then; add "
                "the catch, or confirm that with a row of 0."
            )


def unfished_year_notes(settings: GeneralSettings, catch: Table) -> Iterator[str]:
    """Yield a note of the years in which each fleet whose F is estimated has no rows, and so does not fish."""
    for name, fleet in settings.fleets.items():
        rows = catch.rows[catch.rows.fleet == name]
        lacking = set(range(settings.years.first, settings.years.last + 1)) - set(rows.year)
        if fleet.fishing == "estimated" and lacking:
            yield catch.at(rows.index[0]).says(f"{name} has no rows for {describe_years(lacking)}, so its F is 0 then.")


def index_warnings(indices: Table) -> Iterator[str]:
    """Yield warnings of standard errors that seem not to be on the log scale, and of values far from the rest."""
    yield from warn_of_rows(
        indices,
        indices.rows.se > _LARGEST_LIKELY_ERROR,
        cause=f"an se above {_LARGEST_LIKELY_ERROR}",
        remedy="it should be the SD of the log index, about a CV as a fraction",
    )
    for (series, _), rows in indices.rows.sort_values("year").groupby(["series", "season"], sort=False):
        yield from outlying_index_warnings(indices, rows.value, series)


def next_year_warnings(stock: GeneralStock, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield a warning for each table that observes the year after the last once some animals have died in it."""
    settings = stock.settings
    last = settings.years.last
    catches = stock.structure.catches
    is_fished = catches.value[(catches.year == last) & (catches.season == 1)].any()
    if not is_fished and stock.structure.mortality_shares[-settings.seasons.count] == 0:
        return
    for name, column in (("indices", "series"), ("length_frequencies", "source")):
        if table := tables.get(name):
            stated = table.rows[column].map({key: each.timing != 0 for key, each in getattr(settings, name).items()})
            own_timing = table.rows.reindex(columns=["timing"]).timing
            is_after_start = np.where(own_timing.notna(), own_timing != 0, stated)
            yield from warn_of_rows(
                table,
                (table.rows.year == last + 1) & is_after_start,
                cause=f"{last + 1} has no catches yet, so this is taken to follow the same mortality as in {last}",
                remedy="if it is of the start of the year, give it a timing of 0",
            )


def size_range_warnings(settings: GeneralSettings, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield warnings of measured and tagged sizes that lie outside the bins."""
    edges = settings.sizes.bin_edges
    smallest = edges[0]
    largest = edges[-1]
    remedy = f"the bins run from {smallest:g} to {largest:g} mm, so check the value and units.size"
    cause = "a size beyond the bins, counted in the nearest"
    if samples := tables.get("length_frequencies"):
        is_beyond = (samples.rows.frequency > 0) & ~samples.rows["size"].between(smallest, largest)
        yield from warn_of_rows(samples, is_beyond, cause=cause, remedy=remedy)
    if counts := tables.get("tag_counts"):
        sizes = counts.rows[["release_size", "recapture_size"]]
        is_beyond = ((sizes < smallest) | (sizes > largest)).any(axis=1)
        yield from warn_of_rows(counts, is_beyond, cause=cause, remedy=remedy)
    if tags := tables.get("tags"):
        sizes = tags.rows[["release_size", "recapture_size"]]
        is_far = ((sizes <= smallest / 2) | (sizes >= 2 * largest)).any(axis=1)
        yield from warn_of_rows(tags, is_far, cause="a size far beyond the bins", remedy=remedy)


def tag_year_warnings(settings: GeneralSettings, tags: Table) -> Iterator[str]:
    """Yield a warning if some tags have years that seem to be slips."""
    years = tags.rows.reindex(columns=["year"]).year
    yield from warn_of_rows(
        tags,
        (years > settings.years.last + 1) | (years < min(_FIRST_TAGGING_YEAR, settings.years.first)),
        cause=f"a year far from the model's, {settings.years.first} to {settings.years.last}, taken as the nearest",
        remedy="check it, and give it in four digits",
    )


def sample_warnings(settings: GeneralSettings, samples: Table) -> Iterator[str]:
    """Yield warnings of samples that may count an animal twice or a class as absent, and of coarse sizes."""
    covered = classes_by_word(settings)
    first_warnings: dict[tuple[str, str], str] = {}  # Of each kind, for each source.
    for (year, season, source), rows in samples.rows.drop_duplicates([*SAMPLE_KEY, "sex"]).groupby(SAMPLE_KEY):
        place = samples.at(rows.index[0])
        sample_name = f"the {source} sample of {year} season {season}"
        with_rows = [name for word in rows.sex for name in covered[word]]
        if len(with_rows) > len(set(with_rows)):
            warning = place.says(
                f"{sample_name} has rows of {', '.join(rows.sex)}, which overlap, so they are added together; if some "
                "are totals of the others, remove those."
            )
            first_warnings.setdefault((source, "overlap"), warning)

        section = settings.length_frequencies[source]
        sexes_measured = {settings.classes[name].sex for name in with_rows}
        for name in sorted(classes_counted(section.fleet, section.fate, season, settings).difference(with_rows)):
            if settings.classes[name].sex in sexes_measured:
                warning = place.says(
                    f"{sample_name} has no rows of {name}, which is fitted as a count of 0. Confirm that with a row of "
                    f"0; if the classes were not told apart, give the sex as {settings.classes[name].sex}."
                )
                first_warnings.setdefault((source, name), warning)
    yield from first_warnings.values()

    edges = settings.sizes.bin_edges
    widths = np.diff(edges)
    if np.allclose(widths, widths[0]):
        sizes = SizesSection.model_construct(first=float(edges[0]), width=float(widths[0]), bins=len(widths))
        yield from coarse_size_warnings(samples, sizes)

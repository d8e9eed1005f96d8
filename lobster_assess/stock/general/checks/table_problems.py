"""What must hold between the settings of a general stock and its tables of observations, weights and shares of M."""

from collections.abc import Iterator, Mapping

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import describe_years, unmatched_series_problems
from lobster_assess.stock.checks.plausibility import warn_of_rows
from lobster_assess.stock.checks.varying_parameters import varies
from lobster_assess.stock.general.checks.catch_problems import catch_problems
from lobster_assess.stock.general.checks.row_problems import row_problems
from lobster_assess.stock.general.checks.setting_problems import SHARES_TOLERANCE
from lobster_assess.stock.general.checks.vocabulary import classes_by_word, classes_counted
from lobster_assess.stock.general.parameters import growth_parameters
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.length.size_bins import bin_holding
from lobster_assess.stock.structure.population import CURVES_BY_MOULT
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.size_classes import overlapping_class_problems


def table_problems(name: str, table: Table, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the named table. The settings must be sound."""
    problems = list(row_problems(name, table, settings))
    if name == "indices":
        problems += unmatched_series_problems(settings, table, places)
    if problems:
        yield from problems
    elif name == "catch":
        yield from catch_problems(table, settings, places)
    elif name == "indices":
        yield from _index_problems(table, settings)
    elif name == "length_frequencies":
        yield from _sample_problems(table, settings)
        yield from overlapping_class_problems(table)
    elif name == "tags":
        yield from _tag_problems(table, settings, places)
    elif name == "weights":
        yield from _weight_problems(table, settings)
    elif name == "mortality_shares":
        yield from _mortality_share_problems(table, settings)


def missing_data_problems(settings: GeneralSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each series, source or class that lacks its data, and one if nothing measures the stock."""
    if "indices" not in tables:
        yield from unmatched_series_problems(settings, None, places)
    samples = tables.get("length_frequencies")
    sources = set() if samples is None else set(samples.rows.source.unique())
    for source in settings.length_frequencies:
        if source not in sources:
            yield places.of("length_frequencies", source).says(
                f"the source {source} has no length samples; add them, or remove it."
            )
    if samples is None and "indices" not in tables:
        yield places.of("tables").says("nothing here measures the stock; add indices or length frequencies.")

    weights = tables.get("weights")
    words = [] if weights is None else weights.rows.sex[weights.rows.year == settings.years.first].unique()
    weighed = {name for word in words for name in classes_by_word(settings).get(word, ())}
    for name, section in settings.classes.items():
        if section.weight is None and name not in weighed:
            yield places.of("classes", name).says(
                f"the class {name} has no weight in {settings.years.first}; give it weight = {{ a, b }}, or rows for "
                "that year in a table of weights."
            )


def _next_year_problems(table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem if an observation of the year after the last is not of its first season."""
    next_year = settings.years.last + 1
    yield from warn_of_rows(
        table,
        (table.rows.year == next_year) & (table.rows.season != 1),
        cause=f"{next_year} is after the last year of catch, so only its season 1 can be observed",
        remedy="remove the row, or extend the years",
    )


def _index_problems(table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem for each value of an index that has no error, or that the model cannot predict."""
    yield from _next_year_problems(table, settings)
    for series, rows in table.rows.groupby("series", sort=False):
        index = settings.indices[series]
        of_series = Table(table.file, rows)

        added_cv = settings.parameters.get(f"added_cv_{series}")
        has_added_cv = added_cv is not None and bool(added_cv.fixed or added_cv.initial)
        if index.process_error == 0 and not has_added_cv:
            cause = f"se is 0 and {series} has no process error"
            yield from warn_of_rows(of_series, rows.se == 0, cause=cause, remedy="give one of them a value")

        for line, season in rows.season.drop_duplicates().items():
            counted = classes_counted(index.fleet, index.fate, season, settings)
            if counted.isdisjoint(index.classes or settings.classes):
                yield table.at(line).says(
                    f"{series} follows the {index.fate} catch of {index.fleet}, which can have none of its classes in "
                    f"season {season}; correct its fate, or the fleet's retention, closed_seasons or vulnerability."
                )


def _sample_problems(table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem for each length sample that has no animals, impossible ones, or several weights for one sex."""
    rows = table.rows
    yield from _next_year_problems(table, settings)

    is_empty = rows.groupby(SAMPLE_KEY).frequency.transform("max") == 0
    for line, year, season, source in rows[is_empty.to_numpy()][SAMPLE_KEY].drop_duplicates().itertuples():
        yield table.at(line).says(f"the {source} sample of {year} season {season} has no animals; remove it.")

    key = [*SAMPLE_KEY, "sex"]
    rows = rows.assign(first_weight=rows.groupby(key).weight.transform("first").to_numpy())
    for row in rows[rows.weight != rows.first_weight].drop_duplicates(key).itertuples():
        yield table.at(row.Index).says(
            f"weight is {row.weight:g}, but {row.first_weight:g} in an earlier row; give the {row.sex} animals of the "
            f"{row.source} sample of {row.year} season {row.season} one weight."
        )

    covered = classes_by_word(settings)
    for line, season, source, sex in rows[rows.frequency > 0][key[1:]].drop_duplicates().itertuples():
        section = settings.length_frequencies[source]
        if classes_counted(section.fleet, section.fate, season, settings).isdisjoint(covered[sex]):
            yield table.at(line).says(
                f"{source} samples the {section.fate} catch of {section.fleet}, which can have no {sex} animals in "
                f"season {season}; correct its fate, or the fleet's retention, closed_seasons or vulnerability."
            )


def _tag_problems(table: Table, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem if a growth group cannot be fitted to increments, or needs what its tags lack."""
    for name, rows in table.rows.groupby("sex", sort=False):
        group = settings.growth[name]
        of_group = Table(table.file, rows)
        optional = rows.reindex(columns=["year", "moults"])
        if group.curve == "matrix":
            yield table.at(rows.index[0]).says(
                f"the growth of {name} is a given matrix, which has no increments to fit; remove its tags, or give "
                "them as tag_counts."
            )
            continue
        if group.curve in CURVES_BY_MOULT:
            cause = f"the growth of {name} is by moults, but this tag has no number of them"
            yield from warn_of_rows(of_group, optional.moults.isna(), cause=cause, remedy="give it in a column moults")
            tag_sd = settings.parameters.get("tag_sd")
            if tag_sd is not None and tag_sd.fixed == 0 and (optional.moults == 0).any():
                yield places.of("parameters", "tag_sd").says(
                    "an animal that did not moult would have no error; raise tag_sd above 0."
                )
        for parameter in (*growth_parameters(name, group).values(), "tag_sd"):
            if parameter in settings.parameters and varies(settings.parameters[parameter]):
                cause = f"{parameter} varies by year, but this tag has no year"
                yield from warn_of_rows(of_group, optional.year.isna(), cause=cause, remedy="give it in a column year")


def _weight_problems(table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem for each year and sex that has not exactly one weight in every bin."""
    edges = settings.sizes.bin_edges
    for (year, sex), rows in table.rows.groupby(["year", "sex"], sort=False):
        is_beyond = ~rows["size"].between(edges[0], edges[-1])
        if is_beyond.any() or sorted(bin_holding(rows["size"], edges)) != list(range(len(edges) - 1)):
            yield table.at(rows.index[0]).says(
                f"the weights of {sex} in {year} are not one for each bin; give {len(edges) - 1} rows, each with a "
                f"size in one of the bins from {edges[0]:g} to {edges[-1]:g} mm."
            )


def _mortality_share_problems(table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem for each year whose shares of M are incomplete, or do not sum to 1."""
    count = settings.seasons.count
    for year, rows in table.rows.groupby("year", sort=False):
        if len(rows) != count:
            yield table.at(rows.index[0]).says(
                f"{year} has shares of M for {len(rows)} of the {count} seasons; add the others, with 0 for none."
            )
        elif abs(rows.share.sum() - 1) > SHARES_TOLERANCE:
            yield table.at(rows.index[0]).says(
                f"the shares of M in {year} sum to {rows.share.sum():g}; make them sum to 1."
            )
    lacking = set(range(settings.years.first, settings.years.last + 1)) - set(table.rows.year)
    if lacking and settings.seasons.mortality_shares is None:
        yield Place(table.file).says(
            f"there are no shares of M for {describe_years(lacking)}; add them, or give seasons.mortality_shares for "
            "the years that are left out."
        )

"""What must hold between the tables of a length model and its settings."""

from collections.abc import Iterator, Mapping

from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.calendar import release_dates, tag_eras
from lobster_assess.stock.checks.consistency import (
    missing_period_problems,
    unknown_period_problems,
    unmatched_series_problems,
)
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import contradicted_sex_problems


def table_problems(name: str, table: Table, settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the rows of the named table. The settings must be sound."""
    if name == "catch":
        yield from missing_period_problems(settings, table, "catch")
        yield from unknown_period_problems(settings, table)
        if not table.rows.size_limited.any():
            yield Place(table.file).says("every size-limited catch is 0; MSY needs at least one year of it.")
    elif name == "size_limits":
        yield from missing_period_problems(settings, table, "size limits")
        yield from unknown_period_problems(settings, table)
    elif name == "indices":
        yield from unmatched_series_problems(settings, table, places)
        yield from _index_problems(settings, table)
    elif name == "length_frequencies":
        yield from unknown_period_problems(settings, table)
        yield from _sample_problems(table)
        yield from contradicted_sex_problems(table)
    elif name == "tags":
        yield from _tag_problems(settings, table, places)


def missing_data_problems(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each series or source that has no data, and one if nothing measures the stock."""
    if "indices" not in tables:
        yield from unmatched_series_problems(settings, None, places)

    samples = tables.get("length_frequencies") or tables.get("measurements")
    sources = set() if samples is None else set(samples.rows.source.unique())
    for source in sorted(set(settings.length_frequencies.market_sources) - sources):
        yield places.of("length_frequencies", "market_sources").says(
            f"no length sample has the source {source}; {suggestion(source, sorted(sources))}"
        )

    if samples is None and "indices" not in tables:
        yield places.of("tables").says("nothing here measures the stock; add indices or length frequencies.")


def _index_problems(settings: LengthSettings, table: Table) -> Iterator[str]:
    """Yield a problem for each value of an index that has no error, or falls where the model cannot predict it."""
    _, last_deviation_year = settings.recruitment.deviation_years
    first_year = settings.years.first
    last_recruitment_year = max(settings.years.last, last_deviation_year)
    for series, rows in table.rows.groupby("series", sort=False):
        index = settings.indices.get(series)
        if index is None:
            continue
        for line, year, season, se in rows[["year", "season", "se"]].itertuples():
            if se == 0 and index.process_error_in(year) == 0:
                yield table.at(line).says(f"se is 0 and {series} has no process error; give one of them a value.")
            if index.lag is None:  # Only a puerulus series has a lag.
                continue
            if not first_year <= year + index.lag <= last_recruitment_year:
                yield table.at(line).says(
                    f"settlement in {year} recruits in {year + index.lag}, outside the model's years, {first_year} to "
                    f"{last_recruitment_year}; remove the row, or extend the years of recruitment deviations."
                )
            if season != 1:
                yield table.at(line).says("settlement is yearly; give it as season 1.")
        if index.lag is None:
            yield from unknown_period_problems(settings, Table(table.file, rows))


def _sample_problems(table: Table) -> Iterator[str]:
    """Yield a problem for each length sample that has several weights, or no animals."""
    samples = table.rows.groupby(SAMPLE_KEY, sort=False)
    has_several_weights = samples.weight.transform("nunique") > 1
    is_empty = samples.frequency.transform("max") == 0
    faulty_rows = table.rows[(has_several_weights | is_empty).to_numpy()]

    for (year, season, source), rows in faulty_rows.groupby(SAMPLE_KEY, sort=False):
        sample_name = f"the {source} sample of {year} season {season}"
        first_weight = rows.weight.iloc[0]
        other_weights = rows.weight[rows.weight != first_weight]
        if len(other_weights):
            yield table.at(other_weights.index[0]).says(
                f"weight is {other_weights.iloc[0]:g}, but {first_weight:g} on line {rows.index[0]}; "
                f"give {sample_name} one weight."
            )
        if not rows.frequency.any():
            yield table.at(rows.index[0]).says(f"{sample_name} has no animals; remove it.")


def _tag_problems(settings: LengthSettings, table: Table, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem if the growth model needs dates, eras or a measurement error that the tags lack."""
    rows = table.rows
    counts_moults = settings.growth.curve == "moult"

    undated_lines = rows.index[release_dates(rows) == ""]
    if counts_moults and len(undated_lines):
        yield table.at(undated_lines[0]).says(
            f"moults are counted from dates; give a release_date (rows without: {len(undated_lines)})."
        )

    era_count = len(settings.growth.suffixes)
    lines_without_era = rows.index[~tag_eras(rows, settings).between(1, era_count)]
    if len(lines_without_era):
        yield table.at(lines_without_era[0]).says(
            f"this record's growth era is not known; give a release_date, or an era from 1 to {era_count}."
        )

    tag_sd = settings.parameters.get("tag_sd")
    if counts_moults and tag_sd is not None and tag_sd.fixed == 0:
        yield places.of("parameters", "tag_sd").says(
            "an animal that did not moult would have no error; raise tag_sd above 0."
        )

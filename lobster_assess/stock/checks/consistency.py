"""What must hold between the settings and the tables before a model is built."""

import datetime as dt
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.calendar import era_weights, half_year_of, periods
from lobster_assess.stock.production.schema import ProductionSettings
from lobster_assess.stock.schema import MOST_YEARS, SEXES, LengthSettings, ParameterEntry
from lobster_assess.stock.stock import bin_edges
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import contradicted_sexes

AnySettings = LengthSettings | ProductionSettings
_RESERVED_SERIES = ("tags", "length_frequency", "priors", "catch_penalty")


def within(places: KeyPlaces, key: str, values: tuple[float, ...], low: float, high: float, what: str) -> Iterator[str]:
    for value in values:
        if not low <= value <= high:
            yield places.of(*key.split(".")).says(
                f"{key} has {value:g}, outside {what}; keep it within {low:g} to {high:g}."
            )


def setting_problems(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    years, projection = settings.years, settings.projection
    edges = bin_edges(settings.sizes)

    yield from within(
        places, "years.last", (years.last,), years.first + 1, years.first + MOST_YEARS, "the years allowed"
    )
    if years.last <= years.first:
        return
    if years.two_seasons_from is not None and years.two_seasons_from > years.last:
        yield places.of("years", "two_seasons_from").says("this is after the last year; for one season, leave it out.")
    yield from within(
        places,
        "fishery.reserves",
        tuple(r.year for r in settings.fishery.reserves),
        years.first,
        years.last,
        "the model's years",
    )
    yield from within(
        places,
        "growth.eras",
        tuple(first for first, _ in settings.growth.eras[1:]),
        years.first + 1,
        years.last,
        "the model's years",
    )
    yield from within(
        places,
        "growth.eras",
        tuple(last for _, last in settings.growth.eras[:-1]),
        years.first,
        years.last - 1,
        "the model's years",
    )
    groups = settings.recruitment.deviation_groups
    yield from within(
        places,
        "recruitment.deviation_groups",
        sum(groups, ()),
        *settings.recruitment.deviation_years,
        "the estimated deviations",
    )
    for key, spans in (("growth.eras", settings.growth.eras), ("recruitment.deviation_groups", groups)):
        if any(earlier[1] >= later[0] for earlier, later in pairwise(spans)):
            yield places.of(*key.split(".")).says(f"{key} overlap, or are out of order; give each year to one at most.")
    for series, index in settings.indices.items():
        if index.drift and index.kind == "puerulus":
            yield places.of("indices", series, "drift").says("settlement has no catchability to drift; remove this.")
    yield from within(places, "years.reference", years.reference, years.first, years.last, "the model's years")
    changes, deviations = settings.fishery.selectivity_changes, settings.recruitment.deviation_years
    yield from within(places, "fishery.selectivity_changes", changes, years.first + 1, years.last, "the model's years")
    if any(earlier >= later for earlier, later in pairwise(changes)):
        yield places.of("fishery", "selectivity_changes").says("selectivity_changes must rise; list each year once.")
    yield from within(
        places, "recruitment.deviation_years", deviations[:1], years.first, years.last, "the model's years"
    )
    yield from within(
        places, "recruitment.deviation_years", deviations[1:], years.first, years.last + 50, "the years allowed"
    )
    yield from within(
        places, "projection.resample_years", projection.resample_years, *deviations, "the estimated deviations"
    )
    yield from within(
        places, "projection.last_year", (projection.last_year,), years.last + 1, years.last + MOST_YEARS, "the future"
    )
    yield from within(
        places, "recruitment.size_mean", (settings.recruitment.size_mean,), edges[0], edges[-1], "the size bins"
    )
    for sex in SEXES:
        limits = getattr(settings.length_frequencies, sex).sizes or ()
        yield from within(places, f"length_frequencies.{sex}.sizes", limits, edges[0], edges[-1], "the size bins")
    if len(set(settings.growth.reference_sizes)) == 1:
        yield places.of("growth", "reference_sizes").says("growth.reference_sizes are equal; give two sizes.")
    yield from reserved_names(settings, places)


def reserved_names(settings: AnySettings, places: KeyPlaces) -> Iterator[str]:
    for series in set(settings.indices).intersection(_RESERVED_SERIES):
        yield places.of("indices", series).says(f"{series} is the name of another part of the fit; rename the series.")


def row_problems(name: str, settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Of one table."""
    table = tables[name]
    if name in ("catch", "size_limits"):
        yield from gaps(settings, table, name.replace("_", " "))
    if name in ("catch", "size_limits", "length_frequencies"):
        yield from outside_periods(settings, table)
    if name == "catch" and not table.rows.size_limited.any():
        yield Place(table.file).says("every size-limited catch is 0; MSY needs at least one year of it.")
    if name == "indices":
        yield from _index_problems(settings, table, places)
    if name == "length_frequencies":
        yield from _sample_problems(table)
        yield from contradicted_sexes(table)
    if name == "tags":
        yield from _tag_problems(settings, table, places)


def missing_data_problems(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    if "indices" not in tables:
        yield from series_problems(settings, None, places)
    samples = tables.get("length_frequencies") or tables.get("measurements")
    sources = set() if samples is None else set(samples.rows.source.unique())
    for source in sorted(set(settings.length_frequencies.market_sources) - sources):
        text = f"no length sample has the source {source}; {suggestion(source, sorted(sources))}"
        yield places.of("length_frequencies", "market_sources").says(text)
    if samples is None and "indices" not in tables:
        yield places.of("tables").says("nothing here measures the stock; add indices or length frequencies.")


def tag_eras(rows: pd.DataFrame, settings: LengthSettings) -> pd.Series:
    """Each record's era, from 1: as stated, or else the nearest to its release. NaN where neither is known."""
    if len(settings.growth.eras) < 2:
        return pd.Series(1, rows.index)

    def nearest(date: str) -> float:
        year = half_year_of(dt.date.fromisoformat(date), settings.years)[0] if date else None
        return np.nan if year is None else 1.0 + int(era_weights(settings.growth, np.array([year])).argmax())

    known = rows.reindex(columns=["era", "release_date"])
    dates = known.release_date.astype(object).fillna("")
    return known.era.astype(float).where(
        known.era.notna(), dates.map({date: nearest(date) for date in set(dates)}).to_numpy()
    )


def _tag_problems(settings: LengthSettings, table: Table, places: KeyPlaces) -> Iterator[str]:
    rows, count = table.rows, len(settings.growth.suffixes)
    undated = rows.index[rows.reindex(columns=["release_date"]).release_date.astype(object).fillna("") == ""]
    if settings.growth.curve == "moult" and len(undated):
        yield table.at(undated[0]).says(
            f"moults are counted from dates; give a release_date (rows without: {len(undated)})."
        )
    if len(lost := rows.index[~tag_eras(rows, settings).between(1, count)]):
        yield table.at(lost[0]).says(
            f"this record's growth era is not known; give a release_date, or an era from 1 to {count}."
        )
    if settings.growth.curve == "moult" and settings.parameters.get("tag_sd", ParameterEntry(fixed=1)).fixed == 0:
        yield places.of("parameters", "tag_sd").says(
            "an animal that did not moult would have no error; raise tag_sd above 0."
        )


def gaps(settings: AnySettings, table: Table, what: str) -> Iterator[str]:
    lines = {(year, season): line for line, year, season in table.rows[["year", "season"]].itertuples()}
    line = table.rows.index[0]
    for present, group in groupby(periods(settings.years), key=lines.__contains__):
        run = list(group)
        if present:
            line = lines[run[-1]]
            continue
        span = " to ".join(dict.fromkeys(f"{year} season {season}" for year, season in (run[0], run[-1])))
        yield table.at(line).says(f"there is a gap in the years: no {what} for {span}; add a row, with 0 for none.")


def outside_periods(settings: AnySettings, table: Table) -> Iterator[str]:
    years, known = settings.years, set(periods(settings.years))
    for line, year, season in table.rows[["year", "season"]].drop_duplicates().itertuples():
        if not years.first <= year <= years.last:
            yield table.at(line).says(
                f"year {year} is outside the model's years, {years.first} to {years.last}; "
                "remove the row, or change the years."
            )
        elif (year, season) not in known:
            yield table.at(line).says(f"{year} has no season 2, as it is one step; give the whole year as season 1.")


def series_problems(settings: AnySettings, table: Table | None, places: KeyPlaces) -> Iterator[str]:
    """The stock file and the table must name the same series."""
    named = pd.Series([]) if table is None else table.rows.series.drop_duplicates()
    for series in settings.indices:
        if series not in set(named):
            yield places.of("indices", series).says(f"the series {series} has no rows; add them, or remove it.")
    for line, series in named.items():
        if table is not None and series not in settings.indices:
            yield table.at(line).says(
                f"the series {series} has no [indices.{series}] in the stock file; add one, or "
                + suggestion(series, settings.indices)
            )


def _index_problems(settings: LengthSettings, table: Table, places: KeyPlaces) -> Iterator[str]:
    yield from series_problems(settings, table, places)
    first, last = settings.years.first, max(settings.years.last, settings.recruitment.deviation_years[1])
    for series, rows in table.rows.groupby("series", sort=False):
        if (index := settings.indices.get(series)) is None:
            continue
        for line, year, season, se in rows[["year", "season", "se"]].itertuples():
            if se == 0 and index.process_error_in(year) == 0:
                yield table.at(line).says(f"se is 0 and {series} has no process error; give one of them a value.")
            if index.lag is not None and not first <= year + index.lag <= last:
                yield table.at(line).says(
                    f"settlement in {year} recruits in {year + index.lag}, outside the model's years, {first} to "
                    f"{last}; remove the row, or extend the years of recruitment deviations."
                )
            if index.lag is not None and season != 1:
                yield table.at(line).says("settlement is yearly; give it as season 1.")
        if index.lag is None:
            yield from outside_periods(settings, Table(table.file, rows))


def _sample_problems(table: Table) -> Iterator[str]:
    samples = table.rows.groupby(SAMPLE_KEY, sort=False)
    is_faulty = (samples.weight.transform("nunique") > 1) | (samples.frequency.transform("max") == 0)
    for (year, season, source), rows in table.rows[is_faulty.to_numpy()].groupby(SAMPLE_KEY, sort=False):
        sample = f"the {source} sample of {year} season {season}"
        others = rows.weight[rows.weight != rows.weight.iloc[0]]
        if len(others):
            yield table.at(others.index[0]).says(
                f"weight is {others.iloc[0]:g}, but {rows.weight.iloc[0]:g} on line {rows.index[0]}; "
                f"give {sample} one weight."
            )
        if not rows.frequency.any():
            yield table.at(rows.index[0]).says(f"{sample} has no animals; remove it.")

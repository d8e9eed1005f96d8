"""What must hold between the settings and the tables before a model is built."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

from lobster_assess._errors import Place, suggestion
from lobster_assess.stock.schema import MOST_YEARS, SEXES, Settings
from lobster_assess.stock.stock import bin_edges, periods
from lobster_assess.stock.tables import Table
from lobster_assess.stock.validation import KeyPlaces

_RESERVED_SERIES = ("tags", "length_frequency", "priors", "catch_penalty")
SAMPLE_KEY = ["year", "season", "source"]


def setting_problems(settings: Settings, places: KeyPlaces) -> Iterator[str]:
    years, projection = settings.years, settings.projection
    edges = bin_edges(settings.sizes)

    def within(key: str, values: tuple[float, ...], low: float, high: float, what: str) -> Iterator[str]:
        for value in values:
            if not low <= value <= high:
                text = f"{key} has {value:g}, outside {what}; keep it within {low:g} to {high:g}."
                yield places.of(*key.split(".")).says(text)

    yield from within("years.last", (years.last,), years.first + 1, years.first + MOST_YEARS, "the years allowed")
    if years.last <= years.first:
        return
    if years.two_seasons_from > years.last:
        yield places.of("years", "two_seasons_from").says(
            "a stock with whole-year steps throughout is not supported; two seasons must start by the last year."
        )
    yield from within("years.reference", years.reference, years.first, years.last, "the model's years")
    changes, deviations = settings.fishery.selectivity_changes, settings.recruitment.deviation_years
    yield from within("fishery.selectivity_changes", changes, years.first + 1, years.last, "the model's years")
    if any(earlier >= later for earlier, later in pairwise(changes)):
        yield places.of("fishery", "selectivity_changes").says("selectivity_changes must rise; list each year once.")
    yield from within("recruitment.deviation_years", deviations[:1], years.first, years.last, "the model's years")
    yield from within("recruitment.deviation_years", deviations[1:], years.first, years.last + 50, "the years allowed")
    yield from within("projection.resample_years", projection.resample_years, *deviations, "the estimated deviations")
    yield from within(
        "projection.last_year", (projection.last_year,), years.last + 1, years.last + MOST_YEARS, "the future"
    )
    yield from within("recruitment.size_mean", (settings.recruitment.size_mean,), edges[0], edges[-1], "the size bins")
    for sex in SEXES:
        limits = getattr(settings.length_frequencies, sex).sizes or ()
        yield from within(f"length_frequencies.{sex}.sizes", limits, edges[0], edges[-1], "the size bins")
    if len(set(settings.growth.reference_sizes)) == 1:
        yield places.of("growth", "reference_sizes").says("growth.reference_sizes are equal; give two sizes.")
    for series in set(settings.indices).intersection(_RESERVED_SERIES):
        yield places.of("indices", series).says(f"{series} is the name of another part of the fit; rename the series.")


def table_problems(settings: Settings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    for name in ("catch", "size_limits"):
        yield from _gaps(settings, tables[name], name.replace("_", " "))
    for name in ("catch", "size_limits", "length_frequencies"):
        if name in tables:
            yield from _outside_periods(settings, tables[name])
    if not tables["catch"].rows.size_limited.any():
        yield Place(tables["catch"].file).says("every size-limited catch is 0; MSY needs at least one year of it.")
    yield from _index_problems(settings, tables.get("indices"), places)
    if "length_frequencies" in tables:
        yield from _sample_problems(tables["length_frequencies"])
    if not {"indices", "length_frequencies"}.intersection(tables):
        yield places.of("tables").says("nothing here measures the stock; add indices or length frequencies.")


def _gaps(settings: Settings, table: Table, what: str) -> Iterator[str]:
    lines = {(year, season): line for line, year, season in table.rows[["year", "season"]].itertuples()}
    line = table.rows.index[0]
    for present, group in groupby(periods(settings.years), key=lines.__contains__):
        run = list(group)
        if present:
            line = lines[run[-1]]
            continue
        span = " to ".join(dict.fromkeys(f"{year} season {season}" for year, season in (run[0], run[-1])))
        yield table.at(line).says(f"there is a gap in the years: no {what} for {span}; add a row, with 0 for none.")


def _outside_periods(settings: Settings, table: Table) -> Iterator[str]:
    years, known = settings.years, set(periods(settings.years))
    for line, year, season in table.rows[["year", "season"]].drop_duplicates().itertuples():
        if not years.first <= year <= years.last:
            yield table.at(line).says(
                f"year {year} is outside the model's years, {years.first} to {years.last}; "
                "remove the row, or change the years."
            )
        elif (year, season) not in known:
            yield table.at(line).says(
                f"{year} has no season 2, as two seasons start in {years.two_seasons_from}; "
                "give the whole year as season 1."
            )


def _index_problems(settings: Settings, table: Table | None, places: KeyPlaces) -> Iterator[str]:
    groups = {} if table is None else dict(iter(table.rows.groupby("series", sort=False)))
    for series in settings.indices:
        if series not in groups:
            yield places.of("indices", series).says(f"the series {series} has no rows; add them, or remove it.")
    if table is None:
        return
    first, last = settings.years.first, max(settings.years.last, settings.recruitment.deviation_years[1])
    for series, rows in groups.items():
        index = settings.indices.get(series)
        if index is None:
            yield table.at(rows.index[0]).says(
                f"the series {series} has no [indices.{series}] in the stock file; add one, or "
                + suggestion(series, settings.indices)
            )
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
            yield from _outside_periods(settings, Table(table.file, rows))


def _sample_problems(table: Table) -> Iterator[str]:
    for (year, season, source), rows in table.rows.groupby(SAMPLE_KEY, sort=False):
        sample = f"the {source} sample of {year} season {season}"
        others = rows.weight[rows.weight != rows.weight.iloc[0]]
        if len(others):
            yield table.at(others.index[0]).says(
                f"weight is {others.iloc[0]:g}, but {rows.weight.iloc[0]:g} on line {rows.index[0]}; "
                f"give {sample} one weight."
            )
        if not rows.frequency.any():
            yield table.at(rows.index[0]).says(f"{sample} has no animals; remove it.")

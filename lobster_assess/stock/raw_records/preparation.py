"""Makes length frequencies and tags from raw records, as Breen et al. (2002) did, counting all that is dropped."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobster_assess.io import cells
from lobster_assess.io.errors import Place, raise_if_any, suggestion
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.sheets import Cell
from lobster_assess.io.tables.table import Layout, Table
from lobster_assess.stock.calendar import half_year_of, period_of
from lobster_assess.stock.raw_records.size_conversions import MEASURES, as_tail_width
from lobster_assess.stock.schema import LengthSettings, Records
from lobster_assess.stock.stock import Dropped, bin_edges, bin_of, midpoints
from lobster_assess.stock.tables.layouts import CATCH, LAYOUTS, SAMPLE_KEY, SIZE, with_days
from lobster_assess.stock.tables.sexes_measured import contradicted_sexes

_MEASURE = cells.choice(MEASURES)
_CELL = ["calendar_year", "month", "area"]
_HALF_YEAR = 365 / 2
_UNSEXED = ("", "u", "unk", "unknown", "unsexed", "undetermined", "indeterminate", "not_sexed", "not_recorded", "nd")
_MANY_DROPPED = 0.2  # Of a table's records.
_MOST_NAMED = 6


def _or_unsexed(read_sex: cells.Reader) -> cells.Reader:
    """Return a reader of sexes for which U, unknown or ? is a blank."""

    def read(cell: Cell, spelling: cells.Spelling) -> object:
        if plain_name(cell) in _UNSEXED:
            return None
        try:
            return read_sex(cell, spelling)
        except cells.CellError as remedy:
            raise cells.CellError(f"{remedy}; or leave it blank, or write U, to drop the record") from None

    return read


_TAG_SEX = _or_unsexed(LAYOUTS["tags"].columns["sex"])
RAW_LAYOUTS = {
    "measurements": Layout(
        {
            "date": cells.date,
            "area": cells.code,
            "source": cells.label,
            "sex": _or_unsexed(LAYOUTS["length_frequencies"].columns["sex"]),
            "size": SIZE,
            "measure": _MEASURE,
            "count": cells.number("a number of animals, above 0", lambda value: value > 0),
            "sexes_measured": LAYOUTS["length_frequencies"].columns["sexes_measured"],
        },
        optional=("area", "measure", "count", "sexes_measured"),
        may_be_blank=("date", "sex", "size"),
        sizes=("size",),
    ),
    "area_catch": Layout(
        {"calendar_year": cells.year, "month": cells.month, "area": cells.code, "catch": CATCH},
        key=("calendar_year", "month", "area"),
        catches=("catch",),
    ),
    "tag_records": Layout(
        {
            "tag": cells.code,
            "sex": _TAG_SEX,
            "recapture_sex": _TAG_SEX,
            **dict.fromkeys(("release_date", "recapture_date"), cells.date),
            **dict.fromkeys(("release_size", "recapture_size"), SIZE),
            "measure": _MEASURE,
        },
        optional=("tag", "recapture_sex", "measure"),
        may_be_blank=("sex", "release_date", "recapture_date", "release_size", "recapture_size"),
        sizes=("release_size", "recapture_size"),
    ),
}


@dataclass
class _Sieve:
    """Drops rows by one rule after another. A row counts under the first rule that it breaks."""

    table: Table
    rows: pd.DataFrame
    dropped: list[Dropped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unasked: list[Dropped] = field(default_factory=list)  # Those of `dropped` that the stock file did not ask for.

    def drop(self, why: str, broken: ArrayLike, *, is_asked: bool = False, remedy: str = "check the table.") -> None:
        """Drop the rows that are marked, and count them."""
        is_broken = np.asarray(broken, bool)
        lines = self.rows.index[is_broken]
        self.dropped.append(Dropped(self.table.file, why, len(lines), int(lines.min()) if len(lines) else None))
        if not is_asked:
            self.unasked.append(self.dropped[-1])
        if account := self.table.account:
            account = replace(account.leaving_out("rows", lines, why), rows_used=account.rows_used - len(lines))
            self.table = replace(self.table, account=account)
        if len(lines):
            self.rows = self.rows.loc[~is_broken].copy()
        if self.rows.empty:
            raise Place(self.table.file).error(f"no record is left after dropping those where {why}; {remedy}")

    def sieved(self) -> Table:
        """Return the raw table with its account and warnings brought up to date."""
        warnings, count = list(self.warnings), sum(rule.records for rule in self.unasked)
        if count > _MANY_DROPPED * len(self.table.rows):
            most = max(self.unasked, key=lambda rule: rule.records)
            warnings.append(
                Place(most.file, most.first_line).says(
                    f"{count:,} of {len(self.table.rows):,} records are dropped, {most.records:,} of them because "
                    f"{most.why}; check that so many should be."
                )
            )
        return replace(self.table, warnings=(*self.table.warnings, *warnings))


class Prepared(NamedTuple):
    """The tidy tables, the tables as they were read with their accounts, and what each rule dropped."""

    tidy: dict[str, Table]
    as_read: dict[str, Table]
    dropped: list[Dropped]


def prepared(tables: dict[str, Table], settings: LengthSettings, options: Records, places: KeyPlaces) -> Prepared:
    """Return the tables, with each raw one made into the tidy one that it stands for."""
    raise_if_any(_problems(tables, options, places))
    tidy, as_read, dropped = {name: table for name, table in tables.items() if name in LAYOUTS}, dict(tables), []
    if raw := tables.get("measurements"):
        sieve = _Sieve(raw, raw.rows.reindex(columns=list(RAW_LAYOUTS["measurements"].columns)))
        rows = _length_frequencies(sieve, tables.get("area_catch"), settings, options)
        tidy["length_frequencies"], as_read["measurements"] = Table(raw.file, rows), sieve.sieved()
        dropped += sieve.dropped
    if raw := tables.get("tag_records"):
        sieve = _Sieve(raw, raw.rows.reindex(columns=list(RAW_LAYOUTS["tag_records"].columns)))
        tidy["tags"] = with_days(Table(raw.file, _groomed_tags(sieve, settings, options)))
        as_read["tag_records"] = sieve.sieved()
        dropped += sieve.dropped
    return Prepared(tidy, as_read, dropped)


def _problems(tables: dict[str, Table], options: Records, places: KeyPlaces) -> Iterator[str]:
    for raw, tidy in (("measurements", "length_frequencies"), ("tag_records", "tags")):
        if raw in tables and tidy in tables:
            yield places.of("tables", raw).says(f"{raw} takes the place of {tidy}; name only one of them.")
    measured = tables["measurements"].rows if "measurements" in tables else None
    has_areas = measured is not None and "area" in measured
    if has_areas != ("area_catch" in tables):
        yield places.of("tables").says("area_catch weights measurements by their area column; give both, or neither.")
    for key in options.model_fields_set:
        table = "measurements" if key in ("size_offsets", "weight_range") else "tag_records"
        if table not in tables:
            yield places.of("records", key).says(f"{key} acts only on a table of {table}; name one, or remove this.")
    for source in options.size_offsets if measured is not None else ():
        if source not in (sources := set(tables["measurements"].rows.source.unique())):
            yield places.of("records", "size_offsets").says(
                f"no measurement has the source {source}; {suggestion(source, sources)}"
            )


def _length_frequencies(
    sieve: _Sieve, catches: Table | None, settings: LengthSettings, options: Records
) -> pd.DataFrame:
    """A month and area has the weight: its share of the period's catch * (animals measured * days sampled)^(1/3)."""
    years = settings.years
    for column in ("date", "sex", "size"):
        sieve.drop(f"the {column} is missing", sieve.rows[column].isna())
    codes, dates = pd.factorize(sieve.rows.date)
    when = np.array([(*period_of(date, years), date.year, date.month) for date in dates])
    sieve.rows[["year", "season", "calendar_year", "month"]] = when[codes]
    sieve.rows["day"] = codes
    sieve.drop("the date is outside the model's years", ~sieve.rows.year.between(years.first, years.last))
    if catches is None:
        seasons = {year: years.seasons_in(year) for year in range(years.first, years.last + 1)}
        sieve.rows = sieve.rows.assign(area="", share=sieve.rows.year.map(seasons) / 12)
    else:
        sieve.drop("the area is missing", sieve.rows.area.isna())
        sieve.rows = sieve.rows.join(_catch_shares(catches, settings), on=_CELL)
        unknown = _unknown_areas(sieve.rows, catches)
        remedy = unknown.text if unknown else "check the table."
        if unknown:
            sieve.warnings.append(sieve.table.at(unknown.line).says(unknown.text))
        sieve.drop("its month and area have no catch", ~(sieve.rows.share > 0), remedy=remedy)
    rows = sieve.rows.assign(count=sieve.rows["count"].astype(float).fillna(1), line=sieve.rows.index)
    size = as_tail_width(rows["size"] + rows.source.map(options.size_offsets).fillna(0), rows.measure, rows.sex)
    rows["size"] = midpoints(settings.sizes)[bin_of(size, settings.sizes)]
    if (beyond := ~size.between(settings.sizes.first / 2, 2 * midpoints(settings.sizes)[-1])).mean() > 0.5:
        raise sieve.table.at(rows.index[beyond][0]).error(
            "most sizes are far beyond the bins; check units.size and measure."
        )
    low, high = bin_edges(settings.sizes)[[0, -1]]
    if len(outside := size[~size.between(low, high)]):
        sieve.warnings.append(
            sieve.table.at(outside.index[0]).says(
                f"a size beyond the bins, counted in the nearest (rows like this: {len(outside)}, from "
                f"{outside.min():g} to {outside.max():g} mm); the bins run from {low:g} to {high:g} mm, so check the "
                "value, units.size and measure."
            )
        )
    by_cell = rows.groupby([*SAMPLE_KEY, *_CELL])
    animals = by_cell["count"].transform("sum")
    rows["frequency"] = rows.share * np.cbrt(animals * by_cell.day.transform("nunique")) * rows["count"] / animals
    raise_if_any(contradicted_sexes(Table(sieve.table.file, rows)))
    sums = rows.groupby([*SAMPLE_KEY, "sex", "size"], as_index=False).agg(
        frequency=("frequency", "sum"), line=("line", "min"), sexes_measured=("sexes_measured", "first")
    )
    weight = sums.groupby(SAMPLE_KEY).frequency.transform("sum")
    sums = sums.assign(
        frequency=(sums.frequency / weight).round(12), weight=weight.clip(*options.weight_range).round(9)
    )
    return sums.set_index("line").filter(LAYOUTS["length_frequencies"].columns)


class _Finding(NamedTuple):
    line: int
    text: str


def _unknown_areas(rows: pd.DataFrame, catches: Table) -> _Finding | None:
    """Return what to say of the areas that have measurements but are nowhere in the table of catches, if any."""
    known = sorted(set(catches.rows.area))
    unknown = rows.area[~rows.area.isin(known)]
    if unknown.empty:
        return None
    names = unknown.unique().tolist()
    return _Finding(
        unknown.index[0],
        f"{catches.file} has no area {' or '.join(names[:_MOST_NAMED])}, so {len(unknown):,} records are dropped. Add "
        f"the catches, or spell each area alike in both tables; {suggestion(names[0], known[:100])}",
    )


def _catch_shares(catches: Table, settings: LengthSettings) -> pd.Series:
    rows = catches.rows
    months = [dt.date(max(year, 1), month, 1) for year, month in zip(rows.calendar_year, rows.month, strict=True)]
    period = pd.Series([str(period_of(month, settings.years)) for month in months], rows.index)
    return rows.assign(share=rows.catch / rows.catch.groupby(period).transform("sum")).set_index(_CELL).share


def _groomed_tags(sieve: _Sieve, settings: LengthSettings, options: Records) -> pd.DataFrame:
    dates, sizes = ["release_date", "recapture_date"], ["release_size", "recapture_size"]
    sieve.drop("a date is missing", sieve.rows[dates].isna().any(axis=1))
    sieve.drop("a size is missing", sieve.rows[sizes].isna().any(axis=1))
    sieve.drop("the sex is missing", sieve.rows.sex.isna())
    sieve.drop("the sex changed", sieve.rows.recapture_sex.notna() & (sieve.rows.recapture_sex != sieve.rows.sex))
    sieve.drop("the recapture is before the release", sieve.rows.recapture_date < sieve.rows.release_date)
    rows = sieve.rows.sort_values("recapture_date", kind="stable")
    rows[sizes] = np.column_stack([as_tail_width(rows[size], rows.measure, rows.sex) for size in sizes])
    sieve.rows = rows
    sieve.drop("it repeats another of its tag", rows.tag.notna() & rows.duplicated(["tag", *dates]))
    # Recaptures of one release become a chain, each starting where the one before ended.
    rows = sieve.rows.copy()
    earlier = rows.groupby(["tag", "release_date"])[["recapture_date", "recapture_size"]].shift().dropna()
    rows.loc[earlier.index, "release_date"] = earlier.recapture_date
    rows.loc[earlier.index, "release_size"] = earlier.recapture_size
    days = np.array([gap.days for gap in rows.recapture_date - rows.release_date])
    sieve.rows = rows.assign(
        increment=(rows.recapture_size - rows.release_size).round(6), seasons=np.maximum(days / _HALF_YEAR, 1)
    )
    sieve.drop(f"the increment is below {options.min_increment:g} mm", sieve.rows.increment < options.min_increment)
    if (most := options.max_increment_per_season) is not None:
        sieve.drop(f"the increment is above {most:g} mm a season", sieve.rows.increment > most * sieve.rows.seasons)
    if options.excluded_releases:
        halves = (half_year_of(date, settings.years) for date in sieve.rows.release_date)
        excluded = [half in options.excluded_releases for half in halves]
        sieve.drop("the period of release is excluded", excluded, is_asked=True)
    return sieve.rows[["sex", *sizes, *dates]].sort_index()

"""Makes length frequencies and tags from raw records, as Breen et al. (2002) did, counting all that is dropped."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess._errors import Place, raise_if_any, suggestion
from lobster_assess.stock import cells
from lobster_assess.stock.calendar import half_year_of, period_of
from lobster_assess.stock.conversions import MEASURES, as_tail_width
from lobster_assess.stock.schema import Records, Settings
from lobster_assess.stock.sexes_measured import contradicted_sexes
from lobster_assess.stock.stock import Dropped, bin_of, midpoints
from lobster_assess.stock.tables import CATCH, LAYOUTS, SAMPLE_KEY, SIZE, Layout, Table, with_days
from lobster_assess.stock.validation import KeyPlaces

_MEASURE = cells.choice(MEASURES)
_TAG_SEX = LAYOUTS["tags"].columns["sex"]
_CELL = ["calendar_year", "month", "area"]
_HALF_YEAR = 365 / 2
RAW_LAYOUTS = {
    "measurements": Layout(
        {
            "date": cells.date,
            "area": cells.label,
            "source": cells.label,
            "sex": LAYOUTS["length_frequencies"].columns["sex"],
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
        {"calendar_year": cells.year, "month": cells.month, "area": cells.label, "catch": CATCH},
        key=("calendar_year", "month", "area"),
        catches=("catch",),
    ),
    "tag_records": Layout(
        {
            "tag": cells.label,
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

    def drop(self, why: str, broken: Any) -> None:
        lines = self.rows.index[np.asarray(broken, bool)]
        self.dropped.append(Dropped(self.table.file, why, len(lines), int(lines.min()) if len(lines) else None))
        self.rows = self.rows.drop(lines)
        if self.rows.empty:
            raise Place(self.table.file).error(f"no record is left after dropping those where {why}; check the table.")


class Prepared(NamedTuple):
    tables: dict[str, Table]
    dropped: list[Dropped]


def prepared(tables: dict[str, Table], settings: Settings, options: Records, places: KeyPlaces) -> Prepared:
    """The tables, with each raw one made into the tidy one that it stands for."""
    raise_if_any(_problems(tables, options, places))
    tidy, dropped = {name: table for name, table in tables.items() if name in LAYOUTS}, []
    if raw := tables.get("measurements"):
        sieve = _Sieve(raw, raw.rows.reindex(columns=list(RAW_LAYOUTS["measurements"].columns)))
        rows = _length_frequencies(sieve, tables.get("area_catch"), settings, options)
        tidy["length_frequencies"] = Table(raw.file, rows, raw.notes)
        dropped += sieve.dropped
    if raw := tables.get("tag_records"):
        sieve = _Sieve(raw, raw.rows.reindex(columns=list(RAW_LAYOUTS["tag_records"].columns)))
        tidy["tags"] = with_days(Table(raw.file, _groomed_tags(sieve, settings, options), raw.notes))
        dropped += sieve.dropped
    return Prepared(tidy, dropped)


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
        if source not in (sources := set(tables["measurements"].rows.source)):
            yield places.of("records", "size_offsets").says(
                f"no measurement has the source {source}; {suggestion(source, sources)}"
            )


def _length_frequencies(sieve: _Sieve, catches: Table | None, settings: Settings, options: Records) -> pd.DataFrame:
    """A month and area has the weight: its share of the period's catch * (animals measured * days sampled)^(1/3)."""
    years = settings.years
    for column in ("date", "sex", "size"):
        sieve.drop(f"the {column} is missing", sieve.rows[column].isna())
    when = {date: (*period_of(date, years), date.year, date.month) for date in set(sieve.rows.date)}
    sieve.rows[["year", "season", "calendar_year", "month"]] = [when[date] for date in sieve.rows.date]
    sieve.drop("the date is outside the model's years", ~sieve.rows.year.between(years.first, years.last))
    if catches is None:
        sieve.rows = sieve.rows.assign(area="", share=sieve.rows.year.map(years.seasons_in) / 12)
    else:
        sieve.drop("the area is missing", sieve.rows.area.isna())
        sieve.rows = sieve.rows.join(_catch_shares(catches, settings), on=_CELL)
        sieve.drop("its month and area have no catch", ~(sieve.rows.share > 0))
    rows = sieve.rows.assign(count=sieve.rows["count"].astype(float).fillna(1), line=sieve.rows.index)
    size = as_tail_width(rows["size"] + rows.source.map(options.size_offsets).fillna(0), rows.measure, rows.sex)
    rows["size"] = midpoints(settings.sizes)[bin_of(size, settings.sizes)]
    if (beyond := ~size.between(settings.sizes.first / 2, 2 * midpoints(settings.sizes)[-1])).mean() > 0.5:
        raise sieve.table.at(rows.index[beyond][0]).error(
            "most sizes are far beyond the bins; check units.size and measure."
        )
    by_cell = rows.groupby([*SAMPLE_KEY, *_CELL])
    animals = by_cell["count"].transform("sum")
    rows["frequency"] = rows.share * np.cbrt(animals * by_cell.date.transform("nunique")) * rows["count"] / animals
    raise_if_any(contradicted_sexes(Table(sieve.table.file, rows)))
    sums = rows.groupby([*SAMPLE_KEY, "sex", "size"], as_index=False).agg(
        frequency=("frequency", "sum"), line=("line", "min"), sexes_measured=("sexes_measured", "first")
    )
    weight = sums.groupby(SAMPLE_KEY).frequency.transform("sum")
    sums = sums.assign(
        frequency=(sums.frequency / weight).round(12), weight=weight.clip(*options.weight_range).round(9)
    )
    return sums.set_index("line").filter(LAYOUTS["length_frequencies"].columns)


def _catch_shares(catches: Table, settings: Settings) -> pd.Series:
    rows = catches.rows
    months = [dt.date(max(year, 1), month, 1) for year, month in zip(rows.calendar_year, rows.month, strict=True)]
    period = pd.Series([str(period_of(month, settings.years)) for month in months], rows.index)
    return rows.assign(share=rows.catch / rows.catch.groupby(period).transform("sum")).set_index(_CELL).share


def _groomed_tags(sieve: _Sieve, settings: Settings, options: Records) -> pd.DataFrame:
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
        sieve.drop("the period of release is excluded", [half in options.excluded_releases for half in halves])
    return sieve.rows[["sex", *sizes, *dates]].sort_index()

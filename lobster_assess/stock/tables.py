"""The columns of each tidy table, and reading a grid of cells into one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess._errors import Place, raise_if_any
from lobster_assess.stock import cells
from lobster_assess.stock.grids import Grid, grid_from_file, grid_from_frame, plain_name, without_unit
from lobster_assess.stock.headings import with_column
from lobster_assess.stock.schema import TableFile, Units
from lobster_assess.stock.text import read_bytes
from lobster_assess.stock.wide import lengthened

CATCH = cells.number("a catch of 0 or more", lambda value: value >= 0)
SIZE = cells.number("a size above 0, as a number alone", lambda value: value > 0)
_LIMIT = cells.number("a size limit, or 0 for none", lambda value: value >= 0)
SAMPLE_KEY = ["year", "season", "source"]  # What makes one length sample.
_TOTALS = ("total", "totals", "grand_total", "sum")  # In place of a year, this marks a row that is passed over.
_MOST_HEADINGS = 12
_PERIOD = {
    "year": cells.year,
    "season": cells.choice({1: "aw autumn_winter", 2: "ss spring_summer"}),
}


_SAMPLED_SEX = cells.choice(
    {"male": "m males 1", "immature_female": "immature if 2", "mature_female": "mature mf 3", "female": "f females"}
)


def _sexes(cell: object, spelling: cells.Spelling) -> str:
    """Read `all`, or a list of sexes such as `male mature_female`, into one standard spelling."""
    text = re.sub(r"mature[ -]female", "mature_female", str(cell).lower())
    words = set(re.split(r"[\s,;+/&]+", text)) - {"", "and", "only"}
    if words in ({"all"}, {"both"}):
        return "all"
    try:
        return " ".join(sorted({_SAMPLED_SEX(word, spelling) for word in words or [""]}))
    except cells.CellError:
        raise cells.CellError("expected all, male, female, or a list such as male mature_female") from None


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, cells.Reader]
    key: tuple[str, ...] = ()  # no two rows may share these columns
    optional: tuple[str, ...] = ()
    may_be_blank: tuple[str, ...] = ()  # Required as columns, unlike the optional ones.
    expected: tuple[str, ...] = ()  # Other columns, which are no cause for a note.
    catches: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()


LAYOUTS = {
    "catch": Layout(
        {**_PERIOD, "size_limited": CATCH, "unrestricted": CATCH},
        key=("year", "season"),
        catches=("size_limited", "unrestricted"),
    ),
    "size_limits": Layout(
        {**_PERIOD, "male": _LIMIT, "female": _LIMIT}, key=("year", "season"), sizes=("male", "female")
    ),
    "indices": Layout(
        {
            "series": lambda cell, spelling: cells.plain_name(cells.text(cell, spelling).lower()),
            **_PERIOD,
            "value": cells.number("an index above 0 (leave out a row with no observation)", lambda value: value > 0),
            "se": cells.not_negative,
        },
        key=("series", "year", "season"),
    ),
    "length_frequencies": Layout(
        {
            **_PERIOD,
            "source": cells.label,
            "weight": cells.not_negative,
            "sex": _SAMPLED_SEX,
            "size": SIZE,
            "frequency": cells.not_negative,
            "size_to": SIZE,
            "sexes_measured": _sexes,
        },
        key=("year", "season", "source", "sex", "size"),
        optional=("size_to", "sexes_measured"),
        sizes=("size", "size_to"),
    ),
    "tags": Layout(
        {
            "sex": cells.choice({"male": "m males 1", "female": "f females 2"}),
            "release_size": SIZE,
            "recapture_size": SIZE,
            "days_at_liberty": cells.number("a number of days, from 0 to 40,000", lambda value: 0 <= value <= 40_000),
            "release_date": cells.date,
            "recapture_date": cells.date,
            "era": cells.number("the number of a growth era", lambda value: value.is_integer() and value >= 1),
        },
        optional=("days_at_liberty", "release_date", "recapture_date", "era"),
        sizes=("release_size", "recapture_size"),
    ),
}


@dataclass(frozen=True)
class Table:
    """Clean rows in tonnes and mm, indexed by the line of `file` that each came from."""

    file: str
    rows: pd.DataFrame
    notes: tuple[str, ...] = ()

    def at(self, line: Any) -> Place:
        return Place(self.file, int(line))


def read_table(layout: Layout, grid: Grid, options: TableFile | None = None, units: Units | None = None) -> Table:
    grid = lengthened(grid) if "frequency" in layout.columns else grid
    positions = _positions(layout, grid, is_named=units is not None)
    raise_if_any(_unit_problems(layout, grid, units or Units()))
    padded = [(line, row + [""] * (len(grid.header) - len(row))) for line, row in grid.rows]
    if "year" in positions:
        padded = [(line, row) for line, row in padded if plain_name(row[positions["year"]]) not in _TOTALS]
    spelling = _spelling(
        layout, grid, options, {name: [row[at] for _, row in padded] for name, at in positions.items()}
    )
    named = [name for name in grid.header if name]
    width = max(at for at, name in enumerate(grid.header) if name) + 1
    problems, records = [], []
    for line, row in padded:
        place, record = Place(grid.file, line), {}
        if any(cell != "" for cell in row[width:]):
            problems.append(place.says("there are more values than columns; look for a stray or decimal comma."))
            continue
        for name, at in positions.items():
            try:
                blank = name in (*layout.optional, *layout.may_be_blank) and str(row[at]).lower() in cells.MISSING
                record[name] = None if blank else layout.columns[name](row[at], spelling)
            except cells.CellError as remedy:
                shown = "empty" if row[at] == "" else f'"{str(row[at])[:60]}"'
                problems.append(place.says(f"{grid.written_as.get(name, name)} is {shown}; {remedy}."))
        records.append(record)
    raise_if_any(problems)
    if not records:
        raise Place(grid.file, grid.header_line).error("there are no rows; add some, or do not name this table.")
    rows = pd.DataFrame(records, index=[line for line, _ in padded])
    if units is not None:
        sizes = [name for name in layout.sizes if name in rows]
        rows[sizes] = rows[sizes].astype(float)
        if units.catch == "kg":
            rows[list(layout.catches)] /= 1000
        if units.size == "cm":  # Rounded, so that 5.3 cm is on the same side of a bin's edge as 53 mm.
            rows[sizes] = (rows[sizes] * 10).round(9)
    unused = [name for name in named if not {name, without_unit(name)[0]} & {*positions, *layout.expected}]
    notes = [Place(grid.file, grid.header_line).says(f"these columns are not used: {', '.join(unused)}.")]
    table = Table(grid.file, rows, tuple(notes) if unused else ())
    raise_if_any(duplicates(table, layout.key))
    return with_days(table) if "days_at_liberty" in layout.columns else table


def with_one_season(grid: Grid, layout: Layout) -> Grid:
    """A stock of one season need not say so in each row."""
    return with_column(grid, "season", 1) if "season" in layout.columns else grid


def read_any_table(layout: Layout, source: Path | pd.DataFrame, name: str) -> Table:
    """A table given on its own, as a file or a data frame."""
    if isinstance(source, pd.DataFrame):
        return read_table(layout, grid_from_frame(source, name, layout.columns))
    return read_table(
        layout, grid_from_file(read_bytes(source), source.name, TableFile(file=source.name), layout.columns)
    )


def _positions(layout: Layout, grid: Grid, is_named: bool) -> dict[str, int]:
    place, problems, missing = Place(grid.file, grid.header_line), [], []
    for name in layout.columns:
        if grid.header.count(name) > 1:
            problems.append(place.says(f"the column {name} appears twice; remove one."))
        elif name not in grid.header and name not in layout.optional:
            missing.append(name)
    if missing:
        remedy = "add it, or rename one" + ", or give its heading under columns in the stock file" * is_named
        problems.append(no_column(grid, " or ".join(missing), remedy))
    raise_if_any(problems)
    return {name: grid.header.index(name) for name in layout.columns if name in grid.header}


def no_column(grid: Grid, name: str, remedy: str) -> str:
    shown = [*grid.headings[:_MOST_HEADINGS], *["..."] * (len(grid.headings) > _MOST_HEADINGS)]
    return Place(grid.file, grid.header_line).says(f"there is no column {name} among {', '.join(shown)}; {remedy}.")


def _unit_problems(layout: Layout, grid: Grid, units: Units) -> Iterator[str]:
    for key, names in (("catch", layout.catches), ("size", layout.sizes)):
        for heading in (grid.written_as[name] for name in names if name in grid.written_as):
            if without_unit(heading)[1] not in (None, stated := getattr(units, key)):
                text = f"{heading} is not in {stated}; convert it, or for a file, set units.{key} in the stock file."
                yield Place(grid.file, grid.header_line).says(text)


def _spelling(layout: Layout, grid: Grid, options: TableFile | None, columns: dict[str, list[Any]]) -> cells.Spelling:
    dates = [cell for name, column in columns.items() if layout.columns[name] is cells.date for cell in column]
    numbers = (
        cell
        for name, column in columns.items()
        if layout.columns[name] not in (cells.date, cells.text, cells.label)
        for cell in column
    )
    return cells.Spelling(
        decimal=(options and options.decimal) or cells.decimal_mark(numbers, grid.separator),
        date_order=(options and options.date_order) or cells.date_order(dates),
    )


def duplicates(table: Table, key: tuple[str, ...]) -> list[str]:
    first_seen: dict[tuple[Any, ...], int] = {}
    problems = []
    for line, *values in table.rows[list(key)].itertuples() if key else ():
        if tuple(values) in first_seen:
            shared = ", ".join(f"{name} {value}" for name, value in zip(key, values, strict=True))
            problems.append(
                table.at(line).says(f"{shared} is a duplicate of line {first_seen[tuple(values)]}; keep one row.")
            )
        first_seen.setdefault(tuple(values), line)
    return problems


def with_days(table: Table) -> Table:
    """Tag records with their days at liberty, from the dates where the days are not given."""
    timing = table.rows.reindex(columns=["days_at_liberty", "release_date", "recapture_date"])
    days, problems = [], []
    for line, given, released, recaptured in timing.itertuples():
        between = None if pd.isna(released) or pd.isna(recaptured) else (recaptured - released).days
        if between is None and pd.isna(given):
            problems.append(
                table.at(line).says("no time at liberty; give days_at_liberty, or release_date and recapture_date.")
            )
        elif between is not None and between < 0:
            problems.append(table.at(line).says("recapture_date is before release_date; correct one of them."))
        elif between is not None and abs(between - (between if pd.isna(given) else given)) > 1:
            problems.append(
                table.at(line).says(f"days_at_liberty is {given:g}, but the dates give {between}; correct one.")
            )
        days.append(given if between is None or pd.notna(given) else between)
    raise_if_any(problems)
    rows = table.rows[["sex", "release_size", "recapture_size"]].assign(days_at_liberty=[float(day) for day in days])
    if timing.release_date.notna().any():
        rows["release_date"] = ["" if pd.isna(date) else date.isoformat() for date in timing.release_date]
    if "era" in table.rows and table.rows.era.notna().any():
        rows["era"] = table.rows.era.astype(float)
    return Table(table.file, rows, table.notes)

"""The data and tag files, read into the rows of the tidy tables."""

from collections import Counter, defaultdict

from lobster_assess.io.tables.grid import Record
from lobster_assess.stock.files.source import Reading
from lobster_assess.stock.importers.mslm.control_file import Control
from lobster_assess.stock.importers.mslm.draft import Draft
from lobster_assess.stock.importers.mslm.value_stream import Stream
from lobster_assess.stock.schema import SEXES

_SOURCES = {1: "logbook", 2: "observer"}
Rows = dict[str, list[Record]]


def read_data(stream: Stream, control: Control, draft: Draft, reading: Reading) -> Rows:
    """Rows by data set, each with its cells in the order of its table's columns."""
    draft.set("name", stream.word("the stock's name"), stream.place)
    draft.set("years.reference", stream.integers(2, "the first and last reference year"), stream.place)
    for fishery in ("size_limited", "unrestricted"):
        draft.set(f"projection.{fishery}", stream.number(f"the projected {fishery} catch"), stream.place)
    reserves = [
        {"year": stream.integer("a reserve's year"), "share": stream.number("a reserve's share")}
        for _ in range(stream.integer("the number of marine reserves", least=0))
    ]
    draft.set(
        "fishery.reserves", [r for r in reserves if r["share"] and r["year"] <= draft.get("years.last")], stream.place
    )
    if any(reserve["year"] > draft.get("years.last") for reserve in reserves):
        reading.warnings.append(
            stream.place.says("a reserve after the last year is not used; try it with project --reserve.")
        )
    projected_limit, limit_place = stream.number("the male size limit for projections"), stream.place
    rows = _read_periods(stream, control, draft)
    limits = [row[2] for _, row in rows["size_limits"] if row[0] == draft.get("years.last")]
    if limits and limits[0] != projected_limit:
        draft.set("projection.male_size_limits", [projected_limit, limits[-1]], limit_place)
    size = draft.get("sizes")
    midpoints = [round(size["first"] + size["width"] * (at + 0.5), 9) for at in range(size["bins"])]
    rows["length_frequencies"] = _read_samples(stream, midpoints, reading)
    stream.only((0,), "the number of retention observations")
    for sex in SEXES:
        what = f"a {sex} bin limit, from 1 to {len(midpoints)}"
        limit = [stream.integer(what, least=1, most=len(midpoints)) for _ in range(2)]
        draft.set(f"length_frequencies.{sex}.sizes", [midpoints[at - 1] for at in limit], stream.place)
    stream.check_number("the bin limits")
    count = stream.integer("the number of puerulus records", least=0)
    years = stream.integers(count, "a puerulus year")
    values = [(stream.number("a puerulus index"), stream.place.line or 0) for _ in range(count)]
    errors = stream.numbers(count, "a puerulus standard error")
    rows["puerulus"] = [
        (line, ["puerulus", year, 1, value, se])
        for year, (value, line), se in zip(years, values, errors, strict=True)
        if value != 0
    ]
    stream.check_number("the puerulus data")
    reading.warnings += stream.leftovers()
    return rows


def _read_periods(stream: Stream, control: Control, draft: Draft) -> Rows:
    rows: Rows = defaultdict(list)
    for year in range(draft.get("years.first"), control.last_data_year + 1):
        for season in range(1, 1 + (draft.seasons if year >= draft.seasons_from else 1)):
            period = f"{year} season {season}"
            found = stream.numbers(2, f"the row for {period}")
            if found != [year, season]:
                raise stream.place.error(
                    f"found {found[0]:g} {found[1]:g}; expected the row for {period}. "
                    "Fill the gap in the years, or look for a missing or extra value above."
                )
            line = stream.place.line or 0
            limited, unrestricted, cpue, se, rate, prerecruit, male, female = stream.numbers(8, f"a value of {period}")
            rows["catch"].append((line, [year, season, limited, unrestricted]))
            rows["size_limits"].append((line, [year, season, male, female]))
            indices = (
                ("cpue", cpue, se),
                ("catch_rate", rate, control.errors["catch_rate"]),
                ("prerecruit", prerecruit, control.errors["prerecruit"]),
            )
            for series, value, error in indices:
                if value != 0:
                    rows[series].append((line, [series, year, season, value, error]))
    return rows


def _read_samples(stream: Stream, midpoints: list[float], reading: Reading) -> list[Record]:
    rows: list[Record] = []
    seen: Counter[tuple[int, int, int]] = Counter()
    for _ in range(stream.integer("the number of length samples", least=0)):
        year, season, code = stream.integers(3, "a length sample's year, season and source")
        place = stream.place
        source = _SOURCES.get(code, f"source {code}")
        seen[year, season, code] += 1
        if seen[year, season, code] > 1:
            reading.warnings.append(place.says(f"a duplicate {source} sample for {year} season {season}; both count."))
            source += f" {seen[year, season, code]}"
        if code not in _SOURCES:
            reading.warnings.append(place.says(f"source {code} is not 1 or 2; it is fitted like any other sample."))
        weight, _ = stream.numbers(2, "a length sample's weight and number measured")
        rows += [
            (place.line or 0, [year, season, source, weight, sex, size, stream.number("a length frequency")])
            for sex in SEXES
            for size in midpoints
        ]
    return rows


def read_tags(stream: Stream, era: int | None, reading: Reading) -> list[Record]:
    """The files give the month of release. Its middle serves as the date."""
    rows: list[Record] = []
    count = stream.integer("the number of tag records", least=0)
    for number in range(1, count + 1):
        what = f"a value of tag record {number} of {count}"
        stream.word(what)
        line = stream.place.line or 0
        sex, month, year, _, _, days, release, recapture = stream.numbers(8, what)
        stream.numbers(5, what)
        dated = month in range(1, 13) and year in range(1900, 3000)
        rows.append(
            (line, [sex, release, recapture, days, f"{year:.0f}-{month:02.0f}-15" if dated else "", "", era or ""])
        )
    stream.optional_check_number(f"{count} tag records")
    reading.warnings += stream.leftovers()
    return rows

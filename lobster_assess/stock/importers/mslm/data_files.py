"""The data and tag files, read into the rows of the tidy tables."""

from collections import Counter, defaultdict
from typing import NamedTuple

from lobster_assess.io.sheets import Cell
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.mslm.control_file import MslmControl
from lobster_assess.stock.importers.mslm.value_stream import MslmStream
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.length.schema import SEXES

_SOURCE_BY_CODE = {1: "logbook", 2: "observer"}
_MONTHS = range(1, 13)
_PLAUSIBLE_RELEASE_YEARS = range(1900, 3000)


class MslmRecord(NamedTuple):
    """One row of a tidy table, as an MSLM file gives it."""

    line: int
    cells: dict[str, Cell]  # By the name of the table's column.

    @property
    def year(self) -> int:
        """The fishing year of a record of any table but tags."""
        return int(str(self.cells["year"]))


# A data set is a tidy table, or one series of the indices.
RecordsByDataSet = dict[str, list[MslmRecord]]


def read_data_file(
    stream: MslmStream, control: MslmControl, draft: StockFileDraft, log: ReadingLog
) -> RecordsByDataSet:
    """Read a whole data file: enter its settings in the draft, and return the records of each data set."""
    draft.set("name", stream.read_word("the stock's name"), stream.place)
    draft.set("years.reference", stream.read_integers(2, "the first and last reference year"), stream.place)
    for fishery in ("size_limited", "unrestricted"):
        draft.set(f"projection.{fishery}", stream.read_number(f"the projected {fishery} catch"), stream.place)
    _read_reserves(stream, draft, log, control.years.last)
    projected_limit = stream.read_number("the male size limit for projections")
    place_of_projected_limit = stream.place

    records = _read_periods(stream, control)
    # The limit for projections is taken as that of season 1. Any second season keeps its limit of the last year.
    last_limits = [record.cells["male"] for record in records["size_limits"] if record.year == control.years.last]
    if last_limits and last_limits[0] != projected_limit:
        draft.set("projection.male_size_limits", [projected_limit, last_limits[-1]], place_of_projected_limit)

    records["length_frequencies"] = _read_length_samples(stream, control.bin_midpoints, log)
    stream.read_supported([0], "the number of retention observations")
    _read_fitted_bins(stream, draft, control.bin_midpoints)
    records["puerulus"] = _read_puerulus(stream)
    log.warnings += stream.leftover_warnings()
    return records


def _read_reserves(stream: MslmStream, draft: StockFileDraft, log: ReadingLog, last_year: int) -> None:
    """Read the marine reserves, and enter those that close some ground within the years fitted."""
    reserves = []
    has_later_reserve = False
    for _ in range(stream.read_integer("the number of marine reserves", least=0)):
        year = stream.read_integer("a reserve's year")
        share = stream.read_number("a reserve's share")
        if year > last_year:
            has_later_reserve = True
        elif share != 0:
            reserves.append({"year": year, "share": share})
    draft.set("fishery.reserves", reserves, stream.place)
    if has_later_reserve:
        log.warnings.append(
            stream.place.says("a reserve after the last year is not used; try it with project --reserve.")
        )


def _read_periods(stream: MslmStream, control: MslmControl) -> RecordsByDataSet:
    """Read the row of each period, and return the records of catches, size limits and each index but puerulus."""
    years = control.years
    records: RecordsByDataSet = defaultdict(list)
    for year in range(years.first, years.last_with_data + 1):
        seasons = years.seasons if year >= years.seasons_from else 1
        for season in range(1, seasons + 1):
            for data_set, record in _read_period(stream, year, season, control.fitted.standard_errors).items():
                records[data_set].append(record)
    return records


def _read_period(
    stream: MslmStream, year: int, season: int, standard_errors: dict[str, float]
) -> dict[str, MslmRecord]:
    """Read the row of one period, and return its record of each data set. An index of 0 is no observation."""
    period = f"{year} season {season}"
    year_read, season_read = stream.read_numbers(2, f"the row for {period}")
    if year_read != year or season_read != season:
        raise stream.place.error(
            f"found {year_read:g} {season_read:g}; expected the row for {period}. "
            "Fill the gap in the years, or look for a missing or extra value above."
        )
    line = stream.line
    what = f"a value of {period}"
    size_limited, unrestricted = stream.read_numbers(2, what)
    cpue, cpue_se, catch_rate, prerecruit = stream.read_numbers(4, what)
    male_limit, female_limit = stream.read_numbers(2, what)

    timing: dict[str, Cell] = {"year": year, "season": season}
    records = {
        "catch": MslmRecord(line, {**timing, "size_limited": size_limited, "unrestricted": unrestricted}),
        "size_limits": MslmRecord(line, {**timing, "male": male_limit, "female": female_limit}),
    }
    values = {"cpue": cpue, "catch_rate": catch_rate, "prerecruit": prerecruit}
    errors = {"cpue": cpue_se, **standard_errors}
    for series, value in values.items():
        if value != 0:
            records[series] = MslmRecord(line, {"series": series, **timing, "value": value, "se": errors[series]})
    return records


def _read_length_samples(stream: MslmStream, bin_midpoints: list[float], log: ReadingLog) -> list[MslmRecord]:
    """Read the length samples, and return a record for each sample, sex and bin."""
    records = []
    times_seen: Counter[tuple[int, int, int]] = Counter()
    for _ in range(stream.read_integer("the number of length samples", least=0)):
        year, season, code = stream.read_integers(3, "a length sample's year, season and source")
        place = stream.place
        line = stream.line
        source = _SOURCE_BY_CODE.get(code, f"source {code}")
        times_seen[year, season, code] += 1
        if times_seen[year, season, code] > 1:
            log.warnings.append(place.says(f"a duplicate {source} sample for {year} season {season}; both count."))
            source += f" {times_seen[year, season, code]}"
        if code not in _SOURCE_BY_CODE:
            log.warnings.append(place.says(f"source {code} is not 1 or 2; it is fitted like any other sample."))

        weight, _number_measured = stream.read_numbers(2, "a length sample's weight and number measured")
        sample: dict[str, Cell] = {"year": year, "season": season, "source": source, "weight": weight}
        for sex in SEXES:
            for size in bin_midpoints:
                frequency = stream.read_number("a length frequency")
                records.append(MslmRecord(line, {**sample, "sex": sex, "size": size, "frequency": frequency}))
    return records


def _read_fitted_bins(stream: MslmStream, draft: StockFileDraft, bin_midpoints: list[float]) -> None:
    """Read the first and last bin that is fitted for each sex, counted from 1, and enter them as sizes."""
    bin_count = len(bin_midpoints)
    for sex in SEXES:
        what = f"a {sex} bin limit, from 1 to {bin_count}"
        first_bin = stream.read_integer(what, least=1, most=bin_count)
        last_bin = stream.read_integer(what, least=1, most=bin_count)
        sizes = [bin_midpoints[first_bin - 1], bin_midpoints[last_bin - 1]]
        draft.set(f"length_frequencies.{sex}.sizes", sizes, stream.place)
    stream.read_check_number("the bin limits")


def _read_puerulus(stream: MslmStream) -> list[MslmRecord]:
    """Read all the years of settlement, then their indices, then their errors. An index of 0 is no observation."""
    count = stream.read_integer("the number of puerulus records", least=0)
    years = stream.read_integers(count, "a puerulus year")
    values = []
    lines = []
    for _ in range(count):
        values.append(stream.read_number("a puerulus index"))
        lines.append(stream.line)
    errors = stream.read_numbers(count, "a puerulus standard error")
    stream.read_check_number("the puerulus data")

    records = []
    for line, year, value, se in zip(lines, years, values, errors, strict=True):
        if value != 0:
            cells: dict[str, Cell] = {"series": "puerulus", "year": year, "season": 1, "value": value, "se": se}
            records.append(MslmRecord(line, cells))
    return records


def read_tag_file(stream: MslmStream, era: int | None, log: ReadingLog) -> list[MslmRecord]:
    """Read a whole tag file, and return its records. `era` is its growth era from 1, or None if there is only one."""
    count = stream.read_integer("the number of tag records", least=0)
    records = [_read_tag(stream, era, f"a value of tag record {number} of {count}") for number in range(1, count + 1)]
    stream.read_optional_check_number(f"{count} tag records")
    log.warnings += stream.leftover_warnings()
    return records


def _read_tag(stream: MslmStream, era: int | None, what: str) -> MslmRecord:
    """Read the 14 values of one tag record. The file gives the month of release, whose middle serves as the date."""
    stream.read_word(what)  # Not used.
    line = stream.line
    sex, release_month, release_year = stream.read_numbers(3, what)
    stream.read_numbers(2, what)  # Not used.
    days_at_liberty, release_size, recapture_size = stream.read_numbers(3, what)
    stream.read_numbers(5, what)  # Not used.

    release_date = ""
    if release_month in _MONTHS and release_year in _PLAUSIBLE_RELEASE_YEARS:
        release_date = f"{release_year:.0f}-{release_month:02.0f}-15"
    cells: dict[str, Cell] = {
        "sex": sex,
        "release_size": release_size,
        "recapture_size": recapture_size,
        "days_at_liberty": days_at_liberty,
        "release_date": release_date,
        "recapture_date": "",
        "era": era or "",
    }
    return MslmRecord(line, cells)

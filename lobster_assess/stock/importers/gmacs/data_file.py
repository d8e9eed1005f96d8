"""The data file: the model's dimensions, and its observations in GMACS's own units."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from lobster_assess.io.errors import Place
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.general.schema import MOST_FLEETS, MOST_SEASONS
from lobster_assess.stock.importers.gmacs.value_stream import GmacsStream, unsupported
from lobster_assess.stock.length.schema import MOST_BINS

Fate: TypeAlias = Literal["total", "retained", "discarded"]
Unit: TypeAlias = Literal["weight", "numbers"]

_FATES: dict[int, Fate] = {0: "total", 1: "retained", 2: "discarded"}
_UNITS: dict[int, Unit] = {1: "weight", 2: "numbers"}
_MOST_SERIES = 1000
_MOST_ROWS = 1_000_000
_TAG_COUNTS = 3
_VALUES_OF_A_TAG_ROW = 8


@dataclass(frozen=True)
class Dimensions:
    """The years, seasons, bins and fleets. Seasons count from 1."""

    first_year: int
    last_year: int
    seasons: int
    recruitment_season: int
    moult_season: int
    spawning_season: int
    edges: list[float]
    mortality_shares: dict[int, list[float]]  # Of each season, by year.
    fleets: list[str]  # As a stock file spells them.
    is_continuous: list[bool]  # Whether each season's mortality is.
    places: dict[str, Place]  # Of "years", "seasons", "sizes" and "fleets".
    share_lines: dict[int, int]  # The line of each year's shares of M.

    @property
    def years(self) -> range:
        """The fitted years."""
        return range(self.first_year, self.last_year + 1)

    @property
    def bins(self) -> int:
        """The number of size bins."""
        return len(self.edges) - 1

    @property
    def midpoints(self) -> list[float]:
        """The middle of each bin, in mm."""
        return [(lower + upper) / 2 for lower, upper in zip(self.edges, self.edges[1:], strict=False)]

    def is_observable(self, year: int, season: int) -> bool:
        """Return whether an index or a size sample of this time is fitted. The start of the next year is."""
        return year in self.years or (year, season) == (self.last_year + 1, 1)


class CatchRow(NamedTuple):
    """One observation of catch, with its multiplier applied."""

    line: int
    series: int  # From 0, as in the other rows.
    year: int
    season: int
    fleet: str
    value: float
    cv: float
    fate: Fate
    unit: Unit
    discard_mortality: float


class IndexRow(NamedTuple):
    """One observation of an index."""

    line: int
    series: int
    year: int
    season: int
    fleet: str
    is_of_mature: bool
    value: float
    cv: float
    unit: Unit
    timing: float


class SizeRow(NamedTuple):
    """One sample of sizes."""

    line: int
    series: int
    year: int
    season: int
    fleet: str
    fate: Fate
    sample_size: float
    shares: list[float]


class TagRow(NamedTuple):
    """The recaptures from one bin to another. Bins count from 0."""

    line: int
    release_bin: int
    recapture_bin: int
    years_at_liberty: int
    fleet: str
    year: int
    recaptures: int


@dataclass(frozen=True)
class GmacsData:
    """A whole data file, without the rows that are outside the model's years."""

    file: str
    dimensions: Dimensions
    catch_series: int
    catches: list[CatchRow]
    index_fates: list[Fate]  # Of each series.
    indices: list[IndexRow]
    size_series: int
    sizes: list[SizeRow]
    tags: list[TagRow]
    lines_outside_years: dict[str, list[int]]  # By the name of the tidy table.

    def catches_of(self, fleet: str) -> list[CatchRow]:
        """Return one fleet's catches."""
        return [row for row in self.catches if row.fleet == fleet]

    def fates_observed(self, fleet: str) -> set[Fate]:
        """Return what one fleet's catches, indices and size samples are of."""
        fates = {row.fate for row in self.catches_of(fleet)}
        fates |= {self.index_fates[row.series] for row in self.indices if row.fleet == fleet}
        return fates | {row.fate for row in self.sizes if row.fleet == fleet}

    @property
    def last_year_observed(self) -> int:
        """The model's last year, or the next if the start of that is observed."""
        years = {row.year for row in self.indices} | {row.year for row in self.sizes}
        return max(years | {self.dimensions.last_year})

    @property
    def fleets_observed(self) -> set[str]:
        """The fleets that have data of any kind."""
        return {row.fleet for rows in (self.catches, self.indices, self.sizes, self.tags) for row in rows}


def read_data_file(stream: GmacsStream) -> GmacsData:
    """Read a whole data file."""
    dimensions = _read_dimensions(stream)
    catch_series, catches = _read_catches(stream, dimensions)
    index_fates, indices = _read_indices(stream, dimensions)
    size_series, sizes = _read_sizes(stream, dimensions)
    tags = _read_growth_data(stream, dimensions)
    _pass_over_covariates(stream)
    stream.read_end_mark()

    if not any(row.year in dimensions.years for row in catches):
        raise dimensions.places["years"].error("there is no catch in these years; correct them, or add the catches.")
    return GmacsData(
        file=stream.file,
        dimensions=dimensions,
        catch_series=catch_series,
        catches=[row for row in catches if row.year in dimensions.years],
        index_fates=index_fates,
        indices=[row for row in indices if dimensions.is_observable(row.year, row.season)],
        size_series=size_series,
        sizes=[row for row in sizes if dimensions.is_observable(row.year, row.season)],
        tags=tags,
        lines_outside_years={
            "catch": [row.line for row in catches if row.year not in dimensions.years],
            "indices": [row.line for row in indices if not dimensions.is_observable(row.year, row.season)],
            "length_frequencies": [row.line for row in sizes if not dimensions.is_observable(row.year, row.season)],
        },
    )


def _read_dimensions(stream: GmacsStream) -> Dimensions:
    """Read all that comes before the catches."""
    places = {}
    first_year = stream.read_integer("the first year", least=1, most=9000)
    last_year = stream.read_integer("the last year", least=first_year, most=first_year + MOST_YEARS)
    places["years"] = stream.place
    seasons = stream.read_position("the number of seasons", MOST_SEASONS)
    fleets = stream.read_position("the number of fleets", MOST_FLEETS)
    stream.read_code("the number of sexes", {1: "one sex"}, {2: "two sexes"})
    stream.read_code("the number of shell conditions", {1: "no shell condition"}, {2: "new and old shell"})
    stream.read_code("the number of maturity states", {1: "one state"}, {2: "immature and mature"})
    bins = stream.read_position("the number of size bins", MOST_BINS)

    recruitment_season = stream.read_position("the season of recruitment", seasons)
    moult_season = stream.read_position("the season of the moult", seasons)
    spawning_season = stream.read_position("the season of mature biomass", seasons)
    places["seasons"] = stream.place
    stream.read_integer("the season of the numbers that are reported")
    stream.read_code("the largest bin of males", {bins: "the number of bins"})
    edges = stream.read_numbers(bins + 1, "an edge of the size bins")
    places["sizes"] = stream.place

    is_by_year = stream.read_code("the form of the shares of M", {1: "one row", 2: "a row for each year"}) == 2
    mortality_shares = {}
    share_lines = {}
    for year in range(first_year, last_year + 1):
        if is_by_year or year == first_year:
            shares = stream.read_numbers(seasons, f"a season's share of M in {year}")
        mortality_shares[year] = shares
        share_lines[year] = stream.line

    names = _read_fleet_names(stream, fleets)
    places["fleets"] = stream.place
    kinds = {0: "instantaneous", 1: "continuous"}
    is_continuous = [stream.read_code("a season's kind of mortality", kinds) == 1 for _ in range(seasons)]
    return Dimensions(
        first_year=first_year,
        last_year=last_year,
        seasons=seasons,
        recruitment_season=recruitment_season,
        moult_season=moult_season,
        spawning_season=spawning_season,
        edges=edges,
        mortality_shares=mortality_shares,
        fleets=names,
        is_continuous=is_continuous,
        places=places,
        share_lines=share_lines,
    )


def _read_fleet_names(stream: GmacsStream, count: int) -> list[str]:
    """Read the fleets' names, and return them in lower case with underscores. One that is taken gains its number."""
    names: list[str] = []
    for number in range(1, count + 1):
        name = re.sub(r"[^a-z0-9]+", "_", stream.read_word(f"the name of fleet {number}").lower()).strip("_")
        if not name[:1].isalpha():
            name = f"fleet_{name or number}"
        while name in names:
            name = f"{name}_{number}"
        names.append(name)
    return names


def _read_series_count(stream: GmacsStream, what: str) -> int:
    """Read the layout code of one kind of data, and its number of series."""
    stream.read_code(f"the layout of the {what}", {0: "the old format"}, {1: "the new format"})
    return stream.read_integer(f"the number of series of {what}", least=0, most=_MOST_SERIES)


def _read_row_count(stream: GmacsStream, what: str) -> int:
    return stream.read_integer(f"the number of rows of {what}", least=0, most=_MOST_ROWS)


def _read_fleet(stream: GmacsStream, dimensions: Dimensions) -> str:
    return dimensions.fleets[stream.read_position("a fleet", len(dimensions.fleets)) - 1]


def _read_sex(stream: GmacsStream) -> None:
    stream.read_code("the sex", {1: "males", 0: "all"}, {2: "females"})


def _read_catches(stream: GmacsStream, dimensions: Dimensions) -> tuple[int, list[CatchRow]]:
    """Read the catches, and return the number of series and the rows of them all."""
    counts = [_read_row_count(stream, "catches") for _ in range(_read_series_count(stream, "catches"))]
    rows = [_read_catch(stream, series, dimensions) for series, count in enumerate(counts) for _ in range(count)]
    return len(counts), rows


def _read_catch(stream: GmacsStream, series: int, dimensions: Dimensions) -> CatchRow:
    """Read one row of catch."""
    year = stream.read_integer("the year of a catch")
    place = stream.place
    season = stream.read_position("a season", dimensions.seasons)
    fleet = _read_fleet(stream, dimensions)
    _read_sex(stream)
    value = stream.read_number("a catch")
    cv = stream.read_number("the CV of a catch")
    fate = _FATES[stream.read_code("the type of a catch", _FATES)]
    unit = _UNITS[stream.read_code("the unit of a catch", _UNITS)]
    value *= stream.read_number("the multiplier of a catch")
    effort = stream.read_number("the effort")  # GMACS reads it only where the catch is 0.
    discard_mortality = stream.read_number("the discard mortality")

    if year in dimensions.years:
        if value == 0 and effort > 0:
            raise unsupported(place, "this catch is to be predicted from effort", "give the catch, or remove the row")
        if value == 0:
            raise unsupported(place, "this catch of 0 calls for an F with no data", "remove the row, so that F is 0")
        if not dimensions.is_continuous[season - 1]:
            what = f"this catch is in season {season}, whose mortality is instantaneous"
            raise unsupported(place, what, "set that season's flag to 1 (continuous)")
    assert place.line is not None
    return CatchRow(place.line, series, year, season, fleet, value, cv, fate, unit, discard_mortality)


def _read_indices(stream: GmacsStream, dimensions: Dimensions) -> tuple[list[Fate], list[IndexRow]]:
    """Read the indices, and return what each series counts and the rows of them all."""
    kinds: dict[int, Fate] = {1: "total", 2: "retained"}
    series_count = _read_series_count(stream, "indices")
    fates = [kinds[stream.read_code("the type of an index", kinds)] for _ in range(series_count)]
    rows = []
    for _ in range(_read_row_count(stream, "all indices")):
        series = stream.read_position("the series of an index", series_count) - 1
        line = stream.line
        year = stream.read_integer("the year of an index")
        season = stream.read_position("a season", dimensions.seasons)
        fleet = _read_fleet(stream, dimensions)
        _read_sex(stream)
        maturity = stream.read_code("the maturity of an index", {0: "all", 1: "mature"}, {2: "immature"})
        value = stream.read_number("an index")
        cv = stream.read_number("the CV of an index")
        unit = _UNITS[stream.read_code("the unit of an index", _UNITS)]
        timing = stream.read_number("the timing of an index")
        rows.append(IndexRow(line, series, year, season, fleet, maturity == 1, value, cv, unit, timing))
    return fates, rows


def _read_sizes(stream: GmacsStream, dimensions: Dimensions) -> tuple[int, list[SizeRow]]:
    """Read the size compositions, and return the number of series and the rows of them all."""
    what = "size compositions"
    counts = [_read_row_count(stream, what) for _ in range(_read_series_count(stream, what))]
    for _ in counts:
        stream.read_code(f"the number of columns of {what}", {dimensions.bins: "the number of bins"})
    rows = []
    for series, count in enumerate(counts):
        for _ in range(count):
            year = stream.read_integer("the year of a size composition")
            line = stream.line
            season = stream.read_position("a season", dimensions.seasons)
            fleet = _read_fleet(stream, dimensions)
            _read_sex(stream)
            fate = _FATES[stream.read_code("the type of a size composition", _FATES)]
            stream.read_code("the shell condition", {0: "all", 1: "the only one"}, {2: "old shell"})
            stream.read_integer("the maturity of a size composition")  # With one state, GMACS passes over it.
            sample_size = stream.read_number("a sample size")
            shares = stream.read_numbers(dimensions.bins, "a bin's share of a sample")
            rows.append(SizeRow(line, series, year, season, fleet, fate, sample_size, shares))
    return len(counts), rows


def _read_growth_data(stream: GmacsStream, dimensions: Dimensions) -> list[TagRow]:
    """Read the growth data, and return any tags."""
    kind = stream.read_integer("the kind of growth data, from 0 to 3", least=0, most=3)
    place = stream.place
    count = _read_row_count(stream, "growth data")
    if kind == 0:
        stream.read_numbers(count * _VALUES_OF_A_TAG_ROW, "a value of the growth data")
        return []
    if kind != _TAG_COUNTS and count:
        what = f"the kind of growth data is {kind} ({'increments' if kind == 1 else 'sizes at release and recapture'})"
        raise unsupported(place, what, f"use 0 (none) or {_TAG_COUNTS} (counts from bin to bin)")

    rows = []
    for _ in range(count):
        release_bin = stream.read_position("a tag's bin of release", dimensions.bins) - 1
        line = stream.line
        _read_sex(stream)
        recapture_bin = stream.read_position("a tag's bin of recapture", dimensions.bins) - 1
        years = stream.read_integer("a tag's years at liberty, 1 or more", least=1)
        stream.read_code("a tag's growth matrix", {1: "the first"})
        fleet = _read_fleet(stream, dimensions)
        year = stream.read_integer("a tag's year of recapture")
        recaptures = stream.read_integer("a number of tags", least=0)
        rows.append(TagRow(line, release_bin, recapture_bin, years, fleet, year, recaptures))
    return rows


def _pass_over_covariates(stream: GmacsStream) -> None:
    """Read the environmental series. They alter nothing unless a parameter is linked to one, which is refused."""
    is_new_format = stream.read_switch("the layout of the environmental data")
    rows = 0
    for _ in range(stream.read_integer("the number of environmental series", least=0, most=_MOST_SERIES)):
        if is_new_format:
            raise unsupported(stream.place, "the environmental data are in the new format", "remove them")
        first_year, last_year = stream.read_integers(2, "the first and last year of an environmental series")
        rows += last_year - first_year + 1
    stream.read_numbers(3 * rows, "the series, year and value of the environmental data")

"""The projection file's settings of reference points, and the discard mortality that they assume."""

from collections import Counter
from itertools import groupby

from lobster_assess.io.errors import Place
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.gmacs.data_file import Dimensions, GmacsData
from lobster_assess.stock.importers.gmacs.parameter_rows import YearSpan
from lobster_assess.stock.importers.gmacs.value_stream import GmacsStream
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.structure.time_variation import block_parameter

_TIERS = {3: "F at a share of unfished biomass per recruit", 4: "F_MSY from M"}


def read_projection_file(stream: GmacsStream, data: GmacsData, draft: StockFileDraft, log: ReadingLog) -> YearSpan:
    """Read as far as the ABC, enter the settings, and return the years whose selectivity the future assumes.

    The rest of the file sets up GMACS's own projections, and is not read.
    """
    dimensions = data.dimensions
    first_year = dimensions.first_year
    last_year = dimensions.last_year
    stream.read_switch("the switch for MSY")
    _read_fleet_roles(stream, data, draft, log)

    def enter_span(key: str, what: str, default_first: int) -> YearSpan:
        span = _read_span(stream, what, default_first, dimensions)
        draft.set(f"projection.{key}", list(span), stream.place)
        return span

    recruitment_years = enter_span("resample_years", "mean recruitment", first_year)
    recruitment_place = stream.place
    stream.read_integers(2, "the first and last year of the mean sex ratio")
    enter_span("fishing_years", "recent F", first_year)
    enter_span("mortality_years", "M", last_year)
    enter_span("mortality_share_years", "the seasons' shares of M", last_year)
    growth_year = stream.read_integer("the year of growth and weights") or last_year
    for key in ("growth_years", "weight_years"):
        draft.set(f"projection.{key}", [growth_year, growth_year], stream.place)
    selectivity_years = enter_span("selectivity_years", "selectivity", last_year)

    target_share = stream.read_number("the target share of spawners per recruit")
    target_place = stream.place
    tier = stream.read_code("the tier", _TIERS)
    draft.set_place("reference_points", stream.place)
    draft.set("reference_points.full_f_each_season", True, stream.place)
    draft.set("reference_points.alpha", stream.read_number("alpha"), stream.place)
    draft.set("reference_points.beta", stream.read_number("beta"), stream.place)
    gamma = stream.read_number("gamma")
    if tier == 3:
        draft.set("reference_points.target", "spawners_per_recruit", target_place)
        draft.set("reference_points.spawners_per_recruit", target_share, target_place)
    else:
        draft.set("reference_points.target", "mean_spawning_biomass", target_place)
        draft.set("reference_points.years", list(recruitment_years), recruitment_place)
        draft.set("reference_points.gamma", gamma, stream.place)
    draft.set("reference_points.abc_share", stream.read_number("the ABC's share of the OFL"), stream.place)
    return selectivity_years


def _read_span(stream: GmacsStream, what: str, default_first: int, dimensions: Dimensions) -> YearSpan:
    """Read a span of years. A first of 0 is `default_first`, and -1 the model's second. A last of 0 is its last."""
    first = stream.read_integer(f"the first year of {what}")
    last = stream.read_integer(f"the last year of {what}")
    return YearSpan({0: default_first, -1: dimensions.first_year + 1}.get(first, first), last or dimensions.last_year)


def _read_fleet_roles(stream: GmacsStream, data: GmacsData, draft: StockFileDraft, log: ReadingLog) -> None:
    """Read whether the control rule sets each fleet's F, and enter what each fishery does in the future."""
    directed = []
    for name in data.dimensions.fleets:
        keeps_its_f = stream.read_switch(f"the flag that keeps the F of {name} at its recent mean")
        seasons = {row.season for row in data.catches_of(name)}
        if not seasons:
            continue
        draft.set(f"fleets.{name}.future", "F" if keeps_its_f else "limit", stream.place)
        if not keeps_its_f:
            directed.append(name)
        elif len(seasons) > 1:
            text = (
                f"{name} fishes in several seasons, and keeps its recent F in each. GMACS gives them all one F, "
                "so the reference points and the OFL may differ."
            )
            log.warnings.append(stream.place.says(text))
    if not directed:
        raise stream.place.error("the control rule sets the F of no fleet that has catches; give one the flag 0.")
    if len(directed) > 1:
        text = (
            f"the control rule's F is shared by {' and '.join(directed)} as in the last year in which {directed[0]} "
            "fished. GMACS shares it in its own way, so the reference points and the OFL may differ."
        )
        log.warnings.append(stream.place.says(text))


def enter_discard_mortality(
    fleet: str, data: GmacsData, future_years: YearSpan, draft: StockFileDraft, log: ReadingLog
) -> None:
    """Enter a fleet's discard mortality: its commonest value, with a block for each run of years that has another.

    GMACS takes it from the catch rows, so it is 0 in a year with none. The fleet has no F then, so that 0 matters only
    in the `future_years`, over which the reference points take a mean.
    """
    rows = data.catches_of(fleet)
    by_year: dict[int, float] = {}
    for row in rows:
        if by_year.setdefault(row.year, row.discard_mortality) != row.discard_mortality:
            raise Place(data.file, row.line).error(
                f"the discard mortality of {fleet} in {row.year} is {row.discard_mortality:g} here, but "
                f"{by_year[row.year]:g} in an earlier row; make them the same."
            )
    ((usual, _),) = Counter(by_year.values()).most_common(1)
    places = {row.year: Place(data.file, row.line) for row in rows}
    last_place = places[max(places)]
    years_without_rows = [
        year
        for year in data.dimensions.years
        if future_years.first <= year <= future_years.last and year not in by_year
    ]
    by_year |= dict.fromkeys(years_without_rows, 0.0)

    name = f"discard_mortality_{fleet}"
    blocks = []
    zero_parameters = []
    for value, run in groupby(data.dimensions.years, key=lambda year: by_year.get(year, usual)):
        years = list(run)
        if value == usual:
            continue
        blocks.append([years[0], years[-1]])
        parameter = block_parameter(name, years[0])
        draft.set(f"parameters.{parameter}", {"fixed": value}, places.get(years[0], last_place))
        if set(years) & set(years_without_rows):
            zero_parameters.append(parameter)
    usual_place = next(places[year] for year in places if by_year[year] == usual)
    draft.set(f"parameters.{name}", {"fixed": usual, "blocks": blocks}, usual_place)

    if zero_parameters:
        text = (
            f"{fleet} has no catch rows in {', '.join(map(str, years_without_rows))}, so as in GMACS its discard "
            f"mortality is 0 there. The reference points assume the mean of {future_years.first} to "
            f"{future_years.last}, so the OFL leaves out discards that would die. To count them, write a stock "
            f"folder with init --from, and set {' and '.join(zero_parameters)} to {usual:g}."
        )
        log.warnings.append(last_place.says(text))

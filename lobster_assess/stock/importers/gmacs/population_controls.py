"""The first half of the control file: recruitment, the start, weight, maturity, growth and natural mortality."""

import math
from dataclasses import replace
from typing import NamedTuple

from lobster_assess.io.errors import Place
from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.stock.importers.gmacs.parameter_rows import UNIFORM, ControlReader, ParameterRow
from lobster_assess.stock.importers.gmacs.value_stream import unsupported
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT

CLASS = "male"  # The name of the one class, and of its growth group.
# The heaviest animal of any stock weighs less than this in tonnes, and more than this in kg.
_HEAVIEST_IN_TONNES = 0.03
_WIDEST_DEVIATION = 12.0
_WIDEST_LOG_SIGMA = 50.0
_SHORTEST_SPIN_UP = 100  # Years. With fewer, GMACS's unfished start may be visibly short of equilibrium.
_ROUNDING_OF_SHARES = 1e-6

_GROWTH_KINDS = {1: "a given matrix", 2: "a given matrix that includes moulting", 8: "a normal increment"}
_OTHER_GROWTH_KINDS = {
    3: "a gamma increment",
    4: "a gamma size after the moult",
    **dict.fromkeys((5, 6, 7), "von Bertalanffy growth that varies among individuals"),
}
_OTHER_INCREMENT_KINDS = {2: "an increment for each bin", 3: "an increment for each bin", 4: "a power law"}


class YearWeights(NamedTuple):
    """One row of the weights by year."""

    line: int
    kg: list[float]  # By bin.


class Population(NamedTuple):
    """What the rest of the import needs to know of the animals."""

    animals_per_unit: int  # 1 if the files count single animals, or 1000 if they count thousands.
    weights: dict[int, YearWeights]  # By year, or empty if they do not vary.
    mature_shares: list[float]
    has_free_start: bool


class _GeneralControls(NamedTuple):
    """Those of the 17 general controls that bear on the rows of parameters."""

    has_free_start: bool
    deviations: ParameterRow
    has_deviation_each_year: bool


def read_population(reader: ControlReader) -> Population:
    """Read from the general controls to natural mortality, and enter their settings and parameters."""
    stream = reader.stream
    bins = reader.dimensions.bins
    controls = _read_general_controls(reader)
    names = ["ln R0", "ln R_initial", "ln R_bar", "recruits' mean size", "recruits' scale of size", "ln sigma_R"]
    ln_r0, _, ln_r_bar, size_mean, size_scale, ln_sigma = [
        reader.read_row(name, is_phase_fourth=True) for name in names
    ]
    reader.read_row("steepness", is_phase_fourth=True)
    rho = reader.read_row("rho", is_phase_fourth=True)
    first_numbers = [
        reader.read_row(f"ln N in bin {number}", is_phase_fourth=True)
        for number in range(1, bins + 1)
        if controls.has_free_start
    ]

    animals_per_unit, weights = _read_weights(reader)
    mature_shares = stream.read_numbers(bins, "a bin's mature share")
    reader.draft.set(f"classes.{CLASS}.sex", "male", stream.place)
    reader.draft.set(f"classes.{CLASS}.spawning", mature_shares, stream.place)
    stream.read_numbers(bins, "a bin's legal share")

    log_unit = math.log(animals_per_unit)
    mean_recruits = ln_r_bar if controls.has_free_start else ln_r0
    reader.enter("ln_R0", mean_recruits.shifted(log_unit, "ln_R0"), NO_LOWER_LIMIT)
    for number, row in enumerate(first_numbers, start=1):
        name = f"ln_N_{CLASS}_{number}"
        reader.enter(name, row.shifted(log_unit, name), NO_LOWER_LIMIT)
    _enter_recruitment_variation(reader, controls, ln_sigma, rho)
    _read_recruit_sizes(reader, size_mean, size_scale)
    stream.read_number("the switch for functional maturity")  # It acts only with a terminal moult.
    _read_growth(reader)
    _read_natural_mortality(reader)
    return Population(animals_per_unit, weights, mature_shares, controls.has_free_start)


def _read_general_controls(reader: ControlReader) -> _GeneralControls:
    """Read the 17 general controls."""
    stream = reader.stream
    first_year = reader.dimensions.first_year
    last_year = reader.dimensions.last_year
    first_deviation = stream.read_integer("the first year of recruitment deviations") or first_year
    stream.read_code("the last year of recruitment deviations", {last_year: "the model's last year"})
    reader.draft.set("recruitment.deviation_years", [first_deviation, last_year], stream.place)
    stream.read_unused_option("the terminal moult")
    phase = stream.read_integer("the phase of recruitment deviations")
    deviations = ParameterRow(stream.place, 0.0, -_WIDEST_DEVIATION, _WIDEST_DEVIATION, UNIFORM, 0, 0, phase)
    stream.read_numbers(2, "the phase and initial value of the sex ratio")

    other_starts = {1: "fished equilibrium", 3: "free numbers relative to one bin"}
    has_free_start = stream.read_code("the initial condition", {0: "unfished", 2: "free numbers"}, other_starts) == 2
    reader.draft.set("years.start", "free" if has_free_start else "unfished", stream.place)
    stream.read_number("the reference bin")
    if (share := stream.read_number("the males' share in mature biomass")) != 1:
        raise unsupported(stream.place, f"the males' share in mature biomass (lambda) is {share:g}", "use 1")
    stream.read_code("the stock-recruitment relationship", {0: "none"}, {1: "Beverton-Holt"})
    stream.read_number("the switch for the mean sex ratio")
    spin_up = stream.read_integer("the years taken to reach equilibrium")
    if spin_up < _SHORTEST_SPIN_UP:
        text = f"GMACS takes {spin_up} years to reach equilibrium; it is exact here, so results may differ."
        reader.log.warnings.append(stream.place.says(text))
    stream.read_number("the phase of random walks")
    _read_bias_years(reader, first_deviation)
    return _GeneralControls(has_free_start, deviations, has_deviation_each_year=first_deviation == first_year)


def _read_bias_years(reader: ControlReader, first_deviation: int) -> None:
    """Read the four years of the ramp in the bias correction, and enter the first year that is corrected.

    GMACS applies the ramp's value in the model's second year to every later year too.
    """
    stream = reader.stream
    starts, is_full, falls, ends = stream.read_integers(4, "a year of the bias correction")

    def share_corrected(year: int) -> float:
        if year <= starts:
            return 0.0
        if year <= is_full:
            return (year - starts) / (is_full - starts)
        if year <= falls:
            return 1.0
        return (ends - year) / (ends - falls) if year <= ends else 0.0

    first_year = reader.dimensions.first_year
    later = share_corrected(first_year + 1)
    at_first = share_corrected(first_year) if first_deviation == first_year else later
    first_corrected = {(1.0, 1.0): first_year, (0.0, 1.0): first_year + 1, (0.0, 0.0): reader.dimensions.last_year + 1}
    if (at_first, later) not in first_corrected:
        what = f"these years give a bias correction of {at_first:g} in the first year and {later:g} after it"
        raise unsupported(stream.place, what, "choose years that give 0 or 1, and do not fall")
    reader.draft.set("recruitment.bias_corrected_from", first_corrected[at_first, later], stream.place)


def _enter_recruitment_variation(
    reader: ControlReader, controls: _GeneralControls, ln_sigma: ParameterRow, rho: ParameterRow
) -> None:
    """Enter the deviations, their SD and their autocorrelation."""
    is_always_estimated = controls.deviations.is_estimated and controls.has_deviation_each_year
    if ln_sigma.is_estimated and not is_always_estimated:
        what = "sigma_R is estimated though some years have no estimated deviation"
        raise unsupported(ln_sigma.place, what, "fix it")
    if ln_sigma.prior != UNIFORM:
        ln_sigma.refuse_prior("ln sigma_R")
    initial, lower, upper = (
        math.exp(min(value, _WIDEST_LOG_SIGMA)) for value in (ln_sigma.initial, ln_sigma.lower, ln_sigma.upper)
    )
    reader.enter("sigma_R", replace(ln_sigma, initial=initial, lower=lower, upper=upper))
    reader.enter("recruitment_deviation", controls.deviations, NO_LOWER_LIMIT)
    if rho.is_estimated or rho.initial != 0:
        reader.draft.set("recruitment.autocorrelated", True, rho.place)
        reader.enter("recruitment_autocorrelation", rho, least=-1)


def _read_weights(reader: ControlReader) -> tuple[int, dict[int, YearWeights]]:
    """Read the weights, and return the animals in one of the files' units, and any weights by year.

    Numbers times weight is tonnes in GMACS. So weights in tonnes go with single animals, and kg with thousands.
    """
    stream = reader.stream
    dimensions = reader.dimensions
    kind = stream.read_code("the form of the weights", {1: "a and b", 2: "one row", 3: "a row for each year"})
    place = stream.place
    if kind == 1:
        a = stream.read_positive("the a of weight at size")
        b = stream.read_positive("the b of weight at size")
        is_in_kg = math.log(a) + b * math.log(max(dimensions.midpoints[-1], 1)) > math.log(_HEAVIEST_IN_TONNES)
        reader.draft.set(f"classes.{CLASS}.weight", {"a": a if is_in_kg else _in_kg(a), "b": b}, stream.place)
        return _animals_per_unit(reader, is_in_kg, place), {}

    by_year = {}
    for year in range(dimensions.first_year, dimensions.last_year + 2) if kind == 3 else [dimensions.first_year]:
        as_given = [stream.read_positive(f"a bin's weight in {year}") for _ in range(dimensions.bins)]
        by_year[year] = YearWeights(stream.line, as_given)
    is_in_kg = max(max(row.kg) for row in by_year.values()) > _HEAVIEST_IN_TONNES
    if not is_in_kg:
        by_year = {year: row._replace(kg=[_in_kg(weight) for weight in row.kg]) for year, row in by_year.items()}
    if len({tuple(row.kg) for row in by_year.values()}) == 1:
        reader.draft.set(f"classes.{CLASS}.weight", by_year[dimensions.first_year].kg, stream.place)
        by_year = {}
    return _animals_per_unit(reader, is_in_kg, place), by_year


def _in_kg(tonnes: float) -> float:
    """Return a weight in kg, without the stray last digit that multiplying can leave."""
    return float(f"{tonnes * KG_A_TONNE:.15g}")


def _animals_per_unit(reader: ControlReader, is_in_kg: bool, place: Place) -> int:
    """Return the animals in one of the files' units, and note how the weights were understood."""
    if not is_in_kg:
        reader.log.notes.append(place.says("weights are taken as tonnes, and numbers as single animals."))
        return 1
    text = (
        "weights are taken as kg, and numbers as thousands. Numbers are converted to single animals, so ln_R0 and "
        "ln_N are ln 1000 above GMACS's, and the q of an index in numbers is a thousandth of GMACS's."
    )
    reader.log.notes.append(place.says(text))
    return KG_A_TONNE


def _read_recruit_sizes(reader: ControlReader, mean: ParameterRow, scale: ParameterRow) -> None:
    """Read the last bin that gets recruits, and enter their sizes. With one such bin, their distribution is moot."""
    dimensions = reader.dimensions
    bins = reader.stream.read_position("the last bin that gets recruits", dimensions.bins)
    place = reader.stream.place
    if bins == 1:
        reader.draft.set("recruitment.sizes", [1.0] + [0.0] * (dimensions.bins - 1), place)
        return
    reader.draft.set("recruitment.sizes", "gamma", place)
    reader.draft.set("recruitment.largest_size", dimensions.midpoints[bins - 1], place)
    reader.enter("recruit_size_mean", mean)
    reader.enter("recruit_size_scale", scale)


def _read_growth(reader: ControlReader) -> None:
    """Read growth and moulting."""
    stream = reader.stream
    draft = reader.draft
    is_given = stream.read_code("the kind of growth", _GROWTH_KINDS, _OTHER_GROWTH_KINDS) != 8
    draft.set_place(f"growth.{CLASS}", stream.place)
    draft.set(f"growth.{CLASS}.curve", "matrix" if is_given else "linear", stream.place)
    if is_given:
        # GMACS reads the rows of an increment that is named, even if a given matrix leaves them unused.
        rows_by_kind = {1: 3, 2: reader.dimensions.bins + 1, 3: reader.dimensions.bins + 1, 4: 3}
        unused_rows = rows_by_kind.get(stream.read_integer("the kind of growth increment"), 0)
        names = [f"growth parameter {number}" for number in range(1, unused_rows + 1)]
        _read_blocks_of_given_matrix(reader)
    else:
        stream.read_code("the kind of growth increment", {1: "linear"}, _OTHER_INCREMENT_KINDS)
        names = [f"growth_{role}_{CLASS}" for role in ("intercept", "slope", "sd")]
        stream.read_number("the block group of growth")  # Each parameter's own row decides.

    other_kinds = {0: "given for each bin", 3: "estimated for each bin"}
    is_logistic = stream.read_code("the kind of moult probability", {1: "all moult", 2: "logistic"}, other_kinds) == 2
    draft.set(f"growth.{CLASS}.moult_probability", is_logistic, stream.place)
    stream.read_number("the block group of moulting")

    increment = reader.read_curve_rows(names)
    moulting = reader.read_curve_rows([f"moult_50_{CLASS}", f"moult_cv_{CLASS}"] if is_logistic else [])
    for name, row in (moulting if is_given else increment | moulting).items():
        if row.blocks and reader.data.tags:
            raise unsupported(row.base.place, f"{name} has blocks, and there are tags", "remove the blocks")
        may_be_negative = name.startswith(("growth_intercept", "growth_slope"))
        reader.enter_varying(name, row, least=NO_LOWER_LIMIT if may_be_negative else 0.0)
    if is_given:
        _read_growth_matrix(reader)


def _read_blocks_of_given_matrix(reader: ControlReader) -> None:
    """Read the block group of a given matrix, and refuse one that calls for more than one matrix."""
    spans = reader.read_block_group("a given growth matrix")
    if not spans:
        return
    dimensions = reader.dimensions
    if spans[-1].first > dimensions.first_year or spans[-1].last <= dimensions.last_year:
        raise unsupported(reader.stream.place, "there is a growth matrix for each block", "give one, with group 0")


def _read_growth_matrix(reader: ControlReader) -> None:
    """Read a given matrix, whose columns are the bins before a moult. A stock file has those as its rows."""
    stream = reader.stream
    bins = reader.dimensions.bins
    as_given = [stream.read_numbers(bins, "a share of the growth matrix") for _ in range(bins)]
    matrix = [list(column) for column in zip(*as_given, strict=True)]
    reader.draft.set(f"growth.{CLASS}.matrix", matrix, stream.place)
    worst_sum = max((sum(shares) for shares in matrix), key=lambda total: abs(total - 1))
    if abs(worst_sum - 1) > _ROUNDING_OF_SHARES:
        text = (
            f"a column of the growth matrix sums to {worst_sum:g}. GMACS uses it as it is, which makes or loses "
            "animals; here it is scaled to sum to 1, so results will differ a little."
        )
        reader.log.warnings.append(stream.place.says(text))


def _read_natural_mortality(reader: ControlReader) -> None:
    """Read the 13 settings of M, and its rows."""
    stream = reader.stream
    stream.read_unused_option("the group to which M is relative")
    stream.read_code("the kind of M", {0: "standard"}, {1: "a spline"})
    stream.read_number("the knots of a spline in M")
    stream.read_unused_option("the number of changes in M with size")
    stream.read_unused_option("the mirroring of M")
    spans = reader.read_block_group("M")
    if spans:
        stream.read_code("the block form of M", {0: "a value of its own"}, {1: "an exponential offset"})
    else:
        stream.read_number("the block form of M")
    reader.read_unused_variation("M")
    stream.read_unused_option("the mirroring of a random walk in M")
    reader.enter_varying("M", reader.read_row_and_blocks("M", spans))

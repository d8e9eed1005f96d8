"""The control file's rows of parameters and its blocks of years, and their entries in `[parameters]`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from lobster_assess.io.errors import InputError, Place
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.gmacs.data_file import Dimensions, GmacsData
from lobster_assess.stock.importers.gmacs.value_stream import GmacsStream, unsupported
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.structure.time_variation import block_parameter

UNIFORM = 0
_NORMAL = 1
_LOGNORMAL = 2
BETA = 3
_PRIOR_NAMES = {UNIFORM: "uniform", _NORMAL: "normal", _LOGNORMAL: "lognormal", BETA: "beta", 4: "gamma"}
_MOST_BLOCKS = 1000
_WIDEST_LOG_SD = 20.0  # Of a lognormal prior, whose mean and CV would overflow a little beyond it.


class YearSpan(NamedTuple):
    """The years of one block."""

    first: int
    last: int


@dataclass(frozen=True)
class ParameterRow:
    """One row of the control file."""

    place: Place
    initial: float
    lower: float
    upper: float
    prior: int
    p1: float
    p2: float
    phase: int

    @property
    def is_estimated(self) -> bool:
        """Whether GMACS estimates the parameter."""
        return self.phase > 0

    def prior_error(self, name: str) -> InputError:
        """Return the error for a prior that this parameter cannot be given."""
        what = f"{name} has prior {self.prior} ({_PRIOR_NAMES.get(self.prior, 'unknown')})"
        return unsupported(self.place, what, "give it another, such as 0 (uniform), or fix it")

    def refuse_prior(self, name: str) -> None:
        """Refuse this row's prior, unless the parameter is fixed and so has none."""
        if self.is_estimated:
            raise self.prior_error(name)

    def shifted(self, shift: float, name: str) -> Self:
        """Return the row of this parameter plus a constant."""
        if shift and self.prior not in (UNIFORM, _NORMAL):
            self.refuse_prior(name)
        return replace(
            self, initial=self.initial + shift, lower=self.lower + shift, upper=self.upper + shift, p1=self.p1 + shift
        )

    def scaled(self, factor: float, name: str) -> Self:
        """Return the row of this parameter times a constant."""
        if factor != 1 and self.prior == BETA:
            self.refuse_prior(name)
        p1 = self.p1 if self.prior == BETA else self.p1 * factor
        p2 = self.p2 * factor if self.prior == _NORMAL else self.p2
        return replace(
            self, initial=self.initial * factor, lower=self.lower * factor, upper=self.upper * factor, p1=p1, p2=p2
        )


class VaryingRow(NamedTuple):
    """A parameter's base row, and the row of each of its blocks."""

    base: ParameterRow
    blocks: dict[YearSpan, ParameterRow]


@dataclass
class ControlReader:
    """The control file as it is being read, and what has been learnt from it so far."""

    stream: GmacsStream
    data: GmacsData
    draft: StockFileDraft
    log: ReadingLog
    block_groups: list[list[YearSpan]] = field(default_factory=list)
    last_phase: int = 0  # Of the parameters that have been entered.

    @property
    def dimensions(self) -> Dimensions:
        """The model's years, seasons, bins and fleets."""
        return self.data.dimensions

    def read_block_groups(self) -> None:
        """Read the groups of blocks, with which the control file starts. A last year of 0 is the model's last."""
        stream = self.stream
        groups = stream.read_integer("the number of block groups", least=0, most=_MOST_BLOCKS)
        counts = [stream.read_integer("a group's number of blocks", least=0, most=_MOST_BLOCKS) for _ in range(groups)]
        for count in counts:
            spans = [stream.read_integers(2, "the first and last year of a block") for _ in range(count)]
            self.block_groups.append([YearSpan(first, last or self.dimensions.last_year) for first, last in spans])

    def read_block_group(self, what: str) -> list[YearSpan]:
        """Read the number of a block group, or 0 for none, and return its blocks."""
        groups = len(self.block_groups)
        number = self.stream.read_integer(f"the block group of {what}, from 0 to {groups}", least=0, most=groups)
        return self.block_groups[number - 1] if number else []

    def read_unused_variation(self, what: str) -> None:
        """Read the five settings of an environmental link and a random walk, and refuse either."""
        self.stream.read_unused_option(f"the environmental link of {what}")
        self.stream.read_number(f"the environmental variable of {what}")
        self.stream.read_unused_option(f"the random walk of {what}")
        self.stream.read_numbers(2, f"the block group and SD of the random walk of {what}")

    def read_row(self, what: str, is_phase_fourth: bool = False) -> ParameterRow:
        """Read seven values: the initial value and bounds, the prior and its two parameters, and the phase."""
        stream = self.stream
        initial = stream.read_number(f"the initial value of {what}")
        place = stream.place
        lower, upper = stream.read_numbers(2, f"a bound of {what}")
        phase = stream.read_integer(f"the phase of {what}") if is_phase_fourth else 0
        prior = stream.read_integer(f"the kind of prior of {what}")
        p1, p2 = stream.read_numbers(2, f"a parameter of the prior of {what}")
        if not is_phase_fourth:
            phase = stream.read_integer(f"the phase of {what}")
        return ParameterRow(place, initial, lower, upper, prior, p1, p2, phase)

    def read_row_and_blocks(self, what: str, spans: Sequence[YearSpan]) -> VaryingRow:
        """Read a parameter's row of seven values, and then one for each of its blocks."""
        base = self.read_row(what)
        return VaryingRow(base, {span: self.read_row(f"{what} from {span.first}") for span in spans})

    def read_curve_rows(self, names: Sequence[str]) -> dict[str, VaryingRow]:
        """Read a row of 14 values for each parameter of a curve, and then a row of 8 for each block of each."""
        rows = {}
        spans_by_name = {}
        for name in names:
            rows[name] = VaryingRow(self.read_row(name), {})
            spans_by_name[name] = self.read_block_group(name)
            self.stream.read_number(f"the block form of {name}")  # GMACS goes by each block's own flag.
            self.read_unused_variation(name)
        for name, spans in spans_by_name.items():
            for span in spans:
                what = f"{name} from {span.first}"
                rows[name].blocks[span] = self.read_row(what)
                self.stream.read_code(
                    f"the last flag of {what}", {0: "a value of its own"}, {1: "relative to the base"}
                )
        return rows

    def enter(self, name: str, row: ParameterRow, least: float = 0.0, blocks: Sequence[YearSpan] = ()) -> None:
        """Enter a parameter in the stock file. `least` is the lowest value that has a meaning for it."""
        entry: dict[str, object] = {"fixed": row.initial}
        if row.is_estimated:
            self.last_phase = max(self.last_phase, row.phase)
            lower = max(row.lower, least)
            entry = {"initial": min(max(row.initial, lower), row.upper), "lower": lower, "upper": row.upper}
            if row.prior != UNIFORM:
                entry["prior"] = _prior(name, row)
        if blocks:
            entry["blocks"] = [list(span) for span in blocks]
        self.draft.set(f"parameters.{name}", entry, row.place)

    def enter_varying(self, name: str, row: VaryingRow, least: float = 0.0) -> None:
        """Enter a parameter and its blocks, within the model's years. If they fill those, the first is the base."""
        first_year = self.dimensions.first_year
        last_year = self.data.last_year_observed
        blocks = {
            YearSpan(max(span.first, first_year), min(span.last, last_year)): block_row
            for span, block_row in row.blocks.items()
            if max(span.first, first_year) <= min(span.last, last_year)
        }
        base = row.base
        years_in_blocks = sorted(year for span in blocks for year in range(span.first, span.last + 1))
        if years_in_blocks == list(range(first_year, last_year + 1)):
            base = blocks.pop(min(blocks))
        self.enter(name, base, least, blocks=sorted(blocks))
        for span, block_row in blocks.items():
            self.enter(block_parameter(name, span.first), block_row, least)


def _prior(name: str, row: ParameterRow) -> dict[str, object]:
    """Return a row's prior as a stock file states it.

    GMACS's lognormal has the median p1 and the SD p2 on the log scale. Its beta, with shapes p1 and p2, is stretched
    between the bounds, and so is a plain beta only if those are 0 and 1.
    """
    if row.prior == _NORMAL:
        return {"kind": "normal", "mean": row.p1, "sd": row.p2}
    if row.prior == _LOGNORMAL and 0 < row.p2 <= _WIDEST_LOG_SD:
        return {"kind": "lognormal", "mean": row.p1 * math.exp(row.p2**2 / 2), "cv": math.sqrt(math.expm1(row.p2**2))}
    if row.prior == _LOGNORMAL:
        raise row.place.error(f"the lognormal prior of {name} has an SD of {row.p2:g}; give one from 0 to 20.")
    if row.prior == BETA and (row.lower, row.upper) == (0, 1) and min(row.p1, row.p2) > 0:
        mean = row.p1 / (row.p1 + row.p2)
        return {"kind": "beta", "mean": mean, "sd": math.sqrt(mean * (1 - mean) / (row.p1 + row.p2 + 1))}
    if row.prior == BETA:
        what = f"{name} has a beta prior with bounds other than 0 and 1, or a shape that is not above 0"
        raise unsupported(row.place, what, "give it another, such as 1 (normal), or fix it")
    raise row.prior_error(name)

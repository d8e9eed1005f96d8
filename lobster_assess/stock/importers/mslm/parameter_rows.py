"""The control file's rows of parameters, each `phase lower upper prior mean sd initial`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lobster_assess.io.errors import Place
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.mslm.value_stream import UNCHECKED, MslmStream
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, era_suffixes

SECOND_EPOCH_START = 1993  # MSLM has this year in its code: escape gaps changed then.

# MSLM's numbers for the types of prior.
_UNIFORM = 0
_NORMAL = 1
_LOGNORMAL = 2
_ALL_PRIOR_TYPES = range(6)

# MSLM's name for the log catchability of each series, in the order of the file.
_CATCHABILITY_LABELS = {"cpue": "qCPUE", "catch_rate": "qCR", "prerecruit": "qPRI", "puerulus": "qPoo"}

# The growth rows come in blocks, each for males and then for females. The two versions of the file differ.
_GROWTH_PARTS = ("increment", "ratio", "shape", "cv")
_GROWTH_BLOCKS_BY_VERSION: dict[int, list[Sequence[str]]] = {
    2014: [_GROWTH_PARTS],
    2015: [("increment", "ratio"), ("shape", "cv")],
}


@dataclass(frozen=True)
class MslmParameterRow:
    """One parameter as the control file gives it."""

    place: Place
    is_estimated: bool  # Whether its phase is above 0. Otherwise it is fixed at its initial value.
    lower: float
    upper: float
    prior_type: int
    prior_mean: float
    prior_spread: float  # The SD of a normal prior, or the CV of a lognormal one.
    initial: float

    def enter(self, draft: StockFileDraft, name: str) -> None:
        """Add this row to the draft's `[parameters]`, under the name that the stock file uses."""
        draft.set(f"parameters.{name}", self._as_entry(name), self.place)

    def _as_entry(self, name: str) -> dict[str, float | dict[str, str | float]]:
        """Return the keys of the row's entry in a stock file."""
        if not self.is_estimated:
            return {"fixed": self.initial}
        bounded = {"initial": self.initial, "lower": self.lower, "upper": self.upper}
        if self.prior_type == _UNIFORM:
            return {**bounded}
        if self.prior_type == _NORMAL:
            return {**bounded, "prior": {"kind": "normal", "mean": self.prior_mean, "sd": self.prior_spread}}
        if self.prior_type == _LOGNORMAL:
            return {**bounded, "prior": {"kind": "lognormal", "mean": self.prior_mean, "cv": self.prior_spread}}
        raise self.place.error(
            f"prior type {self.prior_type} for {name} is not supported; use 0 (uniform), 1 (normal) or 2 (lognormal)."
        )


def read_row(stream: MslmStream, label: str) -> MslmParameterRow:
    """Read the seven values of one parameter, which messages call `label`."""
    phase = stream.read_integer(f"the phase of {label}")
    place = stream.place
    lower, upper = stream.read_numbers(2, f"the bounds of {label}")
    prior_type = stream.read_integer(f"the prior type of {label}", least=0)
    prior_mean, prior_spread = stream.read_numbers(2, f"the prior mean and SD of {label}")
    initial = stream.read_number(f"the initial value of {label}")
    return MslmParameterRow(
        place=place,
        is_estimated=phase > 0,
        lower=lower,
        upper=upper,
        prior_type=prior_type,
        prior_mean=prior_mean,
        prior_spread=prior_spread,
        initial=initial,
    )


def read_population_rows(
    stream: MslmStream, draft: StockFileDraft, log: ReadingLog, *, has_stock_recruit: bool
) -> None:
    """Read the rows of the common sigma, the initial state, natural mortality and recruitment."""
    read_row(stream, "sigmat").enter(draft, "ln_sigma")
    read_row(stream, "lnR0").enter(draft, "ln_R0")

    initial_rate = read_row(stream, "the initial exploitation rate")
    if initial_rate.is_estimated or initial_rate.initial != 0:
        draft.set("fishery.initial_exploitation", True, initial_rate.place)
        initial_rate.enter(draft, "initial_U")
        log.warnings.append(initial_rate.place.says(f"the initial exploitation rate is taken as yearly; {UNCHECKED}"))

    read_row(stream, "M").enter(draft, "M")
    _read_deviations_row(stream).enter(draft, RECRUITMENT_DEVIATIONS)
    read_row(stream, "sigmaR").enter(draft, "sigma_R")
    steepness = read_row(stream, "steepness")
    if has_stock_recruit:
        steepness.enter(draft, "steepness")


def _read_deviations_row(stream: MslmStream) -> MslmParameterRow:
    """Read the short row of the recruitment deviations. They start at 0, and the model itself gives their prior."""
    is_estimated = stream.read_integer("the phase of Rdev") > 0
    lower, upper = stream.read_numbers(2, "the bounds of Rdev")
    stream.read_supported([_NORMAL] if is_estimated else _ALL_PRIOR_TYPES, "the prior type of Rdev")
    return MslmParameterRow(
        place=stream.place,
        is_estimated=is_estimated,
        lower=lower,
        upper=upper,
        prior_type=_UNIFORM,
        prior_mean=0,
        prior_spread=0,
        initial=0.0,
    )


def read_index_and_maturity_rows(stream: MslmStream, draft: StockFileDraft, fitted_series: Sequence[str]) -> None:
    """Read the rows of catchability, the power of CPUE and maturity. Those of series that are not fitted are unused."""
    catchabilities = {series: read_row(stream, label) for series, label in _CATCHABILITY_LABELS.items()}
    cpue_power = read_row(stream, "CPUEpow")
    read_row(stream, "Mat_50").enter(draft, "maturity_50")
    read_row(stream, "Mat_95").enter(draft, "maturity_spread")
    for series in fitted_series:
        catchabilities[series].enter(draft, f"ln_q_{series}")
    if "cpue" in fitted_series:
        cpue_power.enter(draft, "cpue_power")


def read_growth_rows(
    stream: MslmStream, draft: StockFileDraft, log: ReadingLog, *, version: int, era_count: int, has_tags: bool
) -> None:
    """Read the rows of growth and of the tags' error. Every era starts from the same rows."""
    rows = {}
    for block in _GROWTH_BLOCKS_BY_VERSION[version]:
        for sex in GROWTH_SEXES:
            for part in block:
                rows[part, sex] = read_row(stream, f"{sex} growth {part}")

    for part in _GROWTH_PARTS:
        male = rows[part, "male"]
        female_as_written = rows[part, "female"]
        female = replace(female_as_written, is_estimated=male.is_estimated, lower=male.lower, upper=male.upper)
        if female != female_as_written and (female.is_estimated or female_as_written.is_estimated):
            log.warnings.append(
                female.place.says(f"female growth {part} takes the males' phase and bounds, as it does in MSLM.")
            )
        for era_suffix in era_suffixes(era_count):
            male.enter(draft, f"growth_{part}_male{era_suffix}")
            female.enter(draft, f"growth_{part}_female{era_suffix}")

    _read_unsupported_row(stream, "density-dependent growth", neutral_value=0)
    read_row(stream, "GminSD").enter(draft, "growth_min_sd")
    tag_sd = read_row(stream, "Gobs_std")
    if has_tags:
        tag_sd.enter(draft, "tag_sd")
    _read_unsupported_row(stream, "a scaler on the unrestricted catch (Cnsl_scaler)", neutral_value=1)


def _read_unsupported_row(stream: MslmStream, label: str, neutral_value: float) -> None:
    """Read the row of a parameter that the model lacks, and refuse it unless it is fixed where it has no effect."""
    row = read_row(stream, label)
    if row.is_estimated or row.initial != neutral_value:
        raise row.place.error(
            f"{label} is not supported; give it a negative phase and an initial value of {neutral_value:g}."
        )


def read_selectivity_rows(stream: MslmStream, draft: StockFileDraft, log: ReadingLog) -> None:
    """Read the form of selectivity, its number of epochs, and its rows. Both epochs start from the same rows."""
    is_logistic = stream.read_supported([1, 2], "the selectivity type (1 logistic, 2 double normal)") == 1
    draft.set("fishery.selectivity", "logistic" if is_logistic else "double_normal", stream.place)
    stream.read_supported([1], "the region's selectivity")
    has_two_epochs = stream.read_supported([1, 2], "the number of selectivity epochs") == 2
    draft.set("fishery.selectivity_changes", [SECOND_EPOCH_START] if has_two_epochs else [], stream.place)

    parts = ["50", "spread"] if is_logistic else ["left", "right", "peak"]
    for part in parts:
        for sex in GROWTH_SEXES:
            row = read_row(stream, f"{sex} selectivity {part}")
            row.enter(draft, f"selectivity_{part}_{sex}_1")
            if has_two_epochs:
                replace(row, prior_type=_UNIFORM).enter(draft, f"selectivity_{part}_{sex}_2")
                if row.is_estimated and row.prior_type != _UNIFORM:
                    log.notes.append(row.place.says("this prior applies to the first epoch only, as it does in MSLM."))
    stream.read_check_number("the selectivity parameters")


def read_vulnerability_rows(stream: MslmStream, draft: StockFileDraft, seasons: int) -> None:
    """Read the number of the parameter that each sex and season uses, and then the rows. The number 0 means 1.0."""
    stream.read_supported([1], "the region's vulnerability")
    numbers_used: set[int] = set()
    for sex in SEXES:
        what = f"the number of a {sex} vulnerability parameter"
        numbers = [stream.read_integer(what, least=0) for _ in range(seasons)]
        numbers_used.update(numbers)
        by_season = [f"vulnerability_{number}" if number else 1.0 for number in numbers]
        if seasons == 1:
            by_season.append(by_season[0])  # A stock file always has a value for each of two seasons.
        draft.set(f"vulnerability.{sex}", by_season, stream.place)

    for number in range(1, max(numbers_used) + 1):
        row = read_row(stream, f"Vul{number}")
        if number in numbers_used:
            row.enter(draft, f"vulnerability_{number}")
        elif row.is_estimated:
            raise row.place.error(f"Vul{number} is estimated but no sex or season uses it; give it a negative phase.")

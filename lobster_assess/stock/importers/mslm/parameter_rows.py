"""The control file's rows of `phase lower upper prior mean sd initial`."""

from dataclasses import dataclass, replace
from typing import Any

from lobster_assess.io.errors import Place
from lobster_assess.stock.importers.mslm.draft import UNCHECKED, Draft
from lobster_assess.stock.importers.mslm.value_stream import Stream
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES

SECOND_EPOCH = 1993  # MSLM has this year in its code: escape gaps changed then.
_GROWTH = ("increment", "ratio", "shape", "cv")


@dataclass(frozen=True)
class Row:
    place: Place
    estimated: bool
    lower: float
    upper: float
    prior: int
    mean: float
    spread: float
    initial: float

    def enter(self, draft: Draft, name: str) -> None:
        entry: dict[str, Any] = {"fixed": self.initial}
        if self.estimated:
            entry = {"initial": self.initial, "lower": self.lower, "upper": self.upper}
            if self.prior == 1:
                entry["prior"] = {"kind": "normal", "mean": self.mean, "sd": self.spread}
            elif self.prior == 2:
                entry["prior"] = {"kind": "lognormal", "mean": self.mean, "cv": self.spread}
            elif self.prior != 0:
                raise self.place.error(
                    f"prior type {self.prior} for {name} is not supported; "
                    "use 0 (uniform), 1 (normal) or 2 (lognormal)."
                )
        draft.set(f"parameters.{name}", entry, self.place)


def read_row(stream: Stream, name: str) -> Row:
    estimated = stream.integer(f"the phase of {name}") > 0
    place = stream.place
    lower, upper = stream.numbers(2, f"the bounds of {name}")
    prior = stream.integer(f"the prior type of {name}", least=0)
    mean, spread = stream.numbers(2, f"the prior mean and SD of {name}")
    return Row(place, estimated, lower, upper, prior, mean, spread, stream.number(f"the initial value of {name}"))


def _refuse_unless_fixed(stream: Stream, name: str, value: float) -> None:
    row = read_row(stream, name)
    if row.estimated or row.initial != value:
        raise row.place.error(f"{name} is not supported; give it a negative phase and an initial value of {value:g}.")


def read_stock_rows(stream: Stream, draft: Draft, warnings: list[str]) -> dict[str, Row]:
    """From the common sigma to maturity. Returns the rows that apply only if their series is fitted."""
    read_row(stream, "sigmat").enter(draft, "ln_sigma")
    read_row(stream, "lnR0").enter(draft, "ln_R0")
    if (row := read_row(stream, "the initial exploitation rate")).estimated or row.initial:
        draft.set("fishery.initial_exploitation", True, row.place)
        row.enter(draft, "initial_U")
        warnings.append(row.place.says(f"the initial exploitation rate is taken as yearly; {UNCHECKED}"))
    read_row(stream, "M").enter(draft, "M")
    estimated = stream.integer("the phase of Rdev") > 0
    lower, upper = stream.numbers(2, "the bounds of Rdev")
    stream.only((1,) if estimated else range(6), "the prior type of Rdev")
    Row(stream.place, estimated, lower, upper, 0, 0, 0, 0.0).enter(draft, "recruitment_deviation")
    read_row(stream, "sigmaR").enter(draft, "sigma_R")
    steepness = read_row(stream, "steepness")
    if "stock_recruit" in draft.get("recruitment"):
        steepness.enter(draft, "steepness")
    names = {"ln_q_cpue": "qCPUE", "ln_q_catch_rate": "qCR", "ln_q_prerecruit": "qPRI", "ln_q_puerulus": "qPoo"}
    rows = {name: read_row(stream, label) for name, label in (names | {"cpue_power": "CPUEpow"}).items()}
    read_row(stream, "Mat_50").enter(draft, "maturity_50")
    read_row(stream, "Mat_95").enter(draft, "maturity_spread")
    return rows


def read_growth_rows(stream: Stream, draft: Draft, version: int, has_tags: bool, warnings: list[str]) -> None:
    blocks = (_GROWTH,) if version == 2014 else (_GROWTH[:2], _GROWTH[2:])
    order = [(part, sex) for block in blocks for sex in GROWTH_SEXES for part in block]
    rows = {(part, sex): read_row(stream, f"{sex} growth {part}") for part, sex in order}
    for part in _GROWTH:
        male, written = rows[part, "male"], rows[part, "female"]
        female = replace(written, estimated=male.estimated, lower=male.lower, upper=male.upper)
        if female != written and (female.estimated or written.estimated):
            warnings.append(
                written.place.says(f"female growth {part} takes the males' phase and bounds, as it does in MSLM.")
            )
        for era in [f"_{at + 1}" for at in range(len(draft.get("growth.eras")))] or [""]:
            male.enter(draft, f"growth_{part}_male{era}")
            female.enter(draft, f"growth_{part}_female{era}")
    _refuse_unless_fixed(stream, "density-dependent growth", 0)
    read_row(stream, "GminSD").enter(draft, "growth_min_sd")
    tag_sd = read_row(stream, "Gobs_std")
    if has_tags:
        tag_sd.enter(draft, "tag_sd")
    _refuse_unless_fixed(stream, "a scaler on the unrestricted catch (Cnsl_scaler)", 1)


def read_selectivity(stream: Stream, draft: Draft, notes: list[str]) -> None:
    logistic = stream.only((1, 2), "the selectivity type (1 logistic, 2 double normal)") == 1
    draft.set("fishery.selectivity", "logistic" if logistic else "double_normal", stream.place)
    stream.only((1,), "the region's selectivity")
    epochs = stream.only((1, 2), "the number of selectivity epochs")
    draft.set("fishery.selectivity_changes", [SECOND_EPOCH] * (epochs - 1), stream.place)
    for part in ("50", "spread") if logistic else ("left", "right", "peak"):
        for sex in GROWTH_SEXES:
            row = read_row(stream, f"{sex} selectivity {part}")
            row.enter(draft, f"selectivity_{part}_{sex}_1")
            if epochs == 2:
                replace(row, prior=0).enter(draft, f"selectivity_{part}_{sex}_2")
                if row.estimated and row.prior:
                    notes.append(row.place.says("this prior applies to the first epoch only, as it does in MSLM."))
    stream.check_number("the selectivity parameters")


def read_vulnerability(stream: Stream, draft: Draft) -> None:
    stream.only((1,), "the region's vulnerability")
    used: set[int] = set()
    for sex in SEXES:
        numbers = [
            stream.integer(f"the number of a {sex} vulnerability parameter", least=0) for _ in range(draft.seasons)
        ]
        draft.set(
            f"vulnerability.{sex}",
            [f"vulnerability_{n}" if n else 1.0 for n in numbers] * (2 // draft.seasons),
            stream.place,
        )
        used.update(numbers)
    for number in range(1, max(used) + 1):
        row = read_row(stream, f"Vul{number}")
        if number in used:
            row.enter(draft, f"vulnerability_{number}")
        elif row.estimated:
            raise row.place.error(f"Vul{number} is estimated but no sex or season uses it; give it a negative phase.")

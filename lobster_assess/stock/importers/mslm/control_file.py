"""The control file, read in its fixed order into the settings of a stock file."""

from dataclasses import dataclass
from typing import Any

from lobster_assess.io.errors import Place
from lobster_assess.stock.files.source import Reading
from lobster_assess.stock.importers.mslm import parameter_rows
from lobster_assess.stock.importers.mslm.draft import UNCHECKED, Draft
from lobster_assess.stock.importers.mslm.value_stream import Stream
from lobster_assess.stock.schema import MOST_BINS, SEXES

# In the order of the file, with the setting that each supported type of likelihood becomes.
_LOGNORMAL = {1: False, 2: True}  # Whether it is bias corrected.
_LIKELIHOODS: dict[str, dict[int, Any]] = {
    "length_frequencies": {10: "multinomial", 6: "normal"},
    "tags": {7: "robust", 9: "normal"},
    **dict.fromkeys(("cpue", "prerecruit", "catch_rate", "puerulus"), _LOGNORMAL),
}

_SHARED_BY_REGIONS = ("sigmaR", "steepness", "qCPUE", "qCR", "qPRI", "qPoo", "CPUEpow", "maturity", "initial U")


@dataclass(frozen=True)
class Control:
    """What reading the data and tag files needs to know."""

    data_file: tuple[str, Place]
    tag_files: list[tuple[str, Place]]  # One for each era.
    last_data_year: int
    fitted: set[str]
    errors: dict[str, float]  # The se of the series whose rows have none.


def read_control(stream: Stream, draft: Draft, reading: Reading) -> Control:
    run_name = stream.word("the run's description")
    last_data_year = _read_structure(stream, draft, reading)
    version, data_file, tag_files = _read_file_names(stream, draft)
    draft.set("description", f"Imported from MSLM run {run_name} ({version} file version).", Place(stream.file, 1))
    fitted, errors = _read_likelihoods(stream, draft, reading)
    _read_dynamics(stream, draft, reading, fitted)
    _read_recruitment(stream, draft, version)
    optional_rows = parameter_rows.read_stock_rows(stream, draft, reading.warnings)
    for series in draft.document.get("indices", ()):
        optional_rows[f"ln_q_{series}"].enter(draft, f"ln_q_{series}")
    if "cpue" in fitted:
        optional_rows["cpue_power"].enter(draft, "cpue_power")
    parameter_rows.read_growth_rows(stream, draft, version, "tags" in fitted, reading.warnings)
    parameter_rows.read_selectivity(stream, draft, reading.notes)
    parameter_rows.read_vulnerability(stream, draft)
    parameter_rows.read_row(stream, "movement")  # It acts only with movement, which has been refused.
    _read_ending(stream, draft, reading)
    return Control(data_file, tag_files, last_data_year, fitted, errors)


def _read_structure(stream: Stream, draft: Draft, reading: Reading) -> int:
    draft.set("years.first", stream.integer("the first year"), stream.place)
    draft.set("years.last", last := stream.integer("the last year"), stream.place)
    last_data_year = stream.integer("the last year of data, no earlier than the last year", least=last)
    draft.set("projection.last_year", stream.integer("the last projection year"), stream.place)
    two_from, seasons = stream.integer("the year in which seasons start"), stream.only((1, 2), "the number of seasons")
    draft.set("years.two_seasons_from", two_from if seasons == 2 and two_from <= last else None, stream.place)
    draft.seasons, draft.seasons_from = seasons, two_from
    berried = [season for season in range(1, seasons + 1) if not stream.switch("whether berried females are taken")]
    draft.set("fishery.berried_seasons", berried, stream.place)
    first, last_edge, width = stream.numbers(3, "the first bin, last bin and bin width")
    steps = (last_edge - first) / width if width > 0 else -1
    if not 0 < steps < MOST_BINS or abs(steps - round(steps)) > 1e-6:
        raise stream.place.error(
            f"bins from {first:g} to {last_edge:g} by {width:g} do not come to a whole number up to {MOST_BINS}; "
            "correct one of the three."
        )
    draft.set("sizes", {"first": first, "width": width, "bins": round(steps) + 1}, stream.place)
    draft.set("recruitment.size_mean", stream.number("the mean size of recruits"), stream.place)
    sd = stream.number("the SD of recruits' sizes")
    draft.set("recruitment.size_sd", sd / 2, stream.place)
    draft.set("recruitment.bias_correct_first_year", False, stream.place)
    halved = f"the SD of recruits' sizes is taken as {sd / 2:g} mm, half of the {sd:g} given"
    if sd == 2:
        reading.notes.append(stream.place.says(f"{halved}, which matches MSLM's results."))
    else:
        reading.warnings.append(stream.place.says(f"{halved}. That matches MSLM for 2, and is unchecked for others."))
    return last_data_year


def _read_file_names(stream: Stream, draft: Draft) -> tuple[int, tuple[str, Place], list[tuple[str, Place]]]:
    stream.only((1,), "the number of regions")
    stream.only((1,), "the number of tagging areas")
    count = stream.integer("the number of tag data sets (growth eras), from 1 to 10", least=1, most=10)
    eras = [stream.integers(2, "the first and last year of a tag data set") for _ in range(count)]
    draft.set("growth.eras", eras if count > 1 else [], stream.place)
    draft.set("growth.between_eras", "increments", stream.place)
    stream.only((1,), "the region's growth area")
    version = 2014 if stream.next_is_number() else 2015
    for _ in range(count * (version == 2014)):
        stream.only((0, 1), "the region that drives density-dependent growth")
    data_file = (stream.word("the name of the data file"), stream.place)
    tag_files = [(stream.word("the name of a tag file"), stream.place) for _ in range(count)]
    stream.check_number("the file names")
    return version, data_file, tag_files


def _read_likelihoods(stream: Stream, draft: Draft, reading: Reading) -> tuple[set[str], dict[str, float]]:
    fitted = {name for name in _LIKELIHOODS if stream.switch(f"the likelihood switch for {name}")}
    if "prerecruit" in fitted:
        reading.warnings.append(
            stream.place.says(f"the pre-recruit index follows undersized animals in pots; {UNCHECKED}")
        )
    forms = {}
    for name, supported in _LIKELIHOODS.items():
        forms[name] = supported.get(
            stream.only(supported if name in fitted else range(11), f"the likelihood type for {name}")
        )
    if "length_frequencies" in fitted and forms["length_frequencies"] == "normal":
        reading.warnings.append(stream.place.says(f"type 6 is taken as the 2002 form's normal likelihood; {UNCHECKED}"))
    for name in _LIKELIHOODS:
        weight = stream.number(f"the likelihood weight for {name}")
        if name not in fitted:
            continue
        if name == "length_frequencies":
            draft.set(name, {"likelihood": forms[name], "sex_ratio_weight": weight}, stream.place)
        elif name == "tags":
            draft.set(name, {"likelihood": forms[name], "weight": weight}, stream.place)
        else:
            unusual = {"bias_corrected": forms[name]} if forms[name] == (name == "puerulus") else {}
            draft.set(f"indices.{name}", {"kind": name, "weight": weight, **unusual}, stream.place)
    stream.number("the weight of the exploitation penalty")
    for sex in SEXES:
        weight = stream.number(f"the {sex} length weight")
        if "length_frequencies" in fitted and forms["length_frequencies"] == "normal":  # The three are then dummies.
            weight = draft.get("length_frequencies.sex_ratio_weight")
        draft.set(f"length_frequencies.{sex}.weight", weight, stream.place)
    if forms["length_frequencies"] == "normal":
        draft.get("length_frequencies").pop("sex_ratio_weight", None)
    process, later = stream.numbers(2, "the CPUE process errors")
    later_year = stream.integer("the first year of the second CPUE process error")
    if "cpue" in fitted:
        draft.set("indices.cpue.process_error", process, stream.place)
        if later_year <= draft.get("years.last"):
            draft.set("indices.cpue.later_process_error", {"from_year": later_year, "value": later}, stream.place)
    errors = {name: stream.number(f"the sigma of {name}") for name in ("catch_rate", "prerecruit")}
    for name, error in errors.items():
        if name in fitted and error <= 0:
            raise stream.place.error(f"the sigma of {name} is {error:g}; expected a number above 0.")
    return fitted, errors


def _read_dynamics(stream: Stream, draft: Draft, reading: Reading, fitted: set[str]) -> None:
    stream.only((0,), "the RunManager switch")
    if stream.only((0, 1), "the fishing mortality dynamics (0 finite, 1 instantaneous, 2 or 3 estimated F)") == 0:
        for key, value in {"mortality": "finite", "index_biomass": "less_half_catch", "sampled_at": "start"}.items():
            draft.set(f"fishery.{key}", value, stream.place)
        reading.warnings.append(stream.place.says(f"finite mortality is taken as that of the 2002 form; {UNCHECKED}"))
    iterations = stream.integer("the number of Newton-Raphson iterations", least=0)
    reading.notes.append(stream.place.says(f"F is solved exactly, not by {iterations} Newton-Raphson iterations."))
    lag = stream.integer("the puerulus lag")
    if "puerulus" in fitted and lag < 0:
        fitted.remove("puerulus")
        del draft.document["indices"]["puerulus"]
    elif "puerulus" in fitted:
        draft.set("indices.puerulus.lag", lag, stream.place)
    if stream.only((0, 1), "the growth model (0 Schnute-Francis, 1 inverse logistic)") == 1:
        raise stream.place.error(
            "the growth model is inverse logistic, and the file does not say how its growth rows apply to that. Set it "
            'to 0, write a stock folder with init --from, and give that growth.curve = "inverse_logistic".'
        )
    beverton_holt = stream.only((0, 1), "the stock-recruitment function (0 none, 1 Beverton-Holt)")
    lag = stream.integer("the lag from spawning to recruitment")
    if beverton_holt:
        draft.set("recruitment.stock_recruit", "beverton_holt", stream.place)
        draft.set("recruitment.spawning_lag", lag, stream.place)
        reading.warnings.append(stream.place.says(f"Beverton-Holt recruitment is used; {UNCHECKED}"))
    stream.only((0,), "the movement switch")
    stream.only((0,), "the number of movements")
    stream.numbers(4, "the sizes and years of movement")
    stream.only((1,), "the implicit value (0 samples the priors alone)")


def _read_recruitment(stream: Stream, draft: Draft, version: int) -> None:
    stream.only((1,), "the region's M")
    stream.only((1,), "the region's recruitment deviations")
    draft.set("recruitment.deviation_years", stream.integers(2, "the years of estimated deviations"), stream.place)
    if version == 2015:
        stream.only((1,), "the type of recruitment projection")
    draft.set("projection.resample_years", stream.integers(2, "the years of resampled deviations"), stream.place)
    for name in _SHARED_BY_REGIONS:
        stream.only((1,), f"the region's {name}")


def _read_ending(stream: Stream, draft: Draft, reading: Reading) -> None:
    stream.only((1,), "the region's weight parameters")
    for part in "ab":
        for sex in SEXES:
            draft.set(f"weight.{sex}.{part}", stream.number(f"the {sex} weight parameter {part}"), stream.place)
            draft.places["weight", sex] = stream.place
    draft.set("fishery.handling_mortality", stream.number("the handling mortality"), stream.place)
    survival = stream.number("the minimum survival")
    if draft.get("fishery").get("mortality") == "finite":
        draft.set("fishery.max_exploitation", 1 - survival, stream.place)
    reading.notes.append(
        stream.place.says("the minimum survival and its penalty weight give way to a smooth cap on F.")
    )
    stream.check_number("the minimum survival")
    reading.warnings += stream.leftovers()

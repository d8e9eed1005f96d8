"""The part of the control file that says which data sets are fitted, and with which likelihoods and weights."""

from typing import NamedTuple

from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.mslm.value_stream import UNCHECKED, MslmStream
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.length.schema import SEXES

# These are in the order of the file.
INDEX_SERIES = ("cpue", "prerecruit", "catch_rate", "puerulus")
_DATA_SETS = ("length_frequencies", "tags", *INDEX_SERIES)

# MSLM's number for each type of likelihood that is supported.
_LOGNORMAL = {1: "lognormal", 2: "bias_corrected_lognormal"}
_LIKELIHOODS_BY_DATA_SET = {
    "length_frequencies": {10: "multinomial", 6: "normal"},
    "tags": {7: "robust", 9: "normal"},
    **dict.fromkeys(INDEX_SERIES, _LOGNORMAL),
}
_ALL_LIKELIHOOD_TYPES = range(11)


class FittedData(NamedTuple):
    """What the control file says of the data sets that the data and tag files hold."""

    names: set[str]  # The data sets that are switched on.
    standard_errors: dict[str, float]  # The se of each series whose rows have none.


def read_likelihood_settings(stream: MslmStream, draft: StockFileDraft, log: ReadingLog, last_year: int) -> FittedData:
    """Read the switch, likelihood and weight of each data set, and then the errors of the indices."""
    fitted = {name for name in _DATA_SETS if stream.read_switch(f"the likelihood switch for {name}")}
    if "prerecruit" in fitted:
        log.warnings.append(stream.place.says(f"the pre-recruit index follows undersized animals in pots; {UNCHECKED}"))

    likelihoods = _read_likelihood_types(stream, fitted)
    if likelihoods.get("length_frequencies") == "normal":
        log.warnings.append(stream.place.says(f"type 6 is taken as the 2002 form's normal likelihood; {UNCHECKED}"))
    _read_weights(stream, draft, likelihoods)
    _read_cpue_process_errors(stream, draft, last_year, has_cpue="cpue" in fitted)

    standard_errors = {name: stream.read_number(f"the sigma of {name}") for name in ("catch_rate", "prerecruit")}
    for name, standard_error in standard_errors.items():
        if name in fitted and standard_error <= 0:
            raise stream.place.error(f"the sigma of {name} is {standard_error:g}; expected a number above 0.")
    return FittedData(fitted, standard_errors)


def _read_likelihood_types(stream: MslmStream, fitted: set[str]) -> dict[str, str]:
    """Return the likelihood of each fitted data set. One that is switched off may have any of MSLM's types."""
    likelihoods = {}
    for name in _DATA_SETS:
        what = f"the likelihood type for {name}"
        if name in fitted:
            supported = _LIKELIHOODS_BY_DATA_SET[name]
            likelihoods[name] = supported[stream.read_supported(supported, what)]
        else:
            stream.read_supported(_ALL_LIKELIHOOD_TYPES, what)
    return likelihoods


def _read_weights(stream: MslmStream, draft: StockFileDraft, likelihoods: dict[str, str]) -> None:
    """Read the weight of each data set and of each sex's lengths, and enter the section of each fitted data set."""
    weights = {}
    for name in _DATA_SETS:
        weights[name] = stream.read_number(f"the likelihood weight for {name}")
        if name in likelihoods:
            key = f"indices.{name}" if name in INDEX_SERIES else name
            draft.set(key, _data_set_section(name, likelihoods[name], weights[name]), stream.place)

    stream.read_number("the weight of the exploitation penalty")
    for sex in SEXES:
        weight = stream.read_number(f"the {sex} length weight")
        if likelihoods.get("length_frequencies") == "normal":  # The three are then dummies.
            weight = weights["length_frequencies"]
        draft.set(f"length_frequencies.{sex}.weight", weight, stream.place)


def _data_set_section(name: str, likelihood: str, weight: float) -> dict[str, str | float | bool]:
    """Return the keys of the stock file's table for one fitted data set."""
    if name == "tags":
        return {"likelihood": likelihood, "weight": weight}
    if name == "length_frequencies":
        if likelihood == "normal":  # This has no separate term for the sex ratio.
            return {"likelihood": likelihood}
        return {"likelihood": likelihood, "sex_ratio_weight": weight}

    section: dict[str, str | float | bool] = {"kind": name, "weight": weight}
    is_bias_corrected = likelihood == "bias_corrected_lognormal"
    is_corrected_by_default = name != "puerulus"
    if is_bias_corrected != is_corrected_by_default:
        section["bias_corrected"] = is_bias_corrected
    return section


def _read_cpue_process_errors(stream: MslmStream, draft: StockFileDraft, last_year: int, *, has_cpue: bool) -> None:
    """Read the process error of CPUE, and the second one that replaces it from a later year."""
    first_error, later_error = stream.read_numbers(2, "the CPUE process errors")
    later_year = stream.read_integer("the first year of the second CPUE process error")
    if not has_cpue:
        return
    draft.set("indices.cpue.process_error", first_error, stream.place)
    if later_year <= last_year:
        draft.set("indices.cpue.later_process_error", {"from_year": later_year, "value": later_error}, stream.place)

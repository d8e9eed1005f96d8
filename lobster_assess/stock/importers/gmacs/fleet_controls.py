"""The control file's settings of fleets: selectivity, retention, F and the penalties."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from lobster_assess.io.errors import Place
from lobster_assess.stock.importers.gmacs.data_file import GmacsData
from lobster_assess.stock.importers.gmacs.parameter_rows import BETA, UNIFORM, ControlReader, ParameterRow
from lobster_assess.stock.importers.gmacs.value_stream import unsupported
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT

_Setting = TypeVar("_Setting")

# The control file's own legend has kinds 5 and 6 the wrong way round.
_SHAPES = {0: "by_bin", 2: "logistic_scale", 3: "logistic_95", 5: "all", 6: "none"}
_SELECTIVITY_KINDS = {0: "a value for each bin", 2: "logistic", 3: "logistic by 50% and 95%", 5: "1", 6: "0"}
_RETENTION_KINDS = {kind: text for kind, text in _SELECTIVITY_KINDS.items() if kind != 0}
_OTHER_KINDS = {
    0: "a value for each bin",
    1: "a value for each of the first bins",
    4: "double normal",
    7: "flat-topped double normal",
    8: "declining logistic",
    9: "cubic spline",
    10: "logistic of one parameter",
    11: "given by year",
}
_PENALTIES = 13
_YEARLY_F_PENALTY = 11


class _Selectivity(NamedTuple):
    """One fleet's settings of selectivity."""

    place: Place
    kind: int  # A negative one is the number of an earlier fleet, whose curve this one shares.
    scaling_bin: int  # From 1, or 0 for none.


class _Retention(NamedTuple):
    """One fleet's settings of retention."""

    place: Place  # Of its flag.
    kind: int
    keeps_animals: bool


class FleetOutline(NamedTuple):
    """What the rest of the import needs to know of the fleets."""

    with_discards: list[str]  # The fisheries that need a discard mortality.
    has_selectivity_by_bin: bool


def read_fleet_curves(reader: ControlReader) -> FleetOutline:
    """Read selectivity and retention, and enter each fleet that has any data or lends its selectivity."""
    data = reader.data
    fleets = reader.dimensions.fleets
    selectivities = _read_selectivity_settings(reader)
    retentions = _read_retention_settings(reader)

    in_use = data.fleets_observed
    owners: dict[str, str] = {}
    for name, selectivity in selectivities.items():
        owners[name] = owners[fleets[-selectivity.kind - 1]] if selectivity.kind < 0 else name
    in_use |= {owners[name] for name in in_use}

    for name, selectivity in selectivities.items():
        if name not in in_use:
            reader.log.notes.append(reader.dimensions.places["fleets"].says(f"{name} has no data, so it is left out."))
        else:
            _enter_selectivity(reader, name, selectivity, owners[name])
        shape = _SHAPES.get(selectivity.kind, "all")
        _read_curve(reader, "selectivity", shape, name, is_used=name in in_use)

    with_discards = []
    for name, retention in retentions.items():
        shape = _retention_in_effect(name, retention, data)
        _read_curve(reader, "retention", _SHAPES[retention.kind], name, is_used=shape not in ("all", "none"))
        if name in in_use:
            reader.draft.set(f"fleets.{name}.retention", shape, retention.place)
        if data.catches_of(name) and shape != "all":
            with_discards.append(name)
    return FleetOutline(with_discards, any(selectivities[name].kind == 0 for name in in_use))


def _read_for_each_fleet(reader: ControlReader, read: Callable[[str], _Setting], what: str) -> list[_Setting]:
    """Read one line of settings, which has a value for each fleet."""
    return [read(f"{what} of {name}") for name in reader.dimensions.fleets]


def _read_selectivity_settings(reader: ControlReader) -> dict[str, _Selectivity]:
    """Read the six lines on selectivity. If it is rescaled, it is 1 in the last bin, whichever bin is named."""
    stream = reader.stream
    fleets = reader.dimensions.fleets
    bins = reader.dimensions.bins
    _read_for_each_fleet(reader, stream.read_switch, "the switch for selectivity by sex")
    kinds = []
    for position, name in enumerate(fleets):
        mirrors = {-number: f"that of {earlier}" for number, earlier in enumerate(fleets[:position], start=1)}
        kinds.append(stream.read_code(f"the kind of selectivity of {name}", _SELECTIVITY_KINDS | mirrors, _OTHER_KINDS))
    place = stream.place
    _read_for_each_fleet(reader, stream.read_unused_option, "the nesting within another fleet of the selectivity")
    _read_for_each_fleet(reader, stream.read_integer, "the extra parameters of selectivity")
    is_rescaled = _read_for_each_fleet(reader, stream.read_switch, "the switch for rescaling the selectivity")

    settings = {}
    for name, kind, at_last_bin in zip(fleets, kinds, is_rescaled, strict=True):
        what = f"the bin at which the selectivity of {name} is 1"
        if at_last_bin:
            stream.read_integer(what)
        scaling_bin = bins if at_last_bin else stream.read_integer(f"{what}, from 0 to {bins}", least=0, most=bins)
        settings[name] = _Selectivity(place, kind, scaling_bin)
    return settings


def _read_retention_settings(reader: ControlReader) -> dict[str, _Retention]:
    """Read the five lines on retention."""
    stream = reader.stream
    fleets = reader.dimensions.fleets
    _read_for_each_fleet(reader, stream.read_switch, "the switch for retention by sex")
    kinds = [stream.read_code(f"the kind of retention of {name}", _RETENTION_KINDS, _OTHER_KINDS) for name in fleets]
    flags = _read_for_each_fleet(reader, stream.read_switch, "the retention flag")
    place = stream.place
    _read_for_each_fleet(reader, stream.read_integer, "the extra parameters of retention")
    _read_for_each_fleet(reader, stream.read_unused_option, "the estimated asymptote of retention")
    return {name: _Retention(place, kind, flag) for name, kind, flag in zip(fleets, kinds, flags, strict=True)}


def _enter_selectivity(reader: ControlReader, name: str, selectivity: _Selectivity, owner: str) -> None:
    """Enter a fleet, with its kind of selectivity or the `owner` of the curve that it shares."""
    draft = reader.draft
    place = selectivity.place
    draft.set_place(f"fleets.{name}", reader.dimensions.places["fleets"])
    draft.set(f"fleets.{name}.fishing", "estimated" if reader.data.catches_of(name) else "none", place)
    if owner != name:
        draft.set(f"fleets.{name}.selectivity_of", owner, place)
        return
    shape = _SHAPES[selectivity.kind]
    if shape == "none":
        raise place.error(
            f"the selectivity of {name} is of kind 6, which is 0 at every size, but data depend on it; "
            "for 1 at every size, use kind 5."
        )
    draft.set(f"fleets.{name}.selectivity", shape, place)
    if selectivity.scaling_bin and shape != "all":
        draft.set(f"fleets.{name}.scaled_at", reader.dimensions.midpoints[selectivity.scaling_bin - 1], place)


def _retention_in_effect(name: str, retention: _Retention, data: GmacsData) -> str:
    """Return the shape of a fleet's retention.

    In GMACS, the flag decides whether the curve acts on mortality, but predictions of the data always use it.
    """
    is_observed = bool(data.fates_observed(name) - {"total"})
    shape = _SHAPES[retention.kind]
    if not data.catches_of(name):
        return shape if is_observed else "all"
    if retention.keeps_animals:
        return shape
    if is_observed and shape != "none":
        what = f"{name} has a retention flag of 0, but a retention curve by which its data are predicted"
        raise unsupported(retention.place, what, "set the flag to 1, or the kind of retention to 6 (none kept)")
    return "none"


def _read_curve(reader: ControlReader, process: str, shape: str, fleet: str, is_used: bool) -> None:
    """Read the rows of one fleet's selectivity or retention, and enter them if the curve is used."""
    parts: dict[str, Sequence[str]] = {
        "by_bin": [f"bin_{number}" for number in range(1, reader.dimensions.bins + 1)],
        "logistic_scale": ["50", "scale"],
        "logistic_95": ["50", "95"],
    }
    rows = reader.read_curve_rows([f"{process}_{part}_{fleet}" for part in parts.get(shape, [])])
    if not is_used:
        return
    for name, row in rows.items():
        for each in (row.base, *row.blocks.values()):
            if each.prior == BETA:  # GMACS stretches it between the logs of the bounds.
                each.refuse_prior(name)
        reader.enter_varying(name, row)


def read_fishing_mortality(reader: ControlReader) -> None:
    """Read each fleet's 12 settings of F, and enter its ln F. That is GMACS's mean plus its deviation."""
    stream = reader.stream
    for name in reader.dimensions.fleets:
        initial_f = stream.read_number(f"the initial F of {name}")
        place = stream.place
        stream.read_numbers(3, f"the females' F and the penalty's SDs of {name}")
        phase = stream.read_integer(f"the phase of the F of {name}")
        stream.read_number(f"the phase of the females' F of {name}")
        lowest_mean, highest_mean = stream.read_numbers(2, f"a bound of the mean ln F of {name}")
        lowest_deviation, highest_deviation = stream.read_numbers(2, f"a bound of the deviations in ln F of {name}")
        stream.read_numbers(2, f"a bound of the females' F of {name}")

        initial = math.log(max(initial_f, 0) + 1e-14)
        if phase > 0:
            initial = min(max(initial, lowest_mean), highest_mean)
        lower = lowest_mean + lowest_deviation
        upper = highest_mean + highest_deviation
        row = ParameterRow(place, initial, lower, upper, UNIFORM, p1=0, p2=0, phase=phase)
        seasons = sorted({catch.season for catch in reader.data.catches_of(name)})
        for season in seasons:
            reader.enter(f"ln_F_{name}" if len(seasons) == 1 else f"ln_F_{name}_season_{season}", row, NO_LOWER_LIMIT)


def read_penalties(reader: ControlReader, fleets: FleetOutline, has_free_start: bool) -> None:
    """Read each fleet's four weights and the 13 of the penalties, and enter the penalty on yearly F.

    The first penalty only centres the deviations in F. Those that are neither entered nor refused need two sexes, or an
    option that has been refused.
    """
    stream = reader.stream
    yearly_weights = {}
    for name in reader.dimensions.fleets:
        _, _, yearly_weights[name], _ = stream.read_numbers(4, f"a weight of the penalties on the F of {name}")

    refused = {2: "on mean F", 6: "on the smoothness of recruitment"}
    if fleets.has_selectivity_by_bin:
        refused[9] = "on the smoothness of selectivity"
    if has_free_start:
        refused[10] = "on the smoothness of the first year's numbers"
    for number in range(1, _PENALTIES + 1):
        weight = stream.read_number(f"the weight of penalty {number}")
        if weight and number in refused:
            raise unsupported(stream.place, f"penalty {number}, {refused[number]}, has weight {weight:g}", "use 0")
        if number == _YEARLY_F_PENALTY:
            for name, yearly_weight in yearly_weights.items():
                if reader.data.catches_of(name):
                    reader.draft.set(f"fleets.{name}.f_penalty", weight * yearly_weight, stream.place)

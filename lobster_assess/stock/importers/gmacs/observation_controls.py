"""The control file's settings of indices and size compositions."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from lobster_assess.io.errors import Place
from lobster_assess.stock.importers.gmacs.data_file import Fate, IndexRow
from lobster_assess.stock.importers.gmacs.parameter_rows import ControlReader, VaryingRow, YearSpan
from lobster_assess.stock.importers.gmacs.population_controls import Population
from lobster_assess.stock.importers.gmacs.value_stream import unsupported

_SHARE_OFFSET = 1e-8
_NOT_FITTED = 0
_LIKELIHOODS = {_NOT_FITTED: "not fitted", 1: "multinomial", 2: "robust_normal"}
_TIMINGS = {1: "through the season", 2: "at its start"}
_OTHER_LIKELIHOODS = {3: "logistic normal", 4: "multivariate t", 5: "Dirichlet", 6: "Dirichlet-multinomial"}


class SampleKind(NamedTuple):
    """What the samples of one source have in common."""

    series: int
    fleet: str
    fate: Fate


class _Sharing(NamedTuple):
    """Whose parameter an index uses, and that parameter's blocks."""

    place: Place
    owner: int  # The series, from 0. It is its own unless it mirrors another.
    spans: list[YearSpan]


def read_index_controls(reader: ControlReader, population: Population) -> dict[int, str]:
    """Read the settings of q and of added CVs, enter each index that has rows, and return their names by series."""
    stream = reader.stream
    data = reader.data
    first_rows = _first_row_of_each_index(reader, population)
    indices_of_fleet = Counter(row.fleet for row in first_rows.values())
    names = {
        series: row.fleet if indices_of_fleet[row.fleet] == 1 else f"{row.fleet}_{series + 1}"
        for series, row in first_rows.items()
    }
    if len(set(names.values())) < len(names):
        names = {series: f"{row.fleet}_{series + 1}" for series, row in first_rows.items()}

    catchabilities: list[_Sharing] = []
    for series, fate in enumerate(data.index_fates):
        what = f"index {series + 1}"
        stream.read_unused_option(f"the analytic q of {what}")
        precision = stream.read_positive(f"the lambda of {what}")
        emphasis = stream.read_number(f"the emphasis of {what}")
        catchabilities.append(_read_sharing(reader, f"the q of {what}", catchabilities))
        if series in names:
            row = first_rows[series]
            section = {
                "fleet": row.fleet,
                "unit": row.unit,
                "fate": fate,
                "timing": row.timing,
                "log_catchability": False,
                "weight": math.sqrt(precision),
                "added_cv": True,
                "emphasis": emphasis,
            }
            reader.draft.set(f"indices.{names[series]}", section, stream.place)
    _read_catchabilities(reader, catchabilities, names, first_rows, population.animals_per_unit)
    _read_added_cvs(reader, names)
    return names


def _first_row_of_each_index(reader: ControlReader, population: Population) -> dict[int, IndexRow]:
    """Return the first row of each series, once it is known that the others are of the same thing."""
    first_rows: dict[int, IndexRow] = {}
    for row in reader.data.indices:
        place = Place(reader.data.file, row.line)
        first = first_rows.setdefault(row.series, row)
        if (row.fleet, row.unit) != (first.fleet, first.unit):
            what = f"index {row.series + 1} has another fleet or unit here than on line {first.line}"
            raise unsupported(place, what, "give each a series of its own")
        if row.is_of_mature and set(population.mature_shares) != {1}:
            raise unsupported(place, f"index {row.series + 1} is of mature animals only", "use maturity 0 (all)")
    return dict(sorted(first_rows.items()))


def _read_sharing(reader: ControlReader, what: str, earlier: list[_Sharing]) -> _Sharing:
    """Read the seven settings of a parameter of an index: what it mirrors, and how it varies."""
    stream = reader.stream
    mirror = stream.read_integer(f"the earlier index that {what} mirrors, or 0", least=0, most=len(earlier))
    place = stream.place
    spans = reader.read_block_group(what)
    reader.read_unused_variation(what)
    return _Sharing(place, earlier[mirror - 1].owner if mirror else len(earlier), spans)


def _read_owned_rows(reader: ControlReader, what: str, sharings: list[_Sharing]) -> dict[int, VaryingRow]:
    """Read the rows of each series that has a parameter of its own."""
    return {
        series: reader.read_row_and_blocks(f"{what} of index {series + 1}", sharing.spans)
        for series, sharing in enumerate(sharings)
        if sharing.owner == series
    }


def _read_catchabilities(
    reader: ControlReader,
    sharings: list[_Sharing],
    names: Mapping[int, str],
    first_rows: Mapping[int, IndexRow],
    animals_per_unit: int,
) -> None:
    """Read the rows of q, and enter each under the first index that uses it."""
    rows = _read_owned_rows(reader, "the q", sharings)
    factors = {series: 1 / animals_per_unit if row.unit == "numbers" else 1.0 for series, row in first_rows.items()}
    first_users: dict[int, int] = {}
    for series, name in names.items():
        sharing = sharings[series]
        first_user = first_users.setdefault(sharing.owner, series)
        if first_user == series:
            base, blocks = rows[sharing.owner]
            scaled_blocks = {span: row.scaled(factors[series], f"q_{name}") for span, row in blocks.items()}
            reader.enter_varying(f"q_{name}", VaryingRow(base.scaled(factors[series], f"q_{name}"), scaled_blocks))
        elif factors[series] == factors[first_user]:
            reader.draft.set(f"indices.{name}.catchability_of", names[first_user], sharing.place)
        else:
            raise unsupported(sharing.place, "indices in weight and in thousands share a q", "give each its own")


def _read_added_cvs(reader: ControlReader, names: Mapping[int, str]) -> None:
    """Read the settings and rows of the added CVs, and enter one for each index."""
    sharings: list[_Sharing] = []
    for series in range(len(reader.data.index_fates)):
        sharings.append(_read_sharing(reader, f"the added CV of index {series + 1}", sharings))
    rows = _read_owned_rows(reader, "the added CV", sharings)
    owners_entered = set()
    for series, name in names.items():
        sharing = sharings[series]
        row = rows[sharing.owner]
        if sharing.owner in owners_entered and any(each.is_estimated for each in (row.base, *row.blocks.values())):
            raise unsupported(sharing.place, "two indices share an estimated added CV", "give each its own")
        owners_entered.add(sharing.owner)
        reader.enter_varying(f"added_cv_{name}", row)


def read_size_controls(reader: ControlReader) -> dict[SampleKind, str]:
    """Read the settings of the size compositions, enter each source that is fitted, and return their names."""
    stream = reader.stream
    series_count = reader.data.size_series
    labels = [f"size composition {number}" for number in range(1, series_count + 1)]
    likelihoods = [stream.read_code(f"the likelihood of {what}", _LIKELIHOODS, _OTHER_LIKELIHOODS) for what in labels]
    place = stream.place
    for what in labels:
        stream.read_unused_option(f"the automatic tail compression of {what}")
    stream.read_numbers(series_count, "the share at which tails are compressed")
    codes: list[int] = []
    for what in labels:
        code = stream.read_position(f"the aggregator code of {what}", series_count)
        if code in codes:
            joined = f"{what} is joined to size composition {codes.index(code) + 1}"
            raise unsupported(stream.place, joined, "give each an aggregator code of its own")
        codes.append(code)
    timings = [stream.read_code(f"the timing of {what}", _TIMINGS) for what in labels]
    lambdas = [stream.read_number(f"the lambda of {what}") for what in labels]
    emphases = [stream.read_number(f"the emphasis of {what}") for what in labels]
    stream.read_numbers(series_count, "the survey whose q a size composition has")  # It cancels.
    multipliers = [reader.read_row(f"multiplier {number} of sample sizes") for number in range(1, series_count + 1)]

    kinds = dict.fromkeys(SampleKind(row.series, row.fleet, row.fate) for row in reader.data.sizes)
    names = _source_names([kind for kind in kinds if likelihoods[kind.series] != _NOT_FITTED])
    for kind, name in names.items():
        multiplier = multipliers[codes[kind.series] - 1]
        if multiplier.is_estimated:
            raise unsupported(multiplier.place, f"the sample size of {labels[kind.series]} is estimated", "fix it")
        section = {
            "fleet": kind.fleet,
            "fate": kind.fate,
            "timing": "throughout" if timings[kind.series] == 1 else 0.0,
            "likelihood": _LIKELIHOODS[likelihoods[kind.series]],
            "weight": lambdas[kind.series] * multiplier.initial,
            "offset": _SHARE_OFFSET,
            "emphasis": emphases[kind.series],
        }
        reader.draft.set(f"length_frequencies.{name}", section, place)
    return names


def _source_names(kinds: list[SampleKind]) -> dict[SampleKind, str]:
    """Return a name for each source: its fleet's, with its fate and then its series if need be."""
    names = {kind: kind.fleet for kind in kinds}
    for ending in ("{kind.fate}", "{number}"):
        uses = Counter(names.values())
        for kind, name in names.items():
            if uses[name] > 1:
                names[kind] = f"{name}_{ending.format(kind=kind, number=kind.series + 1)}"
    return names

"""The joining of a GMACS run's data, control and projection files into a general stock."""

from pathlib import Path
from typing import NamedTuple

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import read_bytes
from lobster_assess.stock.common_schema import FORMAT
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.unchecked_stock import UncheckedGeneralStock
from lobster_assess.stock.importers.gmacs import fleet_controls, tidy_tables
from lobster_assess.stock.importers.gmacs.data_file import Dimensions, GmacsData, read_data_file
from lobster_assess.stock.importers.gmacs.fleet_controls import FleetOutline
from lobster_assess.stock.importers.gmacs.observation_controls import (
    SampleKind,
    read_index_controls,
    read_size_controls,
)
from lobster_assess.stock.importers.gmacs.parameter_rows import ControlReader
from lobster_assess.stock.importers.gmacs.population_controls import Population, read_population
from lobster_assess.stock.importers.gmacs.projection_file import enter_discard_mortality, read_projection_file
from lobster_assess.stock.importers.gmacs.value_stream import GmacsStream, unsupported
from lobster_assess.stock.importers.named_files import path_in_any_case
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.importers.value_stream import parse_number

RUN_FILE = "gmacs.dat"
_TAG_FLOOR = 1e-5
# What follows the names of the three files in `gmacs.dat`.
_RUN_SETTINGS = (
    *("weight unit", "numbers unit", "name", "jitter", "jitter SD"),
    *("SE of reference points", "SE of recruits", "SE of biomass", "SE of F", "SE of dynamic B0"),
    *("years peeled", "last phase", "most calls", "reference points", "pin file", "verbose"),
)


class _Controls(NamedTuple):
    """What the control file says that bears on the tables."""

    population: Population
    fleets: FleetOutline
    index_names: dict[int, str]  # By series.
    source_names: dict[SampleKind, str]
    catch_emphases: list[float]  # By series.


def run_file_in(folder: Path) -> Path | None:
    """Return the `gmacs.dat` of a folder, or None if it has none or is no folder."""
    for name in (RUN_FILE, RUN_FILE.capitalize(), RUN_FILE.upper(), "GMACS.dat"):
        if (folder / name).is_file():
            return folder / name
    return None


def run_file_naming(path: Path) -> Path | None:
    """Return the `gmacs.dat` beside a file, if it names that file as its data, control or projection file."""
    run_file = run_file_in(path.parent)
    if run_file is None or path.suffix.lower() == ".toml":
        return None
    words = GmacsStream(read_bytes(run_file), run_file.name).remaining_words()
    return run_file if path.name.lower() in [word.lower() for word, _ in words[:3]] else None


def read_gmacs(path: Path) -> UncheckedGeneralStock:
    """Return the settings and tables of the GMACS run whose `gmacs.dat` is at `path`."""
    log = ReadingLog()
    draft = StockFileDraft({"format": FORMAT})
    run_file = GmacsStream(log.read_file(path), path.name)
    data_stream, control_stream, projection_stream = (
        _open_named_file(run_file, kind, path.parent, log) for kind in ("data", "control", "projection")
    )

    data = read_data_file(data_stream)
    _enter_dimensions(data.dimensions, draft)
    reader = ControlReader(control_stream, data, draft, log)
    controls = _read_control_file(reader)
    future_years = read_projection_file(projection_stream, data, draft, log)
    for fleet in controls.fleets.with_discards:
        enter_discard_mortality(fleet, data, future_years, draft, log)
    draft.set("name", Path(data.file).stem, run_file.place)
    _read_run_settings(run_file, reader.last_phase, draft, log)

    places = KeyPlaces(control_stream.file, draft.places)
    settings = validate(GeneralSettings, draft.document, places)
    return UncheckedGeneralStock(settings, places, _tables(data, controls, control_stream.file), log)


def _open_named_file(run_file: GmacsStream, kind: str, folder: Path, log: ReadingLog) -> GmacsStream:
    """Read the name of the data, control or projection file, and return its values."""
    path = path_in_any_case(folder, run_file.read_word(f"the name of the {kind} file"))
    return GmacsStream(log.read_file(path, run_file.place), path.name)


def _read_run_settings(run_file: GmacsStream, last_phase: int, draft: StockFileDraft, log: ReadingLog) -> None:
    """Read the rest of `gmacs.dat`, enter the stock's name, and refuse or warn of switches that alter GMACS's fit."""
    words = run_file.remaining_words()
    if len(words) != len(_RUN_SETTINGS):
        text = (
            f"there are {len(words)} values after the files' names, not {len(_RUN_SETTINGS)}, so none is read. "
            "Check that the run has no retrospective peel, pin file or early last phase."
        )
        log.warnings.append(run_file.place.says(text))
        return
    settings = dict(zip(_RUN_SETTINGS, words, strict=True))
    name, place = settings["name"]
    draft.set("name", name.replace("_", " ").strip() or name, place)

    peeled, place = settings["years peeled"]
    if parse_number(peeled) != 0:
        raise unsupported(place, f"the retrospective peel is {peeled}", "use 0, and peel years with review")
    stopping_phase, place = settings["last phase"]
    if (parse_number(stopping_phase) or 0) < last_phase:
        text = f"GMACS stops after phase {stopping_phase}, but here the parameters of later phases are estimated too."
        log.warnings.append(place.says(text))
    pin_file, place = settings["pin file"]
    if parse_number(pin_file) != 0:
        text = "the pin file is not read: initial and fixed values are the control file's, so check that they agree."
        log.warnings.append(place.says(text))


def _enter_dimensions(dimensions: Dimensions, draft: StockFileDraft) -> None:
    """Enter the years, sizes and seasons."""
    places = dimensions.places
    draft.set("years", {"first": dimensions.first_year, "last": dimensions.last_year}, places["years"])
    draft.set("sizes", {"edges": dimensions.edges}, places["sizes"])
    seasons = {
        "count": dimensions.seasons,
        "growth": [dimensions.moult_season],
        "recruitment": [dimensions.recruitment_season],
        "spawning": dimensions.spawning_season,
    }
    draft.set("seasons", seasons, places["seasons"])
    last_year = dimensions.last_year
    last_place = Place(places["seasons"].file, dimensions.share_lines[last_year])
    draft.set("seasons.mortality_shares", dimensions.mortality_shares[last_year], last_place)


def _read_control_file(reader: ControlReader) -> _Controls:
    """Read a whole control file, and enter its settings and parameters."""
    stream = reader.stream
    reader.read_block_groups()
    population = read_population(reader)
    fleets = fleet_controls.read_fleet_curves(reader)
    index_names = read_index_controls(reader, population)
    fleet_controls.read_fishing_mortality(reader)
    source_names = read_size_controls(reader)
    tag_emphasis = stream.read_number("the emphasis of tags")
    if reader.data.tags:
        reader.draft.set("tags", {"count_floor": _TAG_FLOOR, "count_emphasis": tag_emphasis}, stream.place)
    catch_emphases = stream.read_numbers(reader.data.catch_series, "the emphasis of a series of catches")
    if min(catch_emphases) < 0:
        raise stream.place.error("the emphasis of a series of catches is below 0; give one of 0 or more.")
    fleet_controls.read_penalties(reader, fleets, population.has_free_start)
    stream.read_end_mark()
    return _Controls(population, fleets, index_names, source_names, catch_emphases)


def _tables(data: GmacsData, controls: _Controls, control_file: str) -> dict[str, Table]:
    """Return each tidy table that has any rows."""
    population = controls.population
    records_by_table = {
        "catch": tidy_tables.catch_records(data, controls.catch_emphases, population.animals_per_unit),
        "indices": tidy_tables.index_records(data, controls.index_names),
        "length_frequencies": tidy_tables.size_records(data, controls.source_names),
        "tag_counts": tidy_tables.tag_records(data),
        "weights": tidy_tables.weight_records(population.weights, data.dimensions.midpoints),
        "mortality_shares": tidy_tables.mortality_share_records(data),
    }
    left_out = {name: {"outside the model's years": lines} for name, lines in data.lines_outside_years.items()}
    left_out["length_frequencies"]["their likelihood is switched off"] = [
        row.line for row in data.sizes if SampleKind(row.series, row.fleet, row.fate) not in controls.source_names
    ]
    return {
        name: tidy_tables.build_table(
            name, control_file if name == "weights" else data.file, records, left_out.get(name, {})
        )
        for name, records in records_by_table.items()
        if records
    }

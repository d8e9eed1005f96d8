"""The sensitivity trials that a user states in a review file."""

import copy
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

from lobster_assess.diagnostics.data_sets import can_drop, data_sets, length_sets
from lobster_assess.diagnostics.refits.variants import (
    Variant,
    with_catch,
    with_catchability_trend,
)
from lobster_assess.diagnostics.schema import CATCHABILITY_TREND, TrialEntry
from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.base_stock import BaseStock, cpue_series
from lobster_assess.stock.files.folder import STOCK_FILE, read_stock_document
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.files.writer import render_stock_files
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.schema import LENGTHS

_UNCHANGEABLE_KEYS = ("format", "model", "units")


def build_user_trial(
    trial: TrialEntry, base_stock: BaseStock, places: KeyPlaces, run_inputs: Path, review_folder: Path
) -> Variant:
    """Return the variant of the base case that one trial of a review file describes.

    Parameters
    ----------
    trial
        The trial, as the review file states it.
    base_stock
        The stock of the run under review.
    places
        Where each of the trial's keys was written, for messages.
    run_inputs
        The folder that holds the run's copy of its stock file and tables.
    review_folder
        The folder of the review file, to which the paths of the trial's own tables are relative.

    Returns
    -------
    Variant
        The edited stock, and the data sets that are left out of its fit.
    """
    stock = base_stock
    if trial.set or trial.remove:
        # The edited stock goes through all the checks of a stock file.
        document = _edited_stock_file(trial, base_stock, places, review_folder)
        stock = read_stock_document(run_inputs / STOCK_FILE, document, places.within("set"), ReadingLog(), {})

    dropped: tuple[str, ...] = ()
    for name in trial.drop:
        dropped += tuple(length_sets(stock) or [LENGTHS]) if name == "length_frequencies" else (name,)
    for name in dropped:
        if name not in data_sets(stock):
            raise places.of("drop").error(f"there is no data set {name}; {suggestion(name, data_sets(stock))}")
    if not can_drop(stock, dropped):
        raise places.of("drop").error("nothing would be left to measure the stock; drop less.")

    if trial.catchability_trend:
        if not cpue_series(stock):
            raise places.of(CATCHABILITY_TREND).error("this stock has no CPUE series; remove this.")
        stock = with_catchability_trend(stock, trial.catchability_trend)
    multipliers = dict(trial.catch_multiplier)
    if isinstance(stock, GeneralStock):
        _check_fleets(multipliers, stock, places)
    stock = with_catch(stock, multipliers)

    if stock.fingerprint == base_stock.fingerprint and not dropped:
        raise places.of().error(f"the trial {trial.name} changes nothing in this stock; change it, or remove it.")
    return Variant(stock, dropped=dropped)


def _check_fleets(names: Iterable[str], stock: GeneralStock, places: KeyPlaces) -> None:
    """Raise an InputError if a trial multiplies the catch of a fleet that has none."""
    fleets = stock.tables["catch"].fleet.unique().tolist()
    for name in names:
        if name not in fleets:
            text = f"there is no fleet {name} with a catch; {suggestion(name, fleets)}"
            raise places.of("catch_multiplier", name).error(text)


def table_entries(changes: Mapping[str, object]) -> dict[str, dict[str, object]]:
    """Return a copy of each entry under a trial's `set.tables`, with a bare file name written as `{file = name}`."""
    tables = changes.get("tables")
    if not isinstance(tables, dict):
        return {}
    return {table: dict(entry) if isinstance(entry, dict) else {"file": entry} for table, entry in tables.items()}


def table_path(review_folder: Path, file: str) -> Path:
    """Return the path of a table that a review file names, with either kind of slash."""
    return review_folder / file.replace("\\", "/")


def _edited_stock_file(
    trial: TrialEntry, base_stock: BaseStock, places: KeyPlaces, review_folder: Path
) -> dict[str, object]:
    """Return the keys of the run's stock file, after the trial's `remove` and then its `set`."""
    for key in _UNCHANGEABLE_KEYS:
        if key in trial.set:
            text = f"a trial cannot change {key}; remove this, and give tables in tonnes and mm."
            raise places.of("set", key).error(text)

    document = tomllib.loads(render_stock_files(base_stock)[STOCK_FILE])
    for dotted_key in trial.remove:
        _remove_key(document, dotted_key, places)

    changes = copy.deepcopy(trial.set)
    if entries := table_entries(changes):
        for entry in entries.values():
            file = entry.get("file")
            if isinstance(file, str):
                entry["file"] = os.fspath(table_path(review_folder, file).resolve())
        changes["tables"] = entries
    _merge_into(document, changes)
    return document


def _remove_key(document: dict[str, object], dotted_key: str, places: KeyPlaces) -> None:
    """Take one key out of a stock file, or raise an InputError if it is not there."""
    *section_names, key = dotted_key.split(".")
    section = document
    for name in section_names:
        inner = section.get(name)
        section = inner if isinstance(inner, dict) else {}
    if section.pop(key, None) is None:
        raise places.of("remove").error(f"the stock file has no {dotted_key}; {suggestion(key, section)}")


def _merge_into(document: dict[str, object], changes: Mapping[str, object]) -> None:
    """Apply changes to a stock file. A TOML table is merged key by key, unless the change replaces it whole."""
    for key, new in changes.items():
        old = document.get(key)
        if isinstance(old, dict) and isinstance(new, dict) and not _replaces_whole(key, old, new):
            _merge_into(old, new)
        else:
            document[key] = new


def _replaces_whole(key: str, old: Mapping[str, object], new: Mapping[str, object]) -> bool:
    """Return whether a change frees or fixes a parameter, or gives a prior its kind, so that no old key applies."""
    frees_or_fixes = ("fixed" in old) != ("fixed" in new)
    is_new_prior = key == "prior" and "kind" in new
    return frees_or_fixes or is_new_prior

"""Reads and checks what a review is asked to do, and builds its trials. Nothing here loads JAX."""

import copy
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from lobster_assess.diagnostics.refits.variants import Variant, can_drop, data_sets, with_catch, with_trend
from lobster_assess.diagnostics.schema import BASE, FORMAT, REWEIGHTINGS, TREND, Settings, Trial
from lobster_assess.diagnostics.sensitivity.standard_trials import standard_trials
from lobster_assess.io.errors import InputError, raise_if_any, suggestion
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.results.layout import INPUTS
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.folder import STOCK_FILE, stock_from
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.files.source import Reading
from lobster_assess.stock.files.writer import stock_files
from lobster_assess.stock.schema import LENGTHS
from lobster_assess.stock.stock import BaseStock, cpue_series

REVIEW_FILE = "review.toml"
_FIXED_KEYS = ("format", "model", "units")


@dataclass(frozen=True)
class Agenda:
    settings: Settings
    trials: dict[str, Variant]  # The standard ones, then the file's.
    files: dict[str, str | bytes]  # A copy that stands alone in one folder.

    @property
    def items(self) -> list[str]:
        """Each result that it asks for. A review that asks for all of another's may take its place."""
        stated = self.settings
        steps = [
            step for step in ("chains", "residuals", "predictions", "weights", "profiles") if step not in stated.skip
        ]
        counted = [f"{key} {n + 1}" for key in ("peels", "jitters", "calibrate") for n in range(getattr(stated, key))]
        trials = [f"trial {name} {own.stock.fingerprint[:12]} {own.dropped}" for name, own in self.trials.items()]
        profiles = [f"profile {own.parameter} {own.values}" for own in stated.profile]
        return [*steps, *counted, *trials, *profiles, *(f"mcmc {name}" for name in stated.mcmc)]


def load_agenda(run: RunFolder, source: PathLike | Mapping[str, Any] | None, options: Mapping[str, Any]) -> Agenda:
    """`options` take the place of the file's keys of the same names."""
    if source is None or isinstance(source, Mapping):
        document, places, folder = copy.deepcopy(dict(source or {})), KeyPlaces("the review", {}), Path()
    else:
        path = Path(source)
        (document, places), folder = parse_toml(read_bytes(path), path.name, FORMAT), path.parent
    settings, stock = validate(Settings, document | dict(options), places), run.stock()
    trials, problems = {} if "sensitivities" in settings.skip else standard_trials(stock), list[str]()
    files: dict[str, str | bytes] = {}
    stated = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for at, trial in enumerate(settings.trial):
        where = places.within("trial", str(at))
        try:
            if trial.name in (BASE, *trials, *REWEIGHTINGS.values()):
                raise where.of("name").error(f"there is already a trial {trial.name}; give this one another name.")
            trials[trial.name] = _variant(trial, where, run.path / INPUTS, stock, folder)
        except InputError as error:
            problems += error.problems
            continue
        for table, entry in trial.set.get("tables", {}).items():
            entry = {"file": entry} if isinstance(entry, str) else entry
            name = f"trial-{at + 1}-{table}{Path(entry['file']).suffix}"
            files[name] = read_bytes(folder / entry["file"].replace("\\", "/"))
            stated["trial"][at]["set"]["tables"][table] = entry | {"file": name}
    known = [
        *trials,
        *(trial.name for trial in settings.trial),
        *(REWEIGHTINGS.values() if "weights" not in settings.skip else ()),
    ]
    for name in (name for name in settings.mcmc if name not in known):
        problems.append(places.of("mcmc").says(f"there is no trial {name}; {suggestion(name, known)}"))
    if settings.mcmc and "posterior" not in run.summary():
        problems.append(places.of("mcmc").says("the base case has only its mode; sample it with run first."))
    if settings.calibrate == 1:
        problems.append(places.of("calibrate").says("calibrate is 1; give 2 or more data sets, such as 100."))
    raise_if_any([*problems, *_profile_problems(settings, places, stock)])
    return Agenda(settings, trials, files | {REVIEW_FILE: tomlkit.dumps({"format": FORMAT, **stated})})


def _variant(trial: Trial, places: KeyPlaces, inputs: Path, base: BaseStock, folder: Path) -> Variant:
    stock = _overridden(trial, places, inputs, base, folder) if trial.set or trial.remove else base
    dropped = tuple(LENGTHS if name == "length_frequencies" else name for name in trial.drop)
    for name in (name for name in dropped if name not in data_sets(stock)):
        raise places.of("drop").error(f"there is no data set {name}; {suggestion(name, data_sets(stock))}")
    if not can_drop(stock, dropped):
        raise places.of("drop").error("nothing would be left to measure the stock; drop less.")
    if trial.catchability_trend:
        if not cpue_series(stock):
            raise places.of(TREND).error("this stock has no CPUE series; remove this.")
        stock = with_trend(stock, trial.catchability_trend)
    stock = with_catch(stock, dict(trial.catch_multiplier))
    if stock.fingerprint == base.fingerprint and not dropped:
        raise places.of().error(f"the trial {trial.name} changes nothing in this stock; change it, or remove it.")
    return Variant(stock, dropped)


def _overridden(trial: Trial, places: KeyPlaces, inputs: Path, base: BaseStock, folder: Path) -> BaseStock:
    """As if the run's stock file had been edited, and with all the checks of one."""
    document, changes = tomllib.loads(stock_files(base)[STOCK_FILE]), copy.deepcopy(trial.set)
    for key in (key for key in _FIXED_KEYS if key in changes):
        raise places.of("set", key).error(
            f"a trial cannot change {key}; remove this, and give tables in tonnes and mm."
        )
    for dotted in trial.remove:
        *tables, key = dotted.split(".")
        holder = document
        for table in tables:
            holder = holder[table] if isinstance(holder.get(table), dict) else {}
        if holder.pop(key, None) is None:
            raise places.of("remove").error(f"the stock file has no {dotted}; {suggestion(key, holder)}")
    for table, entry in changes["tables"].items() if isinstance(changes.get("tables"), dict) else ():
        entry = changes["tables"][table] = entry if isinstance(entry, dict) else {"file": entry}
        if isinstance(entry.get("file"), str):
            entry["file"] = os.fspath((folder / entry["file"].replace("\\", "/")).resolve())
    _merge(document, changes)
    return stock_from(inputs / STOCK_FILE, document, places.within("set"), Reading(), {})


def _merge(document: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Tables merge key by key. A parameter that is freed or fixed is replaced, as is a prior with a kind."""
    for key, new in changes.items():
        old = document.get(key)
        if (
            isinstance(old, dict)
            and isinstance(new, dict)
            and ("fixed" in old) == ("fixed" in new)
            and not (key == "prior" and "kind" in new)
        ):
            _merge(old, new)
        else:
            document[key] = new


def _profile_problems(settings: Settings, places: KeyPlaces, stock: BaseStock) -> Iterator[str]:
    owners = {label: p for p in stock.parameters for label in p.labels}
    for at, (name, values) in enumerate((own.parameter, own.values or ()) for own in settings.profile):
        where = places.within("profile", str(at))
        if name in (own.parameter for own in settings.profile[:at]):
            yield where.of("parameter").says(f"the profile of {name} is a duplicate; state it once.")
        elif name == TREND and cpue_series(stock):
            if any(abs(value) > 0.2 for value in values):
                yield where.of("values").says("a trend must be from -0.2 to 0.2; give it as a share a year.")
        elif name not in owners:
            yield where.of("parameter").says(f"there is no parameter {name}; {suggestion(name, owners)}")
        elif not all(map((meaning := stock.meanings[owners[name].name]).allows, values)):
            yield where.of("values").says(f"{name} must be {meaning.range_text}; change these values.")
        elif (own := owners[name]).free and not all(own.lower <= value <= own.upper for value in values):
            yield where.of("values").says(f"the bounds of {name} are {own.lower:g} to {own.upper:g}; keep within them.")

"""The settings of a review: what it is asked to do, read and checked, with its trials built.

Nothing here loads JAX, so that a fault in a review file is reported at once.
"""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import tomlkit

from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.schema import (
    BASE_CASE,
    CATCHABILITY_TREND,
    FORMAT,
    REWEIGHTING_TITLES,
    STEEPEST_TREND,
    GeneralReviewFile,
    ProfileEntry,
    ReviewFile,
)
from lobster_assess.diagnostics.sensitivity.standard_trials import standard_trials
from lobster_assess.diagnostics.sensitivity.user_trials import build_user_trial, table_entries, table_path
from lobster_assess.io.errors import InputError, raise_if_any, suggestion
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.results.layout import INPUTS
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.base_stock import BaseStock, cpue_series
from lobster_assess.stock.files.loader import PathLike
from lobster_assess.stock.general.stock import GeneralStock

REVIEW_FILE = "review.toml"

# The steps that each give one result. Sensitivities are listed trial by trial.
_SINGLE_STEPS = ("chains", "residuals", "predictions", "weights", "profiles")


@dataclass(frozen=True)
class ReviewSettings:
    """All that a review is asked to do."""

    options: ReviewFile  # The review file's keys, with any that the command overrides.
    trials: dict[str, Variant]  # By name: the standard trials, and then the review file's.
    input_files: dict[str, str | bytes]  # A copy of the review file and its tables, which stands alone in one folder.

    @property
    def requested_results(self) -> list[str]:
        """A line for each result that is asked for. A review that asks for all of another's may take its place."""
        options = self.options
        results = [step for step in _SINGLE_STEPS if step not in options.skip]
        counts = {"peels": options.peels, "jitters": options.jitters, "calibrate": options.calibrate}
        for key, count in counts.items():
            results += [f"{key} {number}" for number in range(1, count + 1)]
        for name, variant in self.trials.items():
            results.append(f"trial {name} {variant.stock.fingerprint[:12]} {variant.dropped}")
        results += [f"profile {profile.parameter} {profile.values}" for profile in options.profile]
        results += [f"mcmc {name}" for name in options.mcmc]
        return results


class _ReviewSource(NamedTuple):
    """A review file, or a dictionary laid out like one, before it is checked."""

    document: dict[str, object]
    places: KeyPlaces  # Where each key was written, for messages.
    folder: Path  # The paths of its tables are relative to this.


def load_review_settings(
    run: RunFolder, source: PathLike | Mapping[str, object] | None, overrides: Mapping[str, object]
) -> ReviewSettings:
    """Read and check what a review is asked to do, and return it with the stock of each trial built.

    Parameters
    ----------
    run
        The fit or run that is to be reviewed.
    source
        The path of a review file, a dictionary laid out like one, or None for the standard review.
    overrides
        Values that take the place of the review file's keys of the same names.

    Returns
    -------
    ReviewSettings
        The checked options, the trials, and a copy of the inputs for the review's folder.

    Raises
    ------
    InputError
        With every problem that was found.
    """
    review = _read_source(source)
    stock = run.stock()
    schema = GeneralReviewFile if isinstance(stock, GeneralStock) else ReviewFile
    options = validate(schema, review.document | dict(overrides), review.places)
    trials = {} if "sensitivities" in options.skip else standard_trials(stock)

    problems: list[str] = []
    for index, entry in enumerate(options.trial):
        places = review.places.within("trial", str(index))
        try:
            if entry.name in (BASE_CASE, *trials, *REWEIGHTING_TITLES.values()):
                raise places.of("name").error(f"there is already a trial {entry.name}; give this one another name.")
            trials[entry.name] = build_user_trial(entry, stock, places, run.path / INPUTS, review.folder)
        except InputError as error:
            problems += error.problems

    problems += _mcmc_problems(options, review.places, trials, run)
    if options.calibrate == 1:
        problems.append(review.places.of("calibrate").says("calibrate is 1; give 2 or more data sets, such as 100."))
    problems += _profile_problems(options.profile, review.places, stock)
    raise_if_any(problems)
    return ReviewSettings(options=options, trials=trials, input_files=_copy_of_inputs(options, review.folder))


def _read_source(source: PathLike | Mapping[str, object] | None) -> _ReviewSource:
    """Return the keys of a review file, or a copy of those of a dictionary."""
    if source is None or isinstance(source, Mapping):
        document = copy.deepcopy(dict(source or {}))
        return _ReviewSource(document=document, places=KeyPlaces("the review", {}), folder=Path())
    path = Path(source)
    document, places = parse_toml(read_bytes(path), path.name, FORMAT)
    return _ReviewSource(document=document, places=places, folder=path.parent)


def _copy_of_inputs(options: ReviewFile, folder: Path) -> dict[str, str | bytes]:
    """Return, by name, each table that a trial reads from `folder`, and a review file that names those copies."""
    files: dict[str, str | bytes] = {}
    document = options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for index, trial in enumerate(options.trial):
        for table, entry in table_entries(trial.set).items():
            file = str(entry["file"])
            copy_name = f"trial-{index + 1}-{table}{Path(file).suffix}"
            files[copy_name] = read_bytes(table_path(folder, file))
            document["trial"][index]["set"]["tables"][table] = entry | {"file": copy_name}
    files[REVIEW_FILE] = tomlkit.dumps({"format": FORMAT, **document})
    return files


def _mcmc_problems(options: ReviewFile, places: KeyPlaces, trials: Collection[str], run: RunFolder) -> Iterator[str]:
    """Yield a message for each reason why the trials that `mcmc` names cannot be sampled."""
    # A trial that could not be built has a message already, and is not also called unknown.
    trial_names = [*trials, *(entry.name for entry in options.trial)]
    if "weights" not in options.skip:
        trial_names += REWEIGHTING_TITLES.values()
    for name in options.mcmc:
        if name not in trial_names:
            yield places.of("mcmc").says(f"there is no trial {name}; {suggestion(name, trial_names)}")
    if options.mcmc and "posterior" not in run.summary():
        yield places.of("mcmc").says("the base case has only its mode; sample it with run first.")


def _profile_problems(profiles: Sequence[ProfileEntry], places: KeyPlaces, stock: BaseStock) -> Iterator[str]:
    """Yield a message for each of the review file's profiles that is a duplicate, or that cannot be fitted."""
    profiled = set()
    for index, profile in enumerate(profiles):
        profile_places = places.within("profile", str(index))
        name = profile.parameter
        if name in profiled:
            yield profile_places.of("parameter").says(f"the profile of {name} is a duplicate; state it once.")
        elif problem := _problem_of_profile(profile, profile_places, stock):
            yield problem
        profiled.add(name)


def _problem_of_profile(profile: ProfileEntry, places: KeyPlaces, stock: BaseStock) -> str | None:
    """Return a message if the stock lacks a profile's parameter or cannot take its values, and otherwise None."""
    name = profile.parameter
    values = profile.values or ()
    if name == CATCHABILITY_TREND and cpue_series(stock):
        if any(abs(value) > STEEPEST_TREND for value in values):
            text = f"a trend must be from {-STEEPEST_TREND} to {STEEPEST_TREND}; give it as a share a year."
            return places.of("values").says(text)
        return None

    by_label = {label: parameter for parameter in stock.parameters for label in parameter.labels}
    if name not in by_label:
        return places.of("parameter").says(f"there is no parameter {name}; {suggestion(name, by_label)}")
    parameter = by_label[name]
    meaning = stock.meanings[parameter.name]
    if not all(meaning.allows(value) for value in values):
        return places.of("values").says(f"{name} must be {meaning.range_text}; change these values.")
    if parameter.free and not all(parameter.lower <= value <= parameter.upper for value in values):
        text = f"the bounds of {name} are {parameter.lower:g} to {parameter.upper:g}; keep within them."
        return places.of("values").says(text)
    return None

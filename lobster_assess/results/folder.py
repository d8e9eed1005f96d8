"""Any result folder: which job it belongs to, how far the work has got, and its finished files.

A command uses a folder in three steps:

1. It claims the folder, with the `claim` of a subclass. This writes the manifest and copies the inputs, or refuses if
   the folder holds another job.
2. It saves checkpoints as it works, and loads any that an earlier attempt at the same job left.
3. It calls `finish`, which writes all the results together, with the summary last.

A folder may have come from someone else, so no name that it lists is trusted to stay inside it.
"""

import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobster_assess.io.errors import InputError, Place, suggestion
from lobster_assess.io.formats import JsonObject, to_csv, to_json
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import (
    ELSEWHERE_OR_FORCE,
    Files,
    is_inside,
    refuse_if_file,
    refuse_if_outside,
    remove_scratch,
    write_files,
)
from lobster_assess.results.contents import AnyContents, Contents
from lobster_assess.results.corrections import FIRST_RELEASE
from lobster_assess.results.layout import (
    CHECKPOINTS,
    FIGURES,
    FORMAT,
    INPUTS,
    LEADING_RULE,
    MANIFEST,
    POSTERIOR,
    REPORT,
    REWEIGHTED,
    RULES,
    SUMMARY,
    TABLES,
    TRAJECTORIES,
    Tables,
    damaged_file_error,
    refuse_if_newer,
    table_file,
)
from lobster_assess.results.manifest import Manifest
from lobster_assess.results.stored_tables import read_stored_table
from lobster_assess.results.summaries.any_kind import Summary
from lobster_assess.stock.files.loader import PathLike

# What the commands write at the top of a result folder, apart from the manifest.
_RESULT_FILES = (SUMMARY, POSTERIOR, REPORT, RULES, TRAJECTORIES, LEADING_RULE)
_RESULT_SUBFOLDERS = (FIGURES, TABLES, REWEIGHTED, INPUTS, CHECKPOINTS)

SummaryKind = TypeVar("SummaryKind", bound=Summary)


class ResultFolder:
    """A folder of results of any kind. Making this object reads and writes nothing."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    # How far the work has got.

    @property
    def finished(self) -> bool:
        """Whether the folder has a summary, which is the last file to be written."""
        return (self.path / SUMMARY).exists()

    @property
    def is_complete(self) -> bool:
        """Whether the folder is finished, and still has every file that its summary lists."""
        return self.finished and all((self.path / name).exists() for name in self.summary()["files"])

    @property
    def is_from_first_release(self) -> bool:
        """Whether release 0.1.0 began the work here. Every later one records itself in the manifest."""
        return "release" not in self._manifest()

    def report_done(self, progress: Progress) -> None:
        """Say that the folder already holds what was asked for, and warn if those results predate corrections."""
        progress.already_done(self.path)
        if self.is_from_first_release:
            progress.warn(
                f"release {FIRST_RELEASE} made these results, and some of its results and checks have since been "
                "corrected (see docs/upgrading.md). Repeat the work with --force."
            )

    # Reading results.

    def file(self, name: str) -> Path:
        """Return the path of a file to read. Another person's folder could name or link to any file at all."""
        refuse_if_outside(self.path, name)
        return self.path / name

    def summary(self) -> Summary:
        """Return the content of `summary.json`, or raise an `InputError` that says why there is none."""
        if not self.finished:
            if (self.path / MANIFEST).exists():
                raise Place(str(self.path)).error("this run is unfinished; repeat its command to carry it on.")
            text = f"there is no {SUMMARY} here; give a folder that fit, run, review or evaluate has written."
            raise Place(str(self.path)).error(text)
        summary = self._read_json(SUMMARY)
        if "kind" not in summary or "files" not in summary:
            raise damaged_file_error(self.path / SUMMARY)
        self._listed_files(SUMMARY, "files")  # This refuses anything but a list of names.
        return cast(Summary, summary)  # The other keys are taken to be as they were written.

    def table_names(self) -> list[str]:
        """Return the names of the folder's tables, in alphabetical order."""
        table_files = [file for file in self.summary()["files"] if file == table_file(Path(file).stem)]
        return sorted(Path(file).stem for file in table_files)

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the folder's tables, by the name of its file without the ending."""
        names = self.table_names()
        if name not in names:
            raise Place(str(self.path / table_file(name))).error(f"there is no such table; {suggestion(name, names)}")
        path = self.file(table_file(name))
        try:
            return read_stored_table(path)
        except (FileNotFoundError, ValueError):
            raise damaged_file_error(path) from None

    def tables(self) -> Tables:
        """Return all of the folder's tables, by name."""
        return {name: self.table(name) for name in self.table_names()}

    def contents(self) -> AnyContents:
        """Return the summary and all the tables."""
        return Contents(self.summary(), self.tables())

    # Checkpoints.

    def save(self, name: str, arrays: Mapping[str, ArrayLike]) -> None:
        """Write some named arrays as a checkpoint, in place of any earlier one of that name."""
        content = io.BytesIO()
        # NumPy takes the names as keywords, so mypy supposes that one of them could be its option `allow_pickle`.
        np.savez(content, **arrays)  # type: ignore[arg-type]
        self._write({f"{CHECKPOINTS}/{name}.npz": content.getvalue()})

    def saved(self, name: str) -> dict[str, np.ndarray] | None:
        """Return the arrays of a checkpoint, or None if it is missing or damaged, so that its work is done again."""
        try:
            with (self.path / CHECKPOINTS / f"{name}.npz").open("rb") as file:
                return dict(np.load(file))
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def part(self, name: str) -> "ResultFolder":
        """Return a folder for the checkpoints of a job within this one, such as a trial that a review samples."""
        return ResultFolder(self.path / CHECKPOINTS / name)

    # Writing results.

    def finish(
        self,
        summary: SummaryKind,
        tables: Tables,
        report: Callable[[Contents[SummaryKind]], Files],
        others: Files,
    ) -> None:
        """Write all the results together, so that either every file changes or none does.

        Parameters
        ----------
        summary
            The content of `summary.json`, to which the list of files is added.
        tables
            The tables to write as CSV.
        report
            A function that draws the page and its figures. It is given the summary and tables as they will be read
            back, so a report that is drawn again later is the same.
        others
            Any other files, by their paths within the folder.
        """
        csv_texts = {name: to_csv(rows) for name, rows in tables.items()}
        tables_as_read = {name: read_stored_table(io.StringIO(text)) for name, text in csv_texts.items()}
        summary_as_read: SummaryKind = json.loads(to_json(summary))

        files = dict(others)
        files |= {table_file(name): text for name, text in csv_texts.items()}
        files |= report(Contents(summary_as_read, tables_as_read))

        manifest = self._manifest()
        manifest["files"] = sorted({*manifest.get("files", ()), *files})  # All that `force` is to remove.
        summary_text = to_json({**summary, "files": sorted(files)})
        self._write({MANIFEST: to_json(manifest), **files, SUMMARY: summary_text})

    def _write(self, files: Files) -> None:
        write_files(self.path, files, replace=True)

    # Claiming the folder for a job.

    def _resume_or_clear(self, force: bool, find_conflict: Callable[[Manifest], str | None]) -> Manifest:
        """Return the manifest of the job to carry on, or clear the folder for a new job and return an empty one.

        Parameters
        ----------
        force
            Whether to clear a folder that would be refused, or that holds this job finished. If the folder holds this
            job unfinished, a forced command carries on as any other does.
        find_conflict
            A function that says, of a manifest, how its job differs from this one. It returns None for the same job.
        """
        refuse_if_file(self.path)
        if (self.path / MANIFEST).exists():
            try:
                manifest = self._manifest()
                if conflict := find_conflict(manifest):
                    raise Place(str(self.path)).error(f"it holds {conflict}; {ELSEWHERE_OR_FORCE}")
                if not (force and self.finished):
                    return manifest
            except InputError:
                if not force:
                    raise
        elif not force:
            self._refuse_if_names_are_taken()
        self._clear()
        return {}

    def _refuse_if_names_are_taken(self) -> None:
        """Raise an `InputError` if the results would overwrite something in a folder that has no manifest."""
        for name in (*_RESULT_FILES, *_RESULT_SUBFOLDERS):
            if (self.path / name).exists():
                raise Place(str(self.path)).error(f"it already holds {name}; {ELSEWHERE_OR_FORCE}")

    def _clear(self) -> None:
        """Remove the files that commands have written here. Any other file in the same folders is a user's own."""
        for name in _RESULT_SUBFOLDERS:
            if os.path.lexists(self.path / name) and not is_inside(self.path, name):
                (self.path / name).unlink()  # The link goes, and what it leads to stays.
        removable = [name for name in self._written_files() if self._is_in_result_subfolder(name)]
        for name in (*_RESULT_FILES, *removable, MANIFEST):
            (self.path / name).unlink(missing_ok=True)

    def _written_files(self) -> list[str]:
        """Return the checkpoints, and the files that the summary and manifest list, as far as those can be read."""
        names = []
        for record, key in ((SUMMARY, "files"), (MANIFEST, "inputs"), (MANIFEST, "files")):
            with suppress(InputError):
                names += self._listed_files(record, key)
        checkpoints = (self.path / CHECKPOINTS).rglob("*.npz")
        return names + [path.relative_to(self.path).as_posix() for path in checkpoints]

    def _is_in_result_subfolder(self, name: str) -> bool:
        """Return whether a listed file is in a subfolder that commands write, by a path that stays inside."""
        top_folder = name.partition("/")[0]
        parent_folder = name.rpartition("/")[0]
        return "/" in name and top_folder in _RESULT_SUBFOLDERS and is_inside(self.path, parent_folder)

    def _start(self, identity: Manifest, inputs: Files, earlier: Manifest) -> None:
        """Write the manifest and copy the inputs, after removing any half-written files of a stopped command.

        Parameters
        ----------
        identity
            The keys of the manifest that tell this job from others.
        inputs
            The input files, by their paths within `inputs/`.
        earlier
            The manifest of the job that is being carried on, or an empty one for a new job.
        """
        remove_scratch(self.path, deep=False)
        for name in _RESULT_SUBFOLDERS:
            remove_scratch(self.file(name), deep=True)

        copies = {f"{INPUTS}/{name}": content for name, content in inputs.items()}
        manifest: Manifest = {**earlier, "format": FORMAT, **identity, "inputs": list(copies)}
        if not earlier:
            manifest["release"] = version("lobster-assess")
        self._write({MANIFEST: to_json(manifest)})

        if earlier:
            # An input that this job has copied already may hold a user's edits.
            copies = {name: content for name, content in copies.items() if not (self.path / name).exists()}
        self._write(copies)

    # The two JSON records: the manifest and the summary.

    def _manifest(self) -> Manifest:
        return cast(Manifest, self._read_json(MANIFEST))  # Its keys are taken to be as they were written.

    def _listed_files(self, record: str, key: str) -> list[str]:
        """Return the names of files that one of the folder's JSON records lists. They may lead anywhere."""
        names = self._read_json(record).get(key, [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise damaged_file_error(self.path / record)
        return names

    def _read_json(self, name: str) -> JsonObject:
        """Return the content of one of the folder's JSON records, having checked that this release reads its format."""
        path = self.file(name)
        try:
            content = json.loads(path.read_bytes())
            file_format = int(content["format"])
        except (FileNotFoundError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise damaged_file_error(path) from None
        refuse_if_newer(path, file_format)
        return content

"""Any result folder: whose it is, how far its work has got, and its finished files."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from lobster_assess.io.errors import InputError, Place, suggestion
from lobster_assess.io.formats import to_csv, to_json, unguard_text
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
from lobster_assess.results.corrections import FIRST_RELEASE
from lobster_assess.results.layout import (
    CHECKPOINTS,
    FORMAT,
    INPUTS,
    LEADING_RULE,
    MANIFEST,
    POSTERIOR,
    REPORT,
    REWEIGHTED,
    RULES,
    SUMMARY,
    TRAJECTORIES,
    Contents,
    Tables,
    damaged,
    refuse_if_newer,
    table_file,
)
from lobster_assess.results.summaries.any_kind import Summary
from lobster_assess.stock.files.loader import PathLike

_OWN_FILES = (SUMMARY, POSTERIOR, REPORT, RULES, TRAJECTORIES, LEADING_RULE)
_OWN_FOLDERS = ("figures", "tables", REWEIGHTED, INPUTS, CHECKPOINTS)
_TEXT_COLUMNS = (
    *("name", "meaning", "unit", "prior", "series", "source", "sex", "quantity"),
    *("scenario", "run", "label", "fails", "trial", "data_set", "group", "observation", "se_holds"),
)
Manifest = dict[str, Any]


class ResultFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def _held(self, force: bool, conflict: Callable[[Manifest], str | None]) -> Manifest:
        """The manifest of the job to carry on, which is empty for a new one. `conflict` says why a job is another's.

        `force` clears the folder, unless it holds this job unfinished: a forced command carries on as any other does.
        """
        refuse_if_file(self.path)
        place = Place(str(self.path))
        if (self.path / MANIFEST).exists():
            with suppress(*[InputError] * force):
                if cause := conflict(held := self._read_json(MANIFEST)):
                    raise place.error(f"it holds {cause}; {ELSEWHERE_OR_FORCE}")
                if not (force and self.finished):
                    return held
        elif not force and (taken := [name for name in (*_OWN_FILES, *_OWN_FOLDERS) if (self.path / name).exists()]):
            raise place.error(f"it already holds {taken[0]}; {ELSEWHERE_OR_FORCE}")
        self._clear()
        return {}

    def _clear(self) -> None:
        """Remove what was written here. Any other file in the same folders is a user's own."""
        for name in _OWN_FOLDERS:
            if os.path.lexists(self.path / name) and not is_inside(self.path, name):
                (self.path / name).unlink()  # The link goes, and what it leads to stays.
        listed = []
        for record, key in ((SUMMARY, "files"), (MANIFEST, "inputs"), (MANIFEST, "files")):
            with suppress(InputError):
                listed += self._listed(record, key)
        listed += [path.relative_to(self.path).as_posix() for path in (self.path / CHECKPOINTS).rglob("*.npz")]
        ours = [name for name in listed if name.partition("/")[0] in _OWN_FOLDERS and "/" in name]
        inside = [name for name in ours if is_inside(self.path, name.rpartition("/")[0])]
        for name in (*_OWN_FILES, *inside, MANIFEST):
            (self.path / name).unlink(missing_ok=True)

    def _listed(self, record: str, key: str) -> list[str]:
        """Return the names of files that one of the folder's JSON records lists. They may lead anywhere."""
        names = self._read_json(record).get(key, [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise damaged(self.path / record)
        return names

    def file(self, name: str) -> Path:
        """Return the path of a file to read. Another person's folder could name or link to any file at all."""
        refuse_if_outside(self.path, name)
        return self.path / name

    def _start(self, identity: Mapping[str, Any], inputs: Files, held: Manifest) -> None:
        remove_scratch(self.path, deep=False)
        for name in _OWN_FOLDERS:
            remove_scratch(self.file(name), deep=True)
        copies = {f"{INPUTS}/{name}": text for name, text in inputs.items()}
        record = {"format": FORMAT, **identity, "inputs": list(copies)}
        if not held:
            record["release"] = version("lobster-assess")
        self._write({MANIFEST: to_json(held | record)})
        # An input that this job has copied already may hold a user's edits.
        self._write({name: text for name, text in copies.items() if not (held and (self.path / name).exists())})

    @property
    def finished(self) -> bool:
        return (self.path / SUMMARY).exists()

    @property
    def is_from_first_release(self) -> bool:
        """Whether release 0.1.0 began the work here. Every later one records itself in the manifest."""
        return "release" not in self._read_json(MANIFEST)

    def report_done(self, progress: Progress) -> None:
        """Say that the folder already holds what was asked for, and warn if those results predate corrections."""
        progress.already_done(self.path)
        if self.is_from_first_release:
            progress.warn(
                f"release {FIRST_RELEASE} made these results, and some of its results and checks have since been "
                "corrected (see docs/upgrading.md). Repeat the work with --force."
            )

    @property
    def whole(self) -> bool:
        return self.finished and all((self.path / name).exists() for name in self.summary()["files"])

    def _write(self, files: Files) -> None:
        write_files(self.path, files, replace=True)

    def finish(self, summary: Summary, tables: Tables, report: Callable[[Contents], Files], others: Files) -> None:
        """Write all the results together, with a report drawn from the tables as they will be read."""
        texts = {name: to_csv(rows) for name, rows in tables.items()}
        read = {name: _parsed(io.StringIO(text)) for name, text in texts.items()}
        files = {**others, **{table_file(name): text for name, text in texts.items()}}
        files |= report(Contents(json.loads(to_json(summary)), read))
        manifest = self._read_json(MANIFEST)
        manifest["files"] = sorted({*manifest.get("files", ()), *files})  # All that `force` is to remove.
        self._write({MANIFEST: to_json(manifest), **files, SUMMARY: to_json(summary | {"files": sorted(files)})})

    def contents(self) -> Contents:
        return Contents(self.summary(), {name: self.table(name) for name in self.table_names()})

    def summary(self) -> Summary:
        if self.finished:
            if not {"kind", "files"} <= (summary := self._read_json(SUMMARY)).keys():
                raise damaged(self.path / SUMMARY)
            self._listed(SUMMARY, "files")
            return cast(Summary, summary)
        if (self.path / MANIFEST).exists():
            raise Place(str(self.path)).error("this run is unfinished; repeat its command to carry it on.")
        text = f"there is no {SUMMARY} here; give a folder that fit, run, review or evaluate has written."
        raise Place(str(self.path)).error(text)

    def table_names(self) -> list[str]:
        return sorted(Path(name).stem for name in self.summary()["files"] if name == table_file(Path(name).stem))

    def table(self, name: str) -> pd.DataFrame:
        if name not in (known := self.table_names()):
            raise Place(str(self.path / table_file(name))).error(f"there is no such table; {suggestion(name, known)}")
        path = self.file(table_file(name))
        try:
            return _parsed(path)
        except (FileNotFoundError, ValueError):
            raise damaged(path) from None

    def save(self, name: str, arrays: Mapping[str, Any]) -> None:
        np.savez(content := io.BytesIO(), **arrays)
        self._write({f"{CHECKPOINTS}/{name}.npz": content.getvalue()})

    def saved(self, name: str) -> dict[str, Any] | None:
        """A checkpoint, or None if it is missing or damaged, in which case its work is done again."""
        try:
            with (self.path / CHECKPOINTS / f"{name}.npz").open("rb") as file:
                return dict(np.load(file))
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def part(self, name: str) -> "ResultFolder":
        """A place for the checkpoints of a job within this one."""
        return ResultFolder(self.path / CHECKPOINTS / name)

    def _read_json(self, name: str) -> dict[str, Any]:
        path = self.file(name)
        try:
            content = json.loads(path.read_bytes())
            stated = int(content["format"])
        except (FileNotFoundError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise damaged(path) from None
        refuse_if_newer(path, stated)
        return content


def _parsed(source: Path | io.StringIO) -> pd.DataFrame:
    text = dict.fromkeys(_TEXT_COLUMNS, unguard_text)
    rows = pd.read_csv(source, converters=text, keep_default_na=False, na_values="")
    return rows.assign(**{name: rows[name].astype(object).fillna("") for name in text if name in rows})

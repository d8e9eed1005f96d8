"""A result folder: whose it is, how far its work has got, and its finished files."""

import json
import platform
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess._errors import InputError, Place, suggestion
from lobster_assess._files import (
    ELSEWHERE_OR_FORCE,
    Files,
    refuse_if_file,
    replacing,
    to_csv,
    to_json,
    unguard_text,
    write_files,
)
from lobster_assess.stock.folder import AnyStock
from lobster_assess.stock.loading import PathLike, load_stock
from lobster_assess.stock.writing import stock_files

FORMAT = 1
MANIFEST = "run.json"
SUMMARY = "summary.json"  # Written last: a folder that has it is finished.
POSTERIOR = "posterior.nc"
REPORT = "report.html"
TRAJECTORIES = "trajectories.nc"
LEADING_RULE = "leading_rule.toml"
INPUTS = "inputs"
GROWTH = "growth"  # The `kind` in the summary of a fit to the tags alone.
EVALUATION = "evaluation"  # The `kind` in the summary of an evaluation. That of an assessment has none.
REVIEW = "review"  # The `kind` in the summary of a review, and its place within its run's folder.
REWEIGHTED = "reweighted"
_CHECKPOINTS = "checkpoints"
_RULES = "rules.csv"
_PACKAGES = ("lobster-assess", "jax", "jaxlib", "numpyro", "arviz", "numpy", "scipy")
_OWNED = (
    SUMMARY,
    POSTERIOR,
    REPORT,
    _RULES,
    TRAJECTORIES,
    LEADING_RULE,
    "figures",
    "tables",
    REWEIGHTED,
    INPUTS,
    _CHECKPOINTS,
    MANIFEST,
)
_TEXT_COLUMNS = (
    "name",
    "meaning",
    "unit",
    "prior",
    "series",
    "source",
    "sex",
    "quantity",
    "scenario",
    "run",
    "label",
    "fails",
    "trial",
    "data_set",
    "group",
    "observation",
)


Tables = Mapping[str, pd.DataFrame]


class Contents(NamedTuple):
    """All that a report is drawn from."""

    summary: dict[str, Any]
    tables: Tables


class ResultFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def _held(self, force: bool) -> dict[str, Any] | None:
        """The manifest of the job that the folder holds. None if it holds none, or no longer does, after `force`."""
        refuse_if_file(self.path)
        if not (self.path / MANIFEST).exists():
            if (taken := [name for name in _OWNED if (self.path / name).exists()]) and not force:
                raise Place(str(self.path)).error(f"it already holds {taken[0]}; {ELSEWHERE_OR_FORCE}")
        elif not force:
            return self._read_json(MANIFEST)
        self._clear()
        return None

    def _clear(self) -> None:
        """Remove what was written here. Any other file in the same folders is a user's own."""
        listed = []
        for record, key in ((SUMMARY, "files"), (MANIFEST, "inputs"), (MANIFEST, "files")):
            with suppress(InputError):
                listed += self._read_json(record).get(key, [])
        saved = [path.relative_to(self.path).as_posix() for path in (self.path / _CHECKPOINTS).rglob("*.npz")]
        inside = [name for name in listed if Path(name).parts[0] in _OWNED and ".." not in Path(name).parts]
        self._remove(SUMMARY, *saved, *inside, POSTERIOR, REPORT, _RULES, TRAJECTORIES, LEADING_RULE, MANIFEST)

    def _start(self, identity: Mapping[str, Any], inputs: Files, force: bool) -> None:
        # An input that is there already belongs to this job, and may hold a user's edits.
        copies = {f"{INPUTS}/{name}": text for name, text in inputs.items()}
        absent = {name: text for name, text in copies.items() if force or not (self.path / name).exists()}
        self.write({MANIFEST: to_json({"format": FORMAT, **identity, "inputs": list(copies)}), **absent})

    @property
    def finished(self) -> bool:
        return (self.path / SUMMARY).exists()

    @property
    def whole(self) -> bool:
        return all((self.path / name).exists() for name in self.summary()["files"])

    def write(self, files: Files) -> None:
        write_files(self.path, files, replace=True)

    def finish(
        self, summary: dict[str, Any], tables: Tables, report: Callable[[Contents], Files], also: Sequence[str]
    ) -> None:
        """Write the tables, the report as drawn from their files, and last the summary. `also` is already written."""
        self._remove(SUMMARY)
        files = {_table_file(name): to_csv(rows) for name, rows in tables.items()}
        self.write(files)
        pages = report(Contents(json.loads(to_json(summary)), {name: self.table(name) for name in tables}))
        self.write({**pages, SUMMARY: to_json(summary | {"files": sorted([*files, *pages, *also])})})

    def contents(self) -> Contents:
        return Contents(self.summary(), {name: self.table(name) for name in self.table_names()})

    def summary(self) -> dict[str, Any]:
        if not self.finished:
            started = (self.path / MANIFEST).exists()
            raise Place(str(self.path)).error(
                "this run is unfinished; repeat its command to carry it on."
                if started
                else f"there is no {SUMMARY} here; give a folder that fit, run or evaluate has written."
            )
        return self._read_json(SUMMARY)

    def table_names(self) -> list[str]:
        return sorted(Path(name).stem for name in self.summary()["files"] if name == _table_file(Path(name).stem))

    def table(self, name: str) -> pd.DataFrame:
        path = self.path / _table_file(name)
        if not path.is_file():
            if name in self.table_names():
                raise damaged(path)
            raise Place(str(path)).error(f"there is no such table; {suggestion(name, self.table_names())}")
        text = dict.fromkeys(_TEXT_COLUMNS, unguard_text)
        try:
            rows = pd.read_csv(path, converters=text, keep_default_na=False, na_values="")
        except ValueError:
            raise damaged(path) from None
        return rows.assign(
            **{column: rows[column].astype(object).fillna("") for column in _TEXT_COLUMNS if column in rows}
        )

    def save(self, name: str, arrays: Mapping[str, Any]) -> None:
        with replacing(self.path / _CHECKPOINTS / f"{name}.npz") as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    def saved(self, name: str) -> dict[str, Any] | None:
        """A checkpoint, or None if it is missing or damaged, in which case its work is done again."""
        try:
            with (self.path / _CHECKPOINTS / f"{name}.npz").open("rb") as file:
                return dict(np.load(file))
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def part(self, name: str) -> "ResultFolder":
        """A place for the checkpoints of a job within this one."""
        return ResultFolder(self.path / _CHECKPOINTS / name)

    def _read_json(self, name: str) -> dict[str, Any]:
        path = self.path / name
        try:
            content = json.loads(path.read_bytes())
            newer = content["format"] > FORMAT
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise damaged(path) from None
        if newer:
            raise Place(str(path)).error(
                f"format {content['format']} is newer than this release reads ({FORMAT}); upgrade lobster-assess."
            )
        return content

    def _remove(self, *names: str) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)


class RunFolder(ResultFolder):
    """The folder of `fit` or `run`."""

    def claim(self, stock: AnyStock, sampling: Mapping[str, Any] | None, force: bool, tags_only: bool) -> None:
        """Take the folder for this stock, keeping any work on the same job. `sampling` is None for the mode alone."""
        if (held := self._held(force)) is not None:
            place, earlier = Place(str(self.path)), held.get("sampling")
            if held.get("stock") != stock.fingerprint:
                raise place.error(f"it holds results from other inputs; {ELSEWHERE_OR_FORCE}")
            if held.get("tags_only", False) != tags_only:
                raise place.error(
                    f"it holds a fit to {'all the data' if tags_only else 'the tags alone'}; {ELSEWHERE_OR_FORCE}"
                )
            if sampling is not None and earlier is not None:
                other = {key: value for key, value in earlier.items() if sampling.get(key) != value}
                if sampling["draws"] is not None and "draws" in other:
                    other["draws"] = self._draws_held(earlier)
                    if sampling["draws"] >= other["draws"]:  # This extends the run.
                        del other["draws"]
                if other:
                    listed = ", ".join(f"{key} {value}" for key, value in other.items())
                    raise place.error(f"it holds a run with other settings ({listed}); {ELSEWHERE_OR_FORCE}")
            sampling = sampling or earlier
            if earlier != sampling:
                self._remove(SUMMARY)
        self._start(
            {"stock": stock.fingerprint, "sampling": sampling, "tags_only": tags_only}, stock_files(stock), force
        )

    def _draws_held(self, sampling: Mapping[str, Any]) -> int:
        state = self.summary().get("convergence") if self.finished else None
        return sampling["draws"] or 0 if state is None else state["draws"] // state["chains"]

    def _clear(self) -> None:
        ResultFolder(self.path / REVIEW)._clear()  # It would be the review of another run.
        super()._clear()

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if (kind := summary.get("kind")) in (EVALUATION, REVIEW):
            held = "an evaluation" if kind == EVALUATION else "a review"
            raise Place(str(self.path)).error(f"this folder holds {held}; give one that fit or run has written.")
        return summary

    def essentials(self, *others: str) -> dict[str, bytes]:
        """The files from which another machine can open this run."""
        names = (MANIFEST, SUMMARY, _table_file("parameters"), *self._read_json(MANIFEST)["inputs"], *others)
        return {name: (self.path / name).read_bytes() for name in names}

    def sampling(self) -> dict[str, Any]:
        return self._read_json(MANIFEST)["sampling"]

    def stock(self) -> AnyStock:
        stock = load_stock(self.path / INPUTS)
        if stock.fingerprint != self._read_json(MANIFEST).get("stock"):
            raise Place(str(self.path / INPUTS)).error(
                "these inputs have been changed since the run; undo that, or run them into a new folder."
            )
        return stock


def by_label(runs: Sequence[PathLike]) -> dict[str, RunFolder]:
    """Each under the shortest end of its path that tells it from the others."""
    paths = [Path(run).resolve() for run in runs]
    for length in range(1, max((len(path.parts) for path in paths), default=1) + 1):
        labels = [Path(*path.parts[-length:]).as_posix() for path in paths]
        if len(set(labels)) == len(labels):
            return dict(zip(labels, map(RunFolder, runs), strict=True))
    raise InputError("the same run is named twice; name each once.")


def _table_file(name: str) -> str:
    return _RULES if f"{name}.csv" == _RULES else f"tables/{name}.csv"


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def damaged(path: Path) -> Exception:
    return Place(str(path)).error("this file is missing or damaged; restore it, or repeat the run with --force.")

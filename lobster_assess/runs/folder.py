"""A result folder: whose it is, how far its work has got, and its finished files."""

import json
import shutil
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lobster_assess._errors import Place, suggestion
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
from lobster_assess.stock.loading import PathLike, load_stock
from lobster_assess.stock.stock import Stock
from lobster_assess.stock.writing import stock_files

FORMAT = 1
MANIFEST = "run.json"
SUMMARY = "summary.json"  # Written last: a folder that has it is finished.
POSTERIOR = "posterior.nc"
REPORT = "report.html"
INPUTS = "inputs"
_CHECKPOINTS = "checkpoints"
_OWNED = (SUMMARY, POSTERIOR, REPORT, "figures", "tables", INPUTS, _CHECKPOINTS, MANIFEST)
_TEXT_COLUMNS = ("name", "meaning", "unit", "prior", "series", "source", "sex", "quantity")


Tables = Mapping[str, pd.DataFrame]


class Contents(NamedTuple):
    """All that a report is drawn from."""

    summary: dict[str, Any]
    tables: Tables


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def claim(self, stock: Stock, sampling: Mapping[str, Any] | None, force: bool) -> None:
        """Take the folder for this stock, keeping any work on the same job. `sampling` is None for the mode alone."""
        refuse_if_file(self.path)
        place = Place(str(self.path))
        if not (self.path / MANIFEST).exists():
            if (taken := [name for name in _OWNED if (self.path / name).exists()]) and not force:
                raise place.error(f"it already holds {taken[0]}; {ELSEWHERE_OR_FORCE}")
            self._remove(SUMMARY, POSTERIOR, _CHECKPOINTS)
        elif force:
            self._remove(*_OWNED)
        else:
            held = self._read_json(MANIFEST)
            if held.get("stock") != stock.fingerprint:
                raise place.error(f"it holds results from other inputs; {ELSEWHERE_OR_FORCE}")
            earlier = held.get("sampling")
            if sampling is not None and earlier is not None and earlier != sampling:
                other = ", ".join(f"{key} {value}" for key, value in earlier.items() if sampling.get(key) != value)
                raise place.error(f"it holds a run with other settings ({other}); {ELSEWHERE_OR_FORCE}")
            sampling = sampling or earlier
            if self.finished and earlier != sampling:
                self._remove(SUMMARY)
        files = {MANIFEST: to_json({"format": FORMAT, "stock": stock.fingerprint, "sampling": sampling})}
        inputs = {f"{INPUTS}/{name}": text for name, text in stock_files(stock).items()}
        # A file that is there already belongs to this job, and may hold a user's edits.
        self.write(files | {name: text for name, text in inputs.items() if force or not (self.path / name).exists()})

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
        files = {f"tables/{name}.csv": to_csv(rows) for name, rows in tables.items()}
        self.write(files)
        pages = report(Contents(json.loads(to_json(summary)), {name: self.table(name) for name in tables}))
        self.write({**pages, SUMMARY: to_json(summary | {"files": sorted([*files, *pages, *also])})})

    def contents(self) -> Contents:
        summary = self.summary()
        names = [Path(name).stem for name in summary["files"] if name.startswith("tables/")]
        return Contents(summary, {name: self.table(name) for name in names})

    def summary(self) -> dict[str, Any]:
        if not self.finished:
            started = (self.path / MANIFEST).exists()
            raise Place(str(self.path)).error(
                "this run is unfinished; repeat its command to carry it on."
                if started
                else f"there is no {SUMMARY} here; give a folder that fit or run has written."
            )
        return self._read_json(SUMMARY)

    def stock(self) -> Stock:
        stock = load_stock(self.path / INPUTS)
        if stock.fingerprint != self._read_json(MANIFEST).get("stock"):
            raise Place(str(self.path / INPUTS)).error(
                "these inputs have been changed since the run; undo that, or run them into a new folder."
            )
        return stock

    def table_names(self) -> list[str]:
        return sorted(path.stem for path in (self.path / "tables").glob("*.csv"))

    def table(self, name: str) -> pd.DataFrame:
        path = self.path / "tables" / f"{name}.csv"
        if not path.is_file():
            raise Place(str(path)).error(f"there is no such table; {suggestion(name, self.table_names())}")
        text = dict.fromkeys(_TEXT_COLUMNS, unguard_text)
        try:
            rows = pd.read_csv(path, converters=text, keep_default_na=False, na_values="")
        except ValueError:
            raise damaged(path) from None
        return rows.assign(**{column: rows[column].fillna("") for column in _TEXT_COLUMNS if column in rows})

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
        for path in (self.path / name for name in names):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def damaged(path: Path) -> Exception:
    return Place(str(path)).error("this file is missing or damaged; restore it, or repeat the run with --force.")

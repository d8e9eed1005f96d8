"""Writing files so that a reader sees the whole of one or nothing."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess._errors import Place

Files = Mapping[str, str | bytes]  # Content by path within a folder.
ELSEWHERE_OR_FORCE = "choose another folder, or replace what is there with --force."
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once the block has finished."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_files(folder: Path, files: Files, replace: bool) -> None:
    """Write files in order. Unless `replace` is set, refuse to change one that is there."""
    refuse_if_file(folder)
    if not replace:
        present = [name for name in files if (folder / name).exists()]
        if changed := [name for name in present if (folder / name).read_bytes() != _as_bytes(files[name])]:
            raise Place(str(folder)).error(f"it already holds a different {changed[0]}; {ELSEWHERE_OR_FORCE}")
    for name, content in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(_as_bytes(content))


def refuse_if_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise Place(str(folder)).error("this is a file; give the name of a folder.")


def to_json(content: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if hasattr(value, "tolist"):
            return plain(value.tolist())
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(content), indent=1, allow_nan=False) + "\n"


def guard_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def unguard_text(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA_START.match(cell) else cell


def to_csv(table: pd.DataFrame) -> str:
    return table.map(guard_text).to_csv(index=False, lineterminator="\n")

"""Writes a stock as an editable folder, which reads back as the same stock."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel

from lobster_assess._errors import Place
from lobster_assess._files import to_csv, write_text
from lobster_assess.stock.folder import STOCK_FILE
from lobster_assess.stock.schema import Tables, Units
from lobster_assess.stock.stock import Stock

_PARAMETERS_COMMENT = """\
# Each is { fixed = value }, or has an initial value and bounds. The prior is uniform between the bounds, unless
# prior = { kind = "normal", mean = ..., sd = ... } or { kind = "lognormal", mean = ..., cv = ... } is given."""


def stock_files(stock: Stock) -> dict[str, str]:
    """The text of each file of the stock's folder. The stock file is last, so that it marks a whole folder."""
    return {f"{name}.csv": to_csv(rows) for name, rows in stock.tables.items()} | {STOCK_FILE: _stock_toml(stock)}


def write_files(folder: Path, files: Mapping[str, str], force: bool) -> None:
    """Write files into a folder, refusing to change one that is there unless `force` is set."""
    if folder.exists() and not folder.is_dir():
        raise Place(str(folder)).error("this is a file; give the name of a folder.")
    changed = [
        name for name, text in files.items() if (folder / name).exists() and (folder / name).read_bytes() != text.encode()
    ]
    if changed and not force:
        raise Place(str(folder)).error(
            f"it already holds a different {', '.join(changed)}; choose another folder, or replace them with --force."
        )
    for name, text in files.items():
        write_text(folder / name, text)


def _stock_toml(stock: Stock) -> str:
    settings = stock.settings
    lines = ["# A lobster-assess stock. After editing, try it with: lobster-assess check FOLDER", ""]
    lines += _assignments(settings, ("format", "name", "description", "simulated"))
    lines += ["", f"# {Tables.__doc__}", "[tables]", *(f'{name} = "{name}.csv"' for name in stock.tables)]
    lines += _section("units", Units())
    for key, value in settings:
        if isinstance(value, BaseModel):
            lines += _section(key, value)
        elif key == "indices":
            for series, index in value.items():
                lines += _section(f"indices.{series}", index)
    lines += ["", _PARAMETERS_COMMENT, "[parameters]"]
    for parameter in stock.parameters:
        unit = f", {parameter.unit}" if parameter.unit else ""
        key = tomlkit.key(parameter.name).as_string()
        lines += [f"# {parameter.meaning}{unit}", f"{key} = {_value(settings.parameters[parameter.name])}"]
    return "\n".join(lines) + "\n"


def _section(key: str, section: BaseModel) -> list[str]:
    comment = re.sub(r"\s+", " ", type(section).__doc__ or "")
    return ["", f"# {comment}", f"[{key}]", *_assignments(section, tuple(type(section).model_fields))]


def _assignments(section: BaseModel, keys: tuple[str, ...]) -> list[str]:
    lines = []
    for key in keys:
        if (value := getattr(section, key)) is not None:
            line, comment = f"{key} = {_value(value)}", type(section).model_fields[key].description
            lines.append(f"{line:<34}  # {comment}" if comment else line)
    return lines


def _value(value: Any) -> str:
    if isinstance(value, BaseModel):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value if item is not None) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomlkit.item(value).as_string()

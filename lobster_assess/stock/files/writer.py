"""Writes a stock as an editable folder, which reads back as the same stock."""

import re
from collections.abc import Collection
from typing import Any

import tomlkit
from pydantic import BaseModel

from lobster_assess.io.formats import to_csv
from lobster_assess.io.tables.options import Units
from lobster_assess.stock.files.folder import STOCK_FILE
from lobster_assess.stock.presets import FORM_2002
from lobster_assess.stock.schema import Tables
from lobster_assess.stock.stock import BaseStock, LengthStock

_PARAMETERS_COMMENT = """\
# Each is { fixed = value }, or has an initial value and bounds. The prior is uniform between the bounds, unless
# prior = { kind = "normal", mean = ..., sd = ... } or { kind = "lognormal", mean = ..., cv = ... } is given."""


def stock_files(stock: BaseStock) -> dict[str, str]:
    """The text of each file of the stock's folder. The stock file is last, so that it marks a whole folder."""
    return {f"{name}.csv": to_csv(rows) for name, rows in stock.tables.items()} | {STOCK_FILE: _stock_toml(stock)}


def _stock_toml(stock: BaseStock) -> str:
    settings = stock.settings
    if isinstance(stock, LengthStock) and len(settings.growth.eras) < 2:
        # This has no effect yet. It gives the better method to any eras that are added later.
        growth = settings.growth.model_copy(update={"between_eras": "increments"})
        settings = settings.model_copy(update={"growth": growth})
    lines = ["# A lobster-assess stock. After editing, try it with: lobster-assess check FOLDER", ""]
    lines += _assignments(settings, tuple(key for key, value in settings if isinstance(value, str | int)))
    lines += ["", f"# {Tables.__doc__}", "[tables]", *(f'{name} = "{name}.csv"' for name in stock.tables)]
    lines += _section("units", Units())
    for key, value in settings:
        if isinstance(value, BaseModel):
            lines += _section(key, value, _left_to_preset(getattr(settings, "preset", ""), key, value))
        elif key == "indices":
            for series, index in value.items():
                lines += _section(f"indices.{series}", index)
    lines += ["", _PARAMETERS_COMMENT, "[parameters]"]
    for parameter in stock.parameters:
        unit = f", {parameter.unit}" if parameter.unit else ""
        key = tomlkit.key(parameter.name).as_string()
        lines += [f"# {parameter.meaning}{unit}", f"{key} = {_value(settings.parameters[parameter.name])}"]
    return "\n".join(lines) + "\n"


def _left_to_preset(preset: str, key: str, section: BaseModel) -> set[str]:
    """Options at their preset's value. They are written as comments, so that changing the preset changes them."""
    if not preset:
        return set()
    fields = type(section).model_fields
    usual = {
        name: value if preset == "2002" else fields[name].default for name, value in FORM_2002.get(key, {}).items()
    }
    return {name for name, value in usual.items() if getattr(section, name) == value and not fields[name].is_required()}


def _section(key: str, section: BaseModel, commented: Collection[str] = ()) -> list[str]:
    comment = re.sub(r"\s+", " ", type(section).__doc__ or "")
    return ["", f"# {comment}", f"[{key}]", *_assignments(section, tuple(type(section).model_fields), commented)]


def _assignments(section: BaseModel, keys: tuple[str, ...], commented: Collection[str] = ()) -> list[str]:
    lines = []
    for key in keys:
        if (value := getattr(section, key)) is not None:
            line = f"{'# ' * (key in commented)}{key} = {_value(value)}"
            comment = type(section).model_fields[key].description
            lines.append(f"{line:<34}  # {comment}" if comment else line)
    return lines


def _value(value: Any) -> str:
    if isinstance(value, BaseModel):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value if item is not None) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomlkit.item(value).as_string()

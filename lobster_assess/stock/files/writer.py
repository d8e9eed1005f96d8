"""The text of a stock as an editable folder, which reads back as the same stock."""

import re
from collections.abc import Collection
from typing import TypeAlias

import tomlkit
from pydantic import BaseModel

from lobster_assess.io.formats import to_csv
from lobster_assess.io.tables.options import Units
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.files.folder import STOCK_FILE
from lobster_assess.stock.general.schema import GeneralSettings, GeneralTablesSection
from lobster_assess.stock.length.schema import LengthTablesSection

_SettingValue: TypeAlias = BaseModel | dict[str, "_SettingValue"] | tuple["_SettingValue", ...] | str | float | bool

_COMMENT_COLUMN = 34  # Comments line up after assignments of up to this width.
_OPENING_COMMENT = "# A lobster-assess stock. After editing, try it with: lobster-assess check FOLDER"
_PARAMETERS_COMMENT = """\
# Each is { fixed = value }, or has an initial value and bounds. The prior is uniform between the bounds, unless
# prior = { kind = "normal", mean = ..., sd = ... } or { kind = "lognormal", mean = ..., cv = ... } is given."""
_VARIATION_COMMENT = """\
# A share can also have prior = { kind = "beta", mean = ..., sd = ... }. To let a parameter vary by year, add
# blocks = [[first, last], ...] or covariate = "NAME". An entry that is commented out shows its default."""


def render_stock_files(stock: BaseStock) -> dict[str, str]:
    """Return the text of each file of a stock's folder. The stock file is last, so that it marks a whole folder."""
    files = {f"{name}.csv": to_csv(rows) for name, rows in stock.tables.items()}
    files[STOCK_FILE] = _render_stock_file(stock)
    return files


def _render_stock_file(stock: BaseStock) -> str:
    """Return the text of `stock.toml`, with the schema's docstrings and descriptions as its comments."""
    settings = stock.settings_to_write()
    heading_keys = [key for key, value in settings if isinstance(value, str | int)]
    tables_schema = GeneralTablesSection if isinstance(settings, GeneralSettings) else LengthTablesSection

    lines = [_OPENING_COMMENT, ""]
    lines += _assignment_lines(settings, heading_keys)
    lines += ["", f"# {tables_schema.__doc__}", "[tables]"]
    lines += [f'{name} = "{name}.csv"' for name in stock.tables]
    lines += _section_lines("units", Units())
    for key, value in settings:
        if isinstance(value, BaseModel):
            # Options at their preset's value are written as comments, so that changing the preset changes them.
            lines += _section_lines(key, value, commented_out=stock.keys_left_to_preset(key))
        elif isinstance(value, dict) and key != "parameters":
            for name, section in value.items():
                lines += _section_lines(f"{key}.{name}", section)
    lines += _parameter_lines(stock)
    return "\n".join(lines) + "\n"


def _parameter_lines(stock: BaseStock) -> list[str]:
    """Return the lines of `[parameters]`, with each entry under its meaning and unit. A default is a comment."""
    lines = ["", _PARAMETERS_COMMENT]
    if isinstance(stock.settings, GeneralSettings):
        lines.append(_VARIATION_COMMENT)
    lines.append("[parameters]")
    for parameter in stock.parameters:
        unit = f", {parameter.unit}" if parameter.unit else ""
        key = tomlkit.key(parameter.name).as_string()
        line = f"{key} = {_format_value(stock.entries[parameter.name])}"
        lines.append(f"# {parameter.meaning}{unit}")
        lines.append(line if parameter.name in stock.settings.parameters else f"# {line}")
    return lines


def _section_lines(table_name: str, section: BaseModel, commented_out: Collection[str] = ()) -> list[str]:
    """Return the lines of one table of the stock file, under the docstring of its schema."""
    schema = type(section)
    comment = re.sub(r"\s+", " ", schema.__doc__ or "")
    return ["", f"# {comment}", f"[{table_name}]", *_assignment_lines(section, schema.model_fields, commented_out)]


def _assignment_lines(section: BaseModel, keys: Collection[str], commented_out: Collection[str] = ()) -> list[str]:
    """Return a line `key = value  # description` for each of these keys that has a value, or could be given one."""
    lines = []
    for key in keys:
        value = getattr(section, key)
        if value is not None and value != {}:
            line = f"{key} = {_format_matrix(value) if key == 'matrix' else _format_value(value)}"
        elif type(section).__module__ == GeneralSettings.__module__:
            line = f"# {key} = ..."  # Most keys of a general stock are optional, and would otherwise not be seen.
        else:
            continue
        if key in commented_out:
            line = f"# {line}"
        if description := type(section).model_fields[key].description:
            line = f"{line:<{_COMMENT_COLUMN}}  # {description}"
        lines.append(line)
    return lines


def _format_matrix(rows: tuple[tuple[float, ...], ...]) -> str:
    """Return a matrix as TOML, with a line for each row."""
    return "\n".join(["[", *(f"    {_format_value(row)}," for row in rows), "]"])


def _format_value(value: _SettingValue) -> str:
    """Return a setting's value as TOML on one line."""
    if isinstance(value, BaseModel):
        stated = {key: item for key, item in value if item is not None and (key, item) != ("blocks", ())}
        return _format_value(stated)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_format_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(_format_value(item) for item in value) + "]"
    return tomlkit.item(value).as_string()

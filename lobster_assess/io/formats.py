"""JSON and CSV, as this package writes them."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

# A value that JSON can hold. The containers are read-only, so a `list[str]` or a `dict[str, float]` is one too.
Json: TypeAlias = str | int | float | bool | Sequence["Json"] | Mapping[str, "Json"] | None
# A JSON object whose keys are not fixed. Where they are fixed, declare a TypedDict.
JsonObject: TypeAlias = dict[str, Json]
# What `to_json` accepts. A type checker treats any TypedDict as a `Mapping[str, object]`, and as nothing narrower.
Serialisable: TypeAlias = Json | Mapping[str, object] | Sequence[object] | np.ndarray | np.generic

CellValue = TypeVar("CellValue")

_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def to_json(content: Serialisable) -> str:
    """Return the content as strict JSON, in which a number that is not finite becomes null.

    Dictionaries, lists, tuples, and the arrays and scalars of NumPy and JAX may be nested to any depth.
    """
    return json.dumps(_to_built_in_types(content), indent=1, allow_nan=False) + "\n"


def _to_built_in_types(value: object) -> object:
    """Return a value with each array as a list, and None in place of each number that is not finite.

    A value of any other type is left for `json.dumps` to accept or refuse.
    """
    if isinstance(value, dict):
        return {key: _to_built_in_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_built_in_types(item) for item in value]
    if hasattr(value, "tolist"):
        return _to_built_in_types(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV without its index, and with no cell that a spreadsheet would run as a formula."""
    return table.map(guard_text).to_csv(index=False, lineterminator="\n")


def guard_text(cell: CellValue) -> CellValue | str:
    """Return a cell with an apostrophe before it, if it is text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA_START.match(cell):
        return f"'{cell}"
    return cell


def unguard_text(cell: CellValue) -> CellValue | str:
    """Return a cell without the apostrophe that `guard_text` put before it."""
    if isinstance(cell, str) and cell.startswith("'") and _FORMULA_START.match(cell):
        return cell[1:]
    return cell

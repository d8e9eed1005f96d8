"""JSON and CSV, as this package writes them."""

import json
import math
import re
from typing import Any

import pandas as pd

_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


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

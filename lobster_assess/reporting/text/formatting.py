"""Numbers, names and settings as text. A value that does not exist is shown as a dash."""

import math
from collections.abc import Iterable

from lobster_assess.io.formats import Json
from lobster_assess.results.summaries.common import Titled

MISSING = "-"

# A number whose size is outside this range is written with an exponent.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e9


def format_number(value: float | None, decimals: int | None = None) -> str:
    """Return a number as text. Without `decimals`, it has three or four significant figures and all its whole part."""
    if value is None or not math.isfinite(value):
        return MISSING
    if decimals is None:
        size = abs(value)
        if size < _SMALLEST_PLAIN or size >= _LARGEST_PLAIN:
            return f"{value:.3g}"
        decimals = _usual_decimals(size)
    return f"{value:z,.{decimals}f}"


def _usual_decimals(size: float) -> int:
    """Return the decimal places that give a positive number at least three significant figures."""
    if size >= 100:
        return 0
    if size >= 1:
        return 2
    return 2 - math.floor(math.log10(size))


def format_numbers(values: Iterable[float], decimals: int | None = None) -> list[str]:
    """Return each of some numbers as text, as `format_number` writes it."""
    return [format_number(value, decimals) for value in values]


def format_score(value: float) -> str:
    """Return a rule's score on a performance statistic as text. A small risk has four decimal places."""
    is_small = 0 < abs(value) < 0.01
    return format_number(value, 4 if is_small else None)


def format_probability(share: float) -> str:
    """Return a share of draws as a percentage. A finite sample cannot show certainty, so the ends are open."""
    if share > 0.99:
        return ">99%"
    if share < 0.01:
        return "<1%"
    return f"{share:.0%}"


def format_change(change: float | None) -> str:
    """Return a relative change as a signed percentage, with a decimal place if it would round to under 10%."""
    if change is None:
        return MISSING
    decimals = 0 if abs(change) >= 0.095 else 1
    return f"{change:+z.{decimals}%}"


def format_interval(low: float, middle: float, high: float) -> str:
    """Return an estimate and its interval as text, such as "2.50 (1.20 to 3.80)"."""
    if math.isnan(middle):
        return MISSING
    return f"{format_number(middle)} ({format_number(low)} to {format_number(high)})"


def format_years(count: int) -> str:
    """Return a number of years as text, such as "1 year" or "5 years"."""
    return "1 year" if count == 1 else f"{count} years"


def format_setting(value: Json) -> str:
    """Return the value of a plan's setting as text. It may be a list, or a table such as a distribution."""
    if isinstance(value, dict):
        return _format_setting_table(value)
    if isinstance(value, list):
        return ", ".join(format_setting(item) for item in value)
    if value is None:
        return "none"
    if isinstance(value, float) and value < 1000:
        return f"{value:.4g}"
    return str(value)


def _format_setting_table(table: dict[str, Json]) -> str:
    """Return a table's keys and values in brackets. A distribution with no spread is shown as its mean alone."""
    shown = {key: value for key, value in table.items() if value is not None}
    if "sd" in shown and not shown["sd"]:
        del shown["sd"]
    if list(shown) == ["mean"]:
        return format_setting(shown["mean"])
    entries = ", ".join(f"{key} {format_setting(value)}" for key, value in shown.items())
    return f"({entries})"


def quantity_label(name: str, unit: str = "") -> str:
    """Return the label of a parameter or indicator, such as "B_current (t)" or "B_current / B_ref"."""
    label = name.replace("_over_", " / ")
    return f"{label} ({unit})" if unit else label


def report_title(summary: Titled) -> str:
    """Return the name of the stock, marked if its data are simulated."""
    return summary["name"] + (" (simulated data)" if summary["simulated"] else "")

"""Reads one cell as people write it. A reader raises `CellError` with the remedy."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from lobster_assess._formats import unguard_text
from lobster_assess.stock.fields import plain_label
from lobster_assess.stock.grids import plain_name

MISSING = ("", "na", "n/a", "nan", "null")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"[ T]+\d{1,2}:\d\d.*$")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_SERIAL_DATES = range(12_000, 75_000)  # A spreadsheet's count of days, for 1932 to 2105.
_CLEAR_DATES = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


class CellError(Exception):
    pass


@dataclass(frozen=True)
class Spelling:
    """How one table writes numbers and dates; None where neither it nor the stock file settles that."""

    decimal: str | None = "."
    date_order: str | None = None


Reader = Callable[[Any, Spelling], Any]


def _as_float(text: str, decimal: str) -> float | None:
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    whole, mark, fraction = text.partition(decimal)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '’]\d{3})+", whole):
        whole = re.sub(r"[., '’]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    return float(plain) if "." not in whole and _PLAIN_NUMBER.fullmatch(plain) else None


def decimal_mark(cells: Iterable[Any], separator: str | None) -> str | None:
    """The mark that most of the cells that can be read only one way use."""
    votes = {".": 0, ",": 0}
    has_comma = False
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        has_comma |= "," in cell
        fits = [mark for mark in votes if mark in cell and _as_float(cell, mark) is not None]
        if len(fits) == 1 and not _EITHER_MARK.fullmatch(cell):
            votes[fits[0]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return None if has_comma or separator == ";" else "."


def date_order(cells: Iterable[Any]) -> str | None:
    dates = [match for cell in cells if (match := _NUMERIC_DATE.fullmatch(_CLOCK.sub("", str(cell))))]
    day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in (1, 2))
    return None if day_first == month_first else "day_first" if day_first else "month_first"


def number(expected: str, accepts: Callable[[float], bool] = lambda value: True) -> Reader:
    def read(cell: Any, spelling: Spelling) -> float:
        value = None
        if isinstance(cell, str):
            if spelling.decimal is None and _EITHER_MARK.fullmatch(cell):
                raise CellError('that can be read two ways: give this table decimal = "." or "," in the stock file')
            value = _as_float(cell, spelling.decimal or ".")
        elif isinstance(cell, int | float) and not isinstance(cell, bool):
            value = float(cell)
        if value is None or not math.isfinite(value) or not accepts(value):
            raise CellError(f"expected {expected}")
        return value

    return read


not_negative = number("a number, 0 or more", lambda value: value >= 0)
_calendar_year = number("a year such as 1996 or 1996-97", lambda value: value.is_integer() and 0 <= value <= 9999)


def year(cell: Any, spelling: Spelling) -> int:
    if span := re.fullmatch(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})", str(cell)):
        first = int(span[1])
        if int(span[2]) in (first + 1, (first + 1) % 100):
            return first
    return int(_calendar_year(cell, spelling))


def text(cell: Any, spelling: Spelling) -> str:
    if cell == "":
        raise CellError("expected a name")
    whole_number = isinstance(cell, float) and cell.is_integer()
    return unicodedata.normalize("NFC", unguard_text(str(int(cell) if whole_number else cell)))


def label(cell: Any, spelling: Spelling) -> str:
    """A name that groups rows, such as a source or an area."""
    return plain_label(text(cell, spelling))


def choice(spellings: Mapping[Any, str]) -> Reader:
    """One of the keys, each of which may also be written as any word of its value."""
    meanings = {word.replace("_", ""): key for key, words in spellings.items() for word in (str(key), *words.split())}

    def read(cell: Any, spelling: Spelling) -> Any:
        word = re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell))
        letters = plain_name(word).replace("_", "") if not re.search(r"\d\W+\d", word) else ""
        if word.startswith("-") or letters not in meanings:
            raise CellError(f"expected {' or '.join(map(str, spellings))}")
        return meanings[letters]

    return read


_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_month_by_name = choice({at: f"{name} {name[:3]} {name[:4]}" for at, name in enumerate(_MONTHS, 1)})


def month(cell: Any, spelling: Spelling) -> int:
    value = _as_float(str(cell), spelling.decimal or ".")
    return _month_by_name(cell if value is None else f"{value:g}", spelling)


def date(cell: Any, spelling: Spelling) -> dt.date:
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    written = _CLOCK.sub("", str(cell))
    if (serial := re.fullmatch(r"(\d{5})([.,]\d+)?", written)) and int(serial[1]) in _SERIAL_DATES:
        return dt.date(1899, 12, 30) + dt.timedelta(int(serial[1]))
    patterns: tuple[str, ...] = _CLEAR_DATES
    if parts := _NUMERIC_DATE.fullmatch(written):
        if spelling.date_order is None:
            raise CellError(
                'day and month cannot be told apart: give this table date_order = "day_first" or "month_first" '
                "in the stock file"
            )
        start = "%d %m" if spelling.date_order == "day_first" else "%m %d"
        patterns = (f"{start} %Y" if len(parts[3]) == 4 else f"{start} %y",)
    elif written.isdigit() and len(written) != 8:
        patterns = ()
    for pattern in patterns:
        try:
            return dt.datetime.strptime(re.sub(r"[-/.,\s]+", " ", written), pattern).date()
        except ValueError:
            continue
    raise CellError("expected a date such as 2001-04-23")

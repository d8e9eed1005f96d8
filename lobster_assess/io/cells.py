"""Reads one cell as people write it. A reader raises `CellError` with the remedy."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from lobster_assess.io.formats import unguard_text
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.schema_fields import plain_label
from lobster_assess.io.sheets import Cell

Meaning = TypeVar("Meaning")

UNCALCULATED = "#FORMULA!"  # Stands for a formula that was saved without its value.
_MISSING = ("", "na", "n/a", "nan", "null", "<na>", "nat")
_DASHES = ("-", "--", "–", "—", ".")
_ERROR = re.compile(r"#(N/[ADB]|NV|DIV/0!|[^\W\d]{3,}[!?]|[¡¿]\S+|GETTING_DATA|#{3,})|Err:\d{3}")
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[-+−.,\deE '’\s]*")
_STARTS_AS_A_VALUE = re.compile(r"[-+−]?[.,]?\d")
# What Excel makes of 2001-02 to 2011-12: Feb-01, 1-Feb, 01/02/2001, or its count of days.
_MADE_A_DATE = re.compile(
    r"[A-Za-z]{3}[-/ ]\d\d(\d\d)?|\d+[-/ ][A-Za-z]{3}([-/ ]\d+)?|\d+[-/.]\d+[-/.]\d+([ T].*)?|(3[6-9]|40)\d{3}"
)
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d+)?", re.ASCII)
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?<![ T])[ T]++\d{1,2}:\d\d.*$")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_SERIAL_DATES = range(12_000, 75_000)  # A spreadsheet's count of days, for 1932 to 2105.
_CLEAR_DATES = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


class CellError(Exception):
    """A cell that cannot be read. The message is the remedy."""


@dataclass(frozen=True)
class Spelling:
    """How one table writes numbers and dates; None where neither it nor the stock file settles that."""

    decimal: str | None = "."
    date_order: str | None = None
    latest_year: int = 2039  # A year of two digits is in the last century if it would otherwise be after this.
    options_file: str | None = None  # Where the table can be given `decimal`, such as "the stock file".


Reader = Callable[[Cell, Spelling], object]


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it, so that the number 916.0 is 916."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank, or says so, as NA does."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_missing_or_dash(cell: Cell) -> bool:
    """Return whether a cell is blank in a column in which none and not known come to the same."""
    return is_missing(cell) or cell in _DASHES


def is_error(cell: Cell) -> bool:
    """Return whether a cell is a spreadsheet's error, such as #REF!."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_comment(cell: Cell) -> bool:
    """Return whether a cell starts with the mark of a comment."""
    return isinstance(cell, str) and cell.startswith(("#", "//", "%")) and not is_error(cell)


def is_numeral(cell: Cell) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return bool(_NUMERAL.fullmatch(str(cell)))


def is_value(cell: Cell) -> bool:
    """Return whether a cell is a number or a date, or starts as one."""
    return not isinstance(cell, str) or bool(_STARTS_AS_A_VALUE.match(cell))


def has_either_mark(cell: Cell) -> bool:
    """Return whether a number, such as 1.027, has a mark that may be for decimals or for thousands."""
    return isinstance(cell, str) and bool(_EITHER_MARK.fullmatch(cell))


def is_day_and_month(cell: Cell) -> bool:
    """Return whether a cell is a date, such as 03/04/2001, that needs the order of day and month."""
    return isinstance(cell, str) and bool(_NUMERIC_DATE.fullmatch(_CLOCK.sub("", cell)))


def _as_float(text: str, decimal: str) -> float | None:
    if decimal == "." and _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    whole, mark, fraction = text.partition(decimal)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '’]\d{3})+", whole):
        whole = re.sub(r"[., '’]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    return float(plain) if "." not in whole and _PLAIN_NUMBER.fullmatch(plain) else None


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return the mark that is used by most of the cells that can be read only one way, or None if there are none."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and not _EITHER_MARK.fullmatch(cell):
            fits = [mark for mark in votes if mark in cell and _as_float(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def date_order(cells: Iterable[Cell]) -> str | None:
    """Return the order of day and month that the dates show, or None if they show neither or both."""
    dates = [match for cell in cells if (match := _NUMERIC_DATE.fullmatch(_CLOCK.sub("", str(cell))))]
    day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in (1, 2))
    return None if day_first == month_first else "day_first" if day_first else "month_first"


def number(expected: str, accepts: Callable[[float], bool] = lambda value: True) -> Callable[[Cell, Spelling], float]:
    """Return a reader of the numbers that `accepts` allows. `expected` describes them."""

    def read(cell: Cell, spelling: Spelling) -> float:
        value = None
        if isinstance(cell, str):
            if spelling.decimal is None and _EITHER_MARK.fullmatch(cell):
                raise CellError(f"that can be read two ways: {_how_to_settle(cell, spelling)}")
            value = _as_float(cell, spelling.decimal or ".")
            if value is None and _as_float(cell, "." if spelling.decimal == "," else ",") is not None:
                mark = "comma" if spelling.decimal == "," else "point"
                raise CellError(f"expected {expected}, with a decimal {mark} as in the rest of the table")
        elif isinstance(cell, int | float):
            value = float(cell)
        if value is None or not math.isfinite(value) or not accepts(value):
            raise CellError(f"expected {expected}")
        return value

    return read


def _how_to_settle(cell: str, spelling: Spelling) -> str:
    if spelling.options_file:
        return f'give this table decimal = "." or "," in {spelling.options_file}'
    return f"write it as {re.sub('[.,]', '', cell)} or as {cell}0"


not_negative = number("a number, 0 or more", lambda value: value >= 0)
_calendar_year = number("a year such as 1996 or 1996-97", lambda value: value.is_integer() and 0 <= value <= 9999)


def year(cell: Cell, spelling: Spelling) -> int:
    """Read a year, or a fishing year such as 1996-97 as its first."""
    if span := re.fullmatch(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})", str(cell)):
        first = int(span[1])
        if int(span[2]) in (first + 1, (first + 1) % 100):
            return first
    if isinstance(cell, dt.date) or _MADE_A_DATE.fullmatch(as_text(cell)):
        raise CellError(
            "that is a date, as Excel makes of a fishing year such as 2001-02: write the first year alone, as 2001"
        )
    return int(_calendar_year(cell, spelling))


def text(cell: Cell, spelling: Spelling) -> str:
    """Read a name as it was written."""
    if cell == "" or is_error(cell):
        raise CellError("expected a name")
    return unicodedata.normalize("NFC", unguard_text(as_text(cell)))


def label(cell: Cell, spelling: Spelling) -> str:
    """Read a name that groups rows, such as a source, in any case."""
    return plain_label(text(cell, spelling))


def code(cell: Cell, spelling: Spelling) -> str:
    """Read a label that is often a number, such as an area, which some programs save as 916.0."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", label(cell, spelling))


def choice(spellings: Mapping[Meaning, str]) -> Callable[[Cell, Spelling], Meaning]:
    """Return a reader of the keys, each of which may also be written as any word of its value."""
    meanings = {word.replace("_", ""): key for key, words in spellings.items() for word in (str(key), *words.split())}

    def read(cell: Cell, spelling: Spelling) -> Meaning:
        word = re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell))
        letters = plain_name(word).replace("_", "") if not re.search(r"\d\W+\d", word) else ""
        if word.startswith(("-", "#", "!", ";", "<", ">")) or letters not in meanings:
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


def month(cell: Cell, spelling: Spelling) -> int:
    """Read a month by its number or name."""
    value = _as_float(str(cell), spelling.decimal or ".")
    return _month_by_name(cell if value is None else f"{value:g}", spelling)


def date(cell: Cell, spelling: Spelling) -> dt.date:
    """Read a date, without its time of day."""
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    written = re.sub(r"^(\d{8})[.,]0+$", r"\1", _CLOCK.sub("", str(cell)))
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
            day = dt.datetime.strptime(re.sub(r"[-/.,\s]+", " ", written), pattern).date()
        except ValueError:
            continue
        is_last_century = pattern.endswith("%y") and day.year > max(spelling.latest_year, 2000)
        return day.replace(year=day.year - 100) if is_last_century else day
    raise CellError("expected a date such as 2001-04-23")

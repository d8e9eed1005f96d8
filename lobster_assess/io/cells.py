"""Reading one cell as people write it.

There are three groups of functions here: tests of what a cell looks like, inference of how a table writes its numbers
and dates, and readers. A reader takes a cell and the table's `Spelling`. It returns the value, or raises `CellError`
with the remedy.
"""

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
LAST_MONTH = 12  # A larger number in a date can only be the day.

_WORDS_FOR_MISSING = ("", "na", "n/a", "nan", "null", "<na>", "nat")
_DASHES = ("-", "--", "–", "—", ".")
_SPREADSHEET_ERROR = re.compile(r"#(N/[ADB]|NV|DIV/0!|[^\W\d]{3,}[!?]|[¡¿]\S+|GETTING_DATA|#{3,})|Err:\d{3}")

_NUMERAL = re.compile(r"[-+−]?[.,]?\d[-+−.,\deE '’\s]*")
_STARTS_AS_A_VALUE = re.compile(r"[-+−]?[.,]?\d")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d+)?", re.ASCII)
_AMBIGUOUS_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # As 1.027, whose mark may be for decimals or thousands.

# What Excel makes of 2001-02 to 2011-12: Feb-01, 1-Feb, 01/02/2001, or its count of days.
_FISHING_YEAR_AS_DATE = re.compile(
    r"[A-Za-z]{3}[-/ ]\d\d(\d\d)?|\d+[-/ ][A-Za-z]{3}([-/ ]\d+)?|\d+[-/.]\d+[-/.]\d+([ T].*)?|(3[6-9]|40)\d{3}"
)
_TIME_OF_DAY = re.compile(r"(?<![ T])[ T]++\d{1,2}:\d\d.*$")
_DAY_AND_MONTH_DATE = re.compile(r"(?P<first>\d{1,2})[-/. ]+(?P<second>\d{1,2})[-/. ]+(?P<year>\d{4}|\d\d)")
_UNAMBIGUOUS_DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_SERIAL_DAY_ZERO = dt.date(1899, 12, 30)  # A spreadsheet counts days from here.
_SERIAL_DAYS = range(12_000, 75_000)  # From 1932 to 2105.
_MONTH_NAMES = (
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
)


class CellError(Exception):
    """A cell that cannot be read. The message is the remedy."""


@dataclass(frozen=True)
class Spelling:
    """How one table writes numbers and dates."""

    decimal: str | None = "."  # The decimal mark. None if neither the table nor its options settle it.
    date_order: str | None = None  # "day_first" or "month_first". None if neither settles it.
    latest_year: int = 2039  # A year of two digits is in the last century if it would otherwise be after this.
    options_file: str | None = None  # Where the table can be given `decimal`, such as "the stock file".


# Gives the value of a cell, whose type depends on the column. None makes the cell a blank.
Reader = Callable[[Cell, Spelling], object]


# What a cell looks like.


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it, so that the number 916.0 is 916."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank, or says so, as NA does."""
    return isinstance(cell, str) and cell.lower() in _WORDS_FOR_MISSING


def is_missing_or_dash(cell: Cell) -> bool:
    """Return whether a cell is blank in a column in which none and not known come to the same."""
    return is_missing(cell) or cell in _DASHES


def is_error(cell: Cell) -> bool:
    """Return whether a cell is a spreadsheet's error, such as #REF!."""
    return isinstance(cell, str) and bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_comment(cell: Cell) -> bool:
    """Return whether a cell starts with the mark of a comment."""
    return isinstance(cell, str) and cell.startswith(("#", "//", "%")) and not is_error(cell)


def is_numeral(cell: Cell) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return bool(_NUMERAL.fullmatch(str(cell)))


def is_value(cell: Cell) -> bool:
    """Return whether a cell is a number or a date, or starts as one."""
    return not isinstance(cell, str) or bool(_STARTS_AS_A_VALUE.match(cell))


def has_ambiguous_mark(cell: Cell) -> bool:
    """Return whether a number, such as 1.027, has a mark that may be for decimals or for thousands."""
    return isinstance(cell, str) and bool(_AMBIGUOUS_MARK.fullmatch(cell))


def is_day_and_month(cell: Cell) -> bool:
    """Return whether a cell is a date, such as 03/04/2001, that needs the order of day and month."""
    return isinstance(cell, str) and bool(_DAY_AND_MONTH_DATE.fullmatch(_TIME_OF_DAY.sub("", cell)))


# How a table writes its numbers and dates.


def infer_decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return the mark that is used by most of the cells that can be read only one way, or None if there are none."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if not isinstance(cell, str) or _AMBIGUOUS_MARK.fullmatch(cell):
            continue
        possible_marks = [mark for mark in votes if mark in cell and _parse_float(cell, mark) is not None]
        if len(possible_marks) == 1:
            votes[possible_marks[0]] += 1
    if not any(votes.values()):
        return None
    return max(votes, key=votes.__getitem__)


def infer_date_order(cells: Iterable[Cell]) -> str | None:
    """Return the order of day and month that the dates show, or None if they show neither or both."""
    matches = (_DAY_AND_MONTH_DATE.fullmatch(_TIME_OF_DAY.sub("", str(cell))) for cell in cells)
    dates = [match for match in matches if match]
    shows_day_first = any(int(parts["first"]) > LAST_MONTH for parts in dates)
    shows_month_first = any(int(parts["second"]) > LAST_MONTH for parts in dates)
    if shows_day_first == shows_month_first:
        return None
    return "day_first" if shows_day_first else "month_first"


# Readers of numbers.


def number(expected: str, accepts: Callable[[float], bool] = lambda value: True) -> Callable[[Cell, Spelling], float]:
    """Make a reader of finite numbers.

    Parameters
    ----------
    expected
        What the column holds, in words that can follow "expected" in a message, such as "a size above 0".
    accepts
        Whether a number is allowed in the column.

    Returns
    -------
    Callable
        The reader.
    """

    def read(cell: Cell, spelling: Spelling) -> float:
        """Read a number that `accepts` allows."""
        value = None
        if isinstance(cell, str):
            value = _parse_in_spelling(cell, spelling, expected)
        elif isinstance(cell, int | float):
            value = float(cell)
        if value is None or not math.isfinite(value) or not accepts(value):
            raise CellError(f"expected {expected}")
        return value

    return read


def _parse_in_spelling(written: str, spelling: Spelling, expected: str) -> float | None:
    """Return the number that some text holds, or None. Refuse one whose decimal mark is in doubt or is the other."""
    if spelling.decimal is None and _AMBIGUOUS_MARK.fullmatch(written):
        raise CellError(f"that can be read two ways: {_ambiguous_mark_remedy(written, spelling)}")
    value = _parse_float(written, spelling.decimal or ".")
    if value is not None:
        return value
    other_mark = "." if spelling.decimal == "," else ","
    if _parse_float(written, other_mark) is not None:
        mark_name = "comma" if spelling.decimal == "," else "point"
        raise CellError(f"expected {expected}, with a decimal {mark_name} as in the rest of the table")
    return None


def _parse_float(written: str, decimal: str) -> float | None:
    """Return the number that some text holds under this decimal mark, or None. Thousands may be set apart."""
    if decimal == "." and _PLAIN_NUMBER.fullmatch(written):
        return float(written)
    written = unicodedata.normalize("NFKC", written).replace("−", "-")
    whole, mark, fraction = written.partition(decimal)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '’]\d{3})+", whole):
        whole = re.sub(r"[., '’]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    if "." in whole or not _PLAIN_NUMBER.fullmatch(plain):
        return None
    return float(plain)


def _ambiguous_mark_remedy(written: str, spelling: Spelling) -> str:
    if spelling.options_file:
        return f'give this table decimal = "." or "," in {spelling.options_file}'
    return f"write it as {re.sub('[.,]', '', written)} or as {written}0"


not_negative = number("a number, 0 or more", lambda value: value >= 0)


# Readers of names.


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


def series_name(cell: Cell, spelling: Spelling) -> str:
    """Read the name of a series in lower case with underscores, as a key of a settings file is written."""
    name = text(cell, spelling)
    if not name[0].isalnum() and name[0] not in "_'\"":
        raise CellError("expected a name; to leave a row out, start it with #")
    return plain_name(name.lower())


def choice(spellings: Mapping[Meaning, str]) -> Callable[[Cell, Spelling], Meaning]:
    """Make a reader of one of a few values, whatever their case and punctuation.

    Parameters
    ----------
    spellings
        Each value, with the other words that may stand for it, set apart by spaces: `{"yes": "y true 1"}`.

    Returns
    -------
    Callable
        The reader, which gives a key of `spellings`.
    """
    meanings = {}
    for meaning, other_words in spellings.items():
        for word in (str(meaning), *other_words.split()):
            meanings[word.replace("_", "")] = meaning

    def read(cell: Cell, spelling: Spelling) -> Meaning:
        """Read one of the choices."""
        written = re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell))
        has_mark_between_digits = re.search(r"\d\W+\d", written)  # Without its mark, 1.2 would be read as 12.
        letters = "" if has_mark_between_digits else plain_name(written).replace("_", "")
        if written.startswith(("-", "#", "!", ";", "<", ">")) or letters not in meanings:
            raise CellError(f"expected {' or '.join(map(str, spellings))}")
        return meanings[letters]

    return read


# Readers of years, months and dates.

_calendar_year = number("a year such as 1996 or 1996-97", lambda value: value.is_integer() and 0 <= value <= 9999)
_month_by_name = choice({ordinal: f"{name} {name[:3]} {name[:4]}" for ordinal, name in enumerate(_MONTH_NAMES, 1)})


def year(cell: Cell, spelling: Spelling) -> int:
    """Read a year, or a fishing year such as 1996-97 as its first."""
    if span := re.fullmatch(r"(?P<first>\d{4}) ?[-–/] ?(?P<second>\d\d|\d{4})", str(cell)):
        first = int(span["first"])
        if int(span["second"]) in (first + 1, (first + 1) % 100):
            return first
    if isinstance(cell, dt.date) or _FISHING_YEAR_AS_DATE.fullmatch(as_text(cell)):
        raise CellError(
            "that is a date, as Excel makes of a fishing year such as 2001-02: write the first year alone, as 2001"
        )
    return int(_calendar_year(cell, spelling))


def month(cell: Cell, spelling: Spelling) -> int:
    """Read a month by its number or name."""
    value = _parse_float(str(cell), spelling.decimal or ".")
    return _month_by_name(cell if value is None else f"{value:g}", spelling)


def date(cell: Cell, spelling: Spelling) -> dt.date:
    """Read a date, without its time of day."""
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    written = _TIME_OF_DAY.sub("", str(cell))
    written = re.sub(r"^(\d{8})[.,]0+$", r"\1", written)  # 20010423 may have been saved as 20010423.0.

    serial = re.fullmatch(r"(?P<days>\d{5})([.,]\d+)?", written)
    if serial and int(serial["days"]) in _SERIAL_DAYS:
        return _SERIAL_DAY_ZERO + dt.timedelta(int(serial["days"]))

    spaced = re.sub(r"[-/.,\s]+", " ", written)
    for date_format in _possible_date_formats(written, spelling):
        try:
            day = dt.datetime.strptime(spaced, date_format).date()
        except ValueError:
            continue
        is_last_century = date_format.endswith("%y") and day.year > max(spelling.latest_year, 2000)
        return day.replace(year=day.year - 100) if is_last_century else day
    raise CellError("expected a date such as 2001-04-23")


def _possible_date_formats(written: str, spelling: Spelling) -> tuple[str, ...]:
    """Return the `strptime` formats to try on a date, once its parts are set apart by spaces."""
    if parts := _DAY_AND_MONTH_DATE.fullmatch(written):
        if spelling.date_order is None:
            raise CellError(
                'day and month cannot be told apart: give this table date_order = "day_first" or "month_first" '
                "in the stock file"
            )
        day_and_month = "%d %m" if spelling.date_order == "day_first" else "%m %d"
        year_format = "%Y" if len(parts["year"]) == 4 else "%y"
        return (f"{day_and_month} {year_format}",)
    if written.isdigit() and len(written) != len("yyyymmdd"):
        return ()
    return _UNAMBIGUOUS_DATE_FORMATS

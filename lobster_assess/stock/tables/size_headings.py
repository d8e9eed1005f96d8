"""Reading a size or a size class as it is written in a heading or a cell: 58.75, CL45, male 36-48 mm, <42 or 72+."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from lobster_assess.io.heading_names import AMOUNT_UNITS, plain_name, unit_of

# These stand for the missing limit of a class such as <42 or 72+.
OPEN_BELOW = 0.001
OPEN_ABOVE = 1e6

_MAX_JOINED_CLASS_WIDTH = 20  # Of a class written as 30_32, which could also be a decimal.
_MAX_TEXT_LENGTH = 80
_NEUTRAL_WORDS = re.compile(
    r"(?<![^\W\d_])(x|size|sizes|bin|class|l|len|lf|length|lengths|tw|cl|tl|carapace|tail|width|freq|frequency|count|n"
    r"|mm|cm)(?![^\W\d_])",
    re.IGNORECASE,
)
_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_UNIT = r"(?:[\s_.]*\(?[mc]m\)?)?"
# The ways to write a size. The first that matches is taken.
_FORMS = [
    # [30,32), as R's cut() writes.
    r"[\[(]\s*(?P<lower>\d{1,6}(?:\.\d+)?)\s*[,;]\s*(?P<upper>\d{1,6}(?:\.\d+)?)\s*[\])]",
    # 30-32, or 30 to 32.
    rf"(?P<lower>{_NUMBER}){_UNIT}[\s_]*(?:[-–—−]|to)[\s_]*<?\s*(?P<upper>{_NUMBER})",
    # <42, or under 42.
    rf"(?:<=?|≤|under|below|less[\s_]than|up[\s_]to|lt)[\s_]*(?P<upper>{_NUMBER})",
    # 42 and under.
    rf"(?P<upper>{_NUMBER}){_UNIT}[\s_]*(?:and|or|&)[\s_]*(?:under|below|less|smaller)",
    # >72, or over 72.
    rf"(?:>=?|≥|over|above|more[\s_]than|gt|ge)[\s_]*(?P<lower>{_NUMBER})",
    # 72+, or 72 and over.
    rf"(?P<lower>{_NUMBER}){_UNIT}[\s_]*(?:\+|plus|(?:and|or|&)[\s_]*(?:over|above|more|larger|up))",
    # 58.75 or 58_75: a decimal, or perhaps a class.
    r"(?P<whole>\d{1,6})(?P<joint>[._])(?P<part>\d{1,20})",
    # 45, or 4.5e+01.
    rf"(?P<size>{_NUMBER}(?:e[+-]?0?\d)?)[-.]?",
]
# A word may come before or after. A sign just before a number is not part of a word.
_WORD_BEFORE = r"(?P<before>(?:[^\W\d][^\d<>≤≥]*?)??)"
_WORD_AFTER = r"(?P<after>[\s_.]+\(?[^\W\d]\D*|[^\W\d]+|)"
_PATTERNS = [re.compile(rf"{_WORD_BEFORE}\(?{form}{_UNIT}\)?{_WORD_AFTER}", re.IGNORECASE) for form in _FORMS]


class JoinedNumbers(NamedTuple):
    """The parts of a heading such as 30_32 or X30.32, which may be a decimal or the limits of a class."""

    first: int
    second: int
    joint: str  # "_" or ".".


class WrittenSize(NamedTuple):
    """What a heading or a cell says of the animals that it counts."""

    word: str  # Perhaps their sex. Empty if it has only words such as size or CL.
    lower: float  # The size, or the lower limit of a class.
    upper: float | None  # None for a single size.
    unit: str | None
    joined: JoinedNumbers | None = None  # The other way to read it, if it may be a class that was read as a decimal.


def parse_size(written: str) -> WrittenSize | None:
    """Return the size or class that some text stands for, or None if it stands for neither."""
    text = unicodedata.normalize("NFKC", written).strip()
    if len(text) > _MAX_TEXT_LENGTH or re.fullmatch(r"X\.+\d.*", text):  # R writes X.42 for both <42 and >42.
        return None
    match = _match_a_form(text)
    if match is None:
        return None
    parts = {name: value for name, value in match.groupdict().items() if value}
    word = _meaningful_word(f"{match['before']} {match['after']}")
    unit = unit_of(re.sub(r"\d+", " ", text), ignoring=AMOUNT_UNITS)

    if "whole" in parts:
        joined = None
        if parts["joint"] == "_" or "before" in parts:  # A program has made a name of it.
            joined = JoinedNumbers(first=int(parts["whole"]), second=int(parts["part"]), joint=parts["joint"])
        decimal = float(f"{parts['whole']}.{parts['part']}")
        return WrittenSize(word=word, lower=decimal, upper=None, unit=unit, joined=joined)
    if "size" in parts:
        return WrittenSize(word=word, lower=_to_float(parts["size"]), upper=None, unit=unit)
    lower = max(_to_float(parts["lower"]), OPEN_BELOW) if "lower" in parts else OPEN_BELOW
    upper = _to_float(parts["upper"]) if "upper" in parts else OPEN_ABOVE
    return WrittenSize(word=word, lower=lower, upper=upper, unit=unit)


def sizes_of_headings(headings: Mapping[int, str]) -> dict[int, WrittenSize]:
    """Return the size of each heading that has one, under the same key.

    Programs turn both 30-32 and 30.32 into 30_32 or X30.32. These are classes only if all of them follow on from one
    another as classes do.
    """
    sizes = {}
    for key, heading in headings.items():
        if size := parse_size(heading):
            sizes[key] = size
    if _are_classes({size.joined for size in sizes.values() if size.joined}):
        for key, size in sizes.items():
            if size.joined:
                sizes[key] = size._replace(lower=float(size.joined.first), upper=float(size.joined.second))
    return sizes


def _match_a_form(text: str) -> re.Match[str] | None:
    """Return the match of the first way to write a size that fits the whole text, or None."""
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            return match
    return None


def _meaningful_word(text: str) -> str:
    """Return the words around a size, less those such as `length` that say nothing of the animals."""
    word = _NEUTRAL_WORDS.sub(" ", text).strip(" _.-:()[]")
    if re.search(r"[+/&,]", word):  # M+F is kept as it was written, for the message that refuses it.
        return word
    return plain_name(word)


def _to_float(number: str) -> float:
    return float(number.replace(",", "."))


def _are_classes(joined: set[JoinedNumbers]) -> bool:
    """Return whether some pairs of numbers are all the limits of narrow classes that follow on from one another."""
    pairs = sorted(joined, key=lambda pair: (pair.first, pair.second))
    if not all(0 < pair.second - pair.first <= _MAX_JOINED_CLASS_WIDTH for pair in pairs):
        return False
    gaps = {later.first - earlier.second for earlier, later in pairwise(pairs)}
    if any(pair.joint == "." for pair in pairs):  # These are more likely decimals, so they must meet exactly.
        return gaps in ({0}, {1})
    return all(gap >= 0 for gap in gaps)

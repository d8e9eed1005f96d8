"""Reads a size or a size class as it is written in a heading or a cell: 58.75, CL45, male 36-48 mm, <42 or 72+."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from lobster_assess.io.heading_names import AMOUNTS, plain_name, unit_of

OPEN_BELOW, OPEN_ABOVE = 0.001, 1e6  # Stand for the missing limit of a class such as <42 or 72+.

_WIDEST_JOINED_CLASS = 20  # Of those written as 30_32, which could also be a decimal.
_LONGEST = 80
_NEUTRAL_WORDS = re.compile(
    r"(?<![^\W\d_])(x|size|sizes|bin|class|l|len|lf|length|lengths|tw|cl|tl|carapace|tail|width|freq|frequency|count|n"
    r"|mm|cm)(?![^\W\d_])",
    re.IGNORECASE,
)
_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_UNIT = r"(?:[\s_.]*\(?[mc]m\)?)?"
_FORMS = [
    r"[\[(]\s*(?P<lower>\d{1,6}(?:\.\d+)?)\s*[,;]\s*(?P<upper>\d{1,6}(?:\.\d+)?)\s*[\])]",  # As R's cut() writes.
    rf"(?P<lower>{_NUMBER}){_UNIT}[\s_]*(?:[-–—−]|to)[\s_]*<?\s*(?P<upper>{_NUMBER})",
    rf"(?:<=?|≤|under|below|less[\s_]than|up[\s_]to|lt)[\s_]*(?P<upper>{_NUMBER})",
    rf"(?P<upper>{_NUMBER}){_UNIT}[\s_]*(?:and|or|&)[\s_]*(?:under|below|less|smaller)",
    rf"(?:>=?|≥|over|above|more[\s_]than|gt|ge)[\s_]*(?P<lower>{_NUMBER})",
    rf"(?P<lower>{_NUMBER}){_UNIT}[\s_]*(?:\+|plus|(?:and|or|&)[\s_]*(?:over|above|more|larger|up))",
    r"(?P<whole>\d{1,6})(?P<joint>[._])(?P<part>\d{1,20})",
    rf"(?P<size>{_NUMBER}(?:e[+-]?0?\d)?)[-.]?",
]
# A word may come before or after. A sign just before a number is not part of a word.
_PATTERNS = [
    re.compile(
        rf"(?P<before>(?:[^\W\d][^\d<>≤≥]*?)??)\(?{form}{_UNIT}\)?(?P<after>[\s_.]+\(?[^\W\d]\D*|[^\W\d]+|)", re.I
    )
    for form in _FORMS
]


class Size(NamedTuple):
    """What a heading or a cell says of the animals that it counts."""

    word: str  # Perhaps their sex. Empty if it has only words such as size or CL.
    lower: float
    upper: float | None  # None for a single size.
    unit: str | None
    joined: tuple[int, int, str] | None = None  # For 30_32 or X30.32, the two numbers and what joins them.


def size_of(written: str) -> Size | None:
    """Return the size or class that some text stands for, or None if it stands for neither."""
    text = unicodedata.normalize("NFKC", written).strip()
    if len(text) > _LONGEST or re.fullmatch(r"X\.+\d.*", text):  # R writes X.42 for both <42 and >42.
        return None
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None)
    if match is None:
        return None
    parts = {name: value for name, value in match.groupdict().items() if value}
    word = _NEUTRAL_WORDS.sub(" ", f"{match['before']} {match['after']}").strip(" _.-:()[]")
    word = word if re.search(r"[+/&,]", word) else plain_name(word)
    unit = unit_of(re.sub(r"\d+", " ", text), ignoring=AMOUNTS)
    if "whole" in parts:
        is_made_a_name = parts["joint"] == "_" or "before" in parts
        joined = (int(parts["whole"]), int(parts["part"]), parts["joint"]) if is_made_a_name else None
        return Size(word, float(f"{parts['whole']}.{parts['part']}"), None, unit, joined)
    limits = {name: float(parts[name].replace(",", ".")) for name in ("size", "lower", "upper") if name in parts}
    if "size" in limits:
        return Size(word, limits["size"], None, unit)
    return Size(word, max(limits.get("lower", 0), OPEN_BELOW), limits.get("upper", OPEN_ABOVE), unit)


def sizes_of_headings(headings: Mapping[int, str]) -> dict[int, Size]:
    """Return the size of each heading that has one.

    Programs turn both 30-32 and 30.32 into 30_32 or X30.32. These are classes only if all of them follow on from one
    another as classes do.
    """
    sizes = {at: size for at, heading in headings.items() if (size := size_of(heading))}
    pairs = sorted({size.joined for size in sizes.values() if size.joined})
    could_be_classes = all(0 < upper - lower <= _WIDEST_JOINED_CLASS for lower, upper, _ in pairs)
    gaps = [later[0] - earlier[1] for earlier, later in pairwise(pairs)]
    has_points = any(joint == "." for *_, joint in pairs)
    follow_on = set(gaps) in ({0}, {1}) if has_points else all(gap >= 0 for gap in gaps)
    if not (could_be_classes and follow_on):
        return sizes
    return {
        at: size._replace(lower=float(size.joined[0]), upper=float(size.joined[1])) if size.joined else size
        for at, size in sizes.items()
    }

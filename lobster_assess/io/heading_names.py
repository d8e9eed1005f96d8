"""What a heading says: the name of its column, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

_SPELLINGS = {
    "t": "t tonne tonnes ton tons mt",
    "kg": "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes",
    "g": "g gram grams gramme grammes",
    "kt": "kt kilotonne kilotonnes kiloton kilotons",
    "lb": "lb lbs pound pounds klb klbs mlb mlbs",
    "numbers": "numbers number individuals pieces",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "cm": "cm cms centimetre centimetres centimeter centimeters",
    "inches": "in inch inches",
    "percent": "percent pct",
    "dollars": "dollars",
}
LENGTHS = ("mm", "cm", "inches")
AMOUNTS = ("t", "kg", "g", "kt", "lb", "numbers")
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNITS_ONLY_AT_THE_END = ("g", "in", "number")  # Elsewhere in a heading, these are ordinary words.
_MULTIPLES = {
    "thousands": re.compile(r"x?1?000s?|thousands?|k"),
    "millions": re.compile(r"millions?"),
}
_FILLERS = ("in", "of", "metric", "x", "s", "1")


@lru_cache(maxsize=4096, typed=True)
def plain_name(cell: object) -> str:
    """Return text in lower case with underscores: `Release size ` and `releaseSize` both become `release_size`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", unicodedata.normalize("NFKC", str(cell)))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def _words(heading: str) -> list[str]:
    """Return the words of a heading, with the signs that change its meaning spelt out."""
    spelt = heading.replace("%", " percent ").replace("$", " dollars ").replace("/", " per ")
    return plain_name(re.sub(r"(?<=000)(?=[a-rt-z])", " ", spelt)).split("_")


def _multiple(word: str) -> str | None:
    return next((name for name, pattern in _MULTIPLES.items() if pattern.fullmatch(word)), None)


def unit_of(heading: str, ignoring: Collection[str] = ()) -> str | None:
    """Return the unit that a heading names anywhere, such as `kg`, `thousands of t` or `kg per pot`, or None."""
    words = _words(heading)
    named = [at for at, word in enumerate(words) if word in _UNITS and _UNITS[word] not in ignoring]
    named = [at for at in named if at == len(words) - 1 or words[at] not in _UNITS_ONLY_AT_THE_END]
    multiple = next(filter(None, map(_multiple, words)), None)
    if not named:
        return multiple
    unit, rest = _UNITS[words[named[-1]]], words[named[-1] + 1 :]
    if multiple:
        return "t" if (multiple, unit) == ("thousands", "kg") else f"{multiple} of {unit}"
    if rest[:1] == ["per"] and rest[1:] not in (["year"], ["yr"], ["y"], ["season"], ["month"]):
        return " ".join([unit, *rest])
    return unit


def is_rate(unit: str | None) -> bool:
    """Return whether a unit is one such as `kg per pot`."""
    return unit is not None and " per" in unit


def without_unit(heading: str) -> str:
    """Return the plain name of a heading less a unit at its end: `Catch ('000 t)` is `catch`."""
    words = _words(heading)
    end = len(words)
    if "per" in words[2:] and words[words.index("per", 2) - 1] in _UNITS:
        end = words.index("per", 2)
    while end > 1 and (words[end - 1] in _UNITS or words[end - 1] in _FILLERS or _multiple(words[end - 1])):
        end -= 1
    return "_".join(words[:end]) if unit_of("_".join(words[end:])) else plain_name(heading)

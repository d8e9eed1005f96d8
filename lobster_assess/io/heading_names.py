"""What a heading says: the name of its column, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from lobster_assess.io.sheets import Cell

LENGTH_UNITS = ("mm", "cm", "inches")
AMOUNT_UNITS = ("t", "kg", "g", "kt", "lb", "numbers")

_SPELLINGS_OF_UNIT = {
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
_UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS_OF_UNIT.items() for word in words.split()}
_UNITS_ONLY_AT_THE_END = ("g", "in", "number")  # Elsewhere in a heading, these are ordinary words.
_MULTIPLES = {
    "thousands": re.compile(r"x?1?000s?|thousands?|k"),
    "millions": re.compile(r"millions?"),
}
_FILLER_WORDS = ("in", "of", "metric", "x", "s", "1")  # As in "Catch in metric tons".
_PERIODS = ("year", "yr", "y", "season", "month")  # An amount per period is still an amount, not a rate.


@lru_cache(maxsize=4096, typed=True)
def plain_name(cell: Cell) -> str:
    """Return text in lower case with underscores: `Release size ` and `releaseSize` both become `release_size`."""
    text = unicodedata.normalize("NFKC", str(cell))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text)
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def unit_of(heading: str, ignoring: Collection[str] = ()) -> str | None:
    """Find the unit that a heading names anywhere in it.

    Parameters
    ----------
    heading
        The heading as it was typed.
    ignoring
        Units that cannot be the column's, such as lengths in `Catch (kg) over 54 mm`.

    Returns
    -------
    str or None
        The last unit named, such as `kg`, `thousands of t` or `kg per pot`, or None if there is none.
    """
    words = _split_words(heading)
    multiple = _find_multiple(words)
    unit_index = _find_last_unit(words, ignoring)
    if unit_index is None:
        return multiple
    unit = _UNIT_OF_WORD[words[unit_index]]
    if multiple == "thousands" and unit == "kg":
        return "t"
    if multiple:
        return f"{multiple} of {unit}"
    later_words = words[unit_index + 1 :]
    if later_words[:1] == ["per"] and " ".join(later_words[1:]) not in _PERIODS:
        return " ".join([unit, *later_words])
    return unit


def is_rate(unit: str | None) -> bool:
    """Return whether a unit is one such as `kg per pot`."""
    return unit is not None and " per" in unit


def without_unit(heading: str) -> str:
    """Return the plain name of a heading less a unit at its end: `Catch ('000 t)` is `catch`."""
    words = _split_words(heading)
    name_length = len(words)
    if "per" in words[2:]:  # A name and a unit come before it.
        per_index = words.index("per", 2)
        if words[per_index - 1] in _UNIT_OF_WORD:
            name_length = per_index
    while name_length > 1 and _may_be_part_of_a_unit(words[name_length - 1]):
        name_length -= 1
    if unit_of("_".join(words[name_length:])):
        return "_".join(words[:name_length])
    return plain_name(heading)


def _split_words(heading: str) -> list[str]:
    """Return the words of a heading, with the signs that change its meaning spelt out."""
    text = heading.replace("%", " percent ").replace("$", " dollars ").replace("/", " per ")
    text = re.sub(r"(?<=000)(?=[a-rt-z])", " ", text)  # 000t is two words, but 000s is one.
    return plain_name(text).split("_")


def _find_multiple(words: Iterable[str]) -> str | None:
    """Return `thousands` or `millions`, for the first word that means either, or None."""
    for word in words:
        for multiple, pattern in _MULTIPLES.items():
            if pattern.fullmatch(word):
                return multiple
    return None


def _find_last_unit(words: list[str], ignoring: Collection[str]) -> int | None:
    """Return the index of the last word that names a unit, or None."""
    for index in reversed(range(len(words))):
        word = words[index]
        if word not in _UNIT_OF_WORD or _UNIT_OF_WORD[word] in ignoring:
            continue
        if index == len(words) - 1 or word not in _UNITS_ONLY_AT_THE_END:
            return index
    return None


def _may_be_part_of_a_unit(word: str) -> bool:
    return word in _UNIT_OF_WORD or word in _FILLER_WORDS or _find_multiple([word]) is not None

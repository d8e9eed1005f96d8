"""Reads a versioned TOML file, remembering the line of each key."""

import re
import tomllib
import unicodedata
from collections import Counter
from typing import Any

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.schema_validation import Key, KeyPlaces
from lobster_assess.io.text import BACKSLASH_REMEDY, decode

_HEADER = re.compile(r"""\s*\[+([\w\s."'-]++)\]+\s*(#.*)?$""")
_ASSIGNMENT = re.compile(r"""([\w\s."'-]+)=""")
_MOST_BYTES = 20_000_000
_DEEPEST = 30  # Of tables and lists within one another.
_MOST_DIGITS = 30
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[{{,\[])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{_DEEPEST}}}")
_DEEP_BRACKETS = re.compile(rf"(?:[\[{{][^\[\]{{}}]*+){{{_DEEPEST}}}")
_LONG_NUMBER = re.compile(rf"[\da-fA-F_]{{{_MOST_DIGITS}}}")
_TOO_DEEP = f"tables or lists are nested over {_DEEPEST} deep, which no setting needs; remove the extra levels."
_TOO_LONG = f"a whole number has over {_MOST_DIGITS} digits; correct it."


def parse_toml(content: bytes, file: str, newest_format: int) -> tuple[dict[str, Any], KeyPlaces]:
    """Return the content of a TOML file, and the place of each of its keys."""
    if len(content) > _MOST_BYTES:
        raise Place(file).error(f"this is larger than {_MOST_BYTES // 10**6} MB; check that it is the right file.")
    text = decode(content, file)
    if _DEEP_KEY.search(text):  # The parser's time and memory grow with the square of a key's length.
        raise _place_of(_DEEP_KEY, text, file).error(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(error, text, file) from None
    except RecursionError:
        raise _place_of(_DEEP_BRACKETS, text, file).error(_TOO_DEEP) from None
    except ValueError:
        raise _place_of(_LONG_NUMBER, text, file).error(_TOO_LONG) from None
    _refuse_extremes(document, text, file)
    places = KeyPlaces(file, _key_places(text, file))
    version = document.get("format")
    if isinstance(version, int) and version > newest_format:
        raise places.of("format").error(
            f"format {version} is newer than this release reads ({newest_format}); upgrade lobster-assess."
        )
    return document, places


def _syntax_error(error: tomllib.TOMLDecodeError, text: str, file: str) -> InputError:
    cause, _, position = str(error).partition(" (at ")
    lines = text.rstrip().split("\n")
    stated = re.match(r"line (\d+)", position)
    number = int(stated[1]) if stated else len(lines)
    line = lines[min(number, len(lines)) - 1]
    remedy = "give each key once, as key = value, with text in quotes"
    if re.search(r"[“”„‘’«»]", line.partition("#")[0]):
        remedy = 'this line has curly quotes, as a word processor makes, so retype them as straight ones (")'
    elif "\\" in line and re.search(r"hex|escape|\\|Unicode", cause, re.IGNORECASE):
        remedy = BACKSLASH_REMEDY
    elif odd := re.search(r"[\u00a0\u2007\u202f\u200b−–]", line.partition("#")[0]):
        remedy = f"this line has the character {unicodedata.name(odd[0]).lower()}, so retype it in a text editor"
    elif re.search(r"=\s*-?\d+,\d+\s*(#.*)?$", line):
        remedy = "write a number with a decimal point, and with no commas"
    return Place(file, number).error(f"this is not valid TOML ({cause}); {remedy}.")


def _place_of(pattern: re.Pattern[str], text: str, file: str) -> Place:
    found = pattern.search(text)
    return Place(file, text.count("\n", 0, found.start()) + 1 if found else None)


def _refuse_extremes(document: dict[str, Any], text: str, file: str) -> None:
    """Refuse what the parser allows, but is too deep or too long to check or to print."""
    level: list[object] = [document]
    for _ in range(_DEEPEST):
        if any(isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS for value in level):
            raise _place_of(_LONG_NUMBER, text, file).error(_TOO_LONG)
        in_tables = [item for value in level if isinstance(value, dict) for item in value.values()]
        level = in_tables + [item for value in level if isinstance(value, list) for item in value]
    if level:
        raise _place_of(_DEEP_BRACKETS, text, file).error(_TOO_DEEP)


def _key_places(text: str, file: str) -> dict[Key, Place]:
    def split(dotted: str) -> Key:
        return tuple(part.strip(" \t\"'") for part in dotted.split("."))

    places: dict[Key, Place] = {}
    table: Key = ()
    entries: Counter[Key] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            key = table = split(header[1])
            if line.lstrip().startswith("[["):
                entries[key] += 1
                key = table = (*key, str(entries[key] - 1))
        elif assignment := _ASSIGNMENT.match(line):
            key = table + split(assignment[1])
        else:
            continue
        for length in range(1, min(len(key), _DEEPEST) + 1):
            places.setdefault(key[:length], Place(file, number))
    return places

"""Reads a versioned TOML file, remembering the line of each key."""

import re
import tomllib
from collections import Counter
from typing import Any

from lobster_assess._errors import Place
from lobster_assess.stock.text import decode
from lobster_assess.stock.validation import Key, KeyPlaces

_HEADER = re.compile(r"""\s*\[+([\w\s."'-]+)\]+\s*(#.*)?$""")
_ASSIGNMENT = re.compile(r"""\s*([\w\s."'-]+?)\s*=""")


def parse_toml(content: bytes, file: str, newest_format: int) -> tuple[dict[str, Any], KeyPlaces]:
    text = decode(content, file)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, position = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", position)
        place = Place(file, int(line[1]) if line else text.rstrip().count("\n") + 1)
        raise place.error(
            f"this is not valid TOML ({cause}); give each key once, as key = value, with text in quotes."
        ) from None
    places = KeyPlaces(file, _key_places(text, file))
    version = document.get("format")
    if isinstance(version, int) and version > newest_format:
        raise places.of("format").error(
            f"format {version} is newer than this release reads ({newest_format}); upgrade lobster-assess."
        )
    return document, places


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
        for length in range(1, len(key) + 1):
            places.setdefault(key[:length], Place(file, number))
    return places

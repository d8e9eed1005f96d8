"""Reading a versioned TOML file, with the line on which each key was written."""

import re
import tomllib
import unicodedata
from collections import Counter
from typing import NamedTuple, TypeAlias

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.schema_validation import Key, KeyPlaces
from lobster_assess.io.text import BACKSLASH_REMEDY, decode

# A TOML file, or one table of it, before validation. Narrow a value with `isinstance`, or give it to `validate`.
TomlDocument: TypeAlias = dict[str, object]

_MAX_BYTES = 20_000_000
_MAX_DEPTH = 30  # Of tables and lists within one another.
_MAX_DIGITS = 30

_TABLE_HEADER = re.compile(r"""\s*\[+([\w\s."'-]++)\]+\s*(#.*)?$""")
_ASSIGNMENT = re.compile(r"""([\w\s."'-]+)=""")
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[{{,\[])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{_MAX_DEPTH}}}")
_DEEP_BRACKETS = re.compile(rf"(?:[\[{{][^\[\]{{}}]*+){{{_MAX_DEPTH}}}")
_LONG_NUMBER = re.compile(rf"[\da-fA-F_]{{{_MAX_DIGITS}}}")

_TOO_DEEP = f"tables or lists are nested over {_MAX_DEPTH} deep, which no setting needs; remove the extra levels."
_TOO_LONG = f"a whole number has over {_MAX_DIGITS} digits; correct it."


class ParsedToml(NamedTuple):
    """The content of a TOML file, and where it was written."""

    document: TomlDocument  # Not yet checked against any schema.
    places: KeyPlaces  # The line of each key, for messages.


def parse_toml(content: bytes, file: str, newest_format: int) -> ParsedToml:
    """Parse a TOML file, or raise an `InputError` that names the line at fault.

    Parameters
    ----------
    content
        The bytes of the file, in any common encoding.
    file
        What messages call the file.
    newest_format
        The highest value of the key `format` that this release reads. A newer file is refused.

    Returns
    -------
    ParsedToml
        The unvalidated document, and the place of each of its keys.
    """
    if len(content) > _MAX_BYTES:
        raise Place(file).error(f"this is larger than {_MAX_BYTES // 10**6} MB; check that it is the right file.")
    text = decode(content, file)
    document = _parse_text(text, file)
    _refuse_extreme_values(document, text, file)
    places = KeyPlaces(file, _find_key_places(text, file))
    version = document.get("format")
    if isinstance(version, int) and version > newest_format:
        raise places.of("format").error(
            f"format {version} is newer than this release reads ({newest_format}); upgrade lobster-assess."
        )
    return ParsedToml(document, places)


def _parse_text(text: str, file: str) -> TomlDocument:
    """Return the document that the text holds, or raise each failure of the parser as an `InputError`."""
    if _DEEP_KEY.search(text):  # The parser's time and memory grow with the square of a key's length.
        raise _place_of_match(_DEEP_KEY, text, file).error(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(error, text, file) from None
    except RecursionError:
        raise _place_of_match(_DEEP_BRACKETS, text, file).error(_TOO_DEEP) from None
    except ValueError:
        raise _place_of_match(_LONG_NUMBER, text, file).error(_TOO_LONG) from None


def _syntax_error(error: tomllib.TOMLDecodeError, text: str, file: str) -> InputError:
    """Return the parser's complaint as an error that has a line and a remedy."""
    cause, _, position = str(error).partition(" (at ")
    lines = text.rstrip().split("\n")
    line_match = re.match(r"line (\d+)", position)
    line_number = int(line_match[1]) if line_match else len(lines)
    line = lines[min(line_number, len(lines)) - 1]
    return Place(file, line_number).error(f"this is not valid TOML ({cause}); {_syntax_remedy(line, cause)}.")


def _syntax_remedy(line: str, cause: str) -> str:
    """Return the most likely remedy for a line that the parser refused with this cause."""
    before_comment = line.partition("#")[0]
    if re.search(r"[“”„‘’«»]", before_comment):
        return 'this line has curly quotes, as a word processor makes, so retype them as straight ones (")'
    if "\\" in line and re.search(r"hex|escape|\\|Unicode", cause, re.IGNORECASE):
        return BACKSLASH_REMEDY
    if lookalike := re.search(r"[\u00a0\u2007\u202f\u200b−–]", before_comment):  # Of a space or a minus sign.
        return f"this line has the character {unicodedata.name(lookalike[0]).lower()}, so retype it in a text editor"
    if re.search(r"=\s*-?\d+,\d+\s*(#.*)?$", line):
        return "write a number with a decimal point, and with no commas"
    return "give each key once, as key = value, with text in quotes"


def _place_of_match(pattern: re.Pattern[str], text: str, file: str) -> Place:
    """Return the line on which a pattern first matches, or the file alone if it never does."""
    match = pattern.search(text)
    if match is None:
        return Place(file)
    return Place(file, text.count("\n", 0, match.start()) + 1)


def _refuse_extreme_values(document: TomlDocument, text: str, file: str) -> None:
    """Refuse what the parser allows, but is too deep or too long to check or to print."""
    values: list[object] = [document]  # All the values at one depth.
    for _ in range(_MAX_DEPTH):
        if any(isinstance(value, int) and abs(value) >= 10**_MAX_DIGITS for value in values):
            raise _place_of_match(_LONG_NUMBER, text, file).error(_TOO_LONG)
        nested_values: list[object] = []
        for value in values:
            if isinstance(value, dict):
                nested_values.extend(value.values())
            elif isinstance(value, list):
                nested_values.extend(value)
        values = nested_values
    if values:
        raise _place_of_match(_DEEP_BRACKETS, text, file).error(_TOO_DEEP)


def _find_key_places(text: str, file: str) -> dict[Key, Place]:
    """Return the first line on which each key or table is named, which `tomllib` does not record."""
    places: dict[Key, Place] = {}
    table: Key = ()
    entries_seen: Counter[Key] = Counter()  # Of each array of tables, such as [[rules]].
    for line_number, line in enumerate(text.split("\n"), 1):
        if header := _TABLE_HEADER.match(line):
            table = _split_key(header[1])
            if line.lstrip().startswith("[["):
                position = entries_seen[table]
                entries_seen[table] += 1
                table = (*table, str(position))
            key = table
        elif assignment := _ASSIGNMENT.match(line):
            key = table + _split_key(assignment[1])
        else:
            continue
        for length in range(1, min(len(key), _MAX_DEPTH) + 1):
            places.setdefault(key[:length], Place(file, line_number))
    return places


def _split_key(dotted: str) -> Key:
    return tuple(part.strip(" \t\"'") for part in dotted.split("."))

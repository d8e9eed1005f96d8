"""The one place where a user's file becomes text."""

import codecs
import os
import re
from pathlib import Path
from stat import S_ISBLK, S_ISCHR

import charset_normalizer

from lobster_assess.io.errors import Place

MOST_BYTES = 200_000_000
BACKSLASH_REMEDY = "in double quotes a backslash is an escape, so write a path with /, or put it in single quotes"

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTES_SAMPLED = 400
_ESCAPED_CHARACTER = re.compile(r"[\b\t\n\f\r]")  # What TOML makes of the backslash in a path such as "data\tags.csv".


def read_bytes(path: Path, named_at: Place | None = None) -> bytes:
    """Read a user's file, or raise an `InputError` if it is missing, unreadable, too large or a device.

    Parameters
    ----------
    path
        The file.
    named_at
        The line that asked for the file, if there is one. An error then points to that line.

    Returns
    -------
    bytes
        The whole content of the file.
    """
    place = named_at or Place(str(path))
    if _ESCAPED_CHARACTER.search(str(path)) and not os.path.lexists(path):
        raise place.error(f"the file {str(path)!r} is missing; {BACKSLASH_REMEDY}.")
    try:
        status = path.stat()
        is_device = S_ISCHR(status.st_mode) or S_ISBLK(status.st_mode)
        if status.st_size <= MOST_BYTES and not is_device:
            return path.read_bytes()
    except FileNotFoundError:
        raise place.error(f"the file {path} is missing; put it there, or correct the name.") from None
    except (OSError, ValueError) as error:
        raise place.error(f"{path} cannot be read ({error}); check that it is a file that you may open.") from None
    cause = "is not a file" if is_device else f"is larger than {MOST_BYTES // 10**6} MB"
    raise place.error(f"{path.name} {cause}; check that it is the right file.")


def decode(content: bytes, file: str, encoding: str | None = None) -> str:
    """Return a file's content as text, with Unix line ends and no byte-order mark.

    The encoding is detected unless it is given. `file` is what messages call the file.
    """
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except (LookupError, ValueError):
        raise Place(file).error(f"this cannot be read as {encoding} text; save it as UTF-8.") from None
    text = text.lstrip("\ufeff")
    text = text.rstrip("\x1a\x00")  # The end-of-file mark of DOS, and padding.
    if "\r" not in text:
        return text
    text = re.sub(r"(?<!\r)\r++\n", "\n", text)
    return text.replace("\r", "\n")


def encoding_notes(content: bytes, file: str) -> list[str]:
    """Return a note on the encoding that was guessed for a file, or no note if it is a kind of Unicode."""
    encoding = _detect_encoding(content)
    if encoding.startswith("utf"):
        return []
    return [Place(file).says(f"this was read as {encoding} text; if a name looks wrong, save it as UTF-8.")]


def _detect_encoding(content: bytes) -> str:
    """Return the encoding that a file's byte-order mark names, or else the most likely one."""
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of plain Latin text is zero.
    sample = content[:_BYTES_SAMPLED]
    if sample.count(0) > len(sample) / 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    # A few accents among numbers are too little for a statistical guess, so the usual two come first.
    for encoding in ("utf-8", "cp1252"):
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    guess = charset_normalizer.from_bytes(content).best()
    return guess.encoding if guess else "latin-1"

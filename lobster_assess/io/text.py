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
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, named_at: Place | None = None) -> bytes:
    """The file's content. `named_at` is the line that asked for it, if there is one."""
    place = named_at or Place(str(path))
    if re.search(r"[\b\t\n\f\r]", str(path)) and not os.path.lexists(path):
        raise place.error(f"the file {str(path)!r} is missing; {BACKSLASH_REMEDY}.")
    try:
        status = path.stat()
        is_too_large, is_device = status.st_size > MOST_BYTES, S_ISCHR(status.st_mode) or S_ISBLK(status.st_mode)
        if not is_too_large and not is_device:
            return path.read_bytes()
    except FileNotFoundError:
        raise place.error(f"the file {path} is missing; put it there, or correct the name.") from None
    except (OSError, ValueError) as error:
        raise place.error(f"{path} cannot be read ({error}); check that it is a file that you may open.") from None
    cause = "is not a file" if is_device else f"is larger than {MOST_BYTES // 10**6} MB"
    raise place.error(f"{path.name} {cause}; check that it is the right file.")


def decode(content: bytes, file: str, encoding: str | None = None) -> str:
    """Text with Unix line ends and no byte-order mark."""
    encoding = encoding or _detect(content)
    try:
        text = content.decode(encoding)
    except (LookupError, ValueError):
        raise Place(file).error(f"this cannot be read as {encoding} text; save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n") if "\r" in text else text


def guess_notes(content: bytes, file: str) -> list[str]:
    """A note if the file does not mark its encoding, and is not UTF-8."""
    if (encoding := _detect(content)).startswith("utf"):
        return []
    return [Place(file).says(f"this was read as {encoding} text; if a name looks wrong, save it as UTF-8.")]


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # A few accents among numbers are too little for a statistical guess, so the usual two come first.
    for encoding in ("utf-8", "cp1252"):
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    guess = charset_normalizer.from_bytes(content).best()
    return guess.encoding if guess else "latin-1"

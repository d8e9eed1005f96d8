"""A file of an ADMB model as a stream of values, each of which knows its line."""

import math
from collections.abc import Collection

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.text import decode

_LONGEST_WORD_SHOWN = 60


class ValueStream:
    """The values of one file, read in turn as ADMB reads them: parted by white space, with # starting a comment.

    Each method that reads takes `what`, the value that is expected in words, for the message if it is not there.
    """

    def __init__(self, content: bytes, file: str) -> None:
        lines = decode(content, file).rstrip().split("\n")
        self.file = file
        self._last_line = len(lines)
        self._words: list[str] = []
        self._line_of_word: list[int] = []
        self._words_read = 0
        for line_number, line in enumerate(lines, start=1):
            without_comment, _, _ = line.partition("#")
            for word in without_comment.split():
                self._words.append(word)
                self._line_of_word.append(line_number)

    @property
    def line(self) -> int:
        """The line of the last value that was read."""
        return self._line_of_word[self._words_read - 1] if self._words_read else 1

    @property
    def place(self) -> Place:
        """The file and line of the last value that was read."""
        return Place(self.file, self.line)

    def next_is_number(self) -> bool:
        """Return whether the next value is a number, without reading it."""
        return not self._is_at_end() and parse_number(self._words[self._words_read]) is not None

    def read_word(self, what: str) -> str:
        """Read the next value as text."""
        if self._is_at_end():
            raise Place(self.file, self._last_line).error(
                f"the file ends where {what} should be; it may be truncated, so restore the rest of it."
            )
        word = self._words[self._words_read]
        self._words_read += 1
        return word

    def read_number(self, what: str) -> float:
        """Read a finite number."""
        word = self.read_word(what)
        value = parse_number(word)
        if value is None:
            raise self._unexpected_value_error(word, what)
        return value

    def read_numbers(self, count: int, what: str) -> list[float]:
        """Read several finite numbers."""
        return [self.read_number(what) for _ in range(count)]

    def read_integer(self, what: str, least: float = -math.inf, most: float = math.inf) -> int:
        """Read a whole number from `least` to `most`."""
        value = self.read_number(what)
        if not value.is_integer() or not least <= value <= most:
            raise self._unexpected_value_error(f"{value:g}", what)
        return int(value)

    def read_integers(self, count: int, what: str) -> list[int]:
        """Read several whole numbers."""
        return [self.read_integer(what) for _ in range(count)]

    def read_switch(self, what: str) -> bool:
        """Read 0 as false or 1 as true."""
        what = f"{what} (0 or 1)"
        value = self.read_number(what)
        if value not in (0, 1):
            raise self._unexpected_value_error(f"{value:g}", what)
        return value == 1

    def read_supported(self, supported: Collection[int], what: str) -> int:
        """Read a setting of which only some values can be honoured, and refuse any other."""
        value = self.read_integer(what)
        if value not in supported:
            raise self.place.error(
                f"{what} is {value}, which is not supported; use {' or '.join(map(str, supported))}. "
                "If that is not the setting on this line, a value is missing or extra above it."
            )
        return value

    def _is_at_end(self) -> bool:
        return self._words_read == len(self._words)

    def _unexpected_value_error(self, word: str, what: str) -> InputError:
        """Return the error for a value that is not what was expected, most often because the values have slipped."""
        return self.place.error(f'found "{word[:_LONGEST_WORD_SHOWN]}"; expected {what}. {self._remedy()}')

    def _remedy(self) -> str:
        """Return the sentence that says what to do about an unexpected value."""
        return "Correct it, or look for a missing or extra value above it."


def parse_number(word: str) -> float | None:
    """Return the finite number that a word spells, or None."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None

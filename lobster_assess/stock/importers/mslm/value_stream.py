"""An MSLM file as a stream of values, each of which knows its line."""

import math
from collections.abc import Collection

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.text import decode

CHECK_NUMBER = 12345


def _to_number(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


class Stream:
    def __init__(self, content: bytes, file: str) -> None:
        lines = decode(content, file).rstrip().split("\n")
        self.file = file
        self._words = [(number, word) for number, line in enumerate(lines, 1) for word in line.split("#")[0].split()]
        self._last_line = len(lines)
        self._next = 0

    @property
    def place(self) -> Place:
        """Where the last value was read."""
        return Place(self.file, self._words[self._next - 1][0] if self._next else 1)

    def next_is_number(self) -> bool:
        return self._next < len(self._words) and _to_number(self._words[self._next][1]) is not None

    def word(self, what: str) -> str:
        if self._next == len(self._words):
            raise Place(self.file, self._last_line).error(
                f"the file ends where {what} should be; it may be truncated, so restore the rest of it."
            )
        self._next += 1
        return self._words[self._next - 1][1]

    def number(self, what: str) -> float:
        word = self.word(what)
        if (value := _to_number(word)) is None:
            raise self._slipped(word, what)
        return value

    def numbers(self, count: int, what: str) -> list[float]:
        return [self.number(what) for _ in range(count)]

    def integer(self, what: str, least: float = -math.inf, most: float = math.inf) -> int:
        value = self.number(what)
        if not value.is_integer() or not least <= value <= most:
            raise self._slipped(f"{value:g}", what)
        return int(value)

    def integers(self, count: int, what: str) -> list[int]:
        return [self.integer(what) for _ in range(count)]

    def switch(self, what: str) -> bool:
        value = self.number(f"{what} (0 or 1)")
        if value not in (0, 1):
            raise self._slipped(f"{value:g}", f"{what} (0 or 1)")
        return value == 1

    def only(self, supported: Collection[int], what: str) -> int:
        """A setting of which only some values can be honoured."""
        value = self.integer(what)
        if value not in supported:
            raise self.place.error(
                f"{what} is {value}, which is not supported; use {' or '.join(map(str, supported))}. "
                "If that is not the setting on this line, a value is missing or extra above it."
            )
        return value

    def check_number(self, after: str) -> None:
        what = f"the check number {CHECK_NUMBER} after {after}"
        if _to_number(word := self.word(what)) != CHECK_NUMBER:
            raise self._slipped(word, what)

    def optional_check_number(self, after: str) -> None:
        """Read the check number that may end a file. If it has been read as a value, one is missing above it."""
        if self._next < len(self._words):
            self.check_number(after)
        elif _to_number(word := self._words[-1][1]) == CHECK_NUMBER:
            raise self._slipped(word, f"the last value of {after}")

    def leftovers(self) -> list[str]:
        """A warning if values follow the last one that is read."""
        if self._next == len(self._words):
            return []
        return [Place(self.file, self._words[self._next][0]).says("values after the last check number are not used.")]

    def _slipped(self, word: str, what: str) -> InputError:
        return self.place.error(
            f'found "{word[:60]}"; expected {what}. Correct it, or look for a missing or extra value above it.'
        )

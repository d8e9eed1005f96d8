"""A GMACS file as a stream of values, and the refusal of settings that cannot be imported."""

from collections.abc import Mapping

from lobster_assess.io.errors import InputError, Place
from lobster_assess.stock.importers.value_stream import ValueStream, parse_number

VERSION = "2.20.17"
END_MARK = 9999
_OTHER_LAYOUT = f"look for a missing or extra value above it, and check that the file is for GMACS {VERSION}."


def unsupported(place: Place, what: str, remedy: str) -> InputError:
    """Return the error for something that GMACS can do, but the importer cannot."""
    return place.error(f"{what}, which is not supported; {remedy}.")


class GmacsStream(ValueStream):
    """The values of one of GMACS's files."""

    def read_code(self, what: str, supported: Mapping[int, str], refused: Mapping[int, str] | None = None) -> int:
        """Read a setting of which only some values can be honoured.

        `supported` and `refused` say what each value means, so that a message can name it.
        """
        code = self.read_integer(what)
        if code in supported:
            return code
        meaning = f" ({refused[code]})" if refused and code in refused else ""
        choices = " or ".join(f"{choice} ({text})" for choice, text in supported.items())
        raise self.place.error(
            f"{what} is {code}{meaning}, which is not supported; use {choices}. "
            f"If that is not the setting on this line, {_OTHER_LAYOUT}"
        )

    def read_unused_option(self, what: str) -> None:
        """Read the switch of an option that cannot be imported, and refuse it unless it is off."""
        self.read_code(what, {0: "none"})

    def read_position(self, what: str, count: int) -> int:
        """Read the number of a season, fleet, bin or series, which counts from 1."""
        return self.read_integer(f"{what}, from 1 to {count}", least=1, most=count)

    def read_positive(self, what: str) -> float:
        """Read a number above 0."""
        value = self.read_number(what)
        if value <= 0:
            raise self._unexpected_value_error(f"{value:g}", f"{what}, above 0")
        return value

    def read_end_mark(self) -> None:
        """Read the 9999 that ends the file, and shows that no value has slipped."""
        what = f"the {END_MARK} that ends the file"
        word = self.read_word(what)
        if parse_number(word) != END_MARK:
            raise self._unexpected_value_error(word, what)

    def remaining_words(self) -> list[tuple[str, Place]]:
        """Read each word up to the 9999 that ends the file, or to its end, and return it with its place."""
        words = []
        while not self._is_at_end() and parse_number(word := self.read_word("a value")) != END_MARK:
            words.append((word, self.place))
        return words

    def _remedy(self) -> str:
        return f"Correct it, or {_OTHER_LAYOUT}"

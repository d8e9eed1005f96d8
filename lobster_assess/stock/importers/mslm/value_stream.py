"""An MSLM file as a stream of values, with the check numbers between its parts."""

from lobster_assess.io.errors import Place
from lobster_assess.stock.importers.value_stream import ValueStream, parse_number

CHECK_NUMBER = 12345  # MSLM's files have this between their parts, to show that no value has slipped.
# The end of the warning about each option of MSLM whose import has not been validated.
UNCHECKED = "we have no MSLM result to check this against, so compare the fit with MSLM's own."


class MslmStream(ValueStream):
    """The values of one of MSLM's files."""

    def read_check_number(self, after: str) -> None:
        """Read the check number that follows one part of the file, which `after` names."""
        what = f"the check number {CHECK_NUMBER} after {after}"
        word = self.read_word(what)
        if parse_number(word) != CHECK_NUMBER:
            raise self._unexpected_value_error(word, what)

    def read_optional_check_number(self, after: str) -> None:
        """Read the check number that may end a file. If it has been read as a value, one is missing above it."""
        if not self._is_at_end():
            self.read_check_number(after)
        elif parse_number(self._words[-1]) == CHECK_NUMBER:
            raise self._unexpected_value_error(self._words[-1], f"the last value of {after}")

    def leftover_warnings(self) -> list[str]:
        """Return a warning if values follow the last one that was read."""
        if self._is_at_end():
            return []
        place = Place(self.file, self._line_of_word[self._words_read])
        return [place.says("values after the last check number are not used.")]

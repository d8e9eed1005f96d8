"""The one error that bad input raises, and the places that it points to."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

_MAX_PROBLEMS_SHOWN = 20  # For each file.


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a file, a line, the cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        """Return the first few problems of each file, one on each line, and a count of the rest."""
        problems_by_file: dict[str, list[str]] = {}
        for problem in self.problems:
            file = re.split(r", line |: ", problem)[0]
            problems_by_file.setdefault(file, []).append(problem)
        lines = []
        for file, problems in problems_by_file.items():
            lines += problems[:_MAX_PROBLEMS_SHOWN]
            not_shown = len(problems) - _MAX_PROBLEMS_SHOWN
            if not_shown > 0:
                lines.append(f"{file}: and {not_shown:,} more.")
        return "\n".join(lines)


class Place(NamedTuple):
    """A file, and a line in it where there is one to name."""

    file: str
    line: int | None = None

    def says(self, text: str) -> str:
        """Return a message that starts with this place, as in `catch.csv, line 3: text`."""
        if self.line is None:
            return f"{self.file}: {text}"
        return f"{self.file}, line {self.line}: {text}"

    def error(self, text: str) -> InputError:
        """Return an error about this place, for the caller to raise."""
        return InputError(self.says(text))


def raise_if_any(problems: Iterable[str]) -> None:
    """Raise one `InputError` that lists each distinct problem in order, unless there are none."""
    distinct_problems = tuple(dict.fromkeys(problems))
    if distinct_problems:
        raise InputError(*distinct_problems)


def suggestion(word: str, valid_names: Iterable[str]) -> str:
    """Return the remedy for an unknown name: the nearest valid name, or else a list of them all."""
    by_lower_case = {name.lower(): name for name in valid_names}
    if nearest := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[nearest[0]]}?"
    return f"expected one of {', '.join(by_lower_case.values()) or '(none)'}."

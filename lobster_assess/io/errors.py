"""The one error that bad input raises, and the places that it points to."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

MOST_PROBLEMS_SHOWN = 20  # For each file.


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a file, a line, the cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        by_file: dict[str, list[str]] = {}
        for problem in self.problems:
            by_file.setdefault(re.split(r", line |: ", problem)[0], []).append(problem)
        lines = []
        for file, problems in by_file.items():
            lines += problems[:MOST_PROBLEMS_SHOWN]
            if (more := len(problems) - MOST_PROBLEMS_SHOWN) > 0:
                lines.append(f"{file}: and {more:,} more.")
        return "\n".join(lines)


class Place(NamedTuple):
    """A file, and a line in it where there is one to name."""

    file: str
    line: int | None = None

    def says(self, text: str) -> str:
        return f"{self.file}: {text}" if self.line is None else f"{self.file}, line {self.line}: {text}"

    def error(self, text: str) -> InputError:
        return InputError(self.says(text))


def raise_if_any(problems: Iterable[str]) -> None:
    if found := tuple(dict.fromkeys(problems)):
        raise InputError(*found)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[near[0]]}?"
    return f"expected one of {', '.join(by_lower_case.values()) or '(none)'}."

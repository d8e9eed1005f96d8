"""Choosing the separator that best explains the lines of a text file."""

from collections.abc import Collection, Sequence
from itertools import islice

from lobster_assess.io.cells import is_numeral
from lobster_assess.io.sheets import SPACES, Row
from lobster_assess.io.tables.delimited_text import FILLED_LINE, LINES_SAMPLED, data_lines, split_each_line
from lobster_assess.io.tables.header import best_candidate, top_rows

# Of separators that do equally well, the first is chosen.
_SEPARATORS_OF_HEADERS = (",", ";", "\t", "|", SPACES)
_SEPARATORS_OF_NUMBERS = (";", "|", "\t", ",", SPACES)


def separator_by_header(lines: Sequence[str], names: Collection[str]) -> str:
    """Return the separator under which some line is most like a header of these names, with data below it."""
    top_lines = _top_lines(lines)
    ranks = {}
    for separator in _SEPARATORS_OF_HEADERS:
        rows = list(split_each_line(top_lines, separator))
        if candidate := best_candidate(rows, names):
            ranks[separator] = candidate.rank
    return max(ranks, key=ranks.__getitem__, default=",")


def separator_by_numbers(lines: Sequence[str], *, tabs_may_separate: bool = True) -> str:
    """Return the separator that makes the most numbers of the first lines of data."""
    sample = list(islice(data_lines(lines), LINES_SAMPLED))
    separators = [separator for separator in _SEPARATORS_OF_NUMBERS if tabs_may_separate or separator != "\t"]
    return max(separators, key=lambda separator: _count_numbers(sample, separator))


def _top_lines(lines: Sequence[str]) -> Sequence[str]:
    """Return the lines that may hold the header, and some of the data below them."""
    unsplit_rows = (Row(number, {0: line.lstrip()}) for number, line in enumerate(lines, 1) if FILLED_LINE.search(line))
    last_line = max((row.line for row in top_rows(unsplit_rows)), default=0)
    return lines[:last_line]


def _count_numbers(lines: Sequence[str], separator: str) -> int:
    """Return how many cells are one number each, with no other separator left in them."""
    count = 0
    for row in split_each_line(lines, separator):
        for cell in map(str, row.cells.values()):
            if is_numeral(cell) and not cell.endswith(",") and len(cell.split()) == 1:
                count += 1
    return count

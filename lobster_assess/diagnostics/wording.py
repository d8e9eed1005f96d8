"""Phrases that the messages of a review share."""

from collections.abc import Iterable

from lobster_assess.diagnostics.data_sets import TAG_COUNTS
from lobster_assess.stock.general.general_structure import length_set_name
from lobster_assess.stock.length.schema import LENGTHS

_MOST_NAMED = 5
_LENGTHS_OF_SOURCE = length_set_name("")  # How the name of one source's length samples starts.


def join_names(names: Iterable[str]) -> str:
    """Return the names as a phrase, such as "a, b and c". Those after the fifth are counted, and not named."""
    shown = list(names)
    if len(shown) > _MOST_NAMED:
        shown = [*shown[:_MOST_NAMED], f"{len(shown) - _MOST_NAMED} more"]
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def data_set_title(data_set: str, group: str = "") -> str:
    """Return what a message calls a data set, or one group within it: "length frequencies (mature female)"."""
    title = {LENGTHS: "length frequencies", TAG_COUNTS: "tag counts"}.get(data_set, data_set)
    if data_set.startswith(_LENGTHS_OF_SOURCE):
        title = f"{data_set.removeprefix(_LENGTHS_OF_SOURCE)} length frequencies"
    if group:
        return f"{title} ({group.replace('_', ' ')})"
    return title

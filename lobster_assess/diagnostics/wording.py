"""Phrases that the messages of a review share."""

from collections.abc import Iterable

from lobster_assess.stock.length.schema import LENGTHS

_MOST_NAMED = 5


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
    title = "length frequencies" if data_set == LENGTHS else data_set
    if group:
        return f"{title} ({group.replace('_', ' ')})"
    return title

"""The keys that every kind of summary shares."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict


class Titled(TypedDict):
    """The keys from which the title of a report is made."""

    name: str  # The name of the stock, of the plan's model, or of a file of draws.
    simulated: bool  # Whether the data are simulated.


class BaseSummary(Titled):
    """The keys of every `summary.json`, apart from `kind`."""

    format: int  # The version of the folder's layout.
    warnings: list[str]  # What a reader should distrust.
    versions: dict[str, str]  # The versions of Python and of the packages that the results depend on.
    files: NotRequired[list[str]]  # The result files, by their paths in the folder. Added as the folder is written.


class YearsSummary(TypedDict):
    """The `[years]` section of the stock file."""

    first: int
    last: int  # The last year of catch.
    two_seasons_from: NotRequired[int | None]  # New Zealand's preset only. None if every year has one season.
    start_month: NotRequired[int]  # The same: the month in which a fishing year starts.
    seasons: NotRequired[int]  # Only for a stock that states its own fleets: the number in each year.
    reference: Sequence[int] | None  # The first and last of the years over which B_ref is the mean.

"""A description of what was understood from a stock's files, in counts and totals, as plain values for JSON."""

from typing import NotRequired, TypedDict

import pandas as pd

from lobster_assess.io.tables.account import AccountJson, accounts_as_json
from lobster_assess.stock.base_stock import BaseStock, DroppedRecords
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.general.general_structure import future_role
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_COLUMNS_WITHOUT_TOTALS = ["year", "season", "era", "size_to"]


class YearsDescription(TypedDict):
    """The years that the model covers."""

    first: int
    last: int
    two_seasons_from: int | None
    periods: int  # The number of time steps.


class SizesDescription(TypedDict):
    """The size bins."""

    first: float  # The lower edge of the first bin, mm.
    last: float  # The upper edge of the last bin, mm.
    bins: int


class StructureDescription(TypedDict):
    """The seasons, classes and fleets of a stock that states its own."""

    seasons: int
    classes: list[str]
    fisheries: list[str]
    surveys: list[str]
    under_limit: list[str]  # The fisheries to which a catch limit applies.


class TableDescription(TypedDict):
    """The counts and totals of one table. A key is left out where the table has no such column."""

    rows: int
    totals: dict[str, float]  # By column of numbers. For a catch by fleet, the tonnes of each fleet and fate.
    numbers: NotRequired[dict[str, float]]  # For a catch by fleet, the animals of each fleet and fate.
    years: NotRequired[list[int]]  # The first and the last.
    samples: NotRequired[int]  # The number of length samples.
    rows_by_series: NotRequired[dict[str, int]]
    rows_by_sex: NotRequired[dict[str, int]]


class ParameterCounts(TypedDict):
    """The numbers of parameters, in which each element of a vector counts as one."""

    free: int
    fixed: int


class DroppedDescription(TypedDict):
    """What one rule of grooming left out of a file of raw records."""

    file: str
    why: str
    records: int
    first_line: int | None


class StockDescription(TypedDict):
    """All that `check` says of a stock."""

    name: str
    simulated: bool
    model: str
    years: YearsDescription
    sizes: SizesDescription | None  # None for a model with no sizes.
    structure: NotRequired[StructureDescription]
    tables: dict[str, TableDescription]
    parameters: ParameterCounts
    accounts: dict[str, AccountJson]
    dropped: list[DroppedDescription]
    warnings: list[str]
    notes: list[str]


def describe_stock(stock: BaseStock) -> StockDescription:
    """Return what was understood of a stock: its dimensions, the totals of its tables, and its warnings and notes."""
    settings = stock.settings
    description: StockDescription = {
        "name": settings.name,
        "simulated": settings.simulated,
        "model": settings.model,
        "years": {
            "first": settings.years.first,
            "last": settings.years.last,
            "two_seasons_from": stock.two_seasons_from,
            "periods": _count_periods(stock),
        },
        "sizes": _describe_sizes(stock),
        "tables": {name: _describe_table(name, rows) for name, rows in stock.tables.items()},
        "parameters": {
            "free": sum(len(parameter.labels) for parameter in stock.parameters if parameter.free),
            "fixed": sum(len(parameter.labels) for parameter in stock.parameters if not parameter.free),
        },
        "accounts": accounts_as_json(stock.accounts),
        "dropped": [_describe_dropped(dropped) for dropped in stock.dropped],
        "warnings": list(stock.warnings),
        "notes": list(stock.notes),
    }
    if isinstance(stock, GeneralStock):
        description["structure"] = _describe_structure(stock.settings)
    return description


def _count_periods(stock: BaseStock) -> int:
    """Return the number of the model's time steps."""
    settings = stock.settings
    if isinstance(settings, GeneralSettings):
        return (settings.years.last - settings.years.first + 1) * settings.seasons.count
    return len(periods(settings.years))


def _describe_structure(settings: GeneralSettings) -> StructureDescription:
    """Return the seasons, classes and fleets that a stock states."""
    fisheries = [name for name, fleet in settings.fleets.items() if fleet.fishing != "none"]
    return {
        "seasons": settings.seasons.count,
        "classes": list(settings.classes),
        "fisheries": fisheries,
        "surveys": [name for name in settings.fleets if name not in fisheries],
        "under_limit": [name for name in fisheries if future_role(name, settings) == "limit"],
    }


def _describe_sizes(stock: BaseStock) -> SizesDescription | None:
    """Return the range and number of the size bins, or None if the model has no sizes."""
    edges = stock.size_bin_edges
    if edges is None:
        return None
    return {"first": float(edges[0]), "last": float(edges[-1]), "bins": len(edges) - 1}


def _describe_table(name: str, rows: pd.DataFrame) -> TableDescription:
    """Return the counts and totals of one table."""
    numbers = rows.select_dtypes("number").drop(columns=_COLUMNS_WITHOUT_TOTALS, errors="ignore")
    description: TableDescription = {"rows": len(rows), "totals": _rounded(numbers.sum())}
    if "fate" in rows:
        amounts = rows.reindex(columns=["catch", "numbers"]).groupby(rows.fleet + " " + rows.fate).sum(min_count=1)
        description["totals"] = _rounded(amounts.catch.dropna())
        description["numbers"] = _rounded(amounts.numbers.dropna())
    if "year" in rows:
        description["years"] = [int(rows.year.min()), int(rows.year.max())]
    if name == "length_frequencies":
        description["samples"] = len(rows.drop_duplicates(SAMPLE_KEY))
    if "series" in rows:
        description["rows_by_series"] = _count_rows_by(rows, "series")
    if "sex" in rows:
        description["rows_by_sex"] = _count_rows_by(rows, "sex")
    return description


def _rounded(totals: pd.Series) -> dict[str, float]:
    """Return totals by name, to twelve significant figures, which hide the rounding error of a sum."""
    return {name: float(f"{total:.12g}") for name, total in totals.items()}


def _count_rows_by(rows: pd.DataFrame, column: str) -> dict[str, int]:
    return {label: int(count) for label, count in rows.groupby(column).size().items()}


def _describe_dropped(dropped: DroppedRecords) -> DroppedDescription:
    return {"file": dropped.file, "why": dropped.why, "records": dropped.records, "first_line": dropped.first_line}

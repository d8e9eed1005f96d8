"""Variations on the base case."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from lobster_assess.stock.schema import LENGTHS, TAGS
from lobster_assess.stock.stock import BaseStock, cpue_series

AStock = TypeVar("AStock", bound=BaseStock)
DOUBTED = 0.25  # Of its log likelihood: as if its errors were twice as large.


@dataclass(frozen=True)
class Variant:
    stock: BaseStock
    dropped: tuple[str, ...] = ()  # Data sets.
    scaled: Mapping[str, float] = field(default_factory=dict)  # What multiplies the log likelihood of a data set.
    left_out: tuple[int, ...] = ()  # Rows of the model's observations.
    last_year: int | None = None  # Later observations are left out.
    last_epoch: int | None = None  # The selectivity of this epoch, counted from 0, goes on in place of later ones.
    pinned: Mapping[str, float] = field(default_factory=dict)  # Parameters held at a value. Their priors still count.
    is_simulation: bool = False

    @property
    def lacks_data(self) -> bool:
        return bool(self.dropped or self.scaled or self.left_out) or self.last_year is not None


def data_sets(stock: BaseStock) -> list[str]:
    others = {LENGTHS: "length_frequencies", TAGS: "tags"}
    return [*stock.settings.indices, *(name for name, table in others.items() if table in stock.tables)]


def setting(stock: BaseStock, key: str) -> Any:
    """By its dotted key in the stock file."""
    value = stock.settings
    for part in key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    return value


def with_settings(stock: AStock, changes: Mapping[str, Any]) -> AStock:
    """The changes are by dotted key, and must leave the stock in agreement with its tables."""
    document = stock.settings.model_dump()
    for dotted, value in changes.items():
        *tables, key = dotted.split(".")
        holder = document
        for table in tables:
            holder = holder[table]
        holder[key] = value
    return replace(stock, settings=type(stock.settings).model_validate(document))


def with_catch(stock: AStock, multipliers: Mapping[str, float]) -> AStock:
    """The history and the projection of each fishery named are multiplied."""
    catch = stock.tables["catch"]
    catch = catch.assign(**{fishery: catch[fishery] * factor for fishery, factor in multipliers.items()})
    future = {f"projection.{key}": factor * setting(stock, f"projection.{key}") for key, factor in multipliers.items()}
    return with_settings(replace(stock, tables={**stock.tables, "catch": catch}), future)


def with_trend(stock: AStock, trend: float) -> AStock:
    """The main CPUE series, less a yearly gain in catchability. Its geometric mean stays the same."""
    rows = stock.tables["indices"]
    own = rows.series == cpue_series(stock)[0]
    gain = np.where(own, (1 + trend) ** (rows.year - rows.year[own].mean()), 1)
    return replace(stock, tables={**stock.tables, "indices": rows.assign(value=rows.value / gain)})


def measures_size(stock: BaseStock, names: Collection[str]) -> bool:
    """Whether any of these data sets says how large the stock is. Tags and settlement do not."""
    indices = stock.settings.indices
    return any(name not in indices or indices[name].kind != "puerulus" for name in set(names) - {TAGS})


def can_drop(stock: BaseStock, dropped: Collection[str]) -> bool:
    return measures_size(stock, set(data_sets(stock)) - set(dropped))

"""A stock's data sets, under the names that the terms of its objective have."""

from collections.abc import Collection, Iterable

import pandas as pd

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.length.schema import TAGS
from lobster_assess.stock.structure.structure import StructuredStock

TAG_COUNTS = "tag_counts"
TAG_DATA_SETS = (TAGS, TAG_COUNTS)  # Each has the name of its table.


def length_sets(stock: BaseStock) -> list[str]:
    """Return the names of a stock's sets of length samples. New Zealand's preset has one, whatever its sources."""
    return list(stock.structure.length_sets) if isinstance(stock, StructuredStock) else []


def data_sets(stock: BaseStock) -> list[str]:
    """Return the names of the data sets that a fit could do without: indices, length samples and tags."""
    tags = [name for name in TAG_DATA_SETS if name in stock.tables]
    return [*stock.settings.indices, *length_sets(stock), *tags]


def is_catch(stock: BaseStock, observations: pd.DataFrame) -> pd.Series:
    """Return whether each row of a model's observations is the catch of a fleet whose F is estimated."""
    return ~observations.data_set.isin(data_sets(stock))


def measures_stock_size(stock: BaseStock, names: Iterable[str]) -> bool:
    """Return whether any of the named data sets says how large the stock is.

    Catches, tags and settlement indices do not, and nor does a data set that has no emphasis.
    """
    measures = set(stock.settings.indices)
    if isinstance(stock, StructuredStock):
        structure = stock.structure
        measures = {
            name for name, index in structure.indices.items() if index.emphasis and index.recruitment_lag is None
        }
        measures |= {name for name, samples in structure.length_sets.items() if samples.emphasis}
    return not measures.isdisjoint(names)


def can_drop(stock: BaseStock, dropped: Collection[str]) -> bool:
    """Return whether some data would still measure the stock's size without the `dropped` data sets."""
    return measures_stock_size(stock, set(data_sets(stock)) - set(dropped))


def unused_catchabilities(stock: BaseStock, dropped: Collection[str]) -> set[str]:
    """Return the parameters of catchability that only the `dropped` series use."""
    if not isinstance(stock, StructuredStock):
        return {f"ln_q_{name}" for name in dropped}
    structure = stock.structure
    of_dropped: set[str] = set()
    of_kept: set[str] = set()
    for name, index in structure.indices.items():
        by_block = {structure.variation.source(index.catchability, year).parameter for year in structure.years}
        (of_dropped if name in dropped else of_kept).update(by_block)
    return of_dropped - of_kept

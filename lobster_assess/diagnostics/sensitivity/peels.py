"""The stock as it would have been assessed some years ago, for a retrospective analysis (Mohn 1999)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from lobster_assess.diagnostics.refits.variants import Variant, measures_size, with_settings
from lobster_assess.stock.checks.consistency import tag_eras
from lobster_assess.stock.schema import LENGTHS
from lobster_assess.stock.stock import BaseStock, Stock

FEWEST_YEARS = 3  # Of data in a peel, and in its last growth era.


class Peel(NamedTuple):
    variant: Variant
    notes: list[str]  # What it leaves out besides data.


def years_with_data(stock: BaseStock, observations: pd.DataFrame) -> list[int]:
    """Return, in order, the years that have some measure of the stock's size. Tags and settlement are not one."""
    measures = [name for name in observations.data_set.unique() if measures_size(stock, [name])]
    return sorted({int(year) for year in observations.year[observations.data_set.isin(measures)]})


def peels(stock: BaseStock, observations: pd.DataFrame, count: int) -> Iterator[Peel]:
    """Yield up to `count` peels, each of which lacks one more of the years with data."""
    for year_removed in years_with_data(stock, observations)[FEWEST_YEARS:][::-1][:count]:
        yield _peel(stock, observations, year_removed - 1)


def _peel(stock: BaseStock, observations: pd.DataFrame, last_year: int) -> Peel:
    if not isinstance(stock, Stock):
        return Peel(Variant(stock, last_year=last_year), [])
    notes = []

    # An epoch is kept if it has begun, and if lengths had been sampled in it, where the stock has any.
    sampled = observations.year[observations.data_set == LENGTHS]
    last_informed = sampled[sampled <= last_year].max() if len(sampled) else last_year
    changes = stock.settings.fishery.selectivity_changes
    later_changes = [year for year in changes if not year <= last_informed]
    if later_changes:
        notes.append(
            f"The retrospective to {last_year} has no data on the selectivity that starts in {later_changes[0]}, and "
            "so keeps the one before. Its biomass is compared with the base case's under that selectivity."
        )

    eras = stock.settings.growth.eras
    later_eras = [first for first, _ in eras[1:] if last_year < first + FEWEST_YEARS - 1]
    if later_eras:
        notes.append(
            f"The retrospective to {last_year} has under {FEWEST_YEARS} years of the growth era that starts in "
            f"{later_eras[0]}, and so leaves out that era and its tags."
        )
        stock = _with_first_eras(stock, len(eras) - len(later_eras))

    last_epoch = len(changes) - len(later_changes) if later_changes else None
    return Peel(Variant(stock, last_year=last_year, last_epoch=last_epoch), notes)


def _with_first_eras(stock: Stock, count: int) -> Stock:
    """Return the stock with only its first growth eras, their parameters and their tags."""
    growth, tables = stock.settings.growth, dict(stock.tables)
    if (tags := tables.pop("tags", None)) is not None:
        era = tag_eras(tags, stock.settings)
        if (era <= count).any():
            tables["tags"] = tags.assign(era=era)[era <= count]

    parameters = {}
    for name, entry in stock.settings.parameters.items():
        is_of_an_era = name.startswith("growth_") and name != "growth_min_sd"
        if not is_of_an_era:
            parameters[name] = entry.model_dump()
        elif name.endswith(tuple(growth.suffixes[:count])):
            parameters[name if count > 1 else name.removesuffix("_1")] = entry.model_dump()
    return with_settings(replace(stock, tables=tables), {"growth.eras": growth.eras[:count], "parameters": parameters})

"""Variants of the base case, and the edits to a stock from which they are made."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from lobster_assess.stock.base_stock import BaseStock, cpue_series
from lobster_assess.stock.general.stock import GeneralStock

StockType = TypeVar("StockType", bound=BaseStock)
GeneralStockType = TypeVar("GeneralStockType", bound=GeneralStock)

# The factors of the standard trials, by the word that starts a trial's name.
HALF_AND_TWICE = {"Half": 0.5, "Twice": 2.0}


@dataclass(frozen=True)
class Variant:
    """A stock to be fitted, with any data that are left out or reweighted, and any parameters that are held.

    Data are left out by giving them no weight. The arrays keep their shapes, so the base case's compiled code serves.
    """

    stock: BaseStock
    _: KW_ONLY
    # The data sets that are left out.
    dropped: tuple[str, ...] = ()
    # What multiplies the log likelihood of each data set that is named.
    likelihood_multipliers: Mapping[str, float] = field(default_factory=dict)
    # The rows of the model's observations that are left out.
    omitted_rows: tuple[int, ...] = ()
    # Observations after this year are left out.
    last_year: int | None = None
    # Whether the catches of the year after that are kept all the same, where they are data.
    keeps_next_catch: bool = False
    # The selectivity of this year goes on in place of any that first appears later.
    selectivity_year: int | None = None
    # Parameters that stay at the values from which the search starts, by label.
    held: tuple[str, ...] = ()
    # Parameters that are held at a value, by label. Their priors still count.
    pinned: Mapping[str, float] = field(default_factory=dict)
    # Whether the stock's tables were simulated. All simulations of a stock share one compiled model.
    is_simulation: bool = False

    @property
    def reweights_observations(self) -> bool:
        """Whether any observation is left out, or has its log likelihood multiplied."""
        return bool(self.dropped or self.likelihood_multipliers or self.omitted_rows) or self.last_year is not None


class Peel(NamedTuple):
    """The stock as it would have been assessed some years ago, for a retrospective analysis."""

    last_year: int  # The last year whose data it keeps.
    variant: Variant
    notes: list[str]  # On what it leaves out besides data.
    unpredictable: tuple[str, ...] = ()  # The indices whose next values depend on a parameter that it has no data on.


def numeric_setting(stock: BaseStock, dotted_key: str) -> float:
    """Return the number at a dotted key of the stock file, such as "indices.cpue.weight"."""
    first_key, *inner_keys = dotted_key.split(".")
    value = getattr(stock.settings, first_key)
    for key in inner_keys:
        value = value[key] if isinstance(value, dict) else getattr(value, key)
    return value


def with_settings(stock: StockType, changes: Mapping[str, object]) -> StockType:
    """Return a copy of a stock with some of its settings changed.

    Parameters
    ----------
    stock
        The stock to copy.
    changes
        The new values, by dotted key in the stock file. They are checked against the schema, but not against the
        stock's tables, with which they must agree.

    Returns
    -------
    BaseStock
        A stock of the same model, with the same tables.
    """
    document = stock.settings.model_dump()
    for dotted_key, value in changes.items():
        *section_names, key = dotted_key.split(".")
        section = document
        for name in section_names:
            section = section[name]
        section[key] = value
    return replace(stock, settings=type(stock.settings).model_validate(document))


def with_scaled_settings(stock: StockType, dotted_keys: Iterable[str], factor: float) -> StockType:
    """Return a copy of a stock with some of its numeric settings multiplied by a factor."""
    return with_settings(stock, {key: factor * numeric_setting(stock, key) for key in dotted_keys})


def with_catch(stock: StockType, multipliers: Mapping[str, float]) -> StockType:
    """Return a copy of a stock in which the past and projected catch of each fishery named is multiplied."""
    if isinstance(stock, GeneralStock):
        return _with_catch_by_fleet(stock, multipliers)
    catch = stock.tables["catch"].copy()
    projected_catches = {}
    for fishery, factor in multipliers.items():
        catch[fishery] = catch[fishery] * factor
        key = f"projection.{fishery}"
        projected_catches[key] = factor * numeric_setting(stock, key)
    return with_settings(replace(stock, tables={**stock.tables, "catch": catch}), projected_catches)


def _with_catch_by_fleet(stock: GeneralStockType, multipliers: Mapping[str, float]) -> GeneralStockType:
    """Return a copy of a general stock with every catch of each fleet named multiplied, whatever its fate and unit.

    A stated projected catch changes as the last real landings of the fleets under the limit do.
    """
    catch = stock.tables["catch"].copy()
    factors = catch.fleet.map(lambda fleet: multipliers.get(fleet, 1.0))
    for column in catch.columns.intersection(["catch", "numbers"]):
        catch[column] = catch[column] * factors
    multiplied = replace(stock, tables={**stock.tables, "catch": catch})

    projected_catch = stock.settings.projection.catch
    if projected_catch is None:
        return multiplied
    structure = stock.structure
    year = stock.last_year_fished or structure.last_year
    if landings := structure.recorded_landings(year):
        factor = multiplied.structure.recorded_landings(year) / landings
    else:  # They are recorded only in numbers.
        factor = multipliers.get(structure.fleets[structure.main_fleet].name, 1.0)
    return with_settings(multiplied, {"projection.catch": factor * projected_catch})


def with_catchability_trend(stock: StockType, trend: float) -> StockType:
    """Return a copy of a stock whose main index is corrected for a yearly gain in catchability.

        corrected CPUE[y] = CPUE[y] / (1 + trend) ** (y - mean year)

    The geometric mean of the series stays the same.
    """
    rows = stock.tables["indices"]
    is_main_series = rows.series == cpue_series(stock)[0]
    years_from_mean = rows.year - rows.year[is_main_series].mean()
    gain = np.where(is_main_series, (1 + trend) ** years_from_mean, 1)
    return replace(stock, tables={**stock.tables, "indices": rows.assign(value=rows.value / gain)})

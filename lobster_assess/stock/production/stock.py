"""The checked stock of a production model, and the years in which its CPUE shows what the stock produced."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.parameter_table import ParameterMeaning
from lobster_assess.stock.production.parameters import production_parameter_meanings
from lobster_assess.stock.production.schema import ProductionSettings


@dataclass(frozen=True)
class ProductionStock(BaseStock):
    """A stock of a production model. It has the tables `catch` and `indices`."""

    settings: ProductionSettings

    @cached_property
    def meanings(self) -> dict[str, ParameterMeaning]:
        """The meaning of each of the production model's parameters, in the order that results list them."""
        return production_parameter_meanings(self.settings)

    @cached_property
    def observed(self) -> pd.DataFrame:
        """One row of the indices table for each year that has CPUE, in order of year."""
        return yearly_cpue(self.settings, self.tables["indices"])

    @property
    def main_series(self) -> str:
        """The name of the CPUE series that ends last, which rules read."""
        return str(self.observed.series.iloc[-1])


def yearly_cpue(settings: ProductionSettings, indices: pd.DataFrame) -> pd.DataFrame:
    """Return a row of CPUE for each year that has one. Where series overlap, it is from the one that ends last."""
    cpue = indices[indices.series.isin(settings.series_of("cpue"))]
    end_of_series = cpue.groupby("series").year.transform("max")
    ranked = cpue.assign(end=end_of_series).sort_values(["year", "end", "series"])
    return ranked.drop_duplicates("year", keep="last").drop(columns="end").reset_index(drop=True)


def production_years(observed: pd.DataFrame, within: tuple[int, int] | None = None) -> list[int]:
    """Return the years whose production can be worked out, as there is CPUE in both the year and the next.

    Parameters
    ----------
    observed
        One row for each year that has CPUE, as in `ProductionStock.observed`.
    within
        The first and the last year to consider. By default, all are.

    Returns
    -------
    The years, in the order of `observed`.
    """
    next_year_has_cpue = observed.year.isin(observed.year - 1)
    years = observed.year[next_year_has_cpue]
    if within is not None:
        first_year, last_year = within
        years = years[years.between(first_year, last_year)]
    return years.tolist()

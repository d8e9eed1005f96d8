"""The checked stock of a production model, and its parameters."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lobster_assess.stock.parameters import Meaning
from lobster_assess.stock.production.schema import ProductionSettings
from lobster_assess.stock.stock import BaseStock

PROCESS_DEVIATIONS = "process_deviation"


def meanings(settings: ProductionSettings) -> dict[str, Meaning]:
    """Every parameter that these settings call for, in the order that results list them."""
    known, dynamics = {}, settings.production
    if dynamics.form == "surplus":
        known["B0"] = Meaning("unfished biomass", "t")
        known["r"] = Meaning("rate of increase", "per year", most=2)
        known["shape"] = Meaning("shape of the production curve; 1 is Schaefer's")
    else:
        known["B0"] = Meaning("biomass before fishing began", "t")
        known["P"] = Meaning("production", "t a year", may_be_zero=True)
    if dynamics.process_error:
        known["process_sd"] = Meaning("SD of process deviations")
        years = tuple(range(settings.years.first, settings.years.last + 1))
        text = "log deviation of each year's production"
        known[PROCESS_DEVIATIONS] = Meaning(text, above=-math.inf, years=years, prior_sd_parameter="process_sd")
    for name, series in settings.indices.items():
        if series.kind == "cpue":
            known[f"ln_q_{name}"] = Meaning(f"log of {name} for each tonne of biomass", above=-math.inf)
        known[f"sigma_{name}"] = Meaning(f"SD of the log of {name}")
    return known


def observed_years(settings: ProductionSettings, indices: pd.DataFrame) -> pd.DataFrame:
    """A row of CPUE for each year that has one. Where series overlap, it is from the one that ends last."""
    rows = indices[indices.series.isin(settings.series_of("cpue"))]
    ranked = rows.assign(end=rows.groupby("series").year.transform("max")).sort_values(["year", "end", "series"])
    return ranked.drop_duplicates("year", keep="last").drop(columns="end").reset_index(drop=True)


def production_years(observed: pd.DataFrame, within: tuple[int, int] | None = None) -> list[int]:
    """Those with CPUE in both the year and the next, so that their production can be worked out."""
    years = observed.year[observed.year.isin(observed.year - 1)]
    return (years if within is None else years[years.between(*within)]).tolist()


@dataclass(frozen=True)
class ProductionStock(BaseStock):
    settings: ProductionSettings

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        return meanings(self.settings)

    @cached_property
    def observed(self) -> pd.DataFrame:
        return observed_years(self.settings, self.tables["indices"])

    @property
    def main_series(self) -> str:
        """The CPUE series that ends last, which rules read."""
        return str(self.observed.series.iloc[-1])

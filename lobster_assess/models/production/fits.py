"""The axes of a production model's outputs, and its tables of observed beside predicted values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production.dynamics import production
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS, ProductionStock, production_years

_CURVE_POINTS = 101


def labels(stock: ProductionStock) -> tuple[dict[str, tuple[str, ...]], dict[str, Any]]:
    """The axes of each output that has any, and the labels along each axis."""
    fished = np.arange(stock.settings.years.first, stock.settings.years.last + 1)
    axes: dict[str, tuple[str, ...]] = {
        "vulnerable_biomass": ("year",),
        "observed_biomass": ("observed_year",),
        **dict.fromkeys((PROCESS_DEVIATIONS, "production", "relative_biomass", "relative_fishing"), ("fished_year",)),
        **dict.fromkeys(("exploitation_rate", "catch_shortfall"), ("period",)),
        **dict.fromkeys(("observed_production", "production_deviation"), ("production_year",)),
    }
    coordinates = {
        "year": np.append(fished, fished[-1] + 1),
        "fished_year": fished,
        "period": fished.astype(float),
        "observed_year": stock.observed.year.to_numpy(),
        "production_year": np.array(production_years(stock.observed), int),
    }
    return axes, coordinates


def fit_tables(
    model: ProductionModel, values: Mapping[str, Any], fits: Mapping[str, SeriesFit]
) -> dict[str, pd.DataFrame]:
    indices = [
        rows[["series", "year", "season"]].assign(
            observed=rows.value,
            predicted=fits[name].predicted,
            sigma=fits[name].sigma,
            residual=(np.log(rows.value) - fits[name].log_median) / fits[name].sigma,
        )
        for name, rows in model.rows.items()
    ]
    biomass = np.linspace(1e-6, 1, _CURVE_POINTS) ** 2 * max(values["B0"], values["vulnerable_biomass"].max())
    curve = compiled(production)(biomass, {p.name: values[p.name] for p in model.parameters})
    return {
        "fit_indices": pd.concat(indices, ignore_index=True),
        "fit_production": _observed_production(model, values),
        "production_curve": pd.DataFrame({"biomass": biomass, "production": curve}),
    }


def _observed_production(model: ProductionModel, values: Mapping[str, Any]) -> pd.DataFrame:
    """Section 3 of Breen (2009), beside the model's own values."""
    years = labels(model.stock)[1]
    rows = pd.DataFrame({"catch": model.data.catch}, index=pd.Index(years["fished_year"], name="year"))
    rows["biomass"] = pd.Series(values["observed_biomass"], years["observed_year"])
    rows["production"] = pd.Series(values["observed_production"], years["production_year"])
    rows["exploitation_rate"] = rows.catch / rows.biomass
    rows["model_biomass"], rows["model_production"] = values["vulnerable_biomass"][:-1], values["production"]
    rows["deviation"] = rows.production - rows.model_production
    first, last = model.settings.projection.resample_years or rows.index[[0, -1]]
    rows["resampled"] = rows.production.notna() & (rows.index >= first) & (rows.index <= last)
    removed = rows.catch - rows.production[rows.resampled].mean()
    rows["net_removals"] = removed.cumsum() - removed
    return rows.reset_index()

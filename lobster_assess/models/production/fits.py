"""The axes of a production model's outputs, and its tables of observed beside predicted values."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production.dynamics import production
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.models.protocol import OutputLabels, Values
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.production.stock import ProductionStock, production_years

# The biomasses on the production curve, as shares of the largest. They are closest together where it bends most.
_CURVE_SHARES = np.linspace(1e-6, 1, 101) ** 2


def labels(stock: ProductionStock) -> OutputLabels:
    """Return the axes of each output that has any, and the labels along each axis."""
    fished_years = np.arange(stock.settings.years.first, stock.settings.years.last + 1)
    axes: dict[str, tuple[str, ...]] = {
        "vulnerable_biomass": ("year",),
        "observed_biomass": ("observed_year",),
        PROCESS_DEVIATIONS: ("fished_year",),
        "production": ("fished_year",),
        "relative_biomass": ("fished_year",),
        "relative_fishing": ("fished_year",),
        "exploitation_rate": ("period",),
        "catch_shortfall": ("period",),
        "observed_production": ("production_year",),
        "production_deviation": ("production_year",),
    }
    coordinates = {
        "year": np.append(fished_years, fished_years[-1] + 1),
        "fished_year": fished_years,
        "period": fished_years.astype(float),
        "observed_year": stock.observed.year.to_numpy(),
        "production_year": np.array(production_years(stock.observed), int),
    }
    return OutputLabels(axes=axes, coordinates=coordinates)


def fit_tables(model: ProductionModel, values: Values, fits: Mapping[str, SeriesFit]) -> dict[str, pd.DataFrame]:
    """Return the tables that compare the model with its data, by the names that they have in a result folder.

    Parameters
    ----------
    model
        The fitted model.
    values
        Every parameter and output at one point, such as the mode.
    fits
        The predictions of each series at that point.
    """
    indices = [_index_table(rows, fits[name]) for name, rows in model.index_rows.items()]
    return {
        "fit_indices": pd.concat(indices, ignore_index=True),
        "fit_production": _production_table(model, values),
        "production_curve": _production_curve(model, values),
    }


def _index_table(rows: pd.DataFrame, fit: SeriesFit) -> pd.DataFrame:
    """Return each value of one series, beside its prediction and its standardised residual."""
    return rows[["series", "year", "season"]].assign(
        observed=rows.value,
        predicted=fit.predicted,
        sigma=fit.sigma,
        residual=fit.residuals(rows.value.to_numpy(float)),
    )


def _production_curve(model: ProductionModel, values: Values) -> pd.DataFrame:
    """Return production against biomass, up to B0 or the largest biomass in the history."""
    biomass = _CURVE_SHARES * max(values["B0"], values["vulnerable_biomass"].max())
    parameters = {parameter.name: values[parameter.name] for parameter in model.parameters}
    return pd.DataFrame({"biomass": biomass, "production": compiled(production)(biomass, parameters)})


def _production_table(model: ProductionModel, values: Values) -> pd.DataFrame:
    """Return each year's observed biomass and production (Breen 2009, section 3), beside the model's own values."""
    years = labels(model.stock).coordinates
    rows = pd.DataFrame({"catch": model.data.catch}, index=pd.Index(years["fished_year"], name="year"))
    rows["biomass"] = pd.Series(values["observed_biomass"], years["observed_year"])
    rows["production"] = pd.Series(values["observed_production"], years["production_year"])
    rows["exploitation_rate"] = rows.catch / rows.biomass
    rows["model_biomass"] = values["vulnerable_biomass"][:-1]
    rows["model_production"] = values["production"]
    rows["deviation"] = rows.production - rows.model_production
    first, last = model.settings.projection.resample_years or rows.index[[0, -1]]
    rows["resampled"] = rows.production.notna() & (rows.index >= first) & (rows.index <= last)
    catch_above_production = rows.catch - rows.production[rows.resampled].mean()
    rows["net_removals"] = catch_above_production.cumsum() - catch_above_production  # By the start of each year.
    return rows.reset_index()

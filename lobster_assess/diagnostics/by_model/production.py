"""The trials, peels and data weights that are particular to the production models."""

import pandas as pd

from lobster_assess.diagnostics.by_model.adjustable_weight import FEWEST_RESIDUALS, AdjustableWeight
from lobster_assess.diagnostics.fit.residual_series import residuals_by_data_set
from lobster_assess.diagnostics.refits.variants import Peel, Variant, with_settings
from lobster_assess.results.layout import Tables
from lobster_assess.stock.production.stock import ProductionStock


def extra_trials(stock: ProductionStock) -> dict[str, Variant]:
    """Return the trials of the plain lognormal likelihood and of Schaefer's curve, where they change the stock."""
    trials = {}
    robust_series = [name for name, series in stock.settings.indices.items() if series.likelihood == "robust"]
    if robust_series:
        changes = {f"indices.{name}.likelihood": "lognormal" for name in robust_series}
        trials["Plain lognormal likelihood"] = Variant(with_settings(stock, changes))
    shape = stock.settings.parameters.get("shape")
    if shape is not None and shape.fixed != 1:
        trials["Schaefer's curve"] = Variant(with_settings(stock, {"parameters.shape": {"fixed": 1.0}}))
    return trials


def peel(stock: ProductionStock, _observations: pd.DataFrame, last_year: int) -> Peel:
    """Return the stock as it would have been assessed with data up to `last_year`. Only the data differ."""
    return Peel(last_year=last_year, variant=Variant(stock, last_year=last_year), notes=[])


def sdnr_weights(stock: ProductionStock, fit_tables: Tables) -> list[AdjustableWeight]:
    """Return the fixed SD of each index. An index whose SD the model estimates is left as it is."""
    weights = []
    for name, residuals in residuals_by_data_set(fit_tables).items():
        if len(residuals) >= FEWEST_RESIDUALS and not stock.has_free(f"sigma_{name}"):
            weights.append(AdjustableWeight(key=f"parameters.sigma_{name}.fixed", residuals=residuals, power=1))
    return weights

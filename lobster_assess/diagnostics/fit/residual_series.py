"""The standardised residuals of each data set, taken from a model's tables of fit."""

import pandas as pd

from lobster_assess.results.layout import Tables
from lobster_assess.stock.length.schema import LENGTHS, TAGS

SEX_RATIO = "sex_ratio"  # It is part of the length frequencies, but has residuals and a weight of its own.


def index_residuals(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals of each index series, in order of time."""
    if "fit_indices" not in fit_tables:
        return {}
    return {name: rows.residual for name, rows in fit_tables["fit_indices"].groupby("series", sort=False)}


def residuals_by_data_set(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals of each data set. Those of length samples are the Pearson residuals of their cells."""
    residuals = index_residuals(fit_tables)
    if "fit_tags" in fit_tables:
        residuals[TAGS] = fit_tables["fit_tags"].residual
    if "fit_lengths" in fit_tables:
        residuals[LENGTHS] = fit_tables["fit_lengths"].query("n > 0").residual
    if "fit_sex_ratio" in fit_tables:
        residuals[SEX_RATIO] = fit_tables["fit_sex_ratio"].query("n > 0").residual
    return residuals


def mean_size_residuals(fit_tables: Tables) -> pd.DataFrame:
    """Return a row for each sex in each length sample, with the residual of its mean size.

        residual = (observed mean - predicted mean) / standard error at the sample's effective size

    Francis (2011), Canadian Journal of Fisheries and Aquatic Sciences 68: 1124-1138.
    """
    rows = fit_tables["fit_mean_lengths"].query("se > 0")
    return rows.assign(residual=(rows.observed - rows.predicted) / rows.se)

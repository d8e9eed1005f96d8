"""The standardised residuals of each data set, taken from a model's tables of fit."""

import pandas as pd

from lobster_assess.diagnostics.data_sets import TAG_COUNTS
from lobster_assess.results.layout import Tables
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.length.schema import LENGTHS, TAGS
from lobster_assess.stock.structure.structure import StructuredStock

_TABLES_OF_LENGTHS = ("fit_lengths", "fit_sex_ratio", "fit_mean_lengths")


def with_data_set_names(fit_tables: Tables, stock: BaseStock) -> dict[str, pd.DataFrame]:
    """Return the tables of fit, with a column `data_set` in those of length samples. The functions here need it."""
    tables = dict(fit_tables)
    if not isinstance(stock, StructuredStock):
        return tables
    set_of_source: dict[str, str] = {}
    for name, samples in stock.structure.length_sets.items():
        set_of_source |= dict.fromkeys(samples.sources or stock.tables["length_frequencies"].source.unique(), name)
    for name in _TABLES_OF_LENGTHS:
        if name in tables:
            tables[name] = tables[name].assign(data_set=tables[name].source.map(set_of_source))
    return tables


def sex_ratio_name(length_set: str) -> str:
    """Return the name of the ratio of the classes in a set of length samples, which has residuals of its own."""
    return "sex_ratio" if length_set == LENGTHS else f"sex_ratio_{length_set.removeprefix('lengths_')}"


def catch_residuals(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals of each series of catches that are data, in order of time."""
    if "fit_catches" not in fit_tables:
        return {}
    rows = fit_tables["fit_catches"]
    by_series = rows.groupby("series", sort=False)
    return {name: of_series.sort_values(["year", "season"]).residual for name, of_series in by_series}


def index_residuals(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals of each index series, in order of time."""
    if "fit_indices" not in fit_tables:
        return {}
    return {name: rows.residual for name, rows in fit_tables["fit_indices"].groupby("series", sort=False)}


def normal_residuals(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals that the likelihood takes as standard normal: of catches, indices and growth increments."""
    residuals = catch_residuals(fit_tables) | index_residuals(fit_tables)
    if "fit_tags" in fit_tables:
        residuals[TAGS] = fit_tables["fit_tags"].residual
    return residuals


def residuals_by_data_set(fit_tables: Tables) -> dict[str, pd.Series]:
    """Return the residuals of each data set. Those of samples by size are the Pearson residuals of their cells."""
    residuals = normal_residuals(fit_tables)
    if "fit_tag_counts" in fit_tables:
        residuals[TAG_COUNTS] = fit_tables["fit_tag_counts"].query("n > 0").residual
    if "fit_lengths" in fit_tables:
        for name, cells in fit_tables["fit_lengths"].query("n > 0").groupby("data_set", sort=False):
            residuals[name] = cells.residual
        for name, classes in fit_tables["fit_sex_ratio"].query("n > 0").groupby("data_set", sort=False):
            residuals[sex_ratio_name(name)] = classes.residual
    return residuals


def mean_size_residuals(fit_tables: Tables) -> pd.DataFrame:
    """Return a row for each sex in each length sample, with the residual of its mean size.

        residual = (observed mean - predicted mean) / standard error at the sample's effective size

    Francis (2011), Canadian Journal of Fisheries and Aquatic Sciences 68: 1124-1138.
    """
    rows = fit_tables["fit_mean_lengths"].query("se > 0")
    return rows.assign(residual=(rows.observed - rows.predicted) / rows.se)

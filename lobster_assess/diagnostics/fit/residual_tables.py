"""The tables of residuals at the mode, from which the review's figures of residuals are drawn."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.data_sets import TAG_COUNTS
from lobster_assess.diagnostics.fit.residual_series import catch_residuals, index_residuals, mean_size_residuals
from lobster_assess.diagnostics.fit.residual_statistics import mar, one_step_ahead_residuals, runs_test, sdnr
from lobster_assess.results.layout import Tables
from lobster_assess.stock.length.schema import TAGS

_FEWEST_FOR_RUNS_TEST = 8
# Catches with a lower SDNR have no runs test. Each has an F to fit it, and the signs of what is left over mean little.
_LEAST_SDNR_OF_CATCHES = 0.5
_TAG_SAMPLE_KEY = ("year", "fleet", "release_size", "years_at_liberty")
_FEWEST_IN_BAND = 3
_TAG_SIZE_CLASSES = 20
_MOST_QQ_POINTS = 200
_BAND_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def residual_table(base: BaseCase) -> pd.DataFrame:
    """Return a row for each residual of each data set. Its `group` is the sex, and is empty for a catch or an index.

    The residuals of length frequencies and tag counts are one-step-ahead, unless the likelihood takes the size bins as
    independent.
    """
    fit_tables = base.fit.tables
    tables = []
    random = random_numbers(base.seed, Stream.COMPOSITIONS)
    for name in ("fit_catches", "fit_indices"):
        if name in fit_tables:
            tables.append(fit_tables[name].rename(columns={"series": "data_set"}).assign(group=""))
    if "fit_tags" in fit_tables:
        observations = base.observations.rows
        years = observations.year[observations.data_set == TAGS].to_numpy()
        tags = fit_tables["fit_tags"].rename(columns={"sex": "group", "release_size": "size"})
        tables.append(tags.assign(data_set=TAGS, year=years))
    if "fit_lengths" in fit_tables:
        cells = fit_tables["fit_lengths"].query("n > 0")
        if not base.specifics.has_independent_size_bins:
            cells = one_step_ahead_residuals(cells, random)
        tables.append(cells.rename(columns={"sex": "group"}))
    if "fit_tag_counts" in fit_tables:
        cells = one_step_ahead_residuals(fit_tables["fit_tag_counts"], random, _TAG_SAMPLE_KEY)
        tables.append(cells.rename(columns={"sex": "group", "recapture_size": "size"}).assign(data_set=TAG_COUNTS))
    columns = ["data_set", "group", "year", "season", "size", "residual"]
    return pd.concat(tables, ignore_index=True).reindex(columns=columns)


def spread_table(residuals_by_data_set: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Return the number, mean, SDNR and MAR of each data set's residuals."""
    return pd.DataFrame(
        {
            "data_set": name,
            "n": len(residuals),
            "mean": residuals.mean(),
            "sdnr": sdnr(residuals),
            "mar": mar(residuals),
        }
        for name, residuals in residuals_by_data_set.items()
    )


def runs_table(fit_tables: Tables) -> pd.DataFrame:
    """Return the runs test of each series that is long enough: of catches, an index, or one sex's mean size."""
    catches = {name: z for name, z in catch_residuals(fit_tables).items() if sdnr(z) >= _LEAST_SDNR_OF_CATCHES}
    series = {(name, ""): residuals for name, residuals in (catches | index_residuals(fit_tables)).items()}
    if "fit_mean_lengths" in fit_tables:
        for (name, sex), samples in mean_size_residuals(fit_tables).groupby(["data_set", "sex"], sort=False):
            series[name, sex] = samples.groupby(["year", "season"]).residual.mean()

    rows = []
    for (data_set, group), residuals in series.items():
        if len(residuals) >= _FEWEST_FOR_RUNS_TEST:
            test = runs_test(residuals.to_numpy())
            rows.append({"data_set": data_set, "group": group, "n": len(residuals), **test._asdict()})
    return pd.DataFrame(rows, columns=["data_set", "group", "n", "runs", "expected", "p"])


def band_table(residuals: pd.DataFrame) -> pd.DataFrame:
    """Return quantiles of each sex's residuals in each year, and at each size, from a `residual_table`."""
    rows = residuals[residuals.group != ""]

    # Tags have sizes of their own, which are put into classes a whole number of mm wide.
    sizes = rows["size"].astype(float)
    class_width = max(np.ceil((sizes.max() - sizes.min()) / _TAG_SIZE_CLASSES), 1) if len(rows) else 1
    class_midpoints = (sizes // class_width + 0.5) * class_width
    rows = rows.assign(size=sizes.mask(rows.data_set == TAGS, class_midpoints))

    tables = []
    for axis in ("year", "size"):
        groups = rows.rename(columns={axis: "at"}).groupby(["data_set", "group", "at"]).residual
        quantiles = {column: groups.quantile(probability) for column, probability in _BAND_QUANTILES.items()}
        tables.append(pd.DataFrame({"n": groups.size(), **quantiles}).reset_index().assign(by=axis))
    bands = pd.concat(tables, ignore_index=True)
    is_shown = bands.n >= _FEWEST_IN_BAND
    is_by_size = bands.by == "size"
    if is_shown.any() and not (is_shown & is_by_size).any():  # One or two samples fill bands by year, but none by size.
        is_shown |= is_by_size
    return bands[is_shown]


def normal_quantile_table(residuals: pd.DataFrame) -> pd.DataFrame:
    """Return the points of a Q-Q plot of each group in a `residual_table`, with the 95% range of each point.

    The k-th smallest of n uniform values is Beta(k, n + 1 - k), which gives that range if the residuals are standard
    normal.
    """
    tables = []
    for (data_set, group), rows in residuals.groupby(["data_set", "group"], sort=False):
        n = len(rows)
        ranks = _plotted_ranks(n)
        lower, median, upper = stats.norm.ppf(stats.beta.ppf([[0.025], [0.5], [0.975]], ranks + 1, n - ranks))
        columns = {"expected": median, "lower": lower, "upper": upper, "residual": np.sort(rows.residual)[ranks]}
        tables.append(pd.DataFrame({"data_set": data_set, "group": group, **columns}))
    return pd.concat(tables)


def _plotted_ranks(n: int) -> np.ndarray:
    """Return which of n ordered residuals to plot, counted from 0: all, or some evenly spaced on the normal scale."""
    if n <= _MOST_QQ_POINTS:
        return np.arange(n)
    most_extreme_z = stats.norm.isf(0.5 / n)
    probabilities = stats.norm.cdf(most_extreme_z * np.linspace(-1, 1, _MOST_QQ_POINTS))
    return np.unique((probabilities * n).astype(int))

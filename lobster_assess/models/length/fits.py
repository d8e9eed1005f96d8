"""Tables of observed beside predicted values, for one set of parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lobster_assess.models.length.growth import Grown
from lobster_assess.models.length.likelihoods import indices
from lobster_assess.models.length.model import LengthModel, Predictions
from lobster_assess.models.length.observations import TagData, index_rows, length_samples
from lobster_assess.stock.length.schema import SEXES
from lobster_assess.stock.tables.layouts import SAMPLE_KEY


def fit_tables(model: LengthModel, values: Mapping[str, Any], predictions: Predictions) -> dict[str, pd.DataFrame]:
    tables = {}
    if predictions.indices:
        tables["fit_indices"] = _indices(model, values, predictions)
    if predictions.tags:
        tables["fit_tags"] = tag_fits(model.data.tags, predictions.tags)
    if predictions.lengths is not None:
        tables["fit_lengths"], tables["fit_sex_ratio"] = _lengths(model, predictions)
        tables["fit_lengths_pooled"] = _pooled(tables["fit_lengths"])
        tables["fit_mean_lengths"] = _mean_sizes(tables["fit_lengths"])
    return tables


def _indices(model: LengthModel, values: Mapping[str, Any], predictions: Predictions) -> pd.DataFrame:
    parts = []
    for series in model.settings.indices:
        fit, rows, ln_q = predictions.indices[series], index_rows(model.stock, series), values[f"ln_q_{series}"]
        parts.append(
            rows[["series", "year", "season"]].assign(
                observed=rows.value,
                predicted=np.exp(ln_q + fit.log_abundance),
                sigma=fit.sigma,
                residual=indices.residuals(model.data.indices[series].log_value, ln_q, fit),
            )
        )
    return pd.concat(parts, ignore_index=True)


def tag_fits(observed: Mapping[str, TagData], predicted: Mapping[str, Grown]) -> pd.DataFrame:
    parts = []
    for key, records in observed.items():
        fit, (sex, _, era) = predicted[key], key.partition("_")
        sigma = np.sqrt(fit.variance)
        columns = {
            "sex": sex,
            "era": int(era or 1),
            "release_size": records.release,
            "years_at_liberty": records.years,
            "observed": records.recapture,
            "predicted": fit.size,
            "sigma": sigma,
            "residual": (records.recapture - fit.size) / sigma,
        }
        parts.append(pd.DataFrame(columns).iloc[np.repeat(np.arange(len(sigma)), records.times_counted.astype(int))])
    return pd.concat(parts, ignore_index=True)


def by_sample(model: LengthModel, by_size: bool, **columns: ArrayLike) -> pd.DataFrame:
    """Return a long table of arrays by length sample, sex and perhaps cell, without the sexes that were not measured.

    A table by size has each cell's midpoint as `size`, and the limits of a wide class as `lower` and `upper`.
    """
    designs, bins = model.sample_designs, model.settings.sizes.bins
    rows = length_samples(model.stock).merge(pd.DataFrame({"sex": SEXES}), how="cross")
    together = np.repeat([design.females_together for design in designs], len(SEXES))
    rows["sex"] = rows.sex.mask(together & (rows.sex == "mature_female"), "female")
    rows["is_measured"] = np.ravel([design.sexes for design in designs])
    if by_size:
        rows = rows.loc[rows.index.repeat(bins)].reset_index(drop=True)
        cells = [cells for design in designs for cells in design.cells]
        rows["size"] = np.ravel([of_sex.midpoint for of_sex in cells])
        rows["lower"] = np.ravel([of_sex.lower for of_sex in cells])
        rows["upper"] = np.ravel([of_sex.upper for of_sex in cells])
        columns = {name: np.asarray(array)[..., :bins] for name, array in columns.items()}
    rows = rows.assign(**{name: np.ravel(array) for name, array in columns.items()})
    return rows[rows.is_measured].drop(columns="is_measured")


def _lengths(model: LengthModel, predictions: Predictions) -> tuple[pd.DataFrame, pd.DataFrame]:
    samples, fit = model.data.lengths, predictions.lengths
    assert samples is not None and fit is not None
    sizes = by_sample(
        model,
        by_size=True,
        observed=samples.by_size,
        predicted=fit.by_size,
        n=np.broadcast_to(fit.size_n[..., None], fit.by_size.shape),
        fitted=samples.fitted * (samples.by_sex > 0)[..., None],
        **({} if fit.residuals is None else {"residual": fit.residuals}),
    )
    n = np.broadcast_to(fit.sex_n[:, None], fit.by_sex.shape)
    sexes = by_sample(model, by_size=False, observed=samples.by_sex, predicted=fit.by_sex, n=n)
    sexes = sexes[sexes.duplicated(SAMPLE_KEY, keep=False)]  # A sample of one sex has no ratio.
    return _with_pearson(sizes[sizes.fitted > 0], ["sex", "size"]), _with_pearson(sexes, ["sex"])


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """Each sex's samples averaged, in proportion to their effective sizes."""
    weighted = rows.assign(observed=rows.observed * rows.n, predicted=rows.predicted * rows.n)
    sums = weighted.groupby(["sex", "size"], sort=False)[["observed", "predicted", "n"]].sum()
    pooled = sums[["observed", "predicted"]].div(sums.n, axis=0).dropna().reset_index()
    return pooled.assign(order=pooled.sex.factorize()[0]).sort_values(["order", "size"]).drop(columns="order")


def _mean_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """Mean size in each sample, with the standard error that its effective size implies."""
    size = rows["size"]
    moments = rows.assign(
        observed=rows.observed * size, predicted=rows.predicted * size, square=rows.predicted * size**2
    )
    sums = moments.groupby([*SAMPLE_KEY, "sex", "n"], sort=False)[["observed", "predicted", "square"]].sum()
    means = sums.reset_index().query("n > 0")
    return means.assign(se=np.sqrt((means.pop("square") - means.predicted**2).clip(lower=0) / means.n))


def _with_pearson(rows: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    spread = np.sqrt((rows.predicted * (1 - rows.predicted)).clip(lower=1e-300))
    if "residual" not in rows:
        rows = rows.assign(residual=(rows.observed - rows.predicted) * np.sqrt(rows.n) / spread)
    return rows[[*SAMPLE_KEY, *levels, "observed", "predicted", "n", "residual"]].reset_index(drop=True)

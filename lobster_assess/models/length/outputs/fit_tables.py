"""Tables of observed beside predicted values, for one set of parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.models.length.likelihoods import catches, indices
from lobster_assess.models.length.likelihoods.length_samples import LengthData
from lobster_assess.models.length.likelihoods.lengths import LengthFit, LengthLikelihood
from lobster_assess.models.length.likelihoods.tag_counts import TagCountLikelihood
from lobster_assess.models.length.likelihoods.tag_increments import TagData, TagLikelihood
from lobster_assess.models.length.model import LengthModel, Predictions
from lobster_assess.models.length.processes.growth_curves import Grown
from lobster_assess.models.protocol import Values
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_LEAST_VARIANCE = 1e-300


def fit_tables(model: LengthModel, values: Values, predictions: Predictions) -> dict[str, pd.DataFrame]:
    """Return a table for each kind of data that the stock has, by the table's name."""
    tables = {}
    if model.catches:
        tables["fit_catches"] = _catch_fits(model, predictions)
    if model.indices:
        tables["fit_indices"] = _index_fits(model, values, predictions)
    if model.tags:
        tables["fit_tags"] = tag_fits(model.tags, model.data.tags, predictions.tags)
    if model.tag_counts is not None and model.data.tag_counts is not None and predictions.tag_shares is not None:
        tables["fit_tag_counts"] = _tag_count_fits(
            model.tag_counts, model.data.tag_counts.counts, predictions.tag_shares
        )
    if model.lengths:
        sets = [(model.lengths[name], model.data.lengths[name], predictions.lengths[name]) for name in model.lengths]
        by_size = pd.concat([_size_fits(*of_set) for of_set in sets], ignore_index=True)
        tables["fit_lengths"] = by_size
        tables["fit_sex_ratio"] = pd.concat([_class_fits(*of_set) for of_set in sets], ignore_index=True)
        tables["fit_lengths_pooled"] = _pooled(
            by_size, ["source", "sex"] if model.structure.reports_by_fleet else ["sex"]
        )
        tables["fit_mean_lengths"] = _mean_sizes(by_size)
    return tables


def _catch_fits(model: LengthModel, predictions: Predictions) -> pd.DataFrame:
    """Return the catches that are data, in tonnes or numbers."""
    parts = []
    for name, likelihood in model.catches.items():
        observed = model.data.catches[name]
        log_predicted = predictions.log_catches[name]
        rows = likelihood.rows[["year", "season", "fate", "unit"]].assign(
            observed=likelihood.rows.value,
            predicted=np.exp(log_predicted),
            sigma=observed.sigma,
            residual=catches.residuals(observed.log_value, log_predicted, observed),
        )
        rows.insert(0, "fleet", model.structure.fleets[likelihood.fleet].name)
        rows.insert(0, "series", name)
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


@in_double_precision
def _index_fits(model: LengthModel, values: Values, predictions: Predictions) -> pd.DataFrame:
    """Return the indices."""
    parts = []
    for name, likelihood in model.indices.items():
        fit = predictions.indices[name]
        ln_q = np.asarray(likelihood.log_catchability(values))
        rows = likelihood.rows[["series", "year", "season"]].assign(
            observed=likelihood.rows.value,
            predicted=np.exp(ln_q + fit.log_abundance),
            sigma=fit.sigma,
            residual=indices.residuals(model.data.indices[name].log_value, ln_q, fit),
        )
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def tag_fits(
    groups: Mapping[str, TagLikelihood], observed: Mapping[str, TagData], predicted: Mapping[str, Grown]
) -> pd.DataFrame:
    """Return a row for each recaptured animal. Its `sex` is its growth group, and eras count from 1."""
    parts = []
    for name, records in observed.items():
        fit = predicted[name]
        sigma = np.sqrt(fit.variance)
        columns = {
            "sex": groups[name].group.name,
            "era": groups[name].era + 1,
            "release_size": records.release,
            "years_at_liberty": records.years,
            "observed": records.recapture,
            "predicted": fit.size,
            "sigma": sigma,
            "residual": (records.recapture - fit.size) / sigma,
        }
        parts.append(pd.DataFrame(columns).iloc[np.repeat(np.arange(len(sigma)), records.times_counted.astype(int))])
    return pd.concat(parts, ignore_index=True)


def _tag_count_fits(likelihood: TagCountLikelihood, counts: Array, shares: Array) -> pd.DataFrame:
    """Return the observed and predicted share of each sample of tags in each bin that it could have reached."""
    n = np.broadcast_to(counts.sum(axis=1, keepdims=True), counts.shape)
    rows = likelihood.as_table(observed=counts / np.where(n > 0, n, 1), predicted=shares, n=n)
    return _with_pearson_residuals(rows[(rows.predicted > 0) | (rows.observed > 0)]).reset_index(drop=True)


def by_sample(likelihood: LengthLikelihood, by_size: bool, **columns: Array) -> pd.DataFrame:
    """Return a long table of arrays by length sample, class and perhaps cell, without the classes not measured.

    A table by size has each cell's midpoint as `size`, and the limits of a wide class as `lower` and `upper`.
    """
    designs = likelihood.designs
    classes, bins = designs[0].counts.shape
    rows = likelihood.samples.iloc[np.repeat(np.arange(len(designs)), classes)].reset_index(drop=True)
    rows["weight"] = np.ravel([design.weight for design in designs])
    rows["sex"] = [label for design in designs for label in design.labels]
    rows["is_measured"] = np.ravel([design.is_measured for design in designs])
    if by_size:
        rows = rows.loc[rows.index.repeat(bins)].reset_index(drop=True)
        cells = [of_class for design in designs for of_class in design.cells]
        rows["size"] = np.ravel([of_class.midpoint for of_class in cells])
        rows["lower"] = np.ravel([of_class.lower for of_class in cells])
        rows["upper"] = np.ravel([of_class.upper for of_class in cells])
        columns = {name: np.asarray(array)[..., :bins] for name, array in columns.items()}
    rows = rows.assign(**{name: np.ravel(array) for name, array in columns.items()})
    return rows[rows.is_measured].drop(columns="is_measured")


def _size_fits(likelihood: LengthLikelihood, samples: LengthData, fit: LengthFit) -> pd.DataFrame:
    """Return the shares of each fitted cell, within its class."""
    columns = {
        "observed": samples.by_size,
        "predicted": fit.by_size,
        "n": np.broadcast_to(fit.size_n[..., None], fit.by_size.shape),
        "is_fitted": samples.is_fitted & (samples.by_class > 0)[..., None],
    }
    if fit.residuals is not None:
        columns["residual"] = fit.residuals
    rows = by_sample(likelihood, by_size=True, **columns)
    return _with_pearson_residuals(rows[rows.is_fitted])[
        [*SAMPLE_KEY, "sex", "size", "observed", "predicted", "n", "residual"]
    ]


def _class_fits(likelihood: LengthLikelihood, samples: LengthData, fit: LengthFit) -> pd.DataFrame:
    """Return the share of each class, in the samples that measured more than one."""
    n = np.broadcast_to(fit.class_n[:, None], fit.by_class.shape)
    rows = by_sample(likelihood, by_size=False, observed=samples.by_class, predicted=fit.by_class, n=n)
    rows = rows[rows.duplicated(SAMPLE_KEY, keep=False)]
    return _with_pearson_residuals(rows)[[*SAMPLE_KEY, "sex", "observed", "predicted", "n", "residual"]]


def _with_pearson_residuals(rows: pd.DataFrame) -> pd.DataFrame:
    """Return shares with (o - p) / sqrt(p (1 - p) / n) as their `residual`, unless they have one already."""
    if "residual" in rows:
        return rows
    sd_of_one_animal = np.sqrt((rows.predicted * (1 - rows.predicted)).clip(lower=_LEAST_VARIANCE))
    return rows.assign(residual=(rows.observed - rows.predicted) * np.sqrt(rows.n) / sd_of_one_animal)


def _pooled(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the samples of each group averaged, in proportion to their effective sizes."""
    weighted = rows.assign(observed=rows.observed * rows.n, predicted=rows.predicted * rows.n)
    sums = weighted.groupby([*by, "size"], sort=False)[["observed", "predicted", "n"]].sum()
    pooled = sums[["observed", "predicted"]].div(sums.n, axis=0).dropna().reset_index()
    pooled["order"] = pooled.groupby(by, sort=False).ngroup()
    return pooled.sort_values(["order", "size"]).drop(columns="order")


def _mean_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the mean size in each sample, with the standard error that its effective size implies."""
    size = rows["size"]
    moments = rows.assign(
        observed=rows.observed * size, predicted=rows.predicted * size, square=rows.predicted * size**2
    )
    sums = moments.groupby([*SAMPLE_KEY, "sex", "n"], sort=False)[["observed", "predicted", "square"]].sum()
    means = sums.reset_index().query("n > 0")
    variance = (means.pop("square") - means.predicted**2).clip(lower=0)
    return means.assign(se=np.sqrt(variance / means.n))

"""The likelihoods of length samples, with observed shares o, predicted shares p and an effective sample size n.

The sizes within each class are one composition, and the ratio of the classes is another. For each:

    multinomial            -n sum(o ln(p + offset))
    Dirichlet-multinomial  lnG(n + theta n) - lnG(theta n) - sum(lnG(n o + theta n p) - lnG(theta n p))
    robust normal          sum(ln(u) / 2 - ln(exp(-(o - p)^2 / (2 u)) + 0.01)),   u = (o (1 - o) + 0.1 / cells) / n

lnG is the log of the gamma function. The second is from Thorson et al. (2017, Fisheries Research 192: 84-93), and the
third from Fournier et al. (1990). For those two, any offset is added to both o and p, which are then scaled to sum
to 1. The ratio of the classes has no offset.

The normal likelihood of Breen et al. (2002) takes classes and sizes together:

    normal                 sum(ln sd + (o - p)^2 / (2 sd^2)),   sd = common scale / (n sqrt(o + 0.1))
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import gammaln, xlogy
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.compute.elementary_functions import log
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.catches import numbers_present
from lobster_assess.models.length.dynamics.history import History
from lobster_assess.models.length.likelihoods.common_scale import common_scale
from lobster_assess.models.length.likelihoods.length_samples import LengthData, length_data, sample_designs, with_offset
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import CatchMeasure, LengthSet
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_NORMAL_OFFSET = 0.1
_ROBUST_VARIANCE = 0.1  # Over the number of cells.
_ROBUST_FLOOR = 0.01


class LengthFit(NamedTuple):
    """The prediction of each sample."""

    by_size: Float[Array, "sample class size"]
    by_class: Float[Array, "sample class"]
    size_n: Float[Array, "sample class"]  # The size of a multinomial sample with the same variance.
    class_n: Float[Array, " sample"]
    scale: Float[Array, " sample"]  # The common scale, or 1.
    theta: Float[Array, " sample"] | None = None  # Under the Dirichlet-multinomial.
    residuals: Float[Array, "sample class size"] | None = None  # Standardised, under the normal likelihood.


class LengthLikelihood:
    """One set of length samples.

    Attributes
    ----------
    samples
        A row for each, with its year, season, source and weight.
    designs
        What each could see.
    """

    def __init__(self, length_set: LengthSet, table: pd.DataFrame, design: ModelDesign, estimates_scale: bool) -> None:
        """`table` is the stock's length frequencies. `estimates_scale` says whether the common scale is free."""
        self.options = length_set
        self._rows = table if length_set.sources is None else table[table.source.isin(length_set.sources)]
        self.samples = self._rows.drop_duplicates(SAMPLE_KEY)[[*SAMPLE_KEY, "weight"]]
        self.designs = sample_designs(self._rows, length_set, design.structure)
        self._design = design
        self._estimates_scale = estimates_scale

    def data(self) -> LengthData:
        """Return the samples as arrays."""
        return length_data(self._rows, self.designs, self.options, self._design.structure)

    def animals_sampled(
        self, history: History, samples: LengthData, data: DynamicsData
    ) -> Float[Array, "sample class size"]:
        """Return, for each sample, numbers in proportion to those that its fleet catches, keeps or discards."""
        timing = self.options.timing
        present = numbers_present(history, samples.period, None if isinstance(timing, str) else timing, self._design)
        counted = history.curves.counted(self.options.fleet, CatchMeasure(self.options.fate, "numbers"))
        return (present * counted[data.regime[samples.period]]).sum(axis=1)

    def predict(self, animals: Float[Array, "sample class size"], samples: LengthData, values: Values) -> LengthFit:
        """Return the predicted shares of each sample, from the `animals_sampled`."""
        if samples.pooling is not None:
            animals = (samples.pooling[..., None] * animals[:, :, None]).sum(axis=1)
        if samples.visible is not None:
            animals = animals * samples.visible
        if samples.cell_of_bin is not None:
            animals = jnp.einsum("nkb,nkbc->nkc", animals, samples.cell_of_bin)
        animals = animals + TINY_64
        by_class = animals.sum(-1)

        structure = self._design.structure
        years = self.samples.year.tolist()
        scale = jnp.broadcast_to(common_scale(years, values, structure), len(years))
        fit = LengthFit(
            by_size=with_offset(samples.tails(animals) * (1 / by_class)[..., None], samples.is_fitted, self.options),
            by_class=by_class / by_class.sum(-1, keepdims=True),
            size_n=samples.size_n / scale[:, None],
            class_n=samples.class_n / scale,
            scale=scale,
        )
        if self.options.overdispersion is not None:
            ln_theta = value_by_year(self.options.overdispersion, years, values, structure.variation)
            return _with_overdispersion(fit, samples, theta=jnp.broadcast_to(jnp.exp(ln_theta), len(years)))
        return _with_normal_residuals(fit, samples) if self.options.likelihood == "normal" else fit

    def negative_log_likelihoods(self, samples: LengthData, fit: LengthFit) -> Float[Array, " sample"]:
        """Return each sample's negative log likelihood, times the set's emphasis."""
        likelihood = self.options.likelihood
        has_animals = samples.by_class > 0
        if likelihood == "normal":
            assert fit.residuals is not None
            precision = _normal_precision(samples, _joint(samples), fit.scale)
            by_sample = (fit.residuals**2 - jnp.log(jnp.where(precision > 0, precision, 1.0))).sum((1, 2)) / 2
        elif likelihood == "dirichlet_multinomial":
            assert fit.theta is not None
            sizes = _dirichlet_multinomial(
                samples.size_n * has_animals, samples.by_size, fit.by_size, fit.theta[:, None]
            )
            by_sample = sizes.sum(1) + _dirichlet_multinomial(
                samples.class_n, samples.by_class, fit.by_class, fit.theta
            )
        elif likelihood == "robust_normal":
            sizes = _robust_normal(fit.size_n * has_animals, samples.by_size, fit.by_size, samples.is_fitted)
            is_measured = jnp.any(samples.is_fitted, axis=-1)
            by_sample = sizes.sum(1) + _robust_normal(fit.class_n, samples.by_class, fit.by_class, is_measured)
        else:
            by_sample = _multinomial(samples, fit, self.options.offset)
            if self._estimates_scale:
                by_sample = by_sample + _multinomial_terms_in_scale(samples, fit)
        return self.options.emphasis * by_sample

    def simulate(
        self, samples: LengthData, fit: LengthFit, random: np.random.Generator
    ) -> Float[np.ndarray, "sample class size"]:
        """Return new shares of each whole sample. Each multinomial has its size rounded to 1 animal or more.

        The two normal likelihoods would give negative shares, so they get a multinomial with the same variance.
        """
        if self.options.likelihood == "normal":
            joint = _joint(fit).reshape(len(fit.class_n), -1)
            return _drawn_shares(fit.class_n, joint, None, random).reshape(fit.by_size.shape)
        sizes = fit if fit.theta is None else samples
        by_class = _drawn_shares(sizes.class_n, fit.by_class, fit.theta, random)
        by_size = _drawn_shares(sizes.size_n, fit.by_size, None if fit.theta is None else fit.theta[:, None], random)
        return np.asarray(by_class[..., None] * by_size * samples.is_fitted)


def _joint(shares: LengthData | LengthFit) -> Float[Array, "sample class size"]:
    return shares.by_size * shares.by_class[..., None]


def _multinomial(samples: LengthData, fit: LengthFit, offset: float) -> Float[Array, " sample"]:
    """Return -n sum(o ln(p + offset)), for the sizes of each class and for the ratio of the classes."""
    log_by_size = log(jnp.where(samples.by_size > 0, fit.by_size + offset, 1.0))
    sizes = (fit.size_n[..., None] * samples.by_size * log_by_size).reshape(len(log_by_size), -1).sum(1)
    return -sizes - (fit.class_n[:, None] * samples.by_class * jnp.log(fit.by_class)).sum(1)


def _multinomial_terms_in_scale(samples: LengthData, fit: LengthFit) -> Float[Array, " sample"]:
    """Return the terms that the usual form drops as constants. Without them, the common scale has no estimate."""
    perfect_fit = (fit.size_n[..., None] * xlogy(samples.by_size, samples.by_size)).sum((1, 2))
    perfect_fit += (fit.class_n[:, None] * xlogy(samples.by_class, samples.by_class)).sum(1)
    freedom = ((samples.is_fitted.sum(-1) - 1) * (samples.by_class > 0) * (samples.size_n > 0)).sum(1)
    freedom += (samples.is_fitted.any(-1).sum(-1) - 1) * (samples.class_n > 0)
    return perfect_fit + freedom * jnp.log(fit.scale) / 2


def _dirichlet_multinomial(n: Array, observed: Array, predicted: Array, theta: Array) -> Array:
    """Return the negative log likelihood of each composition, which is on the last axis. One with an n of 0 adds 0."""
    counts = n[..., None] * observed
    concentration = theta * jnp.where(n > 0, n, 1.0)
    alpha = jnp.where(counts > 0, concentration[..., None] * predicted, 1.0)
    return gammaln(n + concentration) - gammaln(concentration) - (gammaln(counts + alpha) - gammaln(alpha)).sum(-1)


def _with_overdispersion(fit: LengthFit, samples: LengthData, theta: Float[Array, " sample"]) -> LengthFit:
    """Return the fit with the Dirichlet-multinomial's effective sizes, (1 + theta n) / (1 + theta)."""

    def effective(n: Array, theta: Array) -> Array:
        return jnp.where(n > 0, (1 + theta * n) / (1 + theta), 0)

    return fit._replace(
        size_n=effective(samples.size_n, theta[:, None]), class_n=effective(samples.class_n, theta), theta=theta
    )


def _robust_normal(n: Array, observed: Array, predicted: Array, is_fitted: Bool[Array, "..."]) -> Array:
    """Return the negative log likelihood of each composition, which is on the last axis. One with an n of 0 adds 0."""
    counts = is_fitted & (n > 0)[..., None]
    cells = jnp.maximum(is_fitted.sum(-1, keepdims=True), 1)
    variance = (observed * (1 - observed) + _ROBUST_VARIANCE / cells) / jnp.where(n > 0, n, 1.0)[..., None]
    by_cell = jnp.log(variance) / 2 - jnp.log(jnp.exp(-((observed - predicted) ** 2) / (2 * variance)) + _ROBUST_FLOOR)
    return jnp.where(counts, by_cell, 0.0).sum(-1)


def _normal_precision(samples: LengthData, shares: Array, scale: Array) -> Float[Array, "sample class size"]:
    """Return 1 / sd^2 under the normal likelihood at these shares, or 0 for a cell that is not fitted."""
    return samples.is_fitted * (samples.size_n / scale[:, None])[..., None] ** 2 * (shares + _NORMAL_OFFSET)


def _with_normal_residuals(fit: LengthFit, samples: LengthData) -> LengthFit:
    """Return the fit with its residuals, and the size of the multinomial that has the same summed squared residuals."""
    predicted = _joint(fit)
    precision = _normal_precision(samples, _joint(samples), fit.scale)
    expected_squares = (predicted * (1 - predicted) * _normal_precision(samples, predicted, fit.scale)).sum((1, 2))
    n = expected_squares / jnp.maximum((precision > 0).sum((1, 2)), 1)
    residuals = (_joint(samples) - predicted) * jnp.sqrt(precision + TINY_64)
    return fit._replace(size_n=n[:, None] * fit.by_class, class_n=n, residuals=residuals)


def _drawn_shares(n: Array, expected: Array, theta: Array | None, random: np.random.Generator) -> np.ndarray:
    """Return multinomial shares on the last axis, or Dirichlet-multinomial ones if there is a `theta`."""
    animals = np.maximum(np.rint(n), 1).astype(int)
    probabilities = np.maximum(expected, 0)
    if theta is not None:
        alpha = (np.asarray(theta) * animals)[..., None] * probabilities
        by_row = [random.dirichlet(row + TINY_64) for row in alpha.reshape(-1, alpha.shape[-1])]
        probabilities = np.reshape(by_row, alpha.shape)
    return random.multinomial(animals, np.minimum(probabilities, 1)) / animals[..., None]

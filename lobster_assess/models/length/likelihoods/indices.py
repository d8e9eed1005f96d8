"""Indices of abundance: lognormal about q times something in the model.

    predicted = q (sum over animals of N S phi U t)^power
    -ln L = ln sigma + z^2 / 2,      z = (ln(observed / predicted) - bias) / sigma

phi is 1 or the share retained, U is weight or 1, and t is the survival to the time of the index. An index of
settlement is q times a later year's recruitment. The bias is -sigma^2 / 2 if the prediction is the mean, and else 0.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.catches import numbers_present
from lobster_assess.models.length.dynamics.history import History
from lobster_assess.models.length.likelihoods.common_scale import common_scale
from lobster_assess.models.length.processes.time_varying import block_values, covariate_effects, value_by_year
from lobster_assess.models.length.size_axis import CELL_AXES
from lobster_assess.models.protocol import Quadratic, Values
from lobster_assess.stock.structure.fleets import IndexSeries

_PRECISION_WITH_NO_DATA = 1e-10  # Of ln q, where all its observations are left out.
_LEAST_SHARE_LEFT = 0.01  # Of the opening biomass, once half of the catch is taken from it.


class IndexData(NamedTuple):
    """The observations of one series."""

    position: Integer[Array, " observation"]  # Its period, or for settlement its year of recruitment, counted from 0.
    log_value: Float[Array, " observation"]
    sigma: Float[Array, " observation"]  # Before any added CV or common scale.
    used: Float[Array, " observation"]  # Multiplies its log likelihood, so 0 leaves it out of the fit.


class IndexFit(NamedTuple):
    """The prediction of each observation."""

    log_abundance: Float[Array, " observation"]  # The log prediction, but for the parameter of catchability itself.
    sigma: Float[Array, " observation"]
    log_bias: Float[Array, " observation"]  # The expected ln(observed / predicted).


class AtBestCatchability(NamedTuple):
    """A series' likelihood where each of its ln q is best, and how that rises as each moves away."""

    negative_log_likelihood: Scalar
    quadratics: dict[str, Quadratic]


class IndexLikelihood:
    """One series of the table of indices.

    Attributes
    ----------
    rows
        Its rows of that table.
    catchabilities
        The names of its parameters of catchability: one, and one more for each block of years.
    """

    def __init__(self, series: IndexSeries, rows: pd.DataFrame, design: ModelDesign) -> None:
        self.series = series
        self.rows = rows
        self._design = design
        self._years = rows.year.tolist()
        self._sources = [design.structure.variation.source(series.catchability, year) for year in self._years]
        self.catchabilities = list(dict.fromkeys(source.parameter for source in self._sources))

    def data(self) -> IndexData:
        """Return the observations as arrays."""
        structure = self._design.structure
        if self.series.recruitment_lag is None:
            position = structure.period_positions(self.rows)
        else:
            position = self.rows.year.to_numpy() + self.series.recruitment_lag - structure.first_year
        return IndexData(position, np.log(self.rows.value.to_numpy()), self.series.sigma, used=np.ones(len(self.rows)))

    def predict(self, history: History, observed: IndexData, values: Values, data: DynamicsData) -> IndexFit:
        """Return the prediction of each observation. It reads no parameter of catchability, but only their slopes."""
        series = self.series
        variation = self._design.structure.variation
        if series.recruitment_lag is not None:
            log_abundance = history.log_recruits[observed.position]
        else:
            log_abundance = jnp.log(abundance(series, history, observed.position, data, self._design) + TINY_64)
        if series.power is not None:
            log_abundance = value_by_year(series.power, self._years, values, variation) * log_abundance

        sigma = observed.sigma
        if series.added_cv is not None:
            added_cv = value_by_year(series.added_cv, self._years, values, variation)
            sigma = jnp.sqrt(sigma**2 + jnp.log1p(added_cv**2))
        sigma = common_scale(self._years, values, self._design.structure) * sigma
        return IndexFit(
            log_abundance=log_abundance + covariate_effects(self._sources, values),
            sigma=sigma,
            log_bias=-(sigma**2) / 2 if series.predicts_mean else jnp.zeros_like(sigma),
        )

    def log_catchability(self, values: Values) -> Float[Array, " observation"]:
        """Return ln q for each observation, from the parameter of its block."""
        catchability = block_values(self._sources, values)
        return catchability if self.series.catchability.startswith("ln_") else jnp.log(catchability)

    def negative_log_likelihoods(self, observed: IndexData, fit: IndexFit, ln_q: Array) -> Float[Array, " observation"]:
        """Return ln sigma + z^2 / 2 for each observation, times the series' emphasis."""
        return self.series.emphasis * (jnp.log(fit.sigma) + residuals(observed.log_value, ln_q, fit) ** 2 / 2)

    def at_best_catchability(self, observed: IndexData, fit: IndexFit) -> AtBestCatchability:
        """Return the likelihood at the best ln q, which is the weighted mean of the log residuals of its years."""
        weights = observed.used * self.series.emphasis * fit.sigma**-2
        implied_ln_q = observed.log_value - fit.log_abundance - fit.log_bias
        quadratics = {}
        ln_q: Array = np.zeros(len(self._years))
        for name in self.catchabilities:
            is_in_block = np.array([source.parameter == name for source in self._sources])
            precision = jnp.maximum((weights * is_in_block).sum(), _PRECISION_WITH_NO_DATA)
            best = (weights * is_in_block * implied_ln_q).sum() / precision
            quadratics[name] = Quadratic(centre=best, precision=precision)
            ln_q = ln_q + best * is_in_block
        return AtBestCatchability(
            (observed.used * self.negative_log_likelihoods(observed, fit, ln_q)).sum(), quadratics
        )


def abundance(
    series: IndexSeries, history: History, periods: Integer[Array, " row"], data: DynamicsData, design: ModelDesign
) -> Float[Array, " row"]:
    """Return the biomass or the numbers that a series follows in some periods, each at its row's timing."""
    counted = history.curves.counted(series.fleet, series.measure)
    if series.classes is not None:
        counted = counted * np.isin(np.arange(counted.shape[-2]), series.classes)[:, None]
    counted = counted[data.regime[periods]]

    def summed(elapsed: Array | float | None) -> Array:
        return (numbers_present(history, periods, elapsed, design) * counted).sum(CELL_AXES)

    timings = set(series.timing)
    if timings == {"throughout"}:
        return summed(None)
    if timings == {"less_half_catch"}:
        opening = summed(0.0)
        taken = data.catch[periods, series.fleet] * (1 - data.equation.shortfall(history.f[periods, series.fleet]))
        return less_half_catch(opening, taken)
    if len(timings) == 1:
        return summed(float(series.timing[0]))
    is_throughout = np.array([timing == "throughout" for timing in series.timing])
    at_own_time = summed(np.array([0.0 if isinstance(timing, str) else timing for timing in series.timing]))
    return jnp.where(is_throughout, summed(None), at_own_time) if is_throughout.any() else at_own_time


def less_half_catch(opening: Array, taken: Array) -> Array:
    """Return a season's opening biomass less half of the catch taken, but at least 1% of that biomass."""
    return jnp.maximum(opening - taken / 2, _LEAST_SHARE_LEFT * opening)


def residuals(log_value: Array, ln_q: Array | float, fit: IndexFit) -> Float[Array, " observation"]:
    """Return z = (ln(observed / predicted) - bias) / sigma."""
    return (log_value - ln_q - fit.log_abundance - fit.log_bias) / fit.sigma


def simulate(ln_q: Array | float, fit: IndexFit, random: np.random.Generator) -> Float[np.ndarray, " observation"]:
    """Return a new value for each observation."""
    return np.exp(random.normal(ln_q + fit.log_abundance + fit.log_bias, fit.sigma))

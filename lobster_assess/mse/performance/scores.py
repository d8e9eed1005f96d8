"""Each performance statistic's mean or percentile over futures, with its Monte Carlo standard error."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Integer

from lobster_assess.mse.performance.lookup import is_risk, parse_statistic_name

# A value for each case, rule and performance statistic. The cases are those of `plans/cases.py`, in its order.
ScoreArray: TypeAlias = Float[np.ndarray, "case rule statistic"]


@dataclass(frozen=True)
class Scores:
    """What is kept of the simulation of some rules. Futures come in batches, which give the standard errors."""

    names: list[str]  # Of the performance statistics: first those that are means, and then the percentiles.
    sums: Float[np.ndarray, "batch model scenario rule mean"]  # Over the futures of each batch.
    by_future: Float[np.ndarray, "future model scenario rule percentile"]  # The values behind each percentile.
    batch_sizes: Integer[np.ndarray, " batch"]  # The number of futures in each batch.
    index_counts: np.ndarray  # The histogram of the observed index over all cases, by rule and bin.

    @property
    def means(self) -> ScoreArray:
        """The estimate of each statistic from all the futures: a mean, or for a percentile, that percentile."""
        means = self.sums.sum(axis=0) / self.batch_sizes.sum()
        return self._by_case(means, self._percentiles_of_all)

    def without_each_batch(self) -> Iterator[ScoreArray]:
        """Yield the estimates of `means` with each batch of futures left out in turn, for the jackknife."""
        total = self.sums.sum(axis=0)
        future_count = self.batch_sizes.sum()
        for batch, batch_size in enumerate(self.batch_sizes):
            means = (total - self.sums[batch]) / (future_count - batch_size)
            yield self._by_case(means, self._percentiles_without_each_batch[batch])

    @property
    def errors(self) -> ScoreArray:
        """The standard error of each estimate in `means`.

        That of a risk is at least wide enough for two of them to reach 3 / n from 0, and from 1. An event seen in none
        of n futures may still have a probability of 3 / n, at 95% confidence, although its sample has no spread at all
        (Hanley and Lippman-Hand 1983, Journal of the American Medical Association 249).
        """
        means = self.means
        errors = jackknife_error(self.without_each_batch(), means)
        unseen_risk = 3 / self.batch_sizes.sum()
        least_risk_errors = (unseen_risk - np.minimum(means, 1 - means)) / 2
        are_risks = [is_risk(name) for name in self.names]
        return np.where(are_risks, np.maximum(errors, least_risk_errors), errors)

    def _by_case(
        self,
        means: Float[np.ndarray, "model scenario rule mean"],
        percentiles: Float[np.ndarray, "run scenario rule percentile"],
    ) -> ScoreArray:
        """Return means and percentiles as one array by case. With several models, their equal mixture comes first."""
        if len(means) > 1:
            means = np.concatenate([means.mean(axis=0, keepdims=True), means])
        rule_count = means.shape[-2]
        return np.concatenate([means, percentiles], axis=-1).reshape(-1, rule_count, len(self.names))

    @cached_property
    def _percentiles_of_all(self) -> Float[np.ndarray, "run scenario rule percentile"]:
        return self._percentiles(is_kept=np.ones(len(self.by_future), bool))

    @cached_property
    def _percentiles_without_each_batch(self) -> list[Float[np.ndarray, "run scenario rule percentile"]]:
        batches = np.arange(len(self.batch_sizes))
        batch_of_future = np.repeat(batches, self.batch_sizes)
        return [self._percentiles(is_kept=batch_of_future != batch) for batch in batches]

    def _percentiles(self, is_kept: Bool[np.ndarray, " _"]) -> Float[np.ndarray, "run scenario rule percentile"]:
        """Return the percentiles over some futures, for each model. With several, those of all together come first."""
        _, model_count, *other_axes = self.by_future.shape
        run_count = model_count + 1 if model_count > 1 else 1
        percentiles = np.zeros((run_count, *other_axes))
        mean_count = self.sums.shape[-1]
        for column, name in enumerate(self.names[mean_count:]):
            percents = parse_statistic_name(name).percentiles
            values = self.by_future[is_kept, ..., column]
            percentiles[-model_count:, ..., column] = _percentile_or_range(values, percents, axis=0)
            if model_count > 1:
                percentiles[0, ..., column] = _percentile_or_range(values, percents, axis=(0, 1))
        return percentiles


def _percentile_or_range(
    values: Float[np.ndarray, "future model scenario rule"], percents: tuple[int, ...], axis: int | tuple[int, ...]
) -> Float[np.ndarray, "..."]:
    """Return the percentile if one is asked for, or the range between them if two are."""
    percentiles = np.percentile(values, percents, axis=axis)
    if len(percents) == 1:
        return percentiles[0]
    lower, upper = percentiles
    return upper - lower


def jackknife_error(
    estimates: Iterable[Float[np.ndarray, "*shape"]], centre: Float[np.ndarray, "*shape"]
) -> Float[np.ndarray, "*shape"]:
    """Return the jackknife standard error of a statistic: sqrt((n - 1) / n * sum((estimate - centre)^2)).

    See Efron (1982), The jackknife, the bootstrap and other resampling plans, SIAM.

    Parameters
    ----------
    estimates
        The statistic's value with each of the n batches left out.
    centre
        Its value from all the batches.
    """
    count = 0
    sum_of_squares = np.zeros_like(centre)
    for estimate in estimates:
        count += 1
        sum_of_squares = sum_of_squares + (estimate - centre) ** 2
    return np.sqrt(sum_of_squares * (count - 1) / count)

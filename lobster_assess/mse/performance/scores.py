"""Each indicator's mean or percentile over futures, with its standard error."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lobster_assess.mse.performance.statistics import is_risk, percentile_of


@dataclass(frozen=True)
class Scores:
    """Estimates have the axes case, rule and indicator. The cases are those of `cases.py`."""

    names: list[str]  # Percentiles come last.
    sums: np.ndarray  # By batch, model, scenario, rule and indicator.
    each: np.ndarray  # The same by future, for the indicators whose percentiles are wanted.
    counts: np.ndarray  # Of futures in each batch.
    index_counts: np.ndarray  # By rule and bin of the observed index, over all cases.

    @property
    def means(self) -> np.ndarray:
        return self._estimates(self.sums.sum(0) / self.counts.sum(), self._percentiles[-1])

    def without_each_batch(self) -> Iterator[np.ndarray]:
        total = self.sums.sum(0)
        for part, count, percentiles in zip(self.sums, self.counts, self._percentiles, strict=False):
            yield self._estimates((total - part) / (self.counts.sum() - count), percentiles)

    @property
    def errors(self) -> np.ndarray:
        """Standard errors. Those of a risk are at least wide enough for two to reach 3 / n from 0, and from 1.

        An event seen in none of n futures may still have a chance of 3 / n, at 95% confidence (Hanley and
        Lippman-Hand 1983), although its sample has no spread at all.
        """
        means = self.means
        least = (3 / self.counts.sum() - np.minimum(means, 1 - means)) / 2
        errors = jackknife_error(self.without_each_batch(), means)
        return np.where([is_risk(name) for name in self.names], np.maximum(errors, least), errors)

    def _estimates(self, means: np.ndarray, percentiles: np.ndarray) -> np.ndarray:
        if len(means) > 1:
            means = np.concatenate([means.mean(0, keepdims=True), means])
        return np.concatenate([means, percentiles], axis=-1).reshape(-1, means.shape[-2], len(self.names))

    @cached_property
    def _percentiles(self) -> np.ndarray:
        """With each batch left out, and lastly with none."""
        models, batch = self.each.shape[1], np.repeat(np.arange(len(self.counts)), self.counts)
        found = np.zeros((len(self.counts) + 1, models + (models > 1), *self.each.shape[2:]))
        for at, name in enumerate(self.names[self.sums.shape[-1] :]):
            for left_out, own in enumerate(found):
                values, percent = self.each[batch != left_out, ..., at], percentile_of(name)[1]
                own[-models:, ..., at] = _percentile_or_gap(values, percent, 0)
                if models > 1:
                    own[0, ..., at] = _percentile_or_gap(values, percent, (0, 1))
        return found


def _percentile_or_gap(values: np.ndarray, percents: tuple[int, ...], axis: int | tuple[int, ...]) -> np.ndarray:
    return np.diff(np.percentile(values, percents, axis=axis), axis=0, prepend=0)[-1]


def jackknife_error(estimates: Iterator[np.ndarray], centre: np.ndarray) -> np.ndarray:
    """The standard error of a statistic, from its value with each batch left out."""
    count, squares = 0, np.zeros_like(centre)
    for estimate in estimates:
        count, squares = count + 1, squares + (estimate - centre) ** 2
    return np.sqrt(squares * (count - 1) / count)

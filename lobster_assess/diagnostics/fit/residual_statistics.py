"""Statistics of standardised residuals, and one-step-ahead residuals of length frequencies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Real
from scipy import stats

from lobster_assess.stock.tables.layouts import SAMPLE_KEY

# Random rounding adds an offset between these. They are just inside 0 and 1, so that a running total that is a whole
# number but for floating-point error stays that number.
_LEAST_ROUNDING_OFFSET = 0.001
_MOST_ROUNDING_OFFSET = 0.999
_SMALLEST_DIVISOR = 1e-300
_SMALLEST_TAIL = 1e-12  # This keeps a one-step-ahead residual finite: within about 7 of 0.


class RunsTest(NamedTuple):
    """The result of a test for too few runs of residuals on one side of 0."""

    runs: int
    expected: float  # The mean number of runs, over all orders of the same residuals.
    p: float  # The exact probability of so few.


def sdnr(residuals: pd.Series) -> float:
    """Return the SD of normalised residuals (SDNR), with the divisor n, as New Zealand's assessments have it."""
    return residuals.std(ddof=0)


def mar(residuals: pd.Series) -> float:
    """Return the median absolute residual (MAR).

    Of an even number it is the lower of the middle two, as New Zealand's assessments have it.
    """
    return residuals.abs().quantile(0.5, interpolation="lower")


def spread_p_value(residuals: pd.Series) -> float:
    """Return the probability that standard normal residuals would have so large an SD, by the chi-squared test."""
    degrees_of_freedom = len(residuals) - 1
    return stats.chi2.sf(residuals.var() * degrees_of_freedom, degrees_of_freedom)


def runs_test(residuals: Real[np.ndarray, " observation"]) -> RunsTest:
    """Return the exact one-sided runs test of a series of residuals.

    Wald and Wolfowitz (1940), Annals of Mathematical Statistics 11: 147-162.
    """
    is_positive = residuals > 0
    runs = 1 + int(np.count_nonzero(np.diff(is_positive)))
    n = len(residuals)
    positives = int(is_positive.sum())
    negatives = n - positives
    if not (positives and negatives):
        # With one sign there is only one order, so the comparison is with signs that are each as likely.
        return RunsTest(runs=runs, expected=(n + 1) / 2, p=2.0 ** (1 - n))

    def orders_with(positive_runs: int, negative_runs: int) -> int:
        return math.comb(positives - 1, positive_runs - 1) * math.comb(negatives - 1, negative_runs - 1)

    orders_with_so_few = 0
    for total_runs in range(2, runs + 1):
        # The signs alternate, and either may come first.
        fewer = total_runs // 2
        more = total_runs - fewer
        orders_with_so_few += orders_with(fewer, more) + orders_with(more, fewer)
    expected = 1 + 2 * positives * negatives / n
    return RunsTest(runs=runs, expected=expected, p=orders_with_so_few / math.comb(n, positives))


def one_step_ahead_residuals(
    cells: pd.DataFrame, random: np.random.Generator, sample_key: Sequence[str] = SAMPLE_KEY
) -> pd.DataFrame:
    """Return residuals of length frequencies that are independent and standard normal if the model is right.

    Each cell of a multinomial is binomial given those before it, and its residual is a randomised quantile of that
    binomial (Trijoulet et al. 2023, Fisheries Research, doi:10.1016/j.fishres.2022.106487).

    Parameters
    ----------
    cells
        A row for each size of each sex in each sample, in order of size. `observed` and `predicted` are shares, and
        `n` is the effective sample size.
    random
        The source of the random rounding and the random quantiles.
    sample_key
        The columns that tell one sample from another.

    Returns
    -------
    pandas.DataFrame
        The rows that have a residual, with it in the column `residual`. Samples of under one animal have none.
    """
    samples = cells.query("n >= 1").groupby([*sample_key, "sex"], sort=False)
    residuals = [_one_step_ahead_in_sample(sample, random) for _, sample in samples]
    return pd.concat(residuals) if residuals else cells[:0]


def _one_step_ahead_in_sample(sample: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Return the cells of one sex in one sample, with their one-step-ahead residuals.

    A cell has none if no animals are left to fall in it, or if it is the last, which the others determine.
    """
    # Shares become counts at the effective sample size, by rounding their running total at random.
    n = round(sample.n.iloc[0])
    offset = random.uniform(_LEAST_ROUNDING_OFFSET, _MOST_ROUNDING_OFFSET)
    cumulative_counts = np.floor(n * sample.observed.cumsum().to_numpy() + offset).clip(max=n)
    counts = np.diff(cumulative_counts, prepend=0)

    # count[i] ~ Binomial(animals not in smaller cells, predicted[i] / sum(predicted[i:]))
    remaining = n - cumulative_counts + counts
    predicted = sample.predicted.to_numpy()
    probability = predicted / np.cumsum(predicted[::-1])[::-1].clip(min=_SMALLEST_DIVISOR)

    # quantile = P(fewer) + Uniform(0, 1) P(as many)
    fewer = stats.binom.cdf(counts - 1, remaining, probability)
    as_many = stats.binom.pmf(counts, remaining, probability)
    quantile = fewer + random.random(len(sample)) * as_many
    residual = stats.norm.ppf(quantile.clip(_SMALLEST_TAIL, 1 - _SMALLEST_TAIL))
    return sample.assign(residual=residual)[remaining > 0].drop(sample.index[-1], errors="ignore")

"""The tests of convergence in Breen et al. (2002), with the conventions of R's coda so that their values compare."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

QUANTILE, ACCURACY = (
    0.05,
    0.025,
)  # Raftery and Lewis's run length is for this quantile, to within this, 95% of the time.
_SETTLED = 0.001


def long_run_variance(x: np.ndarray) -> float:
    """The spectral density at 0 of the autoregression that AIC chooses: n times the variance of the mean."""
    n, centred = len(x), x - x.mean()
    lags = range(min(n - 2, int(10 * math.log10(n))) + 1)
    covariances = np.array([centred[lag:] @ centred[: n - lag] for lag in lags]) / n
    if covariances[0] == 0:
        return 0.0
    weights = [linalg.solve_toeplitz(covariances[:p], covariances[1 : p + 1]) if p else np.zeros(0) for p in lags]
    noise = np.array([covariances[0] - own @ covariances[1 : len(own) + 1] for own in weights])
    order = int(np.argmin(n * np.log(noise) + 2 * np.array(lags)))
    return noise[order] * n / (n - order - 1) / (1 - weights[order].sum()) ** 2


def geweke(x: np.ndarray) -> float:
    """The mean of the first tenth less that of the last half, in standard errors."""
    early, late = x[: math.ceil(0.1 * (len(x) - 1)) + 1], x[(len(x) - 1) // 2 :]
    variance = sum(long_run_variance(part) / len(part) for part in (early, late))
    return (early.mean() - late.mean()) / math.sqrt(variance) if variance else math.nan


class Stationarity(NamedTuple):
    p: float
    discarded: float  # Draws left out before the rest passed at 5%. NaN if up to 40% were not enough.
    half_width: float  # Of the 95% interval of the mean of the rest.


def heidelberger_welch(x: np.ndarray) -> Stationarity:
    """A Cramer-von Mises test of the chain's partial sums, repeated with each further tenth left out."""
    variance, p = long_run_variance(x[math.ceil(len(x) / 2) - 1 :]), 0.0
    for tenths in range(5 if variance else 0):
        rest = x[math.ceil(tenths * len(x) / 10) :]
        bridge = np.cumsum(rest - rest.mean())
        if (p := _cramer_von_mises_tail(bridge @ bridge / len(rest) ** 2 / variance)) > 0.05:
            return Stationarity(p, len(x) - len(rest), 1.96 * math.sqrt(long_run_variance(rest) / len(rest)))
    return Stationarity(p, math.nan, math.nan)


def _cramer_von_mises_tail(statistic: float) -> float:
    """Anderson and Darling's series. Past 5 the tail is 0 to ten places."""
    k, value = np.arange(20), min(statistic, 5.0)
    u = (4 * k + 1) ** 2 / (16 * value)
    terms = special.poch(k + 1, -0.5) * np.sqrt(4 * k + 1) * np.exp(-u) * special.kv(0.25, u)
    return max(1 - terms.sum() / math.sqrt(math.pi**3 * value), 0.0)


class RunLength(NamedTuple):
    burn_in: float
    needed: float
    dependence: float  # The draws needed, over those that would be if they were independent.


def raftery_lewis(x: np.ndarray) -> RunLength:
    """From the two-state chain of whether a draw is below the quantile, thinned until it is Markov by BIC."""
    precision = (stats.norm.ppf(0.975) / ACCURACY) ** 2
    independent, below = math.ceil(QUANTILE * (1 - QUANTILE) * precision), 1 * (x <= np.quantile(x, QUANTILE))
    for thin in range(1, len(x) // 10) if len(x) >= independent else ():
        states = below[::thin]
        triples = np.bincount(4 * states[:-2] + 2 * states[1:-1] + states[2:], minlength=8).reshape(2, 2, 2)
        markov = triples.sum(2)[..., None] * triples.sum(0) / np.maximum(triples.sum((0, 2)), 1)[:, None]
        if special.rel_entr(triples, markov).sum() >= math.log(len(states) - 2):
            continue
        moves = np.bincount(2 * states[:-1] + states[1:], minlength=4).reshape(2, 2)
        if not (moves[0, 1] and moves[1, 0]):  # It crossed the quantile once at most, so nothing bounds its length.
            return RunLength(math.inf, math.inf, math.inf)
        down, up = moves[0, 1] / moves[0].sum(), moves[1, 0] / moves[1].sum()
        memory = max(abs(1 - down - up), 1e-300)
        burn_in = thin * math.ceil(math.log(_SETTLED * (down + up) / max(down, up)) / math.log(memory))
        needed = burn_in + thin * math.ceil(precision * down * up * (2 - down - up) / (down + up) ** 3)
        return RunLength(burn_in, needed, needed / independent)
    return RunLength(math.nan, math.nan, math.nan)


def brooks_gelman(chains: np.ndarray) -> tuple[float, float]:
    """The scale reduction factor, corrected for its degrees of freedom, and its 97.5% limit."""
    m, n = chains.shape
    means, variances = chains.mean(1), chains.var(1, ddof=1)
    within, between, widened = variances.mean(), means.var(ddof=1), (m + 1) / m
    if within == 0:
        return math.inf, math.inf
    pooled = (n - 1) / n * within + widened * between
    error_within = variances.var(ddof=1) / m
    together = np.cov(variances, (means - means.mean()) ** 2)[0, 1] / m
    error = ((n - 1) / n) ** 2 * error_within + 2 * (widened * between) ** 2 / (m - 1)
    freedom = 2 * pooled**2 / (error + 2 * (n - 1) / n * widened * together)
    limit = stats.f.ppf(0.975, m - 1, 2 * within**2 / error_within)
    point, upper = ((n - 1) / n + factor * widened * between / within for factor in (1, limit))
    return math.sqrt(point * (freedom + 3) / (freedom + 1)), math.sqrt(upper * (freedom + 3) / (freedom + 1))


def brooks_gelman_together(chains: np.ndarray) -> float:
    """The largest factor of any linear combination of the quantities on the last axis. NaN with too few draws."""
    m, n = chains.shape[:2]
    scaled = chains / chains.std((0, 1))
    within, between = np.mean([np.cov(chain.T) for chain in scaled], axis=0), np.cov(scaled.mean(1).T)
    try:
        largest = linalg.eigvalsh(np.atleast_2d(between), np.atleast_2d(within))[-1]
    except linalg.LinAlgError:
        return math.nan
    return math.sqrt((n - 1) / n + (m + 1) / m * largest)

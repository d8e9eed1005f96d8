"""The classic tests of MCMC convergence, as used by Breen et al. (2002).

They follow the conventions of R's coda package (Plummer et al. 2006, R News 6(1): 7-11), so that their values compare.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Integer
from scipy import linalg, special, stats

_Chain = Float[np.ndarray, " _draw"]  # The draws of one quantity in one chain, or in a part of one.

# Heidelberger and Welch's test.
_STATIONARITY_LEVEL = 0.05
_MOST_TENTHS_DISCARDED = 4
_NORMAL_95 = 1.96  # The half-width of a 95% interval in standard errors, rounded as coda rounds it.
_SERIES_TERMS = 20
_LARGEST_CRAMER_VON_MISES = 5.0  # Past this, the tail is 0 to ten places.

# Raftery and Lewis's run length places this quantile, to within this accuracy, 95% of the time.
_QUANTILE = 0.05
_ACCURACY = 0.025
_BURN_IN_TOLERANCE = 0.001  # After burn-in, the probability of each state is within this of its limit.
_SMALLEST_EIGENVALUE = 1e-300  # So that its logarithm is finite.


class Stationarity(NamedTuple):
    """The result of Heidelberger and Welch's test."""

    p: float  # The p-value of the last test that was made.
    discarded: float  # The draws left out before the rest passed at 5%. NaN if up to 40% were not enough.
    half_width: float  # Of the 95% interval of the mean of the rest.


class RunLength(NamedTuple):
    """The result of Raftery and Lewis's test, in draws."""

    burn_in: float
    needed: float  # With the burn-in.
    dependence: float  # The draws needed, divided by those that would be needed if they were independent.


class ScaleReduction(NamedTuple):
    """Brooks and Gelman's potential scale reduction factor, which is near 1 if the chains agree."""

    factor: float
    upper_limit: float  # Its 97.5% confidence limit.


def long_run_variance(chain: _Chain) -> float:
    """Return n times the variance of a chain's mean, allowing for autocorrelation.

    This is the spectral density at frequency 0 of the autoregression whose order AIC chooses:

        innovation variance / (1 - sum of coefficients) ** 2
    """
    n = len(chain)
    centred = chain - chain.mean()
    orders = range(min(n - 2, int(10 * math.log10(n))) + 1)
    autocovariances = np.array([centred[lag:] @ centred[: n - lag] for lag in orders]) / n
    if autocovariances[0] == 0:
        return 0.0

    # Solve the Yule-Walker equations of each order.
    coefficients = [np.zeros(0)]
    for order in orders[1:]:
        coefficients.append(linalg.solve_toeplitz(autocovariances[:order], autocovariances[1 : order + 1]))
    innovation_variances = np.array(
        [autocovariances[0] - coefficients[order] @ autocovariances[1 : order + 1] for order in orders]
    )
    aic = n * np.log(innovation_variances) + 2 * np.array(orders)
    best = int(np.argmin(aic))
    unbiased_variance = innovation_variances[best] * n / (n - best - 1)
    return unbiased_variance / (1 - coefficients[best].sum()) ** 2


def geweke(chain: _Chain) -> float:
    """Return the mean of a chain's first tenth less that of its last half, in standard errors.

    Geweke (1992), in Bayesian Statistics 4, Oxford University Press.
    """
    first_tenth = chain[: math.ceil(0.1 * (len(chain) - 1)) + 1]
    last_half = chain[(len(chain) - 1) // 2 :]
    variance = long_run_variance(first_tenth) / len(first_tenth) + long_run_variance(last_half) / len(last_half)
    if not variance:
        return math.nan
    return (first_tenth.mean() - last_half.mean()) / math.sqrt(variance)


def heidelberger_welch(chain: _Chain) -> Stationarity:
    """Return a Cramer-von Mises test of a chain's partial sums, repeated with a further tenth left out until it passes.

    Heidelberger and Welch (1983), Operations Research 31: 1109-1144.
    """
    variance = long_run_variance(chain[math.ceil(len(chain) / 2) - 1 :])
    if not variance:
        return Stationarity(p=0.0, discarded=math.nan, half_width=math.nan)
    for tenths in range(_MOST_TENTHS_DISCARDED + 1):
        kept = chain[math.ceil(tenths * len(chain) / 10) :]
        bridge = np.cumsum(kept - kept.mean())  # A Brownian bridge, if the chain is stationary.
        p = _cramer_von_mises_tail(bridge @ bridge / len(kept) ** 2 / variance)
        if p > _STATIONARITY_LEVEL:
            half_width = _NORMAL_95 * math.sqrt(long_run_variance(kept) / len(kept))
            return Stationarity(p=p, discarded=len(chain) - len(kept), half_width=half_width)
    return Stationarity(p=p, discarded=math.nan, half_width=math.nan)


def _cramer_von_mises_tail(statistic: float) -> float:
    """Return the probability of a larger Cramer-von Mises statistic.

    The series is that of Anderson and Darling (1952), Annals of Mathematical Statistics 23: 193-212.
    """
    statistic = min(statistic, _LARGEST_CRAMER_VON_MISES)
    k = np.arange(_SERIES_TERMS)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    terms = special.poch(k + 1, -0.5) * np.sqrt(4 * k + 1) * np.exp(-u) * special.kv(0.25, u)
    return max(1 - terms.sum() / math.sqrt(math.pi**3 * statistic), 0.0)


def raftery_lewis(chain: _Chain) -> RunLength:
    """Return the length of run that would place the 5% quantile accurately, or NaNs if the chain is too short to say.

    Each draw is reduced to whether it is below the quantile, and that two-state chain is thinned until it is Markov.
    With a the probability of a move below the quantile, b that of a move back, and z the normal 97.5% point:

        burn-in = log(tolerance (a + b) / max(a, b)) / log|1 - a - b|
        further draws = (z / accuracy) ** 2 a b (2 - a - b) / (a + b) ** 3

    Raftery and Lewis (1992), in Bayesian Statistics 4, Oxford University Press.
    """
    unknown = RunLength(burn_in=math.nan, needed=math.nan, dependence=math.nan)
    precision = (stats.norm.ppf(0.975) / _ACCURACY) ** 2
    needed_if_independent = math.ceil(_QUANTILE * (1 - _QUANTILE) * precision)
    if len(chain) < needed_if_independent:
        return unknown

    states = (chain <= np.quantile(chain, _QUANTILE)).astype(int)  # 1 is below the quantile.
    thinning = _thinning_to_markov(states)
    if thinning is None:
        return unknown

    thinned = states[::thinning]
    moves = np.bincount(2 * thinned[:-1] + thinned[1:], minlength=4).reshape(2, 2)  # By state from, and state to.
    if not (moves[0, 1] and moves[1, 0]):  # It crossed the quantile once at most, so nothing bounds its length.
        return RunLength(burn_in=math.inf, needed=math.inf, dependence=math.inf)
    a = moves[0, 1] / moves[0].sum()
    b = moves[1, 0] / moves[1].sum()
    second_eigenvalue = max(abs(1 - a - b), _SMALLEST_EIGENVALUE)
    burn_in = thinning * math.ceil(math.log(_BURN_IN_TOLERANCE * (a + b) / max(a, b)) / math.log(second_eigenvalue))
    needed = burn_in + thinning * math.ceil(precision * a * b * (2 - a - b) / (a + b) ** 3)
    return RunLength(burn_in=burn_in, needed=needed, dependence=needed / needed_if_independent)


def _thinning_to_markov(states: Integer[np.ndarray, " draw"]) -> int | None:
    """Return the least thinning at which BIC prefers a first-order Markov chain to a second-order one, or None."""
    for thinning in range(1, len(states) // 10):
        thinned = states[::thinning]
        # The count of each sequence of three states, and the count that a first-order chain would give.
        triples = np.bincount(4 * thinned[:-2] + 2 * thinned[1:-1] + thinned[2:], minlength=8).reshape(2, 2, 2)
        middle_counts = np.maximum(triples.sum(axis=(0, 2)), 1)
        expected = triples.sum(axis=2)[..., None] * triples.sum(axis=0) / middle_counts[:, None]
        log_likelihood_ratio = special.rel_entr(triples, expected).sum()
        if log_likelihood_ratio < math.log(len(thinned) - 2):
            return thinning
    return None


def brooks_gelman(chains: Float[np.ndarray, "chain draw"]) -> ScaleReduction:
    """Return the potential scale reduction factor of m chains of n draws, corrected for its degrees of freedom d.

    With W the mean variance within chains, and B the variance of their means:

        V = (n - 1) / n W + (m + 1) / m B
        factor = sqrt(V / W (d + 3) / (d + 1)),  where d = 2 V ** 2 / var(V)

    Brooks and Gelman (1998), Journal of Computational and Graphical Statistics 7: 434-455.
    """
    m, n = chains.shape
    means = chains.mean(axis=1)
    variances = chains.var(axis=1, ddof=1)
    within = variances.mean()
    between = means.var(ddof=1)
    if within == 0:
        return ScaleReduction(factor=math.inf, upper_limit=math.inf)
    inflation = (m + 1) / m
    pooled = (n - 1) / n * within + inflation * between

    variance_of_within = variances.var(ddof=1) / m
    covariance = np.cov(variances, (means - means.mean()) ** 2)[0, 1] / m
    variance_of_pooled = (
        ((n - 1) / n) ** 2 * variance_of_within
        + 2 * (inflation * between) ** 2 / (m - 1)
        + 2 * (n - 1) / n * inflation * covariance
    )
    degrees_of_freedom = 2 * pooled**2 / variance_of_pooled

    def factor_with(between_multiplier: float) -> float:
        """Return the factor if B were larger by this multiplier."""
        ratio = (n - 1) / n + between_multiplier * inflation * between / within
        return math.sqrt(ratio * (degrees_of_freedom + 3) / (degrees_of_freedom + 1))

    f_quantile = stats.f.ppf(0.975, m - 1, 2 * within**2 / variance_of_within)
    return ScaleReduction(factor=factor_with(1), upper_limit=factor_with(f_quantile))


def multivariate_brooks_gelman(chains: Float[np.ndarray, "chain draw quantity"]) -> float:
    """Return the largest scale reduction factor of any linear combination of quantities, or NaN with too few draws.

    With W the mean covariance within chains, and B the covariance of their means (Brooks and Gelman 1998):

        factor = sqrt((n - 1) / n + (m + 1) / m * largest eigenvalue of inverse(W) B)
    """
    m, n, _ = chains.shape
    scaled = chains / chains.std(axis=(0, 1))
    within = np.mean([np.cov(chain.T) for chain in scaled], axis=0)
    between = np.cov(scaled.mean(axis=1).T)
    try:
        largest_eigenvalue = linalg.eigvalsh(np.atleast_2d(between), np.atleast_2d(within))[-1]
    except linalg.LinAlgError:
        return math.nan
    return math.sqrt((n - 1) / n + (m + 1) / m * largest_eigenvalue)

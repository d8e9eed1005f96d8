"""First-order autoregression over years, which are the last axis. The arrays may be NumPy's or JAX's."""

import numpy as np

from lobster_assess.compute.random_streams import arrays_like

HIGH_AUTOCORRELATION = 0.3  # Above this, independent years understate the variance of a long mean by nearly half.
STRONGEST_CORRELATION = 0.95  # An estimate is held within this, so that a series still forgets where it started.
_LEAST_VARIANCE = 1e-20


def lag_one_correlation(series: np.ndarray) -> np.ndarray:
    """Return the correlation of each year's value with the next year's. It is 0 for a series too short or constant."""
    xp = arrays_like(series)
    if series.shape[-1] < 4:
        return xp.zeros(series.shape[:-1])
    earlier = series[..., :-1] - series[..., :-1].mean(-1, keepdims=True)
    later = series[..., 1:] - series[..., 1:].mean(-1, keepdims=True)
    variances = (earlier**2).sum(-1) * (later**2).sum(-1)
    correlation = (earlier * later).sum(-1) / xp.sqrt(variances + _LEAST_VARIANCE)
    return xp.clip(correlation, -STRONGEST_CORRELATION, STRONGEST_CORRELATION)


def autoregression_from(last: np.ndarray | float, innovations: np.ndarray, rho: np.ndarray | float) -> np.ndarray:
    """Return x_t = rho x_(t-1) + sqrt(1 - rho^2) e_t, where x_0 is `last` and the e_t are the `innovations`.

    In the long run x has the SD of the innovations. `last` and `rho` are numbers, or have the leading axes.
    """
    xp = arrays_like(innovations)
    if innovations.shape[-1] == 0:
        return innovations
    fresh_share = xp.sqrt(1 - rho**2)
    series = [last]
    for year in range(innovations.shape[-1]):
        series.append(rho * series[-1] + fresh_share * innovations[..., year])
    return xp.stack(series[1:], axis=-1)

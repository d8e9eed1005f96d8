"""First-order autoregression, AR(1), over years, which are the last axis. The arrays may be NumPy's or JAX's."""

from jaxtyping import Float

from lobster_assess.compute.arrays import Array, ArrayKind, Scalar, array_module

HIGH_AUTOCORRELATION = 0.3  # Above this, independent years understate the variance of a long mean by nearly half.
STRONGEST_CORRELATION = 0.95  # An estimate is held within this, so that a series still forgets where it started.
_LEAST_VARIANCE = 1e-20
_FEWEST_YEARS = 4


def lag_one_correlation(series: Float[ArrayKind, "*draws year"]) -> Float[ArrayKind, "*draws"] | float:
    """Return the correlation of each year's value with the next year's. It is 0 for a series too short or constant."""
    xp = array_module(series)
    if series.shape[-1] < _FEWEST_YEARS:
        return xp.zeros(series.shape[:-1])
    earlier = series[..., :-1] - series[..., :-1].mean(-1, keepdims=True)
    later = series[..., 1:] - series[..., 1:].mean(-1, keepdims=True)
    variances = (earlier**2).sum(-1) * (later**2).sum(-1)
    correlation = (earlier * later).sum(-1) / xp.sqrt(variances + _LEAST_VARIANCE)
    return xp.clip(correlation, -STRONGEST_CORRELATION, STRONGEST_CORRELATION)


def autoregression_from(
    last: Float[Array, "..."] | Scalar,
    innovations: Float[ArrayKind, "*draws year"],
    rho: Float[Array, "..."] | Scalar,
) -> Float[ArrayKind, "*draws year"]:
    """Return the series x_t = rho x_(t-1) + sqrt(1 - rho^2) e_t, which in the long run has the SD of the e_t.

    Parameters
    ----------
    last
        x_0, the value in the year before the first. It is one number, or has the leading axes of `innovations`.
    innovations
        The independent errors e_t.
    rho
        The correlation between successive years. It is one number, or has the leading axes of `innovations`.

    Returns
    -------
    Array
        x_1 onwards, with the shape of `innovations`.
    """
    xp = array_module(innovations)
    if innovations.shape[-1] == 0:
        return innovations
    innovation_share = xp.sqrt(1 - rho**2)
    series = [last]
    for year in range(innovations.shape[-1]):
        series.append(rho * series[-1] + innovation_share * innovations[..., year])
    return xp.stack(series[1:], axis=-1)

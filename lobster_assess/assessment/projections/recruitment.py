"""Future recruitment of the length model, for projections and for the closed loop.

    R_y = R0 exp(dev_y - sigma_R^2 / 2)

The deviations are resampled from a draw's recent ones, drawn from their prior, or follow a first-order autoregression:

    dev_y = mean + rho (dev_(y-1) - mean) + sd sqrt(1 - rho^2) e_y,   e_y standard normal

There the mean, the SD and by default rho are those of the draw's recent deviations. The arrays may be NumPy's or JAX's.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from lobster_assess.compute.autoregression import HIGH_AUTOCORRELATION, autoregression_from, lag_one_correlation
from lobster_assess.compute.random_streams import arrays_like, resampled
from lobster_assess.stock.calendar import deviation_of
from lobster_assess.stock.parameters import DEVIATIONS
from lobster_assess.stock.schema import FutureRecruitment
from lobster_assess.stock.stock import Stock

_HIGH_FOR_ESTIMATES = 0.6  # Posterior means are smoothed, so some correlation among them is usual.


class RecruitmentModel(NamedTuple):
    """How future deviations are drawn."""

    kind: FutureRecruitment
    recent_years: tuple[int, int]  # The first and last year whose deviations are resampled or summarised.
    autocorrelation: float | None = None  # None for each draw's own.


def _recent(estimated: np.ndarray, stock: Stock, years: tuple[int, int]) -> np.ndarray:
    return estimated[..., deviation_of(stock.settings.recruitment, np.arange(years[0], years[1] + 1))]


def future_recruits(
    values: Mapping[str, np.ndarray], stock: Stock, years: np.ndarray, model: RecruitmentModel, normals: np.ndarray
) -> np.ndarray:
    """Return the recruits of each future year, before any stock-recruitment. An estimated deviation is kept.

    `normals` has a standard normal number for each year, after any leading axes of the parameter `values`.
    """
    stated, xp = stock.settings.recruitment, arrays_like(normals)
    estimated = values[DEVIATIONS]
    sigma = xp.asarray(values["sigma_R"])[..., None]
    is_estimated = years <= stated.deviation_years[1]
    recent = _recent(estimated, stock, model.recent_years)
    # As in the fit, deviations that are fixed have no bias correction.
    correction = stock.has_free(DEVIATIONS) * sigma**2 / 2

    if model.kind == "lognormal":
        drawn = sigma * normals - sigma**2 / 2
    elif model.kind == "resample":
        drawn = resampled(recent, normals) - correction
    else:
        mean = recent.mean(-1, keepdims=True)
        rho = lag_one_correlation(recent) if model.autocorrelation is None else model.autocorrelation
        innovations = recent.std(-1, keepdims=True) * normals[..., ~is_estimated]
        departures = autoregression_from(estimated[..., -1] - mean[..., 0], innovations, rho)
        drawn = xp.concatenate([0 * normals[..., is_estimated], mean + departures - correction], axis=-1)

    kept = estimated[..., deviation_of(stated, years)] - correction
    return xp.exp(xp.asarray(values["ln_R0"])[..., None] + xp.where(is_estimated, kept, drawn))


def recent_autocorrelation(stock: Stock, draws: xr.Dataset, years: tuple[int, int]) -> float:
    """Return the median, over draws, of the lag-1 correlation of the deviations of these years."""
    if DEVIATIONS not in draws:
        return 0.0
    estimated = draws[DEVIATIONS].transpose(..., "deviation_year").to_numpy()
    return float(np.median(lag_one_correlation(_recent(estimated, stock, years))))


def ignored_autocorrelation(
    stock: Stock, draws: xr.Dataset, models: Sequence[RecruitmentModel], remedy: str
) -> list[str]:
    """Return a warning if recruitment has come in runs of good and poor years, but none of these futures has them.

    Lengths say little of single years. So the estimates are smoother than the truth, while each draw is as rough as
    its independent prior allows. The true correlation may lie anywhere between those two.
    """
    if DEVIATIONS not in draws or any(model.autocorrelation is not None for model in models):
        return []
    years = models[0].recent_years
    of_draws = recent_autocorrelation(stock, draws, years)
    posterior_means = draws[[DEVIATIONS]].mean(set(draws[DEVIATIONS].dims) - {"deviation_year"})
    of_estimates = recent_autocorrelation(stock, posterior_means, years)
    deviations = f"The recruitment deviations of {years[0]} to {years[1]}"
    if of_draws >= HIGH_AUTOCORRELATION:
        if any(model.kind == "autocorrelated" for model in models):
            return []
        return [
            f"{deviations} have a lag-1 correlation of {of_draws:.2f}, but future ones are drawn independently. That "
            f"understates the risk from a run of poor years. {remedy}"
        ]
    if of_estimates >= _HIGH_FOR_ESTIMATES:
        return [
            f"{deviations} have a lag-1 correlation of {of_estimates:.2f} in their posterior means, but of "
            f"{of_draws:.2f} in single draws, so the data cannot tell whether poor years come in runs. Future ones "
            "follow the draws, and may understate that risk. Try rules in a plan that states "
            f"recruitment.autocorrelation = {of_estimates:.1f}."
        ]
    return []

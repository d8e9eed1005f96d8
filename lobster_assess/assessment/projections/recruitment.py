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
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.compute.autoregression import HIGH_AUTOCORRELATION, autoregression_from, lag_one_correlation
from lobster_assess.compute.random_streams import resampled
from lobster_assess.stock.calendar import deviation_of
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import FutureRecruitment
from lobster_assess.stock.length.stock import LengthStock

_HIGH_AUTOCORRELATION_OF_MEANS = 0.6  # Posterior means are smoothed, so some correlation among them is usual.


class RecruitmentModel(NamedTuple):
    """How future recruitment deviations are drawn."""

    kind: FutureRecruitment
    recent_years: tuple[int, int]  # The first and last year whose deviations are resampled or summarised.
    autocorrelation: float | None = None  # None for each draw's own.


def future_recruits(
    values: Mapping[str, Array | float],
    stock: LengthStock,
    years: Integer[np.ndarray, " year"],
    model: RecruitmentModel,
    normals: Float[Array, "*future year"],
) -> Float[Array, "*future year"]:
    """Return the number of recruits in each future year, before any stock-recruitment.

    Parameters
    ----------
    values
        The parameters of one draw, or with leading axes, of many.
    stock
        The stock that was fitted.
    years
        The future years. One whose deviation was estimated in the fit keeps that deviation.
    model
        How the other deviations are drawn.
    normals
        A standard normal number for each year, after any leading axes of `values`.
    """
    settings = stock.settings.recruitment
    xp = array_module(normals)
    estimated = xp.asarray(values[RECRUITMENT_DEVIATIONS])
    sigma = xp.asarray(values["sigma_R"])[..., None]
    _, last_estimated_year = settings.deviation_years
    is_estimated = years <= last_estimated_year
    recent = _deviations_in(estimated, stock, model.recent_years)
    # As in the fit, deviations that are fixed have no bias correction.
    bias_correction = stock.has_free(RECRUITMENT_DEVIATIONS) * sigma**2 / 2

    if model.kind == "lognormal":
        drawn = sigma * normals - sigma**2 / 2
    elif model.kind == "resample":
        drawn = resampled(recent, normals) - bias_correction
    else:
        mean = recent.mean(-1, keepdims=True)
        rho = lag_one_correlation(recent) if model.autocorrelation is None else model.autocorrelation
        innovations = recent.std(-1, keepdims=True) * normals[..., ~is_estimated]
        departures = autoregression_from(estimated[..., -1] - mean[..., 0], innovations, rho)
        placeholders = 0 * normals[..., is_estimated]
        drawn = xp.concatenate([placeholders, mean + departures - bias_correction], axis=-1)

    kept = estimated[..., deviation_of(settings, years)] - bias_correction
    ln_r0 = xp.asarray(values["ln_R0"])[..., None]
    return xp.exp(ln_r0 + xp.where(is_estimated, kept, drawn))


def _deviations_in(
    estimated: Float[Array, "*draw deviation"], stock: LengthStock, years: tuple[int, int]
) -> Float[Array, "*draw recent_year"]:
    """Return the estimated deviation of each year from the first of `years` to the last."""
    first, last = years
    return estimated[..., deviation_of(stock.settings.recruitment, np.arange(first, last + 1))]


def recent_autocorrelation(stock: LengthStock, draws: xr.Dataset, years: tuple[int, int]) -> float:
    """Return the median, over draws, of the lag-1 correlation of the deviations from the first year to the last."""
    if RECRUITMENT_DEVIATIONS not in draws:
        return 0.0
    estimated = draws[RECRUITMENT_DEVIATIONS].transpose(..., "deviation_year").to_numpy()
    return float(np.median(lag_one_correlation(_deviations_in(estimated, stock, years))))


def recruitment_autocorrelation_warnings(
    stock: LengthStock, draws: xr.Dataset, models: Sequence[RecruitmentModel], remedy: str
) -> list[str]:
    """Return a warning if recruitment has come in runs of good and poor years, but none of these futures has them.

    Lengths say little of single years. So the estimates are smoother than the truth, while each draw is as rough as
    its independent prior allows. The true correlation may lie anywhere between those two.

    Parameters
    ----------
    stock
        The stock that was fitted.
    draws
        Its posterior draws.
    models
        The model of recruitment in each scenario. The recent years are those of the first.
    remedy
        A sentence that tells the user how to ask for autocorrelated recruitment.
    """
    if RECRUITMENT_DEVIATIONS not in draws or any(model.autocorrelation is not None for model in models):
        return []
    years = models[0].recent_years
    posterior_means = draws[[RECRUITMENT_DEVIATIONS]].mean(set(draws[RECRUITMENT_DEVIATIONS].dims) - {"deviation_year"})
    rho_of_draws = recent_autocorrelation(stock, draws, years)
    rho_of_means = recent_autocorrelation(stock, posterior_means, years)

    first, last = years
    deviations = f"The recruitment deviations of {first} to {last}"
    if rho_of_draws >= HIGH_AUTOCORRELATION:
        if any(model.kind == "autocorrelated" for model in models):
            return []
        return [
            f"{deviations} have a lag-1 correlation of {rho_of_draws:.2f}, but future ones are drawn independently. "
            f"That understates the risk from a run of poor years. {remedy}"
        ]
    if rho_of_means >= _HIGH_AUTOCORRELATION_OF_MEANS:
        return [
            f"{deviations} have a lag-1 correlation of {rho_of_means:.2f} in their posterior means, but of "
            f"{rho_of_draws:.2f} in single draws, so the data cannot tell whether poor years come in runs. Future ones "
            "follow the draws, and may understate that risk. Try rules in a plan that states "
            f"recruitment.autocorrelation = {rho_of_means:.1f}."
        ]
    return []

"""Future recruitment of the length model, for projections and for the closed loop.

    R_y = R0 exp(dev_y - sigma_R^2 / 2)

The deviations are resampled from a draw's recent ones, drawn from their prior, or follow a first-order autoregression:

    dev_y = mean + rho (dev_(y-1) - mean) + sd sqrt(1 - rho^2) e_y,   e_y standard normal

There the mean, the SD and by default rho are those of the draw's recent deviations. R0 and sigma_R are those of the
last fitted year. If the fitted model has an autocorrelation of its own, a deviation here includes what carried over
from the year before, and those drawn from the prior carry over in the same way. The arrays may be NumPy's or JAX's.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.compute.autoregression import HIGH_AUTOCORRELATION, autoregression_from, lag_one_correlation
from lobster_assess.compute.random_streams import resampled
from lobster_assess.models.length.processes.time_varying import value_in_year
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import FutureRecruitment
from lobster_assess.stock.structure.structure import StructuredStock

_HIGH_AUTOCORRELATION_OF_MEANS = 0.6  # Posterior means are smoothed, so some correlation among them is usual.


class RecruitmentModel(NamedTuple):
    """How future recruitment deviations are drawn."""

    kind: FutureRecruitment
    recent_years: tuple[int, int]  # The first and last year whose deviations are resampled or summarised.
    autocorrelation: float | None = None  # None for each draw's own.


def future_recruits(
    values: Mapping[str, Array | float],
    stock: StructuredStock,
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
    structure = stock.structure
    process = structure.recruitment
    xp = array_module(normals)
    arrays = {name: xp.asarray(value) for name, value in values.items()}
    sigma = value_in_year("sigma_R", structure.last_year, arrays, structure.variation)[..., None]
    _, last_estimated_year = process.deviation_years
    is_estimated = years <= last_estimated_year
    # As in the fit, deviations that are fixed have no bias correction.
    bias_correction = stock.has_free(RECRUITMENT_DEVIATIONS) * sigma**2 / 2
    estimated = arrays[RECRUITMENT_DEVIATIONS]
    if structure.reports_by_fleet or "sigma_R" in structure.variation.by_parameter:
        estimated = _anomalies(arrays, stock) + bias_correction
    recent = _deviations_in(estimated, stock, model.recent_years)

    # A general stock has no deviations after its last, so what that one carries over has faded by the last fitted year.
    years_faded = max(structure.last_year - last_estimated_year, 0) if structure.reports_by_fleet else 0

    if model.kind == "lognormal":
        is_ever_corrected = process.first_bias_corrected <= structure.last_year
        drawn = sigma * normals - is_ever_corrected * sigma**2 / 2
        if process.autocorrelation is not None:
            fitted_rho = value_in_year(process.autocorrelation, structure.last_year, arrays, structure.variation)
            last_anomaly = (estimated - bias_correction)[..., -1] * fitted_rho**years_faded
            innovations = drawn[..., ~is_estimated] / xp.sqrt(1 - fitted_rho**2)[..., None]
            carried = autoregression_from(last_anomaly, innovations, fitted_rho)
            drawn = xp.concatenate([drawn[..., is_estimated], carried], axis=-1)
    elif model.kind == "resample":
        drawn = resampled(recent, normals) - bias_correction
    else:
        mean = recent.mean(-1, keepdims=True)
        rho = lag_one_correlation(recent) if model.autocorrelation is None else model.autocorrelation
        innovations = recent.std(-1, keepdims=True) * normals[..., ~is_estimated]
        departures = autoregression_from((estimated[..., -1] - mean[..., 0]) * rho**years_faded, innovations, rho)
        placeholders = 0 * normals[..., is_estimated]
        drawn = xp.concatenate([placeholders, mean + departures - bias_correction], axis=-1)

    kept = estimated[..., process.deviation_of(years)] - bias_correction
    ln_r0 = value_in_year("ln_R0", structure.last_year, arrays, structure.variation)[..., None]
    return xp.exp(ln_r0 + xp.where(is_estimated, kept, drawn))


def _anomalies(values: Mapping[str, Array], stock: StructuredStock) -> Float[Array, "*draw deviation"]:
    """Return ln(R / R0) in the year of each estimated deviation, as `processes/recruitment.py` does for one draw."""
    structure = stock.structure
    process = structure.recruitment
    deviations = values[RECRUITMENT_DEVIATIONS]
    anomalies: list[Array] = []
    for position, year in enumerate(process.deviation_starts):
        sigma = value_in_year("sigma_R", year, values, structure.variation)
        anomaly = deviations[..., position] * sigma / values["sigma_R"]
        if stock.has_free(RECRUITMENT_DEVIATIONS) and year >= process.first_bias_corrected:
            anomaly = anomaly - sigma**2 / 2
        if anomalies and process.autocorrelation is not None:
            anomaly = (
                anomaly + value_in_year(process.autocorrelation, year, values, structure.variation) * anomalies[-1]
            )
        anomalies.append(anomaly)
    return array_module(deviations).stack(anomalies, axis=-1)


def _deviations_in(
    estimated: Float[Array, "*draw deviation"], stock: StructuredStock, years: tuple[int, int]
) -> Float[Array, "*draw recent_year"]:
    """Return the estimated deviation of each year from the first of `years` to the last."""
    first, last = years
    return estimated[..., stock.structure.recruitment.deviation_of(np.arange(first, last + 1))]


def recent_autocorrelation(stock: StructuredStock, draws: xr.Dataset, years: tuple[int, int]) -> float:
    """Return the median, over draws, of the lag-1 correlation of the deviations from the first year to the last."""
    if RECRUITMENT_DEVIATIONS not in draws:
        return 0.0
    estimated: Array = draws[RECRUITMENT_DEVIATIONS].transpose(..., "deviation_year").to_numpy()
    if stock.structure.recruitment.autocorrelation is not None:
        scalars = {p.name: np.asarray(draws.get(p.name, p.initial)) for p in stock.parameters if not p.years}
        estimated = _anomalies(scalars | {RECRUITMENT_DEVIATIONS: estimated}, stock)
    return float(np.median(lag_one_correlation(_deviations_in(estimated, stock, years))))


def recruitment_autocorrelation_warnings(
    stock: StructuredStock, draws: xr.Dataset, models: Sequence[RecruitmentModel], remedy: str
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
    free = [parameter.name for parameter in stock.parameters if parameter.name in draws]
    posterior_means = draws[free].mean(set(draws[RECRUITMENT_DEVIATIONS].dims) - {"deviation_year"})
    rho_of_draws = recent_autocorrelation(stock, draws, years)
    rho_of_means = recent_autocorrelation(stock, posterior_means, years)

    first, last = years
    deviations = f"The recruitment deviations of {first} to {last}"
    if rho_of_draws >= HIGH_AUTOCORRELATION:
        has_fitted_rho = stock.structure.recruitment.autocorrelation is not None
        if any(model.kind == "autocorrelated" or (model.kind == "lognormal" and has_fitted_rho) for model in models):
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

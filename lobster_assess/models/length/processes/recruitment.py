"""The number of recruits in each year, before any stock-recruitment, and their sizes.

    ln R_y = ln R0 + a_y        a_y = rho a_(y-1) + dev_y - sigma_R^2 / 2        dev_y ~ Normal(0, sigma_R)

rho is 0 unless the stock says otherwise. A year before the first deviation has R0, and one after the last has only
what rho carries over. In New Zealand's short form of stock file, a year after the last deviation repeats it instead.
Where sigma_R varies by year, dev_y is multiplied by that year's sigma_R over the base value, which its prior has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.models.length.processes.time_varying import value_by_year, values_from
from lobster_assess.models.length.size_axis import SizeBins, padded
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.structure.structure import Structure


class RecruitmentData(NamedTuple):
    """How the deviations bear on each of the `recruitment_years`."""

    deviation_of_year: Integer[Array, " _year"]
    has_deviation: Float[Array, " _year"]  # 1 or 0, as are the next two.
    is_bias_corrected: Float[Array, " _year"]
    is_recent: Float[Array, " _year"]  # Whether it is among the years that stand for the future.


def recruitment_years(structure: Structure) -> range:
    """Return the years that have a recruitment. An index of settlement can reach beyond the last year of catch."""
    _, last_deviation = structure.recruitment.deviation_years
    return range(structure.first_year, max(structure.last_year, last_deviation) + 1)


def recruitment_data(structure: Structure, has_free_deviations: bool) -> RecruitmentData:
    """Return the arrays of a stock's recruitment. Deviations that are fixed have no variance, so no bias to correct."""
    years = np.array(recruitment_years(structure))
    first_deviation, last_deviation = structure.recruitment.deviation_years
    first_recent, last_recent = structure.future.recruitment
    has_deviation = years >= first_deviation
    if structure.reports_by_fleet:
        has_deviation &= years <= last_deviation
    is_corrected = has_deviation & has_free_deviations & (years >= structure.recruitment.first_bias_corrected)
    return RecruitmentData(
        deviation_of_year=structure.recruitment.deviation_of(years),
        has_deviation=1.0 * has_deviation,
        is_bias_corrected=1.0 * is_corrected,
        is_recent=1.0 * ((years >= first_recent) & (years <= last_recent)),
    )


def log_recruitment(values: Values, data: RecruitmentData, structure: Structure) -> Float[Array, " _year"]:
    """Return ln R in each of the `recruitment_years`."""
    years = recruitment_years(structure)
    return value_by_year("ln_R0", years, values, structure.variation) + recruitment_anomalies(values, data, structure)


def recruitment_anomalies(values: Values, data: RecruitmentData, structure: Structure) -> Float[Array, " _year"]:
    """Return a_y = ln(R_y / R0) in each of the `recruitment_years`."""
    years = recruitment_years(structure)
    variation = structure.variation
    deviations = data.has_deviation * values[RECRUITMENT_DEVIATIONS][data.deviation_of_year]
    sigma = value_by_year("sigma_R", years, values, variation)
    if "sigma_R" in variation.by_parameter:
        deviations = deviations * sigma / values["sigma_R"]
    innovations = deviations - data.is_bias_corrected * sigma**2 / 2
    if structure.recruitment.autocorrelation is None:
        return innovations

    def one_year(last_anomaly: jax.Array, rho_and_innovation: jax.Array) -> tuple[jax.Array, jax.Array]:
        rho, innovation = rho_and_innovation
        anomaly = rho * last_anomaly + innovation
        return anomaly, anomaly

    rho = jnp.broadcast_to(value_by_year(structure.recruitment.autocorrelation, years, values, variation), len(years))
    _, anomalies = jax.lax.scan(one_year, jnp.zeros(()), jnp.stack([rho, innovations], axis=1))
    return anomalies


def mean_recent_recruitment(values: Values, data: RecruitmentData, structure: Structure) -> Float[Array, ""]:
    """Return mean recruitment over the years that stand for the future, before any stock-recruitment."""
    return jnp.exp(log_recruitment(values, data, structure)) @ data.is_recent / data.is_recent.sum()


def recruit_sizes(
    years: Sequence[int], values: Values, structure: Structure, bins: SizeBins
) -> Float[Array, "_year size"]:
    """Return the share of recruits in each bin, in each of these years.

    A normal or gamma distribution is integrated over the bins that get recruits, and scaled to sum to 1. The gamma has
    the given mean and scale, so its variance is their product.
    """
    process = structure.recruitment
    gets_recruits = np.arange(len(bins.midpoint)) < (process.bins_recruited or bins.real)
    if process.given_sizes is not None:
        shares: Array = np.tile(padded(process.given_sizes), (len(years), 1))
        if process.bins_recruited is None:
            return shares
    else:
        columns = {
            role: values_from([structure.variation.source(name, year) for year in years], values)[:, None]
            for role, name in process.size_parameters.items()
        }
        if process.size_shape == "normal":
            below = special.ndtr((structure.bin_edges - columns["mean"]) / columns["sd"])
        else:
            below = special.gammainc(columns["mean"] / columns["scale"], structure.bin_edges / columns["scale"])
        shares = jnp.pad(jnp.diff(below) + TINY_64, ((0, 0), (0, len(bins.midpoint) - bins.real)))
    shares = shares * gets_recruits
    return shares / shares.sum(axis=1, keepdims=True)

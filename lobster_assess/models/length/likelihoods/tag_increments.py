"""The tag likelihood: the size of a tagged animal at recapture, given its size at release and its time at liberty.

It is normal about the growth curve, by default with a floor that limits the pull of outliers (Fournier et al. 1990):

    sigma = scale sqrt(growth_sd^2 + tag_sd^2) / weight,      z = (recapture size - predicted) / sigma
    normal:  -ln L = ln sigma + z^2 / 2
    robust:  -ln L = ln sigma - ln(exp(-z^2 / 2) + 0.01)

The predicted size and growth_sd come from the growth curve (`processes/growth_curves.py`), and tag_sd is the error in
measuring. The weight is the stock file's `tags.weight`: it divides sigma, and does not multiply ln L. The scale is
exp(ln_sigma) if the stock has that parameter, which all its data share, and otherwise 1. Constants are left out.

Tags that are counted from bin to bin are in `tag_counts.py`.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Integer
from scipy import optimize, stats

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.elementary_functions import exp, log
from lobster_assess.models.length.likelihoods.common_scale import common_scale
from lobster_assess.models.length.processes.growth import growth_formula
from lobster_assess.models.length.processes.growth_curves import Grown
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.population import CURVES_BY_MOULT, GrowthGroup
from lobster_assess.stock.structure.structure import Structure

DAYS_A_YEAR = 365.0
ROBUST_FLOOR = 0.01


class TagData(NamedTuple):
    """The distinct records of animals that grow alike. Sizes are in mm."""

    release: Float[Array, " record"]
    log_release: Float[Array, " record"]
    recapture: Float[Array, " record"]
    years: Float[Array, " record"]  # At liberty, counting the days of both release and recapture.
    moults: Float[Array, "_moult record"]  # 1 where the animal made its first, second and later moults.
    times_counted: Float[Array, " record"]
    weight: Scalar


class ErrorDistribution(NamedTuple):
    """A distribution of the error in a recapture's size."""

    negative_log_density: Callable[[Array, Array], Array]  # From z^2 and sigma^2.
    draw: Callable[[np.random.Generator, int], np.ndarray]  # So many values of z.


def _normal(z_squared: Array, variance: Array) -> Array:
    return 0.5 * (log(variance) + z_squared)


def _robust(z_squared: Array, variance: Array) -> Array:
    """Return the robust likelihood's two terms under one logarithm, which is the costly part."""
    return -0.5 * log((exp(-0.5 * z_squared) + ROBUST_FLOOR) ** 2 * (1 / variance))


@cache
def consistent_sd() -> float:
    """Return the SD of normal errors, over sigma, at which the robust likelihood's estimate of sigma is consistent.

    The floor makes the density improper, so it cannot be drawn from. It also discounts large errors, so that normal
    errors with an SD of sigma would give too small an estimate. The score for sigma is 0 where E[z^2 k / (k + floor)]
    is 1, with k = exp(-z^2 / 2).
    """

    def score(sd: float) -> float:
        return stats.norm(scale=sd).expect(lambda z: z**2 / (1 + ROBUST_FLOOR * np.exp(z**2 / 2)), lb=-12, ub=12) - 1

    return optimize.brentq(score, 1.0, 1.3)


DISTRIBUTIONS = {
    "normal": ErrorDistribution(_normal, lambda random, count: random.standard_normal(count)),
    "robust": ErrorDistribution(_robust, lambda random, count: consistent_sd() * random.standard_normal(count)),
}


class DistinctRecords(NamedTuple):
    """Some rows of the table of tags as data."""

    data: TagData
    record_of_row: Integer[np.ndarray, " _row"]


class TagLikelihood:
    """The recaptures of one growth group that all have the growth of one year.

    Attributes
    ----------
    rows
        Their rows of the table of tags.
    era
        The position of that year's growth among the structure's `growth_years`.
    """

    def __init__(self, group: GrowthGroup, year: int, rows: pd.DataFrame, structure: Structure) -> None:
        self.group = group
        self.rows = rows
        self.era = structure.growth_era_of(year)
        self._year = year
        self._structure = structure
        self._distribution = DISTRIBUTIONS[structure.tag_fit.likelihood]

    def records(self, rows: pd.DataFrame, merges_identical: bool) -> DistinctRecords:
        """Return some of its rows as arrays. Identical rows can count as one record, which saves time."""
        tag_moults = self._structure.tag_moults
        moults = np.zeros(len(rows)) if tag_moults is None else tag_moults[rows.index]
        table = np.column_stack([rows.release_size, rows.recapture_size, rows.days_at_liberty, moults])
        record_of_row = np.arange(len(rows))
        if merges_identical:
            table, record_of_row = np.unique(table, axis=0, return_inverse=True)
        release, recapture, days, moults_made = table.T
        data = TagData(
            release=release,
            log_release=np.log(release),
            recapture=recapture,
            years=(days + 1) / DAYS_A_YEAR,
            moults=1.0 * (np.arange(max(moults_made.max(), 1))[:, None] < moults_made),
            times_counted=1.0 * np.bincount(record_of_row),
            weight=np.float64(self._structure.tag_fit.weight),
        )
        return DistinctRecords(data, record_of_row)

    def predict(self, tags: TagData, values: Values) -> Grown:
        """Return the mean of each size at recapture, and sigma^2."""
        structure = self._structure
        time = tags.moults if self.group.curve in CURVES_BY_MOULT else tags.years
        grown = growth_formula(self.group, [self._year], values, structure).after(tags.release, tags.log_release, time)
        measurement_sd = value_by_year("tag_sd", [self._year], values, structure.variation)
        scale = common_scale([self._year], values, structure) / tags.weight
        return Grown(grown.size[0], (grown.variance[0] + measurement_sd**2) * scale**2, grown.defined)

    def negative_log_likelihoods(self, tags: TagData, fit: Grown) -> Float[Array, " record"]:
        """Return the negative log likelihood of one animal of each record."""
        z_squared = (tags.recapture - fit.size) ** 2 * (1 / fit.variance)
        return self._distribution.negative_log_density(z_squared, fit.variance)

    def simulate(self, fit: Grown, random: np.random.Generator) -> Float[np.ndarray, " record"]:
        """Return a new size at recapture for each record."""
        return np.asarray(fit.size) + np.sqrt(fit.variance) * self._distribution.draw(random, len(fit.size))


def tag_likelihoods(tags: pd.DataFrame | None, structure: Structure) -> dict[str, TagLikelihood]:
    """Return the recaptures that share their parameters, by a name such as male, or male_2 in a second era."""
    if tags is None or structure.tag_years is None:
        return {}
    others = ("tag_sd",) if structure.scale_parameter is None else ("tag_sd", structure.scale_parameter)
    first_year_alike: dict[object, int] = {}
    year_for = {}
    for year in sorted(set(structure.tag_years.tolist())):
        parameters = (structure.growth_era_of(year), structure.variation.sources(others, year))
        year_for[year] = first_year_alike.setdefault(parameters, year)

    likelihoods = {}
    for year, of_year in tags.groupby(structure.tag_years.map(year_for)):
        for group in structure.growth_groups:
            rows = of_year[of_year.sex == group.name]
            if rows.empty:
                continue
            likelihood = TagLikelihood(group, int(year), rows, structure)
            name = group.name if len(structure.growth_years) == 1 else f"{group.name}_{likelihood.era + 1}"
            likelihoods[f"{name}_{year}" if name in likelihoods else name] = likelihood
    return likelihoods

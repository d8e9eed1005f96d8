"""Shares that depend on size: selectivity, retention, maturation and the probability of moulting.

Each formula takes the size bins, and then its parameters, which are columns with a row for each curve of that shape.
To add a shape, add it to `SHAPES`, and give its parameters names in `stock/general/parameters.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array
from lobster_assess.models.length.processes.time_varying import values_from
from lobster_assess.models.length.size_axis import SizeBins
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.population import SizeCurve
from lobster_assess.stock.structure.time_variation import TimeVariation, YearSource

Column: TypeAlias = Float[Array, "curve 1"]
Curves: TypeAlias = Float[Array, "curve size"]

_LOGIT_OF_95_PERCENT = np.log(19.0)
_BLEND_RATE = 5.0  # Per mm: how sharply a blended curve passes from one limb to the other.


def logistic(bins: SizeBins, size_50: Column, spread: Column) -> Curves:
    """Return 1 / (1 + 19^(-(l - size_50) / spread)), which is 95% at size_50 + spread."""
    return jax.nn.sigmoid(_LOGIT_OF_95_PERCENT * (bins.midpoint - size_50) / spread)


def logistic_95(bins: SizeBins, size_50: Column, size_95: Column) -> Curves:
    """Return the logistic that is 50% and 95% at these sizes."""
    return logistic(bins, size_50, spread=size_95 - size_50)


def logistic_scale(bins: SizeBins, size_50: Column, scale: Column) -> Curves:
    """Return 1 / (1 + exp(-(l - size_50) / scale))."""
    return jax.nn.sigmoid((bins.midpoint - size_50) / scale)


def falling_logistic(bins: SizeBins, size_50: Column, cv: Column) -> Curves:
    """Return 1 / (1 + exp((l - size_50) / (size_50 cv)))."""
    return jax.nn.sigmoid((size_50 - bins.midpoint) / (size_50 * cv))


def _half_normal(bins: SizeBins, peak: Column, width: Array) -> Curves:
    return jnp.exp(-np.log(2.0) * ((bins.midpoint - peak) / width) ** 2)


def double_normal(bins: SizeBins, peak: Column, left: Column, right: Column) -> Curves:
    """Return 0.5^((l - peak)^2 / width^2), with one width below the peak and another above it."""
    return _half_normal(bins, peak, width=jnp.where(bins.midpoint < peak, left, right))


def blended(bins: SizeBins, peak: Column, left: Column, right: Column) -> Curves:
    """Return the double normal of Breen et al. (2002), in which a steep logistic passes from one limb to the other."""
    share_of_right = jax.nn.sigmoid(_BLEND_RATE * (bins.midpoint - peak))
    return (1 - share_of_right) * _half_normal(bins, peak, left) + share_of_right * _half_normal(bins, peak, right)


def by_bin(bins: SizeBins, **shares: Column) -> Curves:
    """Return a free value for each bin, from bin_1 onward."""
    in_order = jnp.concatenate([shares[f"bin_{number}"] for number in range(1, bins.real + 1)], axis=1)
    return jnp.pad(in_order, ((0, 0), (0, len(bins.midpoint) - bins.real)))


def minimum_size(bins: SizeBins, minimum: Column) -> Curves:
    """Return the share of each bin that is above a size, if animals are spread evenly within it."""
    return jnp.clip((bins.upper - minimum) / (bins.upper - bins.lower), 0, 1)


def size_limits(bins: SizeBins, minimum: Column, maximum: Column) -> Curves:
    """Return the share of each bin that is between two sizes."""
    return jnp.maximum(minimum_size(bins, minimum) - minimum_size(bins, maximum), 0)


def every_animal(bins: SizeBins) -> Float[Array, "1 size"]:
    """Return 1 at every size."""
    return np.ones((1, len(bins.midpoint)))


def no_animal(bins: SizeBins) -> Float[Array, "1 size"]:
    """Return 0 at every size."""
    return np.zeros((1, len(bins.midpoint)))


SHAPES: dict[str, Callable[..., Array]] = {
    "all": every_animal,
    "none": no_animal,
    "logistic": logistic,
    "logistic_95": logistic_95,
    "logistic_scale": logistic_scale,
    "falling_logistic": falling_logistic,
    "double_normal": double_normal,
    "blended": blended,
    "by_bin": by_bin,
    "minimum_size": minimum_size,
    "size_limits": size_limits,
}


def curve_by_year(
    curve: SizeCurve, years: Sequence[int], values: Values, variation: TimeVariation, bins: SizeBins
) -> Float[Array, "_year size"]:
    """Return one curve in each of these years."""
    return _evaluate(curve, [variation.sources(curve.parameters, year) for year in years], values, bins)


def _evaluate(form: SizeCurve, sources: Sequence[tuple[YearSource, ...]], values: Values, bins: SizeBins) -> Array:
    """Return curves of one shape and scaling, with a row for each set of `sources` of its parameters."""
    parameters = {}
    for position, role in enumerate(form.roles):
        parameters[role] = values_from([of_curve[position] for of_curve in sources], values)[:, None]
    curves = SHAPES[form.shape](bins, **parameters)
    if form.scaled_at is None:
        return curves
    divisor = curves.max(axis=1) if form.scaled_at == "peak" else curves[:, form.scaled_at]
    return curves / (divisor[:, None] + TINY)


class _DistinctCurve(NamedTuple):
    """All that decides a curve's values."""

    form: SizeCurve  # Without the names of its parameters.
    sources: tuple[YearSource, ...]


class CurveTable:
    """Every distinct curve that some fleets have in some years. Each is worked out once, as a row of one array."""

    def __init__(self, curves: Iterable[SizeCurve], years: Sequence[int], variation: TimeVariation) -> None:
        distinct = {}
        for curve in dict.fromkeys(curves):
            for year in years:
                sources = variation.sources(curve.parameters, year)
                distinct[curve, year] = _DistinctCurve(curve._replace(parameters=()), sources)

        self._sources_by_form: dict[SizeCurve, list[tuple[YearSource, ...]]] = {}
        for form, sources in dict.fromkeys(distinct.values()):
            self._sources_by_form.setdefault(form, []).append(sources)
        rows = [_DistinctCurve(form, sources) for form, each in self._sources_by_form.items() for sources in each]
        position = {curve: row for row, curve in enumerate(rows)}
        self._row_of = {curve_and_year: position[curve] for curve_and_year, curve in distinct.items()}
        self.rows = len(rows)

    def row(self, curve: SizeCurve, year: int) -> int:
        """Return the row that holds a curve in a year."""
        return self._row_of[curve, year]

    def evaluate(self, values: Values, bins: SizeBins) -> Float[Array, "_row size"]:
        """Return all the rows."""
        by_form = [_evaluate(form, sources, values, bins) for form, sources in self._sources_by_form.items()]
        return jnp.concatenate(by_form)

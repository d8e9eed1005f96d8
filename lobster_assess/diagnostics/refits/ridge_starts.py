"""Extra starting points for the refits of a model whose mode lies on a ridge, as a production model's does.

The ridge is thin, and beside it the stock crashes. The robust likelihood is also flat away from the data. A search from
the base mode alone would often settle on a false mode.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import brentq

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation.mode import Mode, mode_near
from lobster_assess.inference.vectors import Mask, Vector

_WIDE_SD = 0.4  # An SD at which no value of an index looks like an outlier.
_OFF_LOWER_BOUND = 1e-9  # The search for a root keeps this share of a parameter's range above its lower bound.


def mean_log_biomass(quantities: DerivedQuantities, x: Vector) -> float:
    """Return the mean over years of log vulnerable biomass, at a vector of parameters."""
    values = quantities.evaluate(x).values
    return float(np.log(values["vulnerable_biomass"]).mean())


def has_collapsed_index_sd(free: DensitySlice, mode: Mode) -> bool:
    """Return whether the estimated SD of any index is on its lower bound.

    With process error, there is a degenerate mode of that kind, at which biomass passes through the index.
    """
    return bool((_is_index_sd(free.labels) & (mode.x <= free.lower)).any())


def ridge_starts(
    quantities: DerivedQuantities, x: Vector, is_free: Mask, scale: Vector, target_log_biomass: float
) -> Iterator[Vector]:
    """Yield up to one start for each parameter of the model's ridge.

    That parameter alone is moved until mean log biomass is at its target, which puts the point on the ridge. A fit with
    wide index SDs then moves it along the ridge.

    Parameters
    ----------
    quantities
        The model of the variant that is being fitted.
    x
        The vector from which each start is made.
    is_free
        Which of its elements are estimated.
    scale
        A rough standard error of each element.
    target_log_biomass
        The mean log vulnerable biomass of the base case.
    """
    for name in quantities.model.ridge:
        index = quantities.density.labels.index(name)
        if not is_free[index]:
            continue
        start = _match_biomass(quantities, x, index, target_log_biomass)
        if start is not None:
            yield _fit_with_wide_sds(quantities.density, start, is_free, scale)


def _is_index_sd(labels: Sequence[str]) -> Mask:
    return np.char.startswith(labels, "sigma_")


def _match_biomass(quantities: DerivedQuantities, x: Vector, index: int, target_log_biomass: float) -> Vector | None:
    """Return `x` with one element moved to give the target mean log biomass, or None if its bounds do not allow it."""
    is_moved = np.arange(len(x)) == index

    def excess_log_biomass(value: float) -> float:
        return mean_log_biomass(quantities, np.where(is_moved, value, x)) - target_log_biomass

    lower = quantities.density.lower[index]
    upper = quantities.density.upper[index]
    lower = lower + _OFF_LOWER_BOUND * (upper - lower)
    if excess_log_biomass(lower) < 0 < excess_log_biomass(upper):
        return np.where(is_moved, brentq(excess_log_biomass, lower, upper), x)
    return None


def _fit_with_wide_sds(density: Density, start: Vector, is_free: Mask, scale: Vector) -> Vector:
    """Return the mode near `start` when every index SD is held wide, with those SDs then put back as they were."""
    is_sd = _is_index_sd(density.labels)
    is_searched = is_free & ~is_sd
    widened = DensitySlice(density, np.where(is_sd, _WIDE_SD, start), is_searched)
    mode = mode_near(widened, start[is_searched], scale[is_searched])
    return np.where(is_sd, start, widened.whole(mode.x))

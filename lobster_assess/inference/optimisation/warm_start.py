"""Warm-started refits, which follow a mode as each year's data are added.

The data keep their shape, so nothing is compiled again. Each refit starts from the last mode and its curvature.
"""

import copy
from typing import NamedTuple

import jax
import numpy as np

from lobster_assess.compute.arrays import PyTree
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation.bounded_minimiser import bounded_bfgs
from lobster_assess.inference.optimisation.counted_objective import CountedObjective
from lobster_assess.inference.optimisation.mode import examine_mode, mode_from
from lobster_assess.inference.vectors import Mask, Matrix, Vector

_MOST_HESSIANS = 6
_MOST_UPDATES = 150  # Of each Hessian.
_NO_GAIN = 1e-5
_NEW_SCALE = 0.5  # The rough standard error of a deviation that no data have yet seen.


class WarmStart(NamedTuple):
    """Where a fit ended, and so where the next starts. The arrays cover the whole vector."""

    x: Vector
    scale: Vector  # Rough standard errors.
    curvature: Matrix  # The Hessian, in units of the scale.
    unidentified: int  # How many directions had no curvature.


class WarmStartedFit(NamedTuple):
    """One fit in a series."""

    warm_start: WarmStart  # Its mode and curvature, for the next.
    converged: bool
    gradients: int  # How many were evaluated.


def fit_afresh(density: Density, data: PyTree, last_year: int | np.integer) -> WarmStartedFit:
    """Return the first fit of a series, which is searched for from the initial values.

    Parameters
    ----------
    density
        Its priors and its compiled code are used.
    data
        These take the place of the density's own data, and have the same shape.
    last_year
        Deviations after this year are held at 0.
    """
    free = _free_by(density, last_year)
    free_density = _slice_with_data(density, data, density.initial, free)
    mode = mode_from(free_density, density.initial[free])
    size = len(free)
    scale = np.full(size, _NEW_SCALE)
    scale[free] = mode.scale
    unmeasured = WarmStart(x=free_density.whole(mode.x), scale=scale, curvature=np.eye(size), unidentified=size)
    fit = _judge(CountedObjective(free_density), free, mode.x, unmeasured)
    return fit._replace(gradients=mode.gradient_evaluations)


def fit_again(density: Density, data: PyTree, last_year: int | np.integer, last: WarmStart) -> WarmStartedFit:
    """Return a fit by BFGS from the `last` mode and its curvature. A new Hessian judges the result, and is handed on.

    The other arguments are as for `fit_afresh`.
    """
    free = _free_by(density, last_year)
    objective = CountedObjective(_slice_with_data(density, data, last.x, free))
    problem = objective.bounded_problem(last.scale[free])
    start = last
    for _ in range(_MOST_HESSIANS):
        descent = bounded_bfgs(problem, start.x[free], start.curvature[np.ix_(free, free)], _MOST_UPDATES, _NO_GAIN)
        fit = _judge(objective, free, descent.x, start._replace(unidentified=last.unidentified))
        if fit.converged:
            break
        start = fit.warm_start
    return fit


def _free_by(density: Density, last_year: int | np.integer) -> Mask:
    """Return which elements of the vector are estimated: all but the deviations after `last_year`."""
    free: list[bool] = []
    for parameter in density.sampled:
        if parameter.years:
            free.extend(bool(year <= last_year) for year in parameter.years)
        else:
            free.append(True)
    return np.array(free)


def _slice_with_data(density: Density, data: PyTree, x: Vector, free: Mask) -> DensitySlice:
    """Return the density of the `free` elements, given these data. The others are held at 0, and out of the prior."""
    priors = density.inputs.sampled
    priors = priors._replace(informative=np.asarray(priors.informative) * free)
    with_data = copy.copy(density)
    with_data.inputs = in_double_precision(jax.device_put)(density.inputs._replace(data=data, sampled=priors))
    return DensitySlice(with_data, x * free, free)


def _judge(objective: CountedObjective, free: Mask, x: Vector, last: WarmStart) -> WarmStartedFit:
    """Return the fit that ends with the `free` elements at `x`, after measuring the Hessian there.

    A saddle shows as directions that have lost their curvature, so the fit has not converged if any more are lost.
    """
    mode, hessian = examine_mode(objective, x, last.scale[free])
    whole = last.x.copy()
    whole[free] = x
    curvature = last.curvature.copy()
    curvature[np.ix_(free, free)] = hessian * np.outer(mode.scale, mode.scale)
    unidentified = int(mode.unidentified.sum())
    converged = mode.converged and unidentified <= last.unidentified and _is_defined(objective, x)
    return WarmStartedFit(
        warm_start=WarmStart(x=whole, scale=last.scale, curvature=curvature, unidentified=unidentified),
        converged=converged,
        gradients=objective.evaluations,
    )


def _is_defined(objective: CountedObjective, x: Vector) -> bool:
    value, _ = objective.bounded(x)
    return bool(np.isfinite(value))

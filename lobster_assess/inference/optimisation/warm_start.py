"""Follows a mode as data are added. The data keep their shape, so nothing is compiled again."""

import copy
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.inference.density import Density, Slice
from lobster_assess.inference.optimisation import minimisers
from lobster_assess.inference.optimisation.minimisers import Matrix, Vector
from lobster_assess.inference.optimisation.mode import Counted, examined, mode_from

_MOST_ROUNDS, _MOST_UPDATES, _NO_GAIN = 6, 150, 1e-5
_NEW_SCALE = 0.5  # Of a deviation that no data have yet seen.


class Footing(NamedTuple):
    """Where a fit ended, and so where the next starts. Arrays cover the whole vector."""

    x: Vector
    scale: Vector
    curvature: Matrix  # In units of the scale.
    unidentified: int


class Refit(NamedTuple):
    footing: Footing
    converged: bool
    gradients: int


def _slice(density: Density, data: Any, last_year: int, x: Vector) -> tuple[Slice, NDArray[np.bool_]]:
    """Deviations after `last_year` are held at 0, and out of the prior."""
    free = np.array([year <= last_year for p in density.sampled for year in p.years or [-1]])
    density, priors = copy.copy(density), density.inputs.sampled
    inputs = density.inputs._replace(
        data=data, sampled=priors._replace(informative=np.asarray(priors.informative) * free)
    )
    density.inputs = in_double_precision(jax.device_put)(inputs)
    return Slice(density, x * free, free), free


def fit_afresh(density: Density, data: Any, last_year: int) -> Refit:
    """From the initial values."""
    along, free = _slice(density, data, last_year, density.initial)
    mode, scale = mode_from(along, density.initial[free]), np.full(len(free), _NEW_SCALE)
    scale[free] = mode.scale
    first = Footing(along.whole(mode.x), scale, np.eye(len(free)), len(free))
    footing, converged = _measured(Counted(along), free, mode.x, first)
    return Refit(footing, converged, mode.gradient_evaluations)


def fit_again(density: Density, data: Any, last_year: int, last: Footing) -> Refit:
    """BFGS from the last mode and its curvature. A new Hessian judges the result, and is handed on."""
    along, free = _slice(density, data, last_year, last.x)
    counted, footing = Counted(along), last
    for _ in range(_MOST_ROUNDS):
        start = (footing.x[free], footing.curvature[np.ix_(free, free)], footing.scale[free])
        x = minimisers.descend(counted.bounded, *start, along.lower, along.upper, _MOST_UPDATES, _NO_GAIN)[0]
        footing, converged = _measured(counted, free, x, footing._replace(unidentified=last.unidentified))
        if converged:
            break
    return Refit(footing, converged, counted.evaluations)


def _measured(counted: Counted, free: NDArray[np.bool_], x: Vector, last: Footing) -> tuple[Footing, bool]:
    """A saddle shows as directions that have lost their curvature, so none may be lost."""
    (mode, hessian), whole, curvature = examined(counted, x, last.scale[free]), last.x.copy(), last.curvature.copy()
    whole[free], curvature[np.ix_(free, free)] = x, hessian * np.outer(mode.scale, mode.scale)
    flat = int(mode.unidentified.sum())
    converged = mode.converged and flat <= last.unidentified and bool(np.isfinite(counted.bounded(x)[0]))
    return Footing(whole, last.scale, curvature, flat), converged

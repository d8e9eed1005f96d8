"""SciPy's BFGS, restarted in coordinates that the Hessian whitens, for an objective with no bounds."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lobster_assess.inference.optimisation import finite_differences
from lobster_assess.inference.optimisation.newton_steps import backtrack, inverse_root
from lobster_assess.inference.vectors import Matrix, ObjectiveFunction, ValueAndGradient, Vector

_MOST_RESTARTS = 12
_LITTLE_GAIN = 1e-2  # A round that lowers the objective by less than this is the last.
_HESSIAN_STEP = 1e-5
_LEAST_CURVATURE = 1.0  # That of a standard normal, as a position has where the data say nothing.
_BFGS_OPTIONS = {"gtol": 1e-3, "maxiter": 200}


class UnboundedMinimum(NamedTuple):
    """Where the search ended."""

    position: Vector
    covariance_root: Matrix  # A square root of the inverse Hessian, at the start of the last round.


def minimise_unbounded(objective: ObjectiveFunction, start: Vector) -> UnboundedMinimum:
    """Return the minimum of an objective that may be infinite in places, but is finite at `start`."""
    position = start
    value, _ = objective(start)
    for _round in range(_MOST_RESTARTS):
        hessian = finite_differences.hessian(objective, position, np.full(len(position), _HESSIAN_STEP))
        root = inverse_root(hessian, floor=_LEAST_CURVATURE)
        position = _whitened_bfgs(objective, position, value, root)
        value_before = value
        value, _ = objective(position)
        if value_before - value < _LITTLE_GAIN:
            break
    return UnboundedMinimum(position, root)


def _whitened_bfgs(objective: ObjectiveFunction, start: Vector, value: float, root: Matrix) -> Vector:
    """Return the end of a BFGS search over z, at start + root z. If that gains nothing, take one Newton step."""
    whitened = partial(_whitened_objective, objective, start, root)
    origin = 0 * start
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # A line search that meets an undefined point warns, and recovers.
        result = optimize.minimize(whitened, origin, jac=True, method="BFGS", options=_BFGS_OPTIONS)
    if result.fun < value:
        return start + root @ result.x
    _, gradient = whitened(origin)
    return backtrack(objective, start, value, -root @ gradient)


def _whitened_objective(objective: ObjectiveFunction, start: Vector, root: Matrix, z: Vector) -> ValueAndGradient:
    value, gradient = objective(start + root @ z)
    return value, root.T @ gradient

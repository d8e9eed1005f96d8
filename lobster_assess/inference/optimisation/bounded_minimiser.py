"""Newton's method within bounds, with BFGS updates between Hessians, for an objective that is infinite in places.

Each step goes towards the minimum of a quadratic within the bounds, which is a problem of bounded least squares (Stark
and Parker 1995, Computational Statistics 10). For BFGS, see Nocedal and Wright (2006, Numerical Optimization,
Springer). A parameter that reaches its bound lies exactly on it.

There are two entry points: `minimise_bounded` measures its own Hessians, and `bounded_bfgs` starts from one given.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from lobster_assess.inference.optimisation import finite_differences
from lobster_assess.inference.optimisation.newton_steps import backtrack, inverse_root
from lobster_assess.inference.vectors import Matrix, ObjectiveFunction, Vector

_MOST_HESSIANS = 30
_MOST_UPDATES = 60  # Of each Hessian.
_NO_GAIN = 1e-8  # After a step that gains less than this, the Hessian is measured again.
_LITTLE_GAIN = 1e-6  # A Hessian whose steps gain less than this in all is the last.
_LEAST_CURVATURE_RATIO = 1e-3  # An update is skipped if a step finds less than this share of the curvature expected.

# These are in units of the scale.
_HESSIAN_STEP = 1e-4
_LEAST_CURVATURE = 1e-4
_ON_BOUND = 1e-9


class BoundedProblem(NamedTuple):
    """A function to be minimised within bounds."""

    objective: ObjectiveFunction
    lower: Vector
    upper: Vector
    scale: Vector  # Roughly the standard error of each element.


class Descent(NamedTuple):
    """Where a run of BFGS steps ended."""

    x: Vector
    gain: float  # How far the objective fell.


def minimise_bounded(problem: BoundedProblem, start: Vector) -> Vector:
    """Return the minimum within the bounds. The Hessian is measured afresh until that gains almost nothing."""
    x = start
    for _ in range(_MOST_HESSIANS):
        steps = _HESSIAN_STEP * problem.scale
        hessian = finite_differences.hessian(problem.objective, x, steps, problem.lower, problem.upper)
        curvature = hessian * np.outer(problem.scale, problem.scale)
        descent = bounded_bfgs(problem, x, curvature, _MOST_UPDATES, _NO_GAIN)
        x = descent.x
        if descent.gain < _LITTLE_GAIN:
            break
    return x


def bounded_bfgs(
    problem: BoundedProblem, start: Vector, curvature: Matrix, most_steps: int, least_gain: float
) -> Descent:
    """Return the end of a run of BFGS steps within the bounds.

    Parameters
    ----------
    problem, start
        What is minimised, and from where.
    curvature
        The Hessian to start with, in units of the problem's scale. It need not be positive definite.
    most_steps, least_gain
        The run ends after this many steps, or after one that lowers the objective by less than this.
    """
    factor = np.linalg.inv(inverse_root(curvature, floor=_LEAST_CURVATURE)).astype(float)  # factor' factor = curvature.
    x = start
    value, gradient = problem.objective(x)
    first_value = value
    for _ in range(most_steps):
        next_x = _bounded_step(problem, x, value, gradient, factor)
        next_value, next_gradient = problem.objective(next_x)
        gain = value - next_value
        step = (next_x - x) / problem.scale
        gradient_change = (next_gradient - gradient) * problem.scale
        x = next_x
        value = next_value
        gradient = next_gradient
        if not gain >= least_gain:  # This also stops at a gain of NaN, between two infinite values.
            break
        factor = _bfgs_update(factor, step, gradient_change)
    return Descent(x, gain=first_value - value)


def _bfgs_update(factor: Matrix, step: Vector, gradient_change: Vector) -> Matrix:
    """Return the factor L of the curvature L' L, after a step s that changed the gradient by y.

    The new factor is L + v (y - L' v)' / (v' v), where v is L s, scaled so that v' v = s' y.
    """
    v = factor @ step
    observed_curvature = step @ gradient_change
    if observed_curvature > _LEAST_CURVATURE_RATIO * v @ v:
        v = v * np.sqrt(observed_curvature / (v @ v))
        return factor + np.outer(v, gradient_change - factor.T @ v) / (v @ v)
    return factor


def _bounded_step(problem: BoundedProblem, x: Vector, value: float, gradient: Vector, factor: Matrix) -> Vector:
    """Return a lower point on the way to the minimum, within the bounds, of the quadratic with curvature L' L.

    For a step s and a gradient g, that quadratic is |L s + (L')^-1 g|^2 / 2, plus a constant. L is the `factor`.
    """
    lower = problem.lower
    upper = problem.upper
    scale = problem.scale
    step_bounds = ((lower - x) / scale, (upper - x) / scale)
    newton = optimize.lsq_linear(factor, -np.linalg.solve(factor.T, gradient * scale), step_bounds, method="bvls")
    target = np.select([newton.active_mask < 0, newton.active_mask > 0], [lower, upper], x + newton.x * scale)
    reached = backtrack(problem.objective, x, value, target - x, lower, upper)
    is_on_lower = reached - lower < _ON_BOUND * scale
    is_on_upper = upper - reached < _ON_BOUND * scale
    return np.select([is_on_lower, is_on_upper], [lower, upper], reached)

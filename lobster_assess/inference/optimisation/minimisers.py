"""Minimisers for a function that gives its gradient, and is infinite in places."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Objective = Callable[[Vector], tuple[float, Vector]]
_MOST_HESSIANS, _MOST_UPDATES = 30, 60
_NO_GAIN, _LITTLE_GAIN = 1e-8, 1e-6


def differences(
    function: Callable[[Vector], Vector], x: Vector, steps: Vector, lower: Vector | float, upper: Vector | float
) -> Matrix:
    """The Jacobian by central differences, one-sided at a bound. A column is an element of x."""
    columns = []
    for step in np.diag(steps):
        above, below = np.minimum(x + step, upper), np.maximum(x - step, lower)
        columns.append((function(above) - function(below)) / (above - below).sum())
    return np.column_stack(columns)


def hessian(
    objective: Objective, x: Vector, steps: Vector, lower: Vector | float = -np.inf, upper: Vector | float = np.inf
) -> Matrix:
    """From differences of the gradient, which costs less than compiling second derivatives."""
    centre = objective(x)[1]

    def gradient(point: Vector) -> Vector:
        value, found = objective(point)
        return found if np.isfinite(value) else centre

    matrix = differences(gradient, x, steps, lower, upper)
    return (matrix + matrix.T) / 2


def inverse_root(curvature: Matrix, floor: float) -> Matrix:
    """A with A A' = the inverse of the curvature, its eigenvalues made positive and at least `floor`."""
    sizes, directions = np.linalg.eigh(curvature)
    return directions / np.sqrt(np.maximum(np.abs(sizes), floor))


def minimise_unbounded(objective: Objective, start: Vector, rounds: int = 12) -> tuple[Vector, Matrix]:
    """BFGS, started again in coordinates whitened by the Hessian until that gains nothing. Also gives the whitening."""
    x, value = start, objective(start)[0]
    for _ in range(rounds):
        root = inverse_root(hessian(objective, x, np.full(len(x), 1e-5)), floor=1.0)

        def whitened(z: Vector, x: Vector = x, root: Matrix = root) -> tuple[float, Vector]:
            found, gradient = objective(x + root @ z)
            return found, root.T @ gradient

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # A line search that meets an undefined point warns, and recovers.
            result = optimize.minimize(whitened, 0 * x, jac=True, method="BFGS", options={"gtol": 1e-3, "maxiter": 200})
        better = x + root @ result.x
        if not result.fun < value:
            better = _backtrack(objective, x, value, -root @ whitened(0 * x)[1], -np.inf, np.inf)
        x, before, value = better, value, objective(better)[0]
        if before - value < 1e-2:
            break
    return x, root


def held_by_bounds(x: Vector, gradient: Vector, lower: Vector, upper: Vector) -> NDArray[np.bool_]:
    return ((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0))


def minimise_bounded(objective: Objective, start: Vector, scale: Vector, lower: Vector, upper: Vector) -> Vector:
    """Newton's method within bounds, with BFGS updates between Hessians. `scale` is about the uncertainty of x."""
    x = start
    for _ in range(_MOST_HESSIANS):
        curvature = hessian(objective, x, 1e-4 * scale, lower, upper) * np.outer(scale, scale)
        x, gain = descend(objective, x, curvature, scale, lower, upper, _MOST_UPDATES, _NO_GAIN)
        if gain < _LITTLE_GAIN:
            break
    return x


def descend(
    objective: Objective,
    x: Vector,
    curvature: Matrix,
    scale: Vector,
    lower: Vector,
    upper: Vector,
    steps: int,
    least_gain: float,
) -> tuple[Vector, float]:
    """BFGS within bounds, from a curvature in units of `scale`. Also gives how far the objective fell."""
    factor, (value, gradient) = np.linalg.inv(inverse_root(curvature, floor=1e-4)).astype(float), objective(x)
    before = value
    for _ in range(steps):
        moved = _bounded_step(objective, x, value, gradient, factor, scale, lower, upper)
        (new_value, new_gradient), step = objective(moved), (moved - x) / scale
        gain, turn, along = value - new_value, (new_gradient - gradient) * scale, factor @ step
        x, value, gradient = moved, new_value, new_gradient
        if not gain >= least_gain:
            break
        if step @ turn > 1e-3 * along @ along:
            along *= np.sqrt(step @ turn / (along @ along))
            factor = factor + np.outer(along, turn - factor.T @ along) / (along @ along)
    return x, before - value


def _bounded_step(
    objective: Objective,
    x: Vector,
    value: float,
    gradient: Vector,
    factor: Matrix,
    scale: Vector,
    lower: Vector,
    upper: Vector,
) -> Vector:
    """Toward the least of the quadratic whose curvature is factor' factor, which is a bounded least-squares problem."""
    bounds = ((lower - x) / scale, (upper - x) / scale)
    newton = optimize.lsq_linear(factor, -np.linalg.solve(factor.T, gradient * scale), bounds, method="bvls")
    target = np.select([newton.active_mask < 0, newton.active_mask > 0], [lower, upper], x + newton.x * scale)
    x = _backtrack(objective, x, value, target - x, lower, upper)
    return np.select([x - lower < 1e-9 * scale, upper - x < 1e-9 * scale], [lower, upper], x)


def _backtrack(
    objective: Objective, x: Vector, value: float, step: Vector, lower: Vector | float, upper: Vector | float
) -> Vector:
    allowed = value + 1e-9  # Rounding must not block the last, tiny step.
    for halvings in range(30):
        trial = np.clip(x + step / 2**halvings, lower, upper)
        if objective(trial)[0] < allowed:
            return trial
    return x

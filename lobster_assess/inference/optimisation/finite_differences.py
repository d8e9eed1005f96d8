"""Derivatives by central differences, within bounds."""

from collections.abc import Callable

import numpy as np

from lobster_assess.inference.vectors import Matrix, ObjectiveFunction, Vector


def jacobian(
    function: Callable[[Vector], Vector],
    x: Vector,
    steps: Vector,
    lower: Vector | float = -np.inf,
    upper: Vector | float = np.inf,
) -> Matrix:
    """Return the Jacobian of `function`, with a column for each element of `x`. At a bound it is one-sided."""
    columns = []
    for step in np.diag(steps):
        above = np.minimum(x + step, upper)
        below = np.maximum(x - step, lower)
        columns.append((function(above) - function(below)) / (above - below).sum())
    return np.column_stack(columns)


def hessian(
    objective: ObjectiveFunction,
    x: Vector,
    steps: Vector,
    lower: Vector | float = -np.inf,
    upper: Vector | float = np.inf,
) -> Matrix:
    """Return the Hessian from differences of the gradient, which costs less than compiling second derivatives.

    Where a step leads to an undefined point, the gradient at `x` stands in for the gradient there.
    """
    _, central_gradient = objective(x)

    def gradient_at(point: Vector) -> Vector:
        value, gradient = objective(point)
        return gradient if np.isfinite(value) else central_gradient

    matrix = jacobian(gradient_at, x, steps, lower, upper)
    return (matrix + matrix.T) / 2

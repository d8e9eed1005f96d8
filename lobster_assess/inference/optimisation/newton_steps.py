"""The two safeguards on a Newton step that both minimisers use: a positive definite Hessian, and a line search.

See chapter 3 of Nocedal and Wright (2006, Numerical Optimization, Springer).
"""

import numpy as np

from lobster_assess.inference.vectors import Matrix, ObjectiveFunction, Vector

_MOST_HALVINGS = 30
_ROUNDING = 1e-9  # The objective may rise by this much, so that rounding does not block the last, tiny step.


def inverse_root(hessian: Matrix, floor: float) -> Matrix:
    """Return A with A A' = the inverse of the Hessian, after its eigenvalues are made positive and at least `floor`."""
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    return eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), floor))


def backtrack(
    objective: ObjectiveFunction,
    x: Vector,
    value: float,
    step: Vector,
    lower: Vector | float = -np.inf,
    upper: Vector | float = np.inf,
) -> Vector:
    """Return the first of x + step, x + step / 2, ... at which the objective is below `value`, or else `x` itself."""
    for halvings in range(_MOST_HALVINGS):
        trial = np.clip(x + step / 2**halvings, lower, upper)
        trial_value, _ = objective(trial)
        if trial_value < value + _ROUNDING:
            return trial
    return x

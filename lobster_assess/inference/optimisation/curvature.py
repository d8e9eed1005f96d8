"""The Hessian at a mode, and the covariance of the normal approximation there.

A mode may lie on a bound, on a thin ridge or on a kink, and the data may not identify every parameter.
"""

from typing import NamedTuple

import numpy as np

from lobster_assess.inference.optimisation import finite_differences
from lobster_assess.inference.optimisation.bounded_minimiser import BoundedProblem
from lobster_assess.inference.vectors import Mask, Matrix, Vector

# In standard errors. A mode on a kink, such as where the smallest SD of growth starts to act, looks singular close up.
_HESSIAN_STEPS = (1e-4, 1e-2, 1e-3)
_BESIDE_A_KINK = 1e-3  # In standard errors too.
_SLOPE_ON_A_KINK = 1e-3  # For each standard error. At a smooth mode the search leaves far less.

# An eigenvalue of the Hessian, scaled to a unit diagonal, counts as 0 below the first; or below the second, if the
# standard error that it implies is wider than the bounds. Between them lie ridges that are thin but not level.
_SINGULAR = 1e-12
_NEARLY_SINGULAR = 1e-7

_THIN = 0.01  # The width of a thin ridge, as a share of its length.
_WIDTHS_IN_SCALE = 10  # On such a ridge, differences are scaled by at most this many of its widths.


class Curvature(NamedTuple):
    """The Hessian of the objective, and its inverse as far as that exists."""

    hessian: Matrix
    covariance: Matrix  # It is 0 for an element that is on a bound or unidentified.
    unidentified: Mask  # The leading element of each direction that has no curvature.


def measure_curvature(problem: BoundedProblem, x: Vector, gradient: Vector, on_bound: Mask) -> Curvature:
    """Return the curvature at the end of a search, trying other differences until every element is identified.

    Parameters
    ----------
    problem, x
        What was minimised, and where the search ended.
    gradient
        The gradient there, with 0 for an element that its bound holds.
    on_bound
        The elements that are left out of the covariance.
    """
    span = problem.upper - problem.lower
    for step in _HESSIAN_STEPS:
        curvature = _invert(_hessian(problem, x, step), ~on_bound, span)
        if not curvature.unidentified.any():
            return curvature
    if np.abs(gradient * problem.scale).max() > _SLOPE_ON_A_KINK:
        beside = _invert(_hessian_beside_kink(problem, x, on_bound), ~on_bound, span)
        if not beside.unidentified.any():
            return beside
    return curvature


def _hessian(problem: BoundedProblem, x: Vector, step: float) -> Matrix:
    """Return the Hessian from differences of `step` standard errors, or from shorter ones on a thin ridge.

    There, steps that suit the ridge's length would climb its sides, and overstate the curvature along it.
    """
    scale = problem.scale
    first = finite_differences.hessian(problem.objective, x, step * scale, problem.lower, problem.upper)
    width = 1 / np.sqrt(np.maximum(np.diag(first), scale**-2))
    if not (width < _THIN * scale).any():
        return first
    shorter_steps = step * np.minimum(scale, _WIDTHS_IN_SCALE * width)
    return finite_differences.hessian(problem.objective, x, shorter_steps, problem.lower, problem.upper)


def _hessian_beside_kink(problem: BoundedProblem, x: Vector, on_bound: Mask) -> Matrix:
    """Return the mean of the Hessians just either side of a kink at `x`. Differences across it would mislead."""
    offset = np.where(on_bound, 0.0, _BESIDE_A_KINK * problem.scale)
    sides = [np.clip(x + sign * offset, problem.lower, problem.upper) for sign in (1, -1)]
    return np.mean([_hessian(problem, side, min(_HESSIAN_STEPS)) for side in sides], axis=0)


def _invert(hessian: Matrix, inside: Mask, span: Vector) -> Curvature:
    """Return the covariance of the elements `inside` their bounds, which are `span` apart.

    The leading element of each direction that has no curvature is set aside as unidentified.
    """
    kept = inside & (np.diag(hessian) > 0)
    while kept.any():
        root_diagonal = np.sqrt(np.diag(hessian)[kept])
        normalised = hessian[np.ix_(kept, kept)] / np.outer(root_diagonal, root_diagonal)
        eigenvalues, eigenvectors = np.linalg.eigh(normalised)
        least_eigenvalue = eigenvalues[0]
        loadings = np.abs(eigenvectors[:, 0])
        implied_errors = loadings / root_diagonal / np.sqrt(max(least_eigenvalue, _SINGULAR))
        threshold = _SINGULAR if (implied_errors < span[kept]).all() else _NEARLY_SINGULAR
        if least_eigenvalue > threshold:
            break
        kept[np.flatnonzero(kept)[loadings.argmax()]] = False
    covariance = np.zeros_like(hessian)
    covariance[np.ix_(kept, kept)] = np.linalg.inv(hessian[np.ix_(kept, kept)])
    return Curvature(hessian=hessian, covariance=covariance, unidentified=inside & ~kept)

"""The posterior mode, with standard errors from the curvature there."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lobster_assess.inference.coordinates import to_parameters, to_position, unbounded_objective
from lobster_assess.inference.density import Density, Slice
from lobster_assess.inference.optimisation import minimisers
from lobster_assess.inference.optimisation.minimisers import Matrix, Vector
from lobster_assess.io.errors import InputError

LARGEST_GAIN = 0.01  # The search has converged if a Newton step would lower the objective by less than this.
# In standard errors. A mode on a kink, such as where the smallest SD of growth starts to act, looks singular close up.
_HESSIAN_STEPS = (1e-4, 1e-2, 1e-3)
_BESIDE_A_KINK = 1e-3  # In standard errors too.
_SLOPE_ON_A_KINK = 1e-3  # For each standard error. At a smooth mode the search leaves far less.
_OTHER_STARTS = 4
# An eigenvalue of the Hessian, scaled to a unit diagonal, counts as 0 below the first; or below the second, if the
# standard error that it implies is wider than the bounds. Between them lie ridges that are thin but not level.
_SINGULAR, _NEARLY_SINGULAR = 1e-12, 1e-7
_THIN = 0.01  # The width of a thin ridge, as a share of its length.


class Mode(NamedTuple):
    x: Vector
    gradient: Vector  # 0 for an element that its bound holds.
    covariance: Matrix  # Of the elements that are neither on a bound nor unidentified; 0 for those.
    on_bound: NDArray[np.bool_]
    unidentified: NDArray[np.bool_]
    scale: Vector
    # Where the sampler starts: the mode of its own density, and a square root of the covariance there.
    position: Vector
    position_root: Matrix
    gradient_evaluations: int

    @property
    def converged(self) -> bool:
        return bool(self.gradient @ self.covariance @ self.gradient / 2 < LARGEST_GAIN)


def find_mode(density: Density) -> Mode:
    """The best of the searches from the initial values and from the most promising of the model's other starts."""
    others = [density.vector(values) for values in density.model.other_starts()]
    others.sort(key=lambda x: density.at(x)[0].objective)
    best = best_of(density, [mode_from(density, x) for x in (density.initial, *others[:_OTHER_STARTS])])
    return best._replace(gradient_evaluations=len(others) + best.gradient_evaluations)


def best_of(density: Density | Slice, modes: list[Mode]) -> Mode:
    """With the gradient evaluations of them all. Of two that are level, one that converged is better."""
    best = min(modes, key=lambda mode: round(float(density.at(mode.x)[0].objective) - LARGEST_GAIN * mode.converged, 4))
    return best._replace(gradient_evaluations=sum(mode.gradient_evaluations for mode in modes))


class Counted:
    """The two objectives of a density, with a count of their evaluations."""

    def __init__(self, density: Density | Slice) -> None:
        self.density, self.evaluations = density, 0
        self._last: tuple[bytes, tuple[float, Vector]] | None = None

    def bounded(self, x: Vector) -> tuple[float, Vector]:
        """The searches often ask again for the point that they have just accepted."""
        if self._last is None or self._last[0] != x.tobytes():
            self.evaluations += 1
            evaluation, gradient = self.density.at(x)
            self._last = (x.tobytes(), (float(evaluation.objective), gradient))
        return self._last[1]

    def unbounded(self, position: Vector) -> tuple[float, Vector]:
        self.evaluations += 1
        return unbounded_objective(self.density, position)


def mode_from(density: Density | Slice, start: Vector) -> Mode:
    """First the mode of the sampler's density, whose Jacobian keeps the search off the bounds; then the true mode."""
    counted = Counted(density)
    position = _defined_start(to_position(density, start), counted.unbounded)
    position, root = minimisers.minimise_unbounded(counted.unbounded, position)
    slopes = minimisers.differences(
        partial(to_parameters, density), position, np.full(len(root), 1e-5), -np.inf, np.inf
    )
    scale = np.maximum(np.linalg.norm(slopes @ root, axis=1), 1e-9 * (density.upper - density.lower))
    mode = _by_newton(counted, to_parameters(density, position), scale)
    return mode._replace(position=position, position_root=root)


def mode_near(density: Density | Slice, start: Vector, scale: Vector) -> Mode:
    """From the mode of a similar density, whose standard errors are about `scale`. It cannot start the sampler."""
    if not np.isfinite(density.at(start)[0].objective):
        return mode_from(density, start)
    mode = _by_newton(Counted(density), start, scale)
    return (
        mode if mode.converged and not mode.unidentified.any() else best_of(density, [mode, mode_from(density, mode.x)])
    )


def _by_newton(counted: Counted, start: Vector, scale: Vector) -> Mode:
    x = minimisers.minimise_bounded(counted.bounded, start, scale, counted.density.lower, counted.density.upper)
    return examined(counted, x, scale)[0]


def examined(counted: Counted, x: Vector, scale: Vector) -> tuple[Mode, Matrix]:
    """The end of a search, as a mode that may not have converged, and the Hessian there."""
    lower, upper = counted.density.lower, counted.density.upper
    gradient, on_bound = counted.bounded(x)[1], (x <= lower) | (x >= upper)
    for step in _HESSIAN_STEPS:
        covariance, unidentified = _invert(hessian := _hessian(counted, x, scale, step), ~on_bound, upper - lower)
        if not unidentified.any():
            break
    gradient = np.where(minimisers.held_by_bounds(x, gradient, lower, upper), 0.0, gradient)
    if unidentified.any() and np.abs(gradient * scale).max() > _SLOPE_ON_A_KINK:
        beside = _hessian_beside(counted, x, scale, on_bound)
        smooth_covariance, still_unidentified = _invert(beside, ~on_bound, upper - lower)
        if not still_unidentified.any():
            hessian, covariance, unidentified = beside, smooth_covariance, still_unidentified
    return Mode(
        x, gradient, covariance, on_bound, unidentified, scale, x[:0], covariance[:0], counted.evaluations
    ), hessian


def _hessian(counted: Counted, x: Vector, scale: Vector, step: float) -> Matrix:
    """On a thin ridge, steps that suit its length would climb its sides and overstate the curvature along it."""
    hessian = partial(minimisers.hessian, counted.bounded, x, lower=counted.density.lower, upper=counted.density.upper)
    first = hessian(step * scale)
    width = 1 / np.sqrt(np.maximum(np.diag(first), scale**-2))
    return hessian(step * np.minimum(scale, 10 * width)) if (width < _THIN * scale).any() else first


def _hessian_beside(counted: Counted, x: Vector, scale: Vector, on_bound: NDArray[np.bool_]) -> Matrix:
    """Return the mean of the Hessians just either side of a kink at `x`. Differences across it would mislead."""
    offset = np.where(on_bound, 0.0, _BESIDE_A_KINK * scale)
    sides = [np.clip(x + sign * offset, counted.density.lower, counted.density.upper) for sign in (1, -1)]
    return np.mean([_hessian(counted, side, scale, _HESSIAN_STEPS[0]) for side in sides], axis=0)


def standard_errors(function: Callable[[Vector], Vector], density: Density | Slice, mode: Mode) -> Vector:
    """Of any function of the parameters, by the delta method. Steps follow the covariance, and so stay on any ridge."""
    sizes, directions = np.linalg.eigh(mode.covariance / np.outer(mode.scale, mode.scale))
    room, variance = np.minimum(mode.x - density.lower, density.upper - mode.x), 0.0
    held = (mode.on_bound | mode.unidentified)[:, None]
    for direction in np.where(held, 0, mode.scale[:, None] * directions * np.sqrt(np.maximum(sizes, 0))).T:
        step = np.min(room[direction != 0] / abs(direction[direction != 0]), initial=1e-4)
        variance += ((function(mode.x + step * direction) - function(mode.x - step * direction)) / (2 * step)) ** 2
    return np.sqrt(variance)


def _defined_start(start: Vector, objective: minimisers.Objective) -> Vector:
    """The start, or if the model is undefined there, a point near them where it is not."""
    random = np.random.default_rng(0)
    for spread in np.linspace(0, 2, 400):
        trial = start + spread * random.standard_normal(len(start))
        if np.isfinite(objective(trial)[0]):
            return trial
    raise InputError(
        "parameters: the model is undefined at the initial values and all around them; "
        "check the fixed and initial values, those of growth first."
    )


def _invert(hessian: Matrix, inside: NDArray[np.bool_], span: Vector) -> tuple[Matrix, NDArray[np.bool_]]:
    """The covariance, setting aside the leading element of each direction that has no curvature."""
    kept = inside & (np.diag(hessian) > 0)
    while kept.any():
        scale = np.sqrt(np.diag(hessian)[kept])
        sizes, directions = np.linalg.eigh(hessian[np.ix_(kept, kept)] / np.outer(scale, scale))
        implied = np.abs(directions[:, 0]) / scale / np.sqrt(max(sizes[0], _SINGULAR))
        if sizes[0] > (_SINGULAR if (implied < span[kept]).all() else _NEARLY_SINGULAR):
            break
        kept[np.flatnonzero(kept)[np.abs(directions[:, 0]).argmax()]] = False
    covariance = np.zeros_like(hessian)
    covariance[np.ix_(kept, kept)] = np.linalg.inv(hessian[np.ix_(kept, kept)])
    return covariance, inside & ~kept

"""The posterior mode, with standard errors from the curvature there."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lobster_assess.inference.coordinates import to_parameters, to_position
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation import finite_differences
from lobster_assess.inference.optimisation.bounded_minimiser import minimise_bounded
from lobster_assess.inference.optimisation.counted_objective import CountedObjective
from lobster_assess.inference.optimisation.curvature import measure_curvature
from lobster_assess.inference.optimisation.unbounded_minimiser import UnboundedMinimum, minimise_unbounded
from lobster_assess.inference.vectors import Mask, Matrix, ObjectiveFunction, Vector
from lobster_assess.io.errors import InputError

LARGEST_GAIN = 0.01  # The search has converged if a Newton step would lower the objective by less than this.
_OTHER_STARTS = 4  # How many of a model's other starts are searched from.
_LEVEL_DECIMALS = 4  # Two modes are level if their objectives agree to this many decimals.
_START_SPREADS = np.linspace(0, 2, 400)  # The SD of each random try around a position where the model is undefined.
_POSITION_STEP = 1e-5  # For the slopes of the parameters against the position.
_LEAST_SCALE = 1e-9  # As a share of the distance between the bounds.
_DELTA_METHOD_STEP = 1e-4  # In standard errors.


class Mode(NamedTuple):
    """The end of a search for the posterior mode, which may not have converged. Its fields are a checkpoint's keys."""

    x: Vector  # The parameters.
    gradient: Vector  # Of the objective. It is 0 for an element that its bound holds.
    covariance: Matrix  # Of the elements that are neither on a bound nor unidentified; 0 for those.
    on_bound: Mask
    unidentified: Mask
    scale: Vector  # A rough standard error for every element, by which the search scaled its steps.
    # Where the sampler starts: the mode of its own density, and a square root of the covariance there. They are empty
    # if the search began near the mode.
    position: Vector
    position_root: Matrix
    gradient_evaluations: int

    @property
    def converged(self) -> bool:
        """Whether a Newton step would gain almost nothing."""
        return bool(self.gradient @ self.covariance @ self.gradient / 2 < LARGEST_GAIN)


class ModeWithHessian(NamedTuple):
    """A mode, and the Hessian of the objective there."""

    mode: Mode
    hessian: Matrix


def find_mode(density: Density) -> Mode:
    """Return the best of the searches from the initial values and from the model's most promising other starts."""
    other_starts = [density.vector(values) for values in density.model.other_starts()]
    other_starts.sort(key=partial(_objective_at, density))
    starts = [density.initial, *other_starts[:_OTHER_STARTS]]
    best = best_mode(density, [mode_from(density, start) for start in starts])
    return best._replace(gradient_evaluations=len(other_starts) + best.gradient_evaluations)


def best_mode(density: Density | DensitySlice, modes: Sequence[Mode]) -> Mode:
    """Return the mode with the lowest objective, with the gradient evaluations of them all.

    Of two that are level, one that converged is better.
    """

    def score(mode: Mode) -> float:
        return round(_objective_at(density, mode.x) - LARGEST_GAIN * mode.converged, _LEVEL_DECIMALS)

    return min(modes, key=score)._replace(gradient_evaluations=sum(mode.gradient_evaluations for mode in modes))


def mode_from(density: Density | DensitySlice, start: Vector) -> Mode:
    """Return the mode that a search finds from the parameters `start`, which may be far from it.

    The search first finds the mode of the sampler's density, whose Jacobian keeps it off the bounds. From there it goes
    on to the true mode.
    """
    objective = CountedObjective(density)
    position = _defined_start(to_position(density, start), objective.unbounded)
    minimum = minimise_unbounded(objective.unbounded, position)
    scale = _rough_standard_errors(density, minimum)
    mode = _search_within_bounds(objective, to_parameters(density, minimum.position), scale)
    return mode._replace(position=minimum.position, position_root=minimum.covariance_root)


def mode_near(density: Density | DensitySlice, start: Vector, scale: Vector) -> Mode:
    """Return the mode, searching from that of a similar density. The result cannot start the sampler.

    Parameters
    ----------
    density
        The density whose mode is wanted.
    start, scale
        The mode of the similar density, and roughly its standard errors.
    """
    if not np.isfinite(_objective_at(density, start)):
        return mode_from(density, start)
    mode = _search_within_bounds(CountedObjective(density), start, scale)
    if mode.converged and not mode.unidentified.any():
        return mode
    return best_mode(density, [mode, mode_from(density, mode.x)])


def examine_mode(objective: CountedObjective, x: Vector, scale: Vector) -> ModeWithHessian:
    """Return the end of a search as a mode, which may not have converged, with the Hessian there."""
    problem = objective.bounded_problem(scale)
    _, gradient = objective.bounded(x)
    on_lower = x <= problem.lower
    on_upper = x >= problem.upper
    on_bound = on_lower | on_upper
    is_held_by_bound = (on_lower & (gradient > 0)) | (on_upper & (gradient < 0))
    gradient = np.where(is_held_by_bound, 0.0, gradient)
    curvature = measure_curvature(problem, x, gradient, on_bound)
    mode = Mode(
        x=x,
        gradient=gradient,
        covariance=curvature.covariance,
        on_bound=on_bound,
        unidentified=curvature.unidentified,
        scale=scale,
        position=np.empty(0),
        position_root=np.empty((0, len(x))),
        gradient_evaluations=objective.evaluations,
    )
    return ModeWithHessian(mode, curvature.hessian)


def standard_errors(function: Callable[[Vector], Vector], density: Density | DensitySlice, mode: Mode) -> Vector:
    """Return the standard errors of any function of the parameters, by the delta method.

    The differences are taken along the axes of the covariance, and so stay on any ridge.

    Parameters
    ----------
    function
        From a vector of parameters to a vector of derived quantities.
    density, mode
        The density, whose bounds the differences keep within, and its mode.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(mode.covariance / np.outer(mode.scale, mode.scale))
    axes = mode.scale[:, None] * eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))  # Each is one SD long.
    axes = np.where((mode.on_bound | mode.unidentified)[:, None], 0, axes)
    room = np.minimum(mode.x - density.lower, density.upper - mode.x)
    variance: Vector | float = 0.0
    for axis in axes.T:
        moves = axis != 0
        step = np.min(room[moves] / abs(axis[moves]), initial=_DELTA_METHOD_STEP)
        slope = (function(mode.x + step * axis) - function(mode.x - step * axis)) / (2 * step)
        variance += slope**2
    return np.asarray(np.sqrt(variance))


def _objective_at(density: Density | DensitySlice, x: Vector) -> float:
    return float(density.at(x).evaluation.objective)


def _search_within_bounds(objective: CountedObjective, start: Vector, scale: Vector) -> Mode:
    x = minimise_bounded(objective.bounded_problem(scale), start)
    return examine_mode(objective, x, scale).mode


def _rough_standard_errors(density: Density | DensitySlice, minimum: UnboundedMinimum) -> Vector:
    """Return the standard errors of the parameters, by the delta method from the covariance of the position."""
    steps = np.full(len(minimum.position), _POSITION_STEP)
    slopes = finite_differences.jacobian(partial(to_parameters, density), minimum.position, steps)
    errors = np.linalg.norm(slopes @ minimum.covariance_root, axis=1)
    return np.maximum(errors, _LEAST_SCALE * (density.upper - density.lower))


def _defined_start(start: Vector, objective: ObjectiveFunction) -> Vector:
    """Return the position `start`, or if the model is undefined there, a position near it where the model is not."""
    random = np.random.default_rng(0)
    for spread in _START_SPREADS:
        trial = start + spread * random.standard_normal(len(start))
        value, _ = objective(trial)
        if np.isfinite(value):
            return trial
    raise InputError(
        "parameters: the model is undefined at the initial values and all around them; "
        "check the fixed and initial values, those of growth first."
    )

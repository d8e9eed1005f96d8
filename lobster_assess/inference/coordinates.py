"""Moving between bounded parameters and the sampler's unbounded positions, outside compiled code."""

import numpy as np
from scipy import special, stats

from lobster_assess.inference.density import Density, Vector

_EDGE = 1e-3  # A start on a bound moves this share of the range inside it.


def to_parameters(density: Density, position: Vector) -> Vector:
    return density.lower + (density.upper - density.lower) * special.ndtr(position)


def to_position(density: Density, x: Vector) -> Vector:
    return special.ndtri(np.clip((x - density.lower) / (density.upper - density.lower), _EDGE, 1 - _EDGE))


def unbounded_objective(density: Density, position: Vector) -> tuple[float, Vector]:
    """The objective with the transform's Jacobian, and its gradient: the sampler's potential, near enough to start."""
    evaluation, gradient = density.at(to_parameters(density, position))
    slope = (density.upper - density.lower) * stats.norm.pdf(position)
    return float(evaluation.objective + position @ position / 2), gradient * slope + position

"""Moving between bounded parameters and the sampler's unbounded positions, outside compiled code."""

import numpy as np
from scipy import special, stats

from lobster_assess.inference.density import Density, Vector

_EDGE = 1e-3  # A start on a bound moves this share of the range inside it.


def to_parameters(density: Density, position: Vector) -> Vector:
    """The vector is the last axis of `position`."""
    if density.proxy is not None:
        position = np.apply_along_axis(lambda own: density.proxy_maps[1](own, density.inputs)[0], -1, position)
    return density.lower + (density.upper - density.lower) * special.ndtr(position)


def to_position(density: Density, x: Vector) -> Vector:
    share = (x - density.lower) / (density.upper - density.lower)
    position = special.ndtri(np.select([share <= 0, share >= 1], [_EDGE, 1 - _EDGE], share))
    return position if density.proxy is None else density.proxy_maps[0](position, density.inputs)


def unbounded_objective(density: Density, position: Vector) -> tuple[float, Vector]:
    """The objective with the transform's Jacobian, and its gradient: the sampler's potential, near enough to start."""
    if density.proxy is not None:
        value, gradient = density.proxy_maps[2](position, density.inputs)
        return (float(value), gradient) if np.isfinite([value, *gradient]).all() else (np.inf, np.zeros_like(position))
    evaluation, gradient = density.at(to_parameters(density, position))
    slope = (density.upper - density.lower) * stats.norm.pdf(position)
    return float(evaluation.objective + position @ position / 2), gradient * slope + position

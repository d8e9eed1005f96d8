"""Moving between bounded parameters and the sampler's unbounded positions, outside compiled code."""

from typing import TypeGuard

import numpy as np
from scipy import special, stats

from lobster_assess.inference.density import Density, Slice, Vector

_EDGE = 1e-3  # A start on a bound moves this share of the range inside it.


def _has_proxy(density: Density | Slice) -> TypeGuard[Density]:
    return isinstance(density, Density) and density.proxy is not None


def to_parameters(density: Density | Slice, position: Vector) -> Vector:
    """The vector is the last axis of `position`."""
    if _has_proxy(density):
        without_proxy, inputs = density.code.proxy_maps[1], density.inputs
        position = np.apply_along_axis(lambda own: without_proxy(own, inputs)[0], -1, position)
    return density.lower + (density.upper - density.lower) * special.ndtr(position)


def to_position(density: Density | Slice, x: Vector) -> Vector:
    share = (x - density.lower) / (density.upper - density.lower)
    position = special.ndtri(np.select([share <= 0, share >= 1], [_EDGE, 1 - _EDGE], share))
    return density.code.proxy_maps[0](position, density.inputs) if _has_proxy(density) else position


def unbounded_objective(density: Density | Slice, position: Vector) -> tuple[float, Vector]:
    """The objective with the transform's Jacobian, and its gradient: the sampler's potential, near enough to start."""
    if _has_proxy(density):
        value, gradient = density.code.proxy_maps[2](position, density.inputs)
        return (float(value), gradient) if np.isfinite([value, *gradient]).all() else (np.inf, np.zeros_like(position))
    evaluation, gradient = density.at(to_parameters(density, position))
    slope = (density.upper - density.lower) * stats.norm.pdf(position)
    return float(evaluation.objective + position @ position / 2), gradient * slope + position

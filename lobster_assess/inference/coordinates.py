"""The maps between bounded parameters and the sampler's unbounded positions, for use outside compiled code."""

from typing import TypeGuard

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from lobster_assess.compute.arrays import Array
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.vectors import ValueAndGradient, Vector

_EDGE = 1e-3  # A start on a bound moves this share of the range inside it.


def to_parameters(
    density: Density | DensitySlice, position: Float[Array, "*draws sampled"]
) -> Float[np.ndarray, "*draws sampled"]:
    """Return the parameters at one position or at many: x = lower + (upper - lower) Phi(position)."""
    if _has_proxy(density):
        position = np.apply_along_axis(_undo_reparameterisation, -1, position, density)
    return density.lower + (density.upper - density.lower) * special.ndtr(position)


def to_position(density: Density | DensitySlice, x: Vector) -> Vector:
    """Return the sampler's position for the parameters `x`. A parameter on a bound is first moved just inside it."""
    share = (x - density.lower) / (density.upper - density.lower)
    position = special.ndtri(np.select([share <= 0, share >= 1], [_EDGE, 1 - _EDGE], share))
    if _has_proxy(density):
        return np.asarray(density.code.reparameterise(position, density.inputs))
    return position


def unbounded_objective(density: Density | DensitySlice, position: Vector) -> ValueAndGradient:
    """Return the objective with the transform's Jacobian, and its gradient against the position.

    With a proxy, this is the sampler's potential energy. Without one, the solved parameters are at their best values
    and not integrated out, which needs no more compilation and is near enough to start the sampler.
    """
    if _has_proxy(density):
        potential, potential_gradient = density.code.potential_and_gradient(position, density.inputs)
        if np.isfinite(potential) and np.isfinite(potential_gradient).all():
            return float(potential), potential_gradient
        return np.inf, np.zeros_like(position)
    evaluation, gradient = density.at(to_parameters(density, position))
    slope = (density.upper - density.lower) * stats.norm.pdf(position)
    return float(evaluation.objective + position @ position / 2), gradient * slope + position


def _has_proxy(density: Density | DensitySlice) -> TypeGuard[Density]:
    return isinstance(density, Density) and density.proxy is not None


def _undo_reparameterisation(position: Vector, density: Density) -> Array:
    return density.code.undo_reparameterisation(position, density.inputs).position

"""Starts for chains along the profile of one parameter, as in Breen et al. (2002)."""

import numpy as np

from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation.mode import Mode, mode_near
from lobster_assess.inference.vectors import Vector

_REACH = 3.0  # Standard errors, on each side of the mode.


def along_profile(density: Density, mode: Mode, label: str, count: int) -> list[Vector]:
    """Return `count` points with the parameter `label` evenly spaced around its mode, and all others at their best."""
    is_profiled = np.array(density.labels) == label
    variance = np.diag(mode.covariance)[is_profiled].sum()
    # How every parameter is expected to move when the profiled one moves by one standard error.
    direction = mode.covariance[is_profiled][0] / np.sqrt(variance) if variance else is_profiled * mode.scale
    distances = np.linspace(-_REACH, _REACH, count) if count > 1 else np.zeros(1)
    points = []
    for distance in distances:
        guess = np.clip(mode.x + distance * direction, density.lower, density.upper)
        others = DensitySlice(density, guess, ~is_profiled)
        best = mode_near(others, guess[~is_profiled], mode.scale[~is_profiled])
        points.append(others.whole(best.x))
    return points

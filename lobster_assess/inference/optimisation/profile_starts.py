"""Starts for chains along the profile of one parameter, as in Breen et al. (2002)."""

import numpy as np

from lobster_assess.inference.density import Density, Slice, Vector
from lobster_assess.inference.optimisation.mode import Mode, mode_near

_REACH = 3.0  # Standard errors, on each side of the mode.


def along_profile(density: Density, mode: Mode, label: str, count: int) -> list[Vector]:
    """Points with this parameter evenly spaced around its mode, and all others at their best for each value."""
    chosen = np.array(density.labels) == label
    variance, points = np.diag(mode.covariance)[chosen].sum(), []
    direction = mode.covariance[chosen][0] / np.sqrt(variance) if variance else chosen * mode.scale
    for errors in np.linspace(-_REACH, _REACH, count) if count > 1 else [0]:
        x = np.clip(mode.x + errors * direction, density.lower, density.upper)
        others = Slice(density, x, ~chosen)
        points.append(others.whole(mode_near(others, x[~chosen], mode.scale[~chosen]).x))
    return points

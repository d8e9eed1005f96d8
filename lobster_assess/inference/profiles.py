"""Starts for chains along the profile of one parameter, as in Breen et al. (2002)."""

import numpy as np

from lobster_assess._errors import InputError
from lobster_assess.inference.density import Density, Slice, Vector
from lobster_assess.inference.mode import Mode, mode_near

_REACH = 3.0  # Standard errors, on each side of the mode.


def along_profile(density: Density, mode: Mode, label: str, count: int) -> list[Vector]:
    """Points with this parameter evenly spaced around its mode, and all others at their best for each value."""
    chosen = np.array(density.labels) == label
    if not (variance := np.diag(mode.covariance)[chosen].sum()):
        raise InputError(f"profile_starts needs {label} to be free, with a standard error at the mode; leave it out.")
    points = []
    for errors in np.linspace(-_REACH, _REACH, count):
        x = np.clip(mode.x + errors * mode.covariance[chosen][0] / np.sqrt(variance), density.lower, density.upper)
        others = Slice(density, x, ~chosen)
        points.append(others.whole(mode_near(others, x[~chosen], mode.scale[~chosen]).x))
    return points

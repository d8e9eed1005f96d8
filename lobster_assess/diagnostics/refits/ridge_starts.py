"""Starts for the trials of a production model.

Its mode lies on a thin ridge, beside which the stock crashes, and its robust likelihood is flat away from the data. A
search from the base mode alone would often settle on a false mode.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from lobster_assess.assessment.derived_quantities import Describer
from lobster_assess.inference.density import Slice, Vector
from lobster_assess.inference.optimisation.mode import Mode, mode_near

_WIDE = 0.4  # An SD at which no value of an index looks like an outlier.


def mean_log_biomass(describer: Describer, x: Vector) -> float:
    return float(np.log(describer.at(x)[0]["vulnerable_biomass"]).mean())


def is_degenerate(along: Slice, mode: Mode) -> bool:
    """With process error, there is a mode at which biomass passes through the index, and its SD is least."""
    return bool((np.char.startswith(along.labels, "sigma_") & (mode.x <= along.lower)).any())


def ridge_starts(describer: Describer, x: Vector, free: np.ndarray, scale: Vector, level: float) -> Iterator[Vector]:
    """Each parameter of the ridge in turn puts mean log biomass at `level`. A fit with wide SDs then moves along it."""
    density = describer.density
    labels = np.array(density.labels)
    spreads = np.char.startswith(labels, "sigma_")
    for chosen in (labels == name for name in describer.model.ridge):

        def excess(value: float, chosen: np.ndarray = chosen) -> float:
            return mean_log_biomass(describer, np.where(chosen, value, x)) - level

        lower, upper = density.lower[chosen][0], density.upper[chosen][0]
        lower += 1e-9 * (upper - lower)
        if free[chosen][0] and excess(lower) < 0 < excess(upper):
            start = np.where(chosen, brentq(excess, lower, upper), x)
            widened = Slice(density, np.where(spreads, _WIDE, start), moving := free & ~spreads)
            found = widened.whole(mode_near(widened, start[moving], scale[moving]).x)
            yield np.where(spreads, start, found)

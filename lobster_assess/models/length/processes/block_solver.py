"""The F of `f_solver.fishing_mortality`, to the same tolerance, arranged for a block of stocks at once.

A block here is a batch of simulated stocks. Blocks of years are in `time_varying.py`.

The closed loop runs many rules on one future. The slowest stock of the block decides how many passes are made over all
their animals, so a closer first guess pays here, where for one stock it does not. So does having the stocks as the rows
of each matrix product. There is no derivative.
"""

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.length.processes import f_solver
from lobster_assess.models.length.processes.f_solver import ByFleet, CatchRate, Fishing, mean_survival

_STEPS_ON_MOMENTS = 2
_LEAST_Z = 1e-4  # In the first guess, whose curvature divides by Z twice.


def fishing_mortality_in_block(catch: ByFleet, fishing: Fishing, cap: Scalar, z_may_vanish: bool) -> ByFleet:
    """Return the F that take `catch * (1 - shortfall(F))`."""
    weights = f_solver.jacobian_weights(fishing.exposure)
    landings_columns = _as_columns(fishing.exposure.landings)
    jacobian_columns = _as_columns(weights)

    def rate_at(f: ByFleet) -> CatchRate:
        survival = mean_survival(f_solver.total_mortality(f, fishing.exposure, fishing.other_mortality), z_may_vanish)
        level = (fishing.numbers * survival.value).ravel() @ landings_columns
        slope = (fishing.numbers * survival.slope).ravel() @ jacobian_columns
        return CatchRate(level, slope.reshape(len(f), len(f)))

    return f_solver.solve_by_newton(_close_guess(catch, fishing, weights, cap, z_may_vanish), catch, rate_at, cap)


def _as_columns(*weights: Array) -> Float[Array, "_cell _column"]:
    """Return sets of weights, whose last axes are region, class and size, side by side as the columns of a matrix."""
    cells = weights[0].shape[-3] * weights[0].shape[-2] * weights[0].shape[-1]
    return jnp.concatenate([array.reshape(-1, cells) for array in weights]).T


def _close_guess(catch: ByFleet, fishing: Fishing, weights: Array, cap: Scalar, z_may_vanish: bool) -> ByFleet:
    """Return the solution if all that mattered of Z were its mean and its variance over each fleet's biomass."""
    fleets = len(catch)
    exposure = fishing.exposure
    sums = fishing.numbers.ravel() @ _as_columns(exposure.landings, weights, weights * exposure.deaths)
    biomass, overlap, squared_overlap = jnp.split(sums, [fleets, fleets + fleets**2])
    biomass += TINY
    overlap = overlap.reshape(fleets, fleets)

    # The mean and the SD, over fleet i's biomass, of the deaths that a unit of fleet j's F causes.
    mean = overlap / biomass[:, None]
    sd = jnp.sqrt(jnp.maximum(squared_overlap.reshape(fleets, fleets) / biomass[:, None] - mean**2, 0))

    other = f_solver.mean_other_mortality(fishing, biomass)
    f: Array = jnp.minimum(f_solver.first_guess(catch, biomass, overlap, other), cap)
    for _ in range(_STEPS_ON_MOMENTS):
        z = other + (mean * f).sum(1) + (_LEAST_Z if z_may_vanish else TINY)
        survival = mean_survival(z, z_may_vanish)
        curvature = -(jnp.exp(-z) + 2 * survival.slope) / z
        level = biomass * (survival.value + curvature * (sd * f).sum(1) ** 2 / 2)
        f = f_solver.newton_update(f, catch, CatchRate(level, (biomass * survival.slope)[:, None] * mean), cap)
    return f

"""The F of `mortality.fishing_mortality`, to the same tolerance, arranged for a block of stocks at once.

The slowest stock of a block decides how many passes are made over all their animals, so a closer first guess pays here,
where for one stock it does not. So does having the stocks as the rows of each matrix product.
"""

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.length import mortality
from lobster_assess.models.length.mortality import ByFishery, CatchRate, Fishing, mean_survival
from lobster_assess.models.length.removals import Instantaneous, Removals

_STEPS_ON_MOMENTS = 2


def _columns(*weights: Float[Array, "rows sex size"]) -> Float[Array, "cell rows"]:
    return jnp.concatenate([own.reshape(len(own), -1) for own in weights]).T


def _close_guess(catch: ByFishery, fishing: Fishing, shared: Float[Array, "4 sex size"], cap: Scalar) -> ByFishery:
    """The solution if all that mattered of Z were its mean and variance over each fishery's biomass."""
    numbers, exposure, natural_mortality = fishing
    squares = shared * jnp.tile(exposure.deaths, (2, 1, 1))
    biomass, first, second = jnp.split(numbers.ravel() @ _columns(exposure.landings, shared, squares), [2, 6])
    biomass += TINY
    mean = first.reshape(2, 2) / biomass[:, None]
    sd = jnp.sqrt(jnp.maximum(second.reshape(2, 2) / biomass[:, None] - mean**2, 0))
    f: Array = jnp.minimum(mortality.first_guess(catch, biomass, first, natural_mortality), cap)
    for _ in range(_STEPS_ON_MOMENTS):
        z = natural_mortality + (mean * f).sum(1) + TINY
        slope = (jnp.exp(-z) - mean_survival(z)) / z
        curvature = -(jnp.exp(-z) + 2 * slope) / z
        level = biomass * (mean_survival(z) + curvature * (sd * f).sum(1) ** 2 / 2)
        f = mortality.improved(f, catch, CatchRate(level, ((biomass * slope)[:, None] * mean).ravel()), cap)
    return f


class _InBlocks(Instantaneous):
    def solve(self, catch: ByFishery, fishing: Fishing) -> ByFishery:
        shared = mortality.overlap(fishing.exposure)
        landed, overlapping = _columns(fishing.exposure.landings), _columns(shared)

        def rate_at(f: ByFishery) -> CatchRate:
            alive, change = mortality.present(f, fishing)
            return CatchRate(alive.ravel() @ landed, change.ravel() @ overlapping)

        return mortality.solved(_close_guess(catch, fishing, shared, self.cap), catch, rate_at, self.cap)


def in_blocks(removals: Removals) -> Removals:
    """The same removals, with no derivative."""
    return _InBlocks(*removals) if isinstance(removals, Instantaneous) else removals

"""The scale that some stocks estimate in common for the SD of all their data (Breen et al. 2002)."""

from collections.abc import Sequence

import jax.numpy as jnp

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.structure import Structure


def common_scale(years: Sequence[int], values: Values, structure: Structure) -> Array | float:
    """Return the scale for observations of these years: one number if it is the same in all, and 1 if there is none."""
    if structure.scale_parameter is None:
        return 1.0
    return jnp.exp(value_by_year(structure.scale_parameter, years, values, structure.variation))

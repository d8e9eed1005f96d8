"""Natural mortality in a season: m M, where m is the season's share of the year's M."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.structure import Structure


def yearly_natural_mortality(
    years: Sequence[int], values: Values, structure: Structure
) -> Float[Array, "_year _class"]:
    """Return M in each of these years. The axis of classes has a length of 1 if they all share it."""
    names = [animal_class.natural_mortality for animal_class in structure.classes]
    if len(set(names)) == 1:
        names = names[:1]
    by_class = [jnp.broadcast_to(value_by_year(name, years, values, structure.variation), len(years)) for name in names]
    return jnp.stack(by_class, axis=1)


def seasonal_natural_mortality(
    yearly: Float[Array, "#step _class"], shares: Float[Array, " step"]
) -> Float[Array, " step"] | Float[Array, "step 1 _class 1"]:
    """Return m M for each step: as one number if the classes share it, and otherwise in the shape of the numbers."""
    by_class = shares[:, None] * yearly
    return by_class[:, 0] if by_class.shape[1] == 1 else by_class[:, None, :, None]

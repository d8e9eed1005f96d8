"""Arrays over size. That axis is padded to fill the processor's vectors, with bins that no animal can grow into."""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.stock.structure.structure import Structure

Numbers: TypeAlias = Float[Array, "region class size"]
CELL_AXES = (-3, -2, -1)  # Region, class and size, which end every array of numbers.

_VECTOR_WIDTH = 4
_UNREACHABLE = 1e6  # mm. The lower edge of a bin that is only padding.


class SizeBins(NamedTuple):
    """The size bins in mm, with their padding."""

    real: int  # How many are not padding.
    midpoint: Float[np.ndarray, " size"]
    lower: Float[np.ndarray, " size"]
    upper: Float[np.ndarray, " size"]  # That of the last real bin is nominal, as it is a plus group.

    @classmethod
    def of(cls, structure: Structure) -> "SizeBins":
        """Return the bins of a structure."""
        return cls(
            real=structure.bins,
            midpoint=padded(structure.midpoints, fill=structure.midpoints[-1]),
            lower=padded(structure.bin_edges[:-1], fill=_UNREACHABLE),
            upper=padded(structure.bin_edges[1:], fill=2 * _UNREACHABLE),
        )


def padded(by_bin: Float[np.ndarray, "*other bins"], fill: float = 0.0) -> Float[np.ndarray, "*other _size"]:
    """Return an array with its last axis, of bins, padded."""
    spare = -by_bin.shape[-1] % _VECTOR_WIDTH
    return np.concatenate([by_bin, np.full((*by_bin.shape[:-1], spare), fill)], axis=-1)


def sum_over_animals(numbers: Float[Array, "*other region class size"], weights: Numbers) -> Float[Array, "*other"]:
    """Return sum(N w) over regions, classes and sizes, as a matrix product, which XLA vectorises better than a sum."""
    return numbers.reshape(*numbers.shape[:-3], -1) @ weights.ravel()

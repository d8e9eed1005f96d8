"""The edges and midpoints of the length model's size bins, in mm."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lobster_assess.stock.length.schema import SizesSection

SIZE_DECIMALS = 9  # Sizes are rounded to this, so that an edge such as 30 + 3 * 0.1 equals the 30.3 of a table.


def bin_edges(sizes: SizesSection) -> NDArray[np.floating]:
    """Return the lower edge of each bin, and then the nominal upper edge of the plus group."""
    return np.round(sizes.first + sizes.width * np.arange(sizes.bins + 1), SIZE_DECIMALS)


def midpoints(sizes: SizesSection) -> NDArray[np.floating]:
    """Return the midpoint of each bin."""
    lower_edges = bin_edges(sizes)[:-1]
    return (lower_edges + sizes.width / 2).round(SIZE_DECIMALS)


def bin_of(size: ArrayLike, sizes: SizesSection) -> NDArray[np.intp]:
    """Return the index of the bin that holds each size, as `bin_holding` does."""
    return bin_holding(size, bin_edges(sizes))


def bin_holding(size: ArrayLike, edges: NDArray[np.floating]) -> NDArray[np.intp]:
    """Return the index of the bin that holds each size, among bins with these edges.

    A bin holds its lower edge. Sizes beyond the bins go to the first or the last.
    """
    return np.searchsorted(edges[1:-1], np.asarray(size), side="right")

"""The cells in which a length sample is fitted. A cell is a bin, or a size class that is wider than a bin.

There is a cell for each bin, so that all samples have arrays of one shape. A wide class takes the cell of the bin that
holds its midpoint, and is predicted by the sum over the bins that it spans. The cells of its other bins are not fitted.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.stock.length.schema import SizesSection
from lobster_assess.stock.length.size_bins import bin_edges, bin_of, midpoints
from lobster_assess.stock.tables.size_classes import ROUNDING, overlap_with_bins


class SizeCells(NamedTuple):
    """The cells of one sex in one sample."""

    share_of_bin: Float[np.ndarray, "bin cell"]  # The share of each bin's animals that falls in each cell.
    midpoint: Float[np.ndarray, " cell"]  # mm
    lower: Float[np.ndarray, " cell"]  # The limits of a wide class, and NaN for any other cell.
    upper: Float[np.ndarray, " cell"]


def is_wide(rows: pd.DataFrame, sizes: SizesSection) -> pd.Series:
    """Return whether each row of length frequencies is a class that is wider than a bin."""
    return rows.get("size_to", np.nan) - rows["size"] > sizes.width + ROUNDING


def size_cells(rows: pd.DataFrame, sizes: SizesSection) -> SizeCells:
    """Return the cells that these rows, of one sex in one sample, were recorded in."""
    cells = SizeCells(np.zeros((sizes.bins, sizes.bins)), midpoints(sizes), *np.full((2, sizes.bins), np.nan))
    wide = rows[is_wide(rows, sizes)].reindex(columns=["size", "size_to"]).drop_duplicates()
    edges = bin_edges(sizes)
    covered_moment = np.zeros(sizes.bins)
    for lower, upper in wide.to_numpy():
        cell = bin_of((lower + upper) / 2, sizes)
        share = overlap_with_bins([lower], [upper], sizes)[0] / sizes.width
        cells.share_of_bin[:, cell] += share
        covered_moment += share * (np.maximum(edges[:-1], lower) + np.minimum(edges[1:], upper)) / 2
        # Classes beyond the end of the bins share its cell.
        cells.lower[cell] = np.fmin(cells.lower[cell], lower)
        cells.upper[cell] = np.fmax(cells.upper[cell], upper)

    # What no wide class covers of a bin stays in that bin's own cell.
    uncovered = (1 - cells.share_of_bin.sum(1)).round(9)
    cells.share_of_bin[np.diag_indices(sizes.bins)] += uncovered
    np.divide(cells.midpoint - covered_moment, uncovered, out=cells.midpoint, where=uncovered > 0)
    midpoint = np.where(np.isnan(cells.lower), cells.midpoint, (cells.lower + cells.upper) / 2)
    return cells._replace(midpoint=midpoint.round(9))


def counts_in_cells(rows: pd.DataFrame, cells: SizeCells, sizes: SizesSection) -> Float[np.ndarray, " cell"]:
    """Return the frequency in each cell. A class no wider than a bin is shared among the bins that it overlaps."""
    lower = rows["size"].to_numpy()
    upper = rows.reindex(columns=["size_to"]).size_to.fillna(rows["size"]).to_numpy(float)
    wide = is_wide(rows, sizes).to_numpy()

    overlap = overlap_with_bins(lower, upper, sizes) * ~wide[:, None]
    is_whole = ~overlap.any(1)
    overlap[is_whole, bin_of((lower + upper)[is_whole] / 2, sizes)] = 1
    by_bin = rows.frequency.to_numpy() @ (overlap / overlap.sum(1, keepdims=True))

    # A single size within a wide class belongs to that class.
    has_own_cell = cells.share_of_bin.any(0)
    cell_of_bin = np.where(has_own_cell, np.arange(sizes.bins), cells.share_of_bin.argmax(1))
    return np.bincount(cell_of_bin, by_bin, minlength=sizes.bins)

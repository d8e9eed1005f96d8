"""The cells in which a length sample is fitted. A cell is a bin, or a size class that is wider than a bin.

There is a cell for each bin, so that all samples have arrays of one shape. A wide class takes the cell of the bin that
holds its midpoint, and is predicted by the sum over the bins that it spans. The cells of its other bins are not fitted.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from lobster_assess.stock.length.size_bins import bin_holding
from lobster_assess.stock.tables.size_classes import ROUNDING, overlap_with_bins


class SizeCells(NamedTuple):
    """The cells of one sex in one sample. Sizes are in mm."""

    share_of_bin: Float[np.ndarray, "bin bin"]  # The share of each bin's animals that falls in each cell.
    midpoint: Float[np.ndarray, " bin"]
    lower: Float[np.ndarray, " bin"]  # The limits of a wide class, and NaN for any other cell.
    upper: Float[np.ndarray, " bin"]


def is_wide(rows: pd.DataFrame, edges: Float[np.ndarray, " edge"]) -> Bool[np.ndarray, " row"]:
    """Return whether each row of length frequencies is a class that is wider than the bin that holds its midpoint."""
    if "size_to" not in rows:
        return np.zeros(len(rows), bool)
    lower = rows["size"].to_numpy()
    upper = rows.size_to.fillna(rows["size"]).to_numpy(float)
    return upper - lower > np.diff(edges)[bin_holding((lower + upper) / 2, edges)] + ROUNDING


def size_cells(rows: pd.DataFrame, edges: Float[np.ndarray, " edge"]) -> SizeCells:
    """Return the cells that these rows, of one sex in one sample, were recorded in."""
    bins = len(edges) - 1
    share_of_bin = np.zeros((bins, bins))
    class_lower = np.full(bins, np.nan)
    class_upper = np.full(bins, np.nan)
    covered_moment = np.zeros(bins)  # The share of each bin that wide classes cover, times its mean size.

    wide_classes = rows[is_wide(rows, edges)].reindex(columns=["size", "size_to"]).drop_duplicates()
    for lower, upper in wide_classes.to_numpy():
        cell = bin_holding((lower + upper) / 2, edges)
        share = overlap_with_bins([lower], [upper], edges)[0] / np.diff(edges)
        share_of_bin[:, cell] += share
        covered_moment += share * (np.maximum(edges[:-1], lower) + np.minimum(edges[1:], upper)) / 2
        # Classes beyond the end of the bins share its cell.
        class_lower[cell] = np.fmin(class_lower[cell], lower)
        class_upper[cell] = np.fmax(class_upper[cell], upper)

    # What no wide class covers of a bin stays in that bin's own cell.
    uncovered = (1 - share_of_bin.sum(1)).round(9)
    share_of_bin[np.diag_indices(bins)] += uncovered
    midpoint = (edges[:-1] + edges[1:]) / 2
    np.divide(midpoint - covered_moment, uncovered, out=midpoint, where=uncovered > 0)
    midpoint = np.where(np.isnan(class_lower), midpoint, (class_lower + class_upper) / 2)
    return SizeCells(share_of_bin, midpoint.round(9), class_lower, class_upper)


def counts_in_cells(
    rows: pd.DataFrame, cells: SizeCells, edges: Float[np.ndarray, " edge"]
) -> Float[np.ndarray, " _cell"]:
    """Return the frequency in each cell. A class no wider than a bin is shared among the bins that it overlaps."""
    bins = len(edges) - 1
    lower = rows["size"].to_numpy()
    upper = rows.reindex(columns=["size_to"]).size_to.fillna(rows["size"]).to_numpy(float)

    overlap = overlap_with_bins(lower, upper, edges) * ~is_wide(rows, edges)[:, None]
    goes_to_one_bin = ~overlap.any(1)
    overlap[goes_to_one_bin, bin_holding((lower + upper)[goes_to_one_bin] / 2, edges)] = 1
    by_bin = rows.frequency.to_numpy() @ (overlap / overlap.sum(1, keepdims=True))

    # A single size within a wide class belongs to that class.
    has_own_cell = cells.share_of_bin.any(0)
    cell_of_bin = np.where(has_own_cell, np.arange(bins), cells.share_of_bin.argmax(1))
    return np.bincount(cell_of_bin, by_bin, minlength=bins).astype(float)

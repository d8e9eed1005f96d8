"""Length samples that were recorded in size classes, such as 36-48 mm, which need not be the model's bins.

A row of `length_frequencies` that has a `size_to` is the class from `size` up to that. A row without one is a single
size, and is counted in the bin that holds it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.length.schema import SizesSection
from lobster_assess.stock.length.size_bins import SIZE_DECIMALS
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.size_headings import OPEN_ABOVE, OPEN_BELOW

ROUNDING = 1e-6  # mm. Sizes closer than this are the same.
_WIDEST_RECORDING_UNIT = 1.0  # mm. Classes such as 30-31 and 32-33 are of whole millimetres, and leave no gap.
_MM_IN_A_CM = 10
_FEWEST_SIZES_OF_A_SOURCE = 3  # Fewer do not show a spacing.
_FEWEST_SIZES_OF_A_SAMPLE = 4
_FINE_STEPS_A_BIN = 5  # With more recorded sizes than this in a bin, one more or fewer makes little difference.
_WHOLE_STEPS_TOLERANCE = 0.01


def overlap_with_bins(lower: ArrayLike, upper: ArrayLike, edges: NDArray[np.floating]) -> NDArray[np.float64]:
    """Return the millimetres that each size class shares with each bin.

    Parameters
    ----------
    lower, upper
        The limits of each class, in mm.
    edges
        Those of the model's bins.

    Returns
    -------
    An array by class and bin.
    """
    start = np.maximum(np.asarray(lower, float)[:, None], edges[:-1])
    end = np.minimum(np.asarray(upper, float)[:, None], edges[1:])
    overlap = end - start
    return np.where(overlap > ROUNDING, overlap, 0.0)


def settle_size_classes(table: Table, edges: NDArray[np.floating]) -> Table:
    """Return the table with the true limits of each class, or with midpoints alone if each class lies in one bin."""
    if "size_to" not in table.rows:
        return table
    rows = table.rows.astype({"size_to": float})
    if rows.size_to.isna().all():
        return replace(table, rows=rows.assign(size=rows["size"].round(SIZE_DECIMALS)).drop(columns="size_to"))
    reversed_lines = rows.index[rows.size_to <= rows["size"]]
    if len(reversed_lines):
        raise table.at(reversed_lines[0]).error("this size class ends before it starts; give its lower limit first.")

    # A class such as 72+ or <42 reaches to the end of the bins. The mark of an open end may have been read as cm.
    is_open_below = rows["size"] <= _MM_IN_A_CM * OPEN_BELOW
    is_open_above = rows.size_to >= OPEN_ABOVE
    lower = rows["size"].mask(is_open_below, np.minimum(edges[0], rows.size_to - ROUNDING))
    written_upper = rows.size_to.mask(is_open_above, np.maximum(edges[-1], rows["size"] + ROUNDING))
    upper = (written_upper + _gaps_between_classes(rows) * ~is_open_above).round(SIZE_DECIMALS)

    classes = pd.DataFrame({"lower": lower, "upper": upper}).drop_duplicates()
    bins_spanned = np.count_nonzero(overlap_with_bins(classes.lower, classes.upper, edges), axis=1)
    if (bins_spanned > 1).any():
        return replace(table, rows=rows.assign(size=lower, size_to=upper))

    # A single size stays as it is, and a class that is open above is put at its lower limit.
    midpoint = ((lower + written_upper) / 2).fillna(rows["size"])
    midpoint = midpoint.mask(is_open_above, rows["size"]).round(SIZE_DECIMALS)
    return replace(table, rows=rows.assign(size=midpoint).drop(columns="size_to"))


def _gaps_between_classes(rows: pd.DataFrame) -> pd.Series:
    """Return what to add to each row's upper limit, where its source writes 30-31, 32-33 in place of 30-32, 32-34."""
    classes = rows.dropna(subset="size_to").drop_duplicates(["source", "size", "size_to"])
    gap_by_source = {source: _recording_gap(of_source) for source, of_source in classes.groupby("source")}
    return rows.source.map(gap_by_source).astype(float).fillna(0.0)


def _recording_gap(rows: pd.DataFrame) -> float:
    """Return the smallest gap between one source's classes if it is only their unit of recording, and otherwise 0."""
    classes = rows[["size", "size_to"]].dropna().drop_duplicates().sort_values("size")
    gaps = classes["size"].to_numpy()[1:] - classes.size_to.to_numpy()[:-1]
    if len(gaps) and ROUNDING < gaps.min() <= _WIDEST_RECORDING_UNIT + ROUNDING:
        return float(gaps.min())
    return 0.0


def overlapping_class_problems(table: Table) -> Iterator[str]:
    """Yield a problem for each sample in which two different classes of one sex share some sizes."""
    if "size_to" not in table.rows:
        return
    classes = table.rows.dropna(subset="size_to")
    is_male = classes.sex.eq("male").to_numpy()
    for _, rows in classes.groupby([*SAMPLE_KEY, is_male], sort=False):
        distinct = rows.drop_duplicates(["size", "size_to"]).sort_values("size")
        end_of_previous = distinct.size_to.shift()
        overlapping = distinct[distinct["size"] < end_of_previous - ROUNDING]
        if len(overlapping):
            row = overlapping.iloc[0]
            yield table.at(overlapping.index[0]).says(
                f"the size class {row['size']:g}-{row.size_to:g} overlaps another of this sample; give males one set "
                "of classes, and females one."
            )


def coarse_size_warnings(table: Table, sizes: SizesSection) -> Iterator[str]:
    """Yield a warning for each source whose single sizes are spaced so that some bins get more than their share."""
    rows = table.rows[table.rows.frequency > 0]
    if "size_to" in rows:
        rows = rows[rows.size_to.isna()]
    rows = rows.drop_duplicates([*SAMPLE_KEY, "size"])[[*SAMPLE_KEY, "size"]]

    for source, of_source in rows.groupby("source", sort=False):
        for recorded in _sizes_that_show_a_spacing(of_source):
            step = np.diff(np.unique(recorded)).min()
            steps_a_bin = sizes.width / step
            is_whole = abs(steps_a_bin - round(steps_a_bin)) <= _WHOLE_STEPS_TOLERANCE
            if steps_a_bin < _FINE_STEPS_A_BIN and not is_whole:
                effect = "are fitted as empty" if step > sizes.width else "get more than their share"
                yield table.at(recorded.index[0]).says(
                    f"these sizes of the source {source} are {step:g} mm apart, but the bins are {sizes.width:g} mm "
                    f"wide, so some bins {effect}. If they stand for size classes, write each size as its class, such "
                    f"as {sizes.first:g}-{sizes.first + step:g}."
                )
                break


def _sizes_that_show_a_spacing(of_source: pd.DataFrame) -> Iterator[pd.Series]:
    """Yield all of one source's sizes if it has enough, and then those of each sample that are evenly spaced."""
    if of_source["size"].nunique() >= _FEWEST_SIZES_OF_A_SOURCE:
        yield of_source["size"]
    for _, sample in of_source.groupby(SAMPLE_KEY):
        distinct = np.unique(sample["size"])
        if len(distinct) >= _FEWEST_SIZES_OF_A_SAMPLE and np.ptp(np.diff(distinct)) < ROUNDING:
            yield sample["size"]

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
from lobster_assess.stock.schema import Sizes
from lobster_assess.stock.stock import bin_edges
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.size_headings import OPEN_ABOVE, OPEN_BELOW

ROUNDING = 1e-6  # mm
_WIDEST_RECORDING_UNIT = 1.0  # mm. Classes such as 30-31 and 32-33 are of whole millimetres, and leave no gap.
_FEWEST_SIZES_OF_A_SOURCE = 3
_FEWEST_SIZES_OF_A_SAMPLE = 4
_FINE_STEPS_A_BIN = 5  # With more recorded sizes than this in a bin, one more or fewer makes little difference.


def overlap_with_bins(lower: ArrayLike, upper: ArrayLike, sizes: Sizes) -> NDArray[np.float64]:
    """Return the millimetres that each class shares with each bin, as an array by class and bin."""
    edges = bin_edges(sizes)
    start = np.maximum(np.asarray(lower, float)[:, None], edges[:-1])
    end = np.minimum(np.asarray(upper, float)[:, None], edges[1:])
    return np.where(end - start > ROUNDING, end - start, 0.0)


def with_settled_classes(table: Table, sizes: Sizes) -> Table:
    """Return the table with the true limits of each class, or with midpoints alone if each class lies in one bin."""
    if "size_to" not in table.rows:
        return table
    rows = table.rows.astype({"size_to": float})
    if rows.size_to.isna().all():
        return replace(table, rows=rows.assign(size=rows["size"].round(9)).drop(columns="size_to"))
    if len(reversed_lines := rows.index[rows.size_to <= rows["size"]]):
        raise table.at(reversed_lines[0]).error("this size class ends before it starts; give its lower limit first.")

    # A class such as 72+ or <42 reaches to the end of the bins.
    edges = bin_edges(sizes)
    open_below = rows["size"] <= 10 * OPEN_BELOW
    open_above = rows.size_to >= OPEN_ABOVE
    lower = rows["size"].mask(open_below, np.minimum(edges[0], rows.size_to - ROUNDING))
    upper = rows.size_to.mask(open_above, np.maximum(edges[-1], rows["size"] + ROUNDING))
    midpoint = ((lower + upper) / 2).fillna(rows["size"]).mask(open_above, rows["size"]).round(9)

    classes = rows.dropna(subset="size_to").drop_duplicates(["source", "size", "size_to"])
    gaps = {source: _gap_between_classes(of_source) for source, of_source in classes.groupby("source")}
    gap = rows.source.map(gaps).astype(float).fillna(0.0)
    upper = (upper + gap * ~open_above).round(9)
    limits = pd.DataFrame({"lower": lower, "upper": upper}).drop_duplicates()
    bins_spanned = np.count_nonzero(overlap_with_bins(limits.lower, limits.upper, sizes), axis=1)
    if (bins_spanned <= 1).all():
        return replace(table, rows=rows.assign(size=midpoint).drop(columns="size_to"))
    return replace(table, rows=rows.assign(size=lower, size_to=upper))


def _gap_between_classes(rows: pd.DataFrame) -> float:
    """Return what to add to each upper limit, where classes are written as 30-31, 32-33 in place of 30-32, 32-34."""
    classes = rows[["size", "size_to"]].dropna().drop_duplicates().sort_values("size")
    gaps = classes["size"].to_numpy()[1:] - classes.size_to.to_numpy()[:-1]
    if len(gaps) and ROUNDING < gaps.min() <= _WIDEST_RECORDING_UNIT + ROUNDING:
        return float(gaps.min())
    return 0.0


def overlapping_classes(table: Table) -> Iterator[str]:
    """Yield a problem for each sample in which two different classes of one sex share some sizes."""
    if "size_to" not in table.rows:
        return
    classes = table.rows.dropna(subset="size_to")
    for _, rows in classes.groupby([*SAMPLE_KEY, classes.sex.eq("male").to_numpy()], sort=False):
        distinct = rows.drop_duplicates(["size", "size_to"]).sort_values("size")
        overlapping = distinct[distinct["size"] < distinct.size_to.shift() - ROUNDING]
        for line, row in overlapping.head(1).iterrows():
            yield table.at(line).says(
                f"the size class {row['size']:g}-{row.size_to:g} overlaps another of this sample; give males one set "
                "of classes, and females one."
            )


def coarse_sizes(table: Table, sizes: Sizes) -> Iterator[str]:
    """Yield a warning for each source whose single sizes are spaced so that some bins get more than their share."""
    rows = table.rows[table.rows.frequency > 0]
    if "size_to" in rows:
        rows = rows[rows.size_to.isna()]
    rows = rows.drop_duplicates([*SAMPLE_KEY, "size"])[[*SAMPLE_KEY, "size"]]
    for source, of_source in rows.groupby("source", sort=False):
        suspects = [of_source] if of_source["size"].nunique() >= _FEWEST_SIZES_OF_A_SOURCE else []
        suspects += [sample for _, sample in of_source.groupby(SAMPLE_KEY) if _is_evenly_spaced(sample["size"])]
        for suspect in suspects:
            step = np.diff(np.unique(suspect["size"])).min()
            steps_a_bin = sizes.width / step
            if steps_a_bin < _FINE_STEPS_A_BIN and abs(steps_a_bin - round(steps_a_bin)) > 0.01:
                effect = "are fitted as empty" if step > sizes.width else "get more than their share"
                yield table.at(suspect.index[0]).says(
                    f"these sizes of the source {source} are {step:g} mm apart, but the bins are {sizes.width:g} mm "
                    f"wide, so some bins {effect}. If they stand for size classes, write each size as its class, such "
                    f"as {sizes.first:g}-{sizes.first + step:g}."
                )
                break


def _is_evenly_spaced(recorded: pd.Series) -> bool:
    distinct = np.unique(recorded)
    return len(distinct) >= _FEWEST_SIZES_OF_A_SAMPLE and bool(np.ptp(np.diff(distinct)) < ROUNDING)

"""Length samples as arrays: what each could see, what it counted, and how much it weighs.

A sample's rows name a class, a sex or `both`. Classes that it does not tell apart are pooled into the last of them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Integer

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.likelihoods.size_cells import SizeCells, counts_in_cells, is_wide, size_cells
from lobster_assess.models.length.size_axis import padded
from lobster_assess.stock.length.size_bins import bin_holding
from lobster_assess.stock.structure.fleets import LengthSet
from lobster_assess.stock.structure.structure import Structure
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_RANGE_OF_NORMAL_WEIGHTS = (1, 10)  # The normal likelihood holds a sample's weight within this (Breen et al. 2002).


class TailCompression(NamedTuple):
    """Masks that move each class's tails into its limiting bins."""

    below: Float[Array, "class size"]
    first: Float[Array, "class size"]
    within: Float[Array, "class size"]
    last: Float[Array, "class size"]
    above: Float[Array, "class size"]

    def __call__(self, numbers: Float[Array, "*sample class size"]) -> Float[Array, "*sample class size"]:
        """Return the numbers with their tails compressed."""
        lower_tail = (numbers * self.below).sum(-1, keepdims=True)
        upper_tail = (numbers * self.above).sum(-1, keepdims=True)
        return numbers * self.within + lower_tail * self.first + upper_tail * self.last


class LengthData(NamedTuple):
    """The samples of one set."""

    period: Integer[Array, " sample"]
    by_size: Float[
        Array, "sample class size"
    ]  # With tails compressed, and summing to 1 in each class that has animals.
    by_class: Float[Array, "sample class"]
    size_n: Float[Array, "sample class"]  # Effective sample sizes, before any common scale.
    class_n: Float[Array, " sample"]  # The same, for the ratio of the classes.
    tails: TailCompression
    is_fitted: Bool[Array, "sample class size"]
    used: Float[Array, " sample"]  # Multiplies each sample's log likelihood. A review changes it.
    # Each of the last three is None unless some sample needs it.
    pooling: Float[Array, "sample class class"] | None  # 1 where a class is counted as another, or as itself.
    visible: Float[Array, "sample class size"] | None  # The share of each bin that the sample could see.
    cell_of_bin: Float[Array, "sample class size size"] | None  # The share of each bin that falls in each fitted cell.


class SampleDesign(NamedTuple):
    """What one length sample could see, and what it counted. All is by class."""

    counted_as: Integer[np.ndarray, " class"]  # The position of the class into which each is pooled.
    labels: tuple[str, ...]  # The name of each, or of its pool.
    is_measured: Bool[np.ndarray, " class"]  # False too for a class that is pooled into another.
    weight: Float[np.ndarray, " class"]
    visible: Float[np.ndarray, "class bin"]
    cells: tuple[SizeCells, ...]
    is_fitted: Bool[np.ndarray, "class bin"]  # By cell, before the tails are compressed.
    counts: Float[np.ndarray, "class bin"]
    classes_measured: tuple[str, ...]  # Their names, pooled or not.


def classes_named(label: str, structure: Structure) -> list[int]:
    """Return the positions of the classes that a word in a table covers: one class, those of a sex, or all."""
    names = [animal_class.name for animal_class in structure.classes]
    if label in names:
        return [names.index(label)]
    everything = label in ("both", "all")
    return [position for position, each in enumerate(structure.classes) if everything or each.sex == label]


def sample_designs(rows: pd.DataFrame, length_set: LengthSet, structure: Structure) -> list[SampleDesign]:
    """Return the design of each sample among these rows, in the order in which they first appear."""
    return [_sample_design(sample, length_set, structure) for _, sample in rows.groupby(SAMPLE_KEY, sort=False)]


def _measured_classes(rows: pd.DataFrame, structure: Structure) -> list[int]:
    """Return the classes that a sample says it measured, or else all those of each sex that has a row."""
    statements = [text for text in rows.reindex(columns=["sexes_measured"]).sexes_measured.dropna() if text]
    if statements:
        return sorted({position for word in statements[0].split() for position in classes_named(word, structure)})
    sexes = {
        structure.classes[position].sex for word in rows.sex.unique() for position in classes_named(word, structure)
    }
    return [position for position, animal_class in enumerate(structure.classes) if animal_class.sex in sexes]


def _sample_design(rows: pd.DataFrame, length_set: LengthSet, structure: Structure) -> SampleDesign:
    """Return the design of one sample, from its rows."""
    classes = structure.classes
    edges = structure.bin_edges
    is_market = rows.source.iloc[0] in length_set.market_sources
    covered = {word: classes_named(word, structure) for word in rows.sex.unique()}

    # A market sample tells only the sexes apart. Wider pools come last, and so take in any narrower ones.
    pools = dict(covered)
    if is_market:
        pools |= {animal_class.sex: classes_named(animal_class.sex, structure) for animal_class in classes}
    counted_as = np.arange(len(classes))
    labels = [animal_class.name for animal_class in classes]
    for word, members in sorted(pools.items(), key=lambda pool: len(pool[1])):
        if len(members) > 1:
            counted_as[members] = members[-1]
            labels[members[-1]] = word
    measured = _measured_classes(rows, structure)
    is_measured = np.isin(np.arange(len(classes)), counted_as[measured])
    class_of_row = rows.sex.map({word: counted_as[members[0]] for word, members in covered.items()})

    cells_by_sex = {}
    for sex in {animal_class.sex for animal_class in classes}:
        words = [word for word, members in covered.items() if any(classes[member].sex == sex for member in members)]
        cells_by_sex[sex] = size_cells(rows[rows.sex.isin(words)], edges)
    cells = tuple(cells_by_sex[animal_class.sex] for animal_class in classes)
    counts = [
        counts_in_cells(rows[class_of_row == position], cells[position], edges) for position in range(len(classes))
    ]

    visible = np.outer(is_measured, np.ones(structure.bins))
    if is_market:
        assert structure.regulations is not None, "only a stock with size regulations has market samples"
        [period] = structure.period_positions(rows.head(1))
        visible *= structure.regulations.above_own_limit[period]
    is_fitted = np.array([seen @ of_class.share_of_bin > 0 for seen, of_class in zip(visible, cells, strict=True)])
    if is_market and length_set.market_skips_first_bin:
        is_fitted &= np.cumsum(is_fitted, axis=1) > 1
        visible *= np.array(
            [of_class.share_of_bin @ fitted > 0 for fitted, of_class in zip(is_fitted, cells, strict=True)]
        )

    weight_by_class = rows.weight.groupby(class_of_row).first().reindex(range(len(classes)))
    return SampleDesign(
        counted_as=counted_as,
        labels=tuple(labels),
        is_measured=is_measured,
        weight=weight_by_class.fillna(rows.weight.iloc[0]).to_numpy(float),
        visible=visible,
        cells=cells,
        is_fitted=is_fitted,
        counts=np.array(counts) * is_fitted,
        classes_measured=tuple(classes[position].name for position in measured),
    )


def length_data(
    rows: pd.DataFrame, designs: list[SampleDesign], length_set: LengthSet, structure: Structure
) -> LengthData:
    """Return the samples of one set as arrays, from its rows and their designs."""
    counts = np.array([design.counts for design in designs])
    totals = counts.sum(-1)
    has_animals = totals.any(-1)  # A market sample may have nothing above the limit.
    is_measured = np.array([design.is_measured for design in designs])
    tails = _tail_compression(length_set, structure)
    is_fitted = tails(padded(np.array([1.0 * design.is_fitted for design in designs]))) > 0

    weight = np.array([design.weight for design in designs])
    if length_set.likelihood == "normal":
        weight = np.clip(weight, *_RANGE_OF_NORMAL_WEIGHTS) * (weight > 0)
    weight = weight * has_animals[:, None]
    mean_weight = (weight * is_measured).sum(1) / is_measured.sum(1)
    class_n = mean_weight * length_set.sex_ratio_weight * (is_measured.sum(1) > 1)

    by_size = tails(padded(counts)) / np.where(totals > 0, totals, 1)[..., None]
    is_pooled = any((design.counted_as != np.arange(len(structure.classes))).any() for design in designs)
    visible = np.array([design.visible for design in designs])
    return LengthData(
        period=structure.period_positions(rows.drop_duplicates(SAMPLE_KEY)),
        by_size=with_offset(by_size, is_fitted & (totals > 0)[..., None], length_set),
        by_class=totals / np.where(has_animals, totals.sum(-1), 1)[:, None],
        size_n=weight * np.array(length_set.class_weights),
        class_n=class_n,
        tails=tails,
        is_fitted=is_fitted,
        used=np.ones(len(designs)),
        pooling=np.eye(len(structure.classes))[[design.counted_as for design in designs]] if is_pooled else None,
        visible=None if (visible == 1).all() else padded(visible),
        cell_of_bin=_cell_of_bin(designs) if is_wide(rows, structure.bin_edges).any() else None,
    )


def with_offset(
    shares: Float[Array, "sample class size"], is_fitted: Bool[Array, "sample class size"], length_set: LengthSet
) -> Float[Array, "sample class size"]:
    """Return shares that each have the set's offset added, and then sum to 1 again within their class.

    The multinomial's are left as they are, since it has the offset within its logarithm.
    """
    offset = length_set.offset
    if not offset or length_set.likelihood == "multinomial":
        return shares
    return (shares + offset * is_fitted) / (1 + offset * is_fitted.sum(-1, keepdims=True))


def _tail_compression(length_set: LengthSet, structure: Structure) -> TailCompression:
    """Return the masks for a set's limiting sizes."""
    limits = [sizes or (0, np.inf) for sizes in length_set.tail_limits]
    first, last = bin_holding(limits, structure.bin_edges).T[..., None]
    bins = np.arange(structure.bins)
    return TailCompression(
        below=padded(1.0 * (bins < first)),
        first=padded(1.0 * (bins == first)),
        within=padded(1.0 * ((bins >= first) & (bins <= last))),
        last=padded(1.0 * (bins == last)),
        above=padded(1.0 * (bins > last)),
    )


def _cell_of_bin(designs: list[SampleDesign]) -> Float[np.ndarray, "sample class size size"]:
    shares = np.array([[cells.share_of_bin for cells in design.cells] for design in designs])
    shares *= np.array([design.is_fitted for design in designs])[:, :, None, :]
    return padded(padded(shares).swapaxes(-1, -2)).swapaxes(-1, -2)

"""What a retrospective peel does about the blocks of years that begin after its data end."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from lobster_assess.diagnostics.refits.variants import Peel
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.stock.structure.structure import Structure, StructuredStock


def without_later_blocks(peel: Peel, stock: StructuredStock, observations: pd.DataFrame) -> Peel:
    """Return the peel, with each estimated parameter that first applies after it held at the base case's estimate.

    Those values do not touch the peel's fit. They would touch its predictions, so an index that needs one is named as
    unpredictable. A survey that closes the peel's last year is left out if it is the first under a new block.
    """
    structure = stock.structure
    last_year = peel.last_year
    varying = [name for name, entry in stock.settings.parameters.items() if entry.blocks]
    if not varying:
        return peel
    kept_years = range(structure.first_year, last_year + 1)

    def first_applied(names: list[str], years: Iterable[int], earlier: Iterable[int] = kept_years) -> set[str]:
        blocked = [name for name in names if name in varying]
        return _parameters_in(structure, blocked, years) - _parameters_in(structure, blocked, earlier)

    notes = list(peel.notes)
    held = sorted(filter(stock.has_free, first_applied(varying, range(last_year + 1, structure.last_year + 2))))

    omitted: list[int] = []
    for name, rows in observations.groupby("data_set", sort=False):
        closing = rows[(rows.year == last_year) & (rows.observed_year > last_year)]
        if len(closing) and first_applied(_observation_parameters(structure, name), [last_year + 1]):
            omitted += closing.index.tolist()
            notes.append(
                f"The retrospective to {last_year} leaves out {data_set_title(name)} at the start of {last_year + 1}, "
                "when a new block of its parameters begins."
            )

    of_indices = {name for index in structure.indices for name in _index_parameters(structure, index)}
    new_processes = first_applied([name for name in varying if name not in of_indices], [last_year + 1])
    unpredictable = []
    for name in structure.indices:
        rows = observations[observations.data_set == name].drop(omitted, errors="ignore")
        predicted = rows.observed_year[rows.year == last_year + 1].astype(int)
        fitted = rows.observed_year[rows.year <= last_year].astype(int)
        needed = new_processes | first_applied(_observation_parameters(structure, name), predicted, earlier=fitted)
        if len(predicted) and any(stock.has_free(parameter) for parameter in needed):
            unpredictable.append(name)
    if unpredictable:
        notes.append(
            f"The retrospective to {last_year} makes no hindcast of {join_names(unpredictable)}, whose next value "
            "depends on a block of years that it has no data on."
        )
    variant = replace(peel.variant, held=tuple(held), omitted_rows=tuple(omitted))
    return Peel(last_year=last_year, variant=variant, notes=notes, unpredictable=tuple(unpredictable))


def _parameters_in(structure: Structure, names: Sequence[str], years: Iterable[int]) -> set[str]:
    """Return the parameters, of a block or not, that give the named ones their values in some years."""
    return {structure.variation.source(name, year).parameter for year in years for name in names}


def _index_parameters(structure: Structure, series: str) -> list[str]:
    index = structure.indices[series]
    return [name for name in (index.catchability, index.power, index.added_cv) if name]


def _observation_parameters(structure: Structure, data_set: str) -> list[str]:
    """Return the parameters that turn numbers at size into the prediction of an index or of length samples."""
    if data_set in structure.indices:
        fleet = structure.fleets[structure.indices[data_set].fleet]
        own = _index_parameters(structure, data_set)
    else:
        samples = structure.length_sets[data_set]
        fleet = structure.fleets[samples.fleet]
        own = [samples.overdispersion] if samples.overdispersion else []
    return own + [name for curve in (*fleet.selectivity, *fleet.retention) for name in curve.parameters]

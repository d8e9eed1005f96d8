"""The trials, peels and data weights that are particular to a stock that states its own fleets."""

from collections.abc import Iterator

import pandas as pd

from lobster_assess.diagnostics.by_model.adjustable_weight import FEWEST_RESIDUALS, AdjustableWeight, tag_weights
from lobster_assess.diagnostics.by_model.later_blocks import without_later_blocks
from lobster_assess.diagnostics.data_sets import length_sets
from lobster_assess.diagnostics.fit.residual_series import mean_size_residuals, residuals_by_data_set, sex_ratio_name
from lobster_assess.diagnostics.refits.variants import HALF_AND_TWICE, Peel, Variant
from lobster_assess.results.layout import Tables
from lobster_assess.stock.general.general_structure import length_set_name
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.schema import TAGS
from lobster_assess.stock.structure.fleets import Fleet
from lobster_assess.stock.structure.structure import Structure

# Standard trials


def extra_trials(stock: GeneralStock) -> dict[str, Variant]:
    """Return the trials that halve and double the log likelihood of all the length samples."""
    if not length_sets(stock):
        return {}
    trials = {}
    for word, factor in HALF_AND_TWICE.items():
        multipliers = dict.fromkeys(length_sets(stock), factor)
        trials[f"{word} the weight of length frequencies"] = Variant(stock, likelihood_multipliers=multipliers)
    return trials


def fleets_outside_limit(stock: GeneralStock) -> tuple[str, ...]:
    """Return the fleets that have a catch, but to which a catch limit does not apply."""
    return tuple(fleet.name for fleet in stock.structure.fleets if fleet.seasons_fished and fleet.future != "limit")


def mortality_parameters(stock: GeneralStock) -> tuple[str, ...]:
    """Return the name of each natural mortality, outside any blocks of years."""
    return tuple(dict.fromkeys(animal_class.natural_mortality for animal_class in stock.structure.classes))


# Retrospective peels


def peel(stock: GeneralStock, observations: pd.DataFrame, last_year: int) -> Peel:
    """Return the stock as it would have been assessed with data up to `last_year`.

    A selectivity that begins later gives way to that year's, with a note.
    """
    structure = stock.structure
    notes = list(_notes_on_unsampled_selectivity(stock, observations, last_year))
    selectivity_year = None
    later_starts = [
        year for fleet in structure.fleets for year in _selectivity_starts(structure, fleet) if year > last_year
    ]
    if later_starts:
        selectivity_year = last_year
        notes.append(
            f"The retrospective to {last_year} has no data on the selectivity that starts in {min(later_starts)}, and "
            "so keeps the one before. Its biomass is compared with the base case's under that selectivity."
        )
    variant = Variant(stock, last_year=last_year, selectivity_year=selectivity_year)
    return without_later_blocks(Peel(last_year=last_year, variant=variant, notes=notes), stock, observations)


def _selectivity_starts(structure: Structure, fleet: Fleet) -> dict[int, set[str]]:
    """Return the parameters of a fleet's selectivity that first apply in each year, for the years that have any."""
    names = [name for curve in fleet.selectivity for name in curve.parameters]
    starts = {}
    seen: set[str] = set()
    for year in range(structure.first_year, structure.last_year + 2):
        if new := {source.parameter for source in structure.variation.sources(tuple(names), year)} - seen:
            starts[year] = new
            seen |= new
    return starts


def _notes_on_unsampled_selectivity(stock: GeneralStock, observations: pd.DataFrame, last_year: int) -> Iterator[str]:
    """Yield a note for each estimated selectivity that has begun, but whose length samples are all peeled off."""
    structure = stock.structure
    for position, fleet in enumerate(structure.fleets):
        sets = [name for name, samples in structure.length_sets.items() if samples.fleet == position]
        samples = observations[observations.data_set.isin(sets)]
        for start, parameters in _selectivity_starts(structure, fleet).items():
            known_in = samples.year[samples.observed_year >= start]
            if start <= last_year < known_in.min() and any(stock.has_free(name) for name in parameters):
                yield (
                    f"The retrospective to {last_year} has no length sample of the selectivity of {fleet.name} that "
                    f"starts in {start}, so that curve is poorly determined in it."
                )


# Data weights


def sdnr_weights(stock: GeneralStock, fit_tables: Tables) -> list[AdjustableWeight]:
    """Return the weights that are adjusted to give an SDNR of 1.

    Catches and tag counts are left alone, as are data that have no emphasis, or whose spread the model estimates.
    """
    residuals = {name: z for name, z in residuals_by_data_set(fit_tables).items() if len(z) >= FEWEST_RESIDUALS}
    weights = []
    for name, index in stock.settings.indices.items():
        if name in residuals and index.emphasis and not stock.has_free(f"added_cv_{name}"):
            weights.append(AdjustableWeight(key=f"indices.{name}.weight", residuals=residuals[name], power=-1))
    if TAGS in residuals:
        weights += tag_weights(stock, residuals[TAGS])
    for source in _sources_with_fixed_weights(stock):
        name = length_set_name(source)
        if name in residuals:
            weights.append(_length_weight(source, residuals[name]))
        if sex_ratio_name(name) in residuals:
            key = f"length_frequencies.{source}.sex_ratio_weight"
            weights.append(AdjustableWeight(key=key, residuals=residuals[sex_ratio_name(name)], power=-2))
    return weights


def francis_weights(stock: GeneralStock, fit_tables: Tables) -> list[AdjustableWeight]:
    """Return the weight of each source of lengths, with the residuals of mean size that Francis's method uses."""
    weights = []
    for source in _sources_with_fixed_weights(stock):
        rows = mean_size_residuals(fit_tables)
        residuals = rows.residual[rows.source == source]
        if len(residuals) >= FEWEST_RESIDUALS:
            weights.append(_length_weight(source, residuals))
    return weights


def _sources_with_fixed_weights(stock: GeneralStock) -> list[str]:
    """Return the sources of length samples that count in the fit, but for those that estimate their own weight."""
    sections = stock.settings.length_frequencies
    return [name for name, each in sections.items() if each.emphasis and each.likelihood != "dirichlet_multinomial"]


def _length_weight(source: str, residuals: pd.Series) -> AdjustableWeight:
    key = f"length_frequencies.{source}.weight"
    return AdjustableWeight(key=key, residuals=residuals, power=-2, length_set=length_set_name(source))

"""The years whose data bear on each parameter of a length model, and the blocks and covariates that lack such data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import describe_years
from lobster_assess.stock.checks.varying_parameters import varies
from lobster_assess.stock.structure.structure import Structure, StructuredStock
from lobster_assess.stock.structure.time_variation import block_parameter, covariate_by_year, slope_parameter

YearsByParameter = Mapping[str, set[int]]


class _YearsOfUse(NamedTuple):
    """The years in which each parameter is used, by the name that the structure has for it."""

    observed: YearsByParameter  # Those whose data bear on it.
    modelled: YearsByParameter  # Those in which the model needs its value.
    sampled: YearsByParameter  # For a parameter of selectivity, those with length samples or tag counts.


def uninformed_problems(stock: StructuredStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each block or slope that is estimated from no data, and each covariate that lacks a year."""
    varying = {name: entry for name, entry in stock.settings.parameters.items() if varies(entry)}
    if not varying:
        return
    structure = stock.structure
    use = _years_of_use(stock)
    observed = _years_by_block(use.observed, structure)
    modelled = _years_by_block(use.modelled, structure)

    for name, entry in varying.items():
        place = places.of("parameters", name)
        blocks = {block_parameter(name, first): (first, last) for first, last in entry.blocks}
        years_observed = observed[name].union(*(observed[block] for block in blocks))
        years_modelled = modelled[name].union(*(modelled[block] for block in blocks))

        # An index of settlement can be older than the model, and a survey can open the year after its last.
        earliest = min([structure.first_year, *years_modelled])
        latest = max([structure.last_year + 1, *years_modelled])
        for block, (first, last) in blocks.items():
            if first < earliest or last > latest:
                yield place.says(
                    f"the block [{first}, {last}] of {name} is outside the model's years, where there are no data; "
                    f"keep it within {earliest} to {latest}."
                )
            elif stock.has_free(block) and not observed[block]:
                yield place.says(
                    f"the block [{first}, {last}] of {name} has no data, as those that bear on it are from "
                    f"{describe_years(years_observed)}; remove the block, widen it, or fix {block}."
                )
        # The prior of the recruitment deviations always has sigma_R itself.
        if blocks and stock.has_free(name) and not observed[name] and name != "sigma_R":
            yield place.says(
                f"{name} has no data outside its blocks; remove one block, whose years will then have {name} itself."
            )

        if entry.covariate is None:
            continue
        by_year = covariate_by_year(stock.tables["covariates"], entry.covariate)
        slope = slope_parameter(name, entry.covariate)
        if lacking := years_modelled - set(by_year):
            yield place.says(
                f"the covariate {entry.covariate} has a gap: no value for {describe_years(lacking)}, when {name} "
                "needs one; add a row for each year to the table of covariates."
            )
        elif stock.has_free(slope) and len({by_year[year] for year in years_observed}) < 2:
            yield place.says(
                f"{entry.covariate} is the same in every year whose data bear on {name}, so its slope has no data; "
                f"remove the covariate, or fix {slope}."
            )


def unsampled_block_warnings(stock: StructuredStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each block of selectivity that is free, though it has no prior and no length samples."""
    with_blocks = {name: entry for name, entry in stock.settings.parameters.items() if entry.blocks}
    if not with_blocks:
        return
    sampled = _years_by_block(_years_of_use(stock).sampled, stock.structure)
    for name, entry in with_blocks.items():
        for first, last in entry.blocks if name.startswith("selectivity_") else ():
            block = block_parameter(name, first)
            if stock.has_free(block) and stock.entries[block].prior is None and not sampled[block]:
                yield places.of("parameters", name).says(
                    f"the block [{first}, {last}] of {name} has no length samples of its fleet, so the data say little "
                    f"of {block}; fix it, or give a prior."
                )


def _years_by_block(years_by_parameter: YearsByParameter, structure: Structure) -> YearsByParameter:
    """Return the same years, each under the parameter that gives the value then. Any other name has none."""
    by_block: defaultdict[str, set[int]] = defaultdict(set)
    for name, years in years_by_parameter.items():
        for year in years:
            by_block[structure.variation.source(name, year).parameter].add(year)
    return by_block


def _years_of_use(stock: StructuredStock) -> _YearsOfUse:
    """Return the years in which each parameter is used."""
    structure = stock.structure
    no_rows = pd.DataFrame(columns=["year", "series", "source", "fleet"])
    indices = stock.tables.get("indices", no_rows)
    samples = stock.tables.get("length_frequencies", no_rows)
    tag_counts = stock.tables.get("tag_counts", no_rows)
    tag_years = set() if structure.tag_years is None else set(structure.tag_years)
    catches = structure.catches[structure.catches.value > 0]

    # A parameter of one kind of observation is needed only in the years that have one.
    observed: defaultdict[str, set[int]] = defaultdict(set, {"tag_sd": tag_years})
    indexed_by_fleet: defaultdict[int, set[int]] = defaultdict(set)
    sampled_by_fleet: defaultdict[int, set[int]] = defaultdict(set)
    for series_name, series in structure.indices.items():
        years = set(indices.year[indices.series == series_name])
        for name in filter(None, (series.catchability, series.power, series.added_cv)):
            observed[name] |= years
        if series.recruitment_lag is None:
            indexed_by_fleet[series.fleet] |= years
    for length_set in structure.length_sets.values():
        rows = samples if length_set.sources is None else samples[samples.source.isin(length_set.sources)]
        sampled_by_fleet[length_set.fleet] |= set(rows.year)
        if length_set.overdispersion is not None:
            observed[length_set.overdispersion] |= set(rows.year)
    if structure.scale_parameter is not None:
        observed[structure.scale_parameter] = {*indices.year, *samples.year, *tag_years}
    modelled = dict(observed)

    sampled: defaultdict[str, set[int]] = defaultdict(set)
    for position, fleet in enumerate(structure.fleets):
        years_fished = set(catches.year[catches.fleet == position])
        years_sampled = sampled_by_fleet[position] | set(tag_counts.year[tag_counts.fleet == fleet.name])
        names = [name for curve in (*fleet.selectivity, *fleet.retention) for name in curve.parameters]
        names += [name for by_season in fleet.vulnerability or () for name in by_season]
        for name in names:
            observed[name] |= years_fished | years_sampled | indexed_by_fleet[position]
            sampled[name] |= years_sampled
        if fleet.discard_mortality is not None:
            observed[fleet.discard_mortality] |= years_fished

    # Any other parameter acts on the population, and so on every later observation.
    last_observed = max([structure.first_year, *indices.year, *samples.year, *tag_counts.year, *tag_years])
    variations = structure.variation.by_parameter
    blocks = {block.parameter for variation in variations.values() for block in variation.blocks}
    for name in variations:
        if name not in observed and name not in blocks:
            observed[name] = {year for year in structure.years if year <= last_observed}
    for name, years in observed.items():
        modelled.setdefault(name, years | set(structure.years))
    return _YearsOfUse(observed, modelled, sampled)

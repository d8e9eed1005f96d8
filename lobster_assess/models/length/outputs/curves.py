"""The curves that results show by size: growth, maturation, selectivity and retention."""

import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.processes.fleets import YearAndSeason
from lobster_assess.models.length.processes.growth import growth_formula, growth_matrices
from lobster_assess.models.length.processes.size_curves import curve_by_year
from lobster_assess.models.length.size_axis import SizeBins
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.population import CURVES_BY_MOULT
from lobster_assess.stock.structure.structure import Structure


def biology_curves(values: Values, data: DynamicsData, design: ModelDesign) -> dict[str, Array]:
    """Return the stock's curves by name. `labels.py` names their axes."""
    structure = design.structure
    by_size = _curves_by_fleet(values, data, design) if structure.reports_by_fleet else _curves_by_sex(values, design)
    return growth_curves(values, structure) | {name: curve[..., : structure.bins] for name, curve in by_size.items()}


def growth_curves(values: Values, structure: Structure) -> dict[str, Array]:
    """Return the mean and the SD of a year's growth in mm, by era, growth group and size.

    They are those of the curve itself, unless a matrix or a probability of moulting makes that only part of the story.
    Then they are those of the year's growth matrix.
    """
    size = structure.midpoints
    years = structure.growth_years
    increments = []
    sds = []
    for position, group in enumerate(structure.growth_groups):
        amounts = [season.growth[position] for season in structure.seasons if season.growth[position]]
        if group.matrix is None and group.moult_probability is None:
            time = np.ones((round(sum(amounts)), 1)) if group.curve in CURVES_BY_MOULT else 1.0
            grown = growth_formula(group, years, values, structure).after(size, np.log(size), time)
            mean = grown.size
            variance = grown.variance
        else:
            bins = SizeBins.of(structure)
            matrix: Array = np.eye(len(bins.midpoint))
            for amount in amounts:
                matrix = matrix @ growth_matrices(group, amount, years, values, structure, bins).by_year
            matrix = matrix[:, : bins.real, : bins.real]
            mean = matrix @ size
            variance = (matrix * (size - mean[..., None]) ** 2).sum(-1)
        increments.append(mean - size)
        sds.append(jnp.sqrt(variance))
    return {"growth_increment": jnp.stack(increments, axis=1), "growth_sd": jnp.stack(sds, axis=1)}


def fleet_epochs(structure: Structure) -> list[int]:
    """Return the first year, and each later one in which any fleet's selectivity or retention changes."""
    curves = [curve for fleet in structure.fleets for curve in (*fleet.selectivity, *fleet.retention)]
    names = tuple(dict.fromkeys(name for curve in curves for name in curve.parameters))
    sources = {year: structure.variation.sources(names, year) for year in structure.years}
    return [year for year in structure.years if sources[year] != sources.get(year - 1)]


def _curves_by_sex(values: Values, design: ModelDesign) -> dict[str, Array]:
    """Return New Zealand's one selectivity, by epoch and sex, and the share of immature females that mature."""
    structure = design.structure
    epochs = fleet_epochs(structure)
    sexes = [animal_class.sex for animal_class in structure.classes]
    curves = [structure.fleets[0].selectivity[sexes.index(group.name)] for group in structure.growth_groups]
    by_sex = [curve_by_year(curve, epochs, values, structure.variation, design.bins) for curve in curves]
    [maturation] = [each.maturation for each in structure.classes if each.maturation is not None]
    [maturity] = curve_by_year(maturation, [structure.last_year], values, structure.variation, design.bins)
    return {"selectivity": jnp.stack(by_sex, axis=1), "maturity": maturity}


def _curves_by_fleet(values: Values, data: DynamicsData, design: ModelDesign) -> dict[str, Array]:
    """Return each fleet's selectivity and retention by epoch and class, and each class's maturation and spawning.

    A fleet's curves are those of the first season in which it fishes, with that season's vulnerability and closures.
    """
    structure = design.structure
    epochs = fleet_epochs(structure)
    steps = [YearAndSeason(year, season) for year in epochs for season in structure.seasons]
    weight = np.zeros((len(steps), *data.spawning_share.shape))
    curves = design.fleet_curves(design.fleet_tables.regimes(steps, weight, None), values, data)

    fleets = np.arange(len(structure.fleets))
    first_season = np.array([min(fleet.seasons_fished, default=0) for fleet in structure.fleets])
    step_of = len(structure.seasons) * np.arange(len(epochs))[:, None] + first_season

    maturing: list[Array] = []
    for animal_class in structure.classes:
        if animal_class.maturation is None:
            maturing.append(np.zeros(len(design.bins.midpoint)))
        else:
            [in_last_year] = curve_by_year(
                animal_class.maturation, [structure.last_year], values, structure.variation, design.bins
            )
            maturing.append(in_last_year)
    return {
        "fleet_selectivity": curves.caught.sum(axis=2)[step_of, fleets],
        "fleet_retention": curves.retention[:, :, 0][step_of, fleets],
        "maturing": jnp.stack(maturing),
        "spawning_share": jnp.asarray(data.spawning_share),
    }

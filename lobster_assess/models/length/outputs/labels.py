"""The axes of the length model's parameters and outputs, and the labels along them."""

import numpy as np

from lobster_assess.models.length.outputs.curves import fleet_epochs
from lobster_assess.models.length.processes.recruitment import recruitment_years
from lobster_assess.models.protocol import OutputLabels
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.structure.structure import Structure


def output_labels(structure: Structure) -> OutputLabels:
    """Return the axes of each quantity that has any. `sex` is that of classes, and `growth_sex` of growth groups."""
    spawning_axis = "year" if structure.spawning_season == 0 else "fished_year"
    axes = {
        RECRUITMENT_DEVIATIONS: ("deviation_year",),
        "vulnerable_biomass": ("year",),
        "spawning_biomass": (spawning_axis,),
        "total_biomass": ("year",),
        "relative_biomass": ("fished_year",),
        "relative_fishing": ("fished_year",),
        "catch_shortfall": ("period",),
        "growth_increment": ("era", "growth_sex", "size"),
        "growth_sd": ("era", "growth_sex", "size"),
        "recruitment": ("recruitment_year",),
        "current_numbers": ("sex", "size"),
    }
    seasons = len(structure.seasons)
    coordinates = {
        "deviation_year": np.array(structure.recruitment.deviation_starts),
        "year": np.arange(structure.first_year, structure.last_year + 2),
        "fished_year": np.array(structure.years),
        "recruitment_year": np.array(recruitment_years(structure)),
        "period": np.array([year + (season - 1) / seasons for year, season in structure.periods]),
        "epoch": np.array(fleet_epochs(structure)),
        "era": np.array(structure.growth_years),
        "sex": np.array([animal_class.name for animal_class in structure.classes]),
        "growth_sex": np.array([group.name for group in structure.growth_groups]),
        "size": structure.midpoints,
    }
    if not structure.reports_by_fleet:
        axes |= {
            "recruited_biomass": ("year",),
            "exploitation_rate": ("period",),
            "index_biomass": ("period",),
            "selectivity": ("epoch", "growth_sex", "size"),
            "maturity": ("size",),
        }
        return OutputLabels(axes, coordinates)

    axes |= {
        "exploitation_rate": ("fished_year",),
        "unfished_spawning_biomass": (spawning_axis,),
        "natural_mortality": ("sex", "fished_year"),
        "fleet_selectivity": ("epoch", "fleet", "sex", "size"),
        "fleet_retention": ("epoch", "fleet", "sex", "size"),
        "maturing": ("sex", "size"),
        "spawning_share": ("sex", "size"),
    }
    axes |= dict.fromkeys(
        ("fishing_mortality", "retained_catch", "discarded_catch", "dead_catch"), ("fleet", "fished_year")
    )
    axes |= dict.fromkeys(("recent_f", "recent_catch", "last_landings", "directed_pattern"), ("season", "fleet"))
    coordinates["fleet"] = np.array([fleet.name for fleet in structure.fleets])
    coordinates["season"] = 1 + np.arange(seasons)
    for f in structure.estimated_f:
        axes[f.parameter] = (f"{f.parameter}_year",)
        coordinates[f"{f.parameter}_year"] = np.array(f.years)
    return OutputLabels(axes, coordinates)

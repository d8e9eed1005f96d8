"""Warnings about settings of a general stock that are allowed, but that the data cannot inform or that seem a slip."""

from collections.abc import Iterable, Iterator

import numpy as np

from lobster_assess.io.schema_fields import Section
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.stock.general.checks.vocabulary import classes_by_word
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.structure.population import CURVES_BY_MOULT

# The weight of an animal in the middle of the size bins, in kg.
_LIGHTEST_LIKELY_WEIGHT = 0.001
_HEAVIEST_LIKELY_WEIGHT = 20


def uninformed_warnings(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each selectivity, growth or maturation that is free, though it has no data or priors."""
    settings = stock.settings
    structure = stock.structure

    def warn(parameters: Iterable[str], lack: str) -> Iterator[str]:
        names = [name for name in dict.fromkeys(parameters) if stock.has_free(name) and not stock.entries[name].prior]
        if names:
            yield places.of("parameters", names[0]).says(
                f"{lack}, so the data say little of {', '.join(names)}; fix them, or give priors."
            )

    sampled = {section.fleet for section in settings.length_frequencies.values()}
    sampled |= {settings.fleets[name].selectivity_of or name for name in sampled}
    for fleet in structure.fleets:
        if fleet.name not in sampled and settings.fleets[fleet.name].selectivity_of is None:
            parameters = [name for curve in fleet.selectivity for name in curve.parameters]
            yield from warn(parameters, f"{fleet.name} has no length samples")
        if fleet.discard_mortality is not None:
            yield from warn([fleet.discard_mortality], f"nothing observes which discards of {fleet.name} die")

    tagged = {group for name in ("tags", "tag_counts") if name in stock.tables for group in stock.tables[name].sex}
    words = set(stock.tables["length_frequencies"].sex) if "length_frequencies" in stock.tables else set()
    for group in structure.growth_groups:
        if group.name not in tagged and not words:
            yield from warn(group.parameter_names, f"there are no tags of {group.name} and no length samples")

    covered = classes_by_word(settings)
    told_apart = {covered[word][0] for word in words if len(covered[word]) == 1}
    for animal_class in structure.classes:
        if animal_class.maturation is not None and animal_class.name not in told_apart:
            lack = f"no length sample tells {animal_class.name} from the other classes"
            yield from warn(animal_class.maturation.parameters, lack)


def biology_warnings(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield warnings of weights that seem not to be in kg, and of growth or spawning that seems to be misstated."""
    structure = stock.structure
    middle = structure.bins // 2
    for animal_class in structure.classes:
        by_year = animal_class.weight[:, middle] * KG_A_TONNE
        unlikely = by_year[(by_year < _LIGHTEST_LIKELY_WEIGHT) | (by_year > _HEAVIEST_LIKELY_WEIGHT)]
        if len(unlikely):
            yield places.of("classes", animal_class.name, "weight").says(
                f"a {animal_class.name} of {structure.midpoints[middle]:g} mm would weigh {unlikely[0]:.3g} kg; check "
                "that its weights are in kg, from sizes in mm."
            )

    tagged = set(stock.tables["tags"].sex) if "tags" in stock.tables else set()
    seasons_of_growth = len(set(stock.settings.seasons.growth or [1]))
    for group in structure.growth_groups:
        if group.matrix is not None and np.tril(group.matrix, -1).sum() > np.triu(group.matrix, 1).sum():
            yield places.of("growth", group.name, "matrix").says(
                f"under the growth matrix of {group.name}, more animals shrink than grow; check that each row is a bin "
                "before a moult, and each column a bin after it."
            )
        if group.curve in CURVES_BY_MOULT and seasons_of_growth > 1 and group.moult_probability is None:
            yield places.of("seasons", "growth").says(
                f"the growth of {group.name} is that of one moult, so it happens in full {seasons_of_growth} times a "
                "year; if it is a year's growth, name one season."
            )
        if group.curve not in CURVES_BY_MOULT and group.moult_probability is not None and group.name in tagged:
            yield places.of("growth", group.name, "moult_probability").says(
                f"the tags of {group.name} are fitted to its curve alone, so moult_probability makes the stock grow "
                'more slowly than they did; remove it, or use curve = "moult".'
            )


def assumption_warnings(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield warnings of a projection that has no catch by default, and of a q that is shared between units."""
    settings = stock.settings
    if settings.projection.catch is None and stock.structure.future.catch == 0:
        yield places.of("projection").says(
            f"the fleets under the limit have no retained weight in {settings.years.last}, so the projection assumes "
            "no catch; set projection.catch, in tonnes, or confirm that with 0."
        )
    yield from _directed_fleet_warnings(stock, places)
    for series, index in settings.indices.items():
        if index.catchability_of is not None and settings.indices[index.catchability_of].unit != index.unit:
            yield places.of("indices", series, "catchability_of").says(
                f"{series} shares the q of {index.catchability_of}, but one is in tonnes and the other in animals; "
                "check their units."
            )


def _directed_fleet_warnings(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each fleet under the limit that gets no share of it, or that the default catch leaves out."""
    structure = stock.structure
    has_default_catch = stock.settings.projection.catch is None and structure.future.catch > 0
    last_catches = structure.catches[(structure.catches.year == structure.last_year) & (structure.catches.value > 0)]
    for fleet in structure.limited_fleets:
        name = structure.fleets[fleet].name
        rows = last_catches[last_catches.fleet == fleet]
        if fleet != structure.main_fleet and not structure.fished_beside_main_fleet(fleet):
            yield places.of("fleets", name, "future").says(
                f"the limit is shared as in {stock.last_year_fished}, the last year of real fishing by the first fleet "
                f"under it. {name} had no catch then, and so gets none; if it is the main fishery now, put it first."
            )
        elif has_default_catch and len(rows) and not ((rows.fate == "retained") & (rows.unit == "weight")).any():
            yield places.of("projection").says(
                f"the catch of {name} in {structure.last_year} is not a retained weight, so the projected catch leaves "
                "it out; set projection.catch, in tonnes."
            )


def idle_option_warnings(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each option that is changed from its default, though other options leave it no effect."""

    def warn(table_name: str, section: Section, *options: str) -> Iterator[str]:
        for option in options:
            if getattr(section, option) != type(section).model_fields[option].default:
                yield places.of(*table_name.split("."), option).says(
                    f"{table_name}.{option} has no effect with this stock's other options; remove it."
                )

    if settings.recruitment.stock_recruit == "none":
        yield from warn("recruitment", settings.recruitment, "spawning_lag")
    for name, group in settings.growth.items():
        if group.curve not in ("schnute_francis", "moult"):
            yield from warn(f"growth.{name}", group, "reference_sizes")
    for name, fleet in settings.fleets.items():
        if fleet.fishing != "estimated":
            yield from warn(f"fleets.{name}", fleet, "f_penalty")
    for series, index in settings.indices.items():
        if index.catchability_of is not None and settings.indices[index.catchability_of].log_catchability:
            yield from warn(f"indices.{series}", index, "log_catchability")

    rule = settings.reference_points
    if rule.target == "msy":
        yield from warn("reference_points", rule, "alpha", "beta", "abc_share", "full_f_each_season")
    if rule.target != "spawners_per_recruit":
        yield from warn("reference_points", rule, "spawners_per_recruit")
    if rule.target != "mean_spawning_biomass":
        yield from warn("reference_points", rule, "years", "gamma")

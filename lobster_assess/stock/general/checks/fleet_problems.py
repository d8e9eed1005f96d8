"""What must hold among the fleets of a general stock, and the indices and length samples that name them."""

from collections.abc import Iterator

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import range_problems, reserved_name_problems
from lobster_assess.stock.general.checks.vocabulary import season_range, size_range, unknown_name_problems
from lobster_assess.stock.general.general_structure import future_role, length_set_name
from lobster_assess.stock.general.schema import GeneralSettings

# What may follow catch_NAME in the name of a part of the fit.
_CATCH_ENDINGS = ("", "_numbers", "_total", "_total_numbers", "_discarded", "_discarded_numbers")


def fleet_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the fleets, the series of indices and the sources of length samples."""
    for name in settings.fleets:
        yield from _selectivity_problems(name, settings, places)
        yield from _seasonal_problems(name, settings, places)
    yield from _future_problems(settings, places)
    for series in settings.indices:
        yield from _index_problems(series, settings, places)
    for source, section in settings.length_frequencies.items():
        key = f"length_frequencies.{source}"
        yield from unknown_name_problems(f"{key}.fleet", [section.fleet], "fleet", settings.fleets, places)
        yield from range_problems(f"{key}.sizes", section.sizes or (), size_range(settings), places)
    yield from _name_problems(settings, places)


def _selectivity_problems(name: str, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem unless a fleet has its own selectivity, or else shares the whole of another's own."""
    fleet = settings.fleets[name]
    owner = fleet.selectivity_of
    if isinstance(fleet.scaled_at, float):
        yield from range_problems(f"fleets.{name}.scaled_at", [fleet.scaled_at], size_range(settings), places)
    if owner is None:
        if fleet.selectivity is None:
            yield places.of("fleets", name).says(
                f'the fleet {name} has no selectivity; give it one, as selectivity = "logistic", or selectivity_of.'
            )
        return

    place = places.of("fleets", name, "selectivity_of")
    yield from unknown_name_problems(f"fleets.{name}.selectivity_of", [owner], "fleet", settings.fleets, places)
    if fleet.selectivity is not None or fleet.scaled_at is not None or fleet.selectivity_by != "stock":
        yield place.says(
            f"{name} has the selectivity of {owner}, so it takes no selectivity, selectivity_by or scaled_at; remove "
            "them, or selectivity_of."
        )
    elif owner in settings.fleets and settings.fleets[owner].selectivity_of is not None:
        yield place.says(f"{owner} has no selectivity of its own for {name} to share; name a fleet that has one.")


def _seasonal_problems(name: str, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of a fleet's vulnerabilities and closed seasons, which are by class and season."""
    fleet = settings.fleets[name]
    key = f"fleets.{name}"
    yield from unknown_name_problems(f"{key}.closed_seasons", fleet.closed_seasons, "class", settings.classes, places)
    for closed in fleet.closed_seasons.values():
        yield from range_problems(f"{key}.closed_seasons", closed, season_range(settings), places)

    yield from unknown_name_problems(f"{key}.vulnerability", fleet.vulnerability, "class", settings.classes, places)
    for class_name, cells in fleet.vulnerability.items():
        place = places.of("fleets", name, "vulnerability", class_name)
        if len(cells) != settings.seasons.count:
            yield place.says(
                f"the vulnerability of {class_name} to {name} has {len(cells)} values, but seasons.count is "
                f"{settings.seasons.count}; give one for each season."
            )
        for cell in cells:
            if isinstance(cell, str) and not (cell.startswith("vulnerability_") and cell.isidentifier()):
                yield place.says(
                    f"the vulnerability {cell!r} is not a number or a parameter; give a number without quotes, or a "
                    'name such as "vulnerability_winter".'
                )


def _future_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem unless some fishery takes the catch limit, and all that do can land it."""
    for name, fleet in settings.fleets.items():
        if fleet.fishing == "none" and fleet.future is not None:
            yield places.of("fleets", name, "future").says(
                f'{name} is a survey, with fishing = "none", so it has no future catch; remove future.'
            )

    limited = [name for name in settings.fleets if future_role(name, settings) == "limit"]
    if not limited:
        yield places.of("fleets", next(iter(settings.fleets))).says(
            'no fleet takes the catch limit, on which reference points rest; give a fishery future = "limit".'
        )
    for name in limited:
        if settings.fleets[name].retention == "none":
            yield places.of("fleets", name, "retention").says(
                f'{name} takes the catch limit, but keeps nothing; give it a retention, or give future = "limit" to '
                "another fleet instead."
            )


def _index_problems(series: str, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the names in one series of indices."""
    index = settings.indices[series]
    key = f"indices.{series}"
    owner = index.catchability_of
    yield from unknown_name_problems(f"{key}.fleet", [index.fleet], "fleet", settings.fleets, places)
    yield from unknown_name_problems(f"{key}.classes", index.classes or (), "class", settings.classes, places)
    yield from unknown_name_problems(f"{key}.catchability_of", [owner], "series", settings.indices, places)
    if owner in settings.indices and settings.indices[owner].catchability_of is not None:
        yield places.of("indices", series, "catchability_of").says(
            f"{owner} has no catchability of its own for {series} to share; name a series that has one."
        )


def _name_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each name that would make two parameters, or two parts of the fit, one and the same."""
    yield from reserved_name_problems(settings, places)
    other_parts = {"tag_counts", "f_penalty", *map(length_set_name, settings.length_frequencies)}
    for name, fleet in settings.fleets.items():
        endings: list[str] = []
        if fleet.fishing == "estimated":
            other_parts.update(f"catch_{name}{ending}" for ending in _CATCH_ENDINGS)
            endings += [*_CATCH_ENDINGS[1:], *(f"_season_{number + 1}" for number in range(settings.seasons.count))]
        if "sex" in (fleet.selectivity_by, fleet.retention_by):
            endings += [f"_{each.sex}" for each in settings.classes.values()]
        if "class" in (fleet.selectivity_by, fleet.retention_by):
            endings += [f"_{class_name}" for class_name in settings.classes]
        for other in (name + ending for ending in endings if name + ending in settings.fleets):
            yield places.of("fleets", other).says(
                f"the parameters or results of {other} could have the names of those of {name}; rename the fleet."
            )
    if "penalty" in settings.fleets:
        yield places.of("fleets", "penalty").says("catch_penalty is another part of the fit; rename the fleet.")
    for series in sorted(other_parts.intersection(settings.indices)):
        yield places.of("indices", series).says(f"{series} is the name of another part of the fit; rename the series.")

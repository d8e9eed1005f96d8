"""What must hold among the years, seasons and animals of a general stock, beyond what the schema checks of each."""

from collections.abc import Iterator, Sequence

import numpy as np

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import AllowedRange, future_years, model_years, range_problems
from lobster_assess.stock.common_schema import MOST_YEARS
from lobster_assess.stock.general.checks.fleet_problems import fleet_problems
from lobster_assess.stock.general.checks.vocabulary import season_range, size_range, unknown_name_problems
from lobster_assess.stock.general.general_structure import recruit_shares
from lobster_assess.stock.general.schema import GeneralSettings, SpawningOgive
from lobster_assess.stock.length.size_bins import bin_holding

SHARES_TOLERANCE = 0.002  # Of a sum of shares from 1. It allows for thirds that are written as 0.333.
_MATRIX_TOLERANCE = 0.005  # The same for a row of a growth matrix, which has more terms, and is then scaled to 1.


def setting_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of everything but the tables and parameters, which can be checked only if there are none."""
    yield from _year_problems(settings, places)
    yield from _season_problems(settings, places)
    for name in settings.classes:
        yield from _class_problems(name, settings, places)
    yield from _life_cycle_problems(settings, places)
    for name in settings.growth:
        yield from _growth_problems(name, settings, places)
    yield from _recruit_size_problems(settings, places)
    yield from fleet_problems(settings, places)


def _year_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each year, or span of years, that is out of its range."""
    first = settings.years.first
    last = settings.years.last
    allowed_last_years = AllowedRange(first + 1, first + MOST_YEARS, "the years allowed")
    yield from range_problems("years.last", [last], allowed_last_years, places)
    if last <= first:
        return
    fitted = model_years(first, last)
    with_next = AllowedRange(first, last + 1, "the model's years and the next")
    allowed_by_key = {
        "years.reference": fitted,
        "recruitment.deviation_years": fitted,
        "recruitment.bias_corrected_from": with_next,
        "reference_points.years": fitted,
        "projection.last_year": future_years(last),
        "projection.resample_years": AllowedRange(*settings.deviation_years, "the estimated deviations"),
        "projection.fishing_years": fitted,
        "projection.mortality_years": fitted,
        "projection.mortality_share_years": fitted,
        "projection.growth_years": fitted,
        "projection.weight_years": with_next,
        "projection.selectivity_years": with_next,
    }
    for key, allowed in allowed_by_key.items():
        table_name, option = key.split(".")
        years = getattr(getattr(settings, table_name), option)
        if years is not None:
            yield from range_problems(key, [years] if isinstance(years, int) else years, allowed, places)


def _season_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the seasons' shares of M, and of the seasons in which things happen."""
    seasons = settings.seasons
    shares = seasons.mortality_shares
    place = places.of("seasons", "mortality_shares")
    if shares is not None and len(shares) != seasons.count:
        yield place.says(
            f"seasons.mortality_shares has {len(shares)} values, but seasons.count is {seasons.count}; give one for "
            "each season."
        )
    elif shares is not None and abs(sum(shares) - 1) > SHARES_TOLERANCE:
        yield place.says(f"the seasons' shares of M sum to {sum(shares):g}; make them sum to 1.")

    yield from range_problems("seasons.growth", seasons.growth or (), season_range(settings), places)
    yield from range_problems("seasons.recruitment", seasons.recruitment or (), season_range(settings), places)
    yield from range_problems("seasons.spawning", [seasons.spawning], season_range(settings), places)

    first_recruiting = min(seasons.recruitment or [seasons.count])
    has_no_lag = settings.recruitment.stock_recruit != "none" and settings.recruitment.spawning_lag == 0
    if has_no_lag and first_recruiting < seasons.spawning:
        yield places.of("recruitment", "spawning_lag").says(
            f"recruits would arrive in season {first_recruiting}, before their parents spawn in season "
            f"{seasons.spawning}; give a spawning_lag of 1 or more."
        )


def _by_bin_problems(key: str, values: object, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem if a setting is a list, but has not one value for each bin."""
    bins = len(settings.sizes.bin_edges) - 1
    if isinstance(values, tuple) and len(values) != bins:
        yield places.of(*key.split(".")).says(f"{key} has {len(values)} values; give one for each of the {bins} bins.")


def _class_problems(name: str, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of one class, taken alone."""
    section = settings.classes[name]
    key = f"classes.{name}"
    if section.growth is None and section.sex not in settings.growth:
        yield places.of("classes", name).says(
            f"the class {name} has no growth; add [growth.{section.sex}], or name another group with growth = "
            f'"{next(iter(settings.growth))}".'
        )
    yield from unknown_name_problems(f"{key}.growth", [section.growth], "growth group", settings.growth, places)
    yield from unknown_name_problems(f"{key}.matures_into", [section.matures_into], "class", settings.classes, places)
    yield from _by_bin_problems(f"{key}.weight", section.weight, settings, places)
    yield from _by_bin_problems(f"{key}.spawning", section.spawning, settings, places)
    if isinstance(section.spawning, SpawningOgive) and section.spawning.size_95 <= section.spawning.size_50:
        yield places.of("classes", name, "spawning").says(
            f"size_95 of {name} is not above its size_50; give the size at which 95% spawn, not the distance to it."
        )

    if name in ("male", "female", "both", "all"):
        covered = [other for other, each in settings.classes.items() if name in (each.sex, "both", "all")]
        if covered != [name]:
            other_meaning = "every class" if name in ("both", "all") else "that sex"
            yield places.of("classes", name).says(
                f"in a table, {name} could mean this class or {other_meaning}; rename the class."
            )


def _later_classes(name: str, settings: GeneralSettings) -> list[str]:
    """Return the classes that an animal of this one can go on to join, each once. In a cycle, it is among them."""
    later: list[str] = []
    joined = settings.classes[name].matures_into
    while joined is not None and joined in settings.classes and joined not in later:
        later.append(joined)
        joined = settings.classes[joined].matures_into
    return later


def _life_cycle_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem unless recruits are shared out in full, reach every class by a one-way path, and spawn."""
    if not any(isinstance(each.spawning, SpawningOgive) or np.any(each.spawning) for each in settings.classes.values()):
        yield places.of("classes", next(iter(settings.classes))).says(
            "no class spawns, so there is no spawning biomass; give one spawning = 1, a share for each bin, or "
            "{ size_50, size_95 }."
        )

    for name in settings.classes:
        later = _later_classes(name, settings)
        if name in later:
            yield places.of("classes", name, "matures_into").says(
                f"matures_into leads back to where it starts: {' to '.join([name, *later])}; remove one of those steps."
            )
            return

    shares = recruit_shares(settings)
    if abs(sum(shares.values()) - 1) > SHARES_TOLERANCE:
        stated = next(name for name, each in settings.classes.items() if each.recruit_share is not None)
        yield places.of("classes", stated, "recruit_share").says(
            f"the classes' shares of recruits sum to {sum(shares.values()):g}; make them sum to 1."
        )
        return
    entered = [name for name, share in shares.items() if share > 0]
    reached = set(entered).union(*(_later_classes(name, settings) for name in entered))
    for name in settings.classes:
        if name not in reached:
            yield places.of("classes", name).says(
                f"no animal ever enters the class {name}; give it a recruit_share, or let another mature into it."
            )


def _growth_problems(name: str, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of one growth group."""
    section = settings.growth[name]
    if not any((each.growth or each.sex) == name for each in settings.classes.values()):
        yield places.of("growth", name).says(
            f'no class grows as the group {name}; give one growth = "{name}", or remove the group.'
        )
    if section.reference_sizes[0] == section.reference_sizes[1]:
        yield places.of("growth", name, "reference_sizes").says(
            f"growth.{name}.reference_sizes are equal; give two sizes."
        )

    place = places.of("growth", name, "matrix")
    if section.matrix is None:
        if section.curve == "matrix":
            yield place.says(f"growth.{name}.matrix is missing; add it, with a row for each bin.")
    elif section.curve != "matrix":
        yield place.says(f'the matrix of {name} would not be used; set curve = "matrix", or remove it.')
    else:
        yield from _matrix_problems(name, section.matrix, len(settings.sizes.bin_edges) - 1, place)


def _matrix_problems(name: str, matrix: Sequence[Sequence[float]], bins: int, place: Place) -> Iterator[str]:
    """Yield a problem if a growth matrix has the wrong shape, or else for each row that does not sum to 1."""
    remedy = f"give {bins} rows of {bins}, one for each bin"
    if len(matrix) != bins:
        yield place.says(f"the growth matrix of {name} has {len(matrix)} rows; {remedy}.")
        return
    for number, row in enumerate(matrix, start=1):
        if len(row) != bins:
            yield place.says(f"row {number} of the growth matrix of {name} has {len(row)} values; {remedy}.")
            return

    row_sums = np.sum(matrix, axis=1)
    faulty_rows = np.flatnonzero(np.abs(row_sums - 1) > _MATRIX_TOLERANCE)
    if len(faulty_rows) and np.allclose(np.sum(matrix, axis=0), 1, atol=_MATRIX_TOLERANCE):
        yield place.says(
            f"the columns of the growth matrix of {name} sum to 1, but its rows do not; transpose it, to have a row "
            "for each bin before a moult."
        )
        return
    for index in faulty_rows:
        yield place.says(
            f"row {index + 1} of the growth matrix of {name} sums to {row_sums[index]:g}; make it sum to 1, with the "
            "animals that stay in their bin."
        )


def _recruit_size_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the sizes at which animals recruit."""
    section = settings.recruitment
    yield from _by_bin_problems("recruitment.sizes", section.sizes, settings, places)
    bins_recruited = None
    if section.largest_size is not None:
        yield from range_problems("recruitment.largest_size", [section.largest_size], size_range(settings), places)
        bins_recruited = 1 + int(bin_holding(section.largest_size, settings.sizes.bin_edges))
    if isinstance(section.sizes, tuple) and not any(section.sizes[:bins_recruited]):
        yield places.of("recruitment", "sizes").says("no bin gets any recruits; give one a share above 0.")

"""What the names in a general stock's settings and tables stand for, as its checks need to know."""

from collections.abc import Collection, Iterable, Iterator

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import AllowedRange
from lobster_assess.stock.general.schema import GeneralSettings


def season_range(settings: GeneralSettings) -> AllowedRange:
    """Return the range of a setting that is the number of a season."""
    return AllowedRange(1, settings.seasons.count, "the seasons of seasons.count")


def size_range(settings: GeneralSettings) -> AllowedRange:
    """Return the range of a setting that must lie within the bins."""
    edges = settings.sizes.bin_edges
    return AllowedRange(edges[0], edges[-1], "the size bins")


def unknown_name_problems(
    key: str, names: Iterable[str | None], kind: str, known: Collection[str], places: KeyPlaces
) -> Iterator[str]:
    """Yield a problem for each name in a setting that is not known. `kind` is what it should be, such as "fleet"."""
    for name in names:
        if name is not None and name not in known:
            yield places.of(*key.split(".")).says(f"{key}: there is no {kind} {name}; {suggestion(name, known)}")


def classes_by_word(settings: GeneralSettings) -> dict[str, list[str]]:
    """Return the classes that each word in a table's column `sex` covers: one class, those of a sex, or all."""
    by_word = {name: [name] for name in settings.classes}
    for sex in ("male", "female"):
        if of_sex := [name for name, each in settings.classes.items() if each.sex == sex]:
            by_word.setdefault(sex, of_sex)
    by_word.setdefault("both", list(settings.classes))
    return by_word


def classes_counted(fleet_name: str, fate: str, season: int, settings: GeneralSettings) -> set[str]:
    """Return the classes of which a fleet can catch, retain or discard any animal in a season, by its settings."""
    fleet = settings.fleets[fleet_name]
    counted = set()
    for name in settings.classes:
        is_caught = name not in fleet.vulnerability or fleet.vulnerability[name][season - 1] != 0
        is_closed = season in fleet.closed_seasons.get(name, ())
        has_fate = {
            "total": True,
            "retained": fleet.retention != "none" and not is_closed,
            "discarded": fleet.retention != "all" or is_closed,
        }
        if is_caught and has_fate[fate]:
            counted.add(name)
    return counted

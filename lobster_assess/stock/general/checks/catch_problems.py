"""What must hold between the catches of a general stock and its fleets."""

from collections.abc import Iterator

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.plausibility import warn_of_rows
from lobster_assess.stock.general.checks.vocabulary import classes_counted
from lobster_assess.stock.general.general_structure import future_role
from lobster_assess.stock.general.schema import GeneralSettings


def catches_of(fleet_name: str, catch: Table) -> Table:
    """Return one fleet's rows, each with its `unit`, and its `amount` in that unit. A `cv` that is not given is NaN."""
    rows = catch.rows[catch.rows.fleet == fleet_name]
    optional = rows.reindex(columns=["catch", "numbers", "cv"])
    rows = rows.assign(
        unit=optional.catch.notna().map({True: "weight", False: "numbers"}),
        amount=optional.catch.fillna(optional.numbers),
        cv=optional.cv,
    )
    return Table(catch.file, rows)


def catch_problems(catch: Table, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of each fleet's catches. The table's fleets, years and seasons must be known."""
    for name, fleet in settings.fleets.items():
        of_fleet = catches_of(name, catch)
        rows = of_fleet.rows
        if fleet.fishing == "none":
            yield from warn_of_rows(
                of_fleet,
                rows.fleet == name,
                cause=f'{name} is a survey, with fishing = "none", but has a catch',
                remedy='remove the rows, or make its fishing "solved"',
            )
        elif not rows.amount.any():
            yield places.of("fleets", name).says(
                f'the fleet {name} has no catch in {catch.file}; add it, or for a survey, set fishing = "none".'
            )
        else:
            problems_of_rows = _solved_problems if fleet.fishing == "solved" else _estimated_problems
            yield from problems_of_rows(name, of_fleet)
            yield from _fate_problems(name, of_fleet, settings, places)


def _solved_problems(name: str, of_fleet: Table) -> Iterator[str]:
    """Yield a problem unless all the catches of a fleet whose F is solved have one fate and one unit."""
    rows = of_fleet.rows
    first = rows.iloc[0]
    yield from warn_of_rows(
        of_fleet,
        (rows.fate != first.fate) | (rows.unit != first.unit),
        cause=f"the F of {name} is solved from one measure of catch, and this is not the {first.fate} {first.unit} "
        f"of line {rows.index[0]}",
        remedy='keep one measure, or to fit several, set fishing = "estimated" and give each a cv',
    )


def _estimated_problems(name: str, of_fleet: Table) -> Iterator[str]:
    """Yield a problem if a catch of a fleet whose F is estimated cannot be lognormal."""
    rows = of_fleet.rows
    yield from warn_of_rows(
        of_fleet,
        rows.amount == 0,
        cause=f"the F of {name} is estimated, so a catch of 0 cannot be fitted",
        remedy="remove the row, as a season with no rows has no fishing",
    )
    yield from warn_of_rows(
        of_fleet,
        rows.cv.isna() & (rows.amount > 0),
        cause=f"the F of {name} is estimated, but this catch has no cv",
        remedy='give it one, or set fishing = "solved"',
    )


def _fate_problems(name: str, of_fleet: Table, settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each catch that a fleet's settings rule out, and one if it could never land its limit."""
    rows = of_fleet.rows[of_fleet.rows.amount > 0]
    for line, season, fate in rows[["season", "fate"]].drop_duplicates().itertuples():
        if not classes_counted(name, fate, season, settings):
            yield of_fleet.at(line).says(
                f"{name} can have no {fate} catch in season {season}; correct this row's fate, which is retained if "
                "none is given, or the fleet's retention, closed_seasons or vulnerability."
            )

    # Vulnerable biomass is what the first such fleet could land in the first season that it fishes.
    first_season = int(rows.season.min())
    if future_role(name, settings) == "limit" and not classes_counted(name, "retained", first_season, settings):
        yield places.of("fleets", name).says(
            f"{name} takes the catch limit, but keeps nothing in season {first_season}, the first that it fishes; "
            'correct its closed_seasons, or give future = "limit" to another fleet instead.'
        )

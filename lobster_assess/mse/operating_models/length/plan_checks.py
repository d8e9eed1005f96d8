"""What must hold between a plan and the length-based stock on which it is evaluated."""

from collections.abc import Iterator

from lobster_assess.io.errors import suggestion
from lobster_assess.mse.operating_models.plan_inputs import recruitment_shift_problems
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.observations import LENGTH_FIT
from lobster_assess.stock.base_stock import cpue_series
from lobster_assess.stock.structure.structure import StructuredStock


def plan_problems(plan: Plan, stock: StructuredStock, series: str | None) -> Iterator[str]:
    """Yield each way in which the plan does not suit the stock. `series` is the CPUE that rules are to read."""
    yield from _series_problems(plan, stock, series)
    if stock.structure.reports_by_fleet:
        yield from _fleet_problems(plan, stock)
        yield from _refit_problems(plan)
    elif len(stock.structure.seasons) == 1:
        yield from _season_problems(plan)
    yield from _resampling_problems(plan, stock)
    yield from recruitment_shift_problems(plan, first_year=stock.settings.years.last + 1)
    yield from _size_limit_problems(plan, stock)


def _series_problems(plan: Plan, stock: StructuredStock, series: str | None) -> Iterator[str]:
    """Yield a problem if the plan needs CPUE that the stock does not have."""
    available = cpue_series(stock)
    if series is not None and series not in available:
        kind = "series" if stock.structure.reports_by_fleet else "CPUE series"
        text = f"this stock has no {kind} {series}; {suggestion(series, available)}"
        yield plan.places.of("observation", "series").says(text)
    if series is None and plan.settings.catches.season_1_share_slope:
        yield plan.places.of("catches", "season_1_share_slope").says("this stock has no CPUE; give a fixed share.")


def _fleet_problems(plan: Plan, stock: StructuredStock) -> Iterator[str]:
    """Yield a problem for each fleet that the plan puts under the limit, but that has no landings to share it by."""
    catches = plan.settings.catches
    if catches.fleets is None:
        return
    structure = stock.structure
    place = plan.places.of("catches", "fleets")
    names = [fleet.name for fleet in structure.fleets]
    for name in catches.fleets:
        if name not in names:
            yield place.says(f"this stock has no fleet {name}; {suggestion(name, names)}")
        elif not structure.fleets[names.index(name)].keeps_animals or not structure.last_year_fished(names.index(name)):
            yield place.says(f"{name} has never landed a catch, so no limit can apply to it; leave it out.")
        elif not structure.fished_beside_main_fleet(names.index(name)):
            yield place.says(
                f"the limit is shared as in {stock.last_year_fished}, when {name} had no catch; leave it out, or make "
                "it the first fleet under the limit in the stock file."
            )
    if catches.first_limit is None and set(catches.fleets) != {names[fleet] for fleet in structure.limited_fleets}:
        yield place.says("the stock's projected catch is that of other fleets; give catches.first_limit too.")


def _refit_problems(plan: Plan) -> Iterator[str]:
    """Yield a problem if a rule refits the length model, for which only the preset's future data can be simulated."""
    if any(rule.kind.fits == LENGTH_FIT for rule in plan.rules):
        yield plan.places.of("rule").says(
            "length_assessment cannot refit a stock that states its own fleets; use sloping, which reads a simulated "
            "assessment, or a rule that reads an index."
        )


def _season_problems(plan: Plan) -> Iterator[str]:
    """Yield a problem for each key about seasons that is given for a stock with one season."""
    for table, key in (("observation", "timing"), ("catches", "season_1_share")):
        if key in getattr(plan.settings, table).model_fields_set:
            yield plan.places.of(table, key).says(f"this stock has one season, so {key} has no meaning; remove it.")


def _resampling_problems(plan: Plan, stock: StructuredStock) -> Iterator[str]:
    """Yield a problem wherever recruitment is to be resampled from years that have no estimated deviation."""
    first_estimated, last_estimated = stock.structure.recruitment.deviation_years
    for keys, recruitment in plan.settings.recruitment_tables.items():
        if recruitment.resample_years is None:
            continue
        first, last = recruitment.resample_years
        if not first_estimated <= first <= last <= last_estimated:
            yield plan.places.of(*keys, "resample_years").says(
                "resample_years must be in order, and among the estimated deviations, "
                f"{first_estimated} to {last_estimated}."
            )


def _size_limit_problems(plan: Plan, stock: StructuredStock) -> Iterator[str]:
    """Yield a problem for each of a scenario's size limits that seems to be in the wrong unit."""
    smallest, largest = stock.structure.bin_edges[[0, -1]]
    for position, scenario in enumerate(plan.settings.scenario):
        for key in ("male_size_limits", "female_size_limits"):
            limits = getattr(scenario, key) or ()
            if any(limit and not smallest <= limit <= 2 * largest for limit in limits):
                yield plan.places.of("scenario", str(position), key).says(
                    f"{key} is far from the size bins, {smallest:g} to {largest:g} mm; "
                    "give it in mm, or 0 for no limit."
                )

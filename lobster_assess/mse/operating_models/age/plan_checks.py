"""What must hold in a plan that states an age-structured stock, beyond what its schema checks."""

from collections.abc import Iterator

from lobster_assess.io.errors import suggestion
from lobster_assess.mse.operating_models.plan_inputs import recruitment_shift_problems
from lobster_assess.mse.plans.age import AgeModelSettings
from lobster_assess.mse.plans.plan import Plan


def plan_problems(plan: Plan, table: AgeModelSettings) -> Iterator[str]:
    """Yield what the plan lacks for a whole model, or asks that the age model cannot do. `table` is its [age]."""
    places = plan.places
    first_year = table.catch_years.stop
    if not any(any(fleet.catch.values()) for fleet in table.fleet):
        yield places.of("age", "fleet").says("there is no past; give a fleet its catch, as { YEAR = tonnes, ... }.")
    if any(table.in_scenario(scenario.age).depletion is None for scenario in plan.settings.scenarios):
        yield places.of("age").says("age.depletion is missing; give the share of unfished that the future starts at.")

    series = plan.settings.observation.series
    gears = [gear.name for gear in table.gears]
    if series is not None and series not in gears:
        text = f"there is no fleet or survey {series}; {suggestion(series, gears)}"
        yield places.of("observation", "series").says(text)
    if (table.data_from or 0) >= first_year > 0:
        yield places.of("age", "data_from").says(f"this must be a year of the catches, up to {first_year - 1}.")

    yield from _recruitment_problems(plan)
    yield from recruitment_shift_problems(plan, first_year)


def _recruitment_problems(plan: Plan) -> Iterator[str]:
    """Yield a problem wherever recruitment is to be drawn from estimates, of which a stated model has none."""
    for keys, recruitment in plan.settings.recruitment_tables.items():
        is_in_scenario = len(keys) > 1
        if recruitment.kind == "resample" or (recruitment.resample_years and is_in_scenario):
            yield plan.places.of(*keys).says("the age model has no estimated deviations to resample; remove this.")
    for scenario in plan.settings.scenarios:
        recruitment = plan.settings.recruitment.in_scenario(scenario)
        if recruitment.kind == "autocorrelated" and recruitment.autocorrelation is None:
            yield plan.places.of("recruitment").says(
                f"in the scenario {scenario.name}, recruitment is autocorrelated, but the age model has no "
                "estimate of that; give recruitment.autocorrelation."
            )

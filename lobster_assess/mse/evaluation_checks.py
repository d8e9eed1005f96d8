"""The checks of a plan that need its operating models. They compile nothing, so a bad plan is refused at once."""

from collections.abc import Collection, Iterator, Sequence

from lobster_assess.io.errors import suggestion
from lobster_assess.mse.operating_models.protocol import SomeOperatingModel
from lobster_assess.mse.performance.lookup import parse_statistic_name
from lobster_assess.mse.performance.statistics import STATISTICS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.observations import SUPPLIED_PARAMETERS, YEAR_AHEAD
from lobster_assess.mse.selection.search import MOST_FINALISTS
from lobster_assess.mse.simulation.observation import names_supplied_by

_MOST_PERCENTILE_SCORES = 5_000_000  # Percentiles times rules times futures, over all cases. They are held in memory.
_MOST_TRAJECTORY_YEARS = 25_000_000  # Rules times scenarios times futures times years, in trajectories.nc.


def statistic_problems(plan: Plan, available_names: Sequence[str]) -> Iterator[str]:
    """Yield a message for each performance statistic that the plan names, and that is not among those available."""
    for key, full_name in plan.settings.named_statistics.items():
        place = plan.places.of(*key)
        name = parse_statistic_name(full_name).statistic
        threshold = STATISTICS[name].threshold if name in STATISTICS else None
        if threshold is not None and getattr(plan.settings.indicators, threshold) is None:
            yield place.says(f"{name} needs its threshold; give {threshold} under [indicators].")
        elif name in STATISTICS and name not in available_names:
            yield place.says(f"this model cannot supply {name}; use another indicator.")
        elif name not in available_names:
            yield place.says(f"there is no indicator {name}; {suggestion(name, available_names)}")


def rule_input_problems(plan: Plan, models: Collection[SomeOperatingModel]) -> Iterator[str]:
    """Yield a message for each quantity that a rule reads, and that an operating model cannot supply."""
    for family in plan.families:
        needed = set(family.kind.required_observations(family.values))
        for model in models:
            # The first of a simulated assessment's values speaks for them all.
            for name in sorted(needed - names_supplied_by(model) - set(YEAR_AHEAD[1:])):
                is_parameter = name in SUPPLIED_PARAMETERS
                remedy = f"give the rule a {name}" if is_parameter else "use another rule, or another model"
                text = f"{family.kind.title} reads {name}, which this model cannot supply; {remedy}."
                yield family.places.of("kind").says(text)


def size_problems(plan: Plan, model_count: int, future_count: int, percentile_count: int) -> Iterator[str]:
    """Yield a message if the plan's percentiles or trajectories are too many to keep, or it names a rule it lacks."""
    settings = plan.settings
    futures_a_case = max(future_count, settings.search.futures or 0)
    futures_a_rule = model_count * len(settings.scenarios) * futures_a_case
    most_ranked = len(plan.rules) + MOST_FINALISTS * len(plan.searches)
    most_scored = max(most_ranked, settings.search.evaluations) if plan.searches else most_ranked

    score_count = futures_a_rule * most_scored * percentile_count
    if score_count > _MOST_PERCENTILE_SCORES:
        yield plan.places.of("futures").says(
            f"percentiles would need {score_count:,} scores to be held, above {_MOST_PERCENTILE_SCORES:,}; "
            "use fewer rules or futures."
        )

    place = plan.places.of("trajectories")
    highest_number = max(settings.trajectories, default=0)
    if highest_number > most_ranked:
        yield place.says(f"trajectories names rule {highest_number}; the rules are numbered 1 to {most_ranked}.")
    year_count = len(settings.trajectories) * futures_a_rule * settings.all_years
    if year_count > _MOST_TRAJECTORY_YEARS:
        yield place.says(
            f"that would keep {year_count:,} years, above {_MOST_TRAJECTORY_YEARS:,}; name fewer rules, or futures."
        )

"""The checks of a plan that span several of its tables, and need no operating model."""

from collections.abc import Iterator, Mapping, Sequence

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.mse.plans.rule_families import RuleFamily
from lobster_assess.mse.plans.schema import PlanSettings, SearchRange
from lobster_assess.mse.rules.observations import AGES

MOST_CASES = 20_000  # Rules times scenarios.
_POST_ASSESSMENT_LAG = 2  # The shortest lag that leaves a year between a rule's data and its limit.


def name_problems(settings: PlanSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each scenario or objective given twice, and for each constraint's unknown scenario."""
    yield from _duplicate_problems("scenario", "name", [scenario.name for scenario in settings.scenario], places)
    statistic_names = [objective.indicator for objective in settings.objective]
    yield from _duplicate_problems("objective", "indicator", statistic_names, places)

    scenario_names = [scenario.name for scenario in settings.scenarios]
    for position, constraint in enumerate(settings.constraint):
        if constraint.scenario is not None and constraint.scenario not in scenario_names:
            text = f"there is no scenario {constraint.scenario}; {suggestion(constraint.scenario, scenario_names)}"
            yield places.of("constraint", str(position), "scenario").says(text)


def _duplicate_problems(table: str, key: str, names: Sequence[str], places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each entry of an array of tables whose `key` repeats that of an earlier entry."""
    earlier_names = set()
    for position, name in enumerate(names):
        if name in earlier_names:
            yield places.of(table, str(position), key).says(f"the {table} {name} is a duplicate; state it once.")
        earlier_names.add(name)


def check_number_of_rules(settings: PlanSettings, families: Sequence[RuleFamily]) -> None:
    """Raise `InputError` if the grids hold too many rules. This counts them without building any."""
    rule_count = sum(family.size for family in families if not family.is_searched)
    case_count = rule_count * len(settings.scenarios)
    if case_count > MOST_CASES:
        largest = max(families, key=lambda family: family.size)
        raise largest.places.of().error(
            f"the plan has {rule_count:,} rules, and so {case_count:,} cases of a rule in a scenario; "
            f"the limit is {MOST_CASES:,}. Shorten the lists, or give ranges to search."
        )


def check_settings_suit_rules(settings: PlanSettings, families: Sequence[RuleFamily], places: KeyPlaces) -> None:
    """Raise `InputError` at the first conflict between a plan's rules, which must be valid, and its other tables."""
    for family in families:
        _check_timing(family, settings.observation.lag)
        if AGES in family.kind.required_observations(()) and settings.age is None:
            text = f"{family.kind.name} needs the stock's biology and selectivity; state them under [age]."
            raise family.places.of("kind").error(text)
    for position, scenario in enumerate(settings.scenario):
        for kind_name, changes in scenario.retuned.items():
            retuned_places = places.within("scenario", str(position), "retuned", kind_name)
            _check_retuning(kind_name, changes, families, retuned_places)
    if "search" in settings.model_fields_set and not any(family.is_searched for family in families):
        raise places.of("search").error("no rule has a range to search; give a parameter as { min = ..., max = ... }.")


def _check_timing(family: RuleFamily, observation_lag: int) -> None:
    """Raise `InputError` if a family's lags or post-assessment keys do not fit the lag of the plan's observations."""
    lags = _lags_given(family)
    if any(lag > observation_lag for lag in lags):
        text = f"a rule's lag cannot be above observation.lag, which is {observation_lag}; raise that."
        raise family.places.of("lag").error(text)

    if _has_post_assessment(family):
        if min([observation_lag, *lags]) < _POST_ASSESSMENT_LAG:
            text = "post_assessment acts in the year between a rule's data and its limit; set observation.lag to 2."
            raise family.places.of("post_assessment").error(text)
        return
    for key in family.values:
        if key.startswith("post_assessment_"):
            raise family.places.of(key).error(f"{key} acts only with a post_assessment; give one, or remove this.")


def _lags_given(family: RuleFamily) -> list[float]:
    """Return the lags that a family lists, or the two ends of its range of lags."""
    choices = family.values.get("lag", ())
    lags = [choices.min, choices.max] if isinstance(choices, SearchRange) else choices
    return [lag for lag in lags if isinstance(lag, int | float) and lag != 0]


def _has_post_assessment(family: RuleFamily) -> bool:
    choices = family.values.get("post_assessment", ())
    return not isinstance(choices, SearchRange) and any(word != "none" for word in choices)


def _check_retuning(
    kind_name: str, changes: Mapping[str, object], families: Sequence[RuleFamily], places: KeyPlaces
) -> None:
    """Raise `InputError` unless the plan has rules of this kind, and each is valid with a scenario's changes."""
    kind_names = [family.kind.name for family in families]
    if kind_name not in kind_names:
        raise places.of().error(f"the plan has no rule of the kind {kind_name}; {suggestion(kind_name, kind_names)}")
    for family in families:
        if family.kind.name != kind_name:
            continue
        if family.is_searched or "lag" in changes or "post_assessment" in changes:
            text = "a lag, a post_assessment and a rule that is searched cannot be retuned; remove this."
            raise places.of().error(text)
        for rule in family.grid():
            retuned_values = {**rule.parameters.model_dump(exclude_unset=True), **changes}
            validate(rule.kind.schema, retuned_values, places, whole=kind_name)

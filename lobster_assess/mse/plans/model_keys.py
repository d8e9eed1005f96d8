"""The keys of a plan that have a meaning only for some operating models. The other models refuse them."""

from typing import Literal

from lobster_assess.mse.plans.production import PlanProduction, ProductionScenario

# One of the three kinds of operating model; any model with recruits; any with the sectors of a lobster fishery;
# or a length model, in New Zealand's preset or with fleets of its own.
ModelFeature = Literal["length", "production", "age", "recruits", "lobsters", "preset", "fleets"]

_PRESET_OBSERVATIONS_AND_SEASONS = (
    "observation.timing",
    "observation.prerecruit_sd",
    "observation.prerecruit_autocorrelation",
    "observation.tags_a_year",
    "catches.season_1_share",
    "catches.season_1_share_slope",
)
_SPECIFIC_KEYS: dict[ModelFeature, tuple[str, ...]] = {
    "length": (
        *_PRESET_OBSERVATIONS_AND_SEASONS,
        "catches.fleets",
        "recruitment.resample_years",
        "indicators.grades",
        "scenario.male_size_limits",
        "scenario.female_size_limits",
    ),
    "production": (
        *(f"production.{name}" for name in PlanProduction.model_fields),
        *(f"scenario.{name}" for name in ProductionScenario.model_fields),
    ),
    "age": (
        "observation.assessment_sd",
        "observation.assessment_autocorrelation",
        "scenario.age",
    ),
    "preset": (
        *_PRESET_OBSERVATIONS_AND_SEASONS,
        "catches.customary",
        "catches.illegal",
        "scenario.illegal_multiplier",
        "scenario.male_size_limits",
        "scenario.female_size_limits",
    ),
    "fleets": ("catches.fleets",),
    "recruits": (
        "recruitment.kind",
        "recruitment.autocorrelation",
        "scenario.recruitment",
        "scenario.recruitment_multiplier",
        "scenario.recruitment_shift_year",
    ),
    "lobsters": (
        "catches.recreational",
        "catches.recreational_follows_biomass",
        "catches.customary",
        "catches.illegal",
        "scenario.illegal_multiplier",
    ),
}


def keys_specific_to(*features: ModelFeature) -> tuple[str, ...]:
    """Return the keys of a plan, each as TABLE.KEY, that need an operating model with one of these features."""
    return tuple(key for feature in features for key in _SPECIFIC_KEYS[feature])

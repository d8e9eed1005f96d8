"""Small age-structured stocks, as the [age] table of a plan."""

WEIGHT = {"a": 1e-5, "b": 3.0}
FEMALE = {"asymptotic_length": 50, "growth_rate": 0.3, "age_at_zero_length": -1, "weight": WEIGHT}
STOCK = {"natural_mortality": 0.3, "steepness": 0.7, "maturity_length": 33, "length_cv": [0.12, 0.08], "female": FEMALE}
FLEET = {"name": "trawl", "selectivity": {"length_25": 26, "length_50": 29}, "catch": {1971: 100, 2000: 100}}
SIMPLE = {"oldest_age": 15, "depletion": 0.35, "stock": [STOCK], "fleet": [FLEET], "age_samples": 1000}

_ROAMING = STOCK | {
    "male": FEMALE | {"asymptotic_length": 42, "natural_mortality": 0.4},
    "growth_sd": 0.3,
    "recruitment_sd": 0.4,
    "episode_sd": 1.0,
    "episode_probability": 0.2,
    "region_correlation": 0.6,
    "past_deviations": {1992: 0.3, 1996: -0.2},
    "movement": {"rates": {"east": {"west": 0.3}, "west": {"east": 0.1}}, "by_age": {1: 0.5, 4: 1.0}, "sd": 0.5},
}
_RESIDENT = {"natural_mortality": 0.2, "steepness": 0.9, "maturity_age": 3, "length_cv": [0.1, 0.1], "female": FEMALE}
_DOME = {"length_25": 20, "length_50": 24, "falling_50": 40, "falling_25": 44}
EVERYTHING = {
    "oldest_age": 6,
    "depletion": 0.55,
    "regions": ["east", "west"],
    "length_bins": 15,
    "ageing_cv": 0.15,
    "age_samples": 20_000,
    "stock": [_ROAMING, _RESIDENT | {"regions": {"west": 1}, "recruits": 0.4}],
    "fleet": [
        FLEET | {"region": "east", "catch": {1990: 5, 2000: 20}, "selectivity_sd": 0.5, "selectivity_correlation": 0.8},
        {"name": "line", "region": "west", "selectivity": _DOME, "catch": {1994: 40, 2000: 50}, "cpue_power": 0.6}
        | {"retention": {"share": 0.9, "length_25": 25, "length_50": 27}, "catchability_sd": 0.3},
        FLEET | {"name": "net", "region": "west", "catch": {1990: 30, 2000: 10}},
    ],
    "survey": [
        {"name": "eggs", "selectivity": _DOME, "sd": 1e-12, "measures": "spawning", "regions": ["west"]},
        {"name": "acoustic", "selectivity": FLEET["selectivity"], "sd": 1e-12, "timing": 0.2},
    ],
}

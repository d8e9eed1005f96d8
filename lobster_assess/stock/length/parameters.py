"""The parameters of the length model: which ones a stock's settings call for, and what each means."""

import math

from lobster_assess.stock.calendar import deviation_starts
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, GrowthSection, LengthSettings
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT, ParameterMeaning

RECRUITMENT_DEVIATIONS = "recruitment_deviation"

_LOGISTIC_SELECTIVITY = {
    "50": ParameterMeaning("size of half selectivity", "mm"),
    "spread": ParameterMeaning("from there to 95% selectivity", "mm"),
}
_DOMED_SELECTIVITY = {
    "peak": ParameterMeaning("size of full selectivity", "mm"),
    "left": ParameterMeaning("distance below the peak to half selectivity", "mm"),
    "right": ParameterMeaning("distance above the peak to half selectivity", "mm"),
}


def length_parameter_meanings(settings: LengthSettings, has_tags: bool) -> dict[str, ParameterMeaning]:
    """Return the meaning of every parameter that these settings call for, in the order that results list them."""
    return {
        **_population_meanings(settings),
        **_growth_meanings(settings.growth, has_tags),
        **_vulnerability_meanings(settings),
        **_selectivity_meanings(settings),
        **_observation_meanings(settings),
    }


def selectivity_names(sex: str, epoch: int, settings: LengthSettings) -> list[str]:
    """Return the names of the parameters of one selectivity curve.

    Parameters
    ----------
    sex
        "male" or "female".
    epoch
        The selectivity epoch, counted from 1.
    settings
        The stock's settings, which give the form of the curve.

    Returns
    -------
    The names for the size of half selectivity and the spread of a logistic curve, or else for the peak, the left width
    and the right width. A right width that all epochs share has no epoch in its name.
    """
    names = []
    for part in _selectivity_parts(settings):
        if part == "right" and settings.fishery.shared_right_width:
            names.append(f"selectivity_{part}_{sex}")
        else:
            names.append(f"selectivity_{part}_{sex}_{epoch}")
    return names


def _population_meanings(settings: LengthSettings) -> dict[str, ParameterMeaning]:
    """Return the parameters of recruitment, natural mortality, maturity and the initial state, and the common sigma."""
    meanings = {
        "ln_R0": ParameterMeaning("log of mean yearly recruits of each sex", "ln(number)", above=NO_LOWER_LIMIT),
        "M": ParameterMeaning("natural mortality", "per year"),
        "sigma_R": ParameterMeaning("SD of recruitment deviations"),
        RECRUITMENT_DEVIATIONS: ParameterMeaning(
            "log deviation of each year's recruitment",
            above=NO_LOWER_LIMIT,
            years=tuple(deviation_starts(settings.recruitment)),
            prior_sd_parameter="sigma_R",
        ),
        "ln_sigma": ParameterMeaning("log of the scale common to all data", above=NO_LOWER_LIMIT),
        "maturity_50": ParameterMeaning("size at which half of immature females mature in a year", "mm"),
        "maturity_spread": ParameterMeaning("from there to the size at which 95% do", "mm"),
    }
    if settings.recruitment.stock_recruit != "none":
        meanings["steepness"] = ParameterMeaning("share of R0 that a fifth of SSB0 gives", above=0.2, most=1)
    if settings.fishery.initial_exploitation:
        meanings["initial_U"] = ParameterMeaning(
            "yearly exploitation rate before the first year", may_be_zero=True, most=0.99
        )
    return meanings


def _growth_meanings(growth: GrowthSection, has_tags: bool) -> dict[str, ParameterMeaning]:
    """Return the growth parameters of each era and sex, and then those that all share."""
    meanings = {}
    curve_parts = _growth_curve_parts(growth)
    for era_suffix in growth.suffixes:
        for sex in GROWTH_SEXES:
            for part, meaning in curve_parts.items():
                meanings[f"growth_{part}_{sex}{era_suffix}"] = meaning
            meanings[f"growth_cv_{sex}{era_suffix}"] = ParameterMeaning("CV of growth")
    meanings["growth_min_sd"] = ParameterMeaning("smallest SD of growth", "mm")
    if has_tags:
        meanings["tag_sd"] = ParameterMeaning("SD of error in measuring tagged animals", "mm", may_be_zero=True)
    return meanings


def _growth_curve_parts(growth: GrowthSection) -> dict[str, ParameterMeaning]:
    """Return the parameters of the mean growth curve, by the middle part of their names."""
    if growth.curve == "inverse_logistic":
        return {
            "max": ParameterMeaning("growth rate of the smallest animals", "mm a year"),
            "half_size": ParameterMeaning("size at which growth is half of that", "mm"),
            "spread": ParameterMeaning("from there to the size at which it is 5%", "mm"),
        }
    small_size, large_size = growth.reference_sizes
    ratio_text = f"growth at {large_size:g} mm as a share of that at {small_size:g} mm"
    if growth.curve == "moult":
        return {
            "increment": ParameterMeaning(f"mean growth in a moult at {small_size:g} mm", "mm"),
            "ratio": ParameterMeaning(ratio_text, above=NO_LOWER_LIMIT),
        }
    return {
        "increment": ParameterMeaning(f"mean growth in a year at {small_size:g} mm", "mm"),
        "ratio": ParameterMeaning(ratio_text),
        "shape": ParameterMeaning("shape of the growth curve"),
    }


def _vulnerability_meanings(settings: LengthSettings) -> dict[str, ParameterMeaning]:
    """Return the vulnerabilities that the stock file gives as names, not as numbers."""
    most = 1 if settings.fishery.mortality == "finite" else math.inf
    meanings = {}
    for sex in SEXES:
        for vulnerability in getattr(settings.vulnerability, sex):
            if isinstance(vulnerability, str):
                meanings[vulnerability] = ParameterMeaning("seasonal vulnerability", most=most)
    return meanings


def _selectivity_parts(settings: LengthSettings) -> dict[str, ParameterMeaning]:
    return _LOGISTIC_SELECTIVITY if settings.fishery.selectivity == "logistic" else _DOMED_SELECTIVITY


def _selectivity_meanings(settings: LengthSettings) -> dict[str, ParameterMeaning]:
    """Return the selectivity parameters of each epoch and sex."""
    meanings: dict[str, ParameterMeaning] = {}
    epoch_count = len(settings.fishery.selectivity_changes) + 1
    for epoch in range(1, epoch_count + 1):
        for sex in GROWTH_SEXES:
            names = selectivity_names(sex, epoch, settings)
            meanings.update(zip(names, _selectivity_parts(settings).values(), strict=True))
    return meanings


def _observation_meanings(settings: LengthSettings) -> dict[str, ParameterMeaning]:
    """Return the parameters that link the population to its indices and length samples."""
    meanings = {}
    for series, index in settings.indices.items():
        meanings[f"ln_q_{series}"] = ParameterMeaning(f"log catchability of {series}", above=NO_LOWER_LIMIT)
        if index.drift:
            meanings[f"q_drift_{series}"] = ParameterMeaning(
                f"yearly rise in the log catchability of {series}", "per year", above=NO_LOWER_LIMIT
            )
    if settings.length_frequencies.likelihood == "dirichlet_multinomial":
        meanings["ln_theta"] = ParameterMeaning(
            "log odds of the share of each length sample's size that counts", above=NO_LOWER_LIMIT
        )
    if any(index.kind == "cpue" for index in settings.indices.values()):
        meanings["cpue_power"] = ParameterMeaning("power of biomass in CPUE")
    return meanings

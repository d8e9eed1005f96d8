"""Warnings about settings of a length model that are allowed, but that the data cannot inform or that seem a slip."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import AnySettings
from lobster_assess.stock.calendar import tag_eras
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import midpoints

# The weight of an animal in the middle of the size bins, in kg.
_LIGHTEST_LIKELY_WEIGHT = 0.005
_HEAVIEST_LIKELY_WEIGHT = 20
_LARGEST_LIKELY_PRIOR_CV = 5

# The starts of the names of the parameters that each table informs.
_PARAMETERS_INFORMED_BY = {"tags": ("growth_",), "length_frequencies": ("selectivity_", "maturity_")}


def _free_without_priors(settings: LengthSettings) -> list[str]:
    """Return the names of the parameters that only the data and their bounds constrain."""
    return [name for name, entry in settings.parameters.items() if entry.fixed is None and not entry.prior]


def missing_table_warnings(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each absent table whose parameters are free and have no priors."""
    for table_name, prefixes in _PARAMETERS_INFORMED_BY.items():
        names = [name for name in _free_without_priors(settings) if name.startswith(prefixes)]
        if table_name not in tables and names:
            yield places.of("parameters", names[0]).says(
                f"with no {table_name.replace('_', ' ')}, the data say little of {', '.join(names)}; fix them, or give "
                "priors."
            )


def seasonal_vulnerability_warnings(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning if a stock of one season estimates a vulnerability that differs between two seasons."""
    if settings.years.seasons != 1:
        return
    unconstrained = _free_without_priors(settings)
    for sex in SEXES:
        in_season_1, in_season_2 = getattr(settings.vulnerability, sex)
        if in_season_1 != in_season_2 and (in_season_1 in unconstrained or in_season_2 in unconstrained):
            yield places.of("vulnerability").says(
                "with one season, the data cannot tell two vulnerabilities of one sex apart; give each sex one "
                'value, such as male = 1 and mature_female = "vulnerability_female".'
            )
            return


def maturity_warnings(settings: LengthSettings, samples: Table, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning if maturity is free and has no prior, though no length sample tells it."""
    names = [name for name in _free_without_priors(settings) if name.startswith("maturity_")]
    tells_maturity = any(sex in ("immature_female", "mature_female") for sex in samples.rows.sex.unique())
    if names and not tells_maturity:
        yield places.of("parameters", names[0]).says(
            f"no length sample tells immature from mature females, so the data say little of {' and '.join(names)}, "
            "on which spawning biomass rests; fix that, or give a prior."
        )


def idle_option_warnings(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each option that is changed from its default, though other options leave it no effect."""
    has_effect_by_key = {
        "growth.male_moults": settings.growth.curve == "moult",
        "growth.female_moults": settings.growth.curve == "moult",
        "growth.reference_sizes": settings.growth.curve != "inverse_logistic",
        "recruitment.spawning_lag": settings.recruitment.stock_recruit != "none",
        "fishery.max_exploitation": settings.fishery.mortality == "finite",
        "fishery.max_fishing_mortality": settings.fishery.mortality != "finite",
        "length_frequencies.sex_ratio_weight": settings.length_frequencies.likelihood != "normal",
    }
    for key, has_effect in has_effect_by_key.items():
        table_name, option = key.split(".")
        section = getattr(settings, table_name)
        is_changed = getattr(section, option) != type(section).model_fields[option].default
        if is_changed and not has_effect:
            yield places.of(table_name, option).says(f"{key} has no effect with this stock's other options; remove it.")


def untagged_growth_warnings(settings: LengthSettings, tags: Table, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each sex, or sex in one era, whose growth is free though it has neither tags nor priors."""
    tagged = set(zip(tags.rows.sex, tag_eras(tags.rows, settings), strict=True))
    growth_names = [name for name in _free_without_priors(settings) if name.startswith("growth_")]
    for era, suffix in enumerate(settings.growth.suffixes, start=1):
        for sex in GROWTH_SEXES:
            names = [name for name in growth_names if name.endswith(f"_{sex}{suffix}")]
            if names and (sex, era) not in tagged:
                in_era = f" in era {era}" if suffix else ""
                yield places.of("parameters", names[0]).says(
                    f"there are no tags of {sex}s{in_era}, so the data say little of {', '.join(names)}; fix them, or "
                    "give priors."
                )


def era_gap_warnings(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning if there are years between growth eras, and the stock file does not say how to fill them."""
    growth = settings.growth
    has_gap = any(next_start > end + 1 for (_, end), (next_start, _) in pairwise(growth.eras))
    if has_gap and "between_eras" not in growth.model_fields_set:
        yield places.of("growth", "eras").says(
            "between these eras, their transition matrices are mixed, as if some animals grew as in each. That can "
            'raise biomass by a third. Set growth.between_eras = "increments" to interpolate growth itself, as MSLM '
            'does, or "matrices" to keep this.'
        )


def weight_curve_warnings(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each weight curve that seems not to give kg from mm."""
    middle_size = float(np.median(midpoints(settings.sizes)))
    for sex in SEXES:
        curve = getattr(settings.weight, sex)
        weight = curve.a * middle_size**curve.b
        if not _LIGHTEST_LIKELY_WEIGHT < weight < _HEAVIEST_LIKELY_WEIGHT:
            yield places.of("weight", sex).says(
                f"a {sex} of {middle_size:g} mm would weigh {weight:.3g} kg; check that a gives kg from mm."
            )


def prior_cv_warnings(settings: AnySettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each prior whose CV seems to be a percentage."""
    for name, entry in settings.parameters.items():
        if entry.prior is not None and entry.prior.cv is not None and entry.prior.cv > _LARGEST_LIKELY_PRIOR_CV:
            yield places.of("parameters", name).says(
                f"the prior CV of {name} is {entry.prior.cv:g}; check that it is a fraction, not a percentage."
            )

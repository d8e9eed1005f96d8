"""The parameters that a general stock file calls for: their names, and what each means."""

from collections.abc import Mapping

import pandas as pd

from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.general.schema import FleetSection, GeneralSettings, GrowthGroupSection, SharedBy
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT, ParameterMeaning
from lobster_assess.stock.structure.fleets import EstimatedF
from lobster_assess.stock.structure.population import SizeCurve

RECRUITMENT_AUTOCORRELATION = "recruitment_autocorrelation"
_DEFAULT_LN_F = ParameterEntry(initial=-3.0, lower=-20.0, upper=2.0)

# For each shape of curve: its parameters' roles, each with its part of the parameter's name, and its meaning.
_SIZE_50 = ("50", "size of half {}")
_CURVE_PARTS: dict[str, dict[str, tuple[str, str]]] = {
    "all": {},
    "none": {},
    "logistic": {"size_50": _SIZE_50, "spread": ("spread", "from there to 95% {}")},
    "logistic_95": {"size_50": _SIZE_50, "size_95": ("95", "size of 95% {}")},
    "logistic_scale": {"size_50": _SIZE_50, "scale": ("scale", "rise in size that adds 1 to the logit of {}")},
    "double_normal": {
        "peak": ("peak", "size of full {}"),
        "left": ("left", "distance below the peak to half {}"),
        "right": ("right", "distance above the peak to half {}"),
    },
    "minimum_size": {"minimum": ("minimum", "smallest legal size, for {}")},
    "size_limits": {
        "minimum": ("minimum", "smallest legal size, for {}"),
        "maximum": ("maximum", "largest legal size, for {}"),
    },
}


def _unbounded(text: str, unit: str = "") -> ParameterMeaning:
    return ParameterMeaning(text, unit, above=NO_LOWER_LIMIT)


def general_parameter_meanings(
    settings: GeneralSettings, tables: Mapping[str, pd.DataFrame]
) -> dict[str, ParameterMeaning]:
    """Return the meaning of every parameter that these settings and catches call for, before any blocks or slopes."""
    meanings = _population_meanings(settings)
    for name, group in settings.growth.items():
        meanings |= _growth_meanings(name, group)
    if any("min_sd" in growth_parameters(name, group) for name, group in settings.growth.items()):
        meanings["growth_min_sd"] = ParameterMeaning("smallest SD of growth", "mm")
    if "tags" in tables:
        meanings["tag_sd"] = ParameterMeaning("SD of error in measuring tagged animals", "mm", may_be_zero=True)
    for name in settings.fleets:
        meanings |= _fleet_meanings(name, settings)
    for f in estimated_f(settings, tables["catch"]):
        text = f"log fishing mortality of {list(settings.fleets)[f.fleet]} in season {f.season}"
        meanings[f.parameter] = ParameterMeaning(text, above=NO_LOWER_LIMIT, years=f.years)
    return meanings | _observation_meanings(settings)


# The animals


def mortality_parameter(class_name: str, settings: GeneralSettings) -> str:
    """Return the name of a class's natural mortality."""
    return f"M_{class_name}" if settings.classes[class_name].own_mortality else "M"


def maturation_curve(class_name: str) -> SizeCurve:
    """Return the share of a class that matures in a year."""
    names = {"size_50": f"maturity_50_{class_name}", "spread": f"maturity_spread_{class_name}"}
    return SizeCurve.with_parameters("logistic", names)


def recruit_size_parameters(settings: GeneralSettings) -> dict[str, str]:
    """Return the names of the parameters of the sizes of recruits, by role."""
    if settings.recruitment.sizes == "normal":
        return {"mean": "recruit_size_mean", "sd": "recruit_size_sd"}
    if settings.recruitment.sizes == "gamma":
        return {"mean": "recruit_size_mean", "scale": "recruit_size_scale"}
    return {}


def first_number_parameters(settings: GeneralSettings) -> tuple[tuple[str, ...], ...]:
    """Return the name of ln N at a free start, by class and bin, such as ln_N_male_3. Bins count from 1."""
    if settings.years.start != "free":
        return ()
    bins = range(1, len(settings.sizes.bin_edges))
    return tuple(tuple(f"ln_N_{name}_{number}" for number in bins) for name in settings.classes)


def _population_meanings(settings: GeneralSettings) -> dict[str, ParameterMeaning]:
    """Return the parameters of recruitment, natural mortality, maturation and the start."""
    first_deviation, last_deviation = settings.deviation_years
    meanings = {"ln_R0": _unbounded("log of mean yearly recruits", "ln(number)")}
    for name, animal_class in settings.classes.items():
        text = f"natural mortality of {name}" if animal_class.own_mortality else "natural mortality"
        meanings[mortality_parameter(name, settings)] = ParameterMeaning(text, "per year")
    meanings["sigma_R"] = ParameterMeaning("SD of recruitment deviations")
    meanings[RECRUITMENT_DEVIATIONS] = ParameterMeaning(
        "log deviation of each year's recruitment",
        above=NO_LOWER_LIMIT,
        years=tuple(range(first_deviation, last_deviation + 1)),
        prior_sd_parameter="sigma_R",
    )
    if settings.recruitment.autocorrelated:
        text = "share of last year's log recruitment anomaly that carries over"
        meanings[RECRUITMENT_AUTOCORRELATION] = ParameterMeaning(text, above=-1, most=1)
    if settings.recruitment.stock_recruit != "none":
        meanings["steepness"] = ParameterMeaning("share of R0 that a fifth of SSB0 gives", above=0.2, most=1)
    for role, name in recruit_size_parameters(settings).items():
        meanings[name] = ParameterMeaning(f"{'SD' if role == 'sd' else role} of the size of recruits", "mm")

    for name, animal_class in settings.classes.items():
        if animal_class.matures_into is not None:
            size_50, spread = maturation_curve(name).parameters
            meanings[size_50] = ParameterMeaning(f"size at which half of {name} mature in a year", "mm")
            meanings[spread] = ParameterMeaning("from there to the size at which 95% do", "mm")
    if settings.years.start == "fished":
        text = "yearly exploitation rate before the first year"
        meanings["initial_U"] = ParameterMeaning(text, may_be_zero=True, most=0.99)
    for class_name, by_bin in zip(settings.classes, first_number_parameters(settings), strict=False):
        for number, name in enumerate(by_bin, start=1):
            meanings[name] = _unbounded(f"log of the first year's {class_name} in bin {number}", "ln(number)")
    return meanings


def _growth_curve_meanings(group: GrowthGroupSection) -> dict[str, ParameterMeaning]:
    """Return the meaning of each of a growth curve's own parameters, by role."""
    small, large = group.reference_sizes
    cv = ParameterMeaning("CV of growth")
    ratio = f"growth at {large:g} mm as a share of that at {small:g} mm"
    by_curve = {
        "schnute_francis": {
            "increment": ParameterMeaning(f"mean growth in a year at {small:g} mm", "mm"),
            "ratio": ParameterMeaning(ratio),
            "shape": ParameterMeaning("shape of the growth curve"),
            "cv": cv,
        },
        "inverse_logistic": {
            "max": ParameterMeaning("growth rate of the smallest animals", "mm a year"),
            "half_size": ParameterMeaning("size at which growth is half of that", "mm"),
            "spread": ParameterMeaning("from there to the size at which it is 5%", "mm"),
            "cv": cv,
        },
        "moult": {
            "increment": ParameterMeaning(f"mean growth in a moult at {small:g} mm", "mm"),
            "ratio": _unbounded(ratio),
            "cv": cv,
        },
        "linear": {
            "intercept": _unbounded("mean growth in a moult, extended to a size of 0", "mm"),
            "slope": _unbounded("fall in that growth for each mm of size"),
            "sd": ParameterMeaning("SD of the size after a moult", "mm"),
        },
        "matrix": {},
    }
    return by_curve[group.curve]


def growth_parameters(name: str, group: GrowthGroupSection) -> dict[str, str]:
    """Return the names of the parameters of a group's growth curve, by role."""
    parameters = {role: f"growth_{role}_{name}" for role in _growth_curve_meanings(group)}
    if "cv" in parameters:
        parameters["min_sd"] = "growth_min_sd"
    return parameters


def moult_probability_curve(name: str, group: GrowthGroupSection) -> SizeCurve | None:
    """Return the share of a group that moults, or None if all do."""
    if not group.moult_probability:
        return None
    return SizeCurve.with_parameters("falling_logistic", {"size_50": f"moult_50_{name}", "cv": f"moult_cv_{name}"})


def _growth_meanings(name: str, group: GrowthGroupSection) -> dict[str, ParameterMeaning]:
    """Return the parameters that belong to one growth group."""
    meanings = {f"growth_{role}_{name}": meaning for role, meaning in _growth_curve_meanings(group).items()}
    if moulting := moult_probability_curve(name, group):
        size_50, cv = moulting.parameters
        meanings[size_50] = ParameterMeaning(f"size at which half of {name} moult", "mm")
        meanings[cv] = ParameterMeaning("scale of the fall in moulting, as a share of that size")
    return meanings


# The fleets


def _curve_parts(shape: str, settings: GeneralSettings) -> dict[str, tuple[str, str]]:
    if shape == "by_bin":
        bins = range(1, len(settings.sizes.bin_edges))
        return {f"bin_{number}": (f"bin_{number}", f"{{}} in bin {number}") for number in bins}
    return _CURVE_PARTS[shape]


def _fleet_curve(
    process: str, shape: str, fleet_name: str, shared_by: SharedBy, class_name: str, settings: GeneralSettings
) -> SizeCurve:
    """Return a curve whose parameters are named like selectivity_50_trap, or with a sex or class at the end."""
    ending = {"stock": "", "sex": f"_{settings.classes[class_name].sex}", "class": f"_{class_name}"}[shared_by]
    names = {
        role: f"{process}_{part}_{fleet_name}{ending}" for role, (part, _) in _curve_parts(shape, settings).items()
    }
    return SizeCurve.with_parameters(shape, names)


def selectivity_curve(fleet_name: str, class_name: str, settings: GeneralSettings) -> SizeCurve:
    """Return a fleet's selectivity for one class, before any scaling. It may be another fleet's."""
    owner_name = settings.fleets[fleet_name].selectivity_of or fleet_name
    owner = settings.fleets[owner_name]
    assert owner.selectivity is not None, "the stock's checks require one"
    return _fleet_curve("selectivity", owner.selectivity, owner_name, owner.selectivity_by, class_name, settings)


def retention_curve(fleet_name: str, class_name: str, settings: GeneralSettings) -> SizeCurve:
    """Return the share of one class that a fleet keeps, outside any closed season."""
    fleet = settings.fleets[fleet_name]
    return _fleet_curve("retention", fleet.retention, fleet_name, fleet.retention_by, class_name, settings)


def discard_mortality_parameter(name: str, fleet: FleetSection) -> str | None:
    """Return the name of the share of a fleet's discards that die, or None if it has no discards."""
    has_discards = fleet.retention != "all" or bool(fleet.closed_seasons)
    return f"discard_mortality_{name}" if has_discards and fleet.fishing != "none" else None


def estimated_f(settings: GeneralSettings, catch: pd.DataFrame) -> tuple[EstimatedF, ...]:
    """Return the parameters of estimated F. A fleet has an F in just those years and seasons that have a catch row.

    A fleet that fishes in one season has ln_F_NAME. Otherwise it has one for each, such as ln_F_NAME_season_2.
    """
    parameters = []
    for position, (name, fleet) in enumerate(settings.fleets.items()):
        if fleet.fishing != "estimated":
            continue
        rows = catch[catch.fleet == name]
        for season, of_season in rows.groupby("season"):
            parameter = f"ln_F_{name}" if rows.season.nunique() == 1 else f"ln_F_{name}_season_{season}"
            years = tuple(sorted(set(of_season.year.tolist())))
            parameters.append(EstimatedF(parameter, fleet=position, season=int(season), years=years))
    return tuple(parameters)


def default_f_entries(settings: GeneralSettings, catch: pd.DataFrame) -> dict[str, ParameterEntry]:
    """Return the entry that each parameter of estimated F has if the stock file gives it none."""
    return {f.parameter: _DEFAULT_LN_F for f in estimated_f(settings, catch)}


def _fleet_meanings(name: str, settings: GeneralSettings) -> dict[str, ParameterMeaning]:
    """Return the parameters of one fleet's selectivity, vulnerability, retention and discards."""
    fleet = settings.fleets[name]
    meanings = {}
    for process, curve_of in (("selectivity", selectivity_curve), ("retention", retention_curve)):
        if process == "selectivity" and fleet.selectivity_of is not None:
            continue
        for class_name in settings.classes:
            curve = curve_of(name, class_name, settings)
            parts = _curve_parts(curve.shape, settings)
            for role, parameter in zip(curve.roles, curve.parameters, strict=True):
                _, text = parts[role]
                unit = "" if curve.shape == "by_bin" else "mm"
                may_be_zero = curve.shape == "by_bin" or role == "minimum"
                meanings[parameter] = ParameterMeaning(
                    text.format(f"{process} by {name}"), unit, may_be_zero=may_be_zero
                )
    for cells in fleet.vulnerability.values():
        meanings |= {cell: ParameterMeaning("seasonal vulnerability") for cell in cells if isinstance(cell, str)}
    if parameter_name := discard_mortality_parameter(name, fleet):
        text = f"share of the discards of {name} that die"
        meanings[parameter_name] = ParameterMeaning(text, may_be_zero=True, most=1)
    return meanings


# Observations


def catchability_parameter(series: str, settings: GeneralSettings) -> str:
    """Return the name of a series' catchability, which may be another's."""
    owner = settings.indices[series].catchability_of or series
    return f"ln_q_{owner}" if settings.indices[owner].log_catchability else f"q_{owner}"


def _observation_meanings(settings: GeneralSettings) -> dict[str, ParameterMeaning]:
    """Return the parameters of the indices and the length samples."""
    meanings = {}
    for series, index in settings.indices.items():
        if index.catchability_of is None and index.log_catchability:
            meanings[f"ln_q_{series}"] = _unbounded(f"log catchability of {series}")
        elif index.catchability_of is None:
            meanings[f"q_{series}"] = ParameterMeaning(f"catchability of {series}")
        if index.power:
            meanings[f"power_{series}"] = ParameterMeaning(f"power of abundance in {series}")
        if index.added_cv:
            meanings[f"added_cv_{series}"] = ParameterMeaning(f"further CV of {series}", may_be_zero=True)
    for source, samples in settings.length_frequencies.items():
        if samples.likelihood == "dirichlet_multinomial":
            meanings[f"ln_theta_{source}"] = _unbounded(f"log odds of the share of a sample of {source} that counts")
    return meanings

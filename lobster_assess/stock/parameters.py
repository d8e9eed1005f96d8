"""The parameter table: stated once, and read by the optimiser, the sampler, the report and the docs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lobster_assess._errors import suggestion
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, ParameterEntry, Prior, Settings
from lobster_assess.stock.validation import KeyPlaces

DEVIATIONS = "recruitment_deviation"


class Meaning(NamedTuple):
    text: str
    unit: str = ""
    above: float = 0.0  # A fixed or initial value must be above this; a lower bound may equal it.
    may_be_zero: bool = False

    def allows(self, value: float) -> bool:
        return value > self.above or (value == self.above and self.may_be_zero)


_ANY = -math.inf


@dataclass(frozen=True)
class Parameter:
    """One row of the table. A fixed parameter has both bounds at its value."""

    name: str
    meaning: str
    unit: str
    initial: float
    lower: float
    upper: float
    prior: Prior | None = None
    years: tuple[int, ...] = ()  # A parameter with years is a vector over them.
    prior_sd_parameter: str | None = None  # The prior is Normal(0, this parameter).

    @property
    def free(self) -> bool:
        return self.lower < self.upper

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}[{year}]" for year in self.years] or [self.name]

    @property
    def prior_text(self) -> str:
        if not self.free:
            return "fixed"
        if self.prior_sd_parameter:
            return f"normal(0, {self.prior_sd_parameter})"
        if self.prior is None:
            return "uniform"
        spread = f"sd {self.prior.sd:g}" if self.prior.kind == "normal" else f"cv {self.prior.cv:g}"
        return f"{self.prior.kind}(mean {self.prior.mean:g}, {spread})"


def meanings(settings: Settings, has_tags: bool) -> dict[str, Meaning]:
    """Every parameter that these settings call for, in the order that results list them."""
    small, large = settings.growth.reference_sizes
    known = {
        "ln_R0": Meaning("log of mean yearly recruits of each sex", "ln(number)", _ANY),
        "M": Meaning("natural mortality", "per year"),
        "sigma_R": Meaning("SD of recruitment deviations"),
        DEVIATIONS: Meaning("log deviation of each year's recruitment", "", _ANY),
        "ln_sigma": Meaning("log of the scale common to all data", "", _ANY),
        "maturity_50": Meaning("size at which half of immature females mature in a year", "mm"),
        "maturity_spread": Meaning("from there to the size at which 95% do", "mm"),
    }
    for sex in GROWTH_SEXES:
        known[f"growth_increment_{sex}"] = Meaning(f"mean yearly growth at {small:g} mm", "mm")
        known[f"growth_ratio_{sex}"] = Meaning(f"growth at {large:g} mm as a share of that at {small:g} mm")
        known[f"growth_shape_{sex}"] = Meaning("shape of the growth curve")
        known[f"growth_cv_{sex}"] = Meaning("CV of yearly growth")
    known["growth_min_sd"] = Meaning("smallest SD of yearly growth", "mm")
    if has_tags:
        known["tag_sd"] = Meaning("SD of error in measuring tagged animals", "mm", may_be_zero=True)
    for sex in SEXES:
        for cell in getattr(settings.vulnerability, sex):
            if isinstance(cell, str):
                known[cell] = Meaning("seasonal vulnerability")
    for epoch in range(1, len(settings.fishery.selectivity_changes) + 2):
        for sex in GROWTH_SEXES:
            known[f"selectivity_peak_{sex}_{epoch}"] = Meaning("size of full selectivity", "mm")
            known[f"selectivity_left_{sex}_{epoch}"] = Meaning("distance below the peak to half selectivity", "mm")
            known[f"selectivity_right_{sex}_{epoch}"] = Meaning("distance above the peak to half selectivity", "mm")
    for series in settings.indices:
        known[f"ln_q_{series}"] = Meaning(f"log catchability of {series}", "", _ANY)
    if any(index.kind == "cpue" for index in settings.indices.values()):
        known["cpue_power"] = Meaning("power of biomass in CPUE")
    return known


def parameter_table(settings: Settings, has_tags: bool) -> tuple[Parameter, ...]:
    first, last = settings.recruitment.deviation_years
    table = []
    for name, meaning in meanings(settings, has_tags).items():
        entry, is_vector = settings.parameters[name], name == DEVIATIONS
        initial, lower, upper = _range(entry)
        years, scale = (tuple(range(first, last + 1)), "sigma_R") if is_vector else ((), None)
        table.append(Parameter(name, meaning.text, meaning.unit, initial, lower, upper, entry.prior, years, scale))
    return tuple(table)


def _range(entry: ParameterEntry) -> tuple[float, float, float]:
    if entry.fixed is not None:
        return entry.fixed, entry.fixed, entry.fixed
    assert entry.initial is not None and entry.lower is not None and entry.upper is not None
    return entry.initial, entry.lower, entry.upper


def parameter_problems(settings: Settings, has_tags: bool, places: KeyPlaces) -> Iterator[str]:
    known = meanings(settings, has_tags)
    absent = [name for name in known if name not in settings.parameters]
    for name, entry in settings.parameters.items():
        place = places.of("parameters", name)
        if name not in known:
            remedy = suggestion(name, absent) if absent else "remove it."
            yield place.says(f"{name} is not a parameter of this stock's model; {remedy}")
            continue
        initial, lower, _ = _range(entry)
        meaning = known[name]
        if lower < meaning.above or not meaning.allows(initial):
            yield place.says(f"{name} ({meaning.text}) must be above 0; raise its value or its lower bound.")
        if name == "ln_sigma" and entry.fixed is None:
            yield place.says("estimating ln_sigma, the common sigma, is not supported; fix it.")
        if name == DEVIATIONS and entry.prior is not None:
            yield place.says(f"{name} has the prior normal(0, sigma_R); remove the one given here.")
        if name.startswith("ln_q_") and entry.prior is not None and entry.prior.kind != "normal":
            yield place.says(f"{name} is already a logarithm; give it a normal prior, or none.")
    for name in absent:
        yield places.of("parameters").says(f"the parameter {name} ({known[name].text}) is missing; add it.")

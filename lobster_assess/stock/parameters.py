"""The parameter table: stated once, and read by the optimiser, the sampler, the report and the docs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.calendar import deviation_starts
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, LengthSettings, ParameterEntry, Prior

DEVIATIONS = "recruitment_deviation"


class Meaning(NamedTuple):
    text: str
    unit: str = ""
    above: float = 0.0  # A fixed or initial value must be above this; a lower bound may equal it.
    may_be_zero: bool = False
    most: float = math.inf
    years: tuple[int, ...] = ()
    prior_sd_parameter: str | None = None

    def allows(self, value: float) -> bool:
        return self.most >= value > self.above or (value == self.above and self.may_be_zero)

    @property
    def range_text(self) -> str:
        return f"above {self.above:g}" + (f" and at most {self.most:g}" if self.most < math.inf else "")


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


_LOGISTIC = {"50": Meaning("size of half selectivity", "mm"), "spread": Meaning("from there to 95% selectivity", "mm")}
_DOMED = {
    "peak": Meaning("size of full selectivity", "mm"),
    "left": Meaning("distance below the peak to half selectivity", "mm"),
    "right": Meaning("distance above the peak to half selectivity", "mm"),
}


def selectivity_names(sex: str, epoch: int, settings: LengthSettings) -> list[str]:
    parts = _LOGISTIC if settings.fishery.selectivity == "logistic" else _DOMED
    shared = {"right"} if settings.fishery.shared_right_width else set()
    return [f"selectivity_{part}_{sex}" + ("" if part in shared else f"_{epoch}") for part in parts]


def _growth_parts(settings: LengthSettings) -> dict[str, Meaning]:
    (small, large), curve = settings.growth.reference_sizes, settings.growth.curve
    cv = {"cv": Meaning("CV of growth")}
    if curve == "inverse_logistic":
        return {
            "max": Meaning("growth rate of the smallest animals", "mm a year"),
            "half_size": Meaning("size at which growth is half of that", "mm"),
            "spread": Meaning("from there to the size at which it is 5%", "mm"),
        } | cv
    parts = {
        "increment": Meaning(f"mean growth {'in a moult' if curve == 'moult' else 'in a year'} at {small:g} mm", "mm"),
        "ratio": Meaning(
            f"growth at {large:g} mm as a share of that at {small:g} mm", "", _ANY if curve == "moult" else 0
        ),
    }
    return parts | ({} if curve == "moult" else {"shape": Meaning("shape of the growth curve")}) | cv


def meanings(settings: LengthSettings, has_tags: bool) -> dict[str, Meaning]:
    """Every parameter that these settings call for, in the order that results list them."""
    fishery = settings.fishery
    known = {
        "ln_R0": Meaning("log of mean yearly recruits of each sex", "ln(number)", _ANY),
        "M": Meaning("natural mortality", "per year"),
        "sigma_R": Meaning("SD of recruitment deviations"),
        DEVIATIONS: Meaning(
            "log deviation of each year's recruitment",
            above=_ANY,
            years=tuple(deviation_starts(settings.recruitment)),
            prior_sd_parameter="sigma_R",
        ),
        "ln_sigma": Meaning("log of the scale common to all data", "", _ANY),
        "maturity_50": Meaning("size at which half of immature females mature in a year", "mm"),
        "maturity_spread": Meaning("from there to the size at which 95% do", "mm"),
    }
    if settings.recruitment.stock_recruit != "none":
        known["steepness"] = Meaning("share of R0 that a fifth of SSB0 gives", above=0.2, most=1)
    if fishery.initial_exploitation:
        known["initial_U"] = Meaning("yearly exploitation rate before the first year", may_be_zero=True, most=0.99)
    for era in settings.growth.suffixes:
        for sex in GROWTH_SEXES:
            known |= {f"growth_{part}_{sex}{era}": meaning for part, meaning in _growth_parts(settings).items()}
    known["growth_min_sd"] = Meaning("smallest SD of growth", "mm")
    if has_tags:
        known["tag_sd"] = Meaning("SD of error in measuring tagged animals", "mm", may_be_zero=True)
    for sex in SEXES:
        for cell in getattr(settings.vulnerability, sex):
            if isinstance(cell, str):
                known[cell] = Meaning("seasonal vulnerability", most=1 if fishery.mortality == "finite" else math.inf)
    for epoch in range(1, len(fishery.selectivity_changes) + 2):
        for sex in GROWTH_SEXES:
            parts = _LOGISTIC if fishery.selectivity == "logistic" else _DOMED
            known |= dict(zip(selectivity_names(sex, epoch, settings), parts.values(), strict=True))
    for series, index in settings.indices.items():
        known[f"ln_q_{series}"] = Meaning(f"log catchability of {series}", "", _ANY)
        if index.drift:
            known[f"q_drift_{series}"] = Meaning(f"yearly rise in the log catchability of {series}", "per year", _ANY)
    if settings.length_frequencies.likelihood == "dirichlet_multinomial":
        known["ln_theta"] = Meaning("log odds of the share of each length sample's size that counts", "", _ANY)
    if any(index.kind == "cpue" for index in settings.indices.values()):
        known["cpue_power"] = Meaning("power of biomass in CPUE")
    return known


def parameter_table(known: Mapping[str, Meaning], entries: Mapping[str, ParameterEntry]) -> tuple[Parameter, ...]:
    return tuple(
        Parameter(name, m.text, m.unit, *_range(entries[name]), entries[name].prior, m.years, m.prior_sd_parameter)
        for name, m in known.items()
    )


def _range(entry: ParameterEntry) -> tuple[float, float, float]:
    if entry.fixed is not None:
        return entry.fixed, entry.fixed, entry.fixed
    assert entry.initial is not None and entry.lower is not None and entry.upper is not None
    return entry.initial, entry.lower, entry.upper


def parameter_problems(
    known: Mapping[str, Meaning], entries: Mapping[str, ParameterEntry], places: KeyPlaces
) -> Iterator[str]:
    absent = [name for name in known if name not in entries]
    for name, entry in entries.items():
        place = places.of("parameters", name)
        if name not in known:
            remedy = suggestion(name, absent) if absent else "remove it."
            yield place.says(f"{name} is not a parameter of this stock's model; {remedy}")
            continue
        initial, lower, upper = _range(entry)
        meaning = known[name]
        if lower < meaning.above or upper > meaning.most or not meaning.allows(initial):
            yield place.says(f"{name} ({meaning.text}) must be {meaning.range_text}; change its value or its bounds.")
        if meaning.prior_sd_parameter and entry.prior is not None:
            yield place.says(
                f"{name} has the prior normal(0, {meaning.prior_sd_parameter}); remove the one given here."
            )
        if name.startswith("ln_q_") and entry.prior is not None and entry.prior.kind != "normal":
            yield place.says(f"{name} is already a logarithm; give it a normal prior, or none.")
    for name in absent:
        yield places.of("parameters").says(f"the parameter {name} ({known[name].text}) is missing; add it.")

"""The parameter table, which is read by the optimiser, the sampler, the report and the docs.

A model says what its parameters mean, in `length/parameters.py` or `production/parameters.py`. The stock file gives
their values, bounds and priors. The table joins the two.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from lobster_assess.io.errors import Place, suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.common_schema import ParameterEntry, Prior

NO_LOWER_LIMIT = -math.inf


class ParameterMeaning(NamedTuple):
    """What a model's parameter is, and which values make sense for it whatever the stock."""

    text: str  # A phrase for messages and reports, such as "natural mortality".
    unit: str = ""
    above: float = 0.0  # A fixed or initial value must be above this; a lower bound may equal it.
    may_be_zero: bool = False  # Whether a fixed or initial value may also equal `above`.
    most: float = math.inf  # The largest value or upper bound allowed.
    years: tuple[int, ...] = ()  # A parameter with years is a vector over them.
    prior_sd_parameter: str | None = None  # If given, the prior is Normal(0, the parameter of this name).

    def allows(self, value: float) -> bool:
        """Return whether the parameter can take this value."""
        if value == self.above:
            return self.may_be_zero
        return self.above < value <= self.most

    @property
    def range_text(self) -> str:
        """The allowed values in words, such as "above 0 and at most 1"."""
        if self.most < math.inf:
            return f"above {self.above:g} and at most {self.most:g}"
        return f"above {self.above:g}"


@dataclass(frozen=True)
class Parameter:
    """One row of the parameter table. A fixed parameter has both bounds at its value."""

    name: str
    meaning: str
    unit: str
    initial: float
    lower: float
    upper: float
    prior: Prior | None = None  # With no prior of either kind, it is uniform between the bounds.
    years: tuple[int, ...] = ()  # A parameter with years is a vector over them.
    prior_sd_parameter: str | None = None  # If given, the prior is Normal(0, the parameter of this name).

    @property
    def free(self) -> bool:
        """Whether the parameter is estimated."""
        return self.lower < self.upper

    @property
    def labels(self) -> list[str]:
        """The label of each element, such as M or recruitment_deviation[1990]."""
        if not self.years:
            return [self.name]
        return [f"{self.name}[{year}]" for year in self.years]

    @property
    def prior_text(self) -> str:
        """The prior in words, as results show it."""
        if not self.free:
            return "fixed"
        if self.prior_sd_parameter:
            return f"normal(0, {self.prior_sd_parameter})"
        if self.prior is None:
            return "uniform"
        spread = f"cv {self.prior.cv:g}" if self.prior.kind == "lognormal" else f"sd {self.prior.sd:g}"
        return f"{self.prior.kind}(mean {self.prior.mean:g}, {spread})"


def build_parameter_table(
    meanings: Mapping[str, ParameterMeaning], entries: Mapping[str, ParameterEntry]
) -> tuple[Parameter, ...]:
    """Return a row for each of a model's parameters, in the order of `meanings`, from a stock file's entries."""
    return tuple(_build_parameter(name, meaning, entries[name]) for name, meaning in meanings.items())


def _build_parameter(name: str, meaning: ParameterMeaning, entry: ParameterEntry) -> Parameter:
    """Return one row of the parameter table."""
    initial = entry.initial
    lower = entry.lower
    upper = entry.upper
    if entry.fixed is not None:
        initial = entry.fixed
        lower = entry.fixed
        upper = entry.fixed
    assert initial is not None and lower is not None and upper is not None  # The schema has seen to this.
    return Parameter(
        name=name,
        meaning=meaning.text,
        unit=meaning.unit,
        initial=initial,
        lower=lower,
        upper=upper,
        prior=entry.prior,
        years=meaning.years,
        prior_sd_parameter=meaning.prior_sd_parameter,
    )


def parameter_problems(
    meanings: Mapping[str, ParameterMeaning], entries: Mapping[str, ParameterEntry], places: KeyPlaces
) -> Iterator[str]:
    """Yield a problem for each parameter of a stock file that is unknown, out of range, wrongly given or missing."""
    missing = [name for name in meanings if name not in entries]
    for name, entry in entries.items():
        place = places.of("parameters", name)
        if name in meanings:
            yield from _entry_problems(name, meanings[name], entry, place)
        else:
            remedy = suggestion(name, missing) if missing else "remove it."
            yield place.says(f"{name} is not a parameter of this stock's model; {remedy}")
    for name in missing:
        yield places.of("parameters").says(f"the parameter {name} ({meanings[name].text}) is missing; add it.")


def _entry_problems(name: str, meaning: ParameterMeaning, entry: ParameterEntry, place: Place) -> Iterator[str]:
    """Yield the problems of one parameter's value, bounds and prior."""
    parameter = _build_parameter(name, meaning, entry)
    if parameter.lower < meaning.above or parameter.upper > meaning.most or not meaning.allows(parameter.initial):
        yield place.says(f"{name} ({meaning.text}) must be {meaning.range_text}; change its value or its bounds.")
    if entry.prior is None:
        return
    if meaning.prior_sd_parameter:
        yield place.says(f"{name} has the prior normal(0, {meaning.prior_sd_parameter}); remove the one given here.")
    if name.startswith("ln_q_") and entry.prior.kind != "normal":
        yield place.says(f"{name} is already a logarithm; give it a normal prior, or none.")

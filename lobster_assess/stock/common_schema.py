"""The parts of a stock file that are the same for every model: its heading, and the entries of its parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import Number, Positive, Section, YearRange

FORMAT = 1  # The newest layout of a stock file that this release reads.
MOST_YEARS = 500  # Of a model's history, and of a projection.

SeriesName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class StockHeading(Section):
    """The keys at the top of a stock file. Their descriptions become the comments of a written one."""

    format: Literal[1] = Field(description="the version of this file's layout")
    name: str = Field(min_length=1)
    description: str = ""
    simulated: bool = Field(False, description="true labels all results as simulated")


class Prior(Section):
    """A parameter's prior: normal with a mean and an SD, or lognormal with a mean and a CV."""

    kind: Literal["normal", "lognormal"]
    mean: Number
    sd: Positive | None = None
    cv: Positive | None = None

    @model_validator(mode="after")
    def _check_spread_fits_kind(self) -> Self:
        """Refuse a prior that lacks the measure of spread of its kind, or has that of the other kind."""
        if self.kind == "normal" and (self.sd is None or self.cv is not None):
            raise ValueError("a normal prior takes mean and sd")
        if self.kind == "lognormal" and (self.cv is None or self.sd is not None or self.mean <= 0):
            raise ValueError("a lognormal prior takes a mean above 0 and cv")
        return self


class ParameterEntry(Section):
    """One line of `[parameters]`: a fixed value, or else an initial value, bounds and an optional prior."""

    fixed: Number | None = None
    initial: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    prior: Prior | None = None
    blocks: tuple[YearRange, ...] = ()  # Spans of years, each of which has a parameter of its own.
    covariate: SeriesName | None = None  # A yearly covariate, whose slope is a parameter too.

    @model_validator(mode="after")
    def _check_fixed_or_free(self) -> Self:
        """Refuse an entry that is neither wholly fixed nor wholly free, or whose bounds cannot hold."""
        if self.fixed is not None:
            if any(value is not None for value in (self.initial, self.lower, self.upper, self.prior)):
                raise ValueError("a fixed parameter takes no initial, lower, upper or prior: remove them, or fixed")
            return self
        if self.initial is None or self.lower is None or self.upper is None:
            raise ValueError("give initial, lower and upper, or else fixed")
        if self.lower >= self.upper:
            raise ValueError(f"the lower bound {self.lower:g} must be below the upper bound {self.upper:g}")
        if not self.lower <= self.initial <= self.upper:
            raise ValueError(
                f"the initial value {self.initial:g} is outside its bounds, {self.lower:g} to {self.upper:g}: "
                "move it inside them, or widen them"
            )
        if self.prior is not None and self.prior.kind == "lognormal" and self.lower < 0:
            raise ValueError("a lognormal prior needs a lower bound of 0 or more")
        return self

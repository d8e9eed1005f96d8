"""The parts of a stock file that are the same for every model: its heading, and the entries of its parameters."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import Number, Positive, Section, YearRange

FORMAT = 1  # The newest layout of a stock file that this release reads.
MOST_YEARS = 500  # Of a model's history, and of a projection.
_LEAST_BETA_SD = 1e-5  # Below this, the shapes are so large that rounding spoils the density.
_SHAPE_ROUNDING = 1e-9  # A shape of exactly 1 may come back from its mean and SD this much smaller.

SeriesName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class StockHeading(Section):
    """The keys at the top of a stock file. Their descriptions become the comments of a written one."""

    format: Literal[1] = Field(description="the version of this file's layout")
    name: str = Field(min_length=1)
    description: str = ""
    simulated: bool = Field(False, description="true labels all results as simulated")


class BetaShapes(NamedTuple):
    """The shapes of a beta distribution, whose density is x^(a - 1) (1 - x)^(b - 1) / B(a, b)."""

    a: float
    b: float


class Prior(Section):
    """A parameter's prior: normal or beta with a mean and an SD, or lognormal with a mean and a CV."""

    kind: Literal["normal", "lognormal", "beta"]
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
        if self.kind == "beta":
            if self.sd is None or self.cv is not None or not 0 < self.mean < 1:
                raise ValueError("a beta prior takes a mean between 0 and 1, and sd")
            widest = math.sqrt(self.mean * (1 - self.mean))
            if self.sd >= widest or self.sd < _LEAST_BETA_SD:
                raise ValueError(
                    f"a beta prior with a mean of {self.mean:g} cannot have an sd of {self.sd:g}: "
                    f"give one from {_LEAST_BETA_SD:g} to below {widest:.4g}"
                )
        return self

    @property
    def beta_shapes(self) -> BetaShapes:
        """The shapes of a beta prior: a = mean n and b = (1 - mean) n, where n = mean (1 - mean) / sd^2 - 1."""
        assert self.kind == "beta" and self.sd is not None
        concentration = self.mean * (1 - self.mean) / self.sd**2 - 1
        return BetaShapes(a=self.mean * concentration, b=(1 - self.mean) * concentration)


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
        if self.prior is not None and self.prior.kind == "beta":
            _check_beta_range(self.prior.beta_shapes, self.initial, self.lower, self.upper)
        return self


def _check_beta_range(shapes: BetaShapes, initial: float, lower: float, upper: float) -> None:
    """Refuse bounds beyond 0 to 1, a bound at which a beta density is infinite, or an initial value where it is 0."""
    if lower < 0 or upper > 1:
        raise ValueError(
            f"a beta prior is for values from 0 to 1, but the bounds are {lower:g} to {upper:g}: "
            "narrow them, or use another kind of prior"
        )
    for end, bound, shape in ((0, lower, shapes.a), (1, upper, shapes.b)):
        if bound == end and shape < 1 - _SHAPE_ROUNDING:
            raise ValueError(
                f"this beta prior has the shapes {shapes.a:.6g} and {shapes.b:.6g}, so its density is infinite at "
                f"{end} and there is no mode: lower its sd, or move the bound away from {end}"
            )
        if initial == end and shape > 1 + _SHAPE_ROUNDING:
            raise ValueError(f"this beta prior rules out the initial value {end}: move that inside the bounds")

"""What a plan may say of production models."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import (
    Correlation,
    ErrorSd,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    YearRange,
)

LONGEST_LAG = 2


class Uncertain(Section):
    """A number above 0, or one drawn for each future: normal from a mean and sd, or uniform from min to max."""

    mean: Positive | None = None
    sd: NonNegative = 0.0
    min: Positive | None = None
    max: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Uncertain) else {"mean": value}

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        is_normal = self.mean is not None and self.min is None and self.max is None
        is_uniform = self.mean is None and not self.sd and 0 < (self.min or 0) < (self.max or 0)
        if not (is_normal or is_uniform):
            raise ValueError("give a number, { mean = ..., sd = ... }, or { min = ..., max = ... } with min below max")
        return self

    @property
    def middle(self) -> float:
        return self.mean or ((self.min or 0) + (self.max or 0)) / 2


class StatedModel(Section):
    """A Pella-Tomlinson stock that no data were fitted to."""

    B0: Uncertain | None = None
    r: Uncertain | None = None
    shape: Uncertain | None = None
    q: Uncertain | None = None
    first_biomass: Uncertain | None = None
    process_sd: ErrorSd | None = None
    process_autocorrelation: Correlation | None = None
    opening_rate: Share | None = None
    target_over_b_msy: Positive | None = None


class Production(StatedModel):
    deviations: Literal["observed_minus_model", "model_minus_observed", "none"] = "observed_minus_model"
    resample_years: YearRange | None = None


class Cycle(Section):
    amplitude: Annotated[Positive, Field(lt=1)]
    period: Positive
    phase: Number = 0.0


class Shift(Section):
    cv: Positive
    years: YearRange


class ExtraCatch(Section):
    tonnes: NonNegative = 0.0
    share_of_biomass: Share = 0.0
    growth: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0


class ProductionTrial(Section):
    """The keys of a scenario that only production models have."""

    production: StatedModel | None = None
    production_multiplier: Annotated[NonNegative, Field(le=10)] = 1.0
    process_error_multiplier: Annotated[NonNegative, Field(le=10)] = 1.0
    production_lag: Annotated[int, Field(strict=True, ge=0, le=LONGEST_LAG)] = 0
    capacity_cycle: Cycle | None = None
    capacity_shift: Shift | None = None
    extra_catch: ExtraCatch | None = None

"""What a plan may say of surplus-production operating models. `docs/production.md` is the users' account."""

from typing import Annotated, Literal, Self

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

LONGEST_LAG = 2  # The most years by which production may trail the biomass that it depends on.

Multiplier = Annotated[NonNegative, Field(le=10)]


class UncertainValue(Section):
    """A number above 0, or a distribution from which one is drawn for each future."""

    mean: Positive | None = None  # The number itself, or the mean of a normal distribution.
    sd: NonNegative = 0.0  # The SD of that normal distribution.
    min: Positive | None = None  # The lower end of a uniform distribution.
    max: Positive | None = None  # The upper end of that uniform distribution.

    @model_validator(mode="before")
    @classmethod
    def _read_number_as_mean(cls, value: object) -> object:
        return value if isinstance(value, dict | UncertainValue) else {"mean": value}

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        """Require the keys of a normal distribution, or those of a uniform one, and no mixture."""
        is_normal = self.mean is not None and self.min is None and self.max is None
        has_range = self.min is not None and self.max is not None and self.min < self.max
        is_uniform = has_range and self.mean is None and not self.sd
        if not (is_normal or is_uniform):
            raise ValueError("give a number, { mean = ..., sd = ... }, or { min = ..., max = ... } with min below max")
        return self

    @property
    def central_value(self) -> float:
        """The mean of the normal distribution, or the midpoint of the uniform one."""
        if self.mean is not None:
            return self.mean
        assert self.min is not None and self.max is not None
        return (self.min + self.max) / 2


class StatedProduction(Section):
    """The parameters of a Pella-Tomlinson stock that no data were fitted to."""

    B0: UncertainValue | None = None  # Carrying capacity, in tonnes.
    r: UncertainValue | None = None  # The intrinsic rate of increase, per year.
    shape: UncertainValue | None = None  # Of the production curve. A value of 1 gives Schaefer's model.
    q: UncertainValue | None = None  # Catchability: the index per tonne of biomass.
    first_biomass: UncertainValue | None = None  # In tonnes, at the start of year 1.
    process_sd: ErrorSd | None = None  # Of the log of the process error that multiplies production.
    process_autocorrelation: Correlation | None = None  # Of that error, at a lag of one year.
    opening_rate: Share | None = None  # Until a rule sets its first limit, the limit is this share of biomass.
    target_over_b_msy: Positive | None = None  # Gives rules a target index, at this multiple of each future's B_msy.


class PlanProduction(StatedProduction):
    """The table [production]: a stated model, or how a fitted one is projected."""

    # The sign of the fitted production deviations that are resampled, or "none" for no deviations.
    deviations: Literal["observed_minus_model", "model_minus_observed", "none"] = "observed_minus_model"
    resample_years: YearRange | None = None  # The first and last year resampled. By default, the stock's.


class CapacityCycle(Section):
    """A cycle in carrying capacity: B0 is multiplied by 1 + amplitude * cos(phase + 2 pi t / period)."""

    amplitude: Annotated[Positive, Field(lt=1)]  # As a share of B0.
    period: Positive  # In years.
    phase: Number = 0.0  # In radians.


class CapacityShift(Section):
    """A regime shift in carrying capacity: from a random year, B0 is multiplied by a normal value."""

    cv: Positive  # Of that multiplier.
    years: YearRange  # The first and last year in which the shift may come.


class ExtraCatch(Section):
    """Catch that is taken outside the limit."""

    tonnes: NonNegative = 0.0  # A fixed weight each year.
    share_of_biomass: Share = 0.0  # A share of each year's biomass.
    growth: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0  # The share by which the catch gains each year.


class ProductionScenario(Section):
    """The keys of a scenario that only production models have. Most are robustness trials of Breen et al. (2003)."""

    production: StatedProduction | None = None  # Replaces values of the stated model (their trial r1).
    production_multiplier: Multiplier = 1.0  # Multiplies surplus production.
    process_error_multiplier: Multiplier = 1.0  # Multiplies the SD of production, or its resampled deviations (r6).
    # Production follows the biomass of this many years before (r2).
    production_lag: Annotated[int, Field(strict=True, ge=0, le=LONGEST_LAG)] = 0
    capacity_cycle: CapacityCycle | None = None  # Trial r3.
    capacity_shift: CapacityShift | None = None  # Trial r4.
    extra_catch: ExtraCatch | None = None  # Trial r9.

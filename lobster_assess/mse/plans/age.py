"""What a plan may say of an age-structured operating model (Wayte 2009, section 11).

Lengths are in cm, ages in years, and catches in landed tonnes. `docs/age-model.md` is the users' account of these keys,
and `age_checks.py` holds the checks that span several tables.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lobster_assess.io.schema_fields import Correlation, ErrorSd, NonNegative, Number, Positive, Section, Share, Year
from lobster_assess.mse.plans.stated_model import StatedTable
from lobster_assess.stock.length.schema import WeightCurve

Mortality = Annotated[Positive, Field(le=3)]  # An instantaneous rate, per year.
Steepness = Annotated[Number, Field(ge=0.2, le=1)]  # The share of unfished recruitment at 20% of unfished spawners.
Depletion = Annotated[Number, Field(ge=0.01, lt=1)]  # Spawning biomass over its unfished level.
SampleSize = Annotated[int, Field(strict=True, ge=0, le=20_000)]
LengthCv = Annotated[Positive, Field(le=1)]
Name = Annotated[str, Field(min_length=1)]


def _read_digits_as_integer(key: object) -> object:
    """Return a key as a whole number if it is written as one. The keys of a TOML table are always text."""
    return int(key) if isinstance(key, str) and key.isdecimal() else key


# A year or an age, as the key of a table. Values between two knots follow a straight line.
Knot = Annotated[Year, BeforeValidator(_read_digits_as_integer)]


class SexBiology(Section):
    """The growth and mortality of one sex. Mean length is von Bertalanffy's L_inf * (1 - exp(-K * (age - t0)))."""

    asymptotic_length: Annotated[Positive, Field(le=1000)]  # L_inf, in cm.
    growth_rate: Annotated[Positive, Field(le=5)]  # K, per year.
    age_at_zero_length: Annotated[Number, Field(lt=0)]  # t0, in years.
    weight: WeightCurve  # kg = a * cm^b.
    natural_mortality: Mortality | None = None  # By default, the stock's.


class GearSelectivity(Section):
    """The selectivity at length of a fleet or survey: a logistic curve, or a dome."""

    length_25: Positive  # The length at which the rising limb reaches 25%.
    length_50: Positive  # The length at which it reaches 50%.
    falling_50: Positive | None = None  # For a dome, the length at which the falling limb is down to 50%.
    falling_25: Positive | None = None  # The length at which it is down to 25%.

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        """Require both lengths of a falling limb or neither, and all the lengths in order."""
        if (self.falling_50 is None) != (self.falling_25 is None):
            raise ValueError("a dome needs both falling_50 and falling_25")
        lengths = [self.length_25, self.length_50]
        if self.falling_50 is not None and self.falling_25 is not None:
            lengths += [self.falling_50, self.falling_25]
        if lengths != sorted(set(lengths)):
            raise ValueError("lengths are out of order; length_25, length_50, falling_50 and falling_25 must rise")
        return self


class FleetRetention(Section):
    """The share of its catch that a fleet keeps: a constant, times a logistic curve of length if one is given."""

    share: Annotated[Positive, Field(le=1)] = 1.0  # The constant.
    length_25: Positive | None = None  # The length at which the curve reaches 25%.
    length_50: Positive | None = None  # The length at which it reaches 50%.

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        """Require both lengths in order, or neither."""
        if self.length_25 is None and self.length_50 is None:
            return self
        if self.length_25 is None or self.length_50 is None or self.length_25 >= self.length_50:
            raise ValueError("discarding by size needs a length_25, and a length_50 above it")
        return self


class RegionalMovement(Section):
    """The yearly movement of a stock between regions."""

    # The share that leaves each region in a year, or the shares by origin and then by destination.
    rates: Share | dict[Name, dict[Name, Share]] = 0.0
    by_age: dict[Knot, Share] = Field({0: 1.0}, min_length=1)  # Multiplies those rates at each age.
    sd: ErrorSd = 0.0  # Of the yearly log deviations in the rates.
    age_correlation: Correlation = 0.0  # Of those deviations, between one age and the next.


class AgeStockSettings(Section):
    """An entry of [[age.stock]]: the biology of one stock."""

    natural_mortality: Mortality  # M, for each sex that does not give its own.
    steepness: Steepness  # Of the Beverton-Holt stock-recruitment curve.
    female: SexBiology
    male: SexBiology | None = None  # By default, males are as females.
    maturity_length: Positive | None = None  # The length from which females are mature.
    maturity_age: Annotated[int, Field(strict=True, ge=1)] | None = None  # Or the age from which they are.
    length_cv: tuple[LengthCv, LengthCv] = (0.1, 0.1)  # Of length at age 0, and at the oldest age.
    growth_sd: ErrorSd = 0.0  # Of the log of each year's growth, for each sex.
    recruitment_sd: ErrorSd = 0.0  # Of log recruitment.
    episode_sd: ErrorSd = 0.0  # Replaces recruitment_sd in an episodic year.
    episode_probability: Share = 0.0  # The probability that a year is episodic.
    region_correlation: Share = 0.0  # Of the recruitment deviations of any two regions.
    past_deviations: dict[Knot, Number] = Field({})  # Log recruitment deviations by past year; 0 outside those years.
    recruits: Positive = 1.0  # Unfished recruitment, relative to that of the other stocks.
    regions: dict[Name, Positive] = Field({})  # Its relative size in each region. By default, equal in all.
    movement: RegionalMovement = RegionalMovement()

    @model_validator(mode="after")
    def _check_maturity_and_episodes(self) -> Self:
        """Require one attainable threshold of maturity, and both keys of episodic recruitment or neither."""
        if (self.maturity_length is None) == (self.maturity_age is None):
            raise ValueError("give one of maturity_length and maturity_age")
        if self.maturity_length is not None and self.maturity_length >= self.female.asymptotic_length:
            raise ValueError("maturity_length must be below the females' asymptotic_length; both are in cm")
        if bool(self.episode_sd) != bool(self.episode_probability):
            raise ValueError("episode_sd and episode_probability act together; give both, or neither")
        return self

    @property
    def sexes(self) -> dict[str, SexBiology]:
        """The table of each sex that the plan gives, by its key."""
        if self.male is None:
            return {"female": self.female}
        return {"female": self.female, "male": self.male}


class FleetSettings(Section):
    """An entry of [[age.fleet]]: one gear, fishing in one region."""

    name: Name
    selectivity: GearSelectivity
    region: Name | None = None  # Needed if there are several regions.
    retention: FleetRetention = FleetRetention()
    catch: dict[Knot, NonNegative] = Field({})  # Landed tonnes by past year; 0 outside those years.
    share: NonNegative | None = None  # Of each catch limit. By default, as in the last year of catch.
    selectivity_sd: ErrorSd = 0.0  # Of the yearly deviations in the logit of selectivity.
    selectivity_correlation: Correlation = 0.0  # Of those deviations, between one length bin and the next.
    cpue_power: Annotated[Positive, Field(le=3)] = 1.0  # CPUE is proportional to biomass to this power.
    catchability_sd: ErrorSd = 0.0  # Of log catchability.
    catchability_autocorrelation: Correlation = 0.0  # Of its deviations, at a lag of one year.


class SurveySettings(Section):
    """An entry of [[age.survey]]: a fishery-independent index of biomass."""

    name: Name
    selectivity: GearSelectivity
    sd: Annotated[Positive, Field(le=3)]  # Of the log index.
    measures: Literal["selected", "spawning"] = "selected"  # The biomass that the index follows.
    regions: tuple[Name, ...] = ()  # Where it samples. By default, everywhere.
    timing: Share = 0.5  # The share of the year that has gone by when it samples.


class AgeScenario(Section):
    """A scenario's departures from the plan's [age]. Each replaces the key of the same name."""

    depletion: Depletion | None = None
    natural_mortality: Mortality | None = None  # Of every stock and sex.
    steepness: Steepness | None = None  # Of every stock.
    recruitment_sd: ErrorSd | None = None  # Of every stock.
    growth_sd: ErrorSd | None = None  # Of every stock.
    movement: RegionalMovement | None = None  # Of every stock.
    ageing_cv: Share | None = None
    selectivity: dict[Name, GearSelectivity] | None = None  # By the name of the fleet.


class AgeModelSettings(StatedTable):
    """The table [age]: the stocks, the gears that catch them, and how they are sampled."""

    oldest_age: Annotated[int, Field(strict=True, ge=3, le=150)]  # The age of the plus group.
    stock: tuple[AgeStockSettings, ...] = Field(min_length=1, max_length=8)
    fleet: tuple[FleetSettings, ...] = Field(min_length=1, max_length=12)
    survey: tuple[SurveySettings, ...] = Field((), max_length=4)
    regions: tuple[Name, ...] = Field(("all",), min_length=1, max_length=8)  # Their names.
    depletion: Depletion | None = None  # When the simulation starts. The unfished size is solved for, to give this.
    data_from: Year | None = None  # The first year of indices and samples. By default, that of the first catch.
    age_samples: SampleSize = 100  # Fish in each year's multinomial sample of ages.
    length_samples: SampleSize = 0  # Fish in each year's multinomial sample of lengths.
    ageing_cv: Share = 0.0  # Of a reading about the true age.
    length_bins: Annotated[int, Field(strict=True, ge=10, le=200)] = 40  # The number of length classes.

    @property
    def gears(self) -> tuple[FleetSettings | SurveySettings, ...]:
        """The fleets, followed by the surveys."""
        return (*self.fleet, *self.survey)

    @property
    def catch_years(self) -> range:
        """The years from the first catch of any fleet to the last, or no years if no catch is given."""
        years = [year for fleet in self.fleet for year in fleet.catch]
        return range(min(years), max(years) + 1) if years else range(0)

    def in_scenario(self, departures: AgeScenario | None) -> "AgeModelSettings":
        """Return these settings with a scenario's departures from them, if it has any."""
        departures = departures or AgeScenario()
        changes = {key: value for key, value in departures if value is not None}
        model_changes = {key: value for key, value in changes.items() if key in AgeModelSettings.model_fields}
        stock_changes = {key: value for key, value in changes.items() if key in AgeStockSettings.model_fields}

        stocks = []
        for stock in self.stock:
            sexes = stock.sexes
            if departures.natural_mortality is not None:
                # A sex's own natural mortality would override the scenario's.
                sexes = {key: sex.model_copy(update={"natural_mortality": None}) for key, sex in sexes.items()}
            stocks.append(stock.model_copy(update=stock_changes | sexes))

        new_selectivities = departures.selectivity or {}
        fleets = []
        for fleet in self.fleet:
            selectivity = new_selectivities.get(fleet.name, fleet.selectivity)
            fleets.append(fleet.model_copy(update={"selectivity": selectivity}))

        return self.model_copy(update=model_changes | {"stock": tuple(stocks), "fleet": tuple(fleets)})

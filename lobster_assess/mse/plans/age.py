"""What a plan may say of an age-structured stock. Lengths are in cm, and catches in tonnes."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_fields import Correlation, ErrorSd, NonNegative, Number, Positive, Section, Share, Year
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.mse.plans.stated_model import StatedTable
from lobster_assess.stock.schema import MOST_YEARS, WeightCurve

Mortality = Annotated[Positive, Field(le=3)]
Steepness = Annotated[Number, Field(ge=0.2, le=1)]
Depletion = Annotated[Number, Field(ge=0.01, lt=1)]
SampleSize = Annotated[int, Field(strict=True, ge=0, le=20_000)]
Name = Annotated[str, Field(min_length=1)]


def _whole(key: Any) -> Any:
    return int(key) if isinstance(key, str) and key.isdecimal() else key


Knot = Annotated[Year, BeforeValidator(_whole)]  # A year or an age. Values between two follow a straight line.


class Sex(Section):
    asymptotic_length: Annotated[Positive, Field(le=1000)]
    growth_rate: Annotated[Positive, Field(le=5)]
    age_at_zero_length: Annotated[Number, Field(lt=0)]
    weight: WeightCurve
    natural_mortality: Mortality | None = None


class Selectivity(Section):
    length_25: Positive
    length_50: Positive
    falling_50: Positive | None = None
    falling_25: Positive | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.falling_50 is None) != (self.falling_25 is None):
            raise ValueError("a dome needs both falling_50 and falling_25")
        stated = [own for _, own in self if own is not None]
        if stated != sorted(set(stated)):
            raise ValueError("lengths are out of order; length_25, length_50, falling_50 and falling_25 must rise")
        return self


class Retention(Section):
    share: Annotated[Positive, Field(le=1)] = 1.0
    length_25: Positive | None = None
    length_50: Positive | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.length_25, self.length_50) != (None, None) and not 0 < (self.length_25 or 0) < (self.length_50 or 0):
            raise ValueError("discarding by size needs a length_25, and a length_50 above it")
        return self


class Movement(Section):
    rates: Share | dict[Name, dict[Name, Share]] = 0.0
    by_age: dict[Knot, Share] = Field({0: 1.0}, min_length=1)
    sd: ErrorSd = 0.0
    age_correlation: Correlation = 0.0


class AgeStock(Section):
    natural_mortality: Mortality
    steepness: Steepness
    female: Sex
    male: Sex | None = None
    maturity_length: Positive | None = None
    maturity_age: Annotated[int, Field(strict=True, ge=1)] | None = None
    length_cv: tuple[Annotated[Positive, Field(le=1)], Annotated[Positive, Field(le=1)]] = (0.1, 0.1)
    growth_sd: ErrorSd = 0.0
    recruitment_sd: ErrorSd = 0.0
    episode_sd: ErrorSd = 0.0
    episode_probability: Share = 0.0
    region_correlation: Share = 0.0
    past_deviations: dict[Knot, Number] = Field({})
    recruits: Positive = 1.0
    regions: dict[Name, Positive] = Field({})
    movement: Movement = Movement()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.maturity_length is None) == (self.maturity_age is None):
            raise ValueError("give one of maturity_length and maturity_age")
        if (self.maturity_length or 0) >= self.female.asymptotic_length:
            raise ValueError("maturity_length must be below the females' asymptotic_length; both are in cm")
        if bool(self.episode_sd) != bool(self.episode_probability):
            raise ValueError("episode_sd and episode_probability act together; give both, or neither")
        return self


class Fleet(Section):
    name: Name
    selectivity: Selectivity
    region: Name | None = None
    retention: Retention = Retention()
    catch: dict[Knot, NonNegative] = Field({})
    share: NonNegative | None = None
    selectivity_sd: ErrorSd = 0.0
    selectivity_correlation: Correlation = 0.0
    cpue_power: Annotated[Positive, Field(le=3)] = 1.0
    catchability_sd: ErrorSd = 0.0
    catchability_autocorrelation: Correlation = 0.0


class Survey(Section):
    name: Name
    selectivity: Selectivity
    sd: Annotated[Positive, Field(le=3)]
    measures: Literal["selected", "spawning"] = "selected"
    regions: tuple[Name, ...] = ()
    timing: Share = 0.5


class AgeModel(StatedTable):
    operating_model = "age.model:AgeOperatingModel"

    oldest_age: Annotated[int, Field(strict=True, ge=3, le=150)]
    stock: tuple[AgeStock, ...] = Field(min_length=1, max_length=8)
    fleet: tuple[Fleet, ...] = Field(min_length=1, max_length=12)
    survey: tuple[Survey, ...] = Field((), max_length=4)
    regions: tuple[Name, ...] = Field(("all",), min_length=1, max_length=8)
    depletion: Depletion | None = None
    data_from: Year | None = None
    age_samples: SampleSize = 100
    length_samples: SampleSize = 0
    ageing_cv: Share = 0.0
    length_bins: Annotated[int, Field(strict=True, ge=10, le=200)] = 40

    @property
    def gears(self) -> tuple[Fleet | Survey, ...]:
        return (*self.fleet, *self.survey)

    @property
    def catch_years(self) -> range:
        years = [year for fleet in self.fleet for year in fleet.catch]
        return range(min(years), max(years) + 1) if years else range(0)

    def tried(self, trial: "AgeTrial | None") -> "AgeModel":
        """With a scenario's departures."""
        changes = {name: value for name, value in trial or () if value is not None}
        curves = changes.pop("selectivity", {})
        own = {name: changes.pop(name) for name in list(changes) if name in AgeModel.model_fields}

        def sexes(stock: AgeStock) -> dict[str, Sex]:
            plain = {"natural_mortality": None} if "natural_mortality" in changes else {}
            return {name: sex.model_copy(update=plain) for name, sex in stock if isinstance(sex, Sex)}

        stocks = [stock.model_copy(update=changes | sexes(stock)) for stock in self.stock]
        fleets = [f.model_copy(update={"selectivity": curves.get(f.name, f.selectivity)}) for f in self.fleet]
        return self.model_copy(update=own | {"stock": tuple(stocks), "fleet": tuple(fleets)})

    def problems(self, places: KeyPlaces) -> Iterator[str]:
        """`places` are those within its own table."""
        for what, names in (("region", self.regions), ("fleet", [gear.name for gear in self.gears])):
            for name in {name for name in names if names.count(name) > 1}:
                yield places.of(what).says(f"the name {name} is used twice; give each its own.")
        for at, fleet in enumerate(self.fleet):
            if fleet.region is None and len(self.regions) > 1:
                yield places.of("fleet", str(at)).says(f"say which region {fleet.name} fishes, with region.")
            yield from self._unknown([fleet.region] if fleet.region else [], places.within("fleet", str(at), "region"))
        for at, survey in enumerate(self.survey):
            yield from self._unknown(survey.regions, places.within("survey", str(at), "regions"))
        for at, stock in enumerate(self.stock):
            yield from self._unknown(stock.regions, places.within("stock", str(at), "regions"))
            yield from self.movement_problems(stock.movement, places.within("stock", str(at), "movement"))
            if (stock.maturity_age or 0) > self.oldest_age:
                yield places.of("stock", str(at), "maturity_age").says("this is above oldest_age; lower it.")
        longest = max(sex.asymptotic_length for stock in self.stock for sex in (stock.female, stock.male) if sex)
        for kind in ("fleet", "survey"):
            for at in (at for at, gear in enumerate(getattr(self, kind)) if gear.selectivity.length_25 > 1.2 * longest):
                text = f"no fish grows to this selectivity, as the longest mean is {longest:g} cm; give it in cm."
                yield places.of(kind, str(at), "selectivity").says(text)
        shares = [fleet.share for fleet in self.fleet if fleet.share is not None]
        if shares and (len(shares) < len(self.fleet) or not sum(shares)):
            yield places.of("fleet").says("give every fleet a share of the limit, not all 0, or give none a share.")
        if len(self.catch_years) > MOST_YEARS:
            yield places.of("fleet").says(f"the catches span over {MOST_YEARS} years; check their years.")

    def movement_problems(self, movement: Movement, places: KeyPlaces) -> Iterator[str]:
        if isinstance(movement.rates, dict):
            for origin, rates in movement.rates.items():
                yield from self._unknown([origin, *rates], places)
                if origin in rates or sum(rates.values()) > 1:
                    text = f"the rates from {origin} must be to other regions, and sum to at most 1; change them."
                    yield places.of().says(text)
        if movement.rates and len(self.regions) == 1:
            yield places.of().says("there is only one region; name several in age.regions, or remove movement.")

    def _unknown(self, names: Any, places: KeyPlaces) -> Iterator[str]:
        for name in (name for name in names if name not in self.regions):
            yield places.of().says(f"there is no region {name}; {suggestion(name, self.regions)}")


class AgeTrial(Section):
    """A scenario's departures from the plan's [age]. Those of a stock are made to every stock."""

    depletion: Depletion | None = None
    natural_mortality: Mortality | None = None
    steepness: Steepness | None = None
    recruitment_sd: ErrorSd | None = None
    growth_sd: ErrorSd | None = None
    movement: Movement | None = None
    ageing_cv: Share | None = None
    selectivity: dict[Name, Selectivity] | None = None  # By fleet.

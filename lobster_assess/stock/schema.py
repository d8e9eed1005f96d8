"""What a stock file may say. The descriptions become the comments of a written `stock.toml`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

FORMAT = 1
SEXES = ("male", "immature_female", "mature_female")
GROWTH_SEXES = ("male", "female")
MOST_BINS = 200
MOST_YEARS = 500
NAME_PATTERN = r"^[a-z][a-z0-9_]*$"


def _ordered(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[0] > pair[1]:
        raise ValueError("put the smaller value first")
    return pair


def _vulnerability(cell: Any) -> Any:
    is_name = isinstance(cell, str) and cell.startswith("vulnerability_") and cell.isidentifier()
    if not is_name and not (type(cell) in (int, float) and 0 < cell <= 1):
        raise ValueError('expected a number above 0 and up to 1, or a parameter name such as "vulnerability_1"')
    return cell


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Year = Annotated[int, Field(strict=True, ge=0, le=9999)]
YearRange = Annotated[tuple[Year, Year], AfterValidator(_ordered)]
SizeRange = Annotated[tuple[Positive, Positive], AfterValidator(_ordered)]
VulnerabilityCell = Annotated[float | str, BeforeValidator(_vulnerability)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class TableFile(Section):
    file: str = Field(min_length=1)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Tables(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "catch" }."""

    catch: TableFile
    size_limits: TableFile
    indices: TableFile | None = None
    length_frequencies: TableFile | None = None
    tags: TableFile | None = None


class Units(Section):
    """Units of the tables. This file and all results are in tonnes and mm."""

    catch: Literal["t", "kg"] = Field("t", description='"t" or "kg"')
    size: Literal["mm", "cm"] = Field("mm", description='"mm" or "cm"')


class Years(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year = Field(description="the stock is unfished at the start of this year")
    last: Year = Field(description="the last year of catch")
    two_seasons_from: Year = Field(description="earlier years are one step each")
    reference: YearRange = Field(description="B_ref is the mean over these years")


class Sizes(Section):
    """Size bins. The last is a plus group."""

    first: Positive = Field(description="lower edge of the first bin, mm")
    width: Positive = Field(description="mm")
    bins: int = Field(strict=True, ge=3, le=MOST_BINS, description="how many")


class WeightCurve(Section):
    a: Positive
    b: Annotated[Positive, Field(le=5)]


class Weight(Section):
    """Weight in kg is a * size^b, with size in mm."""

    male: WeightCurve
    immature_female: WeightCurve
    mature_female: WeightCurve


class Growth(Section):
    """Schnute-Francis growth."""

    reference_sizes: SizeRange = Field((50.0, 80.0), description="mm; where growth_increment and growth_ratio apply")


class Recruitment(Section):
    """Recruits to the model, the same number of each sex."""

    size_mean: Positive = Field(description="mm")
    size_sd: Positive = Field(description="mm")
    deviation_years: YearRange = Field(description="estimated; the last one is carried forward")
    bias_correct_first_year: bool = Field(True, description="false matches MSLM")


class Fishery(Section):
    """How the size-limited and unrestricted fisheries act."""

    handling_mortality: Annotated[NonNegative, Field(le=1)] = Field(description="share of returned animals that die")
    berried_seasons: tuple[Literal[1, 2], ...] = Field((1,), description="mature females are not legal in these")
    size_limit_rule: Literal["midpoint", "proportional"] = Field(
        "midpoint", description='for a limit inside a bin: "midpoint" or "proportional"'
    )
    selectivity_changes: tuple[Year, ...] = Field((), description="the first year of each later epoch")
    max_fishing_mortality: Annotated[Positive, Field(le=50)] = Field(
        10.0, description="for one fishery in one period; the cap starts to act at half of it"
    )


class Vulnerability(Section):
    """Vulnerability in seasons 1 and 2: a number, or the name of a parameter."""

    male: tuple[VulnerabilityCell, VulnerabilityCell]
    immature_female: tuple[VulnerabilityCell, VulnerabilityCell]
    mature_female: tuple[VulnerabilityCell, VulnerabilityCell]


class LaterError(Section):
    from_year: Year
    value: NonNegative


class Index(Section):
    """A series of the indices table. Its sigma is sqrt(se^2 + process_error^2) / weight."""

    kind: Literal["cpue", "catch_rate", "puerulus"] = Field(description='"cpue", "catch_rate" or "puerulus"')
    weight: Positive = 1.0
    process_error: NonNegative = Field(0.0, description="SD on the log scale")
    later_process_error: LaterError | None = Field(None, description="replaces process_error from that year")
    lag: Annotated[int, Field(strict=True, ge=0, le=50)] | None = Field(
        None, description="years from settlement to recruitment"
    )

    @model_validator(mode="after")
    def _lag_belongs_to_puerulus(self) -> Self:
        if (self.lag is None) == (self.kind == "puerulus"):
            raise ValueError("give a lag for a puerulus series, and for no other kind")
        return self

    def process_error_in(self, year: int) -> float:
        later = self.later_process_error
        return later.value if later is not None and year >= later.from_year else self.process_error


class Tags(Section):
    """The fit to tag recaptures."""

    weight: Positive = Field(1.0, description="divides each sigma")


class SexLengths(Section):
    weight: NonNegative = 1.0
    sizes: SizeRange | None = None


class LengthFrequencies(Section):
    """The fit to length samples. Each weight multiplies the sample's own; tails beyond sizes (mm) are folded in."""

    sex_ratio_weight: NonNegative = 1.0
    male: SexLengths = SexLengths()
    immature_female: SexLengths = SexLengths()
    mature_female: SexLengths = SexLengths()


class Projection(Section):
    """The projection made with every run."""

    last_year: Year = Field(description="B_projected is at the start of this year")
    size_limited: NonNegative = Field(description="tonnes a year")
    unrestricted: NonNegative = Field(description="tonnes a year")
    recruitment: Literal["resample", "lognormal"] = Field("resample", description='"resample" or "lognormal"')
    resample_years: YearRange = Field(description="deviations are drawn from these years")
    male_size_limits: tuple[NonNegative, NonNegative] | None = Field(None, description="mm, in seasons 1 and 2")
    female_size_limits: tuple[NonNegative, NonNegative] | None = Field(None, description="mm, in seasons 1 and 2")


class Prior(Section):
    kind: Literal["normal", "lognormal"]
    mean: Number
    sd: Positive | None = None
    cv: Positive | None = None

    @model_validator(mode="after")
    def _spread_fits_kind(self) -> Self:
        if self.kind == "normal" and (self.sd is None or self.cv is not None):
            raise ValueError("a normal prior takes mean and sd")
        if self.kind == "lognormal" and (self.cv is None or self.sd is not None or self.mean <= 0):
            raise ValueError("a lognormal prior takes a mean above 0 and cv")
        return self


class ParameterEntry(Section):
    fixed: Number | None = None
    initial: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    prior: Prior | None = None

    @model_validator(mode="after")
    def _fixed_or_free(self) -> Self:
        free = (self.initial, self.lower, self.upper)
        if self.fixed is not None:
            if any(value is not None for value in (*free, self.prior)):
                raise ValueError("a fixed parameter takes no initial, lower, upper or prior: remove them, or fixed")
        elif self.initial is None or self.lower is None or self.upper is None:
            raise ValueError("give initial, lower and upper, or else fixed")
        elif self.lower >= self.upper:
            raise ValueError(f"the lower bound {self.lower:g} must be below the upper bound {self.upper:g}")
        elif not self.lower <= self.initial <= self.upper:
            raise ValueError(
                f"the initial value {self.initial:g} is outside its bounds, {self.lower:g} to {self.upper:g}: "
                "move it inside them, or widen them"
            )
        elif self.prior is not None and self.prior.kind == "lognormal" and self.lower < 0:
            raise ValueError("a lognormal prior needs a lower bound of 0 or more")
        return self


class Settings(Section):
    """Everything in a stock file that shapes the model."""

    format: Literal[1] = Field(description="the version of this file's layout")
    name: str = Field(min_length=1)
    description: str = ""
    simulated: bool = Field(False, description="true labels all results as simulated")
    years: Years
    sizes: Sizes
    weight: Weight
    growth: Growth = Growth()
    recruitment: Recruitment
    fishery: Fishery
    vulnerability: Vulnerability
    indices: dict[Annotated[str, Field(pattern=NAME_PATTERN)], Index] = {}
    tags: Tags = Tags()
    length_frequencies: LengthFrequencies = LengthFrequencies()
    projection: Projection
    parameters: dict[str, ParameterEntry]


class StockFile(Settings):
    """A whole stock file: the settings, and where the data are."""

    tables: Tables
    units: Units = Units()

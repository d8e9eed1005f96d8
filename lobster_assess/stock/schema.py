"""What a stock file may say. The descriptions become the comments of a written `stock.toml`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from lobster_assess.io.schema_fields import (
    BY_SEASON,
    Label,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    SizeLimits,
    SizeRange,
    Switch,
    Year,
    YearRange,
)
from lobster_assess.io.tables.options import TableFile, Units
from lobster_assess.stock.presets import with_preset

FORMAT = 1
SEXES = ("male", "immature_female", "mature_female")
GROWTH_SEXES = ("male", "female")
TAGS, LENGTHS = "tags", "length_frequency"  # What results call the data sets that are not indices.
MOST_BINS = 200
MOST_YEARS = 500
NAME_PATTERN = r"^[a-z][a-z0-9_]*$"


def _vulnerability(cell: Any) -> Any:
    is_name = isinstance(cell, str) and cell.startswith("vulnerability_") and cell.isidentifier()
    if not is_name and not (type(cell) in (int, float) and 0 < cell <= 1):
        raise ValueError('expected a number above 0 and up to 1, or a parameter name such as "vulnerability_1"')
    return cell


VulnerabilityCell = Annotated[float | str, BeforeValidator(_vulnerability)]
Vulnerabilities = Annotated[tuple[VulnerabilityCell, VulnerabilityCell], BY_SEASON]
Seasons = tuple[Literal[1, 2], ...]
FutureRecruitment = Literal["resample", "lognormal", "autocorrelated"]


class Tables(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "Tags", columns.sex = "Its heading" }."""

    catch: TableFile
    size_limits: TableFile
    indices: TableFile | None = None
    length_frequencies: TableFile | None = None
    tags: TableFile | None = None
    measurements: TableFile | None = None
    area_catch: TableFile | None = None
    tag_records: TableFile | None = None


class Records(Section):
    """How raw records become length frequencies and tags."""

    size_offsets: dict[Label, Number] = Field({})
    weight_range: SizeRange = (1.0, 10.0)
    min_increment: Number = -10.0
    max_increment_per_season: Positive | None = None
    excluded_releases: tuple[tuple[Year, Literal[1, 2]], ...] = ()


class Years(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year = Field(description="the stock is unfished at the start of this year")
    last: Year = Field(description="the last year of catch")
    two_seasons_from: Year | None = Field(None, description="earlier years are one step each; leave out for one season")
    start_month: int = Field(4, strict=True, ge=1, le=12, description="of the fishing year, for dated records")
    reference: YearRange = Field(description="B_ref is the mean over these years")

    def seasons_in(self, year: int) -> int:
        return 2 if self.two_seasons_from is not None and year >= self.two_seasons_from else 1

    @property
    def seasons(self) -> int:
        """In the last year, and so in the future."""
        return self.seasons_in(self.last)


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
    """Growth and maturation."""

    curve: Literal["schnute_francis", "inverse_logistic", "moult"] = Field(
        "schnute_francis", description='"schnute_francis", "inverse_logistic" or "moult"'
    )
    eras: tuple[YearRange, ...] = Field((), max_length=10, description="first and last year of each, if growth changed")
    between_eras: Literal["matrices", "increments"] = Field(
        "matrices", description='what is interpolated in a gap between eras: "increments" or "matrices"'
    )
    male_moults: Seasons = Field((1, 2), min_length=1, description='for "moult": at the end of these seasons')
    female_moults: Seasons = Field((2,), min_length=1)
    maturation: Literal["each_year", "each_step"] = Field(
        "each_year", description='the logistic share matures "each_year" or "each_step"'
    )
    reference_sizes: SizeRange = Field((50.0, 80.0), description="mm; where growth_increment and growth_ratio apply")

    @field_validator("between_eras")
    @classmethod
    def _only_with_eras(cls, method: str, others: ValidationInfo) -> str:
        """Return the default where there is one era, so that a setting with no effect does not make a new stock."""
        return method if len(others.data.get("eras", ())) > 1 else "matrices"

    @property
    def suffixes(self) -> list[str]:
        """What each era adds to the names of its parameters."""
        return [f"_{at + 1}" for at in range(len(self.eras))] if len(self.eras) > 1 else [""]

    def moults(self, sex: str) -> tuple[int, ...]:
        return tuple(set(getattr(self, f"{sex}_moults")))


class Recruitment(Section):
    """Recruits to the model, the same number of each sex."""

    size_mean: Positive = Field(description="mm")
    size_sd: Positive = Field(description="mm")
    deviation_years: YearRange = Field(description="estimated; the last one is carried forward")
    bias_correct_first_year: bool = Field(True, description="false matches MSLM")
    deviation_groups: tuple[YearRange, ...] = Field((), description="spans of years that share one deviation")
    stock_recruit: Literal["none", "beverton_holt"] = Field("none", description='"none" or "beverton_holt"')
    spawning_lag: int = Field(2, strict=True, ge=0, le=20, description="years from spawning to recruitment, for that")


class Reserve(Section):
    year: Year
    share: Annotated[Positive, Field(lt=1)]


class Fishery(Section):
    """How the size-limited and unrestricted fisheries act."""

    handling_mortality: Share = Field(description="share of returned animals that die")
    berried_seasons: Seasons = Field((1,), description="mature females are not legal in these")
    size_limit_rule: Literal["midpoint", "proportional"] = Field(
        "midpoint", description='for a limit inside a bin: "midpoint" or "proportional"'
    )
    selectivity: Literal["double_normal", "logistic", "blended"] = Field(
        "double_normal", description='"double_normal", "logistic" or "blended"'
    )
    shared_right_width: Switch = Field(False, description="one right width for all epochs")
    selectivity_changes: tuple[Year, ...] = Field((), description="the first year of each later epoch")
    mortality: Literal["instantaneous", "finite"] = Field("instantaneous", description='"instantaneous" or "finite"')
    max_exploitation: Annotated[Positive, Field(lt=1)] = Field(0.8, description='the cap for "finite"')
    max_fishing_mortality: Annotated[Positive, Field(le=50)] = Field(
        10.0, description="for one fishery in one period; the cap starts to act at half of it"
    )
    index_biomass: Literal["mid_mortality", "less_half_catch"] = Field(
        "mid_mortality", description='what CPUE follows: "mid_mortality" or "less_half_catch"'
    )
    sampled_at: Literal["throughout", "start"] = Field(
        "throughout", description='when in a period pots are sampled: "throughout" or "start"'
    )
    initial_exploitation: Switch = Field(False, description="true starts in equilibrium with the parameter initial_U")
    msy_with_unrestricted: Switch = Field(True, description="MSY holds the last year's unrestricted catch")
    reserves: tuple[Reserve, ...] = Field((), description="marine reserves, as { year = ..., share = ... }")


class Vulnerability(Section):
    """Vulnerability in seasons 1 and 2: a number, or the name of a parameter."""

    male: Vulnerabilities
    immature_female: Vulnerabilities
    mature_female: Vulnerabilities


class LaterError(Section):
    from_year: Year
    value: NonNegative


class Index(Section):
    """A series of the indices table. Its sigma is sqrt(se^2 + process_error^2) / weight."""

    kind: Literal["cpue", "catch_rate", "prerecruit", "puerulus"] = Field(
        description='"cpue", "catch_rate", "prerecruit" or "puerulus"'
    )
    weight: Positive = 1.0
    process_error: NonNegative = Field(0.0, description="SD on the log scale")
    bias_corrected: Switch | None = Field(None, description="whether the prediction is the mean, not the median")
    drift: Switch = Field(False, description="true lets catchability drift, by the parameter q_drift_NAME")
    later_process_error: LaterError | None = Field(None, description="replaces process_error from that year")
    lag: Annotated[int, Field(strict=True, ge=0, le=50)] | None = Field(
        None, description="years from settlement to recruitment"
    )

    @model_validator(mode="after")
    def _lag_belongs_to_puerulus(self) -> Self:
        if (self.lag is None) == (self.kind == "puerulus"):
            raise ValueError("give a lag for a puerulus series, and for no other kind")
        return self

    @property
    def predicts_mean(self) -> bool:
        return self.kind != "puerulus" if self.bias_corrected is None else self.bias_corrected

    def process_error_in(self, year: int) -> float:
        later = self.later_process_error
        return later.value if later is not None and year >= later.from_year else self.process_error


class Tags(Section):
    """The fit to tag recaptures."""

    weight: Positive = Field(1.0, description="divides each sigma")
    likelihood: Literal["robust", "normal"] = Field("robust", description='"robust" or "normal"')


class SexLengths(Section):
    weight: NonNegative = 1.0
    sizes: SizeRange | None = None


class LengthFrequencies(Section):
    """The fit to length samples. Each weight multiplies the sample's own; tails beyond sizes (mm) are folded in."""

    likelihood: Literal["multinomial", "dirichlet_multinomial", "normal"] = Field(
        "multinomial", description='"multinomial", "dirichlet_multinomial" or "normal"'
    )
    market_sources: tuple[Label, ...] = Field((), description="sources that measure only animals above the size limit")
    market_skips_first_bin: Switch = Field(False, description="leave out the first bin above the limit too")
    sex_ratio_weight: NonNegative = 1.0
    male: SexLengths = SexLengths()
    immature_female: SexLengths = SexLengths()
    mature_female: SexLengths = SexLengths()


class Projection(Section):
    """The projection made with every run."""

    last_year: Year = Field(description="B_projected is at the start of this year")
    size_limited: NonNegative = Field(description="tonnes a year")
    unrestricted: NonNegative = Field(description="tonnes a year")
    recruitment: FutureRecruitment = Field("resample", description='"resample", "lognormal" or "autocorrelated"')
    resample_years: YearRange = Field(description="deviations are drawn from these years")
    male_size_limits: SizeLimits | None = Field(None, description="mm, in seasons 1 and 2")
    female_size_limits: SizeLimits | None = Field(None, description="mm, in seasons 1 and 2")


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


class StockHeading(Section):
    format: Literal[1] = Field(description="the version of this file's layout")
    name: str = Field(min_length=1)
    description: str = ""
    simulated: bool = Field(False, description="true labels all results as simulated")


class LengthSettings(StockHeading):
    """Everything in a stock file that shapes the length model."""

    model: Literal["length"] = Field("length", description="numbers by sex and size")
    preset: Literal["current", "2002"] = Field(
        "current", description='"current" or "2002": defaults for options left out'
    )
    years: Years
    sizes: Sizes
    weight: Weight
    growth: Growth = Growth()
    recruitment: Recruitment
    fishery: Fishery
    vulnerability: Vulnerability
    indices: dict[Annotated[str, Field(pattern=NAME_PATTERN)], Index] = Field({})
    tags: Tags = Tags()
    length_frequencies: LengthFrequencies = LengthFrequencies()
    projection: Projection
    parameters: dict[str, ParameterEntry]

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, document: Any) -> Any:
        return with_preset(document)


class StockFile(LengthSettings):
    """A whole stock file: the settings, and where the data are."""

    tables: Tables
    units: Units = Units()
    records: Records = Records()


Settings = LengthSettings  # SHIM

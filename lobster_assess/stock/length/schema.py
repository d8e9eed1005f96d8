"""What the stock file of a length model may say.

Each `...Section` is one table of `stock.toml`. Its docstring and the descriptions of its fields become the comments of
a written stock file, so they are worded for users. `docs/stock-file.md` explains every key.
"""

from typing import Annotated, Literal, Self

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
from lobster_assess.stock.common_schema import ParameterEntry, SeriesName, StockHeading
from lobster_assess.stock.length.presets import apply_preset

SEXES = ("male", "immature_female", "mature_female")  # The model's classes, in the order of its sex axis.
GROWTH_SEXES = ("male", "female")  # Growth, selectivity and size limits do not depend on maturity.
MOST_BINS = 200

# What results call the data sets that are not indices.
TAGS = "tags"
LENGTHS = "length_frequency"


def _check_vulnerability(value: object) -> object:
    """Return the value if it is a share above 0 or the name of a vulnerability parameter, and otherwise refuse it."""
    is_name = isinstance(value, str) and value.startswith("vulnerability_") and value.isidentifier()
    is_share = (type(value) is int or type(value) is float) and 0 < value <= 1
    if not is_name and not is_share:
        raise ValueError('expected a number above 0 and up to 1, or a parameter name such as "vulnerability_1"')
    return value


ShareOrParameter = Annotated[float | str, BeforeValidator(_check_vulnerability)]
SeasonalVulnerability = Annotated[tuple[ShareOrParameter, ShareOrParameter], BY_SEASON]
Seasons = tuple[Literal[1, 2], ...]
FutureRecruitment = Literal["resample", "lognormal", "autocorrelated"]


class LengthTablesSection(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "Tags", columns.sex = "Its heading" }."""

    catch: TableFile
    size_limits: TableFile
    indices: TableFile | None = None
    length_frequencies: TableFile | None = None
    tags: TableFile | None = None
    measurements: TableFile | None = None
    area_catch: TableFile | None = None
    tag_records: TableFile | None = None
    covariates: TableFile | None = None


class RecordsSection(Section):
    """How raw records become length frequencies and tags."""

    size_offsets: dict[Label, Number] = Field({})  # mm, added to every measurement from a source.
    weight_range: SizeRange = (1.0, 10.0)  # A length sample's weight is clipped to this.
    min_increment: Number = -10.0  # mm. A tag record with less growth is dropped.
    max_increment_per_season: Positive | None = None  # mm. A tag record with more growth is dropped.
    excluded_releases: tuple[tuple[Year, Literal[1, 2]], ...] = ()  # Each is a fishing year and its half.


class LengthYearsSection(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year = Field(description="the stock is unfished at the start of this year")
    last: Year = Field(description="the last year of catch")
    two_seasons_from: Year | None = Field(None, description="earlier years are one step each; leave out for one season")
    start_month: int = Field(4, strict=True, ge=1, le=12, description="of the fishing year, for dated records")
    reference: YearRange = Field(description="B_ref is the mean over these years")

    def seasons_in(self, year: int) -> int:
        """Return the number of seasons, and so of time steps, in one year."""
        return 2 if self.two_seasons_from is not None and year >= self.two_seasons_from else 1

    @property
    def seasons(self) -> int:
        """The number of seasons in the last year, and so in every future year."""
        return self.seasons_in(self.last)


class SizesSection(Section):
    """Size bins. The last is a plus group."""

    first: Positive = Field(description="lower edge of the first bin, mm")
    width: Positive = Field(description="mm")
    bins: int = Field(strict=True, ge=3, le=MOST_BINS, description="how many")


class WeightCurve(Section):
    """The weight of one sex at size: weight in kg = a * size^b, with size in mm."""

    a: Positive
    b: Annotated[Positive, Field(le=5)]


class WeightSection(Section):
    """Weight in kg is a * size^b, with size in mm."""

    male: WeightCurve
    immature_female: WeightCurve
    mature_female: WeightCurve


class GrowthSection(Section):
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
    def _ignore_without_eras(cls, method: str, earlier_fields: ValidationInfo) -> str:
        """Return the default where there is one era, so that a setting with no effect does not make a new stock."""
        eras = earlier_fields.data.get("eras", ())
        return method if len(eras) > 1 else "matrices"

    @property
    def suffixes(self) -> list[str]:
        """The suffix that each growth era adds to the names of its parameters. A single era adds none."""
        return era_suffixes(len(self.eras))

    def moults(self, sex: str) -> tuple[int, ...]:
        """Return the seasons at whose end males or females moult, each once."""
        return tuple(set(getattr(self, f"{sex}_moults")))


def era_suffixes(era_count: int) -> list[str]:
    """Return the suffix of each growth era's parameters: _1, _2 and so on, or one empty suffix for a single era."""
    if era_count < 2:
        return [""]
    return [f"_{era}" for era in range(1, era_count + 1)]


class RecruitmentSection(Section):
    """Recruits to the model, the same number of each sex."""

    size_mean: Positive = Field(description="mm")
    size_sd: Positive = Field(description="mm")
    deviation_years: YearRange = Field(description="estimated; the last one is carried forward")
    bias_correct_first_year: bool = Field(True, description="false matches MSLM")
    deviation_groups: tuple[YearRange, ...] = Field((), description="spans of years that share one deviation")
    stock_recruit: Literal["none", "beverton_holt"] = Field("none", description='"none" or "beverton_holt"')
    spawning_lag: int = Field(2, strict=True, ge=0, le=20, description="years from spawning to recruitment, for that")


class MarineReserve(Section):
    """A reserve that closes a share of the ground that is still open, from the start of a year."""

    year: Year
    share: Annotated[Positive, Field(lt=1)]


class FisherySection(Section):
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
    reserves: tuple[MarineReserve, ...] = Field((), description="marine reserves, as { year = ..., share = ... }")


class VulnerabilitySection(Section):
    """Vulnerability in seasons 1 and 2: a number, or the name of a parameter."""

    male: SeasonalVulnerability
    immature_female: SeasonalVulnerability
    mature_female: SeasonalVulnerability


class LaterProcessError(Section):
    """The process error of an index from one year on, as an SD on the log scale."""

    from_year: Year
    value: NonNegative


class LengthIndexSection(Section):
    """A series of the indices table. Its sigma is sqrt(se^2 + process_error^2) / weight."""

    kind: Literal["cpue", "catch_rate", "prerecruit", "puerulus"] = Field(
        description='"cpue", "catch_rate", "prerecruit" or "puerulus"'
    )
    weight: Positive = 1.0
    process_error: NonNegative = Field(0.0, description="SD on the log scale")
    bias_corrected: Switch | None = Field(None, description="whether the prediction is the mean, not the median")
    drift: Switch = Field(False, description="true lets catchability drift, by the parameter q_drift_NAME")
    later_process_error: LaterProcessError | None = Field(None, description="replaces process_error from that year")
    lag: Annotated[int, Field(strict=True, ge=0, le=50)] | None = Field(
        None, description="years from settlement to recruitment"
    )

    @model_validator(mode="after")
    def _check_lag(self) -> Self:
        """Refuse a puerulus series without a lag, and any other series with one."""
        has_lag = self.lag is not None
        needs_lag = self.kind == "puerulus"
        if has_lag != needs_lag:
            raise ValueError("give a lag for a puerulus series, and for no other kind")
        return self

    @property
    def predicts_mean(self) -> bool:
        """Whether the prediction is the mean of the index, not its median. By default it is, except for puerulus."""
        if self.bias_corrected is None:
            return self.kind != "puerulus"
        return self.bias_corrected

    def process_error_in(self, year: int) -> float:
        """Return the SD of the index's process error in one year, on the log scale."""
        later = self.later_process_error
        if later is not None and year >= later.from_year:
            return later.value
        return self.process_error


class TagsSection(Section):
    """The fit to tag recaptures."""

    weight: Positive = Field(1.0, description="divides each sigma")
    likelihood: Literal["robust", "normal"] = Field("robust", description='"robust" or "normal"')


class LengthsOfOneSex(Section):
    """The fit to the length frequencies of one sex."""

    weight: NonNegative = 1.0  # Multiplies each sample's own weight.
    sizes: SizeRange | None = None  # mm. The tails beyond these are compressed into the bins at each end.


class LengthFrequenciesSection(Section):
    """The fit to length samples. Each weight multiplies the sample's own; tails beyond sizes (mm) are folded in."""

    likelihood: Literal["multinomial", "dirichlet_multinomial", "normal"] = Field(
        "multinomial", description='"multinomial", "dirichlet_multinomial" or "normal"'
    )
    market_sources: tuple[Label, ...] = Field((), description="sources that measure only animals above the size limit")
    market_skips_first_bin: Switch = Field(False, description="leave out the first bin above the limit too")
    sex_ratio_weight: NonNegative = 1.0
    male: LengthsOfOneSex = LengthsOfOneSex()
    immature_female: LengthsOfOneSex = LengthsOfOneSex()
    mature_female: LengthsOfOneSex = LengthsOfOneSex()


class LengthProjectionSection(Section):
    """The projection made with every run."""

    last_year: Year = Field(description="B_projected is at the start of this year")
    size_limited: NonNegative = Field(description="tonnes a year")
    unrestricted: NonNegative = Field(description="tonnes a year")
    recruitment: FutureRecruitment = Field("resample", description='"resample", "lognormal" or "autocorrelated"')
    resample_years: YearRange = Field(description="deviations are drawn from these years")
    male_size_limits: SizeLimits | None = Field(None, description="mm, in seasons 1 and 2")
    female_size_limits: SizeLimits | None = Field(None, description="mm, in seasons 1 and 2")


class LengthSettings(StockHeading):
    """Everything in a stock file that shapes the length model."""

    model: Literal["length"] = Field("length", description="numbers by sex and size")
    preset: Literal["current", "2002"] = Field(
        "current", description='"current" or "2002": defaults for options left out'
    )
    years: LengthYearsSection
    sizes: SizesSection
    weight: WeightSection
    growth: GrowthSection = GrowthSection()
    recruitment: RecruitmentSection
    fishery: FisherySection
    vulnerability: VulnerabilitySection
    indices: dict[SeriesName, LengthIndexSection] = Field({})
    tags: TagsSection = TagsSection()
    length_frequencies: LengthFrequenciesSection = LengthFrequenciesSection()
    projection: LengthProjectionSection
    parameters: dict[str, ParameterEntry]

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, document: object) -> object:
        return apply_preset(document)


class LengthStockFile(LengthSettings):
    """A whole stock file of the length model: the settings, and where the data are."""

    tables: LengthTablesSection
    units: Units = Units()
    records: RecordsSection = RecordsSection()

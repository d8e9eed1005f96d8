"""What a stock file that states its own classes, seasons and fleets may say.

A file has this form if it has `[fleets]`. The descriptions become the comments of a written `stock.toml`.
"""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from lobster_assess.io.schema_fields import (
    NonNegative,
    Positive,
    Section,
    Share,
    SizeRange,
    Switch,
    Year,
    YearRange,
    at_most,
    expecting,
)
from lobster_assess.io.tables.options import TableFile, Units
from lobster_assess.stock.common_schema import ParameterEntry, SeriesName, StockHeading
from lobster_assess.stock.length.schema import MOST_BINS, FutureRecruitment, WeightCurve

MOST_CLASSES = 8
MOST_FLEETS = 20
MOST_SEASONS = 12
SeasonNumber = Annotated[int, Field(strict=True, ge=1, le=MOST_SEASONS)]
SeasonNumbers = Annotated[tuple[SeasonNumber, ...], Field(min_length=1)]
Logistic = Literal["logistic", "logistic_95", "logistic_scale"]
Timing = Annotated[Share | Literal["throughout"], expecting('a share from 0 to 1, or "throughout"')]
Vulnerability = Annotated[Share | str, expecting("shares from 0 to 1, or names of parameters")]
RecruitSizes = Annotated[
    Literal["normal", "gamma"] | tuple[NonNegative, ...], expecting('"normal", "gamma", or a share for each bin')
]
ScalingSize = Annotated[Positive | Literal["peak"], expecting('a size in mm, or "peak"')]
Weight = Annotated[WeightCurve | tuple[Positive, ...], expecting("{ a, b }, or a weight for each bin, all above 0")]
SharedBy = Literal["stock", "sex", "class"]


class GeneralTablesSection(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "Catch", columns.year = "Its heading" }."""

    catch: TableFile
    indices: TableFile | None = None
    length_frequencies: TableFile | None = None
    tags: TableFile | None = None
    tag_counts: TableFile | None = None
    weights: TableFile | None = None
    mortality_shares: TableFile | None = None
    covariates: TableFile | None = None


class GeneralYearsSection(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year
    last: Year = Field(description="the last year of catch")
    reference: YearRange | None = Field(None, description="B_ref is the mean over these years; by default, all")
    start: Literal["unfished", "fished", "free"] = Field(
        "unfished", description='the first year: "unfished", "fished" at the rate initial_U, or "free" numbers at size'
    )


class GeneralSizesSection(Section):
    """Size bins: first, width and bins, or else their edges. The last is a plus group."""

    first: Positive | None = Field(None, description="lower edge of the first bin, mm")
    width: Positive | None = Field(None, description="mm")
    bins: int | None = Field(None, strict=True, ge=2, le=MOST_BINS, description="how many")
    edges: tuple[Positive, ...] | None = Field(None, min_length=3, max_length=MOST_BINS + 1, description="mm")

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        """Refuse bins that are given in both ways or in neither, or whose edges do not rise."""
        are_given = [value is not None for value in (self.first, self.width, self.bins)]
        if (self.edges is None and not all(are_given)) or (self.edges is not None and any(are_given)):
            raise ValueError("give first, width and bins, or else edges")
        if self.edges is not None and (np.diff(self.edges) <= 0).any():
            raise ValueError("put the edges in rising order")
        return self

    @property
    def bin_edges(self) -> NDArray[np.floating]:
        """The lower edge of each bin, and then the nominal upper edge of the plus group."""
        if self.edges is not None:
            return np.array(self.edges)
        assert self.first is not None and self.width is not None and self.bins is not None
        return np.round(self.first + self.width * np.arange(self.bins + 1), 9)


class SeasonsSection(Section):
    """The time steps of a year. In each, spawners are counted first, then come deaths, growth and recruitment."""

    count: SeasonNumber = 1
    mortality_shares: tuple[Share, ...] | None = Field(None, description="each one's share of M; by default, equal")
    growth: SeasonNumbers | None = Field(None, description="animals grow and mature in these; by default, the last")
    recruitment: SeasonNumbers | None = Field(None, description="recruits arrive in these; by default, the last")
    spawning: SeasonNumber = Field(1, description="spawning biomass is counted at the start of this one")


class SpawningOgive(Section):
    size_50: Positive
    size_95: Positive


SpawningShare = Annotated[
    Share | tuple[Share, ...] | SpawningOgive,
    expecting("a share from 0 to 1, one for each bin, or { size_50, size_95 }"),
]


class ClassSection(Section):
    """Animals that are counted apart."""

    sex: Literal["male", "female", "both"] = Field(description='"male", "female" or "both"')
    growth: SeriesName | None = Field(None, description="its growth group; by default, the one named for its sex")
    weight: Weight | None = Field(
        None, description="kg: { a, b } for a * size^b, or one for each bin; the weights table can give it by year"
    )
    recruit_share: Share | None = Field(None, description="by default, equal among the classes that none matures into")
    spawning: SpawningShare = Field(
        0.0, description="the share that spawns: one number, one for each bin, or { size_50, size_95 }"
    )
    matures_into: SeriesName | None = Field(None, description="another class")
    own_mortality: Switch = Field(False, description="true gives it the parameter M_NAME in place of M")


class GrowthGroupSection(Section):
    """The growth of one or more classes."""

    curve: Literal["schnute_francis", "inverse_logistic", "moult", "linear", "matrix"] = Field(
        description='"schnute_francis", "inverse_logistic", "moult", "linear" or "matrix"'
    )
    moult_probability: Switch = Field(False, description="true lets the share that moults fall with size")
    reference_sizes: SizeRange = Field((50.0, 80.0), description="mm; where growth_increment and growth_ratio apply")
    matrix: tuple[tuple[NonNegative, ...], ...] | None = Field(
        None, description="a row for each bin before a moult, with the share that goes to each bin"
    )


class GeneralRecruitmentSection(Section):
    """Recruits to the model."""

    sizes: RecruitSizes = Field(description='their distribution: "normal", "gamma", or a share for each bin')
    largest_size: Positive | None = Field(None, description="mm; the bin that holds this is the last to get any")
    deviation_years: YearRange | None = Field(None, description="estimated; by default, all years")
    bias_corrected_from: Year | None = Field(None, description="the first year with a bias correction; by default, all")
    autocorrelated: Switch = Field(False, description="true adds the parameter recruitment_autocorrelation")
    stock_recruit: Literal["none", "beverton_holt"] = Field("none", description='"none" or "beverton_holt"')
    spawning_lag: int = Field(2, strict=True, ge=0, le=20, description="years from spawning to recruitment, for that")


class FleetSection(Section):
    """A fishery or a survey."""

    fishing: Literal["solved", "estimated", "none"] = Field(
        "solved", description='F is "solved" from the catch, or "estimated" with catch as data; a survey has "none"'
    )
    future: Literal["limit", "F", "catch"] | None = Field(
        None,
        description='it takes the "limit", or keeps its recent "F" or "catch"; by default the first fleet takes it',
    )
    selectivity: Literal[Logistic, "double_normal", "by_bin", "all"] | None = Field(
        None, description='"logistic", "logistic_95", "logistic_scale", "double_normal", "by_bin" or "all"'
    )
    selectivity_of: SeriesName | None = Field(None, description="another fleet, whose selectivity it shares")
    selectivity_by: SharedBy = Field("stock", description='one curve for the "stock", or each "sex" or "class"')
    scaled_at: ScalingSize | None = Field(None, description='selectivity is 1 at this size in mm, or at its "peak"')
    vulnerability: dict[SeriesName, tuple[Vulnerability, ...]] = Field(
        {}, description="for a class, a multiplier in each season: a number, or a parameter named vulnerability_..."
    )
    retention: Literal[Logistic, "all", "none", "minimum_size", "size_limits"] = Field(
        "all", description='"all", "none", "minimum_size", "size_limits" (a minimum and a maximum), or a logistic'
    )
    retention_by: SharedBy = Field("stock", description='one curve for the "stock", or each "sex" or "class"')
    closed_seasons: dict[SeriesName, SeasonNumbers] = Field({}, description="for a class, when none may be kept")
    f_penalty: NonNegative = Field(0.0, description="times the sum of squares of estimated ln F about their mean")


class GeneralIndexSection(Section):
    """A series of the indices table. Its sigma is sqrt(se^2 + process_error^2) / weight."""

    fleet: SeriesName
    unit: Literal["weight", "numbers"] = Field("weight", description='"weight" or "numbers"')
    fate: Literal["total", "retained"] = Field("total", description='all that are caught, "total", or the "retained"')
    timing: Timing = Field(0.5, description='the share of the season\'s mortality that has passed, or "throughout"')
    classes: tuple[SeriesName, ...] | None = Field(None, min_length=1, description="those counted; by default, all")
    catchability_of: SeriesName | None = Field(None, description="another series, whose q it shares")
    log_catchability: Switch = Field(True, description="false estimates q_NAME in place of ln_q_NAME")
    power: Switch = Field(False, description="true raises abundance to the parameter power_NAME")
    weight: Positive = 1.0
    process_error: NonNegative = Field(0.0, description="SD on the log scale")
    added_cv: Switch = Field(False, description="true adds the variance of the parameter added_cv_NAME")
    bias_corrected: Switch = Field(False, description="whether the prediction is the mean, not the median")
    emphasis: NonNegative = Field(1.0, description="multiplies its log likelihood")


class LengthSourceSection(Section):
    """A source in the table of length frequencies."""

    fleet: SeriesName
    fate: Literal["total", "retained", "discarded"] = Field("total", description='"total", "retained" or "discarded"')
    timing: Timing = Field(
        "throughout", description='the share of the season\'s mortality that has passed, or "throughout"'
    )
    likelihood: Literal["multinomial", "dirichlet_multinomial", "robust_normal"] = Field(
        "multinomial", description='"multinomial", "dirichlet_multinomial" or "robust_normal"'
    )
    weight: NonNegative = Field(1.0, description="multiplies each sample's own, which is its effective size")
    sex_ratio_weight: NonNegative = Field(1.0, description="the same, for the ratio of its classes")
    sizes: SizeRange | None = Field(None, description="mm; the tails beyond these are compressed")
    offset: Annotated[NonNegative, Field(le=0.01)] = Field(0.0, description="added to each share, to keep it above 0")
    emphasis: NonNegative = Field(1.0, description="multiplies its log likelihood")


class GeneralTagsSection(Section):
    """The fit to tag recaptures."""

    weight: Positive = Field(1.0, description="divides the sigma of each increment")
    likelihood: Literal["robust", "normal"] = Field("robust", description='of increments: "robust" or "normal"')
    count_floor: Annotated[NonNegative, Field(le=0.01)] = Field(1e-10, description="added to each share of tag_counts")
    count_emphasis: NonNegative = Field(1.0, description="multiplies the log likelihood of tag_counts")


class ReferencePointsSection(Section):
    """The target, and for the last two kinds, the sloping control rule that gives an overfishing limit."""

    target: Literal["msy", "spawners_per_recruit", "mean_spawning_biomass"] = Field(
        "msy", description='"msy", "spawners_per_recruit" or "mean_spawning_biomass"'
    )
    spawners_per_recruit: Annotated[Positive, Field(lt=1)] = Field(0.35, description="as a share of unfished")
    years: YearRange | None = Field(None, description="of the mean spawning biomass; by default, all")
    gamma: Positive = Field(1.0, description="F_msy over M, with that target")
    alpha: Annotated[NonNegative, Field(lt=1)] = Field(0.1, description="the status at which the slope reaches F = 0")
    beta: Share = Field(0.25, description="the status below which the directed fleets close")
    abc_share: Annotated[Positive, Field(le=1)] = Field(1.0, description="the ABC over the OFL")
    full_f_each_season: Switch = Field(False, description="true gives each season fished the whole F, as GMACS does")


class GeneralProjectionSection(Section):
    """The future, for projections and reference points. A span of years gives a mean; the default is the last year."""

    last_year: Year | None = Field(None, description="B_projected is at its start; by default, five years on")
    catch: NonNegative | None = Field(None, description="tonnes a year under the limit; by default, the last year's")
    recruitment: FutureRecruitment = Field("resample", description='"resample", "lognormal" or "autocorrelated"')
    resample_years: YearRange | None = Field(None, description="and of mean recruitment; by default, all estimated")
    fishing_years: YearRange | None = Field(None, description="of recent F and catch; by default, the last five")
    mortality_years: YearRange | None = Field(None, description="of M")
    mortality_share_years: YearRange | None = Field(None, description="of the seasons' shares of M")
    growth_years: YearRange | None = Field(None, description="with maturation, and the sizes of recruits")
    weight_years: YearRange | None = Field(None, description="of weight at size")
    selectivity_years: YearRange | None = Field(None, description="with retention and discard mortality")


class GeneralSettings(StockHeading):
    """Everything in such a stock file that shapes the length model."""

    model: Literal["length"] = Field("length", description="numbers by class and size")
    max_fishing_mortality: Annotated[Positive, Field(le=50)] = Field(
        10.0, description="for a solved F in one season; the cap starts to act at half of it"
    )
    years: GeneralYearsSection
    sizes: GeneralSizesSection
    seasons: SeasonsSection = SeasonsSection()
    classes: Annotated[dict[SeriesName, ClassSection], at_most(MOST_CLASSES)] = Field(min_length=1)
    growth: Annotated[dict[SeriesName, GrowthGroupSection], at_most(MOST_CLASSES)] = Field(min_length=1)
    recruitment: GeneralRecruitmentSection
    fleets: Annotated[dict[SeriesName, FleetSection], at_most(MOST_FLEETS)] = Field(min_length=1)
    indices: dict[SeriesName, GeneralIndexSection] = Field({})
    length_frequencies: dict[SeriesName, LengthSourceSection] = Field({})
    tags: GeneralTagsSection = GeneralTagsSection()
    reference_points: ReferencePointsSection = ReferencePointsSection()
    projection: GeneralProjectionSection = GeneralProjectionSection()
    parameters: dict[str, ParameterEntry]

    @property
    def deviation_years(self) -> tuple[int, int]:
        """The first and last year that has an estimated recruitment deviation."""
        return self.recruitment.deviation_years or (self.years.first, self.years.last)


class GeneralStockFile(GeneralSettings):
    """A whole stock file: the settings, and where the data are."""

    tables: GeneralTablesSection
    units: Units = Units()

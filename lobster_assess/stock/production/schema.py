"""What the stock file of a production model may say. The descriptions become the comments of a written one."""

from typing import Annotated, Literal

from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive, Section, Switch, Year, YearRange
from lobster_assess.io.tables.options import TableFile, Units
from lobster_assess.stock.schema import NAME_PATTERN, ParameterEntry, StockHeading

PRODUCTION = "production"
EXPLOITATION_RATE = "exploitation_rate"


class Years(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year = Field(description="the first year of catch")
    last: Year = Field(description="the last year of catch")
    reference: YearRange | None = Field(None, description="B_ref is the mean over these years")

    def seasons_in(self, year: int) -> int:
        return 1


class Dynamics(Section):
    """How biomass grows."""

    form: Literal["constant", "surplus"] = Field(description='"constant", or "surplus" for Pella-Tomlinson')
    start: Literal["unfished", "exploitation_rate"] = Field(
        "unfished", description='"unfished", or "exploitation_rate" for the first catch over that year\'s rate'
    )
    process_error: Switch = Field(False, description="true estimates a deviation for each year's production")
    max_exploitation: Annotated[Positive, Field(lt=1)] = Field(0.75, description="the most of its biomass a year takes")


class Series(Section):
    """A series of the indices table. Its SD on the log scale is sqrt(sigma_NAME^2 + se^2)."""

    kind: Literal["cpue", "exploitation_rate"] = Field("cpue", description='"cpue" or "exploitation_rate"')
    likelihood: Literal["robust", "lognormal"] = Field("robust", description='"robust" or "lognormal"')
    weight: Positive = Field(1.0, description="multiplies its log likelihood")
    bias_corrected: Switch = Field(True, description="whether the prediction is the mean, not the median")


class Projection(Section):
    """The projection made with every run, and the defaults of a plan."""

    last_year: Year = Field(description="B_projected is at the start of this year")
    size_limited: NonNegative = Field(description="the commercial catch, in tonnes a year")
    unrestricted: NonNegative = Field(0.0, description="all other catch, in tonnes a year")
    resample_years: YearRange | None = Field(None, description="production deviations are drawn from these years")
    index_sd: Annotated[NonNegative, Field(le=3)] | None = Field(
        None, description="the error of future CPUE; leave out for the estimated sigma"
    )


class Tables(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "catch" }."""

    catch: TableFile
    indices: TableFile


class ProductionSettings(StockHeading):
    model: Literal["production"] = Field(description="biomass alone, with no sizes")
    years: Years
    production: Dynamics
    indices: dict[Annotated[str, Field(pattern=NAME_PATTERN)], Series] = Field(min_length=1)
    projection: Projection
    parameters: dict[str, ParameterEntry]

    def series_of(self, kind: str) -> list[str]:
        return [name for name, series in self.indices.items() if series.kind == kind]


class ProductionFile(ProductionSettings):
    tables: Tables
    units: Units = Units()

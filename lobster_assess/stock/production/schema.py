"""What the stock file of a production model may say.

Each `...Section` is one table of `stock.toml`. Its docstring and the descriptions of its fields become the comments of
a written stock file, so they are worded for users. `docs/production.md` explains every key.
"""

from typing import Annotated, Literal

from pydantic import Field

from lobster_assess.io.schema_fields import NonNegative, Positive, Section, Switch, Year, YearRange
from lobster_assess.io.tables.options import TableFile, Units
from lobster_assess.stock.common_schema import ParameterEntry, SeriesName, StockHeading

PRODUCTION = "production"  # The value of the key `model`.
EXPLOITATION_RATE = "exploitation_rate"  # A kind of series, and the way to start from one.


class ProductionYearsSection(Section):
    """Fishing years, each named for its first calendar year."""

    first: Year = Field(description="the first year of catch")
    last: Year = Field(description="the last year of catch")
    reference: YearRange | None = Field(None, description="B_ref is the mean over these years")

    def seasons_in(self, year: int) -> int:
        """Return the number of time steps in one year, which for a production model is always 1."""
        return 1


class ProductionDynamicsSection(Section):
    """How biomass grows."""

    form: Literal["constant", "surplus"] = Field(description='"constant", or "surplus" for Pella-Tomlinson')
    start: Literal["unfished", "exploitation_rate"] = Field(
        "unfished", description='"unfished", or "exploitation_rate" for the first catch over that year\'s rate'
    )
    process_error: Switch = Field(False, description="true estimates a deviation for each year's production")
    max_exploitation: Annotated[Positive, Field(lt=1)] = Field(0.75, description="the most of its biomass a year takes")


class ProductionIndexSection(Section):
    """A series of the indices table. Its SD on the log scale is sqrt(sigma_NAME^2 + se^2)."""

    kind: Literal["cpue", "exploitation_rate"] = Field("cpue", description='"cpue" or "exploitation_rate"')
    likelihood: Literal["robust", "lognormal"] = Field("robust", description='"robust" or "lognormal"')
    weight: Positive = Field(1.0, description="multiplies its log likelihood")
    bias_corrected: Switch = Field(True, description="whether the prediction is the mean, not the median")


class ProductionProjectionSection(Section):
    """The projection made with every run, and the defaults of a plan."""

    last_year: Year = Field(description="B_projected is at the start of this year")
    size_limited: NonNegative = Field(description="the commercial catch, in tonnes a year")
    unrestricted: NonNegative = Field(0.0, description="all other catch, in tonnes a year")
    resample_years: YearRange | None = Field(None, description="production deviations are drawn from these years")
    index_sd: Annotated[NonNegative, Field(le=3)] | None = Field(
        None, description="the error of future CPUE; leave out for the estimated sigma"
    )


class ProductionTablesSection(Section):
    """The data. Each is a CSV file, or { file = "data.xlsx", sheet = "catch" }."""

    catch: TableFile
    indices: TableFile


class ProductionSettings(StockHeading):
    """Everything in a stock file that shapes a production model."""

    model: Literal["production"] = Field(description="biomass alone, with no sizes")
    years: ProductionYearsSection
    production: ProductionDynamicsSection
    indices: dict[SeriesName, ProductionIndexSection] = Field(min_length=1)
    projection: ProductionProjectionSection
    parameters: dict[str, ParameterEntry]

    def series_of(self, kind: str) -> list[str]:
        """Return the names of the series of one kind, "cpue" or "exploitation_rate"."""
        return [name for name, series in self.indices.items() if series.kind == kind]


class ProductionStockFile(ProductionSettings):
    """A whole stock file of a production model: the settings, and where the data are."""

    tables: ProductionTablesSection
    units: Units = Units()

"""The schema of a plan: what it may say, apart from its rules.

Each class is a table of the TOML file, and `PlanSettings` is the whole file. `docs/plans.md` is the users' account of
these keys. An "indicator" in a plan is a performance statistic, and a "future" is one replicate of the simulation.
"""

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
    SizeLimits,
    Year,
)
from lobster_assess.mse.plans.age import AgeModelSettings, AgeScenario
from lobster_assess.mse.plans.per_recruit import PerRecruitSettings
from lobster_assess.mse.plans.production import Multiplier, PlanProduction, ProductionScenario, UncertainValue
from lobster_assess.mse.plans.stated_model import StatedTable
from lobster_assess.stock.length.schema import FutureRecruitment

FORMAT = 1
BASE = "base"  # The name of the scenario by which rules are ranked.

FutureCount = Annotated[int, Field(strict=True, ge=2, le=20_000)]
RuleNumber = Annotated[int, Field(strict=True, ge=1)]


class PlanObservation(Section):
    """The table [observation]: how the data that rules read are generated.

    index = (intercept + slope * CPUE) * exp(sd * e - sd^2 / 2), where e is a standard normal AR(1) series.
    """

    series: str | None = None  # The stock's CPUE series that is continued. By default, the most recent.
    # The seasons whose CPUE is averaged. An offset year is last year's season 2 and this year's season 1.
    timing: Literal["offset_year", "fishing_year", "season_1"] = "offset_year"
    intercept: Number = 0.0  # Of the regression from CPUE to the index, in the index's unit.
    slope: Positive = 1.0  # Of that regression.
    lag: Annotated[int, Field(strict=True, ge=1, le=5)] = 1  # Years from an index to the limit that it sets.
    sd: ErrorSd | None = None  # Of the log index. By default, that of each posterior draw's residuals.
    autocorrelation: Correlation | None = None  # Of e, at a lag of one year.
    prerecruit_sd: ErrorSd = 0.3  # Of the log index of pre-recruits, as in Bentley et al. (2003).
    prerecruit_autocorrelation: Correlation = 0.0  # Of that index's errors, at a lag of one year.
    catchability_sd: ErrorSd = 0.0  # Of the log error in the q by which rules estimate biomass; one for each future.
    assessment_sd: ErrorSd = 0.2  # Of the log error of the simulated assessment of `tier_1` and `sloping`.
    assessment_autocorrelation: Correlation = 0.7  # Of that error, at a lag of one year.
    tags_a_year: Annotated[int, Field(strict=True, ge=0, le=2000)] = 100  # Recaptures generated for a refit.


class PlanCatches(Section):
    """The table [catches]: each sector's catch, in tonnes a year, and the implementation error of the limit."""

    first_limit: NonNegative | None = None  # The commercial limit in force when the simulation starts.
    # The fleets to which the limit applies, in a stock that states its own. By default, the stock file's.
    fleets: tuple[str, ...] | None = Field(None, min_length=1)
    recreational: NonNegative = 0.0  # Size-limited catch outside the limit.
    # Whether that keeps its first year's share of vulnerable biomass, and not its weight.
    recreational_follows_biomass: bool = Field(False, strict=True)
    customary: NonNegative | None = None  # Catch that no size limit restricts. By default, from the stock file.
    illegal: NonNegative | None = None  # The rest of the unrestricted catch. By default, from the stock file.
    error_sd: ErrorSd = 0.0  # Of the log of the commercial catch over its limit.
    error_autocorrelation: Correlation = 0.0  # Of that error, at a lag of one year.
    # The greatest share of its vulnerable biomass that a fishery takes in a season.
    max_exploitation: Annotated[Positive, Field(le=1)] | None = None
    season_1_share: Number | None = None  # Season 1 takes this share of the size-limited catch, plus slope * CPUE.
    season_1_share_slope: Number = 0.0  # That slope, per unit of CPUE at the start of the season.

    @model_validator(mode="after")
    def _check_season_1_share(self) -> Self:
        """Require an intercept if there is a slope, and otherwise a share from 0 to 1."""
        if self.season_1_share_slope:
            if self.season_1_share is None:
                raise ValueError("season_1_share_slope needs season_1_share, as the intercept of its line")
        elif self.season_1_share is not None and not 0 <= self.season_1_share <= 1:
            raise ValueError("season_1_share must be from 0 to 1")
        return self


class PlanRecruitment(Section):
    """The table [recruitment], or a scenario's departures from it. A key left out takes the stock's value."""

    kind: FutureRecruitment | None = None  # How future recruitment deviations are generated.
    resample_years: tuple[Year, Year] | None = None  # The first and last year whose deviations are resampled.
    autocorrelation: Correlation | None = None  # Of the deviations, at a lag of one year.

    @model_validator(mode="after")
    def _check_autocorrelation_is_used(self) -> Self:
        if self.autocorrelation is not None and self.kind not in (None, "autocorrelated"):
            raise ValueError('autocorrelation acts only with kind = "autocorrelated"; give that, or remove it')
        return self

    @property
    def implied_kind(self) -> FutureRecruitment | None:
        """The kind of recruitment, which is "autocorrelated" wherever an autocorrelation is given."""
        return self.kind if self.autocorrelation is None else "autocorrelated"

    def in_scenario(self, scenario: "Scenario") -> "PlanRecruitment":
        """Return these settings with a scenario's departures from them."""
        changes = scenario.recruitment or PlanRecruitment()
        kind = changes.implied_kind or self.implied_kind
        autocorrelation = self.autocorrelation if changes.autocorrelation is None else changes.autocorrelation
        return PlanRecruitment(
            kind=kind,
            resample_years=changes.resample_years or self.resample_years,
            autocorrelation=autocorrelation if kind == "autocorrelated" else None,
        )


class PerformanceSettings(Section):
    """The table [indicators]: the thresholds that performance statistics need, and any percentiles to report."""

    # The weights between market grades, in kg.
    grades: tuple[Positive, ...] = Field((0.6, 0.8, 1.0, 2.0, 2.5), min_length=1, max_length=20)
    low_cpue: Positive | None = None  # The threshold of p_low_cpue, in the index's unit.
    low_biomass: Positive | None = None  # The threshold of low_biomass_index, in tonnes.
    collapse: Annotated[Number, Field(ge=1)] = 1.0  # The threshold of p_collapse, in tonnes.
    percentiles: tuple[str, ...] = Field((), max_length=40)  # More statistics to report, such as final_depletion_q50.

    @model_validator(mode="after")
    def _check_grades_rise(self) -> Self:
        if list(self.grades) != sorted(set(self.grades)):
            raise ValueError("grades are out of order; list the weights between them, in kg, from low to high")
        return self


class Scenario(ProductionScenario):
    """An entry of [[scenario]]: a robustness trial, given as departures from the operating model."""

    name: str = Field(min_length=1)
    recruitment: PlanRecruitment | None = None  # Replaces keys of the plan's [recruitment].
    recruitment_multiplier: Multiplier = 1.0  # Multiplies the number of recruits.
    recruitment_shift_year: Year | None = None  # The first year of that multiplier. By default, the first simulated.
    observation_error_multiplier: Multiplier = 1.0  # Multiplies the SD of every index and simulated assessment.
    # The share by which both indices gain each year, compounded.
    catchability_trend: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    # CPUE becomes today's * (CPUE / today's)^hyperstability. A power below 1 hides declines.
    hyperstability: Annotated[Positive, Field(le=3)] = 1.0
    mortality_probability: Share = 0.0  # The yearly probability of an episode of extra natural mortality.
    mortality_share: Annotated[NonNegative, Field(lt=1)] = 0.0  # The share of the stock that an episode kills.
    illegal_multiplier: NonNegative = 1.0  # Multiplies the illegal catch.
    catch_multiplier: UncertainValue | None = None  # The commercial catch over its limit.
    catch_pattern: tuple[Multiplier, ...] = Field((1.0,), min_length=1)  # Multiplies that by scored year, and repeats.
    age: AgeScenario | None = None  # Departures from the plan's [age].
    catch_error_multiplier: Multiplier = 1.0  # Multiplies catches.error_sd.
    # By kind of rule, the parameters that every such rule takes here. `checks.py` validates them against the rules.
    retuned: dict[str, dict[str, object]] = Field({})
    male_size_limits: SizeLimits | None = None  # In mm, for each season. By default, the stock's.
    female_size_limits: SizeLimits | None = None  # In mm, for each season. By default, the stock's.

    @model_validator(mode="after")
    def _check_paired_keys(self) -> Self:
        """Refuse a key that would have no effect without another."""
        if bool(self.mortality_probability) != bool(self.mortality_share):
            raise ValueError("mortality_probability and mortality_share act together; give both, or neither")
        if self.recruitment_shift_year is not None and self.recruitment_multiplier == 1:
            raise ValueError("recruitment_shift_year acts only with a recruitment_multiplier; give one")
        return self


class Objective(Section):
    """An entry of [[objective]]: a performance statistic that counts towards utility (Bentley et al. 2003)."""

    indicator: str  # The name of the statistic, which is scaled from 0 (worst) to 1 (best).
    minimum: Share = 0.0  # The scaled value below which its utility is 0.
    satiation: Share = 1.0  # The scaled value from which its utility is 1.

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.minimum > self.satiation:
            raise ValueError("thresholds are out of order: minimum must not be above satiation")
        return self


class Constraint(Section):
    """An entry of [[constraint]]: bounds that a rule's performance must meet for the rule to be chosen."""

    indicator: str  # The name of a performance statistic.
    at_least: Number | None = None  # The lower bound, in the statistic's unit.
    at_most: Number | None = None  # The upper bound, in the statistic's unit.
    scenario: str | None = None  # The scenario in which it must hold. By default, every one.

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        """Require one bound, or two in order."""
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least or at_most")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("thresholds are out of order: at_least must not be above at_most")
        return self


class ComparisonSettings(Section):
    """The table [comparison], which asks for the tables of differences and ranks of Breen et al. (2003)."""

    indicators: tuple[str, ...] = Field(min_length=1, max_length=20)  # The performance statistics to compare.
    target_biomass: Positive | None = None  # In tonnes. If given, mean_biomass is ranked by its nearness to this.


class RuleSearchSettings(Section):
    """The table [search]: the effort to spend on each [[rule]] that has a range."""

    evaluations: Annotated[int, Field(strict=True, ge=32, le=1000)] = 160  # The number of rules to simulate.
    futures: FutureCount | None = None  # The futures for each of them. By default, as many as the plan's.


class SearchRange(Section):
    """The values to search of one parameter of a rule, written { min = ..., max = ... } in the parameter's unit."""

    min: Number
    max: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class PlanSettings(Section):
    """All that a plan says."""

    format: Literal[1] = 1  # The version of the file's layout.
    name: str = ""  # Shown in the report.
    description: str = ""  # Shown in the report.
    years: Annotated[int, Field(strict=True, ge=2, le=200)] = 20  # Years that are scored; the rule sets their limits.
    settling_years: Annotated[int, Field(strict=True, ge=0, le=100)] = 0  # Years simulated before those.
    futures: FutureCount | None = None  # Replicates of each scenario. By default, one for each posterior draw.
    trajectories: tuple[RuleNumber, ...] = Field((), max_length=12)  # The rules whose every future is kept.
    observation: PlanObservation = PlanObservation()
    catches: PlanCatches = PlanCatches()
    recruitment: PlanRecruitment = PlanRecruitment()
    production: PlanProduction = PlanProduction()
    age: AgeModelSettings | None = None
    per_recruit: PerRecruitSettings | None = None
    indicators: PerformanceSettings = PerformanceSettings()
    comparison: ComparisonSettings | None = None
    search: RuleSearchSettings = RuleSearchSettings()
    scenario: tuple[Scenario, ...] = ()  # As written. `scenarios` adds the base scenario.
    objective: tuple[Objective, ...] = Field((), max_length=8)
    constraint: tuple[Constraint, ...] = ()
    # As written. The keys of an entry depend on its kind, so `rule_reader.py` validates them.
    rule: tuple[dict[str, object], ...] = Field(min_length=1)

    @property
    def stated_models(self) -> dict[str, StatedTable]:
        """The tables that each state a whole operating model, by their keys."""
        return {key: table for key, table in self if isinstance(table, StatedTable)}

    @property
    def unscored_years(self) -> int:
        """The number of years that are simulated before the first that is scored."""
        return max(self.observation.lag, self.settling_years)

    @property
    def all_years(self) -> int:
        """The number of years that are simulated, scored or not."""
        return self.unscored_years + self.years

    @property
    def named_statistics(self) -> dict[tuple[str, ...], str]:
        """The name of each performance statistic that the plan uses, by the key at which it is written."""
        names: dict[tuple[str, ...], str] = {}
        for position, objective in enumerate(self.objective):
            names["objective", str(position), "indicator"] = objective.indicator
        for position, constraint in enumerate(self.constraint):
            names["constraint", str(position), "indicator"] = constraint.indicator
        for position, name in enumerate(self.indicators.percentiles):
            names["indicators", "percentiles", str(position)] = name
        if self.comparison is not None:
            for position, name in enumerate(self.comparison.indicators):
                names["comparison", "indicators", str(position)] = name
        return names

    @property
    def recruitment_tables(self) -> dict[tuple[str, ...], PlanRecruitment]:
        """The plan's table of recruitment and those of its scenarios, by the keys at which they are written."""
        tables: dict[tuple[str, ...], PlanRecruitment] = {("recruitment",): self.recruitment}
        for position, scenario in enumerate(self.scenario):
            if scenario.recruitment is not None:
                tables["scenario", str(position), "recruitment"] = scenario.recruitment
        return tables

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Every scenario, with the base first. That has no departures, unless the plan has a scenario of its name."""
        by_name = {BASE: Scenario(name=BASE)}
        for scenario in self.scenario:
            by_name[scenario.name] = scenario
        return tuple(by_name.values())

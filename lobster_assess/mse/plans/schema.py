"""What a plan may say, apart from its rules."""

from typing import Annotated, Any, Literal, Self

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
from lobster_assess.mse.plans.age import AgeModel, AgeTrial
from lobster_assess.mse.plans.per_recruit import PerRecruit
from lobster_assess.mse.plans.production import Production, ProductionTrial, Uncertain
from lobster_assess.mse.plans.stated_model import StatedTable
from lobster_assess.stock.schema import FutureRecruitment

FORMAT = 1
BASE = "base"


def _count(least: int, most: int) -> Any:
    return Field(strict=True, ge=least, le=most)


class Observation(Section):
    series: str | None = None
    timing: Literal["offset_year", "fishing_year", "season_1"] = "offset_year"
    intercept: Number = 0.0
    slope: Positive = 1.0
    lag: Annotated[int, _count(1, 5)] = 1
    sd: ErrorSd | None = None
    autocorrelation: Correlation | None = None
    prerecruit_sd: ErrorSd = 0.3
    prerecruit_autocorrelation: Correlation = 0.0
    catchability_sd: ErrorSd = 0.0
    assessment_sd: ErrorSd = 0.2
    assessment_autocorrelation: Correlation = 0.7
    tags_a_year: Annotated[int, _count(0, 2000)] = 100


class Catches(Section):
    first_limit: NonNegative | None = None
    recreational: NonNegative = 0.0
    recreational_follows_biomass: bool = Field(False, strict=True)
    customary: NonNegative | None = None
    illegal: NonNegative | None = None
    error_sd: ErrorSd = 0.0
    error_autocorrelation: Correlation = 0.0
    max_exploitation: Annotated[Positive, Field(le=1)] | None = None
    season_1_share: Number | None = None
    season_1_share_slope: Number = 0.0

    @model_validator(mode="after")
    def _share_is_a_share(self) -> Self:
        if self.season_1_share_slope and self.season_1_share is None:
            raise ValueError("season_1_share_slope needs season_1_share, as the intercept of its line")
        if not self.season_1_share_slope and not 0 <= (self.season_1_share or 0) <= 1:
            raise ValueError("season_1_share must be from 0 to 1")
        return self


class Recruitment(Section):
    kind: FutureRecruitment | None = None
    resample_years: tuple[Year, Year] | None = None
    autocorrelation: Correlation | None = None

    @model_validator(mode="after")
    def _autocorrelation_is_used(self) -> Self:
        if self.autocorrelation is not None and self.kind not in (None, "autocorrelated"):
            raise ValueError('autocorrelation acts only with kind = "autocorrelated"; give that, or remove it')
        return self

    @property
    def implied_kind(self) -> FutureRecruitment | None:
        return self.kind if self.autocorrelation is None else "autocorrelated"

    def in_scenario(self, scenario: "Scenario") -> "Recruitment":
        """Return these settings with a scenario's departures from them."""
        changes = scenario.recruitment or Recruitment()
        kind = changes.implied_kind or self.implied_kind
        rho = self.autocorrelation if changes.autocorrelation is None else changes.autocorrelation
        return Recruitment(
            kind=kind,
            resample_years=changes.resample_years or self.resample_years,
            autocorrelation=rho if kind == "autocorrelated" else None,
        )


class Measures(Section):
    grades: tuple[Positive, ...] = Field((0.6, 0.8, 1.0, 2.0, 2.5), min_length=1, max_length=20)
    low_cpue: Positive | None = None
    low_biomass: Positive | None = None
    collapse: Annotated[Number, Field(ge=1)] = 1.0
    percentiles: tuple[str, ...] = Field((), max_length=40)

    @model_validator(mode="after")
    def _grades_rise(self) -> Self:
        if list(self.grades) != sorted(set(self.grades)):
            raise ValueError("grades are out of order; list the weights between them, in kg, from low to high")
        return self


class Scenario(ProductionTrial):
    name: str = Field(min_length=1)
    recruitment: Recruitment | None = None
    recruitment_multiplier: Annotated[NonNegative, Field(le=10)] = 1.0
    recruitment_shift_year: Year | None = None
    observation_error_multiplier: Annotated[NonNegative, Field(le=10)] = 1.0
    catchability_trend: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    hyperstability: Annotated[Positive, Field(le=3)] = 1.0
    mortality_probability: Share = 0.0
    mortality_share: Annotated[NonNegative, Field(lt=1)] = 0.0
    illegal_multiplier: NonNegative = 1.0
    catch_multiplier: Uncertain | None = None
    catch_pattern: tuple[Annotated[NonNegative, Field(le=10)], ...] = Field((1.0,), min_length=1)
    age: AgeTrial | None = None
    catch_error_multiplier: Annotated[NonNegative, Field(le=10)] = 1.0
    retuned: dict[str, dict[str, Any]] = Field({})
    male_size_limits: SizeLimits | None = None
    female_size_limits: SizeLimits | None = None

    @model_validator(mode="after")
    def _nothing_is_idle(self) -> Self:
        if bool(self.mortality_probability) != bool(self.mortality_share):
            raise ValueError("mortality_probability and mortality_share act together; give both, or neither")
        if self.recruitment_shift_year is not None and self.recruitment_multiplier == 1:
            raise ValueError("recruitment_shift_year acts only with a recruitment_multiplier; give one")
        return self


class Objective(Section):
    indicator: str
    minimum: Share = 0.0
    satiation: Share = 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.minimum > self.satiation:
            raise ValueError("thresholds are out of order: minimum must not be above satiation")
        return self


class Constraint(Section):
    indicator: str
    at_least: Number | None = None
    at_most: Number | None = None
    scenario: str | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least or at_most")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("thresholds are out of order: at_least must not be above at_most")
        return self


class Comparison(Section):
    indicators: tuple[str, ...] = Field(min_length=1, max_length=20)
    target_biomass: Positive | None = None


class Search(Section):
    evaluations: Annotated[int, _count(32, 1000)] = 160
    futures: Annotated[int, _count(2, 20_000)] | None = None


class Range(Section):
    min: Number
    max: Number

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class Settings(Section):
    format: Literal[1] = 1
    name: str = ""
    description: str = ""
    years: Annotated[int, _count(2, 200)] = 20
    settling_years: Annotated[int, _count(0, 100)] = 0
    futures: Annotated[int, _count(2, 20_000)] | None = None
    trajectories: tuple[Annotated[int, Field(strict=True, ge=1)], ...] = Field((), max_length=12)
    observation: Observation = Observation()
    catches: Catches = Catches()
    recruitment: Recruitment = Recruitment()
    production: Production = Production()
    age: AgeModel | None = None
    per_recruit: PerRecruit | None = None
    indicators: Measures = Measures()
    comparison: Comparison | None = None
    search: Search = Search()
    scenario: tuple[Scenario, ...] = ()
    objective: tuple[Objective, ...] = Field((), max_length=8)
    constraint: tuple[Constraint, ...] = ()
    rule: tuple[dict[str, Any], ...] = Field(min_length=1)

    @property
    def stated_models(self) -> dict[str, StatedTable]:
        return {key: table for key, table in self if isinstance(table, StatedTable)}

    @property
    def unscored_years(self) -> int:
        return max(self.observation.lag, self.settling_years)

    @property
    def all_years(self) -> int:
        return self.unscored_years + self.years

    @property
    def named_indicators(self) -> dict[tuple[str, ...], str]:
        """Each that the plan uses, by its key."""
        named: dict[tuple[str, ...], str] = {
            (table, str(at), "indicator"): entry.indicator
            for table in ("objective", "constraint")
            for at, entry in enumerate(getattr(self, table))
        }
        compared = self.comparison.indicators if self.comparison else ()
        named |= {("indicators", "percentiles", str(at)): name for at, name in enumerate(self.indicators.percentiles)}
        return named | {("comparison", "indicators", str(at)): name for at, name in enumerate(compared)}

    @property
    def recruitment_tables(self) -> dict[tuple[str, ...], Recruitment]:
        """The plan's own table of recruitment and those of its scenarios, by their keys."""
        of_scenarios: dict[tuple[str, ...], Recruitment] = {
            ("scenario", str(at), "recruitment"): scenario.recruitment
            for at, scenario in enumerate(self.scenario)
            if scenario.recruitment is not None
        }
        return {("recruitment",): self.recruitment, **of_scenarios}

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The base case first. It has no departures, unless the plan states a scenario of its name."""
        stated = {scenario.name: scenario for scenario in self.scenario}
        return tuple(({BASE: Scenario(name=BASE)} | stated).values())


_ONLY_OF = {
    "length": (
        *(f"observation.{name}" for name in ("timing", "prerecruit_sd", "prerecruit_autocorrelation", "tags_a_year")),
        *(f"catches.{name}" for name in ("season_1_share", "season_1_share_slope")),
        "recruitment.resample_years",
        *("indicators.grades", "scenario.male_size_limits", "scenario.female_size_limits"),
    ),
    "production": (
        *(f"production.{name}" for name in Production.model_fields),
        *(f"scenario.{name}" for name in ProductionTrial.model_fields),
    ),
    "age": ("observation.assessment_sd", "observation.assessment_autocorrelation", "scenario.age"),
    "recruits": (
        "recruitment.kind",
        "recruitment.autocorrelation",
        "scenario.recruitment",
        "scenario.recruitment_multiplier",
        "scenario.recruitment_shift_year",
    ),
    "lobsters": (
        *(f"catches.{name}" for name in ("recreational", "recreational_follows_biomass", "customary", "illegal")),
        "scenario.illegal_multiplier",
    ),
}


def keys_only_of(*models: str) -> tuple[str, ...]:
    """The keys that need one of these models, or a model with recruits, or one with a lobster fishery's sectors."""
    return tuple(key for model in models for key in _ONLY_OF[model])

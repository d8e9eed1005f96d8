"""The posterior draws of the length model as an operating model. What a plan leaves out is taken from the stock."""

from collections.abc import Iterator, Mapping

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float, Integer

from lobster_assess.assessment.projections.length_draws import parameter_values, recent_fishing_of, starting_states
from lobster_assess.assessment.projections.recruitment import (
    RecruitmentModel,
    future_recruits,
    recent_autocorrelation,
    recruitment_autocorrelation_warnings,
)
from lobster_assess.assessment.status_indicators import unfished_level_warnings
from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.random_streams import Stream, keyed_normals, uniform_from_normal
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.models.length.design import assumed_weight, future_regimes
from lobster_assess.models.length.dynamics.future import FutureFleets
from lobster_assess.models.length.model import LengthModel
from lobster_assess.mse.operating_models.length import fishing_year
from lobster_assess.mse.operating_models.length.assessor import LengthAssessors
from lobster_assess.mse.operating_models.length.cpue_index import yearly_index
from lobster_assess.mse.operating_models.length.fishing_year import (
    FisheryDesign,
    LengthConstants,
    LengthDraw,
    LengthProcessError,
    LengthSamples,
    LengthScenarioInputs,
    LengthState,
    SeasonSplit,
)
from lobster_assess.mse.operating_models.length.fleet_index import fleet_index
from lobster_assess.mse.operating_models.length.plan_checks import plan_problems
from lobster_assess.mse.operating_models.length.year_ahead import rule_targets
from lobster_assess.mse.operating_models.plan_inputs import real_archive, starting_catches
from lobster_assess.mse.operating_models.posterior_draws import PosteriorDraws
from lobster_assess.mse.operating_models.protocol import (
    Assessor,
    Beginning,
    OperatingModel,
    Outcome,
    ReferenceLevel,
    Replicates,
    Seed,
    SettingValue,
)
from lobster_assess.mse.performance.groups import (
    MSY_STATISTICS,
    SPAWNER_STATISTICS,
    SPAWNER_TARGET_STATISTICS,
    TODAYS_SPAWNER_STATISTICS,
)
from lobster_assess.mse.plans.model_keys import keys_specific_to
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.observations import CPUE, LENGTH_FIT, PRERECRUITS, YEAR_AHEAD
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.stock.base_stock import cpue_series
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.structure.structure import Structure, StructuredStock

_KEYS_ABOUT_SEASONS = ("observation.timing", "catches.season_1_share", "catches.season_1_share_slope")
_KEYS_ABOUT_ASSESSMENT = ("observation.assessment_sd", "observation.assessment_autocorrelation")
_UNCAPPED_EXPLOITATION = 1e12  # Finite, so that it gives 0 and not NaN when it multiplies no biomass.
_NO_STOCK_RECRUITMENT = (
    "Recruitment in this model does not fall with spawning biomass, so a depleted stock always recovers. Judge rules "
    "by how seldom they deplete it, and try a scenario of lower recruitment."
)


class LengthOperatingModel(
    OperatingModel[LengthDraw, LengthScenarioInputs, LengthConstants, LengthProcessError, LengthState]
):
    """Each future carries on from one posterior draw, with the step that was fitted.

    Parameters
    ----------
    stock
        The stock that was fitted.
    draws
        Its posterior, by chain and draw.
    plan
        The evaluation's plan, which is checked against the stock.
    """

    futures_at_once = 1
    runs_on_devices = True
    assessment_data = LENGTH_FIT

    def __init__(self, stock: StructuredStock, draws: xr.Dataset, plan: Plan) -> None:
        structure = stock.structure
        self._stock = stock
        self._structure = structure
        self._plan = plan.settings
        self._model = LengthModel(stock)
        self._series = self._plan.observation.series or next(iter(cpue_series(stock)), None)
        self._splits_two_seasons = not structure.reports_by_fleet and len(structure.seasons) == 2

        refused_keys = _keys_without_meaning(structure)
        described_as = "a stock that states its own fleets" if structure.reports_by_fleet else "the length model"
        raise_if_any([*plan.unused_key_problems(refused_keys, described_as), *plan_problems(plan, stock, self._series)])
        self.unused_keys = refused_keys if self._splits_two_seasons else (*refused_keys, *_KEYS_ABOUT_SEASONS)

        self._draws = PosteriorDraws(draws)
        pooled = self._draws.pooled
        self._values = parameter_values(stock, pooled)
        self._levels = _reference_levels(self._draws, structure)
        self.available_draws = self._draws.count
        self.first_year = structure.last_year + 1
        self.reference = ReferenceLevel("B_ref", float(draws.B_ref.median()))
        # The default weight grades are those of New Zealand's market.
        has_grades = not structure.reports_by_fleet or "grades" in self._plan.indicators.model_fields_set
        self.extra_statistics = _supported_statistics(self._levels, has_grades)

        if isinstance(stock, LengthStock):
            self._index = yearly_index(stock, self._series, self._values, pooled.index_biomass.to_numpy(), plan)
            self.assessors = LengthAssessors(stock, self._plan, self._series)
        else:
            self._index = fleet_index(self._model, self._series, self._values, self._draws.count, plan)
        self.observed_past = self._index.past
        self.index_today = None if self.observed_past is None else self.observed_past.today

        fleets = _future_fleets(structure, self._plan.catches.fleets)
        self._design = FisheryDesign(self._model.design, fleets, self._index.series, self._index.ends_year)
        # The reference points of the control rule are those of the stock's own directed fleets.
        has_target = structure.control_rule is not None and fleets.limited == structure.limited_fleets
        self._every_draw = LengthDraw(
            values=self._values,
            start=starting_states(pooled),
            recent=recent_fishing_of(structure, pooled),
            q=self._index.q,
            cpue_power=self._index.power,
            last_cpue=self._index.last_by_season,
            target=rule_targets(structure, pooled) if has_target else None,
        )
        self.indices: tuple[str, ...] = () if self._series is None else (CPUE,)
        if structure.regulations is not None:
            self.indices += (PRERECRUITS,)
        if has_target:
            self.indices += YEAR_AHEAD

        projected = stock.projected_catches
        self._catches = starting_catches(plan, projected.limited, projected.other or 0.0)
        self.first_limit = self._catches.first_limit

        past_commercial = _past_landings(structure, fleets, pooled) - self._plan.catches.recreational
        self._archive = real_archive(plan, self._index.observed, past_commercial.clip(lower=0))
        self.warnings = tuple(self._warnings(draws))

    def _warnings(self, draws: xr.Dataset) -> Iterator[str]:
        """Yield what these futures leave out of the fitted stock."""
        stock = self._stock
        scenarios = self._plan.scenarios
        if not self._structure.recruitment.has_beverton_holt:
            yield _NO_STOCK_RECRUITMENT

        remedy = 'Set recruitment.kind = "autocorrelated" in the plan, or in a scenario.'
        recruitment_models = [self._recruitment(scenario) for scenario in scenarios]
        yield from recruitment_autocorrelation_warnings(stock, draws, recruitment_models, remedy)

        drift = float(np.median(self._values.get(f"q_drift_{self._series}", 0.0)))
        if drift and not any(scenario.catchability_trend for scenario in scenarios):
            yield (
                f"In the fit, the catchability of {self._series} changes by {np.expm1(drift):+.1%} a year. In these "
                f"futures it stays level. Add a scenario with catchability_trend = {np.expm1(drift):.2g}."
            )
        yield from self._covariate_warnings()
        yield from unfished_level_warnings(draws, stock.open_share)

        last_fished = stock.last_year_fished
        splits_as_before = self._splits_two_seasons and self._plan.catches.season_1_share is None
        if splits_as_before and last_fished != stock.settings.years.last:
            yield f"Catches are split between seasons as in {last_fished}, the last year of real fishing."

    def _covariate_warnings(self) -> Iterator[str]:
        """Yield a warning for each parameter that follows a covariate in the fit, since no future one is simulated."""
        for name, entry in self._stock.settings.parameters.items():
            if entry.covariate is not None:
                yield (
                    f"In the fit, {name} varies with {entry.covariate}. In these futures it stays level, so they leave "
                    "out that variation and any trend. Allow for them with a scenario, or a larger error."
                )

    def _recruitment(self, scenario: Scenario) -> RecruitmentModel:
        """Return how a scenario draws recruitment: as the plan says, or else as the stock's projection does."""
        planned = self._plan.recruitment.in_scenario(scenario)
        assumed = self._structure.future
        return RecruitmentModel(
            kind=planned.kind or assumed.recruitment_kind,
            recent_years=planned.resample_years or assumed.recruitment,
            autocorrelation=planned.autocorrelation,
        )

    @property
    def _season_1_share(self) -> float:
        planned = self._plan.catches.season_1_share
        recorded = self._every_draw.recent.last_landings[0, 0, self._structure.main_fleet]
        return float(recorded if planned is None else planned)

    @property
    def assumed_settings(self) -> dict[str, SettingValue]:
        """The value in use of each key whose default comes from the stock. Errors are medians over draws."""
        recruitment = self._recruitment(self._plan.scenarios[0])
        autocorrelation = recent_autocorrelation(self._stock, self._draws.pooled, recruitment.recent_years)
        return {
            "observation.series": self._series,
            "observation.sd": float(np.median(self._index.error.sd)),
            "observation.autocorrelation": float(np.median(self._index.error.autocorrelation)),
            "catches.first_limit": self._catches.first_limit,
            "catches.fleets": ", ".join(self._structure.fleets[fleet].name for fleet in self._design.fleets.limited),
            "catches.customary": self._catches.customary,
            "catches.illegal": self._catches.illegal,
            "catches.season_1_share": self._season_1_share,
            "recruitment.kind": recruitment.kind,
            "recruitment.resample_years": None if recruitment.kind == "lognormal" else recruitment.recent_years,
            "recruitment.autocorrelation": autocorrelation if recruitment.kind == "autocorrelated" else None,
        }

    def scenario_inputs(self, scenario: Scenario) -> LengthScenarioInputs:
        """Return the scenario's size limits and catches, with the arrays of the stock's dynamics."""
        catches = self._plan.catches
        data = self._model.data.dynamics
        regimes = future_regimes(self._model.design, scenario.male_size_limits, scenario.female_size_limits)
        other_catch = None
        if self._stock.projected_catches.other is not None:
            other_catch = np.float64(self._catches.customary + scenario.illegal_multiplier * self._catches.illegal)
        season_split = None
        if self._splits_two_seasons:
            season_split = SeasonSplit(np.float64(self._season_1_share), np.float64(catches.season_1_share_slope))
        grade_edges = self._plan.indicators.grades
        weight = np.asarray(assumed_weight(data.weight, self._structure))
        grade_of_size = np.searchsorted(grade_edges, KG_A_TONNE * weight, side="right")
        last_season_cpue = self._index.last_season_cpue
        return LengthScenarioInputs(
            data=data._replace(future_regimes=regimes),
            recreational=np.float64(catches.recreational),
            recreational_follows_biomass=np.bool_(catches.recreational_follows_biomass),
            other_catch=other_catch,
            season_split=season_split,
            max_exploitation=np.float64(catches.max_exploitation or _UNCAPPED_EXPLOITATION),
            index_weights=self._index.season_weights,
            last_season_cpue=None if last_season_cpue is None else np.float64(last_season_cpue),
            grades=np.eye(len(grade_edges) + 1)[grade_of_size],
        )

    def replicates(
        self, numbers: Integer[np.ndarray, " future"], scenario: Scenario, seed: Seed
    ) -> Replicates[LengthDraw]:
        """Return the posterior draw of each future, with that draw's reference levels and error in CPUE."""
        positions = self._draws.positions(numbers)
        index = self._index
        return Replicates(
            numbers=numbers,
            keys=self._draws.keys(numbers),
            draw=jax.tree.map(lambda by_draw: by_draw[positions], self._every_draw),
            reference_levels={name: level[positions] for name, level in self._levels.items()},
            index_sd=index.error.sd[positions],
            index_autocorrelation=index.error.autocorrelation[positions],
            last_index_residual=None if index.error.last_residual is None else index.error.last_residual[positions],
        )

    def process_error(
        self, replicates: Replicates[LengthDraw], scenario: Scenario, years: int, seed: Seed
    ) -> LengthProcessError:
        """Return recruitment, with any shift in it, and episodes of natural mortality."""
        calendar_years = self.first_year + np.arange(years)
        recruitment_normals = keyed_normals(seed, Stream.RECRUITMENT, replicates.keys, years)
        recruits = future_recruits(
            replicates.draw.values, self._stock, calendar_years, self._recruitment(scenario), recruitment_normals
        )
        has_shifted = calendar_years >= (scenario.recruitment_shift_year or 0)

        mortality_normals = keyed_normals(seed, Stream.MORTALITY, replicates.keys, years)
        has_episode = uniform_from_normal(mortality_normals) < scenario.mortality_probability
        return LengthProcessError(
            recruits=np.where(has_shifted, scenario.recruitment_multiplier, 1) * recruits,
            extra_mortality=-np.log1p(-scenario.mortality_share) * has_episode,
        )

    def start(self, draw: LengthDraw, inputs: LengthScenarioInputs) -> Beginning[LengthConstants, LengthState]:
        return fishing_year.start(draw, inputs, self._design)

    def opening_limit(self, constants: LengthConstants, state: LengthState) -> Scalar:
        return self.first_limit

    def step(
        self, constants: LengthConstants, state: LengthState, catch: Scalar, error: LengthProcessError
    ) -> tuple[LengthState, Outcome]:
        return fishing_year.fish_one_year(constants, state, catch, error, self._design)

    def observe(self, constants: LengthConstants, outcome: Outcome) -> Mapping[str, Array | float]:
        return {name: outcome.quantities[name] for name in self.indices}

    def archive(self, constants: LengthConstants) -> Archive:
        return self._archive

    def assessor(
        self, rule: Rule, scenario: Scenario, future: Replicates[LengthDraw], seed: Seed
    ) -> Assessor[LengthSamples]:
        return self.assessors.for_future(rule, scenario, future, seed)


def _keys_without_meaning(structure: Structure) -> tuple[str, ...]:
    """Return the keys of a plan that this stock refuses."""
    keys = keys_specific_to("production", "age", "preset" if structure.reports_by_fleet else "fleets")
    if structure.control_rule is None:
        return keys
    return tuple(key for key in keys if key not in _KEYS_ABOUT_ASSESSMENT)


def _future_fleets(structure: Structure, limited_names: tuple[str, ...] | None) -> FutureFleets:
    """Return what each fleet does, with those that the plan names under the limit, or else the stock's own."""
    if limited_names is None:
        return FutureFleets.of(structure)
    limited = [position for position, fleet in enumerate(structure.fleets) if fleet.name in limited_names]
    return FutureFleets.of(structure, limited)


def _past_landings(structure: Structure, fleets: FutureFleets, pooled: xr.Dataset) -> pd.Series:
    """Return the tonnes that the fleets under the limit landed each year. The fit converts any in numbers."""
    if "retained_catch" not in pooled:
        return pd.Series({year: structure.recorded_landings(year) for year in structure.years})
    return pooled.retained_catch.isel(fleet=list(fleets.limited)).sum("fleet").median("sample").to_series()


def _reference_levels(draws: PosteriorDraws, structure: Structure) -> dict[str, Float[np.ndarray, " draw"]]:
    """Return each draw's reference levels. A run made by release 0.1.0 lacks ssb0_now."""
    levels = draws.reference_levels("b_ref", "b_min", "b_msy", "msy", "b0", "ssb0", "ssb0_now")
    # Biomass is that of the ground outside reserves, so its unfished levels must be too.
    for name in ("b0", "ssb0"):
        levels[name] = structure.open_share_now * levels[name]
    if structure.control_rule is not None:
        levels |= draws.reference_levels("ssb_msy")
    return levels


def _supported_statistics(levels: Mapping[str, Float[np.ndarray, " draw"]], has_grades: bool) -> tuple[str, ...]:
    """Return the performance statistics that these reference levels allow, beyond those of every model."""
    names = ["mean_recreational", "p_below_b_ref", "p_below_b_min", *SPAWNER_STATISTICS]
    if has_grades:
        names.append("diversity")
    if "ssb_msy" in levels:
        names += SPAWNER_TARGET_STATISTICS
    if "msy" in levels and (levels["msy"] > 0).all():
        names += MSY_STATISTICS
    if "ssb0_now" in levels:
        names += TODAYS_SPAWNER_STATISTICS
    return tuple(names)

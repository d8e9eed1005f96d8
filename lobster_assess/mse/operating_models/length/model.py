"""A run's posterior draws as an operating model, with what the plan leaves out taken from the stock."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lobster_assess.assessment.projections.length import parameter_values, season_shares, starts_of
from lobster_assess.assessment.projections.recruitment import (
    RecruitmentModel,
    future_recruits,
    ignored_autocorrelation,
    recent_autocorrelation,
)
from lobster_assess.assessment.status_indicators import unfished_levels
from lobster_assess.compute.arrays import Scalar
from lobster_assess.compute.random_streams import Stream, keyed_normals, uniform
from lobster_assess.io.errors import raise_if_any, suggestion
from lobster_assess.models.length.data import future_rules
from lobster_assess.models.length.future import Start
from lobster_assess.models.length.model import LengthModel
from lobster_assess.mse.operating_models.fitted_stock import catches_in_use, keys_of, real_past, shift_problems
from lobster_assess.mse.operating_models.length import fishing_year as fishery
from lobster_assess.mse.operating_models.length.assessor import LengthAssessors
from lobster_assess.mse.operating_models.length.cpue_index import YearlyIndex
from lobster_assess.mse.operating_models.protocol import Assessor, Outcome, Reference, Replicates, with_chance
from lobster_assess.mse.performance.statistics import OF_SPAWNERS, OF_TODAYS_SPAWNERS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario, keys_only_of
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.kinds.assessment_based import LENGTH_FIT
from lobster_assess.mse.rules.protocol import CPUE, PRERECRUITS, Rule
from lobster_assess.stock.fishing_history import last_year_fished
from lobster_assess.stock.stock import Stock, bin_edges, cpue_series

_LEVELS = {"b_ref": "B_ref", "b_min": "B_min", "b_msy": "B_msy", "msy": "MSY", "ssb0": "SSB0", "b0": "B0"}
_OF_SEASONS = ("observation.timing", "catches.season_1_share", "catches.season_1_share_slope")
_NO_CAP = 1e12
_NO_STOCK_RECRUITMENT = (
    "Recruitment in this model does not fall with spawning biomass, so a depleted stock always recovers. Judge rules "
    "by how seldom they deplete it, and try a scenario of lower recruitment."
)


class LengthOperatingModel:
    futures_at_once, fitted_to = 1, LENGTH_FIT
    unused: tuple[str, ...] = keys_only_of("production", "age")

    def __init__(self, stock: Stock, draws: xr.Dataset, plan: Plan) -> None:
        self._stock, self._plan, self._model = stock, plan.settings, LengthModel(stock)
        self._draws = draws.stack(sample=("chain", "draw")).transpose("sample", ...)
        self._seasons = stock.settings.years.seasons
        self.available_draws = self._draws.sizes["sample"]
        self.first_year = stock.settings.years.last + 1
        self._series = self._plan.observation.series or next(iter(cpue_series(stock)), None)
        raise_if_any([*plan.unused(self.unused, "the length model"), *self._problems(plan)])
        self.unused += _OF_SEASONS * (self._seasons == 1)
        self.indices: tuple[str, ...] = (CPUE,) * (self._series is not None) + (PRERECRUITS,)
        self.extra_indicators: tuple[str, ...] = ("diversity", "mean_recreational", "p_below_b_ref", "p_below_b_min")
        self.extra_indicators += OF_SPAWNERS
        if (draws.MSY > 0).all():
            self.extra_indicators += ("mean_catch_over_msy", "final_biomass_over_b_msy", "p_below_b_msy")
        self._values = parameter_values(self._model, self._draws)
        self._levels = {name: self._draws[stored].to_numpy() for name, stored in _LEVELS.items()}
        # Biomass is that of the open ground, so its unfished levels must be too.
        self._levels |= {name: stock.open_share * self._levels[name] for name in ("b0", "ssb0")}
        if "SSB0_now" in draws:  # A run made by release 0.1.0 lacks it.
            self._levels["ssb0_now"] = self._draws.SSB0_now.to_numpy()
            self.extra_indicators += OF_TODAYS_SPAWNERS
        self._starts = starts_of(self._draws)
        self._keys = np.column_stack([self._draws.chain, self._draws.draw])
        self.reference = Reference("B_ref", float(draws.B_ref.median()))
        self._index = YearlyIndex(stock, self._series, self._values, self._draws.index_biomass.to_numpy(), plan)
        self.observed_past = self._index.past
        self.index_today = None if self.observed_past is None else self.observed_past.today
        self._read_catches(plan)
        catch = stock.tables["catch"].groupby("year").size_limited.sum() - self._plan.catches.recreational
        self._past = real_past(plan, self._index.observed, catch.clip(lower=0))
        self.assessors = LengthAssessors(stock, self._plan, self._series)
        self.cautions: tuple[str, ...] = tuple(self._cautions(draws))

    def _cautions(self, draws: xr.Dataset) -> Iterator[str]:
        """Yield what these futures leave out of the fitted stock."""
        stock, scenarios = self._stock, self._plan.scenarios
        if stock.settings.recruitment.stock_recruit == "none":
            yield _NO_STOCK_RECRUITMENT
        remedy = 'Set recruitment.kind = "autocorrelated" in the plan, or in a scenario.'
        yield from ignored_autocorrelation(stock, draws, list(map(self._recruitment, scenarios)), remedy)
        drift = float(np.median(self._values.get(f"q_drift_{self._series}", 0.0)))
        if drift and not any(scenario.catchability_trend for scenario in scenarios):
            yield (
                f"In the fit, the catchability of {self._series} changes by {np.expm1(drift):+.1%} a year. In these "
                f"futures it stays level. Add a scenario with catchability_trend = {np.expm1(drift):.2g}."
            )
        yield from unfished_levels(draws, stock.open_share)
        fished = last_year_fished(stock.tables["catch"])
        if fished != stock.settings.years.last and self._seasons == 2 and self._plan.catches.season_1_share is None:
            yield f"Catches are split between seasons as in {fished}, the last year of real fishing."

    def _recruitment(self, scenario: Scenario) -> RecruitmentModel:
        stated, usual = self._plan.recruitment.in_scenario(scenario), self._stock.settings.projection
        years = stated.resample_years or usual.resample_years
        return RecruitmentModel(stated.kind or usual.recruitment, years, stated.autocorrelation)

    def _problems(self, plan: Plan) -> Iterator[str]:
        settings, stated, places = self._stock.settings, self._plan, plan.places
        series = cpue_series(self._stock)
        if self._series is not None and self._series not in series:
            text = f"this stock has no CPUE series {self._series}; {suggestion(self._series, series)}"
            yield places.of("observation", "series").says(text)
        if self._series is None and stated.catches.season_1_share_slope:
            yield places.of("catches", "season_1_share_slope").says("this stock has no CPUE; give a fixed share.")
        for table, key in (("observation", "timing"), ("catches", "season_1_share")) * (self._seasons == 1):
            if key in getattr(stated, table).model_fields_set:
                yield places.of(table, key).says(f"this stock has one season, so {key} has no meaning; remove it.")
        first, last = settings.recruitment.deviation_years
        for keys, recruitment in stated.recruitment_tables.items():
            if (years := recruitment.resample_years) and not first <= years[0] <= years[1] <= last:
                text = f"resample_years must be in order, and among the estimated deviations, {first} to {last}."
                yield places.of(*keys, "resample_years").says(text)
        yield from shift_problems(plan, self.first_year)
        low, high = bin_edges(settings.sizes)[[0, -1]]
        for at, scenario in enumerate(stated.scenario):
            for key in ("male_size_limits", "female_size_limits"):
                if any(limit and not low <= limit <= 2 * high for limit in getattr(scenario, key) or ()):
                    text = f"{key} is far from the size bins, {low:g} to {high:g} mm; give it in mm, or 0 for no limit."
                    yield places.of("scenario", str(at), key).says(text)

    def _read_catches(self, plan: Plan) -> None:
        usual = self._stock.settings.projection
        self._shares = season_shares(self._stock)
        self.first_limit, self._customary, self._illegal = catches_in_use(plan, usual)

    @property
    def assumed(self) -> dict[str, Any]:
        """The value in use of each setting whose default comes from the stock. Errors are medians over draws."""
        recruitment = self._recruitment(self._plan.scenarios[0])
        autocorrelation = recent_autocorrelation(self._stock, self._draws, recruitment.recent_years)
        return {
            "observation.series": self._series,
            "observation.sd": float(np.median(self._index.sd)),
            "observation.autocorrelation": float(np.median(self._index.autocorrelation)),
            "catches.first_limit": self.first_limit,
            "catches.customary": self._customary,
            "catches.illegal": self._illegal,
            "catches.season_1_share": _or(self._plan.catches.season_1_share, self._shares[0, 0]),
            "recruitment.kind": recruitment.kind,
            "recruitment.resample_years": None if recruitment.kind == "lognormal" else recruitment.recent_years,
            "recruitment.autocorrelation": autocorrelation if recruitment.kind == "autocorrelated" else None,
        }

    def conditions(self, scenario: Scenario) -> fishery.Conditions:
        stated, data = self._plan.catches, self._model.data
        rules = future_rules(self._stock, scenario.male_size_limits, scenario.female_size_limits)
        edges = self._plan.indicators.grades
        return fishery.Conditions(
            data=data._replace(future_rules=rules, indices={}, tags={}, lengths=None),
            recreational=np.float64(stated.recreational),
            recreational_follows_biomass=np.bool_(stated.recreational_follows_biomass),
            unrestricted=(self._customary + scenario.illegal_multiplier * self._illegal) * self._shares[:, 1],
            season_1_share=np.float64(_or(stated.season_1_share, self._shares[0, 0])),
            season_1_share_slope=np.float64(stated.season_1_share_slope),
            max_exploitation=np.float64(stated.max_exploitation or _NO_CAP),
            timing=self._index.timing,
            seen_cpue=None if self._index.last_season is None else np.float64(self._index.last_season),
            grades=np.eye(len(edges) + 1)[np.searchsorted(edges, 1000 * data.weight, side="right")],
        )

    def replicates(self, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Replicates:
        return with_chance(self, numbers, scenario, years, seed)

    def chance(self, futures: Replicates, scenario: Scenario, years: int, seed: tuple[int, ...]) -> fishery.Chance:
        calendar = self.first_year + np.arange(years)
        scale = np.where(calendar >= (scenario.recruitment_shift_year or 0), scenario.recruitment_multiplier, 1)
        normals, luck = (
            keyed_normals(seed, own, futures.keys, years) for own in (Stream.RECRUITMENT, Stream.MORTALITY)
        )
        recruits = future_recruits(futures.draw.values, self._stock, calendar, self._recruitment(scenario), normals)
        episodes = uniform(luck) < scenario.mortality_probability
        return fishery.Chance(scale * recruits, -np.log1p(-scenario.mortality_share) * episodes)

    def draws(self, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        at, keys = keys_of(numbers, self._keys)
        return Replicates(
            draw=fishery.Draw(
                {name: array[at] for name, array in self._values.items()},
                Start(*(part[at] for part in self._starts)),
                self._index.q[at],
                self._index.power[at],
                self._index.predicted[at, -self._seasons :],
            ),
            chance=(),
            levels={name: level[at] for name, level in self._levels.items()},
            index_error=(self._index.sd[at], self._index.autocorrelation[at]),
            keys=keys,
            last_residual=None if self._index.last_residual is None else self._index.last_residual[at],
        )

    def past(self, world: Any) -> Archive:
        return self._past

    def assessor(self, rule: Rule, scenario: Scenario, future: Replicates, seed: tuple[int, ...]) -> Assessor:
        return self.assessors.of(rule, scenario, future, seed)

    def opening_limit(self, world: Any, state: Any) -> Any:
        return self.first_limit

    def start(self, draw: Any, conditions: Any) -> tuple[Any, Any, Mapping[str, Scalar]]:
        return fishery.start(draw, conditions, self._stock.settings)

    def step(self, world: Any, state: Any, catch: Scalar, chance: Any) -> tuple[Any, Outcome]:
        return fishery.fish_a_year(world, state, catch, chance, self._stock.settings)

    def observe(self, world: Any, outcome: Outcome) -> Mapping[str, Scalar]:
        return {name: outcome.extras[name] for name in self.indices}


def _or(stated: float | None, usual: float) -> float:
    return float(usual if stated is None else stated)

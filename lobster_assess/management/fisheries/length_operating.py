"""A run's posterior draws as an operating model, with what the plan leaves out taken from the stock."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess._errors import raise_if_any, suggestion
from lobster_assess.inference.streams import Stream, keyed_normals, uniform
from lobster_assess.management.fisheries import length_fishery as fishery
from lobster_assess.management.fisheries.length_assessor import LengthAssessors
from lobster_assess.management.length_projection import future_recruits, parameter_values, season_shares, starts_of
from lobster_assess.management.operating import (
    Assessor,
    Outcome,
    Reference,
    Replicates,
    catches_in_use,
    keys_of,
    real_past,
    shift_problems,
    with_chance,
)
from lobster_assess.management.performance import OF_SPAWNERS
from lobster_assess.management.plans.loading import Plan
from lobster_assess.management.plans.schema import Scenario, keys_only_of
from lobster_assess.management.rules.archive import Archive
from lobster_assess.management.rules.assessed import LENGTH_FIT
from lobster_assess.management.rules.base import CPUE, PRERECRUITS, Rule
from lobster_assess.models.length.data import future_rules
from lobster_assess.models.length.future import Start
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.observations import index_rows
from lobster_assess.models.protocol import Scalar
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.stock import Stock, bin_edges

_TIMING = {"offset_year": (0.5, 0.5, 0.0), "fishing_year": (0.0, 0.5, 0.5), "season_1": (0.0, 1.0, 0.0)}
_LEVELS = {"b_ref": "B_ref", "b_min": "B_min", "b_msy": "B_msy", "msy": "MSY", "ssb0": "SSB0", "b0": "B0"}
_FEWEST_RESIDUALS = 5
_STRONGEST_CORRELATION = 0.95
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
        self.cautions: tuple[str, ...] = (_NO_STOCK_RECRUITMENT,) * (stock.settings.recruitment.stock_recruit == "none")
        self._seasons = stock.settings.years.seasons
        self._timing = np.array(_TIMING[plan.settings.observation.timing] if self._seasons == 2 else (0.0, 1.0))
        self.available_draws = self._draws.sizes["sample"]
        self.first_year = stock.settings.years.last + 1
        self._series = self._plan.observation.series or _latest_cpue_series(stock)
        raise_if_any([*plan.unused(self.unused, "the length model"), *self._problems(plan)])
        self.indices: tuple[str, ...] = (CPUE,) * (self._series is not None) + (PRERECRUITS,)
        self.extra_indicators: tuple[str, ...] = ("diversity", "mean_recreational", "p_below_b_ref", "p_below_b_min")
        self.extra_indicators += OF_SPAWNERS
        if (draws.MSY > 0).all():
            self.extra_indicators += ("mean_catch_over_msy", "final_biomass_over_b_msy", "p_below_b_msy")
        self._values = parameter_values(self._model, self._draws)
        self._levels = {name: self._draws[stored].to_numpy() for name, stored in _LEVELS.items()}
        self._starts = starts_of(self._draws)
        self._keys = np.column_stack([self._draws.chain, self._draws.draw])
        self.reference = Reference("B_ref", float(draws.B_ref.median()))
        self._read_cpue(plan)
        self._read_catches(plan)
        catch = stock.tables["catch"].groupby("year").size_limited.sum() - self._plan.catches.recreational
        observed = pd.Series({year: value for year, (value, _) in self._observed_index().items()}, dtype=float)
        self._past, self.assessors = (
            real_past(plan, observed, catch.clip(lower=0)),
            LengthAssessors(stock, self._plan, self._series),
        )

    def _problems(self, plan: Plan) -> Iterator[str]:
        settings, stated, places = self._stock.settings, self._plan, plan.places
        series = [name for name, index in settings.indices.items() if index.kind == "cpue"]
        if self._series is not None and self._series not in series:
            text = f"this stock has no CPUE series {self._series}; {suggestion(self._series, series)}"
            yield places.of("observation", "series").says(text)
        if self._series is None and stated.catches.season_1_share_slope:
            yield places.of("catches", "season_1_share_slope").says("this stock has no CPUE; give a fixed share.")
        for table, key in (("observation", "timing"), ("catches", "season_1_share")) * (self._seasons == 1):
            if key in getattr(stated, table).model_fields_set:
                yield places.of(table, key).says(f"this stock has one season, so {key} has no meaning; remove it.")
        first, last = settings.recruitment.deviation_years
        if (years := stated.recruitment.resample_years) and not first <= years[0] <= years[1] <= last:
            text = f"resample_years must be in order, and among the estimated deviations, {first} to {last}."
            yield places.of("recruitment", "resample_years").says(text)
        yield from shift_problems(plan, self.first_year)
        low, high = bin_edges(settings.sizes)[[0, -1]]
        for at, scenario in enumerate(stated.scenario):
            for key in ("male_size_limit", "female_size_limit"):
                if any(limit and not low <= limit <= 2 * high for limit in getattr(scenario, key) or ()):
                    text = f"{key} is far from the size bins, {low:g} to {high:g} mm; give it in mm, or 0 for no limit."
                    yield places.of("scenario", str(at), key).says(text)

    def _read_cpue(self, plan: Plan) -> None:
        """Each draw's predicted CPUE, and the SD and autocorrelation of its errors in the plan's yearly index."""
        stated, count = self._plan.observation, self.available_draws
        self._q, self._power, self._sd, self._autocorrelation = np.ones(count), np.ones(count), *np.zeros((2, count))
        if self._series is not None:
            self._q, self._power = np.exp(self._values[f"ln_q_{self._series}"]), self._values["cpue_power"]
        self._cpue = self._q[:, None] * self._draws.index_biomass.to_numpy() ** self._power[:, None]
        if (drift := self._values.get(f"q_drift_{self._series}")) is not None:
            years = self._stock.settings.years
            self._cpue *= np.exp(np.outer(drift, [year - years.last for year, _ in periods(years)]))
        self.index_today: float | None = None
        if self._series is None:
            return
        self.index_today = stated.intercept + stated.slope * self._today()
        if self.index_today <= 0:
            raise plan.places.of("observation", "intercept").error("this makes today's index negative; check its unit.")
        if stated.sd is None:
            residuals = self._residuals()
            if residuals.shape[1] < _FEWEST_RESIDUALS:
                raise plan.places.of("observation").error(
                    f"{self._series} has only {residuals.shape[1]} years of the {stated.timing} index, too few to "
                    "estimate "
                    "its error; give observation.sd, or another observation.timing."
                )
            centred = residuals.sub(residuals.mean(axis=1), axis=0)
            pairs = (centred * centred.rename(columns=lambda year: year + 1)).mean(axis=1).fillna(0)
            correlation = (pairs / (centred**2).mean(axis=1)).to_numpy()
            self._sd = residuals.std(axis=1).to_numpy()
            self._autocorrelation = np.clip(correlation, -_STRONGEST_CORRELATION, _STRONGEST_CORRELATION)
        else:
            self._sd = np.full(count, stated.sd)
        if stated.autocorrelation is not None:
            self._autocorrelation = np.full(count, stated.autocorrelation)

    def _today(self) -> float:
        return float(np.median(self._cpue[:, [-1, *range(-self._seasons, 0)]] @ self._timing))

    def _observed_index(self) -> dict[int, tuple[float, list[int]]]:
        """For each year that has one, the yearly index and the periods that it is the mean of."""
        if self._series is None:
            return {}
        rows = index_rows(self._stock, self._series)
        observed = dict(zip(zip(rows.year, rows.season, strict=True), rows.value, strict=True))
        at = {period: place for place, period in enumerate(periods(self._stock.settings.years))}
        found = {}
        for year in sorted(set(rows.year)):
            seasons = zip(((year - 1, 2), (year, 1), (year, 2)), self._timing, strict=False)
            used = [period for period, weight in seasons if weight]
            if all(period in observed for period in used):
                found[year] = (float(np.mean([observed[own] for own in used])), [at[own] for own in used])
        return found

    def _residuals(self) -> pd.DataFrame:
        """ln(observed / predicted) of the yearly index, by draw and year."""
        years = self._observed_index().items()
        return pd.DataFrame({year: np.log(value / self._cpue[:, at].mean(1)) for year, (value, at) in years})

    def _read_catches(self, plan: Plan) -> None:
        usual = self._stock.settings.projection
        self._shares = season_shares(self._model.data)
        self.first_limit, self._customary, self._illegal = catches_in_use(plan, usual)
        self._recruitment = self._plan.recruitment.kind or usual.recruitment
        self._resample_years = self._plan.recruitment.resample_years or usual.resample_years

    @property
    def assumed(self) -> dict[str, Any]:
        """The value in use of each setting whose default comes from the stock. Errors are medians over draws."""
        return {
            "observation.series": self._series,
            "observation.sd": float(np.median(self._sd)),
            "observation.autocorrelation": float(np.median(self._autocorrelation)),
            "catches.first_limit": self.first_limit,
            "catches.customary": self._customary,
            "catches.illegal": self._illegal,
            "catches.season_1_share": _or(self._plan.catches.season_1_share, self._shares[0, 0]),
            "recruitment.kind": self._recruitment,
            "recruitment.resample_years": self._resample_years if self._recruitment == "resample" else None,
        }

    def conditions(self, scenario: Scenario) -> fishery.Conditions:
        stated, data = self._plan.catches, self._model.data
        rules = future_rules(self._stock, scenario.male_size_limit, scenario.female_size_limit)
        edges = self._plan.indicators.grades
        return fishery.Conditions(
            data=data._replace(future_rules=rules, indices={}, tags={}, lengths=None),
            recreational=np.float64(stated.recreational),
            recreational_follows_biomass=np.bool_(stated.recreational_follows_biomass),
            unrestricted=(self._customary + scenario.illegal_multiplier * self._illegal) * self._shares[:, 1],
            season_1_share=np.float64(_or(stated.season_1_share, self._shares[0, 0])),
            season_1_share_slope=np.float64(stated.season_1_share_slope),
            max_exploitation=np.float64(stated.max_exploitation or _NO_CAP),
            timing=self._timing,
            grades=np.eye(len(edges) + 1)[np.searchsorted(edges, 1000 * data.weight, side="right")],
        )

    def replicates(self, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Replicates:
        return with_chance(self, numbers, scenario, years, seed)

    def chance(self, futures: Replicates, scenario: Scenario, years: int, seed: tuple[int, ...]) -> fishery.Chance:
        calendar, settings = self.first_year + np.arange(years), self._stock.settings
        scale = np.where(calendar >= (scenario.recruitment_shift_year or 0), scenario.recruitment_multiplier, 1)
        normals, luck = (
            keyed_normals(seed, own, futures.keys, years) for own in (Stream.RECRUITMENT, Stream.MORTALITY)
        )
        recruits = future_recruits(
            futures.draw.values, settings, calendar, self._recruitment, self._resample_years, normals
        )
        episodes = uniform(luck) < scenario.mortality_probability
        return fishery.Chance(scale * recruits, -np.log1p(-scenario.mortality_share) * episodes)

    def draws(self, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        at, keys = keys_of(numbers, self._keys)
        return Replicates(
            draw=fishery.Draw(
                {name: array[at] for name, array in self._values.items()},
                Start(*(part[at] for part in self._starts)),
                self._q[at],
                self._power[at],
                self._cpue[at, -self._seasons :],
            ),
            chance=(),
            levels={name: level[at] for name, level in self._levels.items()},
            index_error=(self._sd[at], self._autocorrelation[at]),
            keys=keys,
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


def _latest_cpue_series(stock: Stock) -> str | None:
    series = [name for name, index in stock.settings.indices.items() if index.kind == "cpue"]
    return max(series, key=lambda name: index_rows(stock, name).year.max(), default=None)

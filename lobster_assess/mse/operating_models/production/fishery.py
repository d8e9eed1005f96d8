"""A year of a production model under a catch limit, and the random events that a scenario gives it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.assessment.projections.production import Deviations
from lobster_assess.compute.arrays import Scalar
from lobster_assess.compute.random_streams import Stream, arrays_like, keyed_normals, uniform
from lobster_assess.models.production.dynamics import LEAST_BIOMASS, production, step
from lobster_assess.mse.operating_models.error_distributions import lognormal_errors, value_of
from lobster_assess.mse.operating_models.protocol import Outcome, Replicates, with_chance
from lobster_assess.mse.plans.production import Uncertain
from lobster_assess.mse.plans.schema import Scenario, Settings, keys_only_of
from lobster_assess.mse.rules.protocol import BIOMASS, CPUE, TARGET

MAX_EXPLOITATION = 0.75
INDICATORS = ("mean_commercial", "min_commercial", "mean_non_commercial", "min_non_commercial")
MSY_INDICATORS = ("mean_catch_over_msy", "final_biomass_over_b_msy", "p_below_b_msy")
OTHERS_KEYS = keys_only_of("length", "age", "recruits")


class Draw(NamedTuple):
    values: Mapping[str, Any]  # B0, and P or else r and shape.
    q: Any
    biomasses: tuple[Any, ...]  # Today's, then those of the years before.
    target_index: Any
    opening_limit: Any  # Until the rule's first, the limit is this, plus `opening_rate` of biomass.
    opening_rate: Any


class Chance(NamedTuple):
    deviations: Deviations
    capacity: Any  # Multiplies B0.
    survival: Any
    other_tonnes: Any
    other_share: Any  # Of biomass.


class Conditions(NamedTuple):
    max_exploitation: Any
    production_lag: Any


class ProductionFishery:
    """The part of an operating model that is the same whether its draws were fitted or stated."""

    _plan: Settings
    _max_exploitation = MAX_EXPLOITATION
    _customary, _illegal = 0.0, 0.0
    first_year: int
    indices: tuple[str, ...] = (CPUE,)
    futures_at_once = 40

    def conditions(self, scenario: Scenario) -> Conditions:
        cap = self._plan.catches.max_exploitation or self._max_exploitation
        return Conditions(np.float64(cap), np.int32(scenario.production_lag))

    def replicates(self: Any, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Replicates:
        return with_chance(self, numbers, scenario, years, seed)

    def _chance(
        self, draw: Draw, deviations: Deviations, scenario: Scenario, keys: np.ndarray, seed: tuple[int, ...]
    ) -> Chance:
        catches, ones = self._plan.catches, (xp := arrays_like(keys)).ones_like(deviations.factor)
        capacity, survival, years = ones, ones, 1 + np.arange(ones.shape[1])
        if cycle := scenario.capacity_cycle:
            capacity = capacity * (1 + cycle.amplitude * np.cos(cycle.phase + 2 * np.pi * years / cycle.period))
        if shift := scenario.capacity_shift:
            size, when = keyed_normals(seed, Stream.CAPACITY, keys, 2).T[..., None]
            year = shift.years[0] + xp.floor(uniform(when) * (shift.years[1] - shift.years[0] + 1))
            shifted = self.first_year - 1 + years >= year
            capacity = capacity * xp.where(shifted, value_of(Uncertain(mean=1.0, sd=shift.cv), size), 1)
        if scenario.mortality_probability:
            shares = uniform(keyed_normals(seed, Stream.MORTALITY, keys, len(years)))
            survival = 1 - scenario.mortality_share * (shares <= scenario.mortality_probability)
        following = catches.recreational * catches.recreational_follows_biomass
        tonnes = ones * (
            self._customary + scenario.illegal_multiplier * self._illegal + catches.recreational - following
        )
        share = ones * following / draw.biomasses[0][:, None]
        if extra := scenario.extra_catch:
            normals = keyed_normals(seed, Stream.OTHER_CATCH, keys, len(years))
            sd = scenario.catch_error_multiplier * catches.error_sd
            scale = lognormal_errors(normals, sd, catches.error_autocorrelation) * (1 + extra.growth) ** years
            tonnes, share = tonnes + extra.tonnes * scale, share + extra.share_of_biomass * scale
        deviations = deviations._replace(factor=deviations.factor * scenario.production_multiplier)
        return Chance(deviations, capacity, survival, tonnes, share)

    def start(self, draw: Draw, conditions: Conditions) -> tuple[Any, Any, Mapping[str, Scalar]]:
        today = {CPUE: draw.q * draw.biomasses[0], BIOMASS: draw.biomasses[0]}
        longest = max(scenario.production_lag for scenario in self._plan.scenarios)
        return (draw, conditions), draw.biomasses[: 1 + longest], today

    def opening_limit(self, world: Any, state: Any) -> Scalar:
        return world[0].opening_limit + world[0].opening_rate * state[0]

    def step(self, world: Any, state: Any, catch: Scalar, chance: Chance) -> tuple[Any, Outcome]:
        (draw, conditions), biomass = world, state[0]
        values = {**draw.values, "B0": draw.values["B0"] * chance.capacity}
        produced = production(jax.lax.select_n(conditions.production_lag, *state), values)
        produced = produced * chance.deviations.factor + chance.deviations.added
        other = chance.other_tonnes + chance.other_share * biomass
        following, taken = step(biomass, produced, catch + other, conditions.max_exploitation)
        following, success = jnp.maximum(following * chance.survival, LEAST_BIOMASS), taken / (catch + other + 1e-30)
        extras = {"commercial": success * catch, "non_commercial": success * other}
        return (following, *state[:-1]), Outcome(taken, biomass, following, extras)

    def observe(self, world: Any, outcome: Outcome) -> Mapping[str, Scalar]:
        return {CPUE: world[0].q * outcome.biomass, TARGET: world[0].target_index}

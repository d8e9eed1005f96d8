"""What fitted and stated production models share: a year's fishing, and the random events of a scenario.

    B_(y+1) = (B_y + P(B_(y-lag)) f_y + a_y - C_y) s_y

P is surplus production, f and a are its process error, C is the whole catch, and s is the survival of any episode of
mortality. The scenarios are the robustness trials of Breen et al. (2003).
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.assessment.projections.production import ProductionDeviations
from lobster_assess.compute.arrays import TINY, Array, Scalar, WholeNumber, array_module
from lobster_assess.compute.random_streams import Stream, keyed_normals, uniform_from_normal
from lobster_assess.models.production import dynamics
from lobster_assess.mse.operating_models.error_distributions import draw_uncertain, lognormal_errors
from lobster_assess.mse.operating_models.plan_inputs import StartingCatches
from lobster_assess.mse.operating_models.protocol import (
    COMMERCIAL_CATCH,
    NON_COMMERCIAL_CATCH,
    Beginning,
    OperatingModel,
    Outcome,
    Replicates,
    Seed,
)
from lobster_assess.mse.plans.model_keys import keys_specific_to
from lobster_assess.mse.plans.production import UncertainValue
from lobster_assess.mse.plans.schema import PlanSettings, Scenario
from lobster_assess.mse.rules.observations import CPUE, TARGET_INDEX

SECTOR_STATISTICS = ("mean_commercial", "min_commercial", "mean_non_commercial", "min_non_commercial")
OTHER_MODELS_KEYS = keys_specific_to("length", "age", "recruits")


class ProductionState(NamedTuple):
    """The stock at the start of a year, in tonnes."""

    biomass: Float[Array, "*future"]
    earlier_biomass: tuple[Float[Array, "*future"], ...]  # Last year's first, as far back as production can lag.


class ProductionDraw(NamedTuple):
    """The parameters and the starting stock of one future."""

    values: Mapping[str, Float[Array, "*future"]]  # B0, and either P or else r and shape.
    q: Float[Array, "*future"]
    start: ProductionState
    target_index: Float[Array, "*future"]  # For rules that aim at a CPUE but are given none. 0 if there is none.
    # Until the rule sets one, the limit is opening_tonnes + opening_rate * biomass.
    opening_tonnes: Float[Array, "*future"]
    opening_rate: Float[Array, "*future"]


class ProductionScenarioInputs(NamedTuple):
    """What a plan and a scenario say of the stock."""

    max_exploitation: Scalar
    production_lag: WholeNumber  # Production depends on the biomass of this many years ago.


class ProductionConstants(NamedTuple):
    """What stays the same through one future."""

    draw: ProductionDraw
    inputs: ProductionScenarioInputs


class NonCommercialCatch(NamedTuple):
    """The catch that the limit does not govern: `tonnes`, plus a share of biomass."""

    tonnes: Float[Array, "*shape"]
    share_of_biomass: Float[Array, "*shape"]


class ProductionProcessError(NamedTuple):
    """The random events of each future and year, or of one year."""

    deviations: ProductionDeviations
    capacity: Float[Array, "*shape"]  # Multiplies B0.
    survival: Float[Array, "*shape"]  # Of an episode of mortality, or 1.
    non_commercial: NonCommercialCatch


class ProductionFishery(
    OperatingModel[
        ProductionDraw, ProductionScenarioInputs, ProductionConstants, ProductionProcessError, ProductionState
    ]
):
    """The part of a production operating model that is the same whether its draws were fitted or stated.

    A subclass gives the futures (`replicates`) and the process error in production (`production_deviations`).
    """

    futures_at_once = 40
    runs_on_devices = True

    def __init__(self, plan: PlanSettings, catches: StartingCatches, max_exploitation: float) -> None:
        self._plan = plan
        self._catches = catches
        self._default_max_exploitation = max_exploitation
        self.first_limit = catches.first_limit

    @abstractmethod
    def production_deviations(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, normals: Float[Array, "future year"]
    ) -> ProductionDeviations:
        """Return the process error in production, from a standard normal number for each future and year."""

    def scenario_inputs(self, scenario: Scenario) -> ProductionScenarioInputs:
        max_exploitation = self._plan.catches.max_exploitation or self._default_max_exploitation
        return ProductionScenarioInputs(np.float64(max_exploitation), np.int32(scenario.production_lag))

    def process_error(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, years: int, seed: Seed
    ) -> ProductionProcessError:
        """Return the deviations in production, and the scenario's changes in capacity, mortality and other catch."""
        keys = replicates.keys
        deviations = self.production_deviations(
            replicates, scenario, keyed_normals(seed, Stream.PRODUCTION, keys, years)
        )

        survival = array_module(keys).ones((len(keys), years))
        if scenario.mortality_probability:
            has_episode = (
                uniform_from_normal(keyed_normals(seed, Stream.MORTALITY, keys, years))
                <= scenario.mortality_probability
            )
            survival = 1 - scenario.mortality_share * has_episode

        return ProductionProcessError(
            deviations=deviations._replace(factor=deviations.factor * scenario.production_multiplier),
            capacity=self._capacity(replicates, scenario, years, seed),
            survival=survival,
            non_commercial=self._non_commercial_catch(replicates, scenario, years, seed),
        )

    def _capacity(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, years: int, seed: Seed
    ) -> Float[Array, "future year"]:
        """Return the multiplier of B0, which may follow a cycle, or shift once by a random amount in a random year."""
        xp = array_module(replicates.keys)
        capacity = xp.ones((len(replicates.keys), years))
        year_number = 1 + np.arange(years)
        if cycle := scenario.capacity_cycle:
            capacity = capacity * (1 + cycle.amplitude * np.cos(cycle.phase + 2 * np.pi * year_number / cycle.period))
        if shift := scenario.capacity_shift:
            size_normal, year_normal = keyed_normals(seed, Stream.CAPACITY, replicates.keys, 2).T[..., None]
            earliest, latest = shift.years
            shift_year = earliest + xp.floor(uniform_from_normal(year_normal) * (latest - earliest + 1))
            has_shifted = self.first_year - 1 + year_number >= shift_year
            size = draw_uncertain(UncertainValue(mean=1.0, sd=shift.cv), size_normal)
            capacity = capacity * xp.where(has_shifted, size, 1)
        return capacity

    def _non_commercial_catch(
        self, replicates: Replicates[ProductionDraw], scenario: Scenario, years: int, seed: Seed
    ) -> NonCommercialCatch:
        """Return the customary, illegal and recreational catch, with any extra catch of the scenario."""
        catches = self._plan.catches
        ones = array_module(replicates.keys).ones((len(replicates.keys), years))

        following_biomass = catches.recreational if catches.recreational_follows_biomass else 0.0
        unrestricted = self._catches.customary + scenario.illegal_multiplier * self._catches.illegal
        tonnes = ones * (unrestricted + catches.recreational - following_biomass)
        share = ones * following_biomass / replicates.draw.start.biomass[:, None]

        if extra := scenario.extra_catch:
            normals = keyed_normals(seed, Stream.OTHER_CATCH, replicates.keys, years)
            sd = scenario.catch_error_multiplier * catches.error_sd
            growth = (1 + extra.growth) ** (1 + np.arange(years))
            multiplier = lognormal_errors(normals, sd, catches.error_autocorrelation) * growth
            tonnes = tonnes + extra.tonnes * multiplier
            share = share + extra.share_of_biomass * multiplier
        return NonCommercialCatch(tonnes, share)

    def start(
        self, draw: ProductionDraw, inputs: ProductionScenarioInputs
    ) -> Beginning[ProductionConstants, ProductionState]:
        """Return one future at its start, with only as many earlier years as the plan's longest lag needs."""
        longest_lag = max(scenario.production_lag for scenario in self._plan.scenarios)
        biomass = draw.start.biomass
        return Beginning(
            constants=ProductionConstants(draw, inputs),
            state=ProductionState(biomass, draw.start.earlier_biomass[:longest_lag]),
            biomass=biomass,
            cpue=draw.q * biomass,
        )

    def opening_limit(self, constants: ProductionConstants, state: ProductionState) -> Scalar:
        return constants.draw.opening_tonnes + constants.draw.opening_rate * state.biomass

    def step(
        self, constants: ProductionConstants, state: ProductionState, catch: Scalar, error: ProductionProcessError
    ) -> tuple[ProductionState, Outcome]:
        """Add a year's production, and take the commercial `catch` with the others."""
        values = {**constants.draw.values, "B0": constants.draw.values["B0"] * error.capacity}
        recent_biomass = (state.biomass, *state.earlier_biomass)
        producing_biomass = jax.lax.select_n(constants.inputs.production_lag, *recent_biomass)
        production = dynamics.production(producing_biomass, values) * error.deviations.factor + error.deviations.added

        non_commercial = error.non_commercial.tonnes + error.non_commercial.share_of_biomass * state.biomass
        wanted = catch + non_commercial
        year = dynamics.step(state.biomass, production, wanted, constants.inputs.max_exploitation)
        next_biomass = jnp.maximum(year.biomass * error.survival, dynamics.LEAST_BIOMASS)

        # If the catch falls short, every sector loses the same share.
        share_taken = year.taken / (wanted + TINY)
        outcome = Outcome(
            catch=year.taken,
            biomass=state.biomass,
            next_biomass=next_biomass,
            quantities={COMMERCIAL_CATCH: share_taken * catch, NON_COMMERCIAL_CATCH: share_taken * non_commercial},
        )
        return ProductionState(next_biomass, earlier_biomass=recent_biomass[:-1]), outcome

    def observe(self, constants: ProductionConstants, outcome: Outcome) -> Mapping[str, Scalar]:
        return {CPUE: constants.draw.q * outcome.biomass, TARGET_INDEX: constants.draw.target_index}

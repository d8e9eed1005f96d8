"""What the closed loop asks of an operating model.

In management strategy evaluation, the operating model stands in for the real stock and fishery (Punt et al. 2016,
Fish and Fisheries 17: 303-334). Each model chooses five types of its own, which the loop passes on unread. Each is a
named tuple of arrays, or anything else that JAX takes as a tree of arrays.

| Type             | What it holds                                                    | It differs by        |
| ---------------- | ---------------------------------------------------------------- | -------------------- |
| `Draw`           | The parameters and the starting stock, such as a posterior draw  | future               |
| `ScenarioInputs` | What the plan and the scenario say of the fishery                | scenario             |
| `Constants`      | What is worked out once from those two, such as growth matrices  | future and scenario  |
| `ProcessError`   | Random events, such as recruitment deviations                    | future and year      |
| `State`          | The stock at the start of a year                                 | future, rule, year   |
"""

from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable  # noqa: TID251

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.situation import AssessedStock

Draw = TypeVar("Draw")
ScenarioInputs = TypeVar("ScenarioInputs")
Constants = TypeVar("Constants")
ProcessError = TypeVar("ProcessError")
State = TypeVar("State")
Samples = TypeVar("Samples")

Seed: TypeAlias = tuple[int, ...]  # The user's seed, then anything that sets these random numbers apart.
SettingValue: TypeAlias = str | float | tuple[int, ...] | list[int] | None

# The names of the values in `Outcome.quantities` that performance statistics read.
COMMERCIAL_CATCH = "commercial"
NON_COMMERCIAL_CATCH = "non_commercial"
RECREATIONAL_CATCH = "recreational"
SPAWNING_BIOMASS = "spawning_biomass"
GRADE_DIVERSITY = "diversity"


class Replicates(NamedTuple, Generic[Draw]):
    """The starting points of some futures. Every array has a leading axis of futures."""

    numbers: Integer[Array, " *future"]  # The number of each future.
    keys: Integer[Array, "*future 3"]  # Chain, draw and repeat. With the seed, they give its random numbers.
    draw: Draw  # All its arrays hold floats.
    reference_levels: Mapping[str, Float[Array, " *future"]]  # Such as b0, b_ref, b_min, b_msy, msy and ssb0.
    index_sd: Float[Array, " *future"]  # Of the observation error in the log of CPUE.
    index_autocorrelation: Float[Array, " *future"]  # Of that error, from one year to the next.
    last_index_residual: Float[Array, " *future"] | None = None  # ln(observed / predicted) in the last fitted year.

    def single(self, position: int) -> "Replicates[Draw]":
        """Return one of the futures, with no leading axis."""
        return jax.tree.map(lambda array: array[position], self)


class ObservedSeason(NamedTuple):
    """A season of the last fitted year that counts toward the first year's index, and has really been observed."""

    share_of_index: Scalar
    observed_cpue: Scalar
    predicted_cpue: Scalar


class Beginning(NamedTuple, Generic[Constants, State]):
    """One future as it stands at the start of its first year."""

    constants: Constants
    state: State
    biomass: Scalar
    cpue: Scalar  # The latest value, without observation error.
    observed_season: ObservedSeason | None = None


class Outcome(NamedTuple):
    """What one year of fishing gave. Catch and biomass are in tonnes."""

    catch: Scalar  # What was taken.
    biomass: Scalar  # Vulnerable biomass at the start of the year.
    next_biomass: Scalar  # The same at the start of the next year.
    quantities: Mapping[str, Array | float]  # Whatever else `observe` or a performance statistic reads.
    samples: tuple[object, ...] | None = None  # A named tuple of what was sampled, for the model's own assessor.

    @property
    def commercial_catch(self) -> Scalar:
        """The part of the catch that the limit governs. It is all of it, unless the model says otherwise."""
        return self.quantities.get(COMMERCIAL_CATCH, self.catch)


class ReferenceLevel(NamedTuple):
    """The level that a report marks on its figures of the stock."""

    name: str
    value: float
    quantity: str = "biomass"  # Or "depletion".


@runtime_checkable
class OperatingModel(Protocol[Draw, ScenarioInputs, Constants, ProcessError, State]):
    """A stock and its fishery, simulated a year at a time.

    The first three methods prepare arrays before the simulation. The last four are pure JAX functions of one future
    under one rule, which are compiled into the closed loop and vectorised over rules and futures.
    """

    first_year: int  # The first that is simulated.
    first_limit: float  # The catch limit before a rule's first, in tonnes.
    available_draws: int  # Futures beyond this number use the draws again, with other random numbers.
    indices: tuple[str, ...]  # The names of what `observe` returns.
    index_today: float | None  # The CPUE that rules read, in the last fitted year. None if there is no CPUE.
    extra_statistics: tuple[str, ...]  # The performance statistics that it supports, beyond those of every model.
    reference: ReferenceLevel
    warnings: tuple[str, ...]  # What this model cannot show, for the report.
    unused_keys: tuple[str, ...]  # The keys of a plan that mean nothing to this model.
    futures_at_once: int  # In one call of the compiled loop. A cheap model needs many, to cover the call's own cost.
    runs_on_devices: bool  # Whether `process_error` can be traced by JAX.

    @property
    def assumed_settings(self) -> Mapping[str, SettingValue]:
        """The value in use of each key of the plan whose default comes from the model."""

    def scenario_inputs(self, scenario: Scenario) -> ScenarioInputs:
        """Return the arrays that all the futures of a scenario share."""

    def replicates(self, numbers: Integer[np.ndarray, " future"], scenario: Scenario, seed: Seed) -> Replicates[Draw]:
        """Return the futures with these numbers. A number and a seed give the same future, whatever the others."""

    def process_error(self, replicates: Replicates[Draw], scenario: Scenario, years: int, seed: Seed) -> ProcessError:
        """Return the random events of these futures, as arrays whose leading axes are future and year."""

    def start(self, draw: Draw, inputs: ScenarioInputs) -> Beginning[Constants, State]:
        """Return one future as it stands at the start of its first year."""

    def opening_limit(self, constants: Constants, state: State) -> Scalar:
        """Return the catch limit of a year for which the rule has not yet set one."""

    def step(self, constants: Constants, state: State, catch: Scalar, error: ProcessError) -> tuple[State, Outcome]:
        """Fish for one year, trying to take `catch`, and return the next state and what the year yielded."""

    def observe(self, constants: Constants, outcome: Outcome) -> Mapping[str, Array | float]:
        """Return each of the year's `indices`, without observation error."""


# For code that holds several models, or only hands their arrays on. Python has no other way to say "some type".
SomeOperatingModel: TypeAlias = OperatingModel[Any, Any, Any, Any, Any]


class ObservedPast(NamedTuple):
    """The real index up to the last fitted year, in the unit in which rules read it."""

    index: pd.Series  # By year.
    predicted_today: float  # The model's median for the last fitted year.
    last_year: int

    @property
    def today(self) -> float:
        """The index of the last fitted year: as observed, or else as predicted."""
        return float(self.index.get(self.last_year, self.predicted_today))


@runtime_checkable
class HasObservedPast(Protocol):
    """An operating model that was fitted to a real series of the index that rules read."""

    observed_past: ObservedPast | None


_Constants_contra = TypeVar("_Constants_contra", contravariant=True)


@runtime_checkable
class HasArchive(Protocol[_Constants_contra]):
    """An operating model with a past, which rules that look back many years can read."""

    def archive(self, constants: _Constants_contra) -> Archive:
        """Return the observations of the years before the first that is simulated."""


class FutureData(NamedTuple, Generic[Samples]):
    """The data that an assessment could collect in one future under one rule. Arrays have a leading axis of years."""

    samples: Samples  # The model's own `Outcome.samples`.
    observed: Mapping[str, Array | float]  # What the rule saw.
    cpue_error: Array | float  # The CPUE seen over the true one, before the plan's intercept and slope.

    @property
    def years(self) -> int:
        """The number of years that have been fished."""
        return np.shape(self.cpue_error)[0]


Assessor: TypeAlias = Callable[[FutureData[Samples]], AssessedStock]


@runtime_checkable
class Assessable(Protocol[Draw, Samples]):
    """An operating model to whose simulated data a rule can fit a stock assessment."""

    assessment_data: str  # The kind of data, which a kind of rule names as what it fits.

    def assessor(self, rule: Rule, scenario: Scenario, future: Replicates[Draw], seed: Seed) -> Assessor[Samples]:
        """Return a function that assesses one future. Each of its fits starts from the last that converged."""

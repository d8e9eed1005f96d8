"""What the rule evaluator knows about an operating model."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import numpy as np
import pandas as pd

from lobster_assess.compute.arrays import Scalar
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.archive import Archive
from lobster_assess.mse.rules.kinds.assessment_based import Estimate
from lobster_assess.mse.rules.protocol import Rule

# Where the first year's index includes a season that has been observed, `start` gives these three values too.
SEEN_SHARE = "that season's share of the index"
SEEN_CPUE = "its observed CPUE"
SEEN_PREDICTION = "its predicted CPUE"


class Replicates(NamedTuple):
    """Some futures. Each array has a leading axis for them."""

    draw: Any  # The model's own arrays, all of floats.
    chance: Any  # Its own random events, whose next axis is the years.
    levels: Mapping[str, Any]  # Reference levels, such as b_ref, in the units of what they are compared with.
    index_error: tuple[Any, Any]  # The SD and autocorrelation of the log index's error.
    keys: np.ndarray  # Three whole numbers for each, which give its random numbers.
    last_residual: np.ndarray | None = None  # ln(observed / predicted) of the index in the last fitted year, if known.

    def one(self, at: int) -> "Replicates":
        return jax.tree.map(lambda own: own[at], self)


class Outcome(NamedTuple):
    """What a year of fishing gave."""

    catch: Scalar  # What was taken. Where the limit governs only a part of this, that is the extra "commercial".
    biomass: Scalar  # At the start of the year.
    next_biomass: Scalar
    extras: Mapping[str, Any]  # Whatever else the model observes or measures.

    @property
    def commercial(self) -> Scalar:
        return self.extras.get("commercial", self.catch)


class Reference(NamedTuple):
    """The level that figures mark."""

    name: str
    value: float
    quantity: str = "biomass"


class ObservedPast(NamedTuple):
    """The real index up to the last fitted year, in the unit in which rules read it."""

    index: pd.Series  # By year.
    predicted_today: float  # The model's median for the last fitted year.
    last_year: int

    @property
    def today(self) -> float:
        """The index of the last fitted year: as observed, or else as predicted."""
        return float(self.index.get(self.last_year, self.predicted_today))


class OperatingModel(Protocol):
    """`start`, `step` and `observe` are pure JAX functions of one replicate under one rule."""

    indices: tuple[str, ...]  # The names that `observe` gives.
    extra_indicators: tuple[str, ...]  # Those, beyond every model's, that its levels and extras allow.
    available_draws: int
    first_year: int
    first_limit: float
    index_today: float | None  # The index that rules read: as observed in the last fitted year, or else predicted.
    reference: Reference
    cautions: tuple[str, ...]  # What this model cannot show.
    unused: tuple[str, ...]  # The keys of a plan that mean nothing to it.
    futures_at_once: int  # In one call of the compiled loop. A cheap model needs many, to cover the call's own cost.

    @property
    def assumed(self) -> Mapping[str, Any]:
        """The value in use of each setting whose default comes from the model."""

    def conditions(self, scenario: Scenario) -> Any:
        """The arrays that all replicates of a scenario share."""

    def replicates(self, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Replicates:
        """The same number and seed give the same future, whatever else is asked for."""

    def start(self, draw: Any, conditions: Any) -> tuple[Any, Any, Mapping[str, Scalar]]:
        """What stays fixed through the years, the first state, and biomass and each index as they stand today."""

    def opening_limit(self, world: Any, state: Any) -> Scalar:
        """The limit of a year before the rule's first."""

    def step(self, world: Any, state: Any, catch: Scalar, chance: Any) -> tuple[Any, Outcome]: ...

    def observe(self, world: Any, outcome: Outcome) -> Mapping[str, Scalar]:
        """The year's indices, without error."""


@runtime_checkable
class Observed(Protocol):
    """A model that was fitted to a real series of the index that rules read."""

    observed_past: ObservedPast | None


@runtime_checkable
class Remembering(Protocol):
    """A model whose years before the first are known to the rules that look far back."""

    def past(self, world: Any) -> Archive: ...


@runtime_checkable
class Portable(Protocol):
    """A model whose random events can be worked out on a device. Its replicates are `with_chance`."""

    def draws(self, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        """With what `chance` will need in place of the random events."""

    def chance(self, futures: Replicates, scenario: Scenario, years: int, seed: tuple[int, ...]) -> Any:
        """Its arrays are NumPy's or JAX's, as those of `futures` are."""


def with_chance(
    model: Portable, numbers: np.ndarray, scenario: Scenario, years: int, seed: tuple[int, ...]
) -> Replicates:
    futures = model.draws(numbers, scenario, seed)
    return futures._replace(chance=model.chance(futures, scenario, years, seed))


class Sampled(NamedTuple):
    """What there was to sample, in each year so far of one future under one rule."""

    samples: Any  # The model's own extra of that name.
    observed: Mapping[str, Any]
    distortion: Any  # The CPUE seen over the true one, before any regression.


Assessor = Callable[[Sampled], Estimate]


@runtime_checkable
class Assessable(Protocol):
    """A model to whose data a rule can fit another."""

    fitted_to: str  # What a kind of rule that can do so `fits`.

    def assessor(self, rule: Rule, scenario: Scenario, future: Replicates, seed: tuple[int, ...]) -> Assessor:
        """For one future, whose arrays have no leading axis. Each fit starts from the last that converged."""

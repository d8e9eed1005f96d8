"""What the rule evaluator knows about an operating model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from lobster_assess.management.plans.schema import Scenario
from lobster_assess.models.protocol import Scalar


class Replicate(NamedTuple):
    """One future: a draw of the model, and the key of its random numbers."""

    draw: Any  # The model's own arrays, all of floats.
    chance: Any  # Its own random events, with a leading axis of years.
    levels: Mapping[str, Any]  # Reference levels, such as b_ref, in the units of what they are compared with.
    index_error: tuple[float, float]  # The SD and autocorrelation of the log index's error.
    key: tuple[int, ...]


class Outcome(NamedTuple):
    """What a year of fishing gave."""

    catch: Scalar  # What was taken of the catch that the limit governs.
    biomass: Scalar  # At the start of the year.
    next_biomass: Scalar
    extras: Mapping[str, Any]  # Whatever else the model observes or measures.


class OperatingModel(Protocol):
    """`start`, `step` and `observe` are pure JAX functions of one replicate under one rule."""

    indices: tuple[str, ...]  # The names that `observe` gives.
    extra_indicators: tuple[str, ...]  # Those, beyond every model's, that its levels and extras allow.
    available_draws: int
    first_year: int
    first_limit: float
    index_today: float | None  # A typical value of the index that rules read, if there is one.
    reference: tuple[str, float]  # The name and typical value of the biomass that figures mark.
    cautions: tuple[str, ...]  # What this model cannot show.

    @property
    def assumed(self) -> Mapping[str, Any]:
        """The value in use of each setting whose default comes from the model."""

    def conditions(self, scenario: Scenario) -> Any:
        """The arrays that all replicates of a scenario share."""

    def replicates(
        self, numbers: Sequence[int], scenario: Scenario, years: int, seed: tuple[int, ...]
    ) -> list[Replicate]:
        """The same number and seed give the same future, whatever else is asked for."""

    def start(self, draw: Any, conditions: Any) -> tuple[Any, Any, Mapping[str, Scalar]]:
        """What stays fixed through the years, the first state, and each index as it stands today."""

    def step(self, world: Any, state: Any, catch: Scalar, chance: Any) -> tuple[Any, Outcome]: ...

    def observe(self, world: Any, outcome: Outcome) -> Mapping[str, Scalar]:
        """The year's indices, without error."""

"""What the simulator asks of an engine: a place where the compiled closed loop runs."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from jaxtyping import Float

from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.simulation.batches import Batch, BatchScores, Futures

BatchTrajectories: TypeAlias = Float[np.ndarray, "rule series _future year"]


@runtime_checkable
class Engine(Protocol):
    """Every engine gives the same numbers, in the order of the batches."""

    def score_batches(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[Batch]) -> Iterable[BatchScores]:
        """Return the scores of each batch, for every rule, operating model and scenario."""

    def follow_batches(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int, batches: Sequence[Batch]
    ) -> Iterable[BatchTrajectories]:
        """Return the trajectories of each batch, for every rule on one operating model in one scenario."""

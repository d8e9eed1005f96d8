"""Adaptation of the step size by dual averaging (Hoffman and Gelman 2014, Journal of Machine Learning Research 15)."""

from typing import NamedTuple

import numpy as np
from numpyro.infer.hmc_util import dual_averaging

from lobster_assess.compute.arrays import Scalar, WholeNumber
from lobster_assess.compute.compilation import compiled, in_double_precision

_SHRINKAGE = 0.2  # Hoffman and Gelman's gamma. The larger it is, the nearer the step size stays to its start.


class DualAveragingState(NamedTuple):
    """One chain's progress in adapting its step size. The fields are in the order of NumPyro's own tuple."""

    log_step_size: Scalar
    mean_log_step_size: Scalar
    mean_shortfall: Scalar  # Of the acceptance probability, below its target.
    iterations: WholeNumber
    first_log_step_size: Scalar

    @property
    def step_size(self) -> float:
        """The step size for the chain's next transition, once there has been an update."""
        return float(np.exp(self.log_step_size))


class DualAveraging:
    """NumPyro's dual averaging of the log step size, for any number of chains that each hold their own state."""

    def __init__(self) -> None:
        start, update = dual_averaging(gamma=_SHRINKAGE)
        self._start = in_double_precision(start)
        self._update = compiled(update)

    def start(self, step_size: float) -> DualAveragingState:
        """Return the state of a chain that begins with this step size."""
        return DualAveragingState(*self._start(np.log(step_size)))

    def update(self, state: DualAveragingState, shortfall: Scalar) -> DualAveragingState:
        """Return the next state, where `shortfall` is the target acceptance probability less the last transition's."""
        return DualAveragingState(*self._update(shortfall, state))

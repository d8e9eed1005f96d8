"""Learns the sampler's metric and step size from warm-up draws, pooled over chains."""

import numpy as np
from numpyro.infer.hmc_util import dual_averaging

from lobster_assess.inference.optimise import Matrix
from lobster_assess.models.compilation import compiled, in_double_precision

_PRIOR_DRAWS = 2.0  # The old metric counts as this many draws, and stands in directions that no draw has explored.


def improved_root(root: Matrix, positions: Matrix, gradients: Matrix) -> Matrix:
    """A square root of the geometric mean of the draws' covariance and the inverse of the gradients' covariance.

    For a normal posterior this is its exact covariance once there are more draws than dimensions, since the sampling
    errors of the two cancel. For any other it trades the posterior's width against its sharpest curvature.
    """

    def scatter(rows: np.ndarray) -> Matrix:
        centred = rows - rows.mean(0)
        return centred.T @ centred + _PRIOR_DRAWS * np.eye(len(root))

    spread, steepness = scatter(np.linalg.solve(root, positions.T).T), scatter(gradients @ root)
    half = _power(steepness, 0.5)
    return root @ np.linalg.solve(half, _power(half @ spread @ half, 0.25))


def _power(matrix: Matrix, exponent: float) -> Matrix:
    sizes, directions = np.linalg.eigh(matrix)
    return directions * np.maximum(sizes, 1e-12) ** exponent @ directions.T


class StepSizeTuner:
    """NumPyro's dual averaging of the log step size, for any number of chains that each hold their own state."""

    def __init__(self) -> None:
        start, update = dual_averaging(gamma=0.2)
        self._start, self._update = in_double_precision(start), compiled(update)

    def start(self, step_size: float) -> tuple:
        return self._start(np.log(step_size))

    def update(self, state: tuple, shortfall: float) -> tuple[tuple, float]:
        """`shortfall` is the target acceptance less the last draw's. Gives the next state and step size."""
        state = self._update(shortfall, state)
        return state, float(np.exp(state[0]))
